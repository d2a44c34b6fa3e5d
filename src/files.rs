//! File operations that stay safe when a run is killed, or when two run at once.

use crate::console;
use anyhow::{Context, Result};
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::Path;

#[cfg(unix)]
pub use std::os::unix::fs::symlink as link_folder;
#[cfg(windows)]
pub use std::os::windows::fs::symlink_dir as link_folder;

/// Creates a folder and those above it.
pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).with_context(|| format!("cannot create `{}`", path.display()))
}

/// Removes a folder with all that it holds, if it exists.
pub fn remove_folder(path: &Path) -> Result<()> {
    match fs::remove_dir_all(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other.with_context(|| format!("cannot remove `{}`", path.display())),
    }
}

/// Writes a file, and the folders above it, so that a reader sees all of it or none.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let replace = || -> io::Result<()> {
        // Renaming would replace a link, a pipe or a device, where the user means to write to it.
        if path.symlink_metadata().is_ok_and(|it| !it.is_file()) {
            return fs::write(path, contents);
        }
        let folder = path.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(folder)?;
        let mut draft = tempfile::Builder::new().make_in(folder, |it| File::create_new(it))?;
        draft.write_all(contents.as_ref())?;
        draft.persist(path).map(drop).map_err(|it| it.error)
    };
    replace().with_context(|| format!("cannot write `{}`", path.display()))
}

/// Held until it is dropped or the process ends, however it ends.
pub struct Lock {
    _file: File,
}

impl Lock {
    /// Waits for the lock, saying who has it if that takes any time.
    pub fn acquire(path: &Path, holder: &str) -> Result<Lock> {
        let take = || -> io::Result<File> {
            fs::create_dir_all(path.parent().unwrap_or(path))?;
            // Windows locks no file that is open only for appending.
            let file = File::options()
                .read(true)
                .write(true)
                .create(true)
                .truncate(false)
                .open(path)?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => {
                    console::status("Blocking", format_args!("waiting for {holder}"));
                    file.lock()?;
                }
                // Like cargo, go on without a lock on a file system that has none.
                Ok(()) | Err(TryLockError::Error(_)) => {}
            }
            Ok(file)
        };
        let _file = take().with_context(|| format!("cannot lock `{}`", path.display()))?;
        Ok(Lock { _file })
    }
}

/// A short name for some content.
pub fn digest(bytes: impl AsRef<[u8]>) -> String {
    format!("{:016x}", xxhash_rust::xxh3::xxh3_64(bytes.as_ref()))
}

/// What changes whenever a file is replaced: its size and its time.
pub fn identity(path: &Path) -> io::Result<String> {
    let metadata = fs::metadata(path)?;
    Ok(format!("{} {:?}", metadata.len(), metadata.modified()?))
}
