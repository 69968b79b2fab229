//! Making samples comparable, in ways that freeze nothing of the first rows.

use kernels::{Isa, dot, max_abs};
use serde::{Deserialize, Serialize};

use crate::data::{ColumnKind, Schema, WIDEST_TABLE};
use crate::names::named;

/// With fewer values, a sample's length says too much to be taken away.
const FEWEST_PIXELS: usize = 32;

/// So many columns show that they are of one kind. A column with a spread so many times smaller is of another.
const FEWEST_ALIKE: usize = 8;
const ALIKE: f32 = 16.0;
/// From about so many scales on, a value counts by its logarithm.
const KNEE: f32 = 3.0;
/// The median distance from the median, as a share of a normal distribution's deviation.
const MEDIAN_DEVIATION: f32 = 0.6745;

/// How a [`ContinualClassifier`](super::ContinualClassifier) makes samples comparable.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Scaling {
    /// Each column by its own spread, which goes on changing. It suits tables.
    Columns,
    /// Each sample to length 1. It suits embeddings.
    Length,
    /// The same after the square root of each value. It suits pixels, counts and a layer's outputs.
    Roots,
}

named!(Scaling, "scaling");

impl Scaling {
    /// The one for samples that begin with `row`.
    pub(super) fn suggest(schema: &Schema, row: &[f32]) -> Self {
        if schema.has_only_folds() {
            return Self::Length;
        }
        let mut columns = schema.encoding.iter().flat_map(|encoding| &encoding.columns);
        let is_mixed = columns.any(|column| {
            column.is_input()
                && !matches!(column.kind, ColumnKind::Number | ColumnKind::Vector { .. })
        });
        let filled = || row.iter().filter(|value| value.is_normal()).map(|&value| f64::from(value));
        let [squares, fourths] =
            [2, 4].map(|power| filled().map(|value| value.powi(power)).sum::<f64>());
        // The number of values that make up the length. Few of many do where columns have units of their own.
        let carrying = squares * squares / fourths;
        let has_own_units = carrying < (filled().count() as f64 / 10.0).min(10.0);
        match &schema.shape[..] {
            [width] if *width <= WIDEST_TABLE || is_mixed || has_own_units => Self::Columns,
            _ if row.len() < FEWEST_PIXELS => Self::Columns,
            _ if filled().all(|value| value > 0.0) => Self::Roots,
            _ => Self::Length,
        }
    }

    /// Turns a sample into what units are made of.
    pub(super) fn prepare(self, isa: Isa, row: &mut [f32]) {
        if self == Self::Columns {
            return;
        }
        isa.vectorize(
            #[inline(always)]
            || {
                for value in row.iter_mut() {
                    let kept = if self == Self::Roots {
                        value.abs().sqrt().copysign(*value)
                    } else {
                        *value
                    };
                    *value = if kept.is_nan() { 0.0 } else { kept };
                }
                // The squares of the values as they are might overflow.
                let factor = 1.0 / max_abs(isa, row).max(f32::MIN_POSITIVE);
                row.iter_mut().for_each(|value| *value *= factor);
                let factor = 1.0 / dot(isa, row, row).sqrt().max(f32::MIN_POSITIVE);
                row.iter_mut().for_each(|value| *value *= factor);
            },
        )
    }

    /// What is added to each error, so that a repeated row is no certainty.
    pub(super) fn least_error(self) -> f32 {
        if self == Self::Columns { 1e-3 } else { 1e-5 }
    }
}

/// The middle of each column, and the inverse of its spread.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Scales {
    pub(crate) middles: Vec<f32>,
    pub(crate) factors: Vec<f32>,
}

fn median(values: &mut [f32]) -> Option<f32> {
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(values.len() / 2, f32::total_cmp).1)
}

impl Scales {
    /// Those of at `most` so many `rows`, which wild values do not move. A column that `is_measured` gets its spread, and any other keeps its own.
    pub(super) fn of(rows: &[&[f32]], is_measured: &[bool], most: usize) -> Self {
        let (mut values, mut tops) = (Vec::new(), vec![f32::NAN; is_measured.len()]);
        let scales = is_measured.iter().enumerate().map(|(column, &is_measured)| {
            let some = rows.iter().step_by(rows.len().div_ceil(most).max(1)).map(|row| row[column]);
            values.clear();
            values.extend(some.filter(|value| !value.is_nan()));
            if !is_measured {
                return (values.iter().sum::<f32>() / values.len().max(1) as f32, 1.0);
            }
            tops[column] = values.iter().copied().fold(f32::NAN, f32::max);
            let middle = median(&mut values).unwrap_or(0.0);
            // In a column that is mostly one value, the others are all that it says.
            values.retain(|&value| value != middle);
            values.iter_mut().for_each(|value| *value = (*value - middle).abs());
            // One that has not varied yet may be what a new class differs in.
            let unknown = 1.0 / middle.abs().max(1.0);
            (
                middle,
                median(&mut values)
                    .map_or(unknown, |spread| (MEDIAN_DEVIATION / spread).min(f32::MAX)),
            )
        });
        let (middles, factors) = scales.unzip();
        Self { middles, factors }.with_shared_scale(&tops)
    }

    /// Where many columns have one highest value, as pixels and ratings do, they are of one kind and get one scale.
    fn with_shared_scale(mut self, tops: &[f32]) -> Self {
        let mut sorted = Vec::from_iter(tops.iter().copied().filter(|top| !top.is_nan()));
        sorted.sort_unstable_by(f32::total_cmp);
        let commonest = sorted.chunk_by(|a, b| a == b).max_by_key(|run| run.len());
        let Some(&[top, ..]) =
            commonest.filter(|run| run.len() >= FEWEST_ALIKE.max(sorted.len() / 3))
        else {
            return self;
        };
        let alike = self.factors.iter().zip(tops).filter(|(_, own)| **own == top);
        let shared = median(&mut Vec::from_iter(alike.map(|(factor, _)| *factor))).unwrap_or(1.0);
        for (factor, _) in self
            .factors
            .iter_mut()
            .zip(tops)
            .filter(|(factor, own)| **own <= top && **factor <= ALIKE * shared)
        {
            *factor = shared;
        }
        self
    }

    /// `rows` as they are compared. A gap lies in the middle.
    pub(super) fn apply(&self, rows: &[f32]) -> Vec<f32> {
        let mut scaled = rows.to_vec();
        for row in scaled.chunks_mut(self.middles.len()) {
            for ((value, middle), factor) in row.iter_mut().zip(&self.middles).zip(&self.factors) {
                let own = (*value - middle) * factor;
                *value = if own.is_nan() { 0.0 } else { own };
            }
        }
        for value in scaled.iter_mut().filter(|value| value.abs() > KNEE) {
            *value = (KNEE + KNEE * libm::logf(value.abs().min(1e12) / KNEE)).copysign(*value);
        }
        scaled
    }
}
