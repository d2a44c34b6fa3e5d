//! A copy of the package's folder, with the new tests in it. Cargo runs a test in that folder, which we never do with one that may write.

use anyhow::{Context, Result};
use std::fs::{self, File};
use std::io;
use std::path::Path;

/// A larger file gets only its length.
const MAX_BYTES: u64 = 1 << 20;

/// Hidden, linked and built folders stay empty, and no link leads out of the copy.
pub fn replicate(package: &Path, copy: &Path) -> Result<()> {
    fill(package, copy).with_context(|| format!("cannot write in `{}`", copy.display()))
}

fn fill(folder: &Path, copy: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let (path, name) = (entry.path(), entry.file_name());
        let own = copy.join(&name);
        match fs::metadata(&path) {
            Ok(it) if it.is_dir() => {
                fs::create_dir(&own)?;
                let stays_empty = path.is_symlink()
                    || name.as_encoded_bytes().starts_with(b".")
                    || name == "node_modules"
                    || copy.starts_with(&path)
                    || path.join("CACHEDIR.TAG").exists();
                if !stays_empty {
                    fill(&path, &own)?;
                }
            }
            Ok(it) if it.is_file() && it.len() <= MAX_BYTES => {
                fs::write(own, fs::read(path).unwrap_or_default())?
            }
            Ok(it) => File::create(own)?.set_len(it.len())?,
            Err(_) => {}
        }
    }
    Ok(())
}
