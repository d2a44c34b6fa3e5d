//! Compiles the driver from the source that this binary holds.

use super::step::Work;
use super::store::Store;
use super::{Toolchain, variable};
use crate::exit::usage;
use crate::files;
use anyhow::Result;
use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};

const SOURCE: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/driver_source.rs"));
const PREFIX: &str = "driver-";
const FLAGS: [&str; 4] = [
    "--edition=2024",
    "--crate-name=bicd_driver",
    "-Copt-level=1",
    "--cap-lints=allow",
];

fn name(toolchain: &Toolchain) -> String {
    let mut content = format!("{} {FLAGS:?}", toolchain.key);
    content.extend(SOURCE.iter().flat_map(|&(path, text)| [path, text]));
    format!("{PREFIX}{}", files::digest(content))
}

fn binary(folder: &Path) -> PathBuf {
    folder.join(format!("bicd-driver{EXE_SUFFIX}"))
}

pub fn installed(store: &Store, toolchain: &Toolchain) -> Option<PathBuf> {
    variable("BICD_DRIVER").or_else(|| Some(binary(&store.finished(&name(toolchain))?)))
}

/// The driver, and a key that changes whenever it does.
pub fn ensure(store: &Store, toolchain: &Toolchain) -> Result<(PathBuf, String)> {
    if let Some(prebuilt) = variable("BICD_DRIVER") {
        let identity = files::identity(&prebuilt).map_err(|error| {
            usage(format!(
                "BICD_DRIVER names `{}`: {error}\nunset it to use the built-in driver",
                prebuilt.display()
            ))
        })?;
        return Ok((std::path::absolute(prebuilt)?, files::digest(identity)));
    }
    let name = name(toolchain);
    let folder = store.ensure(&name, |step| {
        store.prune(PREFIX);
        for (path, text) in SOURCE {
            files::write(&step.scratch().join(path), text)?;
        }
        let work = Work {
            verb: "Building",
            subject: "the driver",
            estimate: "under a minute",
            cure: "it needs a C linker; then run `cargo bicd setup` again",
        };
        let _progress = work.announce(1);
        let driver = binary(&step.folder);
        let mut rustc = toolchain.command(toolchain.rustc());
        rustc
            .current_dir(step.scratch())
            .env("RUSTC_BOOTSTRAP", "1");
        rustc
            .arg("driver/main.rs")
            .args(FLAGS)
            .arg("-o")
            .arg(&driver);
        step.run(&work, &mut rustc)?;
        Ok(vec![driver])
    })?;
    Ok((binary(&folder), name))
}
