//! Learning rows in their order. All that can fail comes before anything changes.

use std::path::Path;

use super::ContinualClassifier;
use super::knowledge::Knowledge;
use super::lesson::Lesson;
use super::run::{Run, Target};
use crate::backend::fork::renew_pool_after_fork;
use crate::data::{Growing, ReadConfig, RowStream, Rows, Schema, TableEncoding};
use crate::{Notice, Result};

/// What a call has learned.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct LearnReport {
    /// The rows that were learned.
    pub rows: usize,
    /// Those that were not, since they have no label or a weight of 0.
    pub skipped: usize,
    /// After [`test_and_learn`](ContinualClassifier::test_and_learn): whether each learned row's class was predicted before.
    pub correct: Vec<bool>,
    /// Cells that could not be read, and columns that are left out from now on.
    pub notices: Vec<Notice>,
}

impl ContinualClassifier {
    /// Learns `rows` in their order. Their classes and a table's categories may be new.
    pub fn learn<'a>(&mut self, rows: impl Into<Rows<'a>>) -> Result<LearnReport> {
        self.learn_rows(&rows.into(), false)
    }

    /// The same, and predicts each row before it is learned, which takes longer. A large model predicts up
    /// to 256 rows before it learns them, and never more than one in 256 of the rows so far.
    pub fn test_and_learn<'a>(&mut self, rows: impl Into<Rows<'a>>) -> Result<LearnReport> {
        self.learn_rows(&rows.into(), true)
    }

    /// Learns one row of numbers, in which NaN is a gap.
    pub fn learn_row(&mut self, row: &[f32], class: impl ToString) -> Result<()> {
        self.learn(Rows::from_numbers(row, row.len())?.with_labels([Some(class)])?).map(drop)
    }

    /// Starts reading a file, a folder, or standard input if the path is `-`, for this model to learn from.
    /// Unless `config` says where a table's labels are, they are where they were before.
    pub fn open(&self, path: impl AsRef<Path>, config: &ReadConfig) -> Result<RowStream> {
        Schema::open_rows(self.schema().ok(), path, config)
    }

    fn learn_rows(&mut self, rows: &Rows<'_>, tests: bool) -> Result<LearnReport> {
        let mut report = LearnReport::default();
        let Lesson { stretches, growing, labels, kept, started } =
            self.lesson(rows, &mut report.notices)?;
        (report.rows, report.skipped) = (kept.len(), rows.len() - kept.len());
        if kept.is_empty() {
            self.given += rows.len() as u64;
            return Ok(report);
        }
        let mut counts = vec![0; labels.classes().len()];
        kept.iter().for_each(|&row| counts[labels.indices()[row]] += 1);
        let present =
            || labels.classes().iter().zip(counts.iter().copied()).filter(|&(_, count)| count > 0);
        let known = started.as_ref().or(self.knowledge.as_ref()).expect("one is there");
        let width =
            growing.as_ref().map_or(known.schema.width(), |growing| growing.encoding.width());
        known.check_room(present(), width, &self.config)?;

        let known = self.knowledge.get_or_insert_with(|| started.expect("it was made"));
        let left_out = |known: &Knowledge| {
            known.schema.encoding.as_ref().and_then(TableEncoding::left_out_notice)
        };
        let told = (known.rows() > 0).then(|| left_out(known)).flatten();
        known.add_classes(present().map(|(name, _)| name));
        let places =
            Vec::from_iter(labels.classes().iter().map(|name| known.place_of(name).unwrap_or(0)));
        let weight = |row: usize| rows.weights.as_ref().map_or(1.0, |weights| weights[row]);
        let target = |&row: &usize| Target {
            class: places[labels.indices()[row]],
            weight: weight(row),
            row: self.given + row as u64,
        };
        let targets = Vec::from_iter(kept.iter().map(target));
        self.given += rows.len() as u64;
        let (mut rest, last) = (&targets[..], stretches.len() - 1);
        renew_pool_after_fork();
        for (number, (encoding, values)) in stretches.into_iter().enumerate() {
            if let Some(encoding) = encoding {
                known.encode_as(encoding, (0..).map(Some));
                if self.config.scaling.is_none() {
                    known.follow_text(self.isa);
                }
            }
            let targets = rest
                .split_off(..values.len() / known.schema.width().max(1))
                .expect("the rows add up");
            let mut run = Run::new(known, self.isa, &self.config);
            match tests {
                true => run.test_and_learn(&values, targets, &mut report.correct),
                false => run.learn(&values, targets, number == last),
            }
        }
        if let Some((Growing { encoding, tallies }, own)) =
            growing.zip(known.schema.encoding.as_mut())
        {
            for (own, column) in own.columns.iter_mut().zip(encoding.columns) {
                (own.kind, own.decimal, own.unit) = (column.kind, column.decimal, column.unit);
            }
            known.tallies = tallies;
        }
        report.notices.extend(left_out(known).filter(|notice| told.as_ref() != Some(notice)));
        Ok(report)
    }
}
