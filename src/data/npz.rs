//! NumPy's `.npz`: finding the samples and the labels among its arrays.

use std::path::Path;

use super::archive::Archive;
use super::folded::pays_to_fold;
use super::folder::part_called;
use super::matrix::Matrices;
use super::npy::Header;
use super::room::check_room;
use super::sparse_file::SparseFile;
use super::{Notes, ReadConfig, Split, Trained};
use crate::{Error, Message, Result};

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

    fn is_vector(&self) -> bool {
        self.shape[1..].iter().all(|&len| len == 1)
    }
}

/// Whether it is a matrix that SciPy's `save_npz` wrote.
pub(super) fn is_sparse(archive: &Archive) -> bool {
    ["format.npy", "shape.npy", "data.npy"]
        .iter()
        .all(|name| archive.names.iter().any(|own| own == name))
}

pub(super) fn read(
    path: &Path,
    mut archive: Archive,
    config: &ReadConfig,
    notes: &Notes,
) -> Result<Matrices> {
    let invalid = |problem: Message| Error::file(path, problem);
    let mut arrays = Vec::new();
    for (index, name) in archive.names.clone().into_iter().enumerate() {
        let Some(name) = name.strip_suffix(".npy") else { continue };
        match archive.source(path, index).and_then(|mut source| Header::read(&mut source)) {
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
    notes.add(notice!(
        Note,
        "`{}` is read as the samples{}",
        samples.name,
        labelled.unwrap_or_default()
    ));

    let labels = labels.map(|labels| {
        let source = &mut archive.source(path, labels.index)?;
        Header::read(source)?.labels(source)
    });
    let (labels, mut source) = (labels.transpose()?, archive.source(path, samples.index)?);
    Header::read(&mut source)?.matrices(source, labels.unwrap_or_default())
}

pub(super) fn read_sparse(
    path: &Path,
    mut archive: Archive,
    trained: Option<&Trained>,
) -> Result<SparseFile> {
    let invalid = || {
        Error::file(
            path,
            "it is no whole sparse matrix in SciPy's CSR, CSC or COO format; save it after `tocsr()`",
        )
    };
    let mut open = |name: &str| {
        let index = archive.names.iter().position(|own| own.strip_suffix(".npy") == Some(name));
        archive.source(path, index.ok_or_else(invalid)?)
    };
    let format = open("format")?.rest(1000)?;
    let mut numbers = |name: &str| {
        open(name).and_then(|mut source| Header::read(&mut source)?.all(&mut source, f64::from))
    };
    let (values, &[count, width]) = (numbers("data")?, &numbers("shape")?[..]) else {
        return Err(invalid());
    };
    let mut expanded = || -> Result<Vec<f64>> {
        let starts = numbers("indptr")?;
        Ok((0..values.len())
            .map(|at| starts.partition_point(|&start| start <= at as f64) as f64 - 1.0)
            .collect())
    };
    let (rows, columns) = match format.last_chunk() {
        Some(b"csr") => (expanded()?, numbers("indices")?),
        Some(b"csc") => expanded().and_then(|columns| Ok((numbers("indices")?, columns)))?,
        Some(b"coo") => (numbers("row")?, numbers("col")?),
        _ => return Err(invalid()),
    };
    let are_within = |places: &[f64], len: f64| {
        places.len() == values.len() && places.iter().all(|place| (0.0..len).contains(place))
    };
    if !are_within(&rows, count) || !are_within(&columns, width) {
        return Err(invalid());
    }
    check_room([count as u64, 1], 48).map_err(|problem| Error::file(path, problem))?;
    let mut all = vec![(String::new(), Vec::new()); count.ceil() as usize];
    (0..values.len())
        .for_each(|at| all[rows[at] as usize].1.push((columns[at] as u64, values[at])));
    let dims = [count, width].map(|len| len.ceil() as u64);
    let is_folded = trained.map_or(pays_to_fold(dims, values.len()), |model| model.is_folded);
    Ok(SparseFile { dims, is_folded, first_index: None, rows: Box::new(all.into_iter().map(Ok)) })
}

/// The samples and their labels, by their names or else by their shapes.
fn choose<'a>(arrays: &'a [Array], config: &ReadConfig) -> Option<(&'a Array, Option<&'a Array>)> {
    let part =
        config.split.among(&Vec::from_iter(arrays.iter().map(|array| part_called(&array.name))));
    let own = Vec::from_iter(
        arrays.iter().filter(|array| part.is_none() || part_called(&array.name) == part),
    );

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
