//! Giving the trained neurons classes, and letting them vote.

use burn::tensor::Tensor;

use super::DiehlCook;
use crate::Result;
use crate::backend::host::{Values, tensor_as};
use crate::backend::param::replace;
use crate::data::MAX_CLASSES;
use crate::data::evaluation::likeliest;
use crate::error::require;

/// Samples whose counts are held at a time.
const CHUNK: usize = 2000;

impl DiehlCook {
    /// Gives each neuron the class, counted from 0, to which it answers with most spikes on average.
    ///
    /// Pass training data only. Weights and thresholds stay as they are.
    pub fn assign_classes(&mut self, samples: &Tensor<2>, labels: &[usize]) -> Result<()> {
        self.assign_classes_with(samples, labels, |_| ())
    }

    /// [`assign_classes`](Self::assign_classes), which now and then tells `progress` how many samples are done.
    pub fn assign_classes_with(
        &mut self,
        samples: &Tensor<2>,
        labels: &[usize],
        mut progress: impl FnMut(usize),
    ) -> Result<()> {
        let ([count, _], units) = (samples.dims(), self.config.units);
        self.checked(samples)?;
        require(
            labels.len() == count,
            "the number of labels",
            labels.len(),
            format_args!("{count}, one for each sample"),
        )?;
        let last = labels.iter().copied().max().unwrap_or(0);
        require(last < MAX_CLASSES, "a label", last, format_args!("below {MAX_CLASSES}"))?;

        let (mut sums, mut sizes) = (vec![vec![0.0; units]; last + 1], vec![0.0_f64; last + 1]);
        for (index, (chunk, labels)) in
            samples.clone().split(CHUNK, 0).iter().zip(labels.chunks(CHUNK)).enumerate()
        {
            for (counts, &label) in Values::of(&self.transform(chunk)?).chunks(units).zip(labels) {
                sums[label]
                    .iter_mut()
                    .zip(counts)
                    .for_each(|(sum, &count)| *sum += f64::from(count));
                sizes[label] += 1.0;
            }
            progress(index * CHUNK + labels.len());
        }
        let class_of = |unit: usize| {
            let means = sums.iter().zip(&sizes).map(|(sums, size)| sums[unit] / size.max(1.0));
            strongest(means).map_or(-1.0, |class| class as f32)
        };
        let classes: Vec<f32> = (0..units).map(class_of).collect();
        replace(&mut self.class, |old| {
            (tensor_as(classes, [units], &old.device(), old.dtype()), ())
        });
        Ok(())
    }

    /// Each neuron's class: `None` before they are assigned, and for a neuron that never fired then.
    pub fn unit_classes(&self) -> Vec<Option<usize>> {
        let class =
            |&class: &f32| (0.0..MAX_CLASSES as f32).contains(&class).then_some(class as usize);
        Values::of(&self.class).iter().map(class).collect()
    }

    /// For each sample, the class whose neurons fire most on average; 0 if none fires.
    pub fn predict(&self, samples: &Tensor<2>) -> Result<Vec<usize>> {
        Ok(self.votes(samples)?.iter().map(|votes| likeliest(votes)).collect())
    }

    /// For each sample, the mean count of spikes among the neurons of each class, up to the last that has any.
    pub(crate) fn votes(&self, samples: &Tensor<2>) -> Result<Vec<Vec<f64>>> {
        let classes = self.unit_classes();
        let Some(last) = classes.iter().flatten().max() else {
            return Err(error!(
                NotTrained,
                "no neuron has a class; call `assign_classes` on training data that makes them fire"
            ));
        };
        self.checked(samples)?;
        let mut sizes = vec![0.0_f64; last + 1];
        classes.iter().flatten().for_each(|&class| sizes[class] += 1.0);
        let vote = |counts: &[f32]| {
            let mut votes = vec![0.0; sizes.len()];
            for (class, &count) in classes.iter().zip(counts) {
                class.iter().for_each(|&class| votes[class] += f64::from(count) / sizes[class]);
            }
            votes
        };
        let mut predicted = Vec::new();
        for chunk in samples.clone().split(CHUNK, 0) {
            predicted.extend(Values::of(&self.transform(&chunk)?).chunks(classes.len()).map(vote));
        }
        Ok(predicted)
    }
}

/// The place of the first of the largest values, if that is above 0.
fn strongest(values: impl Iterator<Item = f64>) -> Option<usize> {
    values
        .enumerate()
        .fold(
            (None, 0.0),
            |best, (at, value)| if value > best.1 { (Some(at), value) } else { best },
        )
        .0
}
