//! A model's predictions, and how well they agree with labels.

use std::path::Path;

use super::{MAX_CLASSES, ReadConfig, Samples, Schema};
use crate::{Notice, Result};

/// A model's answer for one row.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Prediction<'a> {
    /// The name of the likeliest class.
    pub class: &'a str,
    /// The probability of each of the model's classes.
    pub probabilities: Vec<f32>,
    /// The cells that could not be read, such as a new category. They were filled in like gaps.
    pub notices: Vec<Notice>,
}

/// What gives each sample its class.
type Predict<'a> = &'a dyn Fn(&Samples) -> Result<Vec<usize>>;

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
    pub(crate) fn of_samples(
        schema: &Schema,
        samples: &Samples,
        predicted: &[usize],
    ) -> Result<Self> {
        let mut evaluation = Self::of(schema);
        evaluation.add(samples, predicted)?;
        evaluation.checked(schema)
    }

    pub(crate) fn of_file(
        (schema, predict): (&Schema, Predict<'_>),
        path: &Path,
        config: &ReadConfig,
        mut note: impl FnMut(Notice),
        mut progress: impl FnMut(usize),
    ) -> Result<Self> {
        let (mut parts, mut evaluation) = (schema.parts(path, config, true)?, Self::of(schema));
        // A file of labels can be read only once their number is known.
        let (mut waiting, mut done) = (Vec::new(), 0);
        while let Some(part) = parts.next() {
            parts.take_notices().into_iter().for_each(&mut note);
            let (part, mut predicted) =
                part.and_then(|part| predict(&part).map(|classes| (part, classes)))?;
            done += part.len();
            progress(done);
            match config.labels {
                Some(_) => waiting.append(&mut predicted),
                None => evaluation.add(&part, &predicted)?,
            }
        }
        parts.take_notices().into_iter().for_each(&mut note);
        if config.labels.is_some() {
            evaluation
                .add(&config.relabel(Samples::new(vec![0.0; done], &[1])?, note)?, &waiting)?;
        }
        evaluation.checked(schema)
    }

    fn of(schema: &Schema) -> Self {
        let classes = schema.classes.clone();
        Self { confusion: vec![vec![0; classes.len()]; classes.len()], classes, unlabelled: 0 }
    }

    fn add(&mut self, samples: &Samples, predicted: &[usize]) -> Result<()> {
        let mut places = Vec::new();
        for class in samples.classes() {
            let place =
                self.classes.iter().position(|known| known == class).unwrap_or(self.classes.len());
            self.classes.extend((place == self.classes.len()).then(|| class.clone()));
            places.push(place);
            if self.classes.len() > 2 * MAX_CLASSES || places.len() > MAX_CLASSES {
                return Err(self.unknown(class));
            }
        }
        self.confusion.resize(self.classes.len(), Vec::new());
        self.confusion.iter_mut().for_each(|row| row.resize(self.classes.len(), 0));
        for (label, &predicted) in samples.known_labels().into_iter().zip(predicted) {
            *label.map_or(&mut self.unlabelled, |label| {
                &mut self.confusion[places[label]][predicted]
            }) += 1;
        }
        Ok(())
    }

    /// It is an error if no label was one of the model's classes.
    fn checked(self, schema: &Schema) -> Result<Self> {
        let known = schema.classes.len();
        match self.classes.get(known) {
            _ if (0..known).any(|class| self.support(class) > 0) => Ok(self),
            Some(other) => Err(self.unknown(other)),
            None => Err(
                error!(NoLabels, "the samples have no labels"; "give them with {} or {}", Labels, LabelColumn),
            ),
        }
    }

    fn unknown(&self, label: &str) -> crate::Error {
        error!(
            UnknownClass,
            "the labels are not the model's classes: it has `{}`, and they have `{label}`",
            self.classes[0]
        )
    }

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

/// The first of the highest.
pub(crate) fn likeliest<T: PartialOrd>(shares: &[T]) -> usize {
    (0..shares.len()).fold(0, |best, class| if shares[class] > shares[best] { class } else { best })
}
