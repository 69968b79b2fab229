//! From a few labels to a class for every sample.

use rayon::prelude::*;

use super::UnitGraph;
use super::system::{Field, LANES, System, add_at, sum, value_at};
use crate::Result;
use crate::backend::fork::renew_pool_after_fork;

/// Only keeps the matrix regular where no label lies.
const RIDGE: f64 = 1e-6;

/// The class that the labels around a sample give it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct SpreadLabel {
    /// The class, counted from 0.
    pub class: usize,
    /// How far its score leads the next class's, as a share of all the scores. A given label has 1.
    pub margin: f32,
}

impl UnitGraph {
    /// Spreads `labels`, one or `None` for each sample, and returns each sample's class. A label
    /// that was given stays. A sample gets none if no chain of links leads from it to a label.
    pub fn spread(&self, labels: &[Option<usize>]) -> Result<Vec<Option<SpreadLabel>>> {
        let (known, classes) = self.known(labels)?;
        renew_pool_after_fork();
        if let Some(points) = self.points.as_ref().filter(|_| classes > 0) {
            let shares = points.around(&known, classes).shares(self, &known, classes)?;
            return Ok(shares
                .chunks(classes)
                .map(|own| best_of(own.iter().copied().map(f64::from)))
                .collect());
        }
        let scores = self.scores(&known, classes);
        let guess = |(sample, label): (usize, &Option<usize>)| match *label {
            Some(class) => Some(SpreadLabel { class, margin: 1.0 }),
            None => best_of(scores.iter().flat_map(|field| value_at(self, field, sample))),
        };
        Ok(labels.par_iter().enumerate().with_min_len(1024).map(guess).collect())
    }

    /// Each unit's score for each class, in fields of a few classes.
    fn scores(&self, known: &[[usize; 2]], classes: usize) -> Vec<Field<LANES>> {
        let mut fields = vec![vec![[0.0; LANES]; self.units()]; classes.div_ceil(LANES)];
        let mut counts = vec![[0.0; LANES]; fields.len()];
        for &[sample, class] in known {
            let one_hot = std::array::from_fn(|lane| f64::from(lane == class % LANES));
            add_at(self, &mut fields[class / LANES], sample, &one_hot);
            counts[class / LANES][class % LANES] += 1.0;
        }
        let system = System::new(self, RIDGE, known);
        let mut fields: Vec<_> = fields.into_par_iter().map(|field| system.solve(field)).collect();
        fields.iter_mut().flatten().flatten().for_each(|score| *score = score.max(0.0));

        let masses = Vec::from_iter(fields.iter().map(|field| {
            sum(field
                .iter()
                .zip(&self.masses)
                .map(|(scores, mass)| scores.map(|score| score * mass)))
        }));
        let per_label = masses.iter().flatten().sum::<f64>() / known.len() as f64;
        for ((field, masses), counts) in fields.iter_mut().zip(masses).zip(&counts) {
            let factors: [f64; LANES] =
                std::array::from_fn(|lane| correction(counts[lane], masses[lane] / per_label));
            for scores in field {
                scores.iter_mut().zip(factors).for_each(|(score, factor)| *score *= factor);
            }
        }
        self.keep_rare_classes(&mut fields, &counts.as_flattened()[..classes]);
        fields
    }

    /// Raises the scores of each class that has under half the mean of the `labels`, until it wins as
    /// large a share of the samples as it has of the labels. Its common neighbours would swallow it.
    fn keep_rare_classes(&self, fields: &mut [Field<LANES>], labels: &[f64]) {
        let (all, most) = (labels.iter().sum::<f64>(), labels.iter().copied().fold(0.0, f64::max));
        let mean = all / labels.iter().filter(|&&count| count > 0.0).count() as f64;
        let best_at = |unit: usize| fields.iter().flat_map(|field| field[unit]).fold(0.0, f64::max);
        let best = Vec::from_iter((0..self.units()).map(best_at));
        for (class, &count) in
            labels.iter().enumerate().filter(|&(_, &count)| count > 0.0 && 2.0 * count < mean)
        {
            let (field, lane) = (&mut fields[class / LANES], class % LANES);
            // The factor by which it would win each unit that it reaches, and that unit's samples.
            let reached = (0..self.units()).filter(|&unit| field[unit][lane] > 0.0);
            let mut needs = Vec::from_iter(
                reached.map(|unit| (best[unit] / field[unit][lane], self.masses[unit])),
            );
            needs.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut lacking = self.samples() as f64 * count / all;
            let enough = needs.iter().find(|(_, mass)| {
                lacking -= mass;
                lacking <= 0.0
            });
            // Never more than if it had as many labels as any, so that it stops at a gap.
            let factor = enough.map_or(1.0, |&(need, _)| need.min(most / count));
            field.iter_mut().for_each(|scores| scores[lane] *= factor);
        }
    }
}

/// The factor for a class that has so many `labels`, and whose scores add up to those of `reach` labels.
///
/// How far one label reaches is luck, and is evened out. How far many reach is the class's true size.
fn correction(labels: f64, reach: f64) -> f64 {
    if labels > 0.0 && reach > 0.0 { (labels / reach).powf(labels.sqrt().recip()) } else { 0.0 }
}

fn best_of(scores: impl Iterator<Item = f64>) -> Option<SpreadLabel> {
    let (mut class, mut best, mut next, mut total) = (0, 0.0, 0.0, 0.0);
    for (at, score) in scores.enumerate() {
        total += score;
        next = score.min(best).max(next);
        if score > best {
            (class, best) = (at, score);
        }
    }
    (best > 0.0).then(|| SpreadLabel { class, margin: ((best - next) / total) as f32 })
}
