//! Tables as people save them, in any format. `docs/tables.md` has the rules.

mod columns;
mod convert;
mod encoded;
mod grid;
mod header;
mod in_memory;
mod labels;
mod layout;
mod margins;
mod read;
mod rows;
mod series;
mod strict;

pub(crate) use columns::{LabelPlace, Trained};
pub(super) use convert::arff;
#[cfg(feature = "parquet")]
pub(super) use convert::parquet;
pub(super) use convert::text::Converted;
#[cfg(feature = "workbook")]
pub(super) use convert::workbook;
pub use in_memory::{Table, TableColumn};
pub(super) use labels::read_labels;
pub(super) use read::{read, read_converted};
pub(crate) use series::time_order;
pub use series::{SeriesConfig, SeriesLayout, SeriesReader, SeriesRow};
