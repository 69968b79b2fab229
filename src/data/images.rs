//! Folders of images, with one subfolder a class.

use std::path::{Path, PathBuf};

use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits};
use rayon::prelude::*;

use super::source::MAX_VALUES;
use super::text::tidy;
use super::{Labels, Samples};
use crate::{Error, Result};

/// The longest side of an image.
const MAX_SIDE: u32 = 4096;
/// How far below a class's folder images may lie. It also ends a loop of links.
const MAX_DEPTH: usize = 8;

/// `[channel][row][column]`, from 0 to 255, with one channel or three.
struct Pixels {
    values: Vec<f32>,
    size: [usize; 2],
}

pub(super) fn read(path: &Path, note: &mut dyn FnMut(String)) -> Result<Samples> {
    let (files, labels) =
        if path.is_dir() { list(path, note)? } else { (vec![path.to_owned()], None) };
    let first = decode(&files[0], None)?;
    let ([height, width], pixels) = (first.size, first.size[0] * first.size[1]);
    if (files.len() * 3 * pixels) as u64 > MAX_VALUES {
        let problem = format!(
            "{} images of {width} x {height} are above the limit of {MAX_VALUES} values; shrink them",
            files.len()
        );
        return Err(Error::file(path, problem));
    }
    // Collected in order, so that the first bad file is the one named.
    let images: Vec<Result<Pixels>> =
        files.par_iter().map(|file| decode(file, Some((&files[0], first.size)))).collect();
    let images = images.into_iter().collect::<Result<Vec<Pixels>>>()?;
    let len = images.iter().map(|image| image.values.len()).max().unwrap_or(pixels);
    let mut values = Vec::with_capacity(images.len() * len);
    for image in images {
        // A grey image among coloured ones has the same value in each channel.
        values.extend(image.values.iter().cycle().take(len));
    }
    let samples = Samples::new(values, &[len / pixels, height, width])?.with_files(files);
    labels.into_iter().try_fold(samples, Samples::with_labels)
}

pub(super) fn is_image(path: &Path) -> bool {
    ImageFormat::from_path(path).is_ok()
        || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("heic"))
}

/// The images in name order, and their classes if they lie in subfolders.
fn list(folder: &Path, note: &mut dyn FnMut(String)) -> Result<(Vec<PathBuf>, Option<Labels>)> {
    let (mut files, mut others) = (Vec::new(), Vec::new());
    walk(folder, 0, &mut files, &mut others)?;
    if let Some(other) = others.first() {
        note(format!(
            "skipped {} files that are not images, such as {}",
            others.len(),
            other.display()
        ));
    }
    let class = |file: &PathBuf| {
        let mut parts = file.strip_prefix(folder).ok()?.iter();
        parts.next().filter(|_| parts.next().is_some()).map(|class| tidy(&class.to_string_lossy()))
    };
    let loose = files.iter().filter(|file| class(file).is_none()).collect::<Vec<_>>();
    let labels = match loose.len() {
        _ if files.is_empty() => {
            return Err(Error::file(
                folder,
                "it holds no PNG, JPEG, GIF or BMP image, and no IDX or CIFAR-10 files",
            ));
        }
        0 => Some(Labels::new(files.iter().filter_map(class))),
        all if all == files.len() => None,
        _ => {
            return Err(Error::file(
                loose[0],
                "it lies beside the class folders, so it has no class; move it into one, or away",
            ));
        }
    };
    Ok((files, labels))
}

fn walk(
    folder: &Path,
    depth: usize,
    images: &mut Vec<PathBuf>,
    others: &mut Vec<PathBuf>,
) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(Error::file(
            folder,
            format_args!("it lies more than {MAX_DEPTH} folders deep; is there a loop of links?"),
        ));
    }
    let entries =
        folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.map_err(Error::reading(folder))?;
    entries.sort();
    for path in entries {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        if name.starts_with('.')
            || ["__macosx", "thumbs.db", "desktop.ini"].contains(&name.as_str())
        {
            continue;
        }
        match (path.is_dir(), is_image(&path)) {
            (true, _) => walk(&path, depth + 1, images, others)?,
            (false, true) => images.push(path),
            (false, false) => others.push(path),
        }
    }
    Ok(())
}

/// Reads an image, which must have the size of the one in `like`.
fn decode(path: &Path, like: Option<(&Path, [usize; 2])>) -> Result<Pixels> {
    let mut reader = ImageReader::open(path)
        .and_then(ImageReader::with_guessed_format)
        .map_err(Error::reading(path))?;
    let mut limits = Limits::default();
    (limits.max_image_width, limits.max_image_height) = (Some(MAX_SIDE), Some(MAX_SIDE));
    reader.limits(limits);
    let is_jpeg = reader.format() == Some(ImageFormat::Jpeg);
    let upright = || {
        let mut decoder = reader.into_decoder()?;
        let orientation = decoder.orientation()?;
        let mut image = DynamicImage::from_decoder(decoder)?;
        image.apply_orientation(orientation);
        Ok(image)
    };
    let image = upright().map_err(|error| match error {
        ImageError::Limits(_) => Error::file(
            path,
            format_args!("it is above the limit of {MAX_SIDE} pixels a side; shrink it"),
        ),
        ImageError::Unsupported(_) => {
            Error::file(path, format_args!("{error}; save it as PNG or JPEG"))
        }
        _ => Error::file(
            path,
            format_args!("it is cut off or damaged ({error}); replace or remove it"),
        ),
    })?;
    if is_jpeg && !jpeg_is_whole(&std::fs::read(path).map_err(Error::reading(path))?) {
        return Err(Error::file(path, "it is cut off; replace or remove it"));
    }
    let size = [image.height() as usize, image.width() as usize];
    if let Some((other, [height, width])) = like.filter(|&(_, expected)| expected != size) {
        let problem = format!(
            "it is {} x {}, but {} is {width} x {height}; give all images one size",
            size[1],
            size[0],
            other.display()
        );
        return Err(Error::file(path, problem));
    }

    let pixels = image.into_rgba16();
    let is_grey = pixels.pixels().all(|pixel| pixel[0] == pixel[1] && pixel[1] == pixel[2]);
    let on_white = |value: u16, alpha: u16| {
        255.0 - (255.0 - f32::from(value) / 257.0) * (f32::from(alpha) / 65535.0)
    };
    let channel =
        |channel: usize| pixels.pixels().map(move |pixel| on_white(pixel[channel], pixel[3]));
    Ok(Pixels { values: (0..if is_grey { 1 } else { 3 }).flat_map(channel).collect(), size })
}

/// The decoder fills a cut JPEG with grey. A whole one has an end marker after its first image's
/// last scan, and no scan is begun without one.
fn jpeg_is_whole(bytes: &[u8]) -> bool {
    let last = |marker: u8| bytes.windows(2).rposition(|pair| pair == [0xff, marker]);
    // Phones append video and other data, in which both markers occur by chance.
    last(0xd9) > last(0xda) || bytes.windows(2).filter(|pair| *pair == [0xff, 0xd9]).count() > 2
}
