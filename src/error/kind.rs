//! The kinds of errors that a program can tell apart.

/// What kind of fault an [`Error`](super::Error) reports, for a program that handles some itself.
///
/// ```
/// use burn_plasticity::{ErrorKind, data::ReadConfig};
///
/// let error = ReadConfig::new().read("no such file.csv").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::FileNotFound);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting is outside its range.
    InvalidSetting,
    /// A name matches no activation, optimizer or the like.
    UnknownName,
    /// The samples do not have as many values as the layer has inputs.
    WrongWidth,
    /// The data holds NaN or an infinity.
    NotFinite,
    /// There are no samples.
    NoSamples,
    /// The samples have no labels.
    NoLabels,
    /// `Samples` lack a column that the model was trained on. A file that does is an `InvalidFile`.
    MissingColumn,
    /// A label is none of the model's classes.
    UnknownClass,
    /// The model cannot classify before more training.
    NotTrained,
    /// A fit was continued with other samples than it began on.
    OtherSamples,
    /// Samples, labels or weights do not fit each other or their use in another way.
    InvalidData,
    /// Learning overflowed.
    Diverged,
    /// A backend is not compiled in, or has no device.
    BackendUnavailable,
    /// A device was lost, ran out of memory, or stopped answering.
    DeviceFailed,
    /// A tensor would be larger than one buffer of its device.
    TooLarge,
    /// A file or folder does not exist.
    FileNotFound,
    /// The operating system refused to read or write a file for another reason.
    Io,
    /// A model file fails its checksum.
    DamagedFile,
    /// A model file needs a later release.
    NewerFile,
    /// A model file is whole, but holds another kind or structure of model.
    OtherModel,
    /// A file's content is not what its format requires in another way.
    InvalidFile,
    /// A model could not be loaded again, so it was not written.
    NotSaved,
    /// A download failed.
    Download,
    /// A callback ended the work.
    Interrupted,
}
