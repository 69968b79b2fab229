//! Parquet, a row at a time.

use chrono::DateTime;
use parquet::basic::{LogicalType, TimeUnit};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

use super::text::{Converted, MAX_CELLS, check_cells, damaged, without_panic};
use crate::Message;
use crate::data::text::MAX_TEXT;

fn explain(error: ParquetError) -> Message {
    match error.to_string() {
        text if text.contains("Disabled feature") || matches!(error, ParquetError::NYI(_)) => {
            message!(
                "it cannot be read ({text}); save it with snappy, zstd, gzip or lz4 compression"
            )
        }
        text => damaged(text),
    }
}

/// So many seconds after 1970 as a date, unless no calendar reaches that far.
fn moment(seconds: i64) -> String {
    DateTime::from_timestamp(seconds, 0).map_or("NaN".into(), |time| time.naive_utc().to_string())
}

pub(crate) fn convert(bytes: Vec<u8>) -> Result<Converted, Message> {
    without_panic(|| {
        let reader = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(explain)?;
        let (schema, groups) =
            (reader.metadata().file_metadata().schema_descr(), reader.metadata().row_groups());
        let total = |sizes: &mut dyn Iterator<Item = i64>| {
            sizes.fold(0, |sum: u64, size| sum.saturating_add(size as u64))
        };
        let rows = total(&mut groups.iter().map(|group| group.num_rows()));
        check_cells([rows, schema.num_columns().max(1) as u64], MAX_CELLS)?;
        let chunks = || groups.iter().flat_map(|group| group.columns());
        check_cells([total(&mut chunks().map(|chunk| chunk.num_values())), 1], MAX_CELLS)?;
        if total(&mut chunks().map(|chunk| chunk.uncompressed_size())) > MAX_TEXT {
            return Err(message!(
                "it unpacks to more than the limit of {} MiB; split it",
                MAX_TEXT >> 20
            ));
        }

        let (mut table, fields) = (Converted::with_header(true), schema.root_schema().get_fields());
        fields.iter().for_each(|field| table.cell(field.name()));
        table.end_row()?;
        // The reader gives these as plain numbers, and pandas writes them.
        let in_nanoseconds = Vec::from_iter(fields.iter().map(|field| {
            matches!(field.get_basic_info().logical_type_ref(), Some(LogicalType::Timestamp(time)) if time.unit == TimeUnit::NANOS)
        }));
        for row in reader.get_row_iter(None).map_err(explain)? {
            let row = row.map_err(explain)?;
            for ((_, field), &in_nanoseconds) in row.get_column_iter().zip(&in_nanoseconds) {
                match field {
                    // An empty cell would let a row of nothing else pass for a blank line.
                    Field::Null => table.plain("NaN"),
                    Field::Long(time) if in_nanoseconds => {
                        table.plain(moment(time / 1_000_000_000))
                    }
                    Field::TimestampMicros(time) => table.plain(moment(time / 1_000_000)),
                    Field::TimestampMillis(time) => table.plain(moment(time / 1000)),
                    Field::Date(days) => table.plain(moment(i64::from(*days) * 86_400)),
                    Field::Float(value) => table.plain(value),
                    Field::Double(value) => table.plain(value),
                    Field::Str(text) => table.cell(text),
                    Field::Bytes(bytes) => table.cell(&String::from_utf8_lossy(bytes.data())),
                    other => table.cell(&other.to_string()),
                }
            }
            table.end_row()?;
        }
        Ok(table)
    })
}
