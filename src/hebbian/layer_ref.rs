//! A reference to any layer that learns by rules: a dense rule, a convolution or a stack.

use burn::module::ModuleDisplay;
use burn::prelude::*;

use super::{Conv, Rule, Shapes, Stack};
use crate::backend::host::all_finite;
use crate::backend::transfer::measure_on_host;
use crate::error::or_panic;
use crate::{Error, Result};

/// A module that learns by rules. Users cannot name this trait, so it is no promise.
pub trait Plastic: Module + ModuleDisplay {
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

macro_rules! plastic {
    ($($module:ty => $form:ident),*) => {
        $(impl<R: Rule> Plastic for $module {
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

plastic!(R => Dense, Conv<R> => Conv, Stack<R> => Stack);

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
        let mut tuned = self.rules().into_iter().filter_map(Rule::builtin);
        tuned.try_for_each(|rule| rule.0.check_settings())
    }

    /// The shapes for samples that come as rows. A convolution alone has none.
    pub(crate) fn row_shapes(&self) -> Result<Shapes> {
        match self {
            Self::Dense(rule) => Ok(Shapes::dense(rule.weight().dims())),
            Self::Conv(conv) => conv.shapes(None),
            Self::Stack(stack) => stack.shapes(None),
        }
    }

    /// `samples` with one row each, if their shape suits the module.
    pub(crate) fn rows<const D: usize>(&self, samples: &Tensor<D>) -> Result<(Tensor<2>, Shapes)> {
        Shapes::flatten(samples, |sample| match self {
            Self::Dense(_) if sample.is_some() => Err(Error::InvalidData(format!(
                "the samples are {:?}, but a dense layer takes one row a sample; flatten them",
                samples.dims()
            ))),
            Self::Dense(_) => self.row_shapes(),
            Self::Conv(conv) => conv.shapes(sample),
            Self::Stack(stack) => stack.shapes(sample),
        })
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

impl<R: Rule> LayerMut<'_, R> {
    /// Measures on `rows` the normalization and whitening that never were, and those of `stale`.
    pub(crate) fn calibrate(
        self,
        rows: &Tensor<2>,
        shapes: &Shapes,
        stale: Option<usize>,
    ) -> Result<()> {
        match self {
            Self::Conv(conv) if !conv.is_calibrated() => {
                measure_on_host(conv, &conv.rule.weight().device(), |conv| {
                    shapes.probe(rows, conv.rule.weight()).map(|maps| conv.calibrate(&maps))
                })
            }
            Self::Stack(stack) => {
                let blocks = stack.blocks.iter().enumerate();
                let due: Vec<bool> =
                    blocks.map(|(at, block)| stale == Some(at) || !block.is_calibrated()).collect();
                let Some(last) = due.iter().rposition(|&due| due) else { return Ok(()) };
                measure_on_host(stack, &LayerRef::Stack(stack).weight().device(), |stack| {
                    let mut maps = shapes.probe(rows, LayerRef::Stack(stack).weight())?;
                    for (at, block) in stack.blocks[..=last].iter_mut().enumerate() {
                        if due[at] {
                            block.calibrate(&maps);
                        }
                        if at < last {
                            maps =
                                block.respond(block.normalized(maps)).map(Tensor::without_autodiff);
                        }
                    }
                    Ok(())
                })
            }
            Self::Dense(_) | Self::Conv(_) => Ok(()),
        }
    }
}
