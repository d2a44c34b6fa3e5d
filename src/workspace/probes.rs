//! Remembers what the analysis compiler says about itself. On a small crate, asking takes as long as checking.

use crate::files;
use std::collections::BTreeSet;
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

/// Whether these are the arguments with which cargo learns a compiler's version, `cfg`s and file names.
pub fn is_cargos(rustc: &Command) -> bool {
    let arguments = Vec::from_iter(rustc.get_args());
    arguments == ["-vV"] || arguments.starts_with(&["-", "--crate-name", "___"].map(AsRef::as_ref))
}

/// Its standard output and error, if it succeeds. `sysroot` is the one with full MIR, which each toolchain has its own of.
pub fn ask(rustc: &mut Command, sysroot: &Path) -> Option<[String; 2]> {
    let sways = |name: &str| name.starts_with("RUSTC_") && !name.ends_with("WRAPPER");
    let variables = BTreeSet::from_iter(env::vars_os().filter(|it| sways(&it.0.to_string_lossy())));
    let question = format!("{rustc:?} {variables:?}");
    let file = sysroot.join("probes").join(files::digest(&question));
    // The answer would then follow from this machine's processor, or from a file.
    let is_lasting = !["native", "\"@"].iter().any(|it| question.contains(it));
    let known = fs::read(&file).and_then(|it| serde_json::from_slice(&it).map_err(io::Error::from));
    known.ok().or_else(|| {
        let output = rustc.stdin(Stdio::null()).output().ok()?;
        let said =
            [output.stdout, output.stderr].map(|it| String::from_utf8_lossy(&it).into_owned());
        let said = output.status.success().then_some(said)?;
        if is_lasting {
            _ = files::write(&file, serde_json::to_vec(&said).ok()?);
        }
        Some(said)
    })
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn only_a_lasting_answer_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let count = |flag: &str| {
            let mut shell = Command::new("sh");
            let script = "echo >> asked; grep -c '' asked; [ $0 != fail ]";
            shell.current_dir(&folder).args(["-c", script, flag]);
            ask(&mut shell, folder.path()).map(|[said, _]| said.trim().parse::<u32>().unwrap())
        };
        let flags = [
            "-vV",
            "-vV",
            "fail",
            "fail",
            "-Ctarget-cpu=native",
            "-Ctarget-cpu=native",
        ];
        assert_eq!(
            flags.map(count),
            [Some(1), Some(1), None, None, Some(4), Some(5)]
        );
    }
}
