//! How every rule starts, and what it checks first.

use burn::module::Param;
use burn::tensor::Tensor;

use crate::Result;
use crate::backend::MemoryLimits;
use crate::backend::host::{all_finite, check_finite, check_shape};
use crate::backend::limits::check_samples_fit;
use crate::backend::param::frozen;
use crate::backend::precision::widened;
use crate::error::{assert_width, or_panic, require};

/// The `precision` of a rule that sets none.
pub(super) const PRECISION: f64 = 1e-30;

/// The kernels hold it as an `f32`, and divide by it.
pub(super) fn check_precision(precision: Option<f64>) -> Result<()> {
    let precision = precision.unwrap_or(PRECISION);
    let is_usable = (1e-37..=1e37).contains(&precision);
    require(is_usable, "precision", format_args!("{precision:e}"), "from 1e-37 to 1e37")
}

pub(super) fn check_samples(samples: &Tensor<2>, inputs: usize) -> Result<()> {
    check_shape(samples.dims(), inputs)?;
    check_samples_fit(samples)?;
    check_finite(samples)
}

/// Makes `weights` a frozen parameter, if they are finite and of the expected shape.
pub(super) fn adopt(weights: Tensor<2>, expected: [usize; 2]) -> Result<Param<Tensor<2>>> {
    let found = weights.dims();
    if found != expected {
        return Err(error!(
            InvalidData,
            "the weights are {found:?}, but they must be [units, inputs] = {expected:?}"
        ));
    }
    MemoryLimits::of(&weights.device())?.check_weights(&found, weights.dtype())?;
    if !all_finite(&weights)? {
        return Err(error!(
            InvalidData,
            "the weights hold NaN or an infinity; start from finite ones"
        ));
    }
    Ok(frozen(weights))
}

/// Gives a config `init`, `try_init`, `init_for` and `init_on`.
/// It has `inputs`, `units`, `initializer` and `seed`, and
/// the methods `validate` and `init_with_weights`. `$norm` is the norm that rows converge to, and
/// `$scale` multiplies the initializer's weights. A layer that can wait for its samples has the field `start`, and names its `$source`.
macro_rules! starts {
    (@blind $layer:ident, $made:ident, $source:expr) => {
        $layer { start: Some(Start::blind(&$made.weight.val())?), ..$made }
    };
    ($layer:ident, |$config:ident| $norm:expr, $scale:expr $(, $source:expr)?) => {
        init!((device: &Device) -> $layer);

        /// Makes the layer.
        ///
        /// # Errors
        /// If [`validate`](Self::validate) fails, the initializer needs samples, or the weights
        /// are larger than a buffer of the device.
        pub fn try_init(&self, device: &Device) -> Result<$layer, Error> {
            let ($config, shape) = (self, [self.units, self.inputs]);
            self.validate()?;
            $(if self.initializer == Initializer::FromData {
                let (weights, start) = Start::new(self.seed, $source).waiting(shape, device)?;
                return Ok($layer { start: Some(start), ..self.init_with_weights(weights)? });
            })?
            let layer = self.init_with_weights($config.initializer.weights(shape, self.seed, device)? * $scale)?;
            $(let layer = $crate::hebbian::start::starts!(@blind $layer, layer, $source);)?
            Ok(layer)
        }

        /// Makes the layer on the device of `samples`, which [`Initializer::Samples`] starts from.
        pub fn init_for(&self, samples: &Tensor<2>) -> Result<$layer, Error> {
            self.init_on(samples, &samples.device())
        }

        /// The same on `device`, for samples that lie on another, such as the CPU.
        pub fn init_on(&self, samples: &Tensor<2>, device: &Device) -> Result<$layer, Error> {
            let $config = self;
            self.validate()?;
            $crate::hebbian::start::check_samples(samples, self.inputs)?;
            $(if self.initializer == Initializer::FromData {
                let start = Start::new(self.seed, $source);
                let weights = start.dense_weights(samples, self.units, device)?;
                return Ok($layer { start: Some(start), ..self.init_with_weights(weights)? });
            })?
            let weights =
                $config.initializer.weights_for(samples, self.units, $norm, self.seed, device)?;
            let layer = self.init_with_weights(weights * $scale)?;
            $(let layer = match self.initializer {
                Initializer::Samples => layer,
                _ => $crate::hebbian::start::starts!(@blind $layer, layer, $source),
            };)?
            Ok(layer)
        }
    };
}
pub(super) use starts;

/// `input W^T`.
///
/// # Panics
/// If the input has another width, or it or the result is larger than a buffer of the device.
#[track_caller]
pub(super) fn drive(input: Tensor<2>, weight: Tensor<2>) -> Tensor<2> {
    let ([samples, found], [units, inputs]) = (input.dims(), weight.dims());
    assert_width(found, inputs);
    let limits = or_panic(MemoryLimits::of(&input.device()));
    or_panic(limits.check_batch(samples, units.max(inputs), input.dtype()));
    input.matmul(weight.t())
}

/// Runs `forward` on the vectors along the last axis of `input`, as Burn's `Linear` does.
#[track_caller]
pub(super) fn along_last<const D: usize>(
    input: Tensor<D>,
    forward: impl FnOnce(Tensor<2>) -> Tensor<2>,
) -> Tensor<D> {
    let mut shape = input.dims();
    let output = forward(input.reshape([shape[..D - 1].iter().product(), shape[D - 1]]));
    shape[D - 1] = output.dims()[1];
    output.reshape(shape)
}

/// Gives rules an inherent `forward` of any rank.
macro_rules! forward_of_any_rank {
    ($layer:ident) => {
        impl $layer {
            /// The layer's output.
            ///
            /// # Shapes
            /// `[..., inputs]` to `[..., units]`.
            ///
            /// # Panics
            /// If the input has another width.
            pub fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
                $crate::hebbian::start::along_last(input, |rows| Rule::forward(self, rows))
            }
        }
    };
}

pub(super) use forward_of_any_rank;

/// The `N` sums that a rule made itself.
///
/// # Panics
/// If there are more or fewer.
#[track_caller]
pub(super) fn parts<const N: usize>(sums: Vec<Tensor<2>>) -> [Tensor<2>; N] {
    sums.try_into()
        .unwrap_or_else(|sums: Vec<_>| panic!("this rule has {N} sums, not {}", sums.len()))
}

/// The weights and the batch that a rule learns with: wide, and outside autodiff.
pub(super) fn operands(weight: &Param<Tensor<2>>, batch: Tensor<2>) -> [Tensor<2>; 2] {
    [wide_value(weight), widened(batch.without_autodiff())]
}

/// The first of those.
pub(super) fn wide_value(weight: &Param<Tensor<2>>) -> Tensor<2> {
    widened(weight.val().without_autodiff())
}
