//! Folders of images, with one subfolder a class.

mod classes;
mod pixels;

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use self::pixels::Pixels;
use super::read_config::check_image_size;
use super::room::rows_at_once;
use super::samples::Fingerprint;
use super::{Labels, Notes, ReadConfig, Samples, Trained};
use crate::backend::fork::renew_pool_after_fork;
use crate::{Error, Result};

/// Images of more pixels than the first are shrunk to about the second, unless a size is asked for.
const LARGEST_KEPT: f64 = 128.0 * 128.0;
const SHRUNK: f64 = 64.0 * 64.0;
/// The bytes of the images that are decoded at one time.
const DECODED_AT_ONCE: u64 = 1 << 29;

pub(super) struct Image {
    file: PathBuf,
    class: String,
    pixels: Pixels,
}

pub(super) struct Images {
    /// `[height, width]`.
    pub(super) size: [usize; 2],
    pub(super) count: u64,
    pub(super) parts: Box<dyn Iterator<Item = Result<Vec<Image>>>>,
}

/// Opens `files`, which are at `path` or below it, for reading at the config's size.
pub(super) fn open(
    path: &Path,
    files: Vec<PathBuf>,
    config: &ReadConfig,
    trained: Option<&Trained>,
    notes: &Notes,
) -> Result<Images> {
    let needs_classes =
        config.needs_classes != Some(false) && trained.is_none_or(|model| model.wants_labels);
    let files = match path.is_dir() {
        true => classes::of(path, files, config, needs_classes, notes)
            .map_err(|problem| Error::file(path, problem))?,
        false => vec![(path.into(), String::new())],
    };
    let skipper = Skipper { skips: path.is_dir() && !config.is_strict(), notes: notes.clone() };
    renew_pool_after_fork();
    let measured = skipper
        .each(&files, |(file, class)| Ok((file.clone(), class.clone(), pixels::measure(file)?)))?;
    let unreadable = Error::file(path, "none of its images can be read; save them as PNG or JPEG");
    if measured.is_empty() {
        return Err(unreadable);
    }
    let size @ [height, width] = config.image_size.unwrap_or_else(|| {
        let median = [0, 1].map(|axis| {
            let mut sides = Vec::from_iter(measured.iter().map(|(.., found)| found.size[axis]));
            *sides.select_nth_unstable((measured.len() - 1) / 2).1
        });
        let pixels = (median[0] * median[1]) as f64;
        let factor = if pixels > LARGEST_KEPT { (SHRUNK / pixels).sqrt() } else { 1.0 };
        median.map(|side| ((side as f64 * factor).round() as usize).max(1))
    });
    check_image_size(size)?;
    let (count, resized) =
        (measured.len(), measured.iter().filter(|(.., found)| found.size != size).count());
    if resized > 0 {
        notes.add(notice!(Note, "{resized} of {count} images are scaled to cover {height}x{width}, height by width, and cropped at the centre"));
    }
    let largest = measured.iter().map(|(.., found)| found.bytes).max().unwrap_or(1).max(1);
    let at_once = rows_at_once(3 * height * width).min((DECODED_AT_ONCE / largest).max(1) as usize);
    let is_untyped = trained.is_some_and(|model| model.is_untyped);
    let parts = (0..count).step_by(at_once).map(move |start| {
        skipper.each(&measured[start..count.min(start + at_once)], |(file, class, _)| {
            Ok(Image {
                file: file.clone(),
                class: class.clone(),
                pixels: pixels::decode(file, size, is_untyped)?,
            })
        })
    });
    let mut parts = parts.filter(|part| !part.as_ref().is_ok_and(Vec::is_empty));
    let first = parts.next().ok_or(unreadable)?;
    Ok(Images { size, count: count as u64, parts: Box::new([first].into_iter().chain(parts)) })
}

struct Skipper {
    skips: bool,
    notes: Notes,
}

impl Skipper {
    /// Reads files on all threads, and names each that cannot be read.
    fn each<F: Sync, T: Send>(
        &self,
        files: &[F],
        read: impl Fn(&F) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let results: Vec<Result<T>> = files.par_iter().with_max_len(4).map(&read).collect();
        let is_skipped = |result: &Result<T>| {
            let error = result.as_ref().err().filter(|_| self.skips);
            error.inspect(|error| self.notes.add(notice!(Warning, "skipped {error}"))).is_some()
        };
        results.into_iter().filter(|result| !is_skipped(result)).collect()
    }
}

/// `images` are of that `size`, and at least one.
pub(super) fn samples_of(images: Vec<Image>, [height, width]: [usize; 2]) -> Result<Samples> {
    let len = images.iter().map(|image| image.pixels.values.len()).max().unwrap_or(0);
    let labels = images
        .iter()
        .any(|image| !image.class.is_empty())
        .then(|| Labels::new(images.iter().map(|image| &image.class)));
    let prints = images
        .iter()
        .map(|image| Fingerprint { whole: image.pixels.fingerprint, words: 0 })
        .collect();
    let (mut values, mut files) = (Vec::with_capacity(images.len() * len), Vec::new());
    for Image { file, pixels, .. } in images {
        // A grey image among coloured ones has the same value in each channel.
        values
            .extend(pixels.values.iter().cycle().take(len).map(|&value| f32::from(value) / 257.0));
        files.push(file);
    }
    let mut samples = Samples::new(values, &[len / (height * width), height, width])?;
    (samples.files, samples.fingerprints) = (Some(files), Some(prints));
    labels.into_iter().try_fold(samples, Samples::with_labels)
}
