//! Choosing the samples to label next, by Σ-optimality
//! (Ma, Garnett and Schneider, NIPS 2013).
//!
//! The graph is read as a Gaussian field, whose covariance is the inverse of its system. The best
//! label is the one that most lowers the variance of the field's sum over all samples. Among embeddings whose
//! classes all have labels, it is one in doubt.

use std::array::from_fn;
use std::ops::ControlFlow;

use kernels::{Isa, dot};
use rand::RngExt;
use rayon::prelude::*;

use super::UnitGraph;
use super::graph::Points;
use super::system::{Field, System, add, add_at, value_at};
use crate::Result;
use crate::random::{Purpose, generator};

/// Bounds how far one label is believed to reach.
const RIDGE: f64 = 3e-3;
/// Draws of the field, whose spread stands for the diagonal of the inverse.
const DRAWS: usize = 64;
/// A sample whose class is sure counts this much, and one in doubt up to 1 more.
const SURE: f64 = 0.25;
/// Classes that have no label yet are taken to be rare once under one label in so many is its class's only one.
const ONLY_LABELS: usize = 20;
/// From this cosine on, an embedding's label says something of the other too.
const ALIKE: f32 = 0.6;

impl UnitGraph {
    /// The `count` samples whose labels would say most about the others, the best first; fewer only
    /// if no more lack a label. `labels` has one or `None` for each sample, and may all be `None`.
    ///
    /// Each is chosen as if those before it were labelled, so they do not repeat each other.
    pub fn worth_labelling(&self, labels: &[Option<usize>], count: usize) -> Result<Vec<usize>> {
        self.worth_labelling_with(labels, count, |_| ControlFlow::Continue(()))
    }

    /// The same, with a callback that gets the number chosen so far. If that breaks, those are the result.
    pub fn worth_labelling_with(
        &self,
        labels: &[Option<usize>],
        count: usize,
        mut callback: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<Vec<usize>> {
        let (known, classes) = self.known(labels)?;
        let mut counts = vec![0; classes];
        known.iter().for_each(|&[_, class]| counts[class] += 1);
        let only = counts.iter().filter(|&&count| count == 1).count();
        if let Some(points) =
            self.points.as_ref().filter(|_| classes > 1 && ONLY_LABELS * (only + 1) <= known.len())
        {
            return points.around(&known, classes).most_doubtful(self, labels, count, callback);
        }
        let (mut system, mut waiting) = (System::new(self, RIDGE, &known), self.unlabelled(labels));
        let mut doubts = vec![[0.0]; self.units()];
        for (sample, guess) in self.spread(labels)?.into_iter().enumerate() {
            let margin = guess.map_or(0.0, |guess| guess.margin.into());
            add_at(self, &mut doubts, sample, &[SURE + 1.0 - margin]);
        }
        let random = &mut generator(0, Purpose::Probes);
        let mut noise = || from_fn(|_| if random.random() { 1.0 } else { -1.0 });
        let mut draws = system.solve(self.sources(&known, &mut noise));
        let mut influences = system.solve(doubts);

        let mut chosen = Vec::new();
        while chosen.len() < count && callback(chosen.len()).is_continue() {
            let gain = |unit: usize| {
                let variance =
                    draws[unit].iter().map(|draw| draw * draw).sum::<f64>() / DRAWS as f64;
                (influences[unit][0].powi(2) / (variance + 1.0), unit)
            };
            let open = (0..self.units()).filter(|&unit| !waiting[unit].is_empty());
            let best = open.map(gain).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some(sample) = best.and_then(|(_, unit)| waiting[unit].pop()) else { break };
            chosen.push(sample);

            // One more label changes each solution by a multiple of one field.
            system.label(sample);
            let mut change = vec![[0.0]; self.units()];
            add_at(self, &mut change, sample, &[1.0]);
            let mut surprise = noise();
            add(&mut surprise, -1.0, &value_at(self, &draws, sample));
            let influence = value_at(self, &influences, sample);
            for (unit, [change]) in system.solve(change).into_iter().enumerate() {
                add(&mut draws[unit], change, &surprise);
                add(&mut influences[unit], -change, &influence);
            }
        }
        Ok(chosen)
    }

    /// For each unit, the samples with no label that it is strongest for, the most typical last.
    fn unlabelled(&self, labels: &[Option<usize>]) -> Vec<Vec<usize>> {
        let strongest = |sample| self.units_of(sample).next().expect("a sample has a unit");
        let mut samples = vec![Vec::new(); self.units()];
        for sample in (0..labels.len()).rev().filter(|&sample| labels[sample].is_none()) {
            samples[strongest(sample).0].push(sample);
        }
        for samples in &mut samples {
            samples.sort_by(|&a, &b| strongest(a).1.total_cmp(&strongest(b).1));
        }
        samples
    }

    /// Noise whose covariance is the system's matrix, so that its solution's is the inverse.
    fn sources(
        &self,
        known: &[[usize; 2]],
        noise: &mut impl FnMut() -> [f64; DRAWS],
    ) -> Field<DRAWS> {
        let mut sources = vec![[0.0; DRAWS]; self.units()];
        for (unit, links) in self.links.iter().enumerate() {
            add(&mut sources[unit], RIDGE.sqrt(), &noise());
            for &(other, weight) in links.iter().filter(|link| link.0 as usize > unit) {
                let noise = noise();
                add(&mut sources[unit], weight.sqrt(), &noise);
                add(&mut sources[other as usize], -weight.sqrt(), &noise);
            }
        }
        known.iter().for_each(|&[sample, _]| add_at(self, &mut sources, sample, &noise()));
        sources
    }
}

impl Points {
    /// The samples in most doubt among others in doubt, unlike each other. It ends after `count`, or when `callback` breaks.
    fn most_doubtful(
        &self,
        graph: &UnitGraph,
        labels: &[Option<usize>],
        count: usize,
        mut callback: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<Vec<usize>> {
        let guesses = graph.spread(labels)?.into_iter();
        let doubts =
            Vec::from_iter(guesses.map(|guess| 1.0 - guess.map_or(0.0, |guess| guess.margin)));
        let mut around = doubts.clone();
        graph.smooth(&mut around);
        let open = (0..labels.len()).filter(|&sample| labels[sample].is_none());
        let mut gains = Vec::from_iter(
            open.map(|sample| (sample, doubts[sample] * (2.0 * around[sample] - doubts[sample]))),
        );
        let mut chosen = Vec::new();
        while chosen.len() < count && callback(chosen.len()).is_continue() {
            let Some(best) = (0..gains.len()).max_by(|&a, &b| gains[a].1.total_cmp(&gains[b].1))
            else {
                break;
            };
            let (sample, _) = gains.swap_remove(best);
            chosen.push(sample);
            gains.par_iter_mut().with_min_len(1024).for_each(|(other, gain)| {
                let cosine = dot(Isa::chosen(), self.row(sample), self.row(*other));
                *gain *= ((1.0 - cosine) / (1.0 - ALIKE)).clamp(0.0, 1.0);
            });
        }
        Ok(chosen)
    }
}
