//! Builds the target with the user's toolchain and lowers its recipes, or says why it gets no tests.

use super::Session;
use crate::console::count;
use crate::exit;
use crate::model::api::Api;
use crate::model::verdicts::{Reason, Remedy};
use crate::model::wire::Wire;
use crate::testgen::analyser::Analyser;
use crate::testgen::builds::{Build, Builds};
use crate::testgen::manifest;
use crate::testgen::prepare::{Lowered, Subject};
use crate::testgen::suite::Kept;
use crate::testgen::trial::ALLOCATOR;
use crate::workspace::Variant;
use anyhow::Result;
use std::sync::Arc;

const CACHE_KIND: &str = "refused";

impl Session<'_> {
    /// `None` once it has given up. The result borrows the interface, which goes into `api`.
    pub(super) fn prepare_library<'p>(
        &mut self,
        api: &'p mut Option<Api>,
        analyser: &Analyser,
        builds: &Builds,
        kept: &[(String, Kept)],
    ) -> Result<Option<(Arc<Build>, Lowered<'p>)>> {
        *api = analyser.api()?;
        let Some(api) = api else {
            self.write_none("the library has its own panic handler, or another part of std, and no test can link to it");
            return Ok(None);
        };
        let (cache, key) = (
            &self.generation.workers.cache,
            (self.history.digests.frame.clone(), api.to_wire()).to_wire(),
        );
        let lowered = analyser.lower(
            (api, cache.get(CACHE_KIND, &key)),
            kept,
            self.generation.settings,
        );
        let given = builds.get(&Variant::Given)?.map_err(|it| {
            let what = "the library does not build for tests with your own toolchain";
            exit::build(format!("{what}, so no test can be run\n{}", it.complaint))
        })?;
        if self.refuses_allocator(api.has_allocator) {
            return Ok(None);
        }
        let lowered = lowered?;
        if let Subject::Library(plan) = &lowered.subject {
            cache.put(CACHE_KIND, &key, &plan.refused);
        }
        self.end_phase("Prepared", count(lowered.recipes.len(), "call"));
        Ok(Some((given, lowered)))
    }

    /// One that is meant for another machine may well not link here, so that is no error.
    pub(super) fn prepare_binary(
        &mut self,
        name: &str,
        analyser: &Analyser,
        builds: &Builds,
        kept: &[(String, Kept)],
    ) -> Result<Option<(Arc<Build>, Lowered<'static>)>> {
        let (lowered, given) = (
            analyser.lower_binary(name, kept),
            builds.get(&Variant::Given),
        );
        self.end_phase("Prepared", "the binary");
        let why = match (
            lowered?,
            given?,
            manifest::required_features(analyser.target),
        ) {
            (Ok((_, true)), Ok(_), _) if self.refuses_allocator(true) => return Ok(None),
            (Ok((lowered, _)), Ok(given), Ok(_)) => return Ok(Some((given, lowered))),
            (Err(why), ..) | (.., Err(why)) => why,
            (_, Err(_), _) => {
                "it does not build for this machine; `-v` shows what cargo said".to_owned()
            }
        };
        self.write_none(&format!(
            "the binary `{name}` cannot be tested, since {why}"
        ));
        Ok(None)
    }

    fn write_none(&mut self, why: &str) {
        let reason = Reason::untestable(Remedy::OwnTest, why);
        self.give_up(reason, &format!("no test was written: {why}"));
    }

    fn refuses_allocator(&mut self, has_allocator: bool) -> bool {
        let refuses = has_allocator && !self.generation.settings.allows_effect(ALLOCATOR);
        if refuses {
            let note = format!(
                "no test was run, since every one would run the crate's allocator; if that is harmless, pass `--allow-effect {ALLOCATOR}`"
            );
            self.give_up(Reason::SideEffect(ALLOCATOR.to_owned()), &note);
        }
        refuses
    }
}
