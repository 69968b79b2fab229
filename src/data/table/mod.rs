//! Tables as people save them, in any format. `docs/tables.md` has the rules.

mod apply;
mod block;
mod columns;
mod fit;
pub(super) mod formats;
mod grid;
mod header;
mod in_memory;
mod labels;
mod layout;
mod margins;
mod rows;
mod series;
mod writer;

pub(super) use apply::Applier;
pub use block::TableColumn;
pub(super) use block::{Block, Blocks, Head};
pub(super) use fit::fit;
pub use in_memory::Table;
pub(super) use labels::read_labels;
pub(super) use rows::Sheet;
pub(super) use series::reach_data;
pub(crate) use series::time_order;
pub use series::{SeriesConfig, SeriesLayout, SeriesReader, SeriesRow};
