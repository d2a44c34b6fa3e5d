//! Digests of what a target's tests depend on, which say how much of the last run still holds.

use super::Generation;
use crate::files;
use crate::model::regions::SourceMap;
use crate::model::settings::Goal;
use crate::model::wire::Wire;
use crate::testgen::edits::{self, Digests};
use crate::testgen::ledger::Ledger;
use crate::testgen::suite::Suite;
use crate::workspace::Target;
use std::collections::BTreeSet;
use std::fs;

pub struct Inputs<'a> {
    generation: &'a Generation<'a>,
    /// Stands for all that any build depends on, but for the sources.
    surroundings: String,
    sources: String,
    /// Whether an edit can leave some tests unaffected.
    can_spare: bool,
}

impl<'a> Inputs<'a> {
    pub fn read(generation: &'a Generation<'a>) -> Self {
        let (workspace, settings) = (generation.cargo.workspace, generation.settings);
        let compiler = rustc_version::version().map(|it| it.to_string());
        // An allowed effect may hide a call, and a new path must be held against those of all tests.
        let mut can_spare =
            settings.allowed_effects.is_empty() && settings.goal == Goal::Statements;
        let sources = workspace.sources_digest(&generation.target.package, |_, bytes| {
            can_spare &= !edits::sees_places(&String::from_utf8_lossy(&bytes));
            bytes
        });
        Inputs {
            generation,
            surroundings: workspace.configuration_digest() + &compiler.unwrap_or_default(),
            sources,
            can_spare,
        }
    }

    /// All that a run depends on.
    pub fn key(&self, library: Option<&Target>, suite: &Suite, ledger: &Ledger) -> Vec<u8> {
        let digests = (self.code(library), suite.digest());
        let settings = self.generation.settings.without_bless();
        ((digests, ledger.wanted.clone()), settings).to_wire()
    }

    /// The target's metadata stands for its dependencies too.
    pub fn code(&self, library: Option<&Target>) -> Vec<u8> {
        let target = self.generation.target;
        let digests = vec![
            files::digest(fs::read(&target.rmeta).unwrap_or_default()),
            target.analysis_digest.clone(),
            (library.map(|it| it.analysis_digest.clone())).unwrap_or_default(),
            self.surroundings.clone(),
            self.sources.clone(),
        ];
        digests.to_wire()
    }

    /// With the bodies of the target's functions apart from the rest.
    pub fn by_function(&self, source: &SourceMap) -> Digests {
        let (workspace, target) = (self.generation.cargo.workspace, self.generation.target);
        let own = BTreeSet::from_iter(source.files.iter().map(|it| workspace.root().join(it)));
        let (mut digests, mut taken_apart) = (Digests::default(), BTreeSet::new());
        let frame = match self.can_spare {
            false => self.sources.clone(),
            true => workspace.sources_digest(&target.package, |path, bytes| {
                if !own.contains(path) {
                    return bytes;
                }
                taken_apart.insert(path.to_owned());
                (digests.take_bodies(&String::from_utf8_lossy(&bytes))).into_bytes()
            }),
        };
        let others = target.other_inputs_digest(workspace.root(), &taken_apart);
        digests.frame = [self.surroundings.as_str(), &frame, &others].concat();
        digests
    }
}
