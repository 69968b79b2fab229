//! Cutting text into cells, and finding what separates them.

use std::collections::BTreeMap;

use std::io::Read;
use std::rc::Rc;

use csv::{ReaderBuilder, StringRecord};

use crate::Message;
use crate::data::Cell;
use crate::data::decode::{MAX_ROW, Text, too_long};
use crate::data::number::{is_amount, is_number};
use crate::data::source::unreadable;

/// Rows looked at to work out a table's layout.
const PROBED: usize = 100;

/// The cells of a line, or of several where one is quoted.
#[derive(Debug, Clone)]
pub(crate) struct Row {
    /// The line that it starts on, counted from 1, as an editor shows it.
    pub(crate) line: usize,
    record: StringRecord,
    /// Runs of spaces separate the cells, so the record's empty fields are not cells.
    spaced: bool,
    /// In a format with types, the value of each cell that is no text.
    pub(crate) typed: Vec<Option<Cell<'static>>>,
}

impl Row {
    pub(crate) fn of_cells<'a>(line: usize, cells: impl Iterator<Item = Cell<'a>>) -> Self {
        let mut row = Self { line, record: StringRecord::new(), spaced: false, typed: Vec::new() };
        for cell in cells {
            row.record.push_field(&cell.text());
            row.typed.push(match cell {
                Cell::Number(number) => Some(number.into()),
                Cell::Truth(truth) => Some(truth.into()),
                Cell::Time(time) => Some(time.into()),
                _ => None,
            });
        }
        row
    }

    pub(crate) fn cell(&self, place: usize) -> Cell<'_> {
        let typed = self.typed.get(place).cloned().flatten();
        typed.unwrap_or_else(|| Cell::of_text(self.cells().nth(place).unwrap_or_default()))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.cells().all(str::is_empty)
    }

    /// Gives `take` the place and the text of its `width` cells. It is an error if it has not just those.
    pub(crate) fn each_cell(
        &self,
        width: usize,
        mut take: impl FnMut(usize, &str),
    ) -> Result<(), Message> {
        let mut cells = self.cells();
        let taken = (0..width).zip(&mut cells).map(|(place, cell)| take(place, cell)).count();
        match taken == width && cells.all(str::is_empty) {
            true => Ok(()),
            false => Err(message!(
                "row {} has {} cells where {width} are expected, from column {} on; mend or delete the row",
                self.line,
                self.cells().count(),
                taken + 1
            )),
        }
    }

    /// The trimmed cells.
    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().filter(|field| !(self.spaced && field.is_empty())).map(|field| {
            if let [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] = field.as_bytes() {
                return field;
            }
            let cell = field.trim_matches(|letter: char| {
                letter.is_whitespace() || matches!(letter, '\0' | '\u{1a}' | '\u{feff}')
            });
            // The parser takes a quote after a space as text.
            let quoted = cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"'));
            if field.starts_with(' ') { quoted.unwrap_or(cell).trim() } else { cell }
        })
    }

    /// The number of cells up to the last that holds anything.
    pub(crate) fn filled_width(&self) -> usize {
        (1..)
            .zip(self.cells())
            .filter(|(_, cell)| !cell.is_empty())
            .last()
            .map_or(0, |(width, _)| width)
    }

    pub(crate) fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }
}

pub(crate) type Rows = Box<dyn Iterator<Item = Result<Row, Message>>>;

/// Rows among which the header and the data are yet to be found.
pub(crate) struct Sheet {
    pub(crate) rows: Rows,
    /// There is none in a format with types.
    pub(crate) delimiter: Option<u8>,
    /// Roughly how many they are; 0 if there is no telling.
    pub(crate) expected: u64,
    /// Of a live text: the last line that can be read without waiting.
    pub(crate) arrived: Option<Rc<std::cell::Cell<usize>>>,
}

impl Sheet {
    /// Skips `skip` lines, and Excel's `sep=` line. Finds the separator unless it is given, from the first
    /// rows, or from as few as are `enough`.
    pub(crate) fn of_text(
        mut text: Text,
        skip: usize,
        delimiter: Option<u8>,
        enough: Option<fn(&[Row]) -> bool>,
    ) -> Result<Self, Message> {
        while text.line < skip && text.next_line().transpose()?.is_some() {}
        let first_line =
            text.ahead(|text| text.contains('\n') || text.len() > MAX_ROW)?.trim_start_matches('"');
        let declared = first_line.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
        let declared = declared.filter(|byte| byte.is_ascii() && *byte != b'\n');
        if declared.is_some() {
            text.next_line().transpose()?;
        }
        let separator =
            |top: &str| delimiter.or(declared).unwrap_or_else(|| likeliest_delimiter(top));
        let whole_lines = |top: &'_ str| top.rfind('\n').map_or(0, |end| end + 1);
        let top = text.ahead(|top| {
            let lines = &top[..whole_lines(top)];
            let is_enough =
                |enough: fn(&[Row]) -> bool| enough(&first_rows(lines, separator(lines)));
            top.len() > MAX_ROW
                || lines.matches('\n').nth(2 * PROBED).is_some()
                || enough.is_some_and(is_enough)
        })?;
        let (delimiter, expected) = (separator(&top[..whole_lines(top)]), text.expected_lines()?);
        Ok(Self {
            arrived: text.is_live().then(|| text.arrived.clone()),
            rows: Box::new(cut(text.line, text, delimiter)),
            delimiter: Some(delimiter),
            expected,
        })
    }

    /// The first rows that hold anything, or as few as are `enough`. They stay unread.
    pub(crate) fn probe(&mut self, enough: impl Fn(&[Row]) -> bool) -> Result<Vec<Row>, Message> {
        let (mut all, mut filled) = (Vec::new(), Vec::new());
        while filled.len() < PROBED && all.len() < 100 * PROBED && !enough(&filled) {
            let Some(row) = self.rows.next().transpose()? else { break };
            filled.extend((!row.is_empty()).then(|| row.clone()));
            all.extend((!filled.is_empty()).then_some(Ok(row)));
        }
        let rest = std::mem::replace(&mut self.rows, Box::new(std::iter::empty()));
        self.rows = Box::new(all.into_iter().chain(rest));
        if filled.is_empty() { Err("it has no rows; export it again".into()) } else { Ok(filled) }
    }
}

/// The rows of `text`, which has `skipped` lines before it, without Markdown's fences.
pub(crate) fn cut(
    skipped: usize,
    text: impl Read,
    delimiter: u8,
) -> impl Iterator<Item = Result<Row, Message>> {
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .buffer_capacity(1 << 16)
        .from_reader(text.take(0));
    let mut record = StringRecord::new();
    let mut next = move || {
        reader.get_mut().set_limit(MAX_ROW as u64);
        let before = reader.position().line() as usize;
        let is_read = reader.read_record(&mut record).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(cause) => unreadable(cause),
            other => message!("{other:?}"),
        })?;
        if reader.get_ref().limit() == 0 {
            return Err(too_long(skipped + before));
        }
        // The reader has passed any empty lines before the row, the line ends within it, and its own.
        let line = match reader.position().line() as usize - before {
            ..=1 => before,
            ends => before + (ends - 1).saturating_sub(record.as_slice().matches('\n').count()),
        };
        let (line, spaced) = (skipped + line, delimiter == b' ');
        Ok(is_read.then(|| Row { line, record: record.clone(), spaced, typed: Vec::new() }))
    };
    let is_fence = |row: &Row| row.record.len() == 1 && row.record[0].starts_with("```");
    std::iter::from_fn(move || next().transpose())
        .filter(move |row| !row.as_ref().is_ok_and(is_fence))
}

fn first_rows(text: &str, delimiter: u8) -> Vec<Row> {
    cut(0, text.as_bytes(), delimiter)
        .map_while(Result::ok)
        .filter(|row| !row.is_empty())
        .take(PROBED)
        .collect()
}

/// The separator that makes the most numbers in rows of one length. Ties go to the first, since
/// a comma beside a semicolon or a tab is a decimal mark.
pub(crate) fn likeliest_delimiter(text: &str) -> u8 {
    let score = |delimiter: u8| {
        let rows = first_rows(text, delimiter);
        let width = usual_width(&rows);
        let share = |row: &Row| {
            row.cells().filter(|cell| is_amount(cell)).count() as f64 / row.filled() as f64
        };
        let whole_rows = rows.iter().filter(|row| width > 1 && row.cells().count() == width);
        whole_rows.map(|row| share(row) + 0.01).sum::<f64>()
    };
    let mut best = (b',', 0.0);
    for delimiter in *b"\t;|," {
        best = Some((delimiter, score(delimiter))).filter(|found| found.1 > best.1).unwrap_or(best);
    }
    // Spaces also stand in titles, names and thousands, so they must be clearly better.
    let rows = first_rows(text, b',').len() as f64;
    // With no number and no other separator, nearly every row must have as many words.
    let needed = if best.1 == 0.0 && rows > 5.0 { 0.008 } else { 0.3 };
    if best.1 < 0.2 * rows && score(b' ') > needed * rows { b' ' } else { best.0 }
}

/// The commonest number of cells, counting rows with numbers first; in a tie, the larger.
pub(crate) fn usual_width(rows: &[Row]) -> usize {
    let mut counts = BTreeMap::<usize, (usize, usize)>::new();
    for row in rows {
        let count = counts.entry(row.cells().count()).or_default();
        *count = (count.0 + usize::from(row.cells().any(is_number)), count.1 + 1);
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width)
}
