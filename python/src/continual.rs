//! The classifier that never stops learning.

use burn_plasticity::data::Samples;
use burn_plasticity::model::Schema;
use burn_plasticity::prelude::*;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::data::{Matrix, to_array};
use crate::failure::Outcome;
use crate::shared::{Answer, Given, Locked, Why, locked_methods, marks, why};
use crate::wording::{Told, told};
use crate::work::Work;

/// The units, and the class and the count of each.
type Units<'py> = (Matrix<'py, f32>, Vec<usize>, Bound<'py, PyArray1<f32>>);

#[pyclass(frozen, module = "burn_plasticity._native")]
pub struct Continual(Locked<ContinualClassifier>);

locked_methods!(Continual(ContinualClassifier) {
    #[new]
    fn new(units: usize, half_life: Option<f64>, scaling: Option<&str>) -> Outcome<Self> {
        let config = ContinualConfig::new().with_units(units).with_half_life(half_life);
        Ok(Self(config.with_scaling(scaling.map(str::parse).transpose()?).try_init()?.into()))
    }

    /// Returns the number of its classes then, and any notices.
    fn learn(
        &self,
        py: Python<'_>,
        work: Option<&Work>,
        rows: Given<'_>,
        labels: Vec<Option<String>>,
        weights: Option<PyReadonlyArray1<'_, f32>>,
    ) -> Outcome<(usize, Vec<Told>)> {
        let rows = rows.into_rows()?.with_labels(labels)?;
        let rows = weights
            .iter()
            .try_fold(rows, |rows, weights| rows.with_weights(weights.as_array().to_vec()))?;
        self.0.change(py, work, |model| {
            let report = model.learn(rows)?;
            Ok((model.classes().len(), report.notices.iter().map(told).collect()))
        })
    }

    fn probabilities<'py>(
        &self,
        py: Python<'py>,
        work: Option<&Work>,
        rows: Given<'_>,
    ) -> Outcome<Answer<'py>> {
        self.0.answer(py, work, rows, ContinualClassifier::probabilities)
    }

    fn familiarity<'py>(
        &self,
        py: Python<'py>,
        work: Option<&Work>,
        rows: Given<'_>,
    ) -> Outcome<Answer<'py>> {
        self.0.answer(py, work, rows, ContinualClassifier::familiarity)
    }

    fn least_familiarity(&self, py: Python<'_>, work: &Work, keep: f64) -> Outcome<f32> {
        self.0.read(py, Some(work), |model| Ok(model.threshold(keep)?))
    }

    fn explain(&self, py: Python<'_>, work: &Work, rows: Given<'_>) -> Outcome<Vec<Why>> {
        let rows = rows.into_rows()?;
        self.0.read(py, Some(work), |model| Ok(why(model.explain(rows)?)))
    }

    fn recall<'py>(
        &self,
        py: Python<'py>,
        work: Option<&Work>,
        rows: Given<'_>,
        hidden: PyReadonlyArray1<'_, bool>,
        keeps_seen: bool,
    ) -> Outcome<Answer<'py>> {
        let hidden = marks(&hidden);
        self.0.answer(py, work, rows, |model, rows| match keeps_seen {
            true => model.fill(rows, &hidden),
            false => model.recall(rows, &hidden),
        })
    }

    fn forget(&self, py: Python<'_>, work: &Work, name: &str) -> Outcome<()> {
        self.0.change(py, Some(work), |model| Ok(model.forget(name)?))
    }

    fn merge(&self, py: Python<'_>, work: &Work, other: &Self) -> Outcome<()> {
        let other = other.0.read(py, None, |model| Ok(model.clone()))?;
        self.0.change(py, Some(work), |model| Ok(model.merge(&other)?))
    }

    fn units<'py>(&self, py: Python<'py>) -> Outcome<Units<'py>> {
        let units: Samples = self.0.read(py, None, |model| Ok(model.units(usize::MAX)?))?;
        let (classes, counts) =
            (units.label_indices()?.to_vec(), units.weights().unwrap_or_default().to_vec());
        Ok((to_array(py, units)?, classes, counts.into_pyarray(py)))
    }

    fn input_names(&self, py: Python<'_>) -> Outcome<Vec<String>> {
        self.0.read(py, None, |model| Ok(model.schema().map(Schema::input_names)?))
    }

    fn describe(&self, py: Python<'_>) -> Outcome<String> {
        self.0.read(py, None, |model| {
            let (config, schema, scaling) = (model.config(), model.schema().ok(), model.scaling());
            let about = serde_json::json!({
                "config": config, "schema": schema, "scaling": scaling, "classes": model.summary(),
            });
            Ok(about.to_string())
        })
    }

    fn set_class_type(&self, py: Python<'_>, class_type: Option<String>) -> Outcome<()> {
        self.0.change(py, None, |model| {
            model.set_class_type(class_type);
            Ok(())
        })
    }
});
