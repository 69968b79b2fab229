//! A 3 x 3 convolution with a quarter of the multiplications: Winograd's F(4 x 4, 3 x 3).
//!
//! A *square* of 4 x 4 outputs comes from 6 x 6 pixels. Pixels and filters are each mapped to 36
//! *components*, in which the convolution is 36 independent matrix products over the channels.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::Simd;

use super::cutting::Cutting;
use crate::matmul::dense::multiply_block;
use crate::support::buffer::Buffer;
use crate::support::isa::{Floats, Isa, Vectors, dispatch};
use crate::support::team::Team;
use crate::support::transpose::lay_out_tile;

pub(super) const OUTPUTS: usize = 4;
pub(super) const SIDE: usize = 6;
const COMPONENTS: usize = SIDE * SIDE;
/// Channels must fill whole vectors of every instruction set.
const CHANNEL_STEP: usize = 16;
/// The products of at most this many squares stay in the second-level cache.
const SQUARES_AT_ONCE: usize = 84;
/// With fewer squares, mapping the filters costs what the products save.
const FEWEST_SQUARES: usize = 6;

// Toom-Cook interpolation at 0, A, -A, B, -B and infinity. These round less than the usual 1 and 2.
const A: f32 = 0.625;
const B: f32 = 1.5;
const AA: f32 = A * A;
const BB: f32 = B * B;
pub(super) const FROM_PIXELS: [[f32; SIDE]; SIDE] = [
    [AA * BB, 0.0, -AA - BB, 0.0, 1.0, 0.0],
    [0.0, -A * BB, -BB, A, 1.0, 0.0],
    [0.0, A * BB, -BB, -A, 1.0, 0.0],
    [0.0, -AA * B, -AA, B, 1.0, 0.0],
    [0.0, AA * B, -AA, -B, 1.0, 0.0],
    [0.0, AA * BB, 0.0, -AA - BB, 0.0, 1.0],
];
pub(super) const FROM_FILTER: [[f32; 3]; SIDE] = [
    [1.0 / (AA * BB), 0.0, 0.0],
    filter_at(A, B),
    filter_at(-A, B),
    filter_at(B, A),
    filter_at(-B, A),
    [0.0, 0.0, 1.0],
];
pub(super) const TO_OUTPUTS: [[f32; SIDE]; OUTPUTS] = [
    [1.0, 1.0, 1.0, 1.0, 1.0, 0.0],
    [0.0, A, -A, B, -B, 0.0],
    [0.0, AA, AA, BB, BB, 0.0],
    [0.0, AA * A, -AA * A, BB * B, -BB * B, 1.0],
];

/// The powers of `point`, over the product of its distances to the other finite points.
const fn filter_at(point: f32, other: f32) -> [f32; 3] {
    let distances = 2.0 * point * point * (point * point - other * other);
    [1.0 / distances, point / distances, point * point / distances]
}

/// A batch of images in components.
#[derive(Debug, Default)]
pub struct Squares {
    /// `[block of squares][component][square][channel]`.
    components: Buffer,
    /// The image, row and column of each square's first output.
    corners: Vec<[usize; 3]>,
    /// The rows and columns of an image's outputs.
    grid: [usize; 2],
    channels: usize,
    patches: usize,
}

/// One thread's working memory.
#[derive(Debug, Default)]
#[repr(align(128))]
pub struct FilterScratch {
    /// `[channel][tap][unit]`.
    filters: Buffer,
    /// One row of the components, `[component][channel][unit]`.
    components: Buffer,
    /// `[component][square][unit]`.
    products: Buffer,
}

impl Squares {
    /// Maps the images of `cutting`. False if their convolution is of another kind, or too small.
    pub fn map(&mut self, isa: Isa, team: &mut Team, cutting: Cutting<'_>) -> bool {
        let Cutting { channels, taps, centre, normalize, whitening, .. } = cutting;
        let plain = !centre && normalize.is_none() && whitening.is_none();
        let Some(grid @ [height, width]) = cutting.grid_of_3x3.filter(|_| plain) else {
            return false;
        };
        (self.grid, self.channels, self.patches) = (grid, channels, taps.len() / 9);
        self.corners.clear();
        for image in 0..self.patches / (height * width) {
            for top in (0..height).step_by(OUTPUTS) {
                self.corners.extend((0..width).step_by(OUTPUTS).map(|left| [image, top, left]));
            }
        }
        let squares = self.corners.len();
        let saves_half = 2 * squares * COMPONENTS <= taps.len();
        if !(saves_half && squares >= FEWEST_SQUARES && channels.is_multiple_of(CHANNEL_STEP)) {
            return false;
        }
        let block = self.block();
        let components = self.components.resize(squares * COMPONENTS * channels);
        team.size_for(components.len() * 32, squares.div_ceil(block));
        let blocks =
            components.chunks_mut(block * COMPONENTS * channels).zip(self.corners.chunks(block));
        team.for_each(blocks, &mut Vec::new(), |(components, corners), _: &mut ()| {
            for (square, &corner) in corners.iter().enumerate() {
                let pixels =
                    std::array::from_fn(|at| pixel(cutting, grid, corner, [at / SIDE, at % SIDE]));
                let (to, stride) = (&mut components[square * channels..], corners.len() * channels);
                dispatch!(isa, |vectors| map_square(vectors, &pixels, channels, to, stride));
            }
        });
        true
    }

    fn block(&self) -> usize {
        self.corners
            .len()
            .div_ceil(self.corners.len().div_ceil(SQUARES_AT_ONCE))
            .next_multiple_of(SIDE)
    }

    /// The patches times `weights`, `[unit][channel][tap]`, as `[patch][unit]`.
    pub fn multiply<'a>(
        &self,
        isa: Isa,
        team: &mut Team,
        weights: &[f32],
        scratch: &mut Vec<FilterScratch>,
        out: &'a mut Buffer,
    ) -> &'a mut [f32] {
        let (width, tile) = (9 * self.channels, isa.tile());
        let (tiles, units) = (weights.chunks(tile * width), weights.len() / width);
        team.size_for(weights.len() * self.patches / 4, tiles.len());
        let out = out.resize(self.patches * units);
        let mut pieces: Vec<Vec<&mut [f32]>> =
            (0..tiles.len()).map(|_| Vec::with_capacity(self.patches)).collect();
        for patch in out.chunks_mut(units) {
            pieces
                .iter_mut()
                .zip(patch.chunks_mut(tile))
                .for_each(|(tile, piece)| tile.push(piece));
        }
        team.for_each(tiles.zip(&mut pieces), scratch, |(weights, pieces), scratch| {
            let filters = scratch.filters.resize(width * tile);

            lay_out_tile(isa, weights, width, filters);
            let blocks = self.components.chunks(self.block() * COMPONENTS * self.channels);
            for (components, corners) in blocks.zip(self.corners.chunks(self.block())) {
                dispatch!(isa, |vectors| scratch.multiply(vectors, components, self.channels));
                dispatch!(isa, |vectors| self.map_back(
                    vectors,
                    &scratch.products,
                    corners,
                    pieces
                ));
            }
        });
        out
    }

    /// From a tile's `products` to its piece of each patch's outputs.
    #[inline(always)]
    fn map_back<V: Vectors>(
        &self,
        vectors: V,
        products: &[f32],
        corners: &[[usize; 3]],
        pieces: &mut [&mut [f32]],
    ) {
        let (products, [height, width]) = (cast_slice::<_, Floats<V>>(products), self.grid);
        for (square, &[image, top, left]) in corners.iter().enumerate() {
            for vector in 0..pieces[0].len().div_ceil(V::LANES) {
                let mut components = [[Floats::<V>::zeroed(); SIDE]; SIDE];
                for (at, component) in components.as_flattened_mut().iter_mut().enumerate() {
                    *component = products[(at * corners.len() + square) * V::SPAN + vector];
                }
                for (row, outputs) in
                    (top..height).zip(&on_both_axes(vectors, &TO_OUTPUTS, &components))
                {
                    for (column, output) in (left..width).zip(outputs) {
                        let piece = &mut pieces[(image * height + row) * width + column]
                            [vector * V::LANES..];
                        let output: &[f32] = cast_slice(std::slice::from_ref(output));
                        match piece.get_mut(..V::LANES) {
                            Some(whole) => whole.copy_from_slice(output),
                            None => piece.copy_from_slice(&output[..piece.len()]),
                        }
                    }
                }
            }
        }
    }
}

impl FilterScratch {
    /// Multiplies a block's `components` by those of the filters, mapped a row at a time.
    #[inline(always)]
    fn multiply<V: Vectors>(&mut self, vectors: V, components: &[f32], channels: usize) {
        let squares = components.len() / (COMPONENTS * channels);
        let products = self.products.resize(COMPONENTS * squares * V::TILE);
        let mut pairs =
            components.chunks(squares * channels).zip(products.chunks_mut(squares * V::TILE));
        let mapped = self.components.resize(SIDE * channels * V::TILE);
        for down in &FROM_FILTER {
            let to = cast_slice_mut::<_, Floats<V>>(mapped);
            for (channel, taps) in
                cast_slice::<_, Floats<V>>(&self.filters).chunks_exact(9 * V::SPAN).enumerate()
            {
                for vector in 0..V::SPAN {
                    let mut row = [Floats::<V>::zeroed(); 3];
                    for tap in 0..9 {
                        let factor = vectors.simd().splat_f32s(down[tap / 3]);
                        row[tap % 3] =
                            vectors.mul_add(factor, taps[tap * V::SPAN + vector], row[tap % 3]);
                    }
                    for (component, across) in FROM_FILTER.iter().enumerate() {
                        to[(component * channels + channel) * V::SPAN + vector] =
                            mix(vectors, across, &row);
                    }
                }
            }
            for (filters, (left, out)) in mapped.chunks(channels * V::TILE).zip(&mut pairs) {
                multiply_block(vectors, left, filters, [channels, V::TILE], out);
            }
        }
    }
}

/// The channels of one of a square's pixels, found through a patch that holds it. `None` for zeros.
fn pixel<'a>(
    cutting: Cutting<'a>,
    [height, width]: [usize; 2],
    [image, top, left]: [usize; 3],
    [down, across]: [usize; 2],
) -> Option<&'a [f32]> {
    let (y, x) = (top + down, left + across);
    let (row, column) = (y.min(height - 1), x.min(width - 1));
    if y - row > 2 || x - column > 2 {
        return None;
    }
    let patch = (image * height + row) * width + column;
    let pixel = cutting.taps[9 * patch + 3 * (y - row) + (x - column)] as usize;
    cutting.pixels.get(pixel * cutting.channels..(pixel + 1) * cutting.channels)
}

/// Writes the components of a square's `pixels` to `to`, `stride` apart.
#[inline(always)]
fn map_square<V: Vectors>(
    vectors: V,
    pixels: &[Option<&[f32]>; COMPONENTS],
    channels: usize,
    to: &mut [f32],
    stride: usize,
) {
    for first in (0..channels).step_by(V::LANES) {
        let mut square = [[Floats::<V>::zeroed(); SIDE]; SIDE];
        for (value, pixel) in square.as_flattened_mut().iter_mut().zip(pixels) {
            if let Some(pixel) = pixel {
                *value = cast_slice(&pixel[first..][..V::LANES])[0];
            }
        }
        for (at, &component) in
            on_both_axes(vectors, &FROM_PIXELS, &square).as_flattened().iter().enumerate()
        {
            cast_slice_mut(&mut to[at * stride + first..][..V::LANES])[0] = component;
        }
    }
}

/// `matrix square matrix^T`.
#[inline(always)]
fn on_both_axes<V: Vectors, const N: usize>(
    vectors: V,
    matrix: &[[f32; SIDE]; N],
    square: &[[Floats<V>; SIDE]; SIDE],
) -> [[Floats<V>; N]; N] {
    let mut columns = [[Floats::<V>::zeroed(); SIDE]; N];
    for row in 0..SIDE {
        for column in 0..N {
            columns[column][row] = mix(vectors, &matrix[column], &square[row]);
        }
    }
    let mut result = [[Floats::<V>::zeroed(); N]; N];
    for column in 0..N {
        for row in 0..N {
            result[row][column] = mix(vectors, &matrix[row], &columns[column]);
        }
    }
    result
}

/// The sum of `factors` times `values`. The factors are constants, so their zeros cost nothing.
#[inline(always)]
fn mix<V: Vectors, const N: usize>(
    vectors: V,
    factors: &[f32; N],
    values: &[Floats<V>; N],
) -> Floats<V> {
    let mut sum = Floats::<V>::zeroed();
    for at in 0..N {
        if factors[at] != 0.0 {
            sum = vectors.mul_add(vectors.simd().splat_f32s(factors[at]), values[at], sum);
        }
    }
    sum
}
