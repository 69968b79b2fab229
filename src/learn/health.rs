//! Whether the units have learned, and learned different things.

use burn::tensor::Tensor;

use super::input::rows_for;
use super::probe::each_rule;
use super::units::{correlated, duplicates, living, unmoved};
use super::{Health, Learn};
use crate::Result;
use crate::hebbian::{ROOMY, Rule, Shapes};

impl Health {
    /// Examines `layer` on evenly spaced `samples`, or on their patches. The counts of a stack are
    /// those of all its blocks, and it has collapsed if one of them has.
    pub fn of<const D: usize>(layer: &impl Learn, samples: &Tensor<D>) -> Result<Self> {
        let (rows, shapes) = rows_for(layer, samples)?;
        Self::since(None, layer, (rows.source(), &shapes))
    }

    /// The same after a fit, at whose start the layer was `started`.
    pub(super) fn since<L: Learn>(
        started: Option<&L>,
        layer: &L,
        probe: (&Tensor<2>, &Shapes),
    ) -> Result<Self> {
        let before = |at: usize| started.map(|started| started.form().rules()[at].weight().val());
        let each =
            each_rule(layer, probe, |at, rule, samples| Self::of_rule(before(at), rule, samples))?;
        let sum = |count: fn(&Self) -> usize| each.iter().map(count).sum();
        Ok(Self {
            units: sum(|one| one.units),
            dead: sum(|one| one.dead),
            duplicate: sum(|one| one.duplicate),
            collapsed: each.iter().any(|one| one.collapsed),
            correlated: sum(|one| one.correlated),
            unmoved: sum(|one| one.unmoved),
        })
    }

    fn of_rule(before: Option<Tensor<2>>, layer: &impl Rule, samples: &Tensor<2>) -> Result<Self> {
        let ([count, inputs], units) = (samples.dims(), layer.units());
        let (living, weight) = (living(layer, samples)?, layer.weight().val());
        let (dead, duplicate) = (
            units - living.len(),
            if weight.dims()[0] == units { duplicates(weight.clone(), &living)?.len() } else { 0 },
        );
        // With few directions or few samples, units are alike and stay put without any fault.
        let has_room = inputs >= ROOMY && count >= units;
        let lost = dead + if has_room { duplicate } else { 0 };
        let before = before
            .filter(|before| has_room && count >= 2 * units && before.dims() == [units, inputs]);
        Ok(Self {
            units,
            dead,
            duplicate,
            collapsed: 2 * lost > units,
            correlated: if has_room { correlated(layer, samples, &living)? } else { 0 },
            unmoved: before.map_or(Ok(0), |before| unmoved([&before, &weight], samples))?,
        })
    }

    /// If most units are lost, alike or where they started: what happened, and what to try.
    pub fn warning(&self) -> Option<String> {
        let Self { units, dead, duplicate, collapsed, correlated, unmoved } = *self;
        let apart = "for BCM use an interaction of -0.5; for Hopfield centre the inputs, or leave its initializer at the default";
        if collapsed {
            let remedy = match dead >= duplicate {
                true => "centre the inputs, start from samples, and for Hopfield lower delta",
                false => apart,
            };
            Some(format!(
                "the layer has collapsed: of {units} units, {dead} are dead and {duplicate} repeat another; {remedy}"
            ))
        } else if 2 * correlated > units {
            Some(format!("{correlated} of {units} units answer nearly alike; {apart}"))
        } else {
            (2 * unmoved > units).then(|| {
                format!("{unmoved} of {units} units have hardly left their start; raise the learning rate or the epochs")
            })
        }
    }
}
