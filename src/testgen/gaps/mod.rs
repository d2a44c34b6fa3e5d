//! The lines that none of the user's own tests runs, and the regions and witnesses that would run them.

mod examples;
mod own_tests;

pub use own_tests::OwnSuite;

use crate::lang::ast::RegionId;
use crate::model::account::Account;
use crate::model::regions::{RegionKind, SourceMap};
use crate::model::verdicts::{Reason, Status};
use std::collections::{BTreeMap, BTreeSet};

/// Line numbers, by the name of their file in a source map.
pub type Lines = BTreeMap<String, BTreeSet<u32>>;

/// What the user has said of the lines.
#[derive(Default)]
pub struct Known {
    /// By an LCOV file.
    pub executed: Lines,
    /// With a diff, only these can be gaps.
    pub changed: Option<Lines>,
}

/// A file of the source map, and a line in it.
type Line = (u32, u32);

pub struct Gaps<'a> {
    source: &'a SourceMap,
    missed: BTreeSet<Line>,
}

fn lines_of(source: &SourceMap, id: RegionId) -> impl Iterator<Item = Line> {
    let region = source.region(id);
    let file = source.functions[region.function as usize].span.file;
    region.lines.iter().map(move |&line| (file, line))
}

fn has(lines: &Lines, source: &SourceMap, (file, line): Line) -> bool {
    (lines.get(&source.files[file as usize])).is_some_and(|it| it.contains(&line))
}

impl<'a> Gaps<'a> {
    /// Records in the account what the user's tests cover, and which other regions are no gaps.
    pub fn find(
        source: &'a SourceMap,
        tests: &BTreeMap<RegionId, String>,
        known: &Known,
        account: &mut Account,
    ) -> Self {
        let regions = || (0..source.regions.len()).map(RegionId::new);
        for (&region, test) in tests {
            account.record(region, Status::Tested(format!("your test `{test}`")));
        }
        for region in executed_regions(source, &known.executed) {
            let by = "a test of yours, as the LCOV file says".to_owned();
            account.record(region, Status::Tested(by));
        }
        let is_changed = |line| (known.changed.as_ref()).is_none_or(|it| has(it, source, line));
        let mut missed = BTreeSet::from_iter(regions().flat_map(|it| lines_of(source, it)));
        missed.retain(|&it| is_changed(it) && !has(&known.executed, source, it));
        let mut gaps = Gaps { source, missed };
        gaps.close(
            regions().filter(|it| account.status(*it).is_covered() || tests.contains_key(it)),
        );
        for id in regions() {
            let region = source.region(id);
            let is_goal = match region.kind {
                RegionKind::Failure => is_changed((region.span.file, region.span.line)),
                _ => gaps.would_close([id]) > 0,
            };
            if !is_goal {
                account.record(id, Status::Open(Reason::NoGap));
            }
        }
        gaps
    }

    /// The number of missed lines among theirs.
    pub fn would_close(&self, regions: impl IntoIterator<Item = RegionId>) -> usize {
        let lines = (regions.into_iter()).flat_map(|it| lines_of(self.source, it));
        BTreeSet::from_iter(lines.filter(|it| self.missed.contains(it))).len()
    }

    pub fn close(&mut self, regions: impl IntoIterator<Item = RegionId>) {
        for line in (regions.into_iter()).flat_map(|it| lines_of(self.source, it)) {
            self.missed.remove(&line);
        }
    }
}

/// A line that several regions share proves only that the first of them was entered.
fn executed_regions(source: &SourceMap, executed: &Lines) -> BTreeSet<RegionId> {
    let mut first: BTreeMap<Line, RegionId> = BTreeMap::new();
    for region in (0..source.regions.len()).map(RegionId::new) {
        for line in lines_of(source, region).filter(|&it| has(executed, source, it)) {
            first.entry(line).or_insert(region);
        }
    }
    first.into_values().collect()
}
