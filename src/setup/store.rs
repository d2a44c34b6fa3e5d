//! The per-user cache: one folder for each step of set-up, with a stamp once the step is whole.

use super::step::Step;
use super::toolchain::names_in;
use super::variable;
use crate::exit::usage;
use crate::files::{self, Lock};
use crate::pinned::RUST_VERSION;
use anyhow::{Context, Result};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// Lists the size and path of each file that the step made. Its time is that of the last use.
const STAMP: &str = "finished";
const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const UNUSED_FOR: Duration = DAY.saturating_mul(28);

pub struct Store {
    folder: PathBuf,
}

impl Store {
    pub fn locate() -> Result<Store> {
        let caches = || {
            let home = std::env::home_dir().map(|it| it.join(".cache"));
            variable("XDG_CACHE_HOME")
                .or(variable("LOCALAPPDATA"))
                .or(home)
        };
        let root = variable("BICD_CACHE_DIR").or_else(|| Some(caches()?.join("cargo-bicd")));
        let root =
            root.ok_or_else(|| usage("there is no home folder for the cache; set BICD_CACHE_DIR"))?;
        // A folder of our own, so that removing it takes nothing else from one that the user named.
        Ok(Store {
            folder: std::path::absolute(root)?.join(format!("bicd-rust-{RUST_VERSION}")),
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The step's folder, if it finished and its files are still as it left them.
    pub fn finished(&self, name: &str) -> Option<PathBuf> {
        let folder = self.folder.join(name);
        let stamp = fs::read_to_string(folder.join(STAMP)).ok()?;
        let is_whole = |line: &str| {
            let (size, path) = line.split_once(' ')?;
            Some(fs::metadata(folder.join(path)).ok()?.len() == size.parse::<u64>().ok()?)
        };
        let whole = stamp.ends_with('\n') && stamp.lines().all(|it| is_whole(it) == Some(true));
        whole.then_some(folder)
    }

    /// Runs a step unless it has finished. `make` returns the files that it made, and finds in the
    /// step's folder whatever an interrupted attempt left there.
    pub fn ensure(
        &self,
        name: &str,
        make: impl FnOnce(&Step) -> Result<Vec<PathBuf>>,
    ) -> Result<PathBuf> {
        if let Some(folder) = self.finished(name) {
            mark_used(&folder.join(STAMP));
            return Ok(folder);
        }
        let step = self.begin(name)?;
        if let Some(folder) = self.finished(name) {
            return Ok(folder);
        }
        if step.folder.join(STAMP).exists() {
            files::remove_folder(&step.folder)?;
        }
        files::create_folder(&step.folder)?;
        let mut stamp = String::new();
        for file in make(&step)? {
            let size = fs::metadata(&file)
                .with_context(|| format!("set-up did not make `{}`", file.display()))?
                .len();
            stamp += &format!("{size} {}\n", file.strip_prefix(&step.folder)?.display());
        }
        files::write(&step.folder.join(STAMP), stamp)?;
        files::remove_folder(&step.scratch())?;
        Ok(step.folder)
    }

    /// Waits until no other process is doing this step.
    pub fn begin(&self, name: &str) -> Result<Step> {
        let lock = self.lock(name).context(
            "set-up needs a cache that it can write; BICD_CACHE_DIR names another place",
        )?;
        Ok(Step {
            folder: self.folder.join(name),
            log: self.log(name),
            _lock: lock,
        })
    }

    fn lock(&self, name: &str) -> Result<Lock> {
        Lock::acquire(
            &self.folder.join("locks").join(name),
            "another `cargo bicd` to finish setting up",
        )
    }

    fn log(&self, name: &str) -> PathBuf {
        self.folder.join(format!("logs/{name}.log"))
    }

    /// Removes the steps of one kind that nothing has used for weeks.
    pub fn prune(&self, prefix: &str) {
        for name in names_in(&self.folder)
            .iter()
            .filter(|it| it.starts_with(prefix))
        {
            let folder = self.folder.join(name);
            if age(&folder.join(STAMP)).or(age(&folder)) > Some(UNUSED_FOR) {
                let _ = fs::remove_dir_all(folder);
                let _ = fs::remove_file(self.log(name));
            }
        }
    }

    pub fn size(&self) -> u64 {
        size_of_folder(&self.folder)
    }

    /// Waits for any step that is running. Stamps go first, in case we are interrupted.
    pub fn remove(&self) -> Result<()> {
        for name in names_in(&self.folder.join("locks")) {
            let _lock = self.lock(&name)?;
            let _ = fs::write(self.folder.join(name).join(STAMP), "");
        }
        files::remove_folder(&self.folder)
    }
}

fn age(path: &Path) -> Option<Duration> {
    fs::metadata(path).ok()?.modified().ok()?.elapsed().ok()
}

fn mark_used(stamp: &Path) {
    if age(stamp) > Some(DAY) {
        let _ = File::options()
            .append(true)
            .open(stamp)
            .and_then(|it| it.set_modified(SystemTime::now()));
    }
}

fn size_of_folder(folder: &Path) -> u64 {
    let size = |entry: fs::DirEntry| match entry.metadata() {
        Ok(metadata) if metadata.is_dir() => size_of_folder(&entry.path()),
        other => other.map_or(0, |it| it.len()),
    };
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(size)
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicUsize, Ordering};

    fn make(step: &Step, runs: &AtomicUsize) -> Result<Vec<PathBuf>> {
        runs.fetch_add(1, Ordering::SeqCst);
        let file = step.folder.join("made");
        files::write(&file, "content")?;
        Ok(vec![file])
    }

    #[test]
    fn a_step_runs_once_unless_it_failed_or_was_damaged() {
        let folder = tempfile::tempdir().unwrap();
        let (store, runs) = (
            Store {
                folder: folder.path().into(),
            },
            AtomicUsize::new(0),
        );
        let failed = store.ensure("step", |step| {
            make(step, &runs).and(Err(usage("interrupted")))
        });
        assert!(failed.is_err() && store.finished("step").is_none());

        let ensure = || store.ensure("step", |step| make(step, &runs)).unwrap();
        crate::workers::threads::map(4, &[(); 4], |()| ensure());
        assert_eq!(runs.load(Ordering::SeqCst), 2);

        fs::write(ensure().join("made"), "cut").unwrap();
        assert_eq!(
            fs::read_to_string(ensure().join("made")).unwrap(),
            "content"
        );
        assert_eq!(runs.load(Ordering::SeqCst), 3);
    }

    #[test]
    fn only_long_unused_steps_are_pruned() {
        let folder = tempfile::tempdir().unwrap();
        let (store, runs) = (
            Store {
                folder: folder.path().into(),
            },
            AtomicUsize::new(0),
        );
        let ensure = |name| store.ensure(name, |step| make(step, &runs)).unwrap();
        let names = ["driver-old", "driver-used", "other"];
        for name in names {
            let stamp = File::options()
                .append(true)
                .open(ensure(name).join(STAMP))
                .unwrap();
            stamp
                .set_modified(SystemTime::now() - UNUSED_FOR - DAY)
                .unwrap();
        }
        ensure("driver-used");
        store.prune("driver-");
        assert_eq!(
            names.map(|it| store.finished(it).is_some()),
            [false, true, true]
        );
    }
}
