//! The user's own unit and integration tests, as cargo would check them against the analysis.

use super::backdated::paths_in;
use super::call::Call;
use super::records::TestCall;
use super::{Target, flags};
use crate::setup::Tools;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// One crate of tests.
pub struct OwnTests<'a> {
    /// Its root file.
    pub source: &'a Path,
    /// Whether they are compiled with the target itself.
    pub are_units: bool,
    /// It has none if a feature that it requires is off, or a dependency did not build.
    call: Option<&'a TestCall>,
    pub requires_features: bool,
}

impl TestCall {
    fn source(&self) -> Option<PathBuf> {
        let mut words = self.call.words().iter();
        Some(Path::new(&self.folder).join(words.find(|it| !it.starts_with('-'))?))
    }
}

impl Target {
    /// Its unit tests, and for a library its package's integration tests. Ours are not among them.
    pub fn own_tests(&self) -> Vec<OwnTests<'_>> {
        let ours = self.package_folder().join("tests").join("bicd");
        let is_own = |it: &&cargo_metadata::Target| match it.is_test() {
            true => self.binary().is_none() && !it.src_path.starts_with(&ours),
            false => it.src_path == self.cargo_target.src_path && it.kind == self.cargo_target.kind,
        };
        let targets = self
            .package
            .targets
            .iter()
            .filter(|it| it.test)
            .filter(is_own);
        let describe = targets.map(|target| OwnTests {
            source: target.src_path.as_std_path(),
            are_units: !target.is_test(),
            call: (self.test_calls.iter())
                .find(|it| it.source().is_some_and(|it| it == target.src_path)),
            requires_features: !target.required_features.is_empty(),
        });
        describe.collect()
    }
}

impl OwnTests<'_> {
    /// The driver, and its arguments but for the output and the root file, which is given apart. It notes in `folder` what it reads.
    pub fn driver(&self, tools: &Tools, folder: &Path) -> Option<(Command, Call, PathBuf)> {
        let (test, toolchain) = (self.call?, &tools.toolchain);
        let mut command = toolchain.command(&tools.driver);
        command
            .current_dir(&test.folder)
            .envs(test.variables.iter().cloned())
            .env("RUSTC_BOOTSTRAP", "1");
        let mut call = test.call.clone();
        let root = call.words().iter().find(|it| !it.starts_with('-'))?.into();
        call.remove_source();
        call.remove(&["--emit", "--out-dir", "--error-format", "--json"]);
        flags::use_analysis_flags(&mut call, &tools.mir_sysroot);
        let rustc = toolchain.command(toolchain.rustc());
        flags::add_target_features(&mut call, rustc, &tools.mir_sysroot);
        call.add(flags::CHECKS);
        call.add([
            "--cap-lints=allow".to_owned(),
            "--emit=metadata,dep-info".to_owned(),
            format!("--out-dir={}", folder.display()),
        ]);
        Some((command, call, root))
    }

    /// Those notes.
    pub fn inputs(&self, folder: &Path) -> Vec<PathBuf> {
        let files = fs::read_dir(folder).into_iter().flatten().flatten();
        let lists = files.filter(|it| it.path().extension() == Some("d".as_ref()));
        let paths =
            lists.flat_map(|it| paths_in(&fs::read_to_string(it.path()).unwrap_or_default()).1);
        let base = Path::new(self.call.map_or("", |it| &it.folder));
        paths.map(|it| base.join(it)).collect()
    }
}
