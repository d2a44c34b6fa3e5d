//! What became of each function's regions, tied to its source: the data of the summary and the files.

use super::source::Sources;
use super::{Entry, Place};
use crate::lang::ast::RegionId;
use crate::model::regions::{RegionKind, Role};
use crate::model::verdicts::{Reason, Status};
use serde::Serialize;
use std::collections::{BTreeMap, HashSet};

pub struct FunctionOutcome {
    pub name: String,
    pub place: Place,
    /// The entry first.
    pub regions: Vec<RegionOutcome>,
    /// Why the prover did not finish it.
    pub unproved: Option<Reason>,
}

pub struct RegionOutcome {
    pub place: Place,
    /// Whether its span is the code that runs. Otherwise it is the test whose outcome it is.
    pub has_code: bool,
    pub description: String,
    pub status: Status,
    /// For an open one: the user's line that leads to the cause, and the dependency that holds it.
    pub lead: Option<(Place, Option<String>)>,
}

/// The first line of a function that names what it calls, or else the function's own.
fn calling_line(mut function: Place, callee: Option<&str>) -> Place {
    let is_word = |it: char| it.is_alphanumeric() || it == '_';
    let path = callee.unwrap_or_default().split(['#', '{']).next();
    let words =
        |text| Vec::from_iter(str::split(text, |it| !is_word(it)).filter(|it| !it.is_empty()));
    let path = words(path.unwrap_or_default());
    let naming = |segments: usize| {
        let end = path.get(path.len().checked_sub(segments)?..)?;
        (function.span.line..=function.span.end_line).find(|&line| {
            let code = function
                .file
                .line(line)
                .split("//")
                .next()
                .unwrap_or_default();
            !code.contains("fn ") && words(code).windows(segments).any(|it| it == end)
        })
    };
    // Many types have a `new`.
    let found = naming(2).or_else(|| naming(1));
    function.span.line = found.unwrap_or(function.span.line);
    function
}

impl FunctionOutcome {
    /// The selected functions that a person wrote, and the regions that count in the totals.
    pub fn all_of(entry: &Entry, sources: &Sources) -> Vec<FunctionOutcome> {
        let source = entry.source;
        let arms = source.branches.iter().flat_map(|it| &it.arms);
        let implied: HashSet<RegionId> = arms
            .filter(|it| it.role == Role::ImpliedElse)
            .map(|it| it.region)
            .collect();
        let outcome = |id: RegionId| {
            let region = source.region(id);
            (region.kind != RegionKind::Failure).then(|| RegionOutcome {
                place: sources.place(source, region.span),
                has_code: region.kind != RegionKind::Edge && !implied.contains(&id),
                description: region.description.clone(),
                status: entry.account.status(id).clone(),
                lead: entry.account.leads.get(&id).map(|lead| {
                    let function =
                        sources.place(source, source.functions[lead.function as usize].span);
                    (
                        calling_line(function, lead.callee.as_deref()),
                        lead.dependency.clone(),
                    )
                }),
            })
        };
        let functions = (0..).zip(&source.functions);
        functions
            .filter(|&(index, function)| entry.selected.contains(&index) && !function.derived)
            .map(|(index, function)| FunctionOutcome {
                name: function.name.clone(),
                place: sources.place(source, function.span),
                regions: source
                    .regions_of(index)
                    .map(RegionId::new)
                    .filter_map(outcome)
                    .collect(),
                unproved: entry.account.unproved.get(&index).cloned(),
            })
            .collect()
    }
}

/// The functions of each file, in the order of their lines.
pub fn by_file(functions: &[FunctionOutcome]) -> Vec<Vec<&FunctionOutcome>> {
    let mut files: BTreeMap<&str, Vec<&FunctionOutcome>> = BTreeMap::new();
    for function in functions.iter().filter(|it| !it.place.file.text.is_empty()) {
        files
            .entry(&function.place.file.name)
            .or_default()
            .push(function);
    }
    files
        .values_mut()
        .for_each(|it| it.sort_by_key(|it| (it.place.span.line, it.place.span.column)));
    files.into_values().collect()
}

/// For each byte of the file that holds these functions, the innermost region whose code it is.
pub fn owners<'a>(functions: &[&'a FunctionOutcome]) -> Vec<Option<&'a RegionOutcome>> {
    let file = &functions[0].place.file;
    let regions = functions.iter().flat_map(|it| &it.regions);
    let mut regions: Vec<_> = regions
        .filter(|it| it.has_code && it.place.file.name == file.name)
        .map(|it| (it.place.range(), it))
        .collect();
    // A macro's body is in several functions at once, and is covered if any copy is.
    regions.sort_by_key(|(range, region)| {
        (std::cmp::Reverse(range.len()), region.status.is_covered())
    });
    let mut owners = vec![None; file.text.len()];
    regions
        .into_iter()
        .for_each(|(range, region)| owners[range].fill(Some(region)));
    owners
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct Tally {
    pub covered: usize,
    pub dead: usize,
    pub doomed: usize,
    pub open: usize,
    /// Of the covered ones, by the user's own tests.
    #[serde(skip)]
    pub tested: usize,
}

impl Tally {
    pub fn of<'a>(functions: impl IntoIterator<Item = &'a FunctionOutcome>) -> Tally {
        let mut tally = Tally::default();
        for region in functions.into_iter().flat_map(|it| &it.regions) {
            *match region.status {
                Status::Covered(_) | Status::Tested(_) => &mut tally.covered,
                Status::Dead => &mut tally.dead,
                Status::Doomed => &mut tally.doomed,
                Status::Open(_) => &mut tally.open,
            } += 1;
            tally.tested += usize::from(matches!(region.status, Status::Tested(_)));
        }
        tally
    }

    pub fn total(self) -> usize {
        self.covered + self.dead + self.doomed + self.open
    }

    /// With the covered ones split by whose tests cover them, if the user's own were followed. Each has its style.
    pub fn coloured(self) -> Vec<(&'static str, &'static str, usize)> {
        let mut all = Vec::from(self.named().map(|(name, number)| (name, name, number)));
        if self.tested > 0 {
            let added = (
                "covered",
                "added by generated tests",
                self.covered - self.tested,
            );
            all.splice(
                ..1,
                [("tested", "covered by your tests", self.tested), added],
            );
        }
        all
    }

    pub fn named(self) -> [(&'static str, usize); 4] {
        [
            ("covered", self.covered),
            ("dead", self.dead),
            ("doomed", self.doomed),
            ("open", self.open),
        ]
    }
}
