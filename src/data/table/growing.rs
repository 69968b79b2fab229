//! Encoding a table's rows while its encoding grows with them.

use super::block::{Block, Head};
use super::fit::roles_of;
use super::labels::classes_in_turn;
use super::layout::match_columns;
use crate::Message;
use crate::Notice;
use crate::data::encoding::{Encoder, Lack, Style, Survey, Tally};
use crate::data::{ColumnEncoding, ColumnKind, Labels, ReadConfig, Table, TableEncoding};

/// An encoding, with a tally for each of its columns.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Growing {
    pub(crate) encoding: TableEncoding,
    pub(crate) tallies: Vec<Tally>,
}

/// Rows of one encoding, in which NaN is a gap.
pub(crate) struct Stretch {
    /// That encoding, if their first row changed it.
    pub(crate) encoding: Option<TableEncoding>,
    pub(crate) values: Vec<f32>,
}

impl Growing {
    /// For a table that has no rows yet, where every input is taken for numbers.
    pub(crate) fn new(head: &Head, config: &ReadConfig) -> Result<Self, Message> {
        let (columns, tallies) = roles_of(head, config)?
            .into_iter()
            .map(|(place, role)| {
                let name = head.name(place);
                let tally = role
                    .as_ref()
                    .map_or(Tally::default(), |&wish| Tally::new(name.as_deref(), wish));
                (ColumnEncoding::new(name, role.err().unwrap_or(ColumnKind::Number)), tally)
            })
            .unzip();
        Ok(Self { encoding: TableEncoding { columns }, tallies })
    }

    /// The place in `table` of each input, and any labels, in the spelling of the `classes` so far.
    pub(crate) fn find(
        &self,
        Table { head, block }: &Table,
        config: &ReadConfig,
        classes: &[String],
    ) -> Result<(Vec<usize>, Option<Labels>), Message> {
        let (places, label) = match_columns(head, &self.encoding, true, config)?;
        let marks = config.unlabelled.as_deref().unwrap_or_default();
        Ok((
            places,
            label.map(|place| {
                classes_in_turn(block.cells(place).map(|cell| cell.into_text()), classes, marks)
            }),
        ))
    }

    /// Encodes the `rows` of `table`, whose inputs are at `places`. The first stretch may be empty.
    /// Long numbers get an origin if it `may_centre` them.
    pub(crate) fn encode(
        &mut self,
        (Table { head, block }, places): (&Table, &[usize]),
        (rows, may_centre): (&[usize], bool),
        config: &ReadConfig,
        notices: &mut Vec<Notice>,
    ) -> Result<Vec<Stretch>, Message> {
        let is_allowed = |column: &ColumnEncoding| {
            if column.origin != 0.0 { may_centre } else { !config.is_strict() }
        };
        let mut encoders = self.encoders((head, block, places), config);
        let (mut stretches, mut strays) =
            (vec![Stretch { encoding: None, values: Vec::new() }], Vec::new());
        for &row in rows {
            let mut has_grown = false;
            for ((number, encoder), &place) in encoders.iter_mut().zip(places) {
                let (cell, is_open) = (block.columns[place].cell(row), encoder.column.is_input());
                let tally = &mut self.tallies[*number];
                let Some(column) =
                    is_open.then(|| tally.add(encoder, &cell)).flatten().filter(is_allowed)
                else {
                    continue;
                };
                let style = encoder.style.clone();
                (self.encoding.columns[*number], *encoder) =
                    (column.clone(), Encoder::new(column, false));
                (encoder.style, has_grown) = (style, true);
            }
            if has_grown {
                stretches
                    .push(Stretch { encoding: Some(self.encoding.clone()), values: Vec::new() });
            }
            let values = &mut stretches.last_mut().expect("there is a first").values;
            for ((_, encoder), &place) in encoders.iter().zip(places) {
                let (cell, start) = (block.columns[place].cell(row), values.len());
                values.resize(start + encoder.column.width(), 0.0);
                let Some(lack) = encoder.write(&cell, &mut values[start..]) else { continue };
                let fault = || {
                    encoder.fault(&cell, lack).at(format_args!(
                        "row {}, {}",
                        block.lines[row],
                        head.column(place)
                    ))
                };
                match lack {
                    Lack::Doubt => return Err(fault()),
                    _ if config.is_strict() => {
                        return Err(
                            message!("{}", fault().cause; "mend it, or leave out {}", Encode = false),
                        );
                    }
                    Lack::Stray if !strays.contains(&place) => {
                        strays.push(place);
                        notices.push(notice!(
                            Warning,
                            "{}, so it counts as a missing value",
                            fault().cause
                        ));
                    }
                    _ => {}
                }
            }
        }
        match self.encoding.width() {
            0 => Err(message!(
                "it has no column of inputs:\n{}", self.encoding;
                "check {} and {}, or use {} or {}", Delimiter, LabelColumn, UseColumns, TextColumns
            )),
            _ => Ok(stretches),
        }
    }

    /// An encoder for each input, after its number among the columns. Each column notes how it is written.
    fn encoders(
        &mut self,
        (head, block, places): (&Head, &Block, &[usize]),
        config: &ReadConfig,
    ) -> Vec<(usize, Encoder)> {
        let inputs =
            self.encoding.columns.iter_mut().enumerate().filter(|(_, column)| column.is_input());
        let inputs = Vec::from_iter(inputs);
        let surveys = Vec::from_iter(inputs.iter().zip(places).map(|((_, column), &place)| {
            let order = if let ColumnKind::Date { order, .. } = column.kind { order } else { None };
            let mut survey = Survey::new(Style {
                decimal: column.decimal,
                order,
                unit: column.unit.clone(),
                ..head.style(config)
            });
            block.survey(place, &mut survey);
            survey
        }));
        let styles = Survey::styles(&surveys, (config.decimal, config.date_order));
        let encoders = inputs.into_iter().zip(styles).zip(&surveys).map(
            |(((number, column), mut style), survey)| {
                if self.tallies[number].is_blank() {
                    style.unit = survey.unit();
                }
                (column.decimal, column.unit) = (style.decimal, style.unit.clone());
                if let ColumnKind::Date { order, .. } = &mut column.kind {
                    *order = style.order;
                }
                let mut encoder = Encoder::new(column.as_kind(column.kind.clone()), false);
                encoder.style = style;
                (number, encoder)
            },
        );
        encoders.collect()
    }
}
