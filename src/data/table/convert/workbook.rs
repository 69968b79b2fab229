//! A sheet of an xlsx, xls, xlsb or ods workbook.

use std::io::{Cursor, Read};

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, Xlsb, Xlsx};

use super::text::{Converted, MAX_CELLS, check_cells, damaged, without_panic};
use crate::data::archive::Archive;
use crate::data::text::{excerpt, spelling_key};
use crate::{Message, Notice};

/// The most cells of an ods workbook, all of whose sheets are held whole in memory.
const MAX_ODS_CELLS: u64 = 1 << 23;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

/// The sheet with this name or number, or else the first visible one with data.
pub(crate) fn convert(
    bytes: &[u8],
    sheet: Option<&str>,
    note: &mut dyn FnMut(Notice),
) -> Result<Converted, Message> {
    without_panic(|| {
        let mut workbook = open(bytes)?;
        let sheets = workbook.sheets_metadata().to_vec();
        let listed =
            Vec::from_iter(sheets.iter().take(12).map(|sheet| excerpt(&sheet.name))).join(", ");
        if let Some(asked) = sheet {
            let named =
                sheets.iter().find(|sheet| spelling_key(&sheet.name) == spelling_key(asked));
            let numbered = || sheets.get(asked.parse::<usize>().ok()?.checked_sub(1)?);
            let absent = || format!("it has no sheet {}; its sheets are {listed}", excerpt(asked));
            return Ok(read_sheet(
                &mut workbook,
                &named.or_else(numbered).ok_or_else(absent)?.name,
            )?
            .0);
        }
        let mut first_with_text = None;
        for sheet in sheets.iter().filter(|sheet| {
            sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
        }) {
            let (table, [rows, columns]) = read_sheet(&mut workbook, &sheet.name)?;
            // A cover sheet has a few lines of text.
            let is_table = rows > 1 && columns > 1;
            if is_table || rows > 0 && first_with_text.is_none() {
                first_with_text = Some((table, &sheet.name));
            }
            if is_table {
                break;
            }
        }
        let (table, name) = first_with_text.ok_or(
            message!("none of its visible sheets holds anything"; "name one with {}", Sheet),
        )?;
        if sheets.len() > 1 {
            note(notice!(Note,
                "of its sheets {listed}, {} is read", excerpt(name); "{} chooses another", Sheet
            ));
        }
        Ok(table)
    })
}

fn open(bytes: &[u8]) -> Result<Workbook<'_>, Message> {
    let cursor = Cursor::new(bytes);
    if !bytes.starts_with(b"PK") {
        let refuse = |error| {
            message!(
                "it is damaged, protected by a password, or no workbook ({error}); save it again as xlsx"
            )
        };
        return Xls::new(cursor).map(Sheets::Xls).map_err(refuse);
    }
    let mut archive = Archive::new(bytes)?;
    archive.check_unpacked_size()?;
    match ["content.xml", "xl/workbook.bin"]
        .map(|name| archive.names().iter().position(|found| found == name))
    {
        [Some(content), _] => {
            let mut text = String::new();
            archive.open(content)?.0.read_to_string(&mut text).map_err(damaged)?;
            check_ods(&text)?;
            Ods::new(cursor).map(Sheets::Ods).map_err(damaged)
        }
        [None, Some(_)] => Xlsb::new(cursor).map(Sheets::Xlsb).map_err(damaged),
        [None, None] => Xlsx::new(cursor).map(Sheets::Xlsx).map_err(damaged),
    }
}

/// A few bytes of ods can repeat a cell a billion times, so this measures what its sheets span.
fn check_ods(content: &str) -> Result<(), Message> {
    let repeats = |element: &str, key: &str| {
        let tag = element.split('>').next().unwrap_or_default();
        let value = tag.split_once(key).and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
        value.and_then(|value| value.parse::<u64>().ok()).unwrap_or(1)
    };
    let mut left = MAX_ODS_CELLS;
    for sheet in content.split("</table:table>") {
        let (mut span, mut rows) = ([0_u64; 2], 0_u64);
        for row in sheet.split("<table:table-row").skip(1) {
            rows = rows.saturating_add(repeats(row, "number-rows-repeated"));
            let mut columns = 0_u64;
            for cell in row.split("table-cell").skip(1).filter(|cell| !cell.starts_with('>')) {
                columns = columns.saturating_add(repeats(cell, "number-columns-repeated"));
                if cell.contains("office:") {
                    span = [rows, span[1].max(columns)];
                }
            }
        }
        check_cells(span, left)?;
        left -= span[0] * span[1];
    }
    Ok(())
}

/// A sheet's text, and the number of rows and of columns that its values span.
fn read_sheet(workbook: &mut Workbook<'_>, name: &str) -> Result<(Converted, [usize; 2]), Message> {
    let mut rows = Rows::default();
    if let Sheets::Xlsx(workbook) = workbook {
        // One far cell would make a range of the whole sheet huge.
        let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            rows.add(cell.get_position(), &cell.get_value().clone().into())?;
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        range.used_cells().try_for_each(|(row, column, value)| {
            rows.add((top + row as u32, left + column as u32), value)
        })?;
    }
    rows.into_table()
}

/// The cells of a sheet, as they come: row after row, and from left to right.
#[derive(Default)]
struct Rows {
    /// Each row from its first value to its last, on a line.
    values: Converted,
    /// For each of those, its number and the columns of those two.
    extents: Vec<(u32, [u32; 2])>,
    width: u32,
}

impl Rows {
    fn add(&mut self, (row, column): (u32, u32), value: &Data) -> Result<(), Message> {
        if matches!(value, Data::Empty)
            || matches!(value, Data::String(text) if text.trim().is_empty())
        {
            return Ok(());
        }
        self.width = self.width.max(column.saturating_add(1));
        check_cells([u64::from(row) + 1, self.width.into()], MAX_CELLS)?;
        match self.extents.last_mut() {
            Some((last_row, [_, last])) if (*last_row, *last) >= (row, column) => {
                return Err(damaged("its cells are out of order"));
            }
            Some((last_row, [_, last])) if *last_row == row => {
                (std::mem::replace(last, column) + 1..column).for_each(|_| self.values.plain(""))
            }
            last => {
                last.into_iter().try_for_each(|_| self.values.end_row())?;
                self.extents.push((row, [column; 2]));
            }
        }
        match value {
            Data::DateTime(time) if time.is_datetime() => {
                let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
                let date = if time.as_f64() < 1.0 {
                    String::new()
                } else {
                    format!("{year:04}-{month:02}-{day:02} ")
                };
                self.values.plain(format_args!("{date}{hour:02}:{minute:02}:{second:02}"))
            }
            other => self.values.cell(&other.to_string()),
        }
        Ok(())
    }

    /// Pads the rows to one width, without the empty columns on the left.
    fn into_table(self) -> Result<(Converted, [usize; 2]), Message> {
        let left = self.extents.iter().map(|(_, [first, _])| *first).min().unwrap_or(0);
        let (mut table, mut written) = (Converted::default(), 0);
        for (line, &(row, [first, last])) in self.values.text.lines().zip(&self.extents) {
            (std::mem::replace(&mut written, row)..row).try_for_each(|_| table.end_row())?;
            let [before, after] =
                [first - left, self.width - 1 - last].map(|cells| ",".repeat(cells as usize));
            table.plain(format_args!("{before}{line}{after}"));
        }
        table.end_row().map(|()| (table, [self.extents.len(), (self.width - left) as usize]))
    }
}
