//! Any rule on the patches of images.

mod config;
mod linear;
mod maps;
mod padding;
mod shapes;
mod whitening;
mod windows;

use burn::prelude::*;

pub use self::config::ConvConfig;
pub(crate) use self::maps::Maps;
pub use self::padding::{Padding, PaddingMode};
pub(crate) use self::shapes::Shapes;
pub use self::whitening::Whitening;
use self::windows::Draw;
pub(crate) use self::windows::{Taps, as_2d};
use super::Rule;
use crate::backend::MemoryLimits;
use crate::backend::host::joined;
use crate::backend::param::is_zero;
use crate::backend::precision::{narrowed, widened};
use crate::display::module_display;
use crate::error::or_panic;
use crate::{Error, Result};

/// Values in the patches that whitening and starting weights are taken from, and their number.
const PROBED_VALUES: usize = 1 << 24;
const PROBED_PATCHES: usize = 100_000;

/// A rule that learns from patches, and whose output is a convolution. Make one with [`ConvConfig`].
///
/// ```
/// use burn_plasticity::prelude::*;
///
/// let device = Backend::select(None)?.device;
/// let images = (Mnist::sample().test.to_tensor(&device) / 255.0).reshape([-1, 1, 28, 28]);
///
/// let config = ConvConfig::new(vec![5, 5]).with_whiten(true).with_patches_per_image(Some(20));
/// let mut conv = config.init(HopfieldConfig::new(config.inputs(1), 16).init(&device));
/// conv.fit(&images, &FitConfig::new().with_batch_size(10))?;
/// assert_eq!(conv.forward(images).dims()[1..], [16, 24, 24]);
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Conv<R> {
    /// The rule. A row of its weights is a filter, `[channels, ...kernel_size]` flattened.
    pub rule: R,
    /// The whitening of the patches, if the config asked for it.
    pub whitening: Option<Whitening>,
    #[module(skip)]
    pub(crate) config: ConvConfig,
}

module_display!(Conv<R>, |conv| {
    kernel_size: conv.config.kernel_size,
    stride: conv.config.stride,
    dilation: conv.config.dilation,
    padding: conv.config.padding,
    padding_mode: conv.config.padding_mode,
    patches_per_image: conv.config.patches_per_image,
    centre: conv.config.centre,
    normalize: conv.config.normalize,
    whiten: conv.whitening.is_some(),
}, parts: [rule]);

impl ConvConfig {
    init!(<R: Rule>(rule: R) -> Conv<R>);

    /// Makes the convolution of `rule`, whose inputs are [`inputs`](Self::inputs).
    ///
    /// # Errors
    /// If [`validate`](Self::validate) fails, or the rule's inputs are no whole number of channels.
    pub fn try_init<R: Rule>(&self, rule: R) -> Result<Conv<R>, Error> {
        self.validate_for(rule.inputs())?;
        let whitening = self.whiten.then(|| Whitening::identity(rule.weight()));
        Ok(Conv { rule, whitening, config: self.clone() })
    }
}

impl<R: Rule> Conv<R> {
    /// The rule's output for the patch at every position.
    ///
    /// # Shapes
    /// `[batch, channels, ...size]` to `[batch, units, ...positions]`, with as many sizes as the kernel has.
    ///
    /// # Panics
    /// If the input has other axes or channels, or is smaller than the kernel.
    pub fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        let (rows, shapes) = or_panic(Shapes::flatten(&input, |sample| self.shapes(sample)));
        shapes.forward(rows, |rows| self.forward_maps(shapes.maps(rows)).into_rows())
    }

    /// Every patch as the rule sees it, `[batch * positions, inputs]`.
    pub fn patches<const D: usize>(&self, input: Tensor<D>) -> Result<Tensor<2>> {
        let (rows, shapes) = Shapes::flatten(&input, |sample| self.shapes(sample))?;
        shapes.check_batch(rows.dims()[0])?;
        MemoryLimits::of(&rows.device())?.check_batch(rows.dims()[0], shapes.peak, rows.dtype())?;
        let maps = shapes.maps(rows);
        Ok(self.patches_at(&maps, &self.taps(&maps)))
    }

    /// Its settings.
    pub fn config(&self) -> &ConvConfig {
        &self.config
    }

    /// The number of channels that it takes.
    pub fn channels(&self) -> usize {
        self.rule.inputs() / self.config.inputs(1)
    }

    /// The shape of one filter: the channels, and then the kernel's size.
    pub fn filter_shape(&self) -> Vec<usize> {
        [&[self.channels()], &self.config.kernel_size[..]].concat()
    }

    /// What becomes of a sample, `[channels, ...]`. Rows have no such shape.
    pub(super) fn shapes(&self, sample: Option<&[usize]>) -> Result<Shapes> {
        let sample = sample.ok_or_else(|| error!(InvalidData, "a Conv does not know the size of its images; pass them as [batch, channels, ...], or put it in a Stack"))?;
        Shapes::unchanged(sample).convolved(&self.config, [self.rule.units(), self.rule.inputs()])
    }

    /// The taps of every patch.
    pub(crate) fn taps(&self, maps: &Maps) -> Taps {
        Taps::new(&self.config.axes(), maps.images(), &maps.size, None)
    }

    /// The taps of the patches that the rule learns from in `step`.
    pub(crate) fn learning_taps(&self, maps: &Maps, step: u64) -> Taps {
        self.drawn_taps(maps, self.config.patches_per_image, step)
    }

    fn drawn_taps(&self, maps: &Maps, per_image: Option<usize>, step: u64) -> Taps {
        let draw = per_image.map(|per_image| Draw { per_image, seed: self.config.seed, step });
        Taps::new(&self.config.axes(), maps.images(), &maps.size, draw)
    }

    /// The patches before whitening, wide.
    fn cut(&self, maps: &Maps, taps: &Taps) -> Tensor<2> {
        let (count, channels) = (taps.pixels.len() / taps.len, maps.channels());
        let (device, dtype) = (maps.pixels.device(), maps.pixels.dtype());
        let indices = Tensor::<1, Int>::from_data(taps.pixels.as_slice(), &device);
        let pads_with_zeros = taps.pixels.contains(&(maps.pixels.dims()[0] as u32));
        let zero = pads_with_zeros.then(|| Tensor::zeros([1, channels], (&device, dtype)));
        let mut patches = joined([maps.pixels.clone()].into_iter().chain(zero).collect())
            .select(0, indices)
            .reshape([count, taps.len, channels])
            .swap_dims(1, 2)
            .reshape([count, channels * taps.len]);
        patches = widened(patches);
        if self.config.centre {
            patches = patches.clone() - patches.mean_dim(1);
        }
        if self.config.normalize {
            let mean_square = patches.clone().square().mean_dim(1);
            patches = patches / (mean_square + self.config.normalize_epsilon).sqrt();
        }
        patches
    }

    pub(crate) fn patches_at(&self, maps: &Maps, taps: &Taps) -> Tensor<2> {
        let cut = self.cut(maps, taps);
        let patches = self.whitening.iter().fold(cut, |cut, whitening| whitening.forward(cut));
        narrowed(patches, maps.pixels.dtype())
    }

    pub(crate) fn forward_maps(&self, maps: Maps) -> Maps {
        if let Some(filters) = self.linear_filters().filter(|_| maps.size.len() < 3) {
            return self.convolve(filters, maps);
        }
        let Taps { pixels, len, size } = self.taps(&maps);
        let limits = or_panic(MemoryLimits::of(&maps.pixels.device()));
        let at_once = limits.rows_in_buffer(self.rule.inputs(), maps.pixels.dtype());
        let outputs = pixels.chunks(at_once.saturating_mul(len)).map(|pixels| {
            let part = Taps { pixels: pixels.into(), len, size: None };
            self.rule.forward(self.patches_at(&maps, &part))
        });
        Maps { pixels: joined(outputs.collect()), size: size.expect("every patch was cut") }
    }

    /// The taps of enough random patches to measure the data by.
    pub(crate) fn probe_taps(&self, maps: &Maps) -> Taps {
        let patches = (PROBED_VALUES / self.rule.inputs()).min(PROBED_PATCHES);
        self.drawn_taps(maps, Some(patches.div_ceil(maps.images()).max(1)), 0)
    }

    pub(crate) fn is_calibrated(&self) -> bool {
        self.whitening.iter().all(|whitening| !is_zero(&whitening.measured))
    }

    /// Measures the whitening.
    pub(crate) fn calibrate(&mut self, maps: &Maps) {
        if let Some(mut whitening) = self.whitening.take() {
            whitening.measure(self.cut(maps, &self.probe_taps(maps)), self.config.whiten_epsilon);
            self.whitening = Some(whitening);
        }
    }
}
