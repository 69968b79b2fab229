//! A reference to any layer that learns by rules: a dense rule, a convolution or a stack.

use burn::module::ModuleDisplay;
use burn::prelude::*;

use super::from_data::Start;
use super::{Conv, Maps, Rule, Shapes, Stack};
use crate::Result;
use crate::backend::host::{Values, all_finite};
use crate::backend::param::assign;
use crate::backend::transfer::measure_on_host;
use crate::error::or_panic;

/// A module that learns by rules. Users cannot name this trait, so it is no promise.
pub trait LocalLayer: Module + ModuleDisplay {
    type Rule: Rule;

    #[doc(hidden)]
    fn form(&self) -> LayerRef<'_, Self::Rule>;

    #[doc(hidden)]
    fn form_mut(&mut self) -> LayerMut<'_, Self::Rule>;
}

#[derive(Debug)]
pub enum LayerRef<'a, R> {
    Dense(&'a R),
    Conv(&'a Conv<R>),
    Stack(&'a Stack<R>),
}

#[derive(Debug)]
pub enum LayerMut<'a, R> {
    Dense(&'a mut R),
    Conv(&'a mut Conv<R>),
    Stack(&'a mut Stack<R>),
}

macro_rules! local_layers {
    ($($module:ty => $form:ident),*) => {
        $(impl<R: Rule> LocalLayer for $module {
            type Rule = R;

            fn form(&self) -> LayerRef<'_, R> {
                LayerRef::$form(self)
            }

            fn form_mut(&mut self) -> LayerMut<'_, R> {
                LayerMut::$form(self)
            }
        })*
    };
}

local_layers!(R => Dense, Conv<R> => Conv, Stack<R> => Stack);

impl<'a, R: Rule> LayerRef<'a, R> {
    /// Its rules, from the input on.
    pub(crate) fn rules(&self) -> Vec<&'a R> {
        match self {
            Self::Dense(rule) => vec![rule],
            Self::Conv(conv) => vec![&conv.rule],
            Self::Stack(stack) => stack.blocks.iter().map(|block| &block.conv.rule).collect(),
        }
    }

    /// The first rule's weights, which say where the module lives.
    pub(crate) fn weight(&self) -> &'a Tensor<2> {
        self.rules().first().expect("a stack has a block").weight()
    }

    /// On a GPU this waits for the device, which may have failed.
    pub(crate) fn has_finite_weights(&self) -> Result<bool> {
        self.rules()
            .iter()
            .try_fold(true, |so_far, rule| Ok(so_far && all_finite(&rule.weight().val())?))
    }

    /// Checks that the rules' settings still suit their weights, which a user can replace or load.
    pub(crate) fn check_settings(&self) -> Result<()> {
        let mut tuned = self.rules().into_iter().filter_map(Rule::kernels);
        tuned.try_for_each(|rule| rule.0.check_settings())
    }

    /// Whether it learns without its samples' common direction.
    pub(crate) fn leaves_out_common_direction(&self) -> bool {
        matches!(self, Self::Dense(rule) if start_of(*rule).is_some_and(|start| start.leaves_out_common_direction(rule.inputs())))
    }

    /// Whether all its units compete, and still have the weights of an initializer that saw no samples.
    pub(crate) fn competes_from_a_blind_start(&self) -> Result<bool> {
        self.rules().into_iter().try_fold(true, |so_far, rule| {
            let competes = rule.kernels().is_some_and(|tuned| tuned.0.competes_in_norm().is_some());
            start_of(rule)
                .filter(|_| so_far && competes)
                .map_or(Ok(false), |start| start.is_blind(&rule.weight().val()))
        })
    }

    /// What each rule has yet to take from samples. The block `stale` is to be measured in any case.
    pub(crate) fn due(&self, stale: Option<usize>) -> Result<Vec<Due>> {
        let due = |(at, rule): (usize, &R)| {
            let (whitening, block) = match self {
                Self::Dense(_) => (false, false),
                Self::Conv(conv) => (!conv.is_calibrated(), false),
                Self::Stack(Stack { blocks, .. }) => {
                    let is_stale = stale == Some(at);
                    let whitens = blocks[at].conv.whitening.is_some();
                    let whitening = whitens && is_stale || !blocks[at].conv.is_calibrated();
                    (whitening, is_stale || !blocks[at].is_calibrated())
                }
            };
            let start =
                start_of(rule).map_or(Ok(false), |start| start.is_due(&rule.weight().val()))?;
            Ok(Due { whitening, block, start })
        };
        self.rules().into_iter().enumerate().map(due).collect()
    }

    /// The shapes for samples that come as rows. A convolution alone has none.
    pub(crate) fn row_shapes(&self) -> Result<Shapes> {
        match self {
            Self::Dense(rule) => Ok(Shapes::dense([rule.units(), rule.inputs()])),
            Self::Conv(conv) => conv.shapes(None),
            Self::Stack(stack) => stack.shapes(None),
        }
    }

    /// `samples` with one row each, if their shape suits the module.
    pub(crate) fn rows<const D: usize>(&self, samples: &Tensor<D>) -> Result<(Tensor<2>, Shapes)> {
        match self {
            Self::Dense(_) => self.row_shapes()?.along_last(samples),
            Self::Conv(conv) => Shapes::flatten(samples, |sample| conv.shapes(sample)),
            Self::Stack(stack) => Shapes::flatten(samples, |sample| stack.shapes(sample)),
        }
    }

    /// The forward pass in tensor operations.
    #[track_caller]
    pub(crate) fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        let (rows, shapes) = or_panic(self.rows(&input));
        shapes.forward(rows, |rows| self.forward_rows(rows, &shapes))
    }

    pub(crate) fn forward_rows(&self, rows: Tensor<2>, shapes: &Shapes) -> Tensor<2> {
        match self {
            Self::Dense(rule) => rule.forward(rows),
            Self::Conv(conv) => conv.forward_maps(shapes.maps(rows)).into_rows(),
            Self::Stack(stack) => stack.forward_maps(shapes.maps(rows)).into_rows(),
        }
    }
}

/// What a rule has yet to take from samples.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Due {
    whitening: bool,
    /// Its block's normalization, with any whitening.
    block: bool,
    start: bool,
}

impl Due {
    /// Whether more samples would give a better result. A normalization follows the batches by itself.
    pub(crate) fn needs_many_samples(&self) -> bool {
        self.whitening || self.start
    }
}

fn start_of(rule: &impl Rule) -> Option<Start> {
    rule.kernels()?.0.start()
}

fn start_units(
    rule: &mut impl Rule,
    samples: &Tensor<2>,
    weights: impl Fn(Start, &Tensor<2>, usize, &Device) -> Result<Tensor<2>>,
) -> Result<()> {
    // The units wait for samples that are not blank.
    if Values::try_of(samples)?.iter().all(|&value| value == 0.0) {
        return Ok(());
    }
    let (start, device) = (start_of(rule), rule.weight().device().without_autodiff());
    let weights = weights(start.expect("it was due"), samples, rule.units(), &device)?;
    assign(rule.weight_mut(), weights);
    Ok(())
}

fn start_filters(conv: &mut Conv<impl Rule>, maps: &Maps) -> Result<()> {
    let patches = conv.patches_at(maps, &conv.probe_taps(maps));
    start_units(&mut conv.rule, &patches, Start::weights)
}

impl<R: Rule> LayerMut<'_, R> {
    /// Takes from `rows` what is `due`.
    pub(crate) fn calibrate(self, rows: &Tensor<2>, shapes: &Shapes, due: &[Due]) -> Result<()> {
        let Some(last) = due.iter().rposition(|due| due.block || due.needs_many_samples()) else {
            return Ok(());
        };
        match self {
            Self::Dense(rule) => start_units(rule, rows, Start::dense_weights),
            Self::Conv(conv) => measure_on_host(conv, &conv.rule.weight().device(), |conv| {
                let maps = shapes.probe(rows, conv.rule.weight())?;
                if due[0].whitening {
                    conv.calibrate(&maps);
                }
                if due[0].start { start_filters(conv, &maps) } else { Ok(()) }
            }),
            Self::Stack(stack) => {
                measure_on_host(stack, &LayerRef::Stack(stack).weight().device(), |stack| {
                    let mut maps = shapes.probe(rows, LayerRef::Stack(stack).weight())?;
                    for (at, block) in stack.blocks[..=last].iter_mut().enumerate() {
                        if due[at].block {
                            block.calibrate(&maps);
                        }
                        maps = block.normalized(maps);
                        if due[at].start {
                            start_filters(&mut block.conv, &maps)?;
                        }
                        if at < last {
                            maps = block.respond(maps).map(Tensor::without_autodiff);
                        }
                    }
                    Ok(())
                })
            }
        }
    }
}
