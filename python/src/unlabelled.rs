//! The novelty detector and the clustering.

use burn_plasticity::data::Keywords;
use burn_plasticity::groups::Assignment;
use burn_plasticity::prelude::*;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use serde_json::json;

use crate::data::{Matrix, to_array};
use crate::failure::Outcome;
use crate::shared::{Answer, Given, Locked, locked_methods, marks};
use crate::wording::{Told, told};
use crate::work::Work;

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

#[pyclass(frozen, module = "burn_plasticity._native")]
pub struct Novelty(Locked<NoveltyDetector>);

locked_methods!(Novelty(NoveltyDetector) {
    #[new]
    fn new(
        keep: f64,
        series: bool,
        window: usize,
        units: usize,
        scaling: Option<&str>,
    ) -> Outcome<Self> {
        let config = NoveltyConfig::new().with_keep(keep).with_series(series).with_window(window);
        let scaling = scaling.map(str::parse).transpose()?;
        Ok(Self(config.with_units(units).with_scaling(scaling).try_init()?.into()))
    }

    fn learn(&self, py: Python<'_>, work: Option<&Work>, rows: Given<'_>) -> Outcome<Vec<Told>> {
        let rows = rows.into_rows()?;
        self.0.change(py, work, |model| Ok(model.learn(rows)?.iter().map(told).collect()))
    }

    /// Each row's familiarity and its columns' shares, and any notices.
    fn watch<'py>(
        &self,
        py: Python<'py>,
        work: Option<&Work>,
        rows: Given<'_>,
    ) -> Outcome<(Vector<'py, f32>, Matrix<'py, f32>, Vec<Told>)> {
        let rows = rows.into_rows()?;
        let found = self.0.change(py, work, |model| Ok(model.watch(rows)?))?;
        let notices = found.notices.iter().map(told).collect();
        Ok((found.familiarity.into_pyarray(py), to_array(py, found.shares)?, notices))
    }

    fn rewind(&self, py: Python<'_>) -> Outcome<()> {
        self.0.change(py, None, |model| {
            model.rewind();
            Ok(())
        })
    }

    fn threshold(&self, py: Python<'_>, work: &Work, keep: f64) -> Outcome<f32> {
        self.0.change(py, Some(work), |model| {
            model.set_keep(keep)?;
            Ok(model.threshold()?)
        })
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

    fn describe(&self, py: Python<'_>) -> Outcome<String> {
        self.0.read(py, None, |model| {
            let (schema, columns) = (model.schema().ok(), model.columns().ok());
            Ok(json!({ "config": model.config(), "schema": schema, "columns": columns }).to_string())
        })
    }
});

#[pyclass(frozen, module = "burn_plasticity._native")]
pub struct Groups(Locked<Clustering>);

locked_methods!(Groups(Clustering) {
    #[new]
    fn new(
        groups: Option<usize>,
        units: usize,
        keep: Option<f64>,
        scaling: Option<&str>,
    ) -> Outcome<Self> {
        let config = ClusteringConfig::new().with_groups(groups).with_units(units).with_keep(keep);
        Ok(Self(config.with_scaling(scaling.map(str::parse).transpose()?).try_init()?.into()))
    }

    fn learn(&self, py: Python<'_>, work: Option<&Work>, rows: Given<'_>) -> Outcome<Vec<Told>> {
        let rows = rows.into_rows()?;
        self.0.change(py, work, |model| Ok(model.learn(rows)?.iter().map(told).collect()))
    }

    /// Each row's group, or -1, and its familiarity, and any notices. Any texts go to `words`.
    fn assign<'py>(
        &self,
        py: Python<'py>,
        work: &Work, rows: Given<'_>, words: Option<PyRefMut<'_, Words>>, ) -> Outcome<(Vector<'py, i64>, Vector<'py, f32>, Vec<Told>)> {
        let rows = rows.into_rows()?;
        let Assignment { groups, familiarity, texts, notices, .. } =
            self.0.read(py, Some(work), |model| Ok(model.assign(rows)?))?;
        if let Some(mut words) = words {
            let grouped = groups.iter().zip(&texts).filter_map(|(group, text)| Some(((*group)?, text)));
            grouped.for_each(|(group, text)| words.0.add(group, text));
        }
        let groups = groups.into_iter().map(|group| group.map_or(-1, |group| group as i64));
        let notices = notices.iter().map(told).collect();
        Ok((PyArray1::from_iter(py, groups), familiarity.into_pyarray(py), notices))
    }

    /// Each group's number, rows and typical rows.
    fn groups(&self, py: Python<'_>, work: &Work) -> Outcome<Vec<(usize, f64, Vec<u64>)>> {
        let groups = self.0.read(py, Some(work), |model| Ok(model.groups()?))?;
        Ok(groups.into_iter().map(|group| (group.number, group.rows, group.typical)).collect())
    }

    /// Each unit's place, group and row.
    fn map(&self, py: Python<'_>, work: &Work) -> Outcome<Vec<([f32; 2], usize, u64)>> {
        let points = self.0.read(py, Some(work), |model| Ok(model.map()?))?;
        Ok(points.into_iter().map(|point| (point.place, point.group, point.row)).collect())
    }

    fn describe(&self, py: Python<'_>) -> Outcome<String> {
        self.0.read(py, None, |model| {
            Ok(json!({ "config": model.config(), "schema": model.schema().ok() }).to_string())
        })
    }
});

/// The words of each group's texts.
#[pyclass(module = "burn_plasticity._native")]
pub struct Words(Keywords);

#[pymethods]
impl Words {
    #[new]
    fn new() -> Self {
        Self(Keywords::default())
    }

    fn strongest(&self, count: usize) -> Vec<(usize, Vec<&str>)> {
        self.0.groups().map(|(group, _)| (group, self.0.strongest(group, count))).collect()
    }
}
