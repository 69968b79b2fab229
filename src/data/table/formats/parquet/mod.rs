//! Parquet, a column at a time: one file, or the parts in a folder.

mod arrow;
mod leaf;

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use parquet::basic::Type;
use parquet::column::reader::ColumnReader;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};

use rayon::prelude::*;

use self::arrow::{Remarks, remarks};
use self::leaf::Leaf;
use super::without_panic;
use crate::Message;
use crate::backend::fork::renew_pool_after_fork;

use crate::data::room::rows_at_once;
use crate::data::source::damaged;
use crate::data::table::block::{Block, Blocks, Column, Declared, Head, TableColumn};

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
