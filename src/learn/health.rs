//! Whether the units have learned different things.

use burn::tensor::Tensor;

use crate::Result;
use crate::backend::failure::guarded;
use crate::backend::host::spaced_rows;
use crate::backend::place::host_of;
use crate::hebbian::{Conv, LayerRef, Maps, Rule, Shapes};

use super::input::rows_for;
use super::units::{duplicates, living};
use super::{Health, Learn};

/// Images that go through a stack to give those.
const PROBED_IMAGES: usize = 50;
/// With fewer inputs than this there are few directions, and units share them without harm.
const ROOMY: usize = 16;

impl Health {
    /// Examines `layer` on evenly spaced `samples`, or on their patches. The counts of a stack are
    /// those of all its blocks, and it has collapsed if one of them has.
    pub fn of<const D: usize>(layer: &impl Learn, samples: &Tensor<D>) -> Result<Self> {
        let (rows, shapes) = rows_for(layer, samples)?;
        // On the host, no limit of the device changes what is examined.
        guarded(rows.device(), || {
            Self::of_form(
                layer.valid().to_device(&host_of(rows.device())).form(),
                rows.source(),
                &shapes,
            )
        })
    }

    fn of_form(layer: LayerRef<'_, impl Rule>, rows: &Tensor<2>, shapes: &Shapes) -> Result<Self> {
        let weight = layer.weight();
        let stack = match layer {
            LayerRef::Dense(rule) => return Self::of_rule(rule, rows),
            LayerRef::Conv(conv) => return Self::of_conv(conv, &shapes.probe(rows, weight)?),
            LayerRef::Stack(stack) => stack,
        };
        let mut maps = shapes.probe(&spaced_rows(rows, PROBED_IMAGES), weight)?;
        let mut all = Self { units: 0, dead: 0, duplicate: 0, collapsed: false };
        for (number, block) in (1..).zip(&stack.blocks) {
            maps = block.normalized(maps);
            let Self { units, dead, duplicate, collapsed } = Self::of_conv(&block.conv, &maps)?;
            (all.units, all.dead) = (all.units + units, all.dead + dead);
            (all.duplicate, all.collapsed) =
                (all.duplicate + duplicate, all.collapsed || collapsed);
            if number < stack.blocks.len() {
                maps = block.respond(maps);
            }
        }
        Ok(all)
    }

    fn of_conv(conv: &Conv<impl Rule>, maps: &Maps) -> Result<Self> {
        Self::of_rule(&conv.rule, &conv.patches_at(maps, &conv.probe_taps(maps)))
    }

    fn of_rule(layer: &impl Rule, samples: &Tensor<2>) -> Result<Self> {
        let ([count, inputs], units) = (samples.dims(), layer.units());
        let living = living(layer, samples)?;
        let (dead, duplicate) =
            (units - living.len(), duplicates(layer.weight().val(), &living)?.len());
        let lost = dead + if inputs >= ROOMY && count >= units { duplicate } else { 0 };
        Ok(Self { units, dead, duplicate, collapsed: 2 * lost > units })
    }

    /// For a collapsed layer, what happened and what to try.
    pub fn warning(&self) -> Option<String> {
        let Self { units, dead, duplicate, collapsed } = *self;
        let remedy = match dead >= duplicate {
            true => "centre the inputs, start from samples, and for Hopfield use p 2 and k 2",
            false => {
                "for BCM add inhibition with an interaction of -0.05; for Hopfield centre the inputs and start from samples"
            }
        };
        collapsed.then(|| format!("the layer has collapsed: of {units} units, {dead} are dead and {duplicate} repeat another; {remedy}"))
    }
}
