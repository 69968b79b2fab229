//! The secret that a worker asks of its clients.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::require;
use crate::{Error, Result};

/// In the environment, where other users of the machine cannot read it.
const VARIABLE: &str = "PLASTICITY_TOKEN";

/// Where this account's token is kept, unless `PLASTICITY_TOKEN` gives one.
pub fn token_file() -> Option<PathBuf> {
    let folder = dirs::config_dir().filter(|_| std::env::var_os(VARIABLE).is_none())?;
    Some(folder.join("burn-plasticity").join("token"))
}

/// This account's token, if it has one.
pub(super) fn find() -> Result<Option<String>> {
    if let Some(token) = std::env::var_os(VARIABLE) {
        let token = token.into_string().ok().filter(|token| !token.is_empty());
        require(token.is_some(), VARIABLE, "empty or not text", "a secret, or not set at all")?;
        return Ok(token);
    }
    token_file().filter(|path| path.exists()).map(|path| read(&path)).transpose()
}

/// This account's token: that of `PLASTICITY_TOKEN`, or else that of [`token_file`], which is made on first use.
pub fn token() -> Result<String> {
    if let Some(token) = find()? {
        return Ok(token);
    }
    let path = token_file().ok_or_else(|| {
        error!(InvalidData, "there is no home folder to keep a token in; set {VARIABLE}")
    })?;
    make(&path).map_err(Error::writing(&path))?;
    read(&path)
}

fn make(path: &Path) -> io::Result<()> {
    let (folder, mut secret) = (path.parent().expect("it lies in our folder"), [0; 32]);
    getrandom::fill(&mut secret).map_err(|cause| io::Error::other(cause.to_string()))?;
    std::fs::create_dir_all(folder)?;
    // Only its user can read such a file.
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    writeln!(file, "{}", secret.map(|byte| format!("{byte:02x}")).concat())?;
    match file.persist_noclobber(path) {
        // Another worker was first.
        Err(failure) if failure.error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        other => Ok(other.map(drop)?),
    }
}

fn read(path: &Path) -> Result<String> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        if path.metadata().map_err(Error::reading(path))?.permissions().mode() & 0o077 != 0 {
            return Err(Error::file(
                path,
                "other users can read this token; delete it, or run `chmod 600` on it",
            ));
        }
    }
    let token = std::fs::read_to_string(path).map_err(Error::reading(path))?;
    match token.trim() {
        "" => Err(Error::file(path, "it holds no token; delete it, and a worker makes a new one")),
        token => Ok(token.into()),
    }
}
