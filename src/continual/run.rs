//! Rows on their way into the units, with the readout and the fading that fall due between them.

use kernels::{Isa, Members};
use rayon::prelude::*;

use super::knowledge::Knowledge;
use super::readout::SHARED_WORK;
use super::{Class, ContinualConfig, Scaling};
use crate::data::evaluation::likeliest;

/// Counts fade so many times in a half-life.
const FADINGS: f64 = 8.0;
/// With more values in its units, a model tests several rows at once, up to `TESTED_TOGETHER`.
const TESTED_ALONE: usize = 1 << 18;
const TESTED_TOGETHER: u64 = 256;

/// What a row has besides its values.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) class: usize,
    pub(super) weight: f32,
    pub(super) row: u64,
}

/// It takes rows of one encoding.
pub(super) struct Run<'a> {
    known: &'a mut Knowledge,
    isa: Isa,
    config: &'a ContinualConfig,
    /// For a table: which values have a scale of their own.
    measured: Option<Vec<bool>>,
}

impl<'a> Run<'a> {
    pub(super) fn new(known: &'a mut Knowledge, isa: Isa, config: &'a ContinualConfig) -> Self {
        Self {
            measured: (known.scaling == Scaling::Columns).then(|| known.measured()),
            known,
            isa,
            config,
        }
    }

    pub(super) fn test_and_learn(
        &mut self,
        mut values: &[f32],
        mut targets: &[Target],
        correct: &mut Vec<bool>,
    ) {
        let width = self.known.schema.width();
        if !targets.is_empty() && self.known.due == 0 && self.known.rows() > 0 {
            self.known.measure(self.isa, self.config);
            self.known.due = 0;
        }
        while !targets.is_empty() {
            let (rows, held) = (
                self.known.rows(),
                self.known.classes.iter().map(Class::len).sum::<usize>() * width,
            );
            let together = if held > TESTED_ALONE {
                (rows / TESTED_TOGETHER).clamp(1, TESTED_TOGETHER)
            } else {
                1
            };
            let len = targets.len().min(together as usize);
            let (values, targets) = values
                .split_off(..len * width)
                .zip(targets.split_off(..len))
                .expect("the rows add up");
            if rows == 0 {
                correct.push(false);
            } else {
                let (mut best, mut shares) = (Vec::new(), Vec::new());
                let places = self.known.score(self.isa, values, |evidence| {
                    self.known.readout.mix.probabilities(evidence, &mut shares);
                    best.push(likeliest(&shares));
                });
                correct.extend(
                    best.into_iter()
                        .zip(targets)
                        .map(|(best, target)| places[best] == target.class),
                );
            }
            self.learn(values, targets, true);
        }
    }

    /// A readout depends on nothing but the units, so only the last that falls due is measured, and none if it `is_needed` by no one.
    pub(super) fn learn(&mut self, mut values: &[f32], mut targets: &[Target], is_needed: bool) {
        let (mut rows, width) = (self.known.rows(), self.known.schema.width());
        let (due, next) = self.known.dues(targets.iter().map(|target| target.class), self.config);
        let due = due.filter(|_| is_needed);
        let fading = self.config.half_life.map(|rows| ((rows / FADINGS).ceil() as u64, rows));
        while !targets.is_empty() {
            let stops = [
                due.filter(|&due| due > rows),
                fading.map(|(every, _)| (rows / every + 1).saturating_mul(every)),
            ];
            let len = stops
                .into_iter()
                .flatten()
                .fold(targets.len(), |len, stop| len.min((stop - rows) as usize));
            let (values, targets) = values
                .split_off(..len * width)
                .zip(targets.split_off(..len))
                .expect("the rows add up");
            self.push(values, targets);
            rows += len as u64;
            if let Some((every, half_life)) =
                fading.filter(|(every, _)| rows.is_multiple_of(*every))
            {
                let factor = libm::exp2(-(every as f64) / half_life) as f32;
                self.known.classes.iter_mut().for_each(|class| class.fade(factor));
            }
            if due == Some(rows) {
                self.known.measure(self.isa, self.config);
            }
        }
        self.known.due = next;
    }

    fn push(&mut self, values: &[f32], targets: &[Target]) {
        let (isa, budget, width) =
            (self.isa, self.known.role.budget(self.config), self.known.schema.width());
        let measured = self.measured.as_deref();
        let Knowledge { classes, readout, scaling, .. } = self.known;
        let mut own = vec![Vec::new(); classes.len()];
        values
            .chunks(width)
            .zip(targets)
            .for_each(|(row, &target)| own[target.class].push((row, target)));
        let work = Vec::from_iter(classes.iter_mut().zip(own).filter(|(_, rows)| !rows.is_empty()));
        let is_shared = values.len().saturating_mul(budget.units) >= SHARED_WORK;
        work.into_par_iter()
            .with_min_len(if is_shared { 1 } else { usize::MAX })
            .with_max_len(1)
            .for_each(|(class, rows)| {
                let mut prepared = vec![0.0; width];
                for (values, Target { weight, row, .. }) in rows {
                    prepared.copy_from_slice(values);
                    scaling.prepare(isa, &mut prepared);
                    let sample = (&prepared[..], weight, Members::only(row));
                    class.witness(budget, sample);
                    class.push((isa, budget), sample, measured, readout.scales.as_ref());
                    (class.rows, class.weight) = (class.rows + 1, class.weight + f64::from(weight));
                    class.correction.take_if(|correction| class.rows / 2 >= correction.rows.max(1));
                }
            });
    }
}
