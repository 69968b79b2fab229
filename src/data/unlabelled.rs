//! Samples of which only some have a label.

use super::text::{excerpt, tidy};
use super::{Labels, Samples};
use crate::{Notice, Result};

/// What readers name the class of a sample with no label, until [`Samples::without_marks`] drops it.
pub(super) const BLANK: &str = "";

impl Samples {
    /// Adds a class name, or number, for each sample that has one.
    ///
    /// ```
    /// # use burn_plasticity::data::Samples;
    /// let samples = Samples::new(vec![0.1, 0.5, 0.9], &[1])?.with_known_labels([Some("low"), None, Some("high")])?;
    /// assert_eq!(samples.classes(), ["high", "low"]);
    /// assert_eq!(samples.known_labels(), [Some(1), None, Some(0)]);
    /// assert_eq!(samples.labelled()?.values(), [0.1, 0.9]);
    /// # Ok::<(), burn_plasticity::Error>(())
    /// ```
    pub fn with_known_labels(
        self,
        names: impl IntoIterator<Item = Option<impl ToString>>,
    ) -> Result<Self> {
        let mut samples = self.with_labels(Labels::of_some(names))?;
        samples.labels.take_if(|labels| labels.classes().is_empty());
        Ok(samples)
    }

    /// The name of each class; none if no sample has a label.
    pub fn classes(&self) -> &[String] {
        self.labels.as_ref().map_or(&[], Labels::classes)
    }

    /// Each sample's class, as an index into [`classes`](Self::classes), if it has one.
    pub fn known_labels(&self) -> Vec<Option<usize>> {
        self.labels.as_ref().map_or(vec![None; self.len()], |labels| labels.known().collect())
    }

    /// The labels, also where some samples have none.
    pub(crate) fn given_labels(&self) -> Option<&Labels> {
        self.labels.as_ref()
    }

    /// The number of samples that have a label.
    pub fn labelled_count(&self) -> usize {
        self.labels.as_ref().map_or(0, |labels| self.len() - labels.missing())
    }

    /// A copy of the samples that have a label. An error if none has.
    pub fn labelled(&self) -> Result<Self> {
        let known = (0..).zip(self.known_labels()).filter_map(|(row, label)| Some((row, label?)));
        let (rows, indices): (Vec<u32>, _) = known.unzip();
        if rows.is_empty() {
            self.label_indices()?;
        }
        self.selected(&rows).with_labels(Labels::of_indices(indices, self.classes().to_vec()))
    }

    /// Drops the labels that are blank or one of `marks`.
    pub(crate) fn without_marks(
        mut self,
        marks: &[String],
        note: &mut dyn FnMut(Notice),
    ) -> Result<Self> {
        let Some(labels) = self.labels.take() else { return Ok(self) };
        let is_kept =
            |class: &&str| *class != BLANK && !marks.iter().any(|mark| is_same(mark, class));
        // Otherwise the classes stay as they are, with any that only another part has.
        let samples = match labels.classes().iter().all(|class| is_kept(&class.as_str())) {
            true => self.with_labels(labels)?,
            false => {
                self.with_known_labels(labels.known_names().map(|class| class.filter(is_kept)))?
            }
        };
        samples.missing_label_notices().for_each(note);
        Ok(samples)
    }

    pub(super) fn missing_label_notices(&self) -> impl Iterator<Item = Notice> {
        let (count, missing) = (self.len(), self.len() - self.labelled_count());
        let counted =
            (missing > 0).then(|| notice!(Note, "{missing} of the {count} samples have no label"));
        counted.into_iter().chain(self.likely_mark().map(|class| {
            notice!(Note, "most samples have the label {}", excerpt(class); "if that means none, pass it to {}", Unlabelled)
        }))
    }

    /// A class that holds most samples, and is named as people mark a missing label.
    fn likely_mark(&self) -> Option<&str> {
        const MARKS: [&str; 9] =
            ["-1", "?", "-", "na", "none", "null", "unknown", "unlabelled", "unlabeled"];
        let (classes, known) = (self.classes(), self.known_labels());
        let holds_most =
            |class| 2 * known.iter().filter(|&&label| label == Some(class)).count() > self.len();
        // Of two classes, one is often -1.
        let class = (0..classes.len()).filter(|_| classes.len() > 2).find(|&class| {
            MARKS.iter().any(|mark| classes[class].eq_ignore_ascii_case(mark)) && holds_most(class)
        });
        Some(&classes[class?])
    }
}

pub(super) fn is_same(mark: &str, class: &str) -> bool {
    let values = mark.trim().parse::<f64>().ok().zip(class.parse::<f64>().ok());
    tidy(mark) == class || values.is_some_and(|(mark, class)| mark == class)
}
