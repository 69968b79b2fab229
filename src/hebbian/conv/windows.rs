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
        let ([down, across], [height, width]) = (as_2d(axes, Axis::FLAT), as_2d(size, 1));
        let (rows, columns) = (down.sources(height), across.sources(width));
        let grid = [rows.len() / down.kernel, columns.len() / across.kernel];
        let (positions, len) = (grid[0] * grid[1], down.kernel * across.kernel);
        let mut draw = draw
            .filter(|draw| draw.per_image < positions)
            .map(|draw| (draw.per_image, generator(draw.seed, Purpose::Patches(draw.step))));

        let (zero, mut pixels) = (images * height * width, Vec::new());
        for first in (0..zero).step_by(height * width) {
            let cut = |position: usize| {
                let columns = &columns[position % grid[1] * across.kernel..][..across.kernel];
                for row in &rows[position / grid[1] * down.kernel..][..down.kernel] {
                    let pixel =
                        |column| row.zip(column).map_or(zero, |(y, x)| first + y * width + x);
                    pixels.extend(columns.iter().map(|&column| pixel(column) as u32));
                }
            };
            match &mut draw {
                Some((count, random)) => {
                    sample(random, positions, *count).into_iter().for_each(cut)
                }
                None => (0..positions).for_each(cut),
            }
        }
        Self { pixels, len, size: draw.is_none().then(|| grid[2 - axes.len()..].to_vec()) }
    }
}

/// One or two values as two, with `flat` for the axis that a signal lacks.
pub(crate) fn as_2d<T: Copy>(values: &[T], flat: T) -> [T; 2] {
    match *values {
        [.., down, across] => [down, across],
        [across] => [flat, across],
        [] => [flat; 2],
    }
}
