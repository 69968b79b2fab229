//! Filling in what a sample lacks, and taking its noise away.

use std::collections::BTreeMap;

use kernels::{Distances, Factor, Isa, Near, add_scaled, dot, max_abs};
use rayon::prelude::*;

use super::knowledge::Knowledge;
use super::{ContinualClassifier, Scaling};
use crate::Result;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::{Cells, Rows, Samples, Schema};
use crate::error::require;

const NEIGHBOURS: usize = 128;
/// What it costs to use a unit. A guess at hidden values must lean on many more than a repair does.
const GUESSING: f32 = 0.7;
const REPAIRING: f32 = 0.2;

impl ContinualClassifier {
    /// Each row as the units of all classes rebuild it, which takes its noise away.
    ///
    /// A table's gaps are not looked at, nor are the values that `hidden` marks. That has an entry for each value
    /// of a sample, or of all the samples, or none. The result has the columns of the [`units`](Self::units).
    pub fn recall<'a>(&self, rows: impl Into<Rows<'a>>, hidden: &[bool]) -> Result<Samples> {
        self.recalled(&rows.into(), hidden, false)
    }

    /// The same for the gaps and the hidden values alone. The others stay as they are.
    pub fn fill<'a>(&self, rows: impl Into<Rows<'a>>, hidden: &[bool]) -> Result<Samples> {
        self.recalled(&rows.into(), hidden, true)
    }

    fn recalled(&self, rows: &Rows<'_>, hidden: &[bool], keeps_seen: bool) -> Result<Samples> {
        let (known, mut notices) = (self.known()?, Vec::new());
        let (mut values, width) =
            (self.encoded(rows, &mut notices)?.into_owned().into_values(), known.schema.width());
        let fits = [0, width, values.len()].contains(&hidden.len());
        require(
            fits,
            "the length of `hidden`",
            hidden.len(),
            format_args!("that of a sample, {width}, or of all, {}", values.len()),
        )?;
        let mut is_hidden = known.gaps(rows, &values)?;
        is_hidden.iter_mut().zip(hidden.iter().cycle()).for_each(|(own, given)| *own |= given);

        renew_pool_after_fork();
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        for (row, hidden) in values.chunks_mut(width).zip(is_hidden.chunks(width)) {
            if !keeps_seen || hidden.contains(&true) {
                alike.entry(hidden).or_default().push(row);
            }
        }
        let units = Vec::from_iter(
            known.classes.iter().flat_map(|class| class.rows().map(|unit| known.plain(unit))),
        );
        alike.into_par_iter().for_each(|(hidden, rows)| {
            let recaller = Recaller {
                known,
                isa: self.isa,
                units: &units,
                seen: (0..width).filter(|&at| !hidden[at]).collect(),
            };
            recaller.recall(rows, |at| hidden[at] || !keeps_seen);
        });
        known.schema.add_origins(&mut values);
        let samples = Samples::new(values, &known.schema.shape)?.with_notices(notices);
        known.schema.columns.clone().into_iter().try_fold(samples, Samples::with_columns)
    }
}

impl Knowledge {
    /// Which of the encoded `values` of `rows` stand in for a gap: those that change with the stand-in.
    fn gaps(&self, rows: &Rows<'_>, values: &[f32]) -> Result<Vec<bool>> {
        let (Cells::Table(table), mut schema @ Schema { encoding: Some(_), .. }) =
            (&rows.cells, self.schema.clone())
        else {
            return Ok(vec![false; values.len()]);
        };
        schema
            .encoding
            .iter_mut()
            .flat_map(|encoding| &mut encoding.columns)
            .for_each(|column| column.fill.fill(f32::MAX));
        let marked = schema.read_table(table, &rows.config.clone().with_labels(None), drop)?;
        Ok(marked.values().iter().zip(values).map(|(marked, value)| marked != value).collect())
    }

    /// The sum of `units` by their shares, as large as the `seen` values of `sample` say. They have a sample's values.
    pub(super) fn blend<'a>(
        &self,
        isa: Isa,
        units: impl Iterator<Item = (&'a [f32], f32)> + Clone,
        sample: &[f32],
        seen: &[usize],
    ) -> Vec<f32> {
        let mut blend = vec![0.0; sample.len()];
        units.clone().for_each(|(unit, share)| add_scaled(isa, &mut blend, share, unit));
        if self.scaling == Scaling::Columns {
            return blend;
        }
        if self.scaling == Scaling::Roots
            && units.flat_map(|(unit, _)| unit).all(|&value| value >= 0.0)
        {
            blend.iter_mut().for_each(|value| *value = value.max(0.0));
        }
        let [product, square] = [sample, &blend].map(|row| {
            seen.iter().map(|&at| f64::from(row[at]) * f64::from(blend[at])).sum::<f64>()
        });
        let gain = if square > 0.0 { (product / square).max(0.0) } else { 0.0 };
        blend.into_iter().map(|value| (gain * f64::from(value)) as f32).collect()
    }
}

/// For samples that show the same values.
struct Recaller<'a> {
    known: &'a Knowledge,
    isa: Isa,
    units: &'a [Vec<f32>],
    seen: Vec<usize>,
}

impl Recaller<'_> {
    /// The seen values of `row` as they are compared, and the factor that gives it the usual size.
    fn compared(&self, row: &[f32]) -> (Vec<f32>, f32) {
        let gathered = |row: &[f32]| Vec::from_iter(self.seen.iter().map(|&at| row[at]));
        if let Some(scales) = &self.known.readout.scales {
            return (gathered(&scales.apply(row)), 1.0);
        }
        let mut seen = gathered(row);
        let largest = max_abs(self.isa, &seen);
        Scaling::Length.prepare(self.isa, &mut seen);
        let factor = if largest > 1e-12 { max_abs(self.isa, &seen) / largest } else { 0.0 };
        (seen, factor)
    }

    /// Replaces the values of `rows` that are `wanted`.
    fn recall(&self, rows: Vec<&mut [f32]>, wanted: impl Fn(usize) -> bool + Sync) {
        let (isa, width) = (self.isa, self.seen.len());
        if width == 0 {
            let middles = self.known.readout.scales.as_ref().map(|scales| &scales.middles);
            return rows.into_iter().for_each(|row| {
                (0..row.len()).for_each(|at| row[at] = middles.map_or(0.0, |middles| middles[at]))
            });
        }
        let (units, factors): (Vec<_>, Vec<_>) =
            self.units.par_iter().map(|unit| self.compared(unit)).unzip();
        let (units, samples) =
            (units.concat(), Vec::from_iter(rows.iter().flat_map(|row| self.compared(row).0)));
        let nearest = Distances::of(isa, &units, width).nearest(isa, &units, &samples, NEIGHBOURS);
        let ridge = if width < self.known.schema.width() { GUESSING } else { REPAIRING };
        rows.into_par_iter().zip(nearest).zip(samples.par_chunks(width)).for_each(
            |((row, near), sample)| {
                let shares =
                    shares(isa, (&units, &near), sample, ridge.max(self.known.readout.ridge));
                let parts = near
                    .iter()
                    .zip(&shares)
                    .map(|(&(unit, _), share)| (&self.units[unit][..], share * factors[unit]));
                let blend = self.known.blend(isa, parts, row, &self.seen);
                (0..row.len()).filter(|&at| wanted(at)).for_each(|at| row[at] = blend[at]);
            },
        );
    }
}

/// The shares of the `near` units that rebuild `sample` best. Far ones cost much more, so that many can take part.
fn shares(isa: Isa, (units, near): (&[f32], &[Near]), sample: &[f32], ridge: f32) -> Vec<f32> {
    let (count, width) = (near.len(), sample.len());
    // One unit that happens to lie very close must not push out all the others.
    let close = near[count / 32].1 + 1e-4 * dot(isa, sample, sample) + 1e-12;
    let cheapness = Vec::from_iter(near.iter().map(|&(_, distance)| {
        let distance = distance + 0.01 * close;
        1.0 / ((ridge * distance).sqrt() * (distance / close).max(1.0))
    }));
    let mut differences = vec![0.0; width * count];
    for (column, (&(unit, _), cheapness)) in near.iter().zip(&cheapness).enumerate() {
        for (at, (value, own)) in units[unit * width..][..width].iter().zip(sample).enumerate() {
            differences[at * count + column] = cheapness * (value - own);
        }
    }
    let mut shares = cheapness.clone();
    Factor::of(isa, &differences, count, 1.0).divide(isa, &mut shares);
    let sum = dot(isa, &shares, &cheapness);
    shares.iter().zip(cheapness).map(|(share, cheapness)| share * cheapness / sum).collect()
}
