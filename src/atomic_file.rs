//! Writing a file so that a reader sees the old one or the new one, and never a part; and taking
//! turns in changing one.

use std::fs::{File, TryLockError};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Error, Result};

/// The temporary files and the locks that this process has.
static SCRATCH: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn scratch() -> MutexGuard<'static, Vec<PathBuf>> {
    SCRATCH.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An entry of [`SCRATCH`], for as long as it lives.
#[derive(Debug)]
struct Listed(PathBuf);

impl Listed {
    fn new(all: &mut Vec<PathBuf>, path: &Path) -> Self {
        all.push(path.into());
        Self(path.into())
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        let mut all = scratch();
        if let Some(at) = all.iter().position(|path| *path == self.0) {
            all.remove(at);
        }
    }
}

/// Removes this process's unfinished files and locks, for a program that a signal is about to end.
/// Every write then waits for that end, and each destination stays whole.
pub fn abandon_writes() {
    let all = scratch();
    all.iter().for_each(|path| drop(std::fs::remove_file(path)));
    std::mem::forget(all);
}

/// The sole right to change a file, among the processes that ask for it. Hold it from before the
/// file is read until it is written again.
#[derive(Debug)]
pub struct FileLock {
    listed: Listed,
    _held: File,
}

impl FileLock {
    /// Takes the lock of `path`, which need not exist. If another has it, this calls `waiting` and waits.
    pub fn acquire(path: impl AsRef<Path>, waiting: impl FnOnce()) -> Result<Self> {
        // Saving replaces the file itself, so the lock is on one beside it.
        let target = followed(path.as_ref());
        let mut name = std::ffi::OsString::from(".");
        name.push(target.file_name().unwrap_or_default());
        let (beside, mut waiting) =
            (target.with_file_name(name).with_added_extension("lock"), Some(waiting));
        let mut attempt = || loop {
            let held = File::options().write(true).create(true).truncate(false).open(&beside)?;
            match held.try_lock() {
                Err(TryLockError::WouldBlock) => {
                    waiting.take().into_iter().for_each(|waiting| waiting());
                    held.lock()?;
                }
                other => other?,
            }
            // Its last holder may have removed it meanwhile.
            if is_at(&held, &beside)? {
                return Ok(Self { listed: Listed::new(&mut scratch(), &beside), _held: held });
            }
        };
        attempt().map_err(Error::writing(path.as_ref()))
    }
}

impl Drop for FileLock {
    fn drop(&mut self) {
        if cfg!(unix) {
            drop(std::fs::remove_file(&self.listed.0));
        }
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let own = file.metadata()?.ino();
    Ok(path.metadata().is_ok_and(|found| found.ino() == own))
}

/// There, the file of a lock is never removed.
#[cfg(not(unix))]
fn is_at(_: &File, _: &Path) -> io::Result<bool> {
    Ok(true)
}

/// A link is written through, as an ordinary write would.
fn followed(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Has `fill` write a temporary file beside `path`, and renames that over `path` once it is whole.
pub fn write(
    path: impl AsRef<Path>,
    fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    let attempt = || {
        let path = followed(path);
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let mut all = scratch();
        // `create_new` gives the usual permissions, where `tempfile` would make the file private.
        let temporary = tempfile::Builder::new()
            .prefix(".plasticity-")
            .make_in(folder.unwrap_or(Path::new(".")), |path| File::create_new(path))?;
        let _listed = Listed::new(&mut all, temporary.path());
        drop(all);
        let mut writer = BufWriter::new(temporary.as_file());
        fill(&mut writer)?;
        writer.into_inner()?.sync_all()?;
        if let Ok(old) = path.metadata() {
            temporary.as_file().set_permissions(old.permissions())?;
        }
        temporary.persist(&path)?;
        Ok(())
    };
    attempt().map_err(Error::writing(path))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        write(&path, |out| out.write_all(b"old")).unwrap();
        let failed =
            write(&path, |out| out.write_all(b"new").and(Err(io::Error::other("disk full"))));
        assert!(failed.unwrap_err().to_string().contains("disk full"));
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
