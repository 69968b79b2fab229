//! Learning rows in their order. All that can fail comes before anything changes.

use std::borrow::Cow;
use std::path::Path;

use kernels::{Budget, Isa};
use rayon::prelude::*;

use super::knowledge::Knowledge;
use super::predicting::likeliest;
use super::readout::{Readout, SHARED_WORK};
use super::{Class, ContinualClassifier, ContinualConfig, Scaling};
use crate::backend::fork::renew_pool_after_fork;
use crate::data::{Cells, ColumnKind, Growing, Labels, ReadConfig, RowStream, Rows, TableEncoding};
use crate::model::Schema;
use crate::{Notice, Result};

/// Counts fade so many times in a half-life.
const FADINGS: f64 = 8.0;
/// With more values in its units, a model tests several rows at once, up to `TESTED_TOGETHER`.
const TESTED_ALONE: usize = 1 << 18;
const TESTED_TOGETHER: u64 = 256;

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

/// Rows that are ready to be learned.
struct Lesson<'a> {
    /// The values of the rows that count, in runs, each with the encoding that it brings.
    stretches: Vec<(Option<TableEncoding>, Cow<'a, [f32]>)>,
    /// The table's encoding after them all.
    growing: Option<Growing>,
    labels: Labels,
    /// The number of each row that counts.
    kept: Vec<usize>,
    /// What a model that has learned nothing starts from.
    started: Option<Knowledge>,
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
        let targets =
            Vec::from_iter(kept.iter().map(|&row| (places[labels.indices()[row]], weight(row))));
        let (mut rest, last) = (&targets[..], stretches.len() - 1);
        renew_pool_after_fork();
        for (number, (encoding, values)) in stretches.into_iter().enumerate() {
            encoding.into_iter().for_each(|encoding| known.encode_as(encoding, (0..).map(Some)));
            let targets = rest
                .split_off(..values.len() / known.schema.width().max(1))
                .expect("the rows add up");
            let measured = (known.scaling == Scaling::Columns).then(|| known.measured());
            let mut run = Run { known, isa: self.isa, config: &self.config, measured };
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

    fn lesson<'a>(&self, rows: &'a Rows<'_>, notices: &mut Vec<Notice>) -> Result<Lesson<'a>> {
        let known = self.knowledge.as_ref();
        let counting = |labels: Option<Labels>| {
            let unlabelled = || error!(NoLabels, "the samples have no labels"; "give them with {} or {}", Labels, LabelColumn);
            let labels = labels.ok_or_else(unlabelled)?;
            let counts = |row: &usize| {
                labels.of(*row).is_some()
                    && rows.weights.as_ref().is_none_or(|weights| weights[*row] > 0.0)
            };
            Result::<_>::Ok((Vec::from_iter((0..rows.len()).filter(counts)), labels))
        };
        let grows = known.map_or(rows.is_table(), |known| {
            known.schema.encoding.is_some() && !known.takes_as_it_is(rows)
        });
        if grows {
            let (table, config) = (rows.table(), &rows.config);
            let mut growing = match known
                .and_then(|known| Some((known.schema.encoding.clone()?, known.tallies.clone())))
            {
                Some((encoding, tallies)) => Growing { encoding, tallies },
                None => Growing::new(&table.head, config).map_err(|problem| rows.fault(problem))?,
            };
            let (places, labels) = growing
                .find(&table, config, self.classes())
                .map_err(|problem| rows.fault(problem))?;
            let (kept, labels) = counting(rows.labels.clone().or(labels))?;
            let encode = |growing: &mut Growing, kept, notices: &mut _| {
                growing
                    .encode((&table, &places), kept, config, notices)
                    .map_err(|problem| rows.fault(problem))
            };
            let mut started = None;
            if known.is_none() && !kept.is_empty() {
                let mut first = growing.clone();
                let values = encode(&mut first, (&kept[..1], false), &mut Vec::new())?
                    .pop()
                    .expect("there is a stretch")
                    .values;
                started =
                    Some(self.start(rows, Some((first.encoding, &growing.encoding)), &values));
            }
            let may_centre =
                started.as_ref().or(known).is_some_and(|known| known.scaling == Scaling::Columns);
            let stretches = encode(&mut growing, (&kept, may_centre), notices)?.into_iter();
            let stretches =
                stretches.map(|stretch| (stretch.encoding, stretch.values.into())).collect();
            return Ok(Lesson { stretches, growing: Some(growing), labels, kept, started });
        }
        let samples = match (&rows.cells, known) {
            (Cells::Samples(samples), None) => Cow::Borrowed(&**samples),
            _ => self.encoded(rows, notices).map_err(|error| rows.in_file(error))?,
        };
        let (kept, labels) =
            counting(rows.labels.clone().or_else(|| samples.given_labels().cloned()))?;
        let first = kept.first().filter(|_| known.is_none());
        let started =
            first.map(|&row| self.start(rows, None, &samples.values()[row * samples.width()..]));
        let values = match samples {
            samples if kept.len() < samples.len() => Vec::from_iter(
                kept.iter()
                    .map(|row| &samples.values()[row * samples.width()..][..samples.width()]),
            )
            .concat()
            .into(),
            Cow::Borrowed(samples) => samples.values().into(),
            Cow::Owned(samples) => samples.into_values().into(),
        };
        Ok(Lesson { stretches: vec![(None, values)], growing: None, labels, kept, started })
    }

    /// What it knows before its first row, which begins `values`. A table has the encoding of that row, and the one before it.
    fn start(
        &self,
        rows: &Rows<'_>,
        encodings: Option<(TableEncoding, &TableEncoding)>,
        values: &[f32],
    ) -> Knowledge {
        let mut schema = match &rows.cells {
            Cells::Samples(samples) => Schema {
                classes: Vec::new(),
                encoding: None,
                label_column: None,
                label_place: None,
                ..Schema::of(samples)
            },
            Cells::Table(_) => Schema { first_index: rows.first_index, ..Schema::of_shape(&[]) },
        };
        let (own, before) = encodings.unzip();
        own.into_iter().for_each(|encoding| schema.set_encoding(encoding));
        let is_plain =
            |kind: &ColumnKind| matches!(kind, ColumnKind::Number | ColumnKind::Vector { .. });
        let columns = schema.encoding.iter().flat_map(|encoding| &encoding.columns);
        let is_mixed =
            columns.filter(|column| column.is_input()).any(|column| !is_plain(&column.kind));
        let scaling = self.config.scaling.unwrap_or_else(|| {
            Scaling::suggest(&schema.shape, &values[..schema.width()], is_mixed)
        });
        before.into_iter().for_each(|encoding| schema.set_encoding(encoding.clone()));
        Knowledge {
            schema,
            tallies: Vec::new(),
            scaling,
            classes: Vec::new(),
            readout: Readout::blank(scaling),
            due: 0,
        }
    }
}

impl Knowledge {
    /// Whether `rows` are plain numbers that can no longer change the encoding.
    fn takes_as_it_is(&self, rows: &Rows<'_>) -> bool {
        let columns =
            self.schema.encoding.iter().flat_map(|encoding| &encoding.columns).zip(&self.tallies);
        matches!(&rows.cells, Cells::Samples(samples) if samples.columns().is_none() && samples.shape() == self.schema.shape)
            && { columns }.all(|(column, tally)| {
                column.kind == ColumnKind::Number && column.origin == 0.0 && tally.is_settled()
            })
    }
}

/// Rows of one encoding, each with its class and its weight, on their way into the units.
struct Run<'a> {
    known: &'a mut Knowledge,
    isa: Isa,
    config: &'a ContinualConfig,
    /// For a table: which values have a scale of their own.
    measured: Option<Vec<bool>>,
}

impl Run<'_> {
    fn test_and_learn(
        &mut self,
        mut values: &[f32],
        mut targets: &[(usize, f32)],
        correct: &mut Vec<bool>,
    ) {
        let width = self.known.schema.width();
        if !targets.is_empty() && self.known.due == 0 && self.known.rows() > 0 {
            self.known.measure(self.isa, self.config);
            self.known.due = 0;
        }
        while !targets.is_empty() {
            let (rows, held) = (
                self.known.rows(),
                self.known.classes.iter().map(Class::len).sum::<usize>() * width,
            );
            let together = if held > TESTED_ALONE {
                (rows / TESTED_TOGETHER).clamp(1, TESTED_TOGETHER)
            } else {
                1
            };
            let len = targets.len().min(together as usize);
            let (values, targets) = values
                .split_off(..len * width)
                .zip(targets.split_off(..len))
                .expect("the rows add up");
            if rows == 0 {
                correct.push(false);
            } else {
                let (mut best, mut shares) = (Vec::new(), Vec::new());
                let places = self.known.score(self.isa, values, |evidence| {
                    self.known.readout.mix.probabilities(evidence, &mut shares);
                    best.push(likeliest(&shares));
                });
                correct.extend(
                    best.into_iter().zip(targets).map(|(best, &(class, _))| places[best] == class),
                );
            }
            self.learn(values, targets, true);
        }
    }

    /// A readout depends on nothing but the units, so only the last that falls due is measured, and none if it `is_needed` by no one.
    fn learn(&mut self, mut values: &[f32], mut targets: &[(usize, f32)], is_needed: bool) {
        let (mut rows, width) = (self.known.rows(), self.known.schema.width());
        let (due, next) = self.known.dues(targets.iter().map(|&(class, _)| class), self.config);
        let due = due.filter(|_| is_needed);
        let fading = self.config.half_life.map(|rows| ((rows / FADINGS).ceil() as u64, rows));
        while !targets.is_empty() {
            let stops = [
                due.filter(|&due| due > rows),
                fading.map(|(every, _)| (rows / every + 1).saturating_mul(every)),
            ];
            let len = stops
                .into_iter()
                .flatten()
                .fold(targets.len(), |len, stop| len.min((stop - rows) as usize));
            let (values, targets) = values
                .split_off(..len * width)
                .zip(targets.split_off(..len))
                .expect("the rows add up");
            self.push(values, targets);
            rows += len as u64;
            if let Some((every, half_life)) =
                fading.filter(|(every, _)| rows.is_multiple_of(*every))
            {
                let factor = libm::exp2(-(every as f64) / half_life) as f32;
                self.known.classes.iter_mut().for_each(|class| class.fade(factor));
            }
            if due == Some(rows) {
                self.known.measure(self.isa, self.config);
            }
        }
        self.known.due = next;
    }

    fn push(&mut self, values: &[f32], targets: &[(usize, f32)]) {
        let (isa, budget, width) =
            (self.isa, Budget::new(self.config.units), self.known.schema.width());
        let measured = self.measured.as_deref();
        let Knowledge { classes, readout, scaling, .. } = self.known;
        let mut own = vec![Vec::new(); classes.len()];
        values
            .chunks(width)
            .zip(targets)
            .for_each(|(row, &(class, weight))| own[class].push((row, weight)));
        let work = Vec::from_iter(classes.iter_mut().zip(own).filter(|(_, rows)| !rows.is_empty()));
        let is_shared = values.len().saturating_mul(budget.units) >= SHARED_WORK;
        work.into_par_iter()
            .with_min_len(if is_shared { 1 } else { usize::MAX })
            .with_max_len(1)
            .for_each(|(class, rows)| {
                let mut prepared = vec![0.0; width];
                for (row, weight) in rows {
                    prepared.copy_from_slice(row);
                    scaling.prepare(isa, &mut prepared);
                    class.push(
                        (isa, budget),
                        (&prepared, weight),
                        measured,
                        readout.scales.as_ref(),
                    );
                    (class.rows, class.weight) = (class.rows + 1, class.weight + f64::from(weight));
                    class.correction.take_if(|correction| class.rows / 2 >= correction.rows.max(1));
                }
            });
    }
}
