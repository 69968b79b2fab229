//! Turning a table of words, dates and gaps into numbers. `docs/tables.md` has the rules.

mod cell;
mod choice;
mod column;
mod encoder;
mod profile;
mod summary;
mod warnings;

pub(super) use cell::Cells;
pub(super) use choice::{Wish, choose};
pub use column::{ColumnEncoding, ColumnKind, LeftOutReason, TableEncoding};
pub(super) use encoder::Encoder;
pub(super) use profile::Profile;
pub(super) use warnings::{gives_label_away, odd_labels};
