//! Parquet, a column at a time: one file, or the parts in a folder.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use chrono::{DateTime, FixedOffset, Offset, TimeZone};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use rayon::prelude::*;

use super::arrow::{Remarks, remarks};
use super::without_panic;
use crate::Message;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::Time;
use crate::data::room::rows_at_once;
use crate::data::source::damaged;
use crate::data::table::block::{Block, Blocks, Column, Declared, Head, TableColumn};
use crate::data::time::DAY;

/// A file, and the columns that its folders stand for, as in `year=2024`.
pub(crate) type Part = (File, Vec<[String; 2]>);

/// Reads the `count` parts as one table. A model that `is_untyped` learned times in UTC, and durations in ticks.
pub(crate) fn read(
    mut parts: impl Iterator<Item = Result<Part, Message>> + 'static,
    count: usize,
    is_untyped: bool,
) -> Result<Blocks, Message> {
    let mut next_part =
        move || parts.next().map(|part| Reading::new(part?, is_untyped)).transpose();
    let mut part = without_panic(&mut next_part)?.ok_or("it has no part")?;
    let (head, mut line) = (part.head.clone(), 1);
    let rows =
        (part.file.metadata().file_metadata().num_rows() as u64).saturating_mul(count as u64);
    let mut next = move || loop {
        if let Some((len, columns)) = part.next_columns()? {
            line += len;
            return Ok(Some(Block { columns, lines: (line - len..line).collect() }));
        }
        match next_part()? {
            Some(later) if later.head.names == part.head.names => part = later,
            Some(_) => {
                return Err(
                    "its parts differ in their columns; name one, or save them alike".into()
                );
            }
            None => return Ok(None),
        }
    };
    Ok(Blocks {
        head,
        rows,
        blocks: Box::new(std::iter::from_fn(move || without_panic(&mut next).transpose())),
    })
}

struct Reading {
    file: SerializedFileReader<Shared>,
    head: Head,
    remarks: Vec<Remarks>,
    constants: Vec<[String; 2]>,
    /// The next group of rows, and for the last one its readers, its unread rows and the values in a row.
    group: usize,
    readers: Vec<ColumnReader>,
    left: usize,
    width: usize,
}

impl Reading {
    fn new((file, constants): Part, is_untyped: bool) -> Result<Self, Message> {
        let file = SerializedFileReader::new(Shared(Arc::new(file.into()), 0)).map_err(damaged)?;
        let (about, schema) =
            (file.metadata().file_metadata(), file.metadata().file_metadata().schema_descr());
        let columns = Vec::from_iter(schema.columns().iter().enumerate().map(|(at, column)| {
            let is_list = column.max_rep_level() > 0;
            let name =
                if is_list { column.path().parts()[0].clone() } else { column.path().string() };
            (name, schema.get_column_root_idx(at))
        }));
        let mut remarks = remarks(about, &columns);
        remarks
            .iter_mut()
            .filter(|_| is_untyped)
            .for_each(|remark| (remark.zone, remark.ticks) = (None, None));
        let declared = schema.columns().iter().zip(&remarks).map(|(column, remark)| {
            let is_text = column.physical_type() == Type::BYTE_ARRAY;
            remark.declared.unwrap_or(if is_text { Declared::Text } else { Declared::Nothing })
        });
        let declared = declared.chain(constants.iter().map(|_| Declared::Nothing)).collect();
        let names = columns
            .into_iter()
            .map(|(name, _)| name)
            .chain(constants.iter().map(|[key, _]| key.clone()));
        let (head, (group, readers, left, width)) =
            (Head::named(names.collect(), declared), Default::default());
        Ok(Self { file, head, remarks, constants, group, readers, left, width })
    }

    /// The number of the next rows, and their columns.
    fn next_columns(&mut self) -> Result<Option<(usize, Vec<Column>)>, Message> {
        while self.left == 0 {
            if self.group == self.file.num_row_groups() || self.remarks.is_empty() {
                return Ok(None);
            }
            let group = self.file.get_row_group(self.group).map_err(damaged)?;
            let readers =
                (0..group.num_columns()).map(|at| group.get_column_reader(at).map_err(damaged));
            (self.readers, self.left) =
                (readers.collect::<Result<_, _>>()?, group.metadata().num_rows() as usize);
            let values = group.metadata().columns().iter().map(|chunk| chunk.num_values() as usize);
            (self.width, self.group) = (values.sum::<usize>() / self.left.max(1), self.group + 1);
        }
        let (rows, schema) = (
            self.left.min(rows_at_once(self.width)),
            self.file.metadata().file_metadata().schema_descr(),
        );
        self.left -= rows;
        renew_pool_after_fork();
        let own =
            self.readers.par_iter_mut().zip(schema.columns()).zip(&self.remarks).with_max_len(1);
        let own = own.map(|((reader, about), remarks)| Leaf { about, remarks, rows }.read(reader));
        let constants = self
            .constants
            .iter()
            .map(|[_, value]| Ok(Column::Typed(TableColumn::Text(vec![value.clone(); rows]))));
        Ok(Some((
            rows,
            own.collect::<Vec<_>>().into_iter().chain(constants).collect::<Result<_, _>>()?,
        )))
    }
}

/// The next `rows` of a column.
struct Leaf<'a> {
    about: &'a ColumnDescriptor,
    remarks: &'a Remarks,
    rows: usize,
}

impl Leaf<'_> {
    fn read(&self, reader: &mut ColumnReader) -> Result<Column, Message> {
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
        for ((item, &level), repeat) in cells.zip(&levels).zip(repeats) {
            lists.extend((repeat == 0).then(|| Vec::with_capacity(len / rows)));
            let item =
                (level >= has_item).then(|| item.map_or(f32::NAN, |item| number(item) as f32));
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
        text: impl Fn(&T::T) -> std::borrow::Cow<'_, [u8]>,
    ) -> Result<Column, Message> {
        self.cells(
            reader,
            |value| String::from_utf8_lossy(&text(value)).parse().unwrap_or(f64::NAN),
            |cells| {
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

/// The values that a column stores, with `None` for each gap between them.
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

/// A file and a place in it, so that threads can read different columns.
struct Shared(Arc<Mutex<File>>, u64);

impl Read for Shared {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut file = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.1))
            .and_then(|_| file.read(out))
            .inspect(|&len| self.1 += len as u64)
    }
}

impl Length for Shared {
    fn len(&self) -> u64 {
        self.0.lock().map_or(0, |file| file.len())
    }
}

impl ChunkReader for Shared {
    type T = BufReader<Self>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        Ok(BufReader::new(Self(self.0.clone(), start)))
    }

    fn get_bytes(&self, start: u64, len: usize) -> parquet::errors::Result<bytes::Bytes> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get_bytes(start, len)
    }
}
