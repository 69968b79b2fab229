//! Taking a part of the samples.

use super::Samples;
use crate::Result;
use crate::error::require;
use crate::random::{Purpose, permutation};

/// The samples in a random order in which every stretch has each class in about its share.
pub(crate) fn stratified(labels: &[usize], seed: u64) -> Vec<u32> {
    let mut counts = vec![[0.0_f64; 2]; labels.iter().max().map_or(0, |last| last + 1)];
    labels.iter().for_each(|&label| counts[label][1] += 1.0);
    let mut placed =
        Vec::from_iter(permutation(labels.len(), seed, Purpose::Subset).into_iter().map(|row| {
            let [seen, all] = &mut counts[labels[row as usize]];
            *seen += 1.0;
            ((*seen - 0.5) / *all, row)
        }));
    placed.sort_by(|a, b| a.0.total_cmp(&b.0));
    placed.into_iter().map(|(_, row)| row).collect()
}

impl Samples {
    /// A copy of the samples for which `keep` holds. It gets a sample's values, and its class if it has one.
    ///
    /// All classes stay, with their numbers, so that a model of one part can be scored on another.
    pub fn filter(&self, mut keep: impl FnMut(&[f32], Option<&str>) -> bool) -> Result<Self> {
        let names =
            self.known_labels().into_iter().map(|label| Some(self.classes()[label?].as_str()));
        let kept =
            (0..).zip(self.rows().zip(names)).filter(|&(_, (values, name))| keep(values, name));
        match &Vec::from_iter(kept.map(|(row, _)| row))[..] {
            [] => Err(error!(InvalidData, "the filter keeps none of the {} samples", self.len())),
            rows => Ok(self.selected(rows)),
        }
    }

    /// The samples that are left, and a random `share` that is held out, such as 0.2.
    ///
    /// Each class is split in about that share. Both parts keep all classes, and the order of their samples.
    pub fn split(&self, share: f64, seed: u64) -> Result<(Self, Self)> {
        let (count, held) = (self.len(), (share * self.len() as f64).round());
        let some =
            format_args!("between 0 and 1, and leave some of the {count} samples on each side");
        require(held >= 1.0 && held < count as f64, "the share that is held out", share, some)?;
        let labels =
            self.known_labels().into_iter().map(|label| label.map_or(0, |label| label + 1));
        let mut order = stratified(&Vec::from_iter(labels), seed);
        let (left, held) = order.split_at_mut(count - held as usize);
        left.sort_unstable();
        held.sort_unstable();
        Ok((self.selected(left), self.selected(held)))
    }
}
