//! One column of a Parquet file, from its physical type to its meaning.

use std::borrow::Cow;

use chrono::{DateTime, FixedOffset, Offset, TimeZone};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::schema::types::ColumnDescriptor;

use super::arrow::Remarks;
use crate::Message;
use crate::data::source::damaged;
use crate::data::table::block::{Column, TableColumn};
use crate::data::time::DAY;
use crate::data::{Map, Time};

/// The next `rows` of a column.
pub(super) struct Leaf<'a> {
    pub(super) about: &'a ColumnDescriptor,
    pub(super) remarks: &'a Remarks,
    pub(super) rows: usize,
}

impl Leaf<'_> {
    pub(super) fn read(&self, reader: &mut ColumnReader) -> Result<Column, Message> {
        use ColumnReader as Of;
        let is_unsigned = matches!(self.about.converted_type(), ConvertedType::UINT_32);
        match reader {
            Of::BoolColumnReader(reader) => self.cells(
                reader,
                |&truth| truth.into(),
                |truths| {
                    Ok(Column::Typed(TableColumn::Truths(
                        truths.map(Option::<&bool>::copied).collect(),
                    )))
                },
            ),
            Of::FloatColumnReader(reader) => self.numbers(reader, |&number| number.into()),
            Of::DoubleColumnReader(reader) => self.numbers(reader, |&number| number),
            Of::Int32ColumnReader(reader) => self.integers(reader, |&whole| {
                if is_unsigned { (whole as u32).into() } else { whole.into() }
            }),
            Of::Int64ColumnReader(reader) => self.integers(reader, |&whole| whole),
            Of::Int96ColumnReader(reader) => {
                self.times(reader, |time| time.to_micros() as f64 / 1e6, false)
            }
            Of::ByteArrayColumnReader(reader) => self.bytes(reader, ByteArray::data),
            Of::FixedLenByteArrayColumnReader(reader) => self.bytes(reader, |bytes| bytes.data()),
        }
    }

    /// What `collect` makes of the cells, or for lists, their items as `number` gives them.
    fn cells<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        number: impl Fn(&T::T) -> f64,
        collect: impl FnOnce(Cells<'_, T::T>) -> Result<Column, Message>,
    ) -> Result<Column, Message> {
        let (mut values, mut levels, mut repeats) =
            (Vec::with_capacity(self.rows), Vec::with_capacity(self.rows), Vec::new());
        let read =
            reader.read_records(self.rows, Some(&mut levels), Some(&mut repeats), &mut values);
        let ((rows, _, len), filled) = (read.map_err(damaged)?, self.about.max_def_level());
        if rows != self.rows {
            return Err(damaged("a column is shorter than the others"));
        }
        levels.resize(len, filled);
        let cells = Cells { levels: levels.iter(), values: values.iter(), filled };
        if self.about.max_rep_level() == 0 {
            return collect(cells);
        }
        let (mut lists, has_item) =
            (Vec::<Vec<f32>>::new(), self.about.repeated_ancestor_def_level());
        // The values of a map come in no order.
        let is_list = !self.about.path().parts().iter().any(|part| part == "key_value");
        for ((item, &level), repeat) in cells.zip(&levels).zip(repeats) {
            lists.extend((repeat == 0).then(|| Vec::with_capacity(len / rows)));
            let item = (level >= has_item)
                .then(|| item.filter(|_| is_list).map_or(f32::NAN, |item| number(item) as f32));
            lists.last_mut().ok_or_else(|| damaged("a list has no start"))?.extend(item);
        }
        Ok(Column::Typed(TableColumn::Vectors(lists)))
    }

    fn numbers<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        number: impl Fn(&T::T) -> f64,
    ) -> Result<Column, Message> {
        self.cells(reader, &number, |cells| {
            Ok(Column::Typed(TableColumn::Numbers(
                cells.map(|cell| cell.map_or(f64::NAN, &number)).collect(),
            )))
        })
    }

    fn integers<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        whole: impl Fn(&T::T) -> i64,
    ) -> Result<Column, Message> {
        use ConvertedType::{
            DATE, TIME_MICROS, TIME_MILLIS, TIMESTAMP_MICROS, TIMESTAMP_MILLIS, UINT_64,
        };
        let (whole, kind) = (&whole, self.about.converted_type());
        let in_units_of = |ticks: f64| move |value: &T::T| whole(value) as f64 / ticks;
        let ticks = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1e3,
            TimeUnit::MICROS => 1e6,
            TimeUnit::NANOS => 1e9,
        };
        match (self.about.logical_type_ref(), kind, self.remarks.ticks) {
            (Some(LogicalType::Timestamp(time)), ..) => {
                self.times(reader, in_units_of(ticks(&time.unit)), time.is_adjusted_to_u_t_c)
            }
            (Some(LogicalType::Time(time)), ..) => {
                self.times(reader, in_units_of(ticks(&time.unit)), false)
            }
            (_, TIMESTAMP_MILLIS | TIME_MILLIS, _) => self.times(reader, in_units_of(1e3), false),
            (_, TIMESTAMP_MICROS | TIME_MICROS, _) => self.times(reader, in_units_of(1e6), false),
            (_, DATE, _) => self.times(reader, |days| whole(days) as f64 * DAY, false),
            (.., Some(ticks)) => self.numbers(reader, in_units_of(ticks)),
            _ if self.about.type_scale() > 0 => {
                self.numbers(reader, in_units_of(10_f64.powi(self.about.type_scale())))
            }
            (_, UINT_64, _) => {
                self.texts(reader, |value| (whole(value) as u64).to_string().into_bytes().into())
            }
            _ => self.cells(reader, in_units_of(1.0), |cells| {
                Ok(Column::Typed(TableColumn::Integers(
                    cells.map(|cell| cell.map(whole)).collect(),
                )))
            }),
        }
    }

    fn times<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        seconds: impl Fn(&T::T) -> f64,
        is_utc: bool,
    ) -> Result<Column, Message> {
        let name = self.remarks.zone.as_deref().unwrap_or("UTC");
        let (fixed, named) = (name.parse::<FixedOffset>().ok(), name.parse::<chrono_tz::Tz>().ok());
        if fixed.is_none() && named.is_none() {
            return Err(message!(
                "the zone `{name}` of its column `{}` is not known; save it in UTC",
                self.about.name()
            ));
        }
        let time = |seconds: f64| {
            let at = || DateTime::from_timestamp_secs(seconds.floor() as i64);
            let zone = || {
                fixed.or_else(|| Some(named?.offset_from_utc_datetime(&at()?.naive_utc()).fix()))
            };
            let offset = is_utc.then(zone).flatten().map(|zone| zone.local_minus_utc());
            Time { clock: seconds + f64::from(offset.unwrap_or(0)), offset }
        };
        self.cells(
            reader,
            |_| f64::NAN,
            |cells| {
                Ok(Column::Typed(TableColumn::Times(
                    cells.map(|cell| cell.map(&seconds).map(time)).collect(),
                )))
            },
        )
    }

    fn bytes<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        bytes: impl Fn(&T::T) -> &[u8],
    ) -> Result<Column, Message> {
        let whole = |value: &T::T| {
            let sign = i128::from(bytes(value).first().map_or(0, |&first| first as i8 >> 7));
            bytes(value).iter().fold(sign, |whole, &byte| whole << 8 | i128::from(byte))
        };
        let half = |value: &T::T| {
            bytes(value)
                .first_chunk()
                .map_or(f64::NAN, |&pair| half::f16::from_le_bytes(pair).into())
        };
        match (self.about.logical_type_ref(), self.about.converted_type(), self.about.type_scale())
        {
            (_, ConvertedType::DECIMAL, 0) => {
                self.texts(reader, |value| whole(value).to_string().into_bytes().into())
            }
            (_, ConvertedType::DECIMAL, scale) => {
                self.numbers(reader, |value| whole(value) as f64 / 10_f64.powi(scale))
            }
            (Some(LogicalType::Float16), ..) => self.numbers(reader, half),
            _ => self.texts(reader, |value| bytes(value).into()),
        }
    }

    /// Whole numbers beyond `i64` keep their digits in this way too.
    fn texts<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        text: impl Fn(&T::T) -> Cow<'_, [u8]>,
    ) -> Result<Column, Message> {
        self.cells(
            reader,
            |value| String::from_utf8_lossy(&text(value)).parse().unwrap_or(f64::NAN),
            |cells| {
                if let Some(column) =
                    coded(cells.clone().map(|cell| cell.map_or(Cow::Borrowed(&[][..]), &text)))
                {
                    return Ok(column);
                }
                let (mut all, mut ends) = (Vec::new(), vec![0]);
                ends.extend(cells.map(|cell| {
                    all.extend_from_slice(cell.map(&text).unwrap_or_default().trim_ascii());
                    all.len()
                }));
                Ok(match str::from_utf8(&all) {
                    Ok(text) if ends.iter().all(|&end| text.is_char_boundary(end)) => {
                        Column::Written(text.into(), ends)
                    }
                    _ => Column::Typed(TableColumn::Text(
                        ends.windows(2)
                            .map(|cell| String::from_utf8_lossy(&all[cell[0]..cell[1]]).into())
                            .collect(),
                    )),
                })
            },
        )
    }
}

/// Text whose cells all point into a small dictionary.
fn coded<'a>(cells: impl Iterator<Item = Cow<'a, [u8]>>) -> Option<Column> {
    let (mut known, mut words, mut codes) =
        (Map::default(), Vec::new(), Vec::with_capacity(cells.size_hint().0));
    for cell in cells {
        let Cow::Borrowed(cell) = cell else { return None };
        let code = known.entry((cell.as_ptr(), cell.len())).or_insert_with(|| {
            words.push(String::from_utf8_lossy(cell.trim_ascii()).into_owned());
            words.len() - 1
        });
        codes.push(u8::try_from(*code).ok()?);
    }
    Some(Column::Coded(words, codes))
}

/// The values that a column stores, with `None` for each gap between them.
#[derive(Clone)]
struct Cells<'a, T> {
    levels: std::slice::Iter<'a, i16>,
    values: std::slice::Iter<'a, T>,
    filled: i16,
}

impl<'a, T> Iterator for Cells<'a, T> {
    type Item = Option<&'a T>;

    fn next(&mut self) -> Option<Option<&'a T>> {
        Some(if *self.levels.next()? == self.filled { self.values.next() } else { None })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.levels.size_hint()
    }
}
