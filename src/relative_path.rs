//! Paths as they are seen from another folder.

use std::path::{Component, Path, PathBuf};

/// `path`, which starts from the absolute folder `base`, with no `.` and no `..`.
pub(crate) fn resolved(base: &Path, path: &Path) -> PathBuf {
    let mut whole = PathBuf::new();
    for part in base.join(path).components() {
        match part {
            Component::ParentDir => _ = whole.pop(),
            Component::CurDir => {}
            part => whole.push(part),
        }
    }
    whole
}

/// The way from `folder` to `path`. Both are resolved.
pub(crate) fn way(folder: &Path, path: &Path) -> PathBuf {
    let shared = folder.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    match PathBuf::from_iter(up.chain(path.components().skip(shared))) {
        // On another drive there is none.
        _ if shared == 0 => path.into(),
        way if way.as_os_str().is_empty() => ".".into(),
        way => way,
    }
}

/// The working folder.
pub(crate) fn here() -> PathBuf {
    std::env::current_dir().unwrap_or_default()
}

/// The resolved `path` as a person would name it: from the working folder if it lies below that.
pub(crate) fn from_here(here: &Path, path: &Path) -> PathBuf {
    if path.starts_with(here) { way(here, path) } else { path.into() }
}
