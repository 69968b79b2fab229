//! Tables in other formats, which become CSV text, so that one reader gives them all the same meaning.

pub(crate) mod arff;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
pub(crate) mod text;
#[cfg(feature = "workbook")]
pub(crate) mod workbook;
