//! Which patches a convolution cuts.

/// Which patches to cut, and what to do to each.
#[derive(Clone, Copy)]
pub struct Cutting<'a> {
    /// `[pixel][channel]`.
    pub pixels: &'a [f32],
    pub channels: usize,
    /// `[patch][tap]`: the pixel, or one past the last for a zero.
    pub taps: &'a [u32],
    pub taps_per_patch: usize,
    /// The rows and columns of an image's patches, if they are 3 x 3 and lie at every pixel.
    pub grid_of_3x3: Option<[usize; 2]>,
    pub centre: bool,
    /// The epsilon, if patches are normalized.
    pub normalize: Option<f32>,
    /// The mean and the matrix.
    pub whitening: Option<[&'a [f32]; 2]>,
}
