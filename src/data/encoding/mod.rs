//! Turning a table of words, dates and gaps into numbers. `docs/tables.md` has the rules.

mod cell;
mod choice;
mod column;
mod encoder;
mod profile;
mod summary;

pub(crate) use cell::Cells;
pub(super) use choice::{Wish, choose};
pub use column::{ColumnEncoding, ColumnKind, LeftOutReason, TableEncoding};
pub(crate) use encoder::Encoder;
pub(super) use profile::Profile;
