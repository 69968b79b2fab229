//! The three forms in which a rule learns: dense, as a convolution, and in a stack.

use burn::module::ModuleDisplay;
use burn::prelude::*;

use super::{Builtin, Conv, ConvConfig, Maps, Rule, Stack};
use crate::backend::MemoryLimits;
use crate::backend::host::{all_finite, check_shape, spaced_rows};
use crate::backend::transfer::{measure_on_host, moved};
use crate::error::{or_panic, require};
use crate::{Error, Result};

/// The most values that a convolution's patches or outputs may have at once: 4 GiB.
const MAX_VALUES: usize = 1 << 30;
/// Images that normalization, whitening and health are measured on, and values that they may fill.
const PROBED: usize = 256;
const PROBED_VALUES: usize = 1 << 25;

/// A module that learns by rules. Users cannot name this trait, so it is no promise.
pub trait Plastic: Module + ModuleDisplay {
    type Rule: Rule;

    #[doc(hidden)]
    fn form(&self) -> Form<'_, Self::Rule>;

    #[doc(hidden)]
    fn form_mut(&mut self) -> FormMut<'_, Self::Rule>;
}

#[derive(Debug)]
pub enum Form<'a, R> {
    Dense(&'a R),
    Conv(&'a Conv<R>),
    Stack(&'a Stack<R>),
}

#[derive(Debug)]
pub enum FormMut<'a, R> {
    Dense(&'a mut R),
    Conv(&'a mut Conv<R>),
    Stack(&'a mut Stack<R>),
}

macro_rules! plastic {
    ($($module:ty => $form:ident),*) => {
        $(impl<R: Rule> Plastic for $module {
            type Rule = R;

            fn form(&self) -> Form<'_, R> {
                Form::$form(self)
            }

            fn form_mut(&mut self) -> FormMut<'_, R> {
                FormMut::$form(self)
            }
        })*
    };
}

plastic!(R => Dense, Conv<R> => Conv, Stack<R> => Stack);

/// What becomes of one sample.
#[derive(Debug, Clone)]
pub(crate) struct Shapes {
    pub(crate) input: Vec<usize>,
    pub(crate) output: Vec<usize>,
    /// The most values that its patches or outputs have in any convolution; 0 if there is none.
    pub(crate) peak: usize,
    /// The most values that it has in one tensor of a forward pass, which can cut patches in parts.
    pub(crate) forward_peak: usize,
    /// The same in a learning step, which has all its patches at once.
    pub(crate) learning_peak: usize,
}

fn len(shape: &[usize]) -> usize {
    shape.iter().fold(1, |len, &axis| len.saturating_mul(axis))
}

impl Shapes {
    pub(super) fn unchanged(sample: &[usize]) -> Self {
        let (input, output, values) = (sample.to_vec(), sample.to_vec(), len(sample));
        Self { input, output, peak: 0, forward_peak: values, learning_peak: values }
    }

    fn dense([units, inputs]: [usize; 2]) -> Self {
        let (input, output, values) = (vec![inputs], vec![units], units.max(inputs));
        Self { input, output, peak: 0, forward_peak: values, learning_peak: values }
    }

    /// The shapes after one more convolution, whose weights are `[units, inputs]`.
    pub(super) fn convolved(self, conv: &ConvConfig, weights: [usize; 2]) -> Result<Self> {
        conv.validate_for(weights[1])?;
        let output = conv.output_shape(weights, &self.output)?;
        let (positions, widest) = (len(&output[1..]), weights[0].max(weights[1]));
        let drawn = positions.min(conv.patches_per_image.unwrap_or(positions));
        let before = self.forward_peak.max(conv.padded_len(&self.output));
        let shapes = Self {
            peak: self.peak.max(positions.saturating_mul(widest)).max(len(&self.output)),
            forward_peak: before.max(len(&output)),
            learning_peak: self.learning_peak.max(before).max(drawn.saturating_mul(widest)),
            output,
            ..self
        };
        shapes.check_batch(1).map(|()| shapes)
    }

    pub(crate) fn inputs(&self) -> usize {
        len(&self.input)
    }

    pub(crate) fn outputs(&self) -> usize {
        len(&self.output)
    }

    /// Checks that the patches of `samples` at once are within the limit.
    pub(crate) fn check_batch(&self, samples: usize) -> Result<()> {
        match MAX_VALUES / self.peak.max(1) {
            most if most >= samples || self.peak == 0 => Ok(()),
            most => Err(Error::InvalidData(format!(
                "the patches or outputs of a batch of {samples} are above the limit of {MAX_VALUES} values; {}",
                match most {
                    0 => "use smaller images, a larger stride or fewer units".into(),
                    _ => format!("use a batch of at most {most}"),
                }
            ))),
        }
    }

    /// Evenly spaced images of `rows`, few enough to go through in one batch, beside `weight`.
    pub(crate) fn probe(&self, rows: &Tensor<2>, weight: &Tensor<2>) -> Result<Maps> {
        let count = (PROBED_VALUES / self.peak.max(1)).clamp(1, PROBED);
        let images = moved(spaced_rows(rows, count), &weight.device(), weight.dtype())?;
        Ok(Maps::new(images, &self.input[1..]))
    }

    /// Rows of outputs in the rank that the samples came in.
    pub(crate) fn unflatten<const D: usize>(&self, rows: Tensor<2>) -> Tensor<D> {
        let flat = rows.dims();
        let axis =
            |axis: usize| if D == 2 || axis == 0 { flat[axis] } else { self.output[axis - 1] };
        rows.reshape(std::array::from_fn::<_, D, _>(axis))
    }
}

impl<'a, R: Rule> Form<'a, R> {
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
        self.rules().iter().try_for_each(|rule| match rule.builtin() {
            Some(Builtin::Hopfield(layer)) => layer.config().validate(),
            Some(Builtin::Bcm(layer)) => {
                let ([found], units) = (layer.moving_threshold.dims(), layer.units());
                let each = format_args!("{units}, one for each unit");
                require(found == units, "the number of moving thresholds", found, each)?;
                layer.config().validate()
            }
            _ => Ok(()),
        })
    }

    /// The shapes for samples that come as rows. A convolution alone has none.
    pub(crate) fn row_shapes(&self) -> Result<Shapes> {
        match self {
            Self::Dense(rule) => Ok(Shapes::dense(rule.weight().dims())),
            Self::Conv(_) => Err(Error::InvalidData(
                "a Conv does not know the size of its images; pass them as [batch, channels, ...], or put it in a Stack".into(),
            )),
            Self::Stack(stack) => stack.shapes(stack.shape()),
        }
    }

    /// `samples` with one row each, if their shape suits the module.
    pub(crate) fn rows<const D: usize>(&self, samples: &Tensor<D>) -> Result<(Tensor<2>, Shapes)> {
        let dims = samples.dims();
        let (count, sample) = (dims[0], &dims[1..]);
        let shapes = match self {
            _ if D == 2 => self.row_shapes()?,
            Self::Dense(_) => {
                return Err(Error::InvalidData(format!(
                    "the samples are {dims:?}, but a dense layer takes one row a sample; flatten them"
                )));
            }
            Self::Conv(conv) => {
                Shapes::unchanged(sample).convolved(&conv.config, conv.rule.weight().dims())?
            }
            Self::Stack(stack) => stack.shapes(sample)?,
        };
        check_shape([count, len(sample)], shapes.inputs())?;
        Ok((samples.clone().reshape([count, len(sample)]), shapes))
    }

    /// The forward pass in tensor operations.
    #[track_caller]
    pub(crate) fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        let (rows, shapes) = or_panic(self.rows(&input));
        let limits = or_panic(MemoryLimits::of(&rows.device()));
        or_panic(limits.check_batch(rows.dims()[0], shapes.forward_peak, rows.dtype()));
        shapes.unflatten(self.forward_rows(rows, &shapes))
    }

    pub(crate) fn forward_rows(&self, rows: Tensor<2>, shapes: &Shapes) -> Tensor<2> {
        let maps = |rows| Maps::new(rows, &shapes.input[1..]);
        match self {
            Self::Dense(rule) => rule.forward(rows),
            Self::Conv(conv) => conv.forward_maps(maps(rows)).into_rows(),
            Self::Stack(stack) => {
                let blocks = stack.blocks.iter();
                blocks
                    .fold(maps(rows), |maps, block| block.respond(block.normalized(maps)))
                    .into_rows()
            }
        }
    }
}

impl<R: Rule> FormMut<'_, R> {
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
                measure_on_host(stack, &Form::Stack(stack).weight().device(), |stack| {
                    let mut maps = shapes.probe(rows, Form::Stack(stack).weight())?;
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
