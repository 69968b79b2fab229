//! `fit` and `transform`, for every kind of layer. `fit.rs` implements them.

use std::fmt::Display;
use std::ops::ControlFlow;

use burn::tensor::Tensor;

use super::{DataParallel, FitConfig, FitProgress, FitReport};
use crate::Result;
use crate::data::SparseCodes;
use crate::hebbian::LocalLayer;

/// What every [`Rule`](crate::hebbian::Rule), [`Conv`](crate::hebbian::Conv) and
/// [`Stack`](crate::hebbian::Stack) can do with a whole data set. That is `[samples, inputs]` for a
/// rule, `[samples, channels, ...]` for a convolution, and either for a stack.
///
/// The samples may lie on any device. For a GPU, leave a large data set on the CPU: it then goes
/// to the layer in pieces, as [`DeviceRows`](crate::data::DeviceRows) describes.
pub trait Learn: LocalLayer {
    /// Takes from `samples` what the layer never has: its whitening, its normalization and its start.
    /// `fit` does so by itself, and a loop of your own does so over its first steps.
    fn calibrate<const D: usize>(&mut self, samples: &Tensor<D>) -> Result<()>;

    /// Learns from `samples`, going on from the weights that the layer has.
    ///
    /// Bad data is refused before the first step. If the weights diverge, the error says so, and
    /// the layer keeps the last ones known to be finite: those from the start of that epoch.
    fn fit<const D: usize>(&mut self, samples: &Tensor<D>, config: &FitConfig)
    -> Result<FitReport>;

    /// [`fit`](Self::fit), with a callback after every step that can also end it.
    fn fit_with<const D: usize>(
        &mut self,
        samples: &Tensor<D>,
        config: &FitConfig,
        callback: impl FnMut(FitProgress<'_, Self>) -> ControlFlow<()>,
    ) -> Result<FitReport>;

    /// [`fit`](Self::fit) with each batch split over several devices, for a rule or a convolution.
    ///
    /// For a callback, or to go on after a device fails, use [`LayerTraining::with_devices`](super::LayerTraining::with_devices).
    fn fit_on<const D: usize>(
        &mut self,
        devices: &DataParallel,
        samples: &Tensor<D>,
        config: &FitConfig,
    ) -> Result<FitReport>;

    /// [`fit`](Self::fit) on data larger than memory. `epoch_of` is given each epoch's number, from
    /// 0, and returns its batches; so the stream sets their size and order.
    ///
    /// A linear rate falls with every step once the stream's length is known: from its
    /// `size_hint`, or else after the first epoch. A rate that is not set suits the first batch. Divergence is checked every 256 steps.
    fn fit_stream<const D: usize, E: Display, I: IntoIterator<Item = Result<Tensor<D>, E>>>(
        &mut self,
        config: &FitConfig,
        epoch_of: impl FnMut(usize) -> I,
    ) -> Result<FitReport>;

    /// The layer's output for each sample. Unlike `forward`, it checks its input, takes the
    /// tuned path, and passes no gradient.
    ///
    /// The result is on the layer's device, or on the CPU if it is larger than a buffer there.
    fn transform<const D: usize>(&self, samples: &Tensor<D>) -> Result<Tensor<D>>;

    /// Each sample's `active` strongest outputs. It takes the path of [`transform`](Self::transform),
    /// but holds the dense outputs of only a few samples at a time.
    fn codes<const D: usize>(&self, samples: &Tensor<D>, active: usize) -> Result<SparseCodes>;

    /// [`fit`](Self::fit), and then [`transform`](Self::transform) on the same samples.
    fn fit_transform<const D: usize>(
        &mut self,
        samples: &Tensor<D>,
        config: &FitConfig,
    ) -> Result<(Tensor<D>, FitReport)>;
}
