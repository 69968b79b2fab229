//! Data sets: one type, [`Samples`], and the files that it is read from.
//!
//! ```
//! use burn_plasticity::data::{Preprocess, Preprocessing, ReadConfig};
//!
//! let table = ReadConfig::new().with_label_column(Some("kind".into()));
//! let (train, test) = table.read("tests/fixtures/v1/flowers.csv")?.split_at(20)?;
//! let (preprocessing, train) = Preprocessing::fit(&[Preprocess::Standardize], train)?;
//! assert!(train.values().iter().sum::<f32>().abs() < 1e-3);
//! assert_eq!(preprocessing.transform(test)?.columns(), train.columns());
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod cifar10;
mod codes;
mod device;
mod gzip;
mod idx;
#[cfg(feature = "image")]
mod images;
mod labels;
mod layout;
mod lines;
mod loader;
mod mnist;
pub(crate) mod npy;
mod number;
mod patterns;
mod preprocess;
mod read;
mod read_config;
mod samples;
mod source;
mod table;
mod text;
mod unlabelled;
#[cfg(feature = "nifti")]
mod volume;

pub use codes::SparseCodes;
pub use device::DeviceRows;
pub(crate) use device::{KeptBatches, Upload};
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
pub(crate) use table::LabelPlace;
pub use table::{DateOrder, SeriesConfig, SeriesReader, SeriesRow};
pub use text::read_text;
pub(crate) use text::spelling_key;
#[cfg(feature = "nifti")]
pub use volume::Volume;
