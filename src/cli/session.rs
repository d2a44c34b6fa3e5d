//! What every command on a crate starts with: the tools prepared, and the target folder to ourselves.

use crate::console;
use crate::files::Lock;
use crate::setup::{self, Tools};
use crate::workers::Cache;
use crate::workspace::{Analysed, BuildFailure, Workspace};
use anyhow::Result;
use cargo_metadata::Package;

pub struct Session<'a> {
    pub workspace: &'a Workspace,
    pub cache: Cache,
    tools: Tools,
    _lock: Lock,
}

impl<'a> Session<'a> {
    /// May take minutes on first use, so look for the user's mistakes before this.
    pub fn open(workspace: &'a Workspace) -> Result<Session<'a>> {
        let tools = setup::prepare(setup::Options {
            offline: workspace.options.is_offline(),
            optimize: false,
        })?;
        let _lock = workspace.lock()?;
        Ok(Session {
            workspace,
            cache: Cache::open(&workspace.folder.join("cache")),
            tools,
            _lock,
        })
    }

    /// Runs the driver on the `wanted` packages, which are among the selected ones.
    pub fn analyse(
        &self,
        selected: &[&Package],
        wanted: &[&Package],
        jobs: Option<usize>,
    ) -> Result<Result<Analysed, BuildFailure>> {
        for package in wanted
            .iter()
            .filter(|it| it.targets.iter().any(|it| it.is_proc_macro()))
        {
            console::note(format_args!(
                "`{}` is a proc-macro, which runs only inside the compiler; it is not analysed",
                package.name
            ));
        }
        if wanted.is_empty() {
            return Ok(Ok(Analysed::default()));
        }
        self.workspace.analyse(&self.tools, selected, wanted, jobs)
    }
}
