//! A memory's learning, in three launches a round, and its rebuilding of samples in one.

mod rebuilding;
mod rounds;

pub(crate) use rebuilding::rebuild;
pub(crate) use rounds::learn_in_rounds;
