//! Flipped and shifted copies of images, for a readout to learn from.

use burn::prelude::*;
use rand::RngExt;

use crate::Error;
use crate::error::require;
use crate::hebbian::as_2d;
use crate::random::{Purpose, generator};

const MAX_COPIES: usize = 100;

/// Changed copies of each image or signal, for the readout of a stack. Each epoch shows it a sample
/// or one of its copies, in turn. Predictions use the samples as they are.
///
/// A copy's features are computed once and kept, so each copy costs as much time and memory as the
/// samples do.
#[derive(Config, Debug, Copy, PartialEq)]
#[non_exhaustive]
pub struct Augmentation {
    /// Whether the first copy, and every second after it, is mirrored from left to right. Default: false
    #[config(default = false)]
    pub flip: bool,
    /// Each copy moves by up to this many pixels along each axis, at random, and the pixels at its
    /// edge fill the gap. Default: 0
    #[config(default = 0)]
    pub shift: usize,
    /// Default: 1
    #[config(default = 1)]
    pub copies: usize,
}

impl Augmentation {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        let Self { flip, shift, copies } = *self;
        let some = format_args!("from 1 to {MAX_COPIES}");
        require((1..=MAX_COPIES).contains(&copies), "copies", copies, some)?;
        let differ = "at least 1, or the copies would repeat each other or the samples";
        require(shift > 0 || (flip && copies == 1), "shift", shift, differ)
    }

    /// Checks that it suits samples of `shape`.
    pub(crate) fn validate_for(&self, shape: &[usize]) -> Result<(), Error> {
        self.validate()?;
        let has_axes = "off for a dense layer, whose samples have no axes; use a stack";
        require(shape.len() > 1, "augmentation", "on", has_axes)?;
        let side = shape[1..].iter().min().expect("there is an axis");
        require(
            self.shift < *side,
            "shift",
            self.shift,
            format_args!("below the samples' {side} pixels"),
        )
    }

    /// Copy number `copy` of a batch's `rows`, which have `shape`. Copy 0 is the batch itself.
    pub(super) fn apply(
        &self,
        rows: Tensor<2>,
        shape: &[usize],
        (batch, copy): (usize, usize),
        seed: u64,
    ) -> Tensor<2> {
        if copy == 0 {
            return rows;
        }
        let ([count, values], [height, width]) = (rows.dims(), as_2d(&shape[1..], 1));
        let mut random = generator(seed, Purpose::Shifts((batch * (MAX_COPIES + 1) + copy) as u64));
        let mut sources = |len: usize, flips: bool| -> Vec<usize> {
            let shift = random.random_range(0..=2 * self.shift);
            let source = |at: usize| (at + shift).saturating_sub(self.shift).min(len - 1);
            (0..len).map(|at| source(if flips { len - 1 - at } else { at })).collect()
        };
        let mut places = Vec::with_capacity(count * values);
        for _ in 0..count {
            let (down, across) =
                (sources(height, false), sources(width, self.flip && copy % 2 == 1));
            for line in
                (0..shape[0]).flat_map(|channel| down.iter().map(move |y| channel * height + y))
            {
                places.extend(across.iter().map(|x| (line * width + x) as u32));
            }
        }
        let places = Tensor::from_data(TensorData::new(places, [count, values]), &rows.device());
        rows.gather(1, places)
    }
}

#[cfg(all(test, feature = "flex"))]
mod tests {
    use super::*;

    /// Copies of images of two channels, whose pixels hold their own numbers.
    fn copies(augmentation: Augmentation, copy: usize, seed: u64) -> Vec<Vec<i64>> {
        let image = Tensor::<1, Int>::arange(0..40, &Device::flex()).float().unsqueeze::<2>();
        let copies = augmentation.apply(image.repeat_dim(0, 100), &[2, 4, 5], (0, copy), seed);
        copies.try_to_vec_as::<i64>().unwrap().chunks(40).map(<[i64]>::to_vec).collect()
    }

    #[test]
    fn a_flip_mirrors_each_line() {
        let flipped = &copies(Augmentation::new().with_flip(true), 1, 0)[7];
        assert_eq!([&flipped[..6], &flipped[34..]], [[4, 3, 2, 1, 0, 9], [30, 39, 38, 37, 36, 35]]);
    }

    #[test]
    fn shifts_are_seeded_cover_their_range_and_repeat_the_edge() {
        let shifting = Augmentation::new().with_flip(true).with_shift(1).with_copies(2);
        let mut found = copies(shifting, 2, 0);
        assert!(found == copies(shifting, 2, 0) && found != copies(shifting, 2, 1));
        found.sort();
        found.dedup();
        assert_eq!(found.len(), 9);
        assert_eq!(found[0][..11], [0, 0, 1, 2, 3, 0, 0, 1, 2, 3, 5]);
        assert_eq!(found[8][20..26], [26, 27, 28, 29, 29, 31]);
    }
}
