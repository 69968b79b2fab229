//! Cutting text into cells, and finding what separates them.

use std::collections::BTreeMap;

use csv::{ReaderBuilder, StringRecord};

use crate::Message;
use crate::data::number::is_number;

/// Rows looked at to work out a table's layout.
pub(super) const PROBED: usize = 100;

/// The cells of a line, or of several where one is quoted.
#[derive(Debug, Clone)]
pub(super) struct Row {
    /// The line that it starts on, counted from 1, as an editor shows it.
    pub(super) line: usize,
    record: StringRecord,
    /// Runs of spaces separate the cells, so the record's empty fields are not cells.
    spaced: bool,
}

impl Row {
    /// `None` for a blank row, and for a Markdown fence.
    pub(super) fn new(line: usize, record: StringRecord, delimiter: u8) -> Option<Self> {
        Self::unless_fence(line, record, delimiter).filter(|row| !row.is_empty())
    }

    fn unless_fence(line: usize, record: StringRecord, delimiter: u8) -> Option<Self> {
        let is_fence = record.len() == 1 && record[0].starts_with("```");
        (!is_fence).then_some(Self { line, record, spaced: delimiter == b' ' })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.cells().all(str::is_empty)
    }

    /// Its `width` cells, if it has just those.
    pub(super) fn cells_of(&self, width: usize) -> Result<Vec<&str>, Message> {
        let mut cells: Vec<&str> = self.cells().collect();
        if cells.len() < width || cells[width..].iter().any(|cell| !cell.is_empty()) {
            return Err(message!(
                "row {} has {} cells where {width} are expected, from column {} on; mend or delete the row",
                self.line,
                cells.len(),
                cells.len().min(width) + 1
            ));
        }
        cells.truncate(width);
        Ok(cells)
    }

    /// The trimmed cells.
    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().filter(|field| !(self.spaced && field.is_empty())).map(|field| {
            // The parser takes a quote after a space as text.
            let cell = field.trim_matches(|letter: char| {
                letter.is_whitespace() || matches!(letter, '\0' | '\u{1a}' | '\u{feff}')
            });
            let quoted = cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"'));
            if field.starts_with(' ') { quoted.unwrap_or(cell) } else { cell }
        })
    }

    /// The number of cells up to the last that holds anything.
    pub(super) fn filled_width(&self) -> usize {
        (1..)
            .zip(self.cells())
            .filter(|(_, cell)| !cell.is_empty())
            .last()
            .map_or(0, |(width, _)| width)
    }

    pub(super) fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }
}

/// Text with a known separator.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sheet<'a> {
    text: &'a str,
    /// Lines of the file before `text`.
    skipped: usize,
    pub(super) delimiter: u8,
}

impl<'a> Sheet<'a> {
    /// Skips `skip` lines, and Excel's `sep=` line. Finds the separator unless it is given.
    pub(super) fn new(text: &'a str, skip: usize, delimiter: Option<u8>) -> Self {
        let mut sheet = Self { text, skipped: 0, delimiter: b',' }.after(skip);
        let first_line = sheet.text.lines().next().unwrap_or_default().trim_matches('"');
        let declared = first_line
            .strip_prefix("sep=")
            .and_then(|rest| rest.bytes().next())
            .filter(u8::is_ascii);
        if declared.is_some() {
            sheet = sheet.after(1);
        }
        sheet.delimiter = delimiter.or(declared).unwrap_or_else(|| sheet.likeliest_delimiter());
        sheet
    }

    fn after(self, lines: usize) -> Self {
        let start: usize = self.text.split_inclusive('\n').take(lines).map(str::len).sum();
        Self { text: &self.text[start..], skipped: self.skipped.saturating_add(lines), ..self }
    }

    /// The separator that makes the most numbers in rows of one length. Ties go to the first, since
    /// a comma beside a semicolon or a tab is a decimal mark.
    fn likeliest_delimiter(self) -> u8 {
        let score = |delimiter: u8| {
            let rows: Vec<Row> = Self { delimiter, ..self }.rows().take(PROBED).collect();
            let width = usual_width(&rows);
            let share = |row: &Row| {
                row.cells().filter(|cell| is_number(cell)).count() as f64 / row.filled() as f64
            };
            let whole_rows = rows.iter().filter(|row| width > 1 && row.cells().count() == width);
            whole_rows.map(|row| share(row) + 0.01).sum::<f64>()
        };
        let mut best = (b',', 0.0);
        for delimiter in *b"\t;|," {
            best = Some((delimiter, score(delimiter)))
                .filter(|found| found.1 > best.1)
                .unwrap_or(best);
        }
        // Spaces also stand in titles, names and thousands, so they must be clearly better.
        let rows = self.rows().take(PROBED).count() as f64;
        // With no number and no other separator, nearly every row must have as many words.
        let needed = if best.1 == 0.0 && rows > 5.0 { 0.008 } else { 0.3 };
        if best.1 < 0.2 * rows && score(b' ') > needed * rows { b' ' } else { best.0 }
    }

    /// The last line that holds anything, as a row.
    pub(super) fn last_row(self) -> Option<Row> {
        let filled = self.text.trim_end_matches(|letter: char| {
            letter.is_whitespace() || letter == char::from(self.delimiter)
        });
        let (before, text) = self.text.split_at(filled.rfind('\n').map_or(0, |end| end + 1));
        let skipped = self.skipped + before.bytes().filter(|&byte| byte == b'\n').count();
        Self { text, skipped, ..self }.rows().next()
    }

    /// The rows that hold anything.
    pub(super) fn rows(self) -> impl Iterator<Item = Row> + 'a {
        self.rows_with_empty_ones().filter(|row| !row.is_empty())
    }

    pub(super) fn rows_with_empty_ones(self) -> impl Iterator<Item = Row> + 'a {
        let reader = records(self.text.as_bytes(), self.delimiter);
        // Cutting valid text at ASCII bytes cannot fail.
        let records = reader.into_records().map_while(Result::ok);
        records.filter_map(move |record| {
            // A record's position is that of the empty lines before it.
            let (line, byte) =
                record.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
            let empty_lines =
                self.text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
            Row::unless_fence(self.skipped + line + empty_lines, record, self.delimiter)
        })
    }
}

pub(super) fn records<R: std::io::Read>(text: R, delimiter: u8) -> csv::Reader<R> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text)
}

/// The commonest number of cells, counting rows with numbers first; in a tie, the larger.
pub(super) fn usual_width(rows: &[Row]) -> usize {
    let mut counts = BTreeMap::<usize, (usize, usize)>::new();
    for row in rows {
        let count = counts.entry(row.cells().count()).or_default();
        *count = (count.0 + usize::from(row.cells().any(is_number)), count.1 + 1);
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width)
}
