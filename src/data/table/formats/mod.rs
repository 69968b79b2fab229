//! Tables in formats whose cells have types.

pub(crate) mod arff;
pub(crate) mod lines;

#[cfg(feature = "parquet")]
pub(crate) mod parquet;
#[cfg(feature = "workbook")]
pub(crate) mod workbook;

/// Runs another crate's parser, which may panic on a damaged file.
#[cfg(any(feature = "parquet", feature = "workbook"))]
fn without_panic<T>(
    parse: impl FnOnce() -> Result<T, crate::Message>,
) -> Result<T, crate::Message> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(parse))
        .unwrap_or_else(|_| Err(crate::data::source::damaged("its reader gave up")))
}
