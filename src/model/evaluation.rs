//! How well a model's predictions agree with labels.

/// A confusion matrix.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evaluation {
    /// The model's classes, and then any others that the labels have.
    pub classes: Vec<String>,
    /// `confusion[label][predicted]` counts samples.
    pub confusion: Vec<Vec<usize>>,
    /// The number of samples that were skipped, since they have no label.
    pub unlabelled: usize,
}

impl Evaluation {
    /// The number of samples that were scored.
    pub fn samples(&self) -> usize {
        self.confusion.iter().flatten().sum()
    }

    /// The number of samples whose predicted class is their label.
    pub fn correct(&self) -> usize {
        self.confusion.iter().enumerate().map(|(class, predicted)| predicted[class]).sum()
    }

    /// The share of those, from 0 to 1.
    pub fn accuracy(&self) -> f64 {
        self.correct() as f64 / self.samples() as f64
    }

    /// The number of samples that have the label `class`.
    pub fn support(&self, class: usize) -> usize {
        self.confusion[class].iter().sum()
    }

    /// Of the samples that were given `class`, the share that have it. `None` if none was.
    pub fn precision(&self, class: usize) -> Option<f64> {
        self.hits_among(class, self.confusion.iter().map(|predicted| predicted[class]).sum())
    }

    /// Of the samples that have `class`, the share that were given it. `None` if none has it.
    pub fn recall(&self, class: usize) -> Option<f64> {
        self.hits_among(class, self.support(class))
    }

    fn hits_among(&self, class: usize, samples: usize) -> Option<f64> {
        (samples > 0).then(|| self.confusion[class][class] as f64 / samples as f64)
    }

    /// The mean recall of the classes that occur, so that a rare one counts as much as a common one.
    pub fn balanced_accuracy(&self) -> f64 {
        let recalls =
            Vec::from_iter((0..self.classes.len()).filter_map(|class| self.recall(class)));
        recalls.iter().sum::<f64>() / recalls.len() as f64
    }

    /// The class that most samples have, and the accuracy of always guessing it.
    pub fn commonest(&self) -> (usize, f64) {
        let class =
            (0..self.classes.len()).rev().max_by_key(|&class| self.support(class)).unwrap_or(0);
        (class, self.support(class) as f64 / self.samples() as f64)
    }
}
