//! A batch of images in the form that rules read and write.

use burn::tensor::Tensor;

use super::as_2d;

/// Images with a row for each pixel, as a rule's outputs for their patches are.
#[derive(Debug, Clone)]
pub(crate) struct Maps {
    /// `[images * pixels, channels]`.
    pub(crate) pixels: Tensor<2>,
    /// `[length]`, `[height, width]` or `[depth, height, width]`.
    pub(crate) size: Vec<usize>,
}

impl Maps {
    /// From `[images, ...]`, whose values are `[channels, ...size]` for each image.
    pub(crate) fn new<const D: usize>(images: Tensor<D>, size: &[usize]) -> Self {
        let (count, area) = (images.dims()[0], size.iter().product());
        let channels = images.shape().num_elements() / (count * area);
        let pixels = images.reshape([count, channels, area]).swap_dims(1, 2);
        Self { pixels: pixels.reshape([count * area, channels]), size: size.to_vec() }
    }

    /// The channels of all `parts`, which `shrink` brings to the size of the last.
    pub(crate) fn joined(
        mut parts: Vec<Self>,
        mut shrink: impl FnMut(Self, &[usize]) -> Self,
    ) -> Self {
        let Self { pixels: last, size } = parts.pop().expect("there is a part");
        if parts.is_empty() {
            return Self { pixels: last, size };
        }
        let earlier = parts.into_iter().map(|part| shrink(part, &size).pixels);
        Self { pixels: Tensor::cat(earlier.chain([last]).collect(), 1), size }
    }

    pub(crate) fn images(&self) -> usize {
        self.pixels.dims()[0] / self.size.iter().product::<usize>()
    }

    pub(crate) fn channels(&self) -> usize {
        self.pixels.dims()[1]
    }

    /// The same pixels with other values.
    pub(crate) fn map(self, change: impl FnOnce(Tensor<2>) -> Tensor<2>) -> Self {
        Self { pixels: change(self.pixels), size: self.size }
    }

    /// The same from right to left.
    pub(crate) fn mirrored(self) -> Self {
        let ([count, channels], width) = (self.pixels.dims(), self.size[self.size.len() - 1]);
        self.map(|pixels| pixels.reshape([count / width, width, channels]).flip([1]).flatten(0, 1))
    }

    /// `[images, channels, height, width]`, where a signal has the height 1.
    pub(crate) fn into_images(self) -> Tensor<4> {
        let [height, width] = as_2d(&self.size, 1);
        let shape = [self.images(), height, width, self.channels()];
        self.pixels.reshape(shape).permute([0, 3, 1, 2])
    }

    /// The reverse of `into_images`, for maps with `axes` axes.
    pub(crate) fn from_images(images: Tensor<4>, axes: usize) -> Self {
        let dims = images.dims();
        Self::new(images, &dims[4 - axes..])
    }

    /// `[images, channels * pixels]`.
    pub(crate) fn into_rows(self) -> Tensor<2> {
        let shape = [self.images(), self.size.iter().product(), self.channels()];
        self.pixels.reshape(shape).swap_dims(1, 2).flatten(1, 2)
    }
}
