//! The units of one class. Nothing in them depends on another class.

use std::sync::OnceLock;

use kernels::{Budget, Distances, Isa, Members, Units};

use super::head::{Correction, Linear};
use super::scaling::Scales;
use crate::data::Origin;

/// A unit that has faded to this share of a usual row is dropped.
const FADED: f32 = 0.25;

/// The units that a class's own scales are measured on, each time that it makes room.
const OWN_MEASURED: usize = 100;

#[derive(Debug, Clone, Default)]
pub(crate) struct Class {
    pub(crate) units: Units,
    /// A fair draw of its rows, once its units are no longer all of them. See `witnesses.rs`.
    pub(crate) witnesses: Units,
    /// The rows that it has learned, and what those weighed when they came.
    pub(crate) rows: u64,
    pub(crate) weight: f64,
    /// Its part of the readout.
    pub(crate) correction: Option<Correction>,
    /// These follow from the units and the readout.
    view: OnceLock<View>,
    pub(super) discriminant: OnceLock<Linear>,
}

/// The units as they are compared.
#[derive(Debug, Clone, Default)]
pub(super) struct View {
    /// Empty where they are compared as they are.
    scaled: Vec<f32>,
    pub(super) distances: Distances,
    /// Each unit times its count, summed, and the sum of the counts.
    sums: Vec<f64>,
    pub(super) count: f64,
}

impl View {
    fn extend(&mut self, isa: Isa, (rows, counts): (&[f32], &[f32]), scales: Option<&Scales>) {
        let (width, scaled) = (rows.len() / counts.len(), scales.map(|scales| scales.apply(rows)));
        self.sums.resize(width, 0.0);
        self.distances.extend(isa, scaled.as_deref().unwrap_or(rows), width);
        for (row, &count) in scaled.as_deref().unwrap_or(rows).chunks(width).zip(counts) {
            self.sums
                .iter_mut()
                .zip(row)
                .for_each(|(sum, &value)| *sum += f64::from(count) * f64::from(value));
            self.count += f64::from(count);
        }
        self.scaled.extend(scaled.unwrap_or_default());
    }

    pub(super) fn mean(&self) -> Vec<f32> {
        self.sums.iter().map(|sum| (sum / self.count) as f32).collect()
    }
}

impl Class {
    pub(crate) fn new(
        [units, witnesses]: [Units; 2],
        rows: u64,
        weight: f64,
        correction: Option<Correction>,
    ) -> Self {
        Self { units, witnesses, rows, weight, correction, ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.units.counts.len()
    }

    pub(super) fn rows(&self) -> std::slice::Chunks<'_, f32> {
        self.units.values.chunks((self.units.values.len() / self.len().max(1)).max(1))
    }

    /// What one of its rows weighs, as a rule.
    pub(super) fn usual_weight(&self) -> f32 {
        (self.weight / self.rows.max(1) as f64) as f32
    }

    /// Its units under the readout's `scales`, and what follows from them. It has at least one.
    pub(super) fn view(&self, isa: Isa, scales: Option<&Scales>) -> (&[f32], &View) {
        let view = self.view.get_or_init(|| {
            let mut view = View::default();
            view.extend(isa, (&self.units.values, &self.units.counts), scales);
            view
        });
        (if scales.is_some() { &view.scaled } else { &self.units.values }, view)
    }

    /// To be called when its units or the readout change.
    pub(super) fn drop_view(&mut self) {
        (self.view, self.discriminant) = Default::default();
    }

    /// Adds a unit. A table's columns, of which some are `measured`, are compared by this class's own spread.
    pub(super) fn push(
        &mut self,
        (isa, budget): (Isa, Budget),
        (row, count, members): (&[f32], f32, Members),
        measured: Option<&[bool]>,
        scales: Option<&Scales>,
    ) {
        self.discriminant.take();
        if self.len() >= budget.units {
            self.view.take();
        }
        self.view.get_mut().into_iter().for_each(|view| view.extend(isa, (row, &[count]), scales));
        let compare = |units: &[f32]| {
            Scales::of(
                &Vec::from_iter(units.chunks(row.len())),
                measured.unwrap_or_default(),
                OWN_MEASURED,
            )
            .apply(units)
        };
        self.units.push(isa, budget, (row, count, members), measured.map(|_| &compare as _));
    }

    /// The number of its last units that are still samples, and so can test the others.
    pub(super) fn samples(&self, budget: Budget) -> usize {
        let waiting = self
            .len()
            .saturating_sub(budget.settled)
            .max(budget.units - budget.settled - budget.freed);
        if self.units.rounds == 0 { self.len() } else { waiting.clamp(1, self.len()) }
    }

    /// Makes every unit count `factor` times as much. The newest never goes, so that the class stays known.
    pub(super) fn fade(&mut self, factor: f32) {
        let (least, counts) = (FADED * self.usual_weight(), self.units.counts.clone());
        self.units.counts.iter_mut().for_each(|count| *count = (*count * factor).max(1e-4 * least));
        self.units.retain(|unit| counts[unit] * factor >= least || unit + 1 == counts.len());
        self.witnesses
            .counts
            .iter_mut()
            .for_each(|priority| *priority = (*priority * factor).max(f32::MIN_POSITIVE));
        self.drop_view();
    }

    /// Gives each unit the values that `origins` name.
    pub(super) fn rearrange(&mut self, origins: &[Origin]) {
        for Units { values, counts, .. } in [&mut self.units, &mut self.witnesses] {
            let rows = values.chunks((values.len() / counts.len().max(1)).max(1)).flat_map(|row| {
                origins.iter().map(|origin| match *origin {
                    Origin::Sum(ref terms) => {
                        terms.iter().map(|&(place, factor)| factor * row[place]).sum()
                    }
                    Origin::At(place, shift) => (row[place] + shift).clamp(f32::MIN, f32::MAX),
                    Origin::Constant(value) => value,
                })
            });
            *values = rows.collect();
        }
        self.correction = None;
        self.drop_view();
    }
}
