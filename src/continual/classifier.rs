//! The classifier, and what it tells of itself.

use kernels::Isa;

use super::knowledge::Knowledge;
use super::{ContinualConfig, Role, Scaling};
use crate::data::Schema;
use crate::data::{Labels, Samples};
use crate::{Error, Result};

/// A classifier in which each class owns the units of a [`Memory`](crate::memory::Memory).
///
/// It needs no list of classes or columns beforehand, and predicts from its first row on. How a stream
/// is cut into calls changes nothing, and after an error it is as it was. It runs in the CPU's kernels.
/// Make one with [`ContinualConfig`].
///
/// It holds copies of some samples, so a model and its file can reveal those.
#[derive(Debug, Clone)]
pub struct ContinualClassifier {
    pub(crate) config: ContinualConfig,
    pub(crate) knowledge: Option<Knowledge>,
    pub(crate) role: Role,
    /// The rows that it was given, learned or not. A row's number is that of those before it.
    pub(crate) given: u64,
    pub(crate) isa: Isa,
}

/// How much a [`ContinualClassifier`] holds of one class.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct ClassSummary {
    /// Its name.
    pub name: String,
    /// The rows that it has learned.
    pub rows: u64,
    /// The units that stand for them.
    pub units: usize,
}

impl ContinualConfig {
    /// Makes a classifier that knows nothing.
    pub fn try_init(&self) -> Result<ContinualClassifier> {
        self.validate()?;
        Ok(ContinualClassifier {
            config: self.clone(),
            knowledge: None,
            role: Role::Classifier,
            given: 0,
            isa: Isa::chosen(),
        })
    }

    init!(() -> ContinualClassifier);

    /// Makes one that has no use for labels, and keeps all rows in one class.
    pub(crate) fn try_init_as(&self, role: Role) -> Result<ContinualClassifier> {
        Ok(ContinualClassifier { role, ..self.try_init()? })
    }
}

impl ContinualClassifier {
    /// Its settings.
    pub fn config(&self) -> &ContinualConfig {
        &self.config
    }

    /// The names of the classes so far, sorted as [`Labels::new`] sorts them.
    pub fn classes(&self) -> &[String] {
        self.knowledge.as_ref().map_or(&[], |known| &known.schema.classes)
    }

    /// The rows and the units of each class.
    pub fn summary(&self) -> Vec<ClassSummary> {
        let classes =
            self.classes().iter().zip(self.knowledge.iter().flat_map(|known| &known.classes));
        classes
            .map(|(name, class)| ClassSummary {
                name: name.clone(),
                rows: class.rows,
                units: class.len(),
            })
            .collect()
    }

    /// The form of its data so far, by which files are read for a prediction. An error until it has learned a row.
    pub fn schema(&self) -> Result<&Schema> {
        Ok(&self.known()?.schema)
    }

    /// How it makes samples comparable, once that is given or decided.
    pub fn scaling(&self) -> Option<Scaling> {
        self.knowledge.as_ref().map(|known| known.scaling).or(self.config.scaling)
    }

    /// Notes a [`class_type`](Schema::class_type), once it has learned a row.
    pub fn set_class_type(&mut self, class_type: Option<String>) {
        self.knowledge.iter_mut().for_each(|known| known.schema.class_type.clone_from(&class_type));
    }

    /// At most `most` units of each class as labelled samples, the heaviest first, each weighted by its count.
    /// They stand in for the rows that are gone, so any other classifier can learn from them.
    ///
    /// They have the values of samples, but under [`Scaling::Length`] and [`Scaling::Roots`] not their length.
    pub fn units(&self, most: usize) -> Result<Samples> {
        self.units_as(most, |known, unit| {
            let mut plain = known.plain(unit);
            known.schema.add_origins(&mut plain);
            plain
        })
    }

    /// The same for a picture, where a table's columns are scaled.
    pub fn fields(&self, most: usize) -> Result<Samples> {
        self.units_as(most, |known, unit| {
            known.readout.scales.as_ref().map_or_else(|| unit.to_vec(), |scales| scales.apply(unit))
        })
    }

    fn units_as(
        &self,
        most: usize,
        shown: impl Fn(&Knowledge, &[f32]) -> Vec<f32>,
    ) -> Result<Samples> {
        let (known, (mut values, mut names, mut counts)) =
            (self.known()?, <(Vec<_>, Vec<_>, Vec<_>)>::default());
        for (name, class) in known.schema.classes.iter().zip(&known.classes) {
            let mut units = Vec::from_iter(class.rows().zip(&class.units.counts));
            units.sort_by(|a, b| b.1.total_cmp(a.1));
            for (unit, &count) in units.into_iter().take(most) {
                values.extend(shown(known, unit));
                names.push(name);
                counts.push(count.clamp(1e-12, 1e12));
            }
        }
        let samples = Samples::new(values, &known.schema.shape)?
            .with_labels(Labels::new(names))?
            .with_weights(counts)?;
        known.schema.columns.clone().into_iter().try_fold(samples, Samples::with_columns)
    }

    pub(crate) fn known(&self) -> Result<&Knowledge> {
        self.knowledge.as_ref().ok_or_else(Error::nothing_learned)
    }
}
