//! Patterns of the rFBP library: samples and labels that are all +1 or -1.

use std::io::Write;
use std::path::Path;

use rand::RngExt;

use super::source::{MAX_VALUES, Source};
use super::text::{self, MAX_TEXT, excerpt};
use super::{Labels, Samples};
use crate::error::{require, require_some};
use crate::random::{Purpose, generator};
use crate::{Error, Result, atomic_file};

impl Samples {
    /// `count` random patterns of `width` values, with random labels; all +1 or -1.
    pub fn random_patterns(count: usize, width: usize, seed: u64) -> Result<Self> {
        require_some("count", count).and(require_some("width", width))?;
        let most = MAX_VALUES / width as u64;
        require(
            count as u64 <= most,
            "count",
            count,
            format_args!("at most {most} at this width"),
        )?;
        let mut random = generator(seed, Purpose::Patterns);
        let mut signs = |len: usize| {
            (0..len).map(|_| if random.random() { 1.0 } else { -1.0 }).collect::<Vec<f32>>()
        };
        let labels = Labels::new(signs(count));
        Self::new(signs(count * width), &[width])?.with_labels(labels)
    }

    /// Writes rFBP's text format, atomically: a row of labels, then one row a sample.
    pub fn write_patterns_text(&self, path: impl AsRef<Path>, delimiter: char) -> Result<()> {
        require(
            is_delimiter(delimiter),
            "delimiter",
            format_args!("{delimiter:?}"),
            "a tab, a space, a comma, a semicolon or |",
        )?;
        let labels = self.pattern_labels()?;
        atomic_file::write(path, |out| {
            std::iter::once(&labels[..]).chain(self.rows()).try_for_each(|row| {
                let cells: Vec<&str> =
                    row.iter().map(|&sign| if sign > 0.0 { "1" } else { "-1" }).collect();
                writeln!(out, "{}", cells.join(&delimiter.to_string()))
            })
        })
    }

    /// Writes rFBP's binary format, atomically: the counts and labels as `i64`, then `f64` rows.
    pub fn write_patterns_binary(&self, path: impl AsRef<Path>) -> Result<()> {
        let labels = self.pattern_labels()?;
        let integers = [self.len() as i64, self.width() as i64]
            .into_iter()
            .chain(labels.iter().map(|&label| label as i64));
        let mut words = integers
            .map(i64::to_le_bytes)
            .chain(self.values().iter().map(|&value| f64::from(value).to_le_bytes()));
        atomic_file::write(path, |out| words.try_for_each(|word| out.write_all(&word)))
    }

    fn pattern_labels(&self) -> Result<Vec<f32>> {
        let labels =
            self.labels().and_then(|labels| labels.names().map(sign).collect::<Option<Vec<f32>>>());
        labels.filter(|_| self.values().iter().all(|value| value.abs() == 1.0)).ok_or_else(|| {
            Error::InvalidData("patterns need labels, and every label and value must be +1 or -1; write .npy instead".into())
        })
    }
}

fn is_delimiter(letter: char) -> bool {
    "\t ,;|".contains(letter)
}

fn sign(cell: &str) -> Option<f32> {
    cell.parse::<f32>().ok().filter(|value| value.abs() == 1.0)
}

fn cells(line: &str, delimiter: Option<char>) -> impl Iterator<Item = &str> {
    let separates =
        move |letter: char| delimiter.map_or(is_delimiter(letter), |delimiter| letter == delimiter);
    line.split(separates).map(|cell| cell.trim().trim_matches('"')).filter(|cell| !cell.is_empty())
}

/// If the text is laid out as patterns are, with only signs and a first row as long as the others
/// are many: whether it could be a table as well, since all its rows have one length.
pub(super) fn looks_like_patterns(text: &str) -> Option<bool> {
    let lengths = text
        .lines()
        .map(|line| cells(line, None).try_fold(0, |len, cell| sign(cell).map(|_| len + 1)));
    let mut rows = lengths.filter(|&len| len != Some(0));
    let (labels, width) = (rows.next()??, rows.next()??);
    (rows.count() + 1 == labels).then_some(labels == width)
}

pub(super) fn read_text(mut source: Source<'_>, delimiter: Option<char>) -> Result<Samples> {
    parse_text(&text::read(&mut source, MAX_TEXT)?, delimiter)
        .map_err(|problem| source.invalid(problem))
}

pub(super) fn parse_text(text: &str, delimiter: Option<char>) -> Result<Samples, String> {
    let mut rows = (1..).zip(text.lines()).filter(|(_, line)| cells(line, delimiter).next().is_some()).map(|(row, line)| {
        let signs = (1..).zip(cells(line, delimiter)).map(|(column, cell)| {
            sign(cell).ok_or_else(|| format!("row {row}, column {column}: {} is not +1 or -1; mend it, or check --delimiter", excerpt(cell)))
        });
        signs.collect::<Result<Vec<f32>, String>>().map(|signs| (row, signs))
    });
    let (_, labels) = rows.next().ok_or("it has no rows; export it again")??;
    let (mut values, mut width) = (Vec::new(), None);
    for row in rows {
        let (row, signs) = row?;
        let expected = *width.get_or_insert(signs.len());
        if signs.len() != expected {
            return Err(format!(
                "row {row} has {} values where {expected} are expected; mend the row",
                signs.len()
            ));
        }
        values.extend(signs);
    }
    let width = width.ok_or("it has a row of labels but no samples; export it again")?;
    Samples::new(values, &[width])
        .and_then(|samples| samples.with_labels(Labels::new(labels)))
        .map_err(|error| error.to_string())
}

pub(super) fn read_binary(mut source: Source<'_>) -> Result<Samples> {
    let shape = source.values(2, u64::from_le_bytes)?;
    let count = source.claimed_values(&shape)?;
    let labels = source.values(shape[0], i64::from_le_bytes)?;
    let values = source.values(count, |bytes| f64::from_le_bytes(bytes) as f32)?;
    source.expect_end()?;
    if let Some(row) = labels.iter().position(|label| !matches!(label, 1 | -1)) {
        return Err(source.invalid(format_args!(
            "the label of row {} is {}, not +1 or -1; check the format",
            row + 1,
            labels[row]
        )));
    }
    if let Some(at) = values.iter().position(|value| value.abs() != 1.0) {
        let (row, column) = (at as u64 / shape[1] + 1, at as u64 % shape[1] + 1);
        return Err(source.invalid(format_args!(
            "row {row}, column {column} is {}, not +1 or -1; check the format",
            values[at]
        )));
    }
    Samples::from_array(values, &shape)?.with_labels(Labels::new(labels))
}
