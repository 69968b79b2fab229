//! The files below a folder, and which of them belong to the part that is asked for.

#![cfg_attr(not(any(feature = "image", feature = "npz", feature = "parquet")), allow(dead_code))]

use std::path::{Path, PathBuf};

use super::Split;
use crate::{Error, Result};

/// How deep files may lie. It also ends a loop of links.
const MAX_DEPTH: usize = 8;

/// In name order, without hidden ones.
pub(super) fn files_in(folder: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    if depth > MAX_DEPTH {
        return Err(Error::file(
            folder,
            format_args!("it lies more than {MAX_DEPTH} folders deep; is there a loop of links?"),
        ));
    }
    let entries =
        folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let (mut entries, mut files): (Vec<PathBuf>, _) =
        (entries.map_err(Error::reading(folder))?, Vec::new());
    entries.sort();
    for path in entries {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        if !name.starts_with('.')
            && !["__macosx", "thumbs.db", "desktop.ini"].contains(&name.as_str())
        {
            files.extend(if path.is_dir() { files_in(&path, depth + 1)? } else { vec![path] });
        }
    }
    Ok(files)
}

pub(super) fn has_extension(path: &Path, known: &str) -> bool {
    path.extension()
        .is_some_and(|own| known.split(' ').any(|known| own.eq_ignore_ascii_case(known)))
}

/// The part of a data set that a name such as `x_train` or `val` stands for.
pub(super) fn part_called(name: &str) -> Option<&'static str> {
    let name = name.to_lowercase();
    let mut words = name.split(|letter: char| !letter.is_alphabetic());
    let is_validation =
        words.any(|word| ["val", "valid", "validation", "dev", "eval", "holdout"].contains(&word));
    ["train", "test"]
        .into_iter()
        .find(|part| name.contains(part))
        .or(is_validation.then_some("validation"))
}

impl Split {
    /// Which of the `parts` that there are it means.
    pub(super) fn among(self, parts: &[Option<&str>]) -> Option<&'static str> {
        let wanted =
            if self == Self::Train { ["train"; 3] } else { ["test", "validation", "train"] };
        wanted.into_iter().find(|&part| parts.contains(&Some(part)))
    }
}

/// The Parquet files of the `split`, each with the columns that folders such as `year=2024` stand for.
#[cfg(feature = "parquet")]
pub(super) fn parquet_parts(
    folder: &Path,
    files: &[PathBuf],
    split: Split,
) -> Vec<(PathBuf, Vec<[String; 2]>)> {
    let steps = |file: &Path| {
        Vec::from_iter(
            file.strip_prefix(folder)
                .unwrap_or(file)
                .iter()
                .map(|step| step.to_string_lossy().into_owned()),
        )
    };
    // Spark and Delta keep their own files under such names.
    let is_data = |file: &&PathBuf| {
        has_extension(file, PARQUET) && !steps(file).iter().any(|step| step.starts_with('_'))
    };
    let files = Vec::from_iter(files.iter().filter(is_data));
    let part_of = |file: &&PathBuf| {
        steps(file)
            .iter()
            .filter(|step| !step.contains('=') || step.starts_with("split="))
            .find_map(|step| part_called(step))
    };
    let parts = Vec::from_iter(files.iter().map(part_of));
    let wanted = split.among(&parts).filter(|_| parts.contains(&Some("train")));
    let column = |step: String| {
        let (key, value) = step.split_once('=')?;
        let value = percent_encoding::percent_decode_str(value).decode_utf8_lossy();
        Some([key.into(), value.replace("__HIVE_DEFAULT_PARTITION__", "")])
    };
    let chosen =
        files.into_iter().zip(parts).filter(|(_, part)| wanted.is_none() || *part == wanted);
    chosen
        .map(|(file, _)| {
            (
                file.clone(),
                steps(file.parent().unwrap_or(folder)).into_iter().filter_map(column).collect(),
            )
        })
        .collect()
}

pub(super) const PARQUET: &str = "parquet parq pq";
pub(super) const IMAGES: &str = "png jpg jpeg jfif gif bmp webp tif tiff heic heif avif";
