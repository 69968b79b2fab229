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
mod cifar10;
mod codes;
mod device;
mod encoding;
mod file;
mod gzip;
mod idx;
#[cfg(feature = "image")]
mod images;
mod label_checks;
mod labels;
mod layout;
mod libsvm;
mod lines;
mod loader;
mod matrix;
mod mnist;
pub(crate) mod npy;
#[cfg(feature = "npz")]
mod npz;
mod number;
mod patterns;
mod preprocess;
mod read;
mod read_config;
mod recognize;
mod samples;
mod source;
mod table;
mod text;
mod time;
mod unlabelled;
#[cfg(feature = "nifti")]
mod volume;

pub use codes::SparseCodes;
pub use device::DeviceRows;
pub(crate) use device::{KeptBatches, Upload};
pub(crate) use encoding::{Cells, Encoder};
pub use encoding::{ColumnEncoding, ColumnKind, LeftOutReason, TableEncoding};
pub use labels::Labels;
pub(crate) use labels::MAX_CLASSES;
pub use layout::{PixelOrder, Split};
pub use loader::{Sample, SampleBatch, SampleBatcher};
pub use mnist::{Mnist, MnistOrigin};
pub use number::Decimal;
pub(crate) use preprocess::Spectrum;
pub use preprocess::{Preprocess, Preprocessing};
pub use read_config::{Format, ReadConfig};
pub use samples::Samples;
pub(crate) use source::{MAX_VALUES, Source};
pub(crate) use table::{LabelPlace, Trained, time_order};
pub use table::{SeriesConfig, SeriesLayout, SeriesReader, SeriesRow, Table, TableColumn};
pub use text::read_text;
pub(crate) use text::spelling_key;
pub use time::DateOrder;
#[cfg(feature = "nifti")]
pub use volume::Volume;
