//! Turning typed cells into numbers. `docs/tables.md` has the rules.

mod choice;
mod column;
mod encoder;
mod growth;
mod profile;
mod style;
mod summary;
mod survey;

pub(super) use choice::{Wish, choose, shorten_categories};
pub(crate) use column::SHORTEST_EMBEDDING;
pub use column::{ColumnEncoding, ColumnKind, LeftOutReason, TableEncoding};
pub(crate) use encoder::{Encoder, Lack};
pub(super) use growth::LARGE;
pub(crate) use growth::{Origin, Tally};
pub(super) use profile::{FIRST_NUMBERS, Profile, origin_of};
pub(super) use style::{Style, ask_for_mark, ask_for_order};
pub(super) use survey::Survey;
