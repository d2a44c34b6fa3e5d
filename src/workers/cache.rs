//! Results kept between runs, under the hash of all that they depend on.

use super::this_program;
use crate::files;
use crate::model::wire::Wire;
use std::fs;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

/// Past this many entries the cache starts afresh, since nothing else ever removes one.
const MAX_ENTRIES: usize = 100_000;

/// Anything that goes wrong is a miss. The default one keeps nothing.
#[derive(Clone, Debug, Default)]
pub struct Cache {
    folder: Option<PathBuf>,
}

impl Cache {
    /// Opens this binary's cache within `parent`, and removes those of other binaries.
    pub fn open(parent: &Path) -> Cache {
        let Ok(identity) = this_program().and_then(|it| files::identity(&it)) else {
            return Cache::default();
        };
        let folder = parent.join(files::digest(identity));
        let is_full = |entries: fs::ReadDir| entries.count() > MAX_ENTRIES;
        if fs::read_dir(&folder).map_or(true, is_full) {
            let _ = fs::remove_dir_all(parent);
        }
        Cache {
            folder: Some(folder),
        }
    }

    /// `kind` keeps apart the keys of different users of the cache.
    pub fn get<T: Wire>(&self, kind: &str, key: &[u8]) -> Option<T> {
        let bytes = fs::read(self.path(kind, key)?).ok()?;
        let (checksum, value) = bytes.split_first_chunk()?;
        (u64::from_le_bytes(*checksum) == xxh3_64(value)).then(|| T::from_wire(value))?
    }

    pub fn put<T: Wire>(&self, kind: &str, key: &[u8], value: &T) {
        if let Some(path) = self.path(kind, key) {
            let value = value.to_wire();
            let _ = files::write(&path, [&xxh3_64(&value).to_le_bytes(), &*value].concat());
        }
    }

    fn path(&self, kind: &str, key: &[u8]) -> Option<PathBuf> {
        Some(
            self.folder
                .as_ref()?
                .join(format!("{kind}-{:032x}", xxh3_128(key))),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_damaged_byte_is_a_miss() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::open(&folder.path().join("cache"));
        cache.put("kind", b"key", &"value".to_owned());
        assert_eq!(cache.get("kind", b"key"), Some("value".to_owned()));
        assert_eq!(cache.get::<String>("other", b"key"), None);

        let path = cache.path("kind", b"key").unwrap();
        let whole = fs::read(&path).unwrap();
        for index in 0..whole.len() {
            let mut damaged = whole.clone();
            damaged[index] ^= 1;
            for bytes in [&damaged, &whole[..index]] {
                fs::write(&path, bytes).unwrap();
                assert_eq!(cache.get::<String>("kind", b"key"), None);
            }
        }
    }
}
