//! What every command on a crate starts with: the tools prepared, and the target folder to ourselves.

use crate::console;
use crate::files::Lock;
use crate::setup::{self, Platform, Toolchain, Tools};
use crate::workers::Cache;
use crate::workspace::{Cargo, Workspace, configured_targets};
use anyhow::Result;
use cargo_metadata::Package;

pub struct Session<'a> {
    pub workspace: &'a Workspace,
    pub cache: Cache,
    host_tools: Tools,
    /// Those for another target, if a flag or cargo's configuration names one.
    pub other_tools: Option<Tools>,
    _lock: Lock,
}

impl<'a> Session<'a> {
    /// May take minutes on first use, so look for the user's mistakes before this.
    pub fn open(workspace: &'a Workspace) -> Result<Session<'a>> {
        let options = setup::Options::new(workspace.options.is_offline(), false);
        let host_tools = setup::prepare(options)?;
        let other = other_platform(&host_tools.toolchain, workspace.options.target.as_deref())?;
        let other_tools = other
            .map(|it| host_tools.for_platform(&it, options))
            .transpose()?;
        let _lock = workspace.claim_folder()?;
        Ok(Session {
            workspace,
            cache: Cache::open(&workspace.folder.join("cache")),
            host_tools,
            other_tools,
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
            tools: self.other_tools.as_ref().unwrap_or(&self.host_tools),
            host_tools: &self.host_tools,
            selected,
            wanted,
            jobs,
        }
    }
}

/// `None` stands for the host.
pub fn other_platform(toolchain: &Toolchain, flag: Option<&str>) -> Result<Option<Platform>> {
    let named = |triple: &str| {
        let is_host = triple == toolchain.triple || triple == "host-tuple";
        (!is_host)
            .then(|| Platform::named(toolchain, triple))
            .transpose()
    };
    if let Some(triple) = flag {
        return named(triple);
    }
    let configured = configured_targets();
    let Some((first, others)) = configured.split_first() else {
        return Ok(None);
    };
    for other in others {
        console::note(format_args!(
            "cargo is also configured to build for `{other}`; `--target {other}` analyses for that"
        ));
    }
    named(first).or_else(|refusal| {
        let why = refusal.to_string();
        console::warning(format_args!(
            "{}; the warnings are for the host, `{}`",
            why.lines().next().unwrap_or_default(),
            toolchain.triple
        ));
        Ok(None)
    })
}
