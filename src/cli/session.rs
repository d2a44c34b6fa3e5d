//! What every command on a crate starts with: the tools prepared, and the target folder to ourselves.

use crate::files::Lock;
use crate::setup::{self, Tools};
use crate::workers::Cache;
use crate::workspace::{Cargo, Workspace};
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
        workspace.note_other_targets(&tools.toolchain.triple);
        let _lock = workspace.claim_folder()?;
        Ok(Session {
            workspace,
            cache: Cache::open(&workspace.folder.join("cache")),
            tools,
            _lock,
        })
    }

    /// The driver runs on the `wanted` packages, which are among the selected ones.
    pub fn cargo<'s>(
        &'s self,
        selected: &'s [&Package],
        wanted: &'s [&Package],
        jobs: Option<usize>,
    ) -> Cargo<'s> {
        Cargo {
            workspace: self.workspace,
            tools: &self.tools,
            selected,
            wanted,
            jobs,
        }
    }
}
