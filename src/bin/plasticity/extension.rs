//! Refusing to write one format under the name of another.

use std::path::Path;

use crate::failure::{Failure, Outcome};

/// Extensions that promise a format. Any other, such as `.bin` or `.model`, promises none.
const KNOWN: &[&str] = &[
    "arff",
    "arrow",
    "avi",
    "bmp",
    "bpk",
    "csv",
    "feather",
    "gguf",
    "gif",
    "gz",
    "h5",
    "hdf5",
    "html",
    "joblib",
    "jpeg",
    "jpg",
    "json",
    "jsonl",
    "keras",
    "mat",
    "mlmodel",
    "mp4",
    "mpk",
    "nir",
    "npy",
    "npz",
    "ods",
    "onnx",
    "parquet",
    "pb",
    "pdf",
    "pickle",
    "pkl",
    "png",
    "pt",
    "pth",
    "safetensors",
    "svg",
    "tflite",
    "tif",
    "tiff",
    "toml",
    "tsv",
    "webm",
    "webp",
    "xls",
    "xlsx",
    "xml",
    "yaml",
    "zip",
];

/// Checks that the name of `out`, which is to be in `format`, promises no other.
pub fn check_extension(out: &Path, format: &str) -> Outcome {
    let found = out.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if found == format || !KNOWN.contains(&found.as_str()) {
        return Ok(());
    }
    Err(Failure::Usage(format!(
        "{} would be no .{found} file, since this writes .{format}; name it {}",
        out.display(),
        out.with_extension(format).display()
    )))
}
