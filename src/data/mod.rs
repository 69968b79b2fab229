//! Data sets: one type, [`Samples`], and the files that it is read from.
//!
//! ```
//! use burn_plasticity::data::{Preprocess, Preprocessing, ReadConfig};
//!
//! let table = ReadConfig::new().with_label_column(Some("species".into()));
//! let (train, test) = table.read("data/penguins/penguins.csv")?.split_at(300)?;
//! let (preprocessing, train) = Preprocessing::fit(&[Preprocess::Standardize], train)?;
//! let mean = train.values().iter().sum::<f32>() / train.values().len() as f32;
//! assert!(mean.abs() < 1e-4);
//! assert_eq!(preprocessing.transform(test)?.columns(), train.columns());
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

#[cfg(any(feature = "npz", feature = "workbook"))]
mod archive;
mod cell;
mod cifar10;
mod codes;
mod decode;
mod device;
mod encoding;
mod folded;
mod folder;
mod fragment;
mod gzip;
mod idx;
#[cfg(feature = "image")]
mod images;
mod keywords;
mod label_checks;
mod labels;
mod layout;
mod libsvm;

pub(crate) mod evaluation;
mod loader;
mod matrix;
mod mnist;
pub(crate) mod ngrams;
mod notes;
pub(crate) mod npy;
#[cfg(feature = "npz")]
mod npz;
mod number;
mod open;
mod parts;
mod patterns;
mod preprocess;
mod read;
mod read_config;
mod recognize;
mod room;
mod samples;
pub(crate) mod schema;
mod series;
mod source;
pub(crate) mod sparse;
mod sparse_file;
mod stream;
pub(crate) mod subset;
mod table;
mod text;
mod time;
mod trained;
mod unlabelled;
#[cfg(feature = "nifti")]
mod volume;
mod weights;

pub use cell::Cell;
pub use codes::SparseCodes;
pub use decode::read_text;
pub use device::DeviceRows;
pub(crate) use device::{KeptBatches, Upload};
pub use encoding::{ColumnEncoding, ColumnKind, LeftOutReason, TableEncoding};
pub(crate) use encoding::{Encoder, Lack, Origin, SHORTEST_EMBEDDING, Tally};
pub(crate) use evaluation::{Evaluation, Prediction};
pub use fragment::fragments;
pub(crate) use fragment::{can_be_cut, whitened_fragments};
pub use keywords::Keywords;
pub use labels::Labels;
pub(crate) use labels::MAX_CLASSES;
pub use layout::{PixelOrder, Split};
pub use loader::{Sample, SampleBatch, SampleBatcher};
pub use matrix::loses_digits;
pub use mnist::{Mnist, MnistOrigin};
pub(crate) use notes::Notes;
pub use number::Decimal;
pub use parts::Parts;
pub use preprocess::{Preprocess, Preprocessing};
pub(crate) use preprocess::{SampleWhitening, Spectrum, fences};
pub use read_config::{Format, ReadConfig};
pub(crate) use room::{MAX_VALUES, WIDEST_TABLE, can_hold};
pub use samples::Samples;
pub(crate) use samples::TableColumns;
pub(crate) use schema::Schema;
pub(crate) use series::time_order;
pub use series::{SeriesConfig, SeriesLayout, SeriesReader, SeriesRow};
pub(crate) use source::Source;
pub(crate) use stream::Cells;
pub use stream::{RowStream, Rows};
pub(crate) use table::Growing;
pub use table::{Table, TableColumn};
pub(crate) use trained::Trained;

pub(crate) use text::spelling_key;
pub use time::{DateOrder, Time};
#[cfg(feature = "nifti")]
pub use volume::Volume;

/// A map with a fast hash, for what is looked up for each cell.
pub(crate) type Map<K, V> = std::collections::HashMap<K, V, foldhash::fast::RandomState>;
