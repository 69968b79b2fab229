//! Encoding a later table as a model's training table was.

use super::block::{Block, Head};
use super::labels::classes_like;
use super::layout::match_columns;
use super::writer::Writer;
use crate::Message;
use crate::data::encoding::{Encoder, Style, Survey};
use crate::data::samples::TableColumns;
use crate::data::{DateOrder, Decimal, Notes, ReadConfig, Samples, Trained};

pub(crate) struct Applier {
    writer: Writer,
    /// One for each input.
    surveys: Vec<Survey>,
    asked: (Option<Decimal>, Option<DateOrder>),
    /// The mark where nothing else tells it.
    assumed: Option<Decimal>,
    described: TableColumns,
    classes: Vec<String>,
    notes: Notes,
}

impl Applier {
    /// `first` are the table's first rows.
    pub(crate) fn new(
        mut head: Head,
        first: &Block,
        config: &ReadConfig,
        trained: &Trained,
        notes: &Notes,
    ) -> Result<Self, Message> {
        let encoding = trained.encoding.clone().unwrap_or_else(|| trained.plain_encoding(config));
        if !encoding.may_have_width(head.width()) {
            head.trim(std::slice::from_ref(first));
        }
        let (places, label) = match_columns(&head, &encoding, trained.wants_labels, config)?;
        let inputs = encoding.columns.iter().filter(|column| column.is_input());
        let encoders =
            Vec::from_iter(inputs.map(|column| Encoder::new(column.clone(), trained.is_untyped)));
        let surveys = encoders.iter().map(|encoder| {
            let Style { decimal, order, unit, .. } = encoder.style.clone();
            Survey::new(Style { decimal, order, unit, ..head.style(config) })
        });
        let (surveys, can_fill) = (surveys.collect(), trained.encoding.is_some());
        let described = match can_fill {
            true => TableColumns::of(&encoding),
            false => TableColumns { encoding: None, ..TableColumns::of(&encoding) },
        };
        let assumed = (trained.is_untyped && matches!(head.delimiter, None | Some(b',')))
            .then_some(Decimal::Point);
        let writer =
            Writer::new(head, places.into_iter().zip(encoders), (label, can_fill), config)?;
        let (asked, classes) = ((config.decimal, config.date_order), trained.classes.clone());
        Ok(Self { writer, surveys, asked, assumed, described, classes, notes: notes.clone() })
    }

    pub(crate) fn apply(&mut self, block: &Block) -> Result<Samples, Message> {
        for (survey, input) in self.surveys.iter_mut().zip(&self.writer.inputs) {
            block.survey(input.place, survey);
        }
        for (input, style) in
            self.writer.inputs.iter_mut().zip(Survey::styles(&self.surveys, self.asked))
        {
            input.encoder.style = Style { decimal: style.decimal.or(self.assumed), ..style };
        }
        let blocks = std::slice::from_ref(block);
        let values = self.writer.values(blocks)?;
        let mut samples = self.writer.samples(values, blocks)?;
        samples.table = self.described.clone();
        let labels = self.writer.labels(blocks).map(|labels| classes_like(labels, &self.classes));
        Ok(labels.into_iter().try_fold(samples, Samples::with_labels)?)
    }
}

/// What was filled in is known only at the end.
impl Drop for Applier {
    fn drop(&mut self) {
        let Writer { head, inputs, .. } = &self.writer;
        if let Some(input) = inputs.iter().find(|input| input.gaps > 0) {
            let count: usize = inputs.iter().map(|input| input.gaps).sum();
            self.notes.add(notice!(
                Note,
                "missing values are filled in from the training rows: {count} in all, as in {}",
                head.column(input.place)
            ));
        }
        self.writer.tell(&self.notes);
    }
}
