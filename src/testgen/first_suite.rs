//! Writes a package's first suite. A new folder in `tests` can change what cargo does, so cargo is asked again.

use super::suite::Suite;
use crate::workspace::{Cargo, Target};
use crate::{console, exit};
use anyhow::Result;
use std::fs;
use std::path::Path;

pub fn write(suite: &mut Suite, scratch: &Path, cargo: &Cargo, target: &Target) -> Result<()> {
    let folders = ["tests/bicd", "tests"].map(|it| target.package_folder().join(it));
    let new_folders = Vec::from_iter(folders.iter().filter(|it| !it.exists()));
    suite.write(scratch)?;
    match cargo.build_with_binaries(target)? {
        Ok(failing) => failing.iter().for_each(|name| {
            console::warning(format_args!(
                "the binary `{name}` does not build for this machine, and `cargo test` builds it before the new tests; \
                 give it `required-features` in Cargo.toml, or move it to a package of its own"
            ))
        }),
        Err(unbuilt) => {
            suite.files().try_for_each(fs::remove_file)?;
            new_folders.into_iter().for_each(|it| _ = fs::remove_dir(it));
            return Err(exit::build(format!(
                "cargo fails once `tests/bicd` is there, so no test was written; if the workspace's `members` match that folder, \
                 add it to `exclude`, and if a build script reads it, have the script pass it over\n{}",
                unbuilt.complaint
            )));
        }
    }
    Ok(())
}
