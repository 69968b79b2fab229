//! The settings of a convolution.

use burn::config::Config;

use super::windows::Axis;
use super::{Padding, PaddingMode};
use crate::Error;
use crate::error::{require, require_at_least, require_positive, require_some};

/// The most that a kernel size, stride, dilation or padding may be.
const MAX_EXTENT: usize = 1 << 16;
/// The most values in a patch that is whitened, since the matrix has their square.
const MAX_WHITENED: usize = 4096;

/// Configuration of a [`Conv`](super::Conv). A patch is centred, then normalized, then whitened.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConvConfig {
    /// `[length]`, `[height, width]` or, outside a stack, `[depth, height, width]`.
    pub kernel_size: Vec<usize>,
    /// One number, or one for each axis. Default: 1
    #[config(default = "vec![1]")]
    pub stride: Vec<usize>,
    /// One number, or one for each axis. Default: 1
    #[config(default = "vec![1]")]
    pub dilation: Vec<usize>,
    /// Default: none
    #[config(default = "Padding::Valid")]
    pub padding: Padding,
    /// Default: zeros
    #[config(default = "PaddingMode::Zeros")]
    pub padding_mode: PaddingMode,
    /// A step learns from at most this many patches of each image, drawn at random. Default: all
    pub patches_per_image: Option<usize>,
    /// Whether each patch has its own mean subtracted. Default: false
    #[config(default = false)]
    pub centre: bool,
    /// Whether each patch is divided by `sqrt(its mean square + normalize_epsilon)`. Default: false
    #[config(default = false)]
    pub normalize: bool,
    /// Keeps nearly flat patches faint. Default: 0.01
    #[config(default = 0.01)]
    pub normalize_epsilon: f64,
    /// Whether patches are whitened by ZCA, as measured on the training data. Default: false
    #[config(default = false)]
    pub whiten: bool,
    /// This share of the mean eigenvalue is added to each, so that noise is not blown up.
    /// From 0.001. Default: 0.1
    #[config(default = 0.1)]
    pub whiten_epsilon: f64,
    /// The seed of the choice of patches. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl ConvConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        let axes = self.kernel_size.len();
        let kernel = format_args!("{:?}", self.kernel_size);
        require((1..=3).contains(&axes), "kernel_size", kernel, "one, two or three sizes")?;
        let padding =
            if let Padding::Explicit(padding) = &self.padding { padding } else { &vec![0] };
        for (name, numbers, lowest) in [
            ("kernel_size", &self.kernel_size, 1),
            ("stride", &self.stride, 1),
            ("dilation", &self.dilation, 1),
            ("padding", padding, 0),
        ] {
            let fits = [1, axes].contains(&numbers.len())
                && numbers.iter().all(|number| (lowest..=MAX_EXTENT).contains(number));
            let requirement =
                format_args!("one number from {lowest} to {MAX_EXTENT}, or one for each axis");
            require(fits, name, format_args!("{numbers:?}"), requirement)?;
        }
        require_some("patches_per_image", self.patches_per_image.unwrap_or(1))?;
        require_positive("normalize_epsilon", self.normalize_epsilon)?;
        require_at_least("whiten_epsilon", self.whiten_epsilon, 1e-3)
    }

    /// The number of values in a patch of an image with `channels`: the inputs of the rule.
    pub fn inputs(&self, channels: usize) -> usize {
        self.kernel_size.iter().fold(channels, |inputs, &len| inputs.saturating_mul(len))
    }

    pub(crate) fn validate_for(&self, inputs: usize) -> Result<(), Error> {
        self.validate()?;
        let taps = self.inputs(1);
        let whole = format_args!("the channels times the {taps} pixels of the kernel");
        require(inputs.is_multiple_of(taps), "the rule's number of inputs", inputs, whole)?;
        let small = format_args!("off for patches of more than {MAX_WHITENED} values");
        require(!self.whiten || inputs <= MAX_WHITENED, "whiten", "on", small)
    }

    /// The kernel's axes, in order.
    pub(crate) fn axes(&self) -> Vec<Axis> {
        let axis = |(index, &kernel): (usize, &usize)| {
            let of = |numbers: &[usize]| numbers[index.min(numbers.len() - 1)];
            let reach = of(&self.dilation) * (kernel - 1);
            let padding = match &self.padding {
                Padding::Valid => (0, 0),
                Padding::Same => (reach / 2, reach.div_ceil(2)),
                Padding::Explicit(padding) => (of(padding), of(padding)),
            };
            let (stride, dilation) = (of(&self.stride), of(&self.dilation));
            Axis { kernel, stride, dilation, padding, mode: self.padding_mode }
        };
        self.kernel_size.iter().enumerate().map(axis).collect()
    }

    /// The values of a sample, `[channels, ...]`, with its padding.
    pub(crate) fn padded_len(&self, sample: &[usize]) -> usize {
        let padded =
            |(axis, &len): (Axis, &usize)| len.saturating_add(axis.padding.0 + axis.padding.1);
        self.axes().into_iter().zip(&sample[1..]).map(padded).fold(sample[0], usize::saturating_mul)
    }

    /// The shape that `[units, inputs]` weights make of a sample, `[channels, ...]`.
    pub(crate) fn output_shape(
        &self,
        [units, inputs]: [usize; 2],
        sample: &[usize],
    ) -> Result<Vec<usize>, Error> {
        let (axes, channels) = (self.axes(), inputs / self.inputs(1));
        let refuse = |problem: String| Err(Error::data(problem));
        let Some((&found, size)) =
            sample.split_first().filter(|(_, size)| size.len() == axes.len())
        else {
            let names = ["length", "height, width", "depth, height, width"][axes.len() - 1];
            return refuse(format!(
                "each sample has the shape {sample:?}, but the kernel {:?} needs [channels, {names}]; reshape the data",
                self.kernel_size
            ));
        };
        if found != channels {
            return refuse(format!(
                "the samples have {found} channels, but the convolution takes {channels}; \
                 put the channels first, or give the rule {} inputs",
                self.inputs(found)
            ));
        }
        let mut shape = vec![units];
        for (axis, &len) in axes.iter().zip(size) {
            if axis.mode == PaddingMode::Reflect && axis.padding.1 >= len {
                return refuse(format!(
                    "an image of {size:?} is too small to reflect {} pixels; use a smaller kernel, or pad with zeros",
                    axis.padding.1
                ));
            }
            let Some(positions) = axis.positions(len) else {
                return refuse(format!(
                    "the kernel {:?} spans {} pixels, which is larger than the image of {size:?}; use a smaller kernel, or padding",
                    self.kernel_size,
                    axis.span()
                ));
            };
            shape.push(positions);
        }
        Ok(shape)
    }
}
