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
}

/// How an `Error::InvalidData` of a kind ends. That variant has room for nothing but its message.
#[derive(Clone, Copy)]
pub(crate) struct Ending(pub(super) ErrorKind, pub(super) &'static str);

macro_rules! endings {
    ($($name:ident: $kind:ident = $text:literal,)*) => {
        impl Ending {
            $(pub(crate) const $name: Self = Self(ErrorKind::$kind, $text);)*
            pub(super) const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

endings! {
    PASS_A_ROW: NoSamples = "; pass at least one row",
    ADD_LABELS: NoLabels = "; add them with `with_labels`",
    TAKE_LABELLED: NoLabels = "; take the others with `labelled`",
    MODEL_NEEDS_IT: MissingColumn = ", which the model needs",
    TRAIN_FOR_CLASS: UnknownClass = "; train a new model for it",
    TRAIN_READOUT: NotTrained = "; train it with --readout",
    ASSIGN_CLASSES: NotTrained = "; call `assign_classes` on training data that makes them fire",
    USE_SAME_DATA: OtherSamples = "; go on with the same data",
}

/// How one of the kind `UnknownClass` begins, whose end names the classes.
pub(crate) const OTHER_CLASSES: &str = "the labels are not the model's classes";
