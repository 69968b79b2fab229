//! From rows that may have a header and margins to typed columns.

use super::block::{Block, Blocks, Column, Head};
use super::header;
use super::margins::DataRows;
use super::rows::{Row, Sheet};
use crate::Message;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::room::rows_at_once;
use crate::data::{Cell, Notes, ReadConfig, Trained};

/// Whether the first rows of a pipe reach past any title and header.
pub(crate) fn reach_data(rows: &[Row]) -> bool {
    matches!(rows, [.., one, other] if one.filled() > 1 && one.cells().count() == other.cells().count())
}

impl Sheet {
    /// The blocks of a live text hold the rows that have arrived.
    pub(crate) fn into_blocks(
        mut self,
        config: &ReadConfig,
        trained: Option<&Trained>,
        notes: &Notes,
    ) -> Result<Blocks, Message> {
        let arrived = self.arrived.take();
        let (first_rows, is_strict) =
            (self.probe(|rows| arrived.is_some() && reach_data(rows))?, config.is_strict());
        let encoding = trained.and_then(|trained| trained.encoding.as_ref());
        let is_category = |cell: &str| encoding.is_some_and(|encoding| encoding.has_category(cell));
        let top = match encoding.is_some() || trained.is_none() && !is_strict {
            true => header::find_among_words(&first_rows, config, &is_category, notes)?,
            false => header::find(&first_rows, config, None, notes)?,
        };
        let (width, delimiter, rows) = (top.width, self.delimiter, self.expected);
        let mut data = DataRows::new(self.rows, &first_rows, &top, is_strict, notes)?;
        data.keeps_empty_rows = encoding.is_some() && !is_strict;
        let head = Head { delimiter, ..Head::of_numbers(width, top.names) };
        if let Some(arrived) = arrived {
            let next = move || {
                let mut rows = Vec::new();
                for row in data.by_ref().take(rows_at_once(width)) {
                    let is_last = !row.as_ref().is_ok_and(|row| row.line < arrived.get());
                    rows.push(row);
                    if is_last {
                        break;
                    }
                }
                let rows = (!rows.is_empty())
                    .then(|| rows.into_iter().collect::<Result<Vec<Row>, _>>())?;
                Some(rows.and_then(|rows| Block::of_rows(&rows, width, true)))
            };
            return Ok(Blocks { head, rows, blocks: Box::new(std::iter::from_fn(next)) });
        }
        let mut read =
            move || data.by_ref().take(rows_at_once(width)).collect::<Result<Vec<Row>, _>>();
        let mut ahead = Some(read());
        let next = move || {
            let rows = ahead.take().filter(|rows| !rows.as_ref().is_ok_and(Vec::is_empty))?;
            Some(rows.and_then(|rows| {
                // The next rows are cut while these become columns.
                let mut block = None;
                renew_pool_after_fork();
                rayon::in_place_scope(|scope| {
                    scope
                        .spawn(|_| block = Some(Block::of_rows(&rows, width, delimiter.is_some())));
                    ahead = Some(read());
                });
                block.expect("the scope has ended")
            }))
        };
        Ok(Blocks { head, rows, blocks: Box::new(std::iter::from_fn(next)) })
    }
}

impl Block {
    fn of_rows(rows: &[Row], width: usize, is_text: bool) -> Result<Self, Message> {
        let column =
            |_| if is_text { Column::written(rows.len()) } else { Column::Mixed(Vec::new()) };
        let mut columns = Vec::from_iter((0..width).map(column));
        for row in rows {
            row.each_cell(width, |place, text| match &mut columns[place] {
                Column::Mixed(cells) => {
                    cells.push(row.typed[place].clone().unwrap_or_else(|| text.to_owned().into()))
                }
                column => column.push_text(text),
            })?;
        }
        Ok(Self { columns, lines: rows.iter().map(|row| row.line).collect() })
    }
}

impl Blocks {
    /// The same table row by row, below its names.
    pub(crate) fn into_sheet(self) -> Sheet {
        let names = self.head.names.into_iter().flatten().map(Cell::from);
        let rows = self.blocks.flat_map(|block| match block {
            Err(problem) => vec![Err(problem)],
            Ok(Block { columns, lines }) => {
                let row = |(at, line)| {
                    Ok(Row::of_cells(line, columns.iter().map(|column| column.cell(at))))
                };
                lines.into_iter().enumerate().map(row).collect()
            }
        });
        let rows = Box::new([Ok(Row::of_cells(0, names))].into_iter().chain(rows));
        Sheet { rows, delimiter: None, expected: self.rows, arrived: None }
    }
}
