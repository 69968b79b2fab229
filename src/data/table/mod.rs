//! Tables as people save them, in any format. `docs/tables.md` has the rules.

mod apply;
mod block;
pub(super) mod columns;
mod fit;
pub(super) mod formats;
mod grid;
mod growing;
pub(super) mod header;
mod in_memory;
mod labels;
mod layout;
pub(super) mod margins;
pub(super) mod rows;

mod writer;

pub(super) use apply::Applier;
pub use block::TableColumn;
pub(super) use block::{Block, Blocks, Head};
pub(super) use fit::fit;
pub(super) use grid::reach_data;
pub(crate) use growing::Growing;
pub use in_memory::Table;
pub(super) use labels::read_labels;
