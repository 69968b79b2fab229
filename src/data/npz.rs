//! NumPy's `.npz`: finding the samples and the labels among its arrays.

use std::io::BufReader;
use std::path::Path;

use super::archive::Archive;
use super::matrix::Matrix;
use super::npy::Header;
use super::source::Source;
use super::{ReadConfig, Split};
use crate::{Error, Message, Notice, Result};

const SAMPLES: [&str; 8] =
    ["x", "data", "features", "images", "imgs", "samples", "inputs", "input"];
const LABELS: [&str; 7] = ["y", "label", "labels", "target", "targets", "class", "classes"];

/// The most bytes that are checked of a member which is not read.
const SMALL: u64 = 1 << 24;

struct Array {
    index: usize,
    name: String,
    shape: Vec<u64>,
}

impl Array {
    /// Whether one of `words` is a word of its name, or all of it but `train` or `test`.
    fn is_called(&self, words: &[&str]) -> bool {
        let name = self.name.to_lowercase().replace("train", " ").replace("test", " ");
        name.split(|letter: char| !letter.is_alphabetic()).any(|word| words.contains(&word))
    }

    fn part(&self) -> Option<&'static str> {
        let name = self.name.to_lowercase();
        let is_validation = self.is_called(&["val", "valid", "validation"]);
        ["train", "test"]
            .into_iter()
            .find(|part| name.contains(part))
            .or(is_validation.then_some("validation"))
    }

    fn is_vector(&self) -> bool {
        self.shape[1..].iter().all(|&len| len == 1)
    }
}

pub(super) fn read(
    path: &Path,
    bytes: &[u8],
    config: &ReadConfig,
    note: &mut dyn FnMut(Notice),
) -> Result<Matrix> {
    let invalid = |problem: Message| Error::file(path, problem);
    let mut archive = Archive::new(bytes).map_err(invalid)?;
    let mut arrays = Vec::new();
    for (index, name) in archive.names().to_vec().into_iter().enumerate() {
        let Some(name) = name.strip_suffix(".npy") else { continue };
        match with_member(&mut archive, (path, index), Header::read) {
            Ok(header) => arrays.push(Array { index, name: name.into(), shape: header.shape }),
            // A single value or a record is no data set, but a damaged array may be.
            Err(_) => archive.check_member(index, SMALL).map_err(invalid)?,
        }
    }
    let listed = arrays.iter().take(12).map(|array| format!("`{}` {:?}", array.name, array.shape));
    let listed = Vec::from_iter(listed).join(", ");
    let (samples, labels) = choose(&arrays, config).ok_or_else(|| {
        invalid(message!("it is not clear which of its arrays ({listed}) are the samples; name those `x` and the labels `y`"))
    })?;
    let labelled = labels.map(|labels| format!(", and `{}` as their labels", labels.name));
    note(notice!(
        Note,
        "`{}` is read as the samples{}",
        samples.name,
        labelled.unwrap_or_default()
    ));

    let values = with_member(&mut archive, (path, samples.index), |source| {
        Header::read(source)?.values(source)
    })?;
    let labels = labels.map(|labels| {
        with_member(&mut archive, (path, labels.index), |source| {
            Header::read(source)?.labels(source)
        })
    });
    Ok(Matrix { values, shape: samples.shape.clone(), labels: labels.transpose()? })
}

fn with_member<T>(
    archive: &mut Archive<'_>,
    (path, index): (&Path, usize),
    read: impl FnOnce(&mut Source<'_>) -> Result<T>,
) -> Result<T> {
    let name = path.join(&archive.names()[index]);
    let (member, len) = archive.open(index).map_err(|problem| Error::file(path, problem))?;
    read(&mut Source::new(&name, BufReader::new(member), Some(len))?)
}

/// The samples and their labels, by their names or else by their shapes.
fn choose<'a>(arrays: &'a [Array], config: &ReadConfig) -> Option<(&'a Array, Option<&'a Array>)> {
    let wanted =
        if config.split == Split::Train { ["train"; 3] } else { ["test", "validation", "train"] };
    let part =
        wanted.into_iter().find(|&part| arrays.iter().any(|array| array.part() == Some(part)));
    let own = Vec::from_iter(arrays.iter().filter(|array| part.is_none() || array.part() == part));

    let named = Vec::from_iter(
        own.iter()
            .copied()
            .filter(|array| array.is_called(&SAMPLES) && !array.is_called(&["names"])),
    );
    let shaped = Vec::from_iter(
        own.iter().copied().filter(|array| !array.is_vector() && !array.is_called(&LABELS)),
    );
    let samples = match (&named[..], &shaped[..], &own[..]) {
        (&[only], ..) | (_, &[only], _) => only,
        (.., &[only]) if !only.is_called(&LABELS) => only,
        // Of two that differ only in length, the longer is for training.
        (_, &[a, b], _) if a.shape[1..] == b.shape[1..] && a.shape != b.shape => {
            if (a.shape[0] > b.shape[0]) == (config.split == Split::Train) { a } else { b }
        }
        _ => return None,
    };
    let fitting = own
        .iter()
        .copied()
        .filter(|array| array.index != samples.index && array.shape[0] == samples.shape[0]);
    let asked = fitting.clone().find(|array| config.label_column.as_ref() == Some(&array.name));
    let usual = || fitting.clone().find(|array| array.is_called(&LABELS));
    let only = || match Vec::from_iter(fitting.clone().filter(|array| array.is_vector()))[..] {
        [only] => Some(only),
        _ => None,
    };
    Some((samples, asked.or_else(usual).or_else(only)))
}
