//! Reading rows for a model without changing it, so that an error leaves it as it was.

use std::borrow::Cow;

use super::knowledge::Knowledge;
use super::{ContinualClassifier, Role, Scaling};
use crate::data::{Cells, ColumnKind, Growing, Labels, Rows, Schema, TableEncoding};
use crate::{Notice, Result};

/// Rows that are ready to be learned.
pub(super) struct Lesson<'a> {
    /// The values of the rows that count, in runs, each with the encoding that it brings.
    pub(super) stretches: Vec<(Option<TableEncoding>, Cow<'a, [f32]>)>,
    /// The table's encoding after them all.
    pub(super) growing: Option<Growing>,
    pub(super) labels: Labels,
    /// The number of each row that counts.
    pub(super) kept: Vec<usize>,
    /// What a model that has learned nothing starts from.
    pub(super) started: Option<Knowledge>,
}

impl ContinualClassifier {
    pub(super) fn lesson<'a>(
        &self,
        rows: &'a Rows<'_>,
        notices: &mut Vec<Notice>,
    ) -> Result<Lesson<'a>> {
        let known = self.knowledge.as_ref();
        let counting = |labels: Option<Labels>| {
            let unlabelled = || error!(NoLabels, "the samples have no labels"; "give them with {} or {}", Labels, LabelColumn);
            let labels = match self.role {
                Role::Classifier => labels.ok_or_else(unlabelled)?,
                _ => Labels::new(std::iter::repeat_n("all", rows.len())),
            };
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
        let scaling = self
            .config
            .scaling
            .unwrap_or_else(|| Scaling::suggest(&schema, &values[..schema.width()]));
        before.into_iter().for_each(|encoding| schema.set_encoding(encoding.clone()));
        Knowledge::blank(schema, scaling, self.role)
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
