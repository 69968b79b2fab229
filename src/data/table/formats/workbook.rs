//! A sheet of an xlsx, xls, xlsb or ods workbook.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read, Seek};

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, Xlsb, Xlsx};

use super::without_panic;
use crate::Message;
use crate::data::archive::Archive;
use crate::data::room::check_room;
use crate::data::source::{damaged, unreadable};
use crate::data::table::rows::{Row, Sheet};
use crate::data::text::{excerpt, spelling_key};
use crate::data::time::DAY;
use crate::data::{Cell, Notes, ReadConfig};

/// The most bytes of a workbook, once unpacked.
const MAX_BYTES: u64 = 1 << 30;
/// The most cells of an ods workbook, all of whose sheets are held whole in memory.
const MAX_ODS_CELLS: u64 = 1 << 23;

type Workbook = Sheets<BufReader<File>>;
/// The cells of a sheet that hold something, by their rows and then with their columns.
type Cells = BTreeMap<u32, Vec<(u32, Cell<'static>)>>;

/// The sheet that the config names, or else the first visible one with data.
pub(crate) fn read(
    file: File,
    archive: Option<Archive>,
    config: &ReadConfig,
    notes: &Notes,
) -> Result<Sheet, Message> {
    let mut cells = without_panic(|| {
        let mut workbook = open(file, archive)?;
        let sheets = workbook.sheets_metadata().to_vec();
        let listed =
            Vec::from_iter(sheets.iter().take(12).map(|sheet| excerpt(&sheet.name))).join(", ");
        if let Some(asked) = &config.sheet {
            let named =
                sheets.iter().find(|sheet| spelling_key(&sheet.name) == spelling_key(asked));
            let numbered = || sheets.get(asked.parse::<usize>().ok()?.checked_sub(1)?);
            let absent = || format!("it has no sheet {}; its sheets are {listed}", excerpt(asked));
            return read_sheet(&mut workbook, &named.or_else(numbered).ok_or_else(absent)?.name);
        }
        let mut first_with_text = None;
        for sheet in sheets.iter().filter(|sheet| {
            sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
        }) {
            let table = read_sheet(&mut workbook, &sheet.name)?;
            // A cover sheet has a few lines of text.
            let is_table = table.len() > 1 && table.values().any(|row| row.len() > 1);
            if is_table || !table.is_empty() && first_with_text.is_none() {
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
            notes.add(notice!(Note,
                "of its sheets {listed}, {} is read", excerpt(name); "{} chooses another", Sheet
            ));
        }
        Ok(table)
    })?;
    let columns = || cells.values().flatten().map(|&(column, _)| column);
    let [left, right] = [columns().min(), columns().max()].map(|column| column.unwrap_or(0));
    check_room([cells.len() as u64, u64::from(right - left) + 1], 32)?;
    cells.retain(|&row, _| row as usize >= config.skip_rows);
    let expected = cells.len() as u64;
    let rows = cells.into_iter().map(move |(row, found)| {
        let mut all = vec![Cell::Missing; (right - left) as usize + 1];
        found.into_iter().for_each(|(column, cell)| all[(column - left) as usize] = cell);
        Ok(Row::of_cells(row as usize + 1, all.into_iter()))
    });
    Ok(Sheet { rows: Box::new(rows), delimiter: None, expected, arrived: None })
}

fn open(mut file: File, mut archive: Option<Archive>) -> Result<Workbook, Message> {
    let place = |name: &str| archive.as_ref()?.names.iter().position(|found| found == name);
    let kinds = (place("content.xml"), place("xl/workbook.bin"));
    if let Some(archive) = &mut archive {
        archive.check_members(MAX_BYTES)?;
        if let (Some(content), _) = kinds {
            let mut text = String::new();
            archive.open(content)?.0.read_to_string(&mut text).map_err(damaged)?;
            check_ods(&text)?;
        }
    }
    file.rewind().map_err(unreadable)?;
    let file = BufReader::new(file);
    match kinds {
        _ if archive.is_none() => Xls::new(file).map(Sheets::Xls).map_err(|error| {
            message!("it is damaged, protected by a password, or no workbook ({error}); save it again as xlsx")
        }),
        (Some(_), _) => Ods::new(file).map(Sheets::Ods).map_err(damaged),
        (_, Some(_)) => Xlsb::new(file).map(Sheets::Xlsb).map_err(damaged),
        _ => Xlsx::new(file).map(Sheets::Xlsx).map_err(damaged),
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
        left = left.checked_sub(span[0].saturating_mul(span[1])).ok_or_else(|| {
            message!(
                "its sheets span more than the limit of {MAX_ODS_CELLS} cells; save it as xlsx"
            )
        })?;
    }
    Ok(())
}

fn read_sheet(workbook: &mut Workbook, name: &str) -> Result<Cells, Message> {
    let mut cells = Cells::new();
    let mut add = |(row, column): (u32, u32), value: &Data| {
        let cell = match value {
            Data::Float(number) => (*number).into(),
            Data::Int(number) => (*number as f64).into(),
            Data::Bool(truth) => (*truth).into(),
            Data::DateTime(time) if time.is_datetime() => {
                // Workbooks count their days from 1900 or from 1904, and a time of day has none.
                let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
                let date = chrono::NaiveDate::from_ymd_opt(year.into(), month.into(), day.into());
                let days =
                    date.filter(|_| time.as_f64() >= 1.0).map_or(0, |date| date.to_epoch_days());
                let clock = [hour, minute, second]
                    .iter()
                    .fold(0.0, |sum, &part| 60.0 * sum + f64::from(part));
                Cell::Time((f64::from(days) * DAY + clock + f64::from(milli) / 1e3).into())
            }
            other => other.to_string().into(),
        };
        if cell.plain() != Cell::Missing {
            cells.entry(row).or_default().push((column, cell));
        }
    };
    if let Sheets::Xlsx(workbook) = workbook {
        // One far cell would make a range of the whole sheet huge.
        let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            add(cell.get_position(), &cell.get_value().clone().into());
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        range
            .used_cells()
            .for_each(|(row, column, value)| add((top + row as u32, left + column as u32), value));
    }
    Ok(cells)
}
