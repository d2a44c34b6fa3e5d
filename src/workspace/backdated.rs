//! Cargo takes a build for fresh while no source is newer. This finds the builds whose sources have been
//! replaced by older files, or that another checkout left in a shared target folder.

use super::call::Call;
use super::inputs::package_files;
use crate::files;
use crate::model::wire::{Wire, wire};
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::{env, fs};

wire! {
    /// One run of the compiler. The record's own time says when that ended.
    struct Compilation {
        /// From the folder above the records, which may be copied or moved.
        outputs: Vec<String>,
        /// Each file, with its state then.
        inputs: Vec<(String, String)>,
    }
}

/// In the wrapper, once it has compiled a crate of the user's.
pub fn record(call: &Call, records: &Path) -> Result<()> {
    let Some(dep_info) = call.dep_info() else {
        return Ok(());
    };
    let (outputs, mut inputs) = paths_in(&fs::read_to_string(&dep_info).unwrap_or_default());
    if call.is_build_script() {
        inputs.extend(package_files(env::var("CARGO_MANIFEST_DIR")?.as_ref()));
    }
    let (folder, own) = (env::current_dir()?, records.parent().unwrap_or(records));
    let text = |path: &Path| path.display().to_string();
    let outputs = outputs.iter().flat_map(|it| it.strip_prefix(own));
    let inputs = inputs.iter().map(|it| folder.join(it));
    let compilation = Compilation {
        outputs: outputs.map(text).collect(),
        inputs: inputs.map(|it| (text(&it), state(&it))).collect(),
    };
    files::write(
        &records.join(files::digest(text(&dep_info))),
        compilation.to_wire(),
    )
}

/// Removes what those builds wrote, so that cargo makes them again.
pub fn discard(records: &Path, root: &Path) -> Result<()> {
    // Another build of this program may have left records that this one cannot read.
    let program = crate::workers::this_program().and_then(|it| files::identity(&it));
    let root = format!("{} {}", root.display(), program.unwrap_or_default());
    let (stamp, root) = (records.join("root"), root.as_bytes());
    let is_same_checkout = fs::read(&stamp).is_ok_and(|it| it == root);
    for entry in fs::read_dir(records).into_iter().flatten().flatten() {
        let bytes = fs::read(entry.path()).unwrap_or_default();
        let Some(compilation) = Compilation::from_wire(&bytes) else {
            continue;
        };
        let built = entry.metadata()?.modified()?;
        let is_backdated = |(path, then): &(String, String)| {
            let time = fs::metadata(path).and_then(|it| it.modified());
            time.is_ok_and(|it| it <= built) && state(path.as_ref()) != *then
        };
        if !is_same_checkout || compilation.inputs.iter().any(is_backdated) {
            for output in &compilation.outputs {
                _ = fs::remove_file(records.parent().unwrap_or(records).join(output));
            }
            fs::remove_file(entry.path())?;
        }
    }
    match is_same_checkout {
        true => Ok(()),
        false => files::write(&stamp, root),
    }
}

/// Differs once a file has been written or replaced, whatever time it was then given.
fn state(path: &Path) -> String {
    let identity = files::identity(path).unwrap_or_default();
    #[cfg(unix)]
    if let Ok(it) = fs::metadata(path) {
        use std::os::unix::fs::MetadataExt;
        return format!("{identity} {} {} {}", it.ino(), it.ctime(), it.ctime_nsec());
    }
    identity
}

/// The outputs and the inputs that a dep-info file names. Each input has a rule of its own, which is empty.
pub(super) fn paths_in(dep_info: &str) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let rules = || dep_info.lines().filter(|it| !it.starts_with('#'));
    let path = |it: &str| PathBuf::from(it.replace("\\ ", " "));
    let outputs = rules().filter_map(|it| Some(it.split_once(": ")?.0));
    let inputs = rules().filter_map(|it| it.strip_suffix(':'));
    (outputs.map(path).collect(), inputs.map(path).collect())
}
