//! Writing the values of one column, row after row.

use std::collections::HashMap;

use super::cell::{Cells, date, is_blank, truth};
use super::column::{ColumnEncoding, ColumnKind, write_date};
use crate::data::Decimal;
use crate::data::text::excerpt;
use crate::data::time::{self, DAY, DateOrder};

/// The most spellings whose category is remembered.
const REMEMBERED: usize = 10_000;
/// A gap gets an indicator if so many rows have one, and at least one row in `GAP_SHARE`.
const FEWEST_GAPS: usize = 5;
const GAP_SHARE: usize = 100;

type Spellings = HashMap<String, Option<usize>>;

#[derive(Debug, Clone)]
pub(crate) struct Encoder {
    pub(crate) column: ColumnEncoding,
    cells: Cells,
    /// The number of each category, by what its spellings have in common, and by the spelling.
    by_key: HashMap<String, usize>,
    by_spelling: Spellings,
    /// The rows in which it is blank, and those in which it holds something else than its kind.
    pub(crate) blanks: Vec<u32>,
    pub(crate) strays: Vec<u32>,
    /// The line and the cell of the first of those.
    first_stray: Option<(usize, String)>,
    sums: Vec<f64>,
}

impl Encoder {
    pub(crate) fn new(column: ColumnEncoding, cells: Cells) -> Self {
        let by_key = match &column.kind {
            // A stored name has a decimal point, whatever this table has.
            ColumnKind::Category { names, .. } => {
                names.iter().map(|name| Cells(Decimal::Point).category(name)).zip(0..).collect()
            }
            _ => HashMap::new(),
        };
        let (sums, by_spelling) = (vec![0.0; column.fill.len()], HashMap::new());
        Self {
            column,
            cells,
            by_key,
            by_spelling,
            blanks: Vec::new(),
            strays: Vec::new(),
            first_stray: None,
            sums,
        }
    }

    /// For a column of a training table with so many `[blanks, rows]`, whose fill is yet to be measured.
    pub(crate) fn untrained(
        name: Option<String>,
        kind: ColumnKind,
        [blanks, rows]: [usize; 2],
        cells: Cells,
    ) -> Self {
        let fill = vec![0.0; kind.width()];
        let has_indicator = !fill.is_empty() && blanks >= FEWEST_GAPS.max(rows / GAP_SHARE);
        Self::new(ColumnEncoding { name, kind, missing: 0, has_indicator, fill }, cells)
    }

    /// Writes the values of sample number `row`, which stands on `line`, to `out`, which holds zeros.
    /// False if the cell has none, so that they are still to be filled in.
    pub(crate) fn write(&mut self, cell: &str, [row, line]: [usize; 2], out: &mut [f32]) -> bool {
        let mut by_spelling = std::mem::take(&mut self.by_spelling);
        let written = self.values_of(cell, out, &mut by_spelling);
        self.by_spelling = by_spelling;
        if written.is_some() {
            self.sums.iter_mut().zip(out).for_each(|(sum, value)| *sum += f64::from(*value));
            return true;
        }
        if is_blank(cell) {
            self.blanks.push(row as u32);
        } else {
            self.first_stray.get_or_insert_with(|| (line, cell.into()));
            self.strays.push(row as u32);
        }
        false
    }

    /// The same for one cell by itself, which is filled in at once. The result says why, unless it is blank.
    pub(crate) fn write_alone(&self, cell: &str, out: &mut [f32]) -> Option<String> {
        if self.values_of(cell, out, &mut HashMap::new()).is_some() {
            return None;
        }
        self.fill_row(out);
        (!is_blank(cell)).then(|| self.remark_on(cell))
    }

    fn values_of(&self, cell: &str, out: &mut [f32], by_spelling: &mut Spellings) -> Option<()> {
        match self.column.kind {
            ColumnKind::Number => {
                // Another program may have saved a column of ones and zeros as words.
                let as_word = || truth(cell).filter(|_| cell.len() > 3);
                out[0] = self.cells.finite(cell).or_else(as_word)? as f32
            }
            ColumnKind::YesOrNo => {
                let as_bit = || self.cells.finite(cell).filter(|bit| [0.0, 1.0].contains(bit));
                out[0] = truth(cell).or_else(as_bit)? as f32
            }
            ColumnKind::Date { order, span, cycles } => {
                // A spreadsheet that has lost a date's format shows its days.
                let as_days = || {
                    let number = self.cells.finite(cell)?;
                    let (seconds, zero, _) = time::unit(number);
                    (seconds == DAY).then_some(number * seconds + zero)
                };
                write_date(
                    date(cell)[usize::from(order == DateOrder::MonthFirst)].or_else(as_days)?,
                    span,
                    cycles,
                    out,
                )
            }
            ColumnKind::Category { ref names, rare } => {
                let other = (rare > 0).then_some(names.len());
                let number =
                    (!is_blank(cell)).then(|| self.category_of(cell, by_spelling).or(other))??;
                match self.column.kind.is_two_valued() {
                    true => out[0] = number as f32,
                    false => out[number] = 1.0,
                }
            }
            ColumnKind::Label | ColumnKind::LeftOut { .. } => {}
        }
        Some(())
    }

    fn category_of(&self, cell: &str, by_spelling: &mut Spellings) -> Option<usize> {
        if let Some(&known) = by_spelling.get(cell) {
            return known;
        }
        let number = self.by_key.get(&self.cells.category(cell)).copied();
        if by_spelling.len() < REMEMBERED {
            by_spelling.insert(cell.into(), number);
        }
        number
    }

    /// Takes the means over the training table's `rows` as the fill.
    pub(crate) fn measure(&mut self, rows: usize) {
        self.column.missing = self.blanks.len() + self.strays.len();
        let filled = (rows - self.column.missing).max(1) as f64;
        self.column.fill = self.sums.iter().map(|sum| (sum / filled) as f32).collect();
    }

    /// Fills in the rows that had no value. The column's values start at `first` in each of `width`.
    pub(crate) fn fill_in(&self, values: &mut [f32], [first, width]: [usize; 2]) {
        for &row in self.blanks.iter().chain(&self.strays) {
            self.fill_row(&mut values[row as usize * width + first..][..self.column.width()]);
        }
    }

    fn fill_row(&self, out: &mut [f32]) {
        let ColumnEncoding { fill, has_indicator, .. } = &self.column;
        out[..fill.len()].copy_from_slice(fill);
        out[fill.len()..].fill(f32::from(*has_indicator));
    }

    fn remark_on(&self, cell: &str) -> String {
        format!("{} {}, so it is filled in like a missing value", excerpt(cell), self.fault())
    }

    /// Why a cell that is not blank has no value, to follow the cell in a message.
    pub(crate) fn fault(&self) -> &'static str {
        match self.column.kind {
            ColumnKind::Category { .. } => "is no category of the training table",
            ColumnKind::Date { .. } => "is not a date",
            ColumnKind::YesOrNo => "is neither yes nor no",
            _ => "is not a finite number",
        }
    }

    /// The line of the first stray cell, and what happened to them all.
    pub(crate) fn strays_remark(&self) -> Option<(usize, String)> {
        let (line, cell) = self.first_stray.as_ref()?;
        let others = match self.strays.len() - 1 {
            0 => String::new(),
            1 => ", as is 1 more such cell".into(),
            more => format!(", as are {more} more such cells"),
        };
        Some((*line, self.remark_on(cell) + &others))
    }
}
