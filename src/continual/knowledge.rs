//! All that a classifier has learned.

use std::sync::OnceLock;

use kernels::{Budget, Isa};
use rayon::prelude::*;

use super::class::Class;
use super::mix::Evidence;
use super::readout::Readout;
use super::ties::ties_of;
use super::trust::trust_in_windows;
use super::witnesses::Trials;
use super::{ContinualConfig, Role, Scaling};
use crate::Result;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::Schema;
use crate::data::{Labels, MAX_CLASSES, MAX_VALUES, TableEncoding, Tally, can_hold};

/// The most values of samples, and the most scores, that are worked on at once.
const AT_ONCE: usize = 1 << 23;

/// A new class is in the readout after so many rows, or as many as a sample has values.
const SOON: usize = 128;
/// Up to this width a readout is quick enough to be measured as soon after a class has doubled.
const QUICK: usize = 1024;

#[derive(Debug, Clone)]
pub(crate) struct Knowledge {
    pub(crate) schema: Schema,
    /// One for each column of the schema's encoding.
    pub(crate) tallies: Vec<Tally>,
    pub(crate) scaling: Scaling,
    pub(crate) role: Role,
    /// One for each of the schema's classes.
    pub(crate) classes: Vec<Class>,
    pub(crate) readout: Readout,
    /// The number of rows at which the readout is next measured.
    pub(crate) due: u64,
    /// Measured when they are first needed after the readout was.
    pub(crate) trials: OnceLock<Trials>,
}

impl Knowledge {
    /// Before its first row.
    pub(super) fn blank(schema: Schema, scaling: Scaling, role: Role) -> Self {
        let (tallies, classes, trials) = Default::default();
        Self {
            schema,
            tallies,
            scaling,
            role,
            classes,
            readout: Readout::blank(scaling),
            due: 0,
            trials,
        }
    }

    pub(crate) fn rows(&self) -> u64 {
        self.classes.iter().fold(0, |rows, class| rows.saturating_add(class.rows))
    }

    /// For each value of a sample, whether it has a scale of its own.
    pub(super) fn measured(&self) -> Vec<bool> {
        self.schema
            .encoding
            .as_ref()
            .map_or_else(|| vec![true; self.schema.width()], TableEncoding::measurements)
    }

    /// When the readout is due again after it was measured at so many `rows`: once those have grown by
    /// a quarter, or else after enough of them to pay for a covariance.
    fn due_after(&self, rows: u64, config: &ContinualConfig) -> u64 {
        let longest = config.half_life.map_or(u64::MAX, |rows| (rows as u64 / 2).max(32));
        rows.saturating_add(
            (rows / 4).clamp(1, longest.min(2048).max(4 * self.schema.width() as u64)),
        )
    }

    /// The last number of rows at which the readout falls due while rows of these `classes` come, and the next after them.
    pub(super) fn dues(
        &self,
        classes: impl Iterator<Item = usize>,
        config: &ContinualConfig,
    ) -> (Option<u64>, u64) {
        let mut counts = Vec::from_iter(self.classes.iter().map(|class| class.rows));
        // A head that saw few rows of a class holds that class back.
        let follows_growth = self.scaling != Scaling::Columns && self.schema.width() <= QUICK;
        let (mut last, mut next) = (None, self.due);
        for (rows, class) in (self.rows() + 1..).zip(classes) {
            counts[class] += 1;
            if counts[class] == 1 || follows_growth && counts[class].is_power_of_two() {
                next = next.min(rows + self.schema.width().max(SOON) as u64);
            }
            if rows >= next {
                (last, next) = (Some(rows), self.due_after(rows, config));
            }
        }
        (last, next)
    }

    pub(super) fn measure(&mut self, isa: Isa, config: &ContinualConfig) {
        renew_pool_after_fork();
        for class in &mut self.classes {
            class.drop_view();
            class.correction = None;
        }
        let measured = self.measured();
        self.readout = Readout::of_scales(self.scaling, &self.classes, &measured);
        if self.role == Role::Classifier {
            self.readout.fit(isa, (Budget::new(config.units), self.scaling), &mut self.classes);
        } else if let Some(scales) = &mut self.readout.scales {
            // Every later date is new, and none is a fault.
            let dates = self.schema.encoding.iter().flat_map(TableEncoding::dates);
            scales
                .factors
                .iter_mut()
                .zip(dates)
                .filter(|(_, is_date)| *is_date)
                .for_each(|(factor, _)| *factor = 0.0);
            let (class, span) = (&self.classes[0], self.role.span());
            let widenings = if span > 1 {
                trust_in_windows(scales, class, span)
            } else {
                vec![1.0; measured.len()]
            };
            if self.role.finds_faults() {
                let rows = scales.apply(&class.drawn(Budget::new(config.units)).values);
                let independent =
                    (class.rows as f64 / span as f64).min((rows.len() / measured.len()) as f64);
                self.readout.factor = ties_of(isa, &rows, &widenings, independent);
            }
        }
        self.trials.take();
        self.due = self.due_after(self.rows(), config);
        let mut middles = self.readout.scales.iter().flat_map(|scales| &scales.middles);
        for column in self.schema.encoding.iter_mut().flat_map(|encoding| &mut encoding.columns) {
            column.fill.fill_with(|| middles.next().copied().unwrap_or(0.0));
        }
    }

    /// Checks that there is room for so many more units of each class, if samples have `width` values.
    pub(super) fn check_room<'a>(
        &self,
        more: impl Iterator<Item = (&'a String, usize)>,
        width: usize,
        config: &ContinualConfig,
    ) -> Result<()> {
        let (mut classes, mut units) =
            (self.classes.len(), self.classes.iter().map(Class::len).sum::<usize>());
        let mut added = 0;
        for (name, more) in more.take(MAX_CLASSES + 1) {
            let held = self.place_of(name).map(|place| self.classes[place].len());
            classes += usize::from(held.is_none());
            added += more.min(config.units - held.unwrap_or(0));
        }
        units += added;
        if classes > MAX_CLASSES {
            return Err(
                error!(InvalidData, "there would be more than {MAX_CLASSES} classes, which is the limit"; "check that {} names classes, and no measurement", LabelColumn),
            );
        }
        match (units as u64).saturating_mul(width as u64) <= MAX_VALUES
            && can_hold(4 * (added * width) as u64)
        {
            true => Ok(()),
            false => Err(error!(
                TooLarge, "{units} units of {width} values are above the limit of {MAX_VALUES} values, or more than this process may hold";
                "start a new model with a lower {}, or with fewer values", Units
            )),
        }
    }

    pub(super) fn place_of(&self, class: &str) -> Option<usize> {
        self.schema.classes.iter().position(|known| known == class)
    }

    /// Adds the classes that it lacks, with no units. All stay sorted.
    pub(super) fn add_classes<'a>(&mut self, names: impl Iterator<Item = &'a String>) {
        let new = Vec::from_iter(names.filter(|name| self.place_of(name).is_none()));
        if new.is_empty() {
            return;
        }
        let all = Labels::new(self.schema.classes.iter().chain(new));
        let mut classes = vec![Class::default(); all.classes().len()];
        self.classes
            .drain(..)
            .zip(all.indices())
            .for_each(|(class, &place)| classes[place] = class);
        (self.classes, self.schema.classes) = (classes, all.classes().to_vec());
    }

    /// Takes another `encoding`. `places` has the place among the old columns of each new one. The readout is then due.
    pub(super) fn encode_as(
        &mut self,
        encoding: TableEncoding,
        places: impl Iterator<Item = Option<usize>>,
    ) {
        if let Some(old) = &self.schema.encoding {
            let gap = if self.scaling == Scaling::Columns { f32::NAN } else { 0.0 };
            let origins = encoding.origins_in(old, places, gap);
            self.classes.iter_mut().for_each(|class| class.rearrange(&origins));
        }
        self.schema.set_encoding(encoding);
        self.due = 0;
    }

    /// Compares by length from now on, if all columns have turned out to be text. The readout is due.
    pub(super) fn follow_text(&mut self, isa: Isa) {
        if self.scaling == Scaling::Columns && self.schema.has_only_folds() {
            (self.scaling, self.readout) = (Scaling::Length, Readout::blank(Scaling::Length));
            let all =
                self.classes.iter_mut().flat_map(|class| [&mut class.units, &mut class.witnesses]);
            let rows = all.flat_map(|units| units.values.chunks_mut(self.schema.width()));
            rows.for_each(|row| Scaling::Length.prepare(isa, row));
        }
    }

    /// `samples` as they are compared with units.
    pub(crate) fn compared(&self, isa: Isa, samples: &[f32]) -> Vec<f32> {
        if let Some(scales) = &self.readout.scales {
            return scales.apply(samples);
        }
        let mut samples = samples.to_vec();
        samples
            .par_chunks_mut(self.schema.width())
            .with_min_len(256)
            .for_each(|row| self.scaling.prepare(isa, row));
        samples
    }

    /// The units of the class at `place`, as they are compared.
    pub(crate) fn compared_units(&self, isa: Isa, place: usize) -> &[f32] {
        self.classes[place].view(isa, self.readout.scales.as_ref()).0
    }

    /// The units of the first class, at length 1 where samples are. A mean of many is shorter, and would be near to all.
    pub(crate) fn directions(&self, isa: Isa) -> Vec<f32> {
        let mut units = self.compared_units(isa, 0).to_vec();
        if self.scaling != Scaling::Columns {
            units
                .chunks_mut(self.schema.width())
                .for_each(|unit| Scaling::Length.prepare(isa, unit));
        }
        units
    }

    /// A unit with the values of a sample, but for its length.
    pub(super) fn plain(&self, unit: &[f32]) -> Vec<f32> {
        let plain = |(at, &value): (usize, &f32)| match (&self.readout.scales, self.scaling) {
            (Some(scales), _) if value.is_nan() => scales.middles[at],
            (_, Scaling::Roots) => value * value.abs(),
            _ => value,
        };
        unit.iter().enumerate().map(plain).collect()
    }

    /// Gives `visit` each sample's evidence for the classes that have units. Returns the places of those.
    pub(super) fn score(
        &self,
        isa: Isa,
        samples: &[f32],
        mut visit: impl FnMut(&[Evidence]),
    ) -> Vec<usize> {
        let (places, classes): (Vec<_>, Vec<_>) =
            self.classes.iter().enumerate().filter(|(_, class)| class.len() > 0).unzip();
        let width = self.schema.width();
        for samples in samples.chunks((AT_ONCE / width.max(4 * classes.len())).max(1) * width) {
            let evidence = self.readout.evidence(
                (isa, self.scaling),
                &classes,
                &self.compared(isa, samples),
                &[],
            );
            evidence.chunks(classes.len()).for_each(&mut visit);
        }
        places
    }
}
