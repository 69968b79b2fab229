//! Which pixels make up each patch. Both paths cut patches by these indices.

use rand::seq::index::sample;

use super::PaddingMode;
use crate::random::{Purpose, generator};

/// A kernel along one axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Axis {
    pub(super) kernel: usize,
    pub(super) stride: usize,
    pub(super) dilation: usize,
    /// Before and after the image.
    pub(super) padding: (usize, usize),
    pub(super) mode: PaddingMode,
}

impl Axis {
    /// The axis that makes a signal an image of one row.
    pub(super) const FLAT: Self =
        Self { kernel: 1, stride: 1, dilation: 1, padding: (0, 0), mode: PaddingMode::Zeros };

    pub(super) fn span(self) -> usize {
        self.dilation * (self.kernel - 1) + 1
    }

    /// At how many places the kernel fits along `len` pixels, if at any.
    pub(super) fn positions(self, len: usize) -> Option<usize> {
        let room = len.saturating_add(self.padding.0 + self.padding.1).checked_sub(self.span());
        room.filter(|_| len > 0).map(|room| room / self.stride + 1)
    }

    /// The pixel under each tap, `[position][tap]`; `None` for a zero.
    fn sources(self, len: usize) -> Vec<Option<usize>> {
        let source = |at: usize| {
            let padded = at / self.kernel * self.stride + at % self.kernel * self.dilation;
            match self.mode {
                PaddingMode::Zeros => padded.checked_sub(self.padding.0).filter(|&at| at < len),
                PaddingMode::Reflect => {
                    Some(len - 1 - (len - 1).abs_diff(padded.abs_diff(self.padding.0)))
                }
            }
        };
        (0..self.positions(len).unwrap_or(0) * self.kernel).map(source).collect()
    }
}

/// Which patches of each image to cut.
#[derive(Debug, Clone, Copy)]
pub(super) struct Draw {
    pub(super) per_image: usize,
    pub(super) seed: u64,
    pub(super) step: u64,
}

/// The pixels of a batch's patches, image by image and row by row.
#[derive(Debug)]
pub(crate) struct Taps {
    /// `[patch][tap]`, counting pixels through the whole batch. One past the last is a zero.
    pub(crate) pixels: Vec<u32>,
    /// Taps in a patch.
    pub(crate) len: usize,
    /// The positions along each axis; `None` if only some of them were drawn.
    pub(crate) size: Option<Vec<usize>>,
}

impl Taps {
    pub(super) fn new(axes: &[Axis], images: usize, size: &[usize], draw: Option<Draw>) -> Self {
        let (kernel, [depth, height, width]) = (as_3d(axes, Axis::FLAT), as_3d(size, 1));
        let sources = [0, 1, 2].map(|axis| kernel[axis].sources([depth, height, width][axis]));
        let grid = [0, 1, 2].map(|axis| sources[axis].len() / kernel[axis].kernel);
        let (positions, len) =
            (grid.iter().product(), kernel.iter().map(|axis| axis.kernel).product());
        let mut draw = draw
            .filter(|draw| draw.per_image < positions)
            .map(|draw| (draw.per_image, generator(draw.seed, Purpose::Patches(draw.step))));

        let (zero, mut pixels) = (images * depth * height * width, Vec::new());
        for first in (0..zero).step_by(depth * height * width) {
            let cut = |position: usize| {
                let place = [
                    position / grid[2] / grid[1],
                    position / grid[2] % grid[1],
                    position % grid[2],
                ];
                let [slices, rows, columns] = [0, 1, 2].map(|axis| {
                    &sources[axis][place[axis] * kernel[axis].kernel..][..kernel[axis].kernel]
                });
                for slice in slices {
                    for &row in rows {
                        let start = slice.zip(row).map(|(z, y)| first + (z * height + y) * width);
                        pixels.extend(columns.iter().map(|&column| {
                            start.zip(column).map_or(zero, |(start, x)| start + x) as u32
                        }));
                    }
                }
            };
            match &mut draw {
                Some((count, random)) => {
                    sample(random, positions, *count).into_iter().for_each(cut)
                }
                None => (0..positions).for_each(cut),
            }
        }
        Self { pixels, len, size: draw.is_none().then(|| grid[3 - axes.len()..].to_vec()) }
    }
}

/// Up to three values as three, with `flat` for the leading axes that they lack.
fn as_3d<T: Copy>(values: &[T], flat: T) -> [T; 3] {
    std::array::from_fn(|axis| (axis + values.len()).checked_sub(3).map_or(flat, |at| values[at]))
}

/// One or two values as two, with `flat` for the axis that a signal lacks.
pub(crate) fn as_2d<T: Copy>(values: &[T], flat: T) -> [T; 2] {
    match *values {
        [.., down, across] => [down, across],
        [across] => [flat, across],
        [] => [flat; 2],
    }
}
