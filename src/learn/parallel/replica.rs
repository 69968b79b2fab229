//! A copy of what learns, to send to a device, and the mean of several such copies.

use burn::module::{Module, ModuleMapper, ModuleVisitor, Param};
use burn::tensor::{Device, Tensor};

use super::worker::Shard;
use crate::Result;
use crate::backend::gradient::flat;
use crate::backend::param::replace;
use crate::backend::precision::widened;
use crate::backend::transfer::carry;
use crate::hebbian::{Conv, LayerMut, LayerRef, Maps, Rule, Shapes};

#[derive(Clone)]
pub(super) enum Replica<R: Rule> {
    Dense(R),
    /// With the size of its images.
    Conv(Box<Conv<R>>, Vec<usize>),
}

impl<R: Rule> Replica<R> {
    pub(super) fn of(layer: LayerRef<'_, R>, shapes: &Shapes) -> Result<Self> {
        match layer {
            LayerRef::Dense(rule) => Ok(Self::Dense(rule.valid())),
            LayerRef::Conv(conv) => Ok(Self::Conv(conv.valid().into(), shapes.input[1..].into())),
            LayerRef::Stack(_) => Err(error!(
                InvalidData,
                "a stack learns on one device only; use several for a dense layer or a single `Conv`"
            )),
        }
    }

    pub(super) fn moved(self, device: &Device) -> Self {
        match self {
            Self::Dense(rule) => Self::Dense(rule.to_device(device)),
            Self::Conv(conv, size) => Self::Conv(conv.to_device(device).into(), size),
        }
    }

    pub(super) fn rule(&mut self) -> &mut R {
        match self {
            Self::Dense(rule) => rule,
            Self::Conv(conv, _) => &mut conv.rule,
        }
    }

    /// What the rule learns from in `step`: these rows of the shard, or their patches.
    pub(super) fn batch(&self, shard: &Shard, rows: &[u32], step: u64) -> Result<Tensor<2>> {
        let samples = shard.select(rows)?;
        let Self::Conv(conv, size) = self else { return Ok(samples) };
        let maps = Maps::new(samples, size);
        Ok(conv.patches_at(&maps, &conv.learning_taps(&maps, step)))
    }
}

pub(super) fn rule_of<R>(layer: LayerMut<'_, R>) -> &mut R {
    match layer {
        LayerMut::Dense(rule) => rule,
        LayerMut::Conv(conv) => &mut conv.rule,
        LayerMut::Stack(_) => unreachable!("a stack has no replica"),
    }
}

struct Flattener(Vec<Tensor<1>>);

impl ModuleVisitor for Flattener {
    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        self.0.push(flat(param.val()));
    }
}

/// Every float parameter of `rule` and then `moments`, flat, wide and on `home`.
pub(super) fn state_of(
    rule: &impl Module,
    moments: Vec<Tensor<2>>,
    home: &Device,
) -> Result<Vec<Tensor<1>>> {
    let mut parameters = Flattener(Vec::new());
    rule.visit(&mut parameters);
    parameters
        .0
        .into_iter()
        .chain(moments.into_iter().map(flat))
        .map(|tensor| carry(widened(tensor), home))
        .collect()
}

struct Filler(std::vec::IntoIter<Tensor<1>>);

impl ModuleMapper for Filler {
    fn map_float<const D: usize>(&mut self, mut param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        replace(&mut param, |old| {
            (self.0.next().expect("a replica has every parameter").reshape(old.dims()), ())
        });
        param
    }
}

/// The inverse of [`state_of`]. Returns the moments.
pub(super) fn adopt_state(rule: &mut impl Rule, state: Vec<Tensor<1>>) -> Vec<Tensor<2>> {
    let mut filler = Filler(state.into_iter());
    *rule = rule.clone().map(&mut filler);
    filler.0.map(|moment| moment.reshape(rule.weight().dims())).collect()
}
