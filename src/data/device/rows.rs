//! A data set beside a device.

use burn::tensor::{DType, Device, Tensor};

use super::batches::Batches;
use crate::Result;
use crate::backend::MemoryLimits;
use crate::backend::failure::device_failed;
use crate::backend::host::joined;
use crate::backend::limits::check_samples_fit;
use crate::backend::place::is_cpu;
use crate::backend::precision::float_of;
use crate::backend::precision::require_sound;
use crate::backend::transfer::moved;
use crate::error::{require, require_some};

const CLASSIFIED_ROWS: usize = 500;

/// Samples that come to a device a batch at a time, however many they are.
///
/// If they are within the device's [budget](MemoryLimits::budget), they are uploaded once, in pieces
/// that each fit a buffer. Otherwise they stay where they are, and each batch travels alone. The
/// batches are the same either way. `fit` uses this by itself; it is public for a loop of your own.
///
/// ```
/// use burn_plasticity::data::DeviceRows;
/// use burn_plasticity::prelude::*;
///
/// let images = Mnist::sample().train.into_tensor(&Backend::cpu()?.device) / 255.0;
/// let device = Backend::select(None)?.device;
/// let rows = DeviceRows::new(&images, &device)?;
///
/// let (mut layer, mut learner) = (HopfieldConfig::new(784, 20).init(&device), LearnerConfig::new().init());
/// let backwards: Vec<u32> = (0..5000).rev().collect();
/// for batch in rows.batches(&backwards, 100)? {
///     learner.step(0.02, &mut layer, batch?)?;
/// }
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct DeviceRows {
    /// Where they came.
    samples: Tensor<2>,
    /// The same on the device, all but the last of one length. Empty while they are streamed.
    pieces: Vec<Tensor<2>>,
    device: Device,
    dtype: DType,
    limits: MemoryLimits,
}

/// Samples on their way to being kept on the device.
#[derive(Debug)]
pub(crate) struct Upload {
    rows: DeviceRows,
    /// The rows in a piece; `None` if they are not to be uploaded.
    piece_rows: Option<usize>,
    done: usize,
    pieces: Vec<Tensor<2>>,
    /// What there is of the next piece.
    parts: Vec<Tensor<2>>,
}

impl DeviceRows {
    /// Prepares `samples`, `[count, width]` on any device, for `device`. Batches carry no gradient.
    pub fn new(samples: &Tensor<2>, device: &Device) -> Result<Self> {
        let dtype = if samples.device() == *device { samples.dtype() } else { float_of(device) };
        Self::streamed(samples, device, dtype)?.kept()
    }

    /// For samples that are read only once, and so are not worth keeping on the device.
    pub(crate) fn streamed(samples: &Tensor<2>, device: &Device, dtype: DType) -> Result<Self> {
        let (samples, device) =
            (samples.clone().without_autodiff(), device.clone().without_autodiff());
        require_some("the number of values in the samples", samples.shape().num_elements())?;
        check_samples_fit(&samples)?;
        require_sound(&device, dtype)?;
        let is_there = samples.device() == device && samples.dtype() == dtype;
        let pieces = Vec::from_iter(is_there.then(|| samples.clone()));
        Ok(Self { samples, pieces, dtype, limits: MemoryLimits::of(&device)?, device })
    }

    /// Uploads them, if the limits allow.
    pub(crate) fn kept(self) -> Result<Self> {
        let mut upload = self.upload();
        while upload.advance(usize::MAX)? {}
        Ok(upload.finish())
    }

    /// The same, for a caller who wants to wait for only a little at a time.
    pub(crate) fn upload(self) -> Upload {
        let [count, width] = self.dims();
        let piece_rows =
            if is_cpu(&self.device) { count } else { self.limits.rows_in_piece(width, self.dtype) };
        let is_worth_it = self.pieces.is_empty()
            && self.limits.holds(&[width], self.dtype)
            && self
                .limits
                .budget
                .is_none_or(|most| self.limits.bytes_of(&[count, width], self.dtype) <= most)
            && count.div_ceil(piece_rows) <= Batches::most_pieces(&self.device);
        let piece_rows = is_worth_it.then_some(piece_rows);
        Upload { rows: self, piece_rows, done: 0, pieces: Vec::new(), parts: Vec::new() }
    }

    /// `[count, width]`.
    pub fn dims(&self) -> [usize; 2] {
        self.samples.dims()
    }

    /// The device that the batches are on.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// The number of pieces that they lie in on the device; 0 if they are streamed.
    pub fn pieces(&self) -> usize {
        self.pieces.len()
    }

    /// The samples with these numbers, counted from 0, as one batch.
    pub fn select(&self, rows: &[u32]) -> Result<Tensor<2>> {
        require_some("the number of rows", rows.len())?;
        self.batches(rows, rows.len())?.next().expect("there is a row")
    }

    /// The samples that `order` numbers, in batches of `batch_size`. The last may be shorter.
    ///
    /// It is an error at once if a number is no sample's, or a batch does not fit a buffer. An item
    /// is an error only if a device fails.
    pub fn batches<'a>(
        &'a self,
        order: &'a [u32],
        batch_size: usize,
    ) -> Result<impl Iterator<Item = Result<Tensor<2>>> + use<'a>> {
        let ([count, _], last) = (self.dims(), order.iter().max().map_or(0, |&row| row as usize));
        require(last < count, "a row's number", last, format_args!("below {count}"))?;
        self.check_batch(batch_size, order.len())?;
        let sources = match &self.pieces[..] {
            [] => std::slice::from_ref(&self.samples),
            pieces => pieces,
        };
        let batches = Batches::new(sources, order, batch_size)?;
        Ok(batches.map(|batch| moved(batch, &self.device, self.dtype)))
    }

    /// All samples as they follow each other, in batches as above.
    pub fn in_order(
        &self,
        batch_size: usize,
    ) -> Result<impl Iterator<Item = Result<Tensor<2>>> + use<'_>> {
        let [count, _] = self.dims();
        self.check_batch(batch_size, count)?;
        Ok((0..count).step_by(batch_size).map(move |first| {
            let batch = self.at_hand().clone().narrow(0, first, batch_size.min(count - first));
            moved(batch, &self.device, self.dtype)
        }))
    }

    /// The class with the highest score for each row. `scores` gets up to 500 rows at a time, and
    /// returns `[rows, classes]`.
    pub fn classify(&self, scores: impl Fn(Tensor<2>) -> Tensor<2>) -> Result<Vec<usize>> {
        best_classes(self.in_order(CLASSIFIED_ROWS)?, scores)
    }

    /// The same for the rows with these numbers.
    pub(crate) fn classify_rows(
        &self,
        rows: &[u32],
        scores: impl Fn(Tensor<2>) -> Tensor<2>,
    ) -> Result<Vec<usize>> {
        best_classes(self.batches(rows, CLASSIFIED_ROWS)?, scores)
    }

    /// The samples where they came.
    pub(crate) fn source(&self) -> &Tensor<2> {
        &self.samples
    }

    /// All of them in one tensor on the device, as a CPU can have them.
    pub(crate) fn whole(&self) -> Result<Tensor<2>> {
        self.check_batch(usize::MAX, self.dims()[0])?;
        moved(self.at_hand().clone(), &self.device, self.dtype)
    }

    /// The nearest tensor that has all of them.
    fn at_hand(&self) -> &Tensor<2> {
        if let [whole] = &self.pieces[..] { whole } else { &self.samples }
    }

    fn check_batch(&self, batch_size: usize, count: usize) -> Result<()> {
        require_some("batch_size", batch_size)?;
        self.limits.check_batch(batch_size.min(count), self.dims()[1], self.dtype)
    }
}

fn best_classes(
    batches: impl Iterator<Item = Result<Tensor<2>>>,
    scores: impl Fn(Tensor<2>) -> Tensor<2>,
) -> Result<Vec<usize>> {
    let mut classes = Vec::new();
    for batch in batches {
        let best: Vec<i64> = scores(batch?).argmax(1).try_to_vec_as().map_err(device_failed)?;
        classes.extend(best.into_iter().map(|class| class as usize));
    }
    Ok(classes)
}

impl Upload {
    /// Uploads about `values` more, and says whether any are left.
    pub(crate) fn advance(&mut self, values: usize) -> Result<bool> {
        let (DeviceRows { samples, device, dtype, .. }, [count, width]) =
            (&self.rows, self.rows.dims());
        let Some(piece_rows) = self.piece_rows.filter(|_| self.done < count) else {
            return Ok(false);
        };
        let left_of_piece = (piece_rows - self.done % piece_rows).min(count - self.done);
        let rows = left_of_piece.min(values.div_ceil(width));
        self.parts.push(moved(samples.clone().narrow(0, self.done, rows), device, *dtype)?);
        self.done += rows;
        if rows == left_of_piece {
            self.pieces.push(joined(std::mem::take(&mut self.parts)));
        }
        Ok(self.done < count)
    }

    /// The rows, which are streamed unless all were uploaded.
    pub(crate) fn finish(self) -> DeviceRows {
        match self.done == self.rows.dims()[0] {
            true => DeviceRows { pieces: self.pieces, ..self.rows },
            false => self.rows,
        }
    }
}
