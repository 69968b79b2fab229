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
}
