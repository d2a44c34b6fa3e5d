//! Accounts for each region of a target: the test that covers it, or why there is none.

use super::leads::Leads;
use super::loss::Loss;
use super::panics;
use super::prepare::{Lowered, Subject};
use super::render::naming::is_labelled;
use super::suite::one_line;
use super::uncalled;
use crate::console::{self, count};
use crate::lang::ast::RegionId;
use crate::model::account::Account;
use crate::model::isolation::Isolated;
use crate::model::regions::SourceMap;
use crate::model::run::Run;
use crate::model::verdicts::{Finding, Lead, Reason, Remedy, Status};
use crate::model::wire::wire;
use crate::model::witness::Witness;
use crate::search::Searched;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A larger function is a table, and a test for each of its rows would help nobody.
const MAX_REGIONS: usize = 4_000;
/// Code that runs before `main` can get every call stopped.
const STOPPED_CALLS_SHOWN: usize = 12;

wire! {
    /// All that a run has to say, so that the next one on the same code can say it at once.
    #[derive(Default)]
    pub struct Summary {
        statuses: BTreeMap<RegionId, Status>,
        leads: BTreeMap<RegionId, Lead>,
        findings: Vec<Finding>,
        pub notes: Vec<String>,
        pub warnings: Vec<String>,
    }
}

/// A test that stands.
#[derive(Clone, Copy)]
pub struct Credited<'a> {
    /// As its comment names it.
    pub function: &'a str,
    pub name: &'a str,
    pub text: &'a str,
    pub file: &'a Path,
}

pub struct Ledger<'a> {
    source: &'a SourceMap,
    selected: &'a BTreeSet<u32>,
    /// The regions that should get a test.
    pub wanted: BTreeSet<RegionId>,
    pub summary: Summary,
    disagreements: usize,
    stopped: usize,
}

impl<'a> Ledger<'a> {
    /// Leaves out what the account knows to be dead or covered.
    pub fn new(source: &'a SourceMap, selected: &'a BTreeSet<u32>, account: &mut Account) -> Self {
        let by_function = selected.iter().map(|&it| source.regions_of(it));
        let (huge, usual): (Vec<_>, Vec<_>) = by_function.partition(|it| it.len() > MAX_REGIONS);
        for region in huge.into_iter().flatten().map(RegionId::new) {
            let what = format!("a function of over {MAX_REGIONS} regions");
            account.record(region, Status::Open(Reason::NotModelled(what)));
        }
        let regions = usual.into_iter().flatten().map(RegionId::new);
        let is_derived = |id| source.functions[source.region(id).function as usize].derived;
        let is_settled = |id| match account.status(id) {
            Status::Open(reason) => *reason == Reason::NoGap,
            status => *status != Status::Doomed,
        };
        let wanted = regions.filter(|&id| !is_settled(id) && !is_derived(id));
        Ledger {
            source,
            selected,
            wanted: wanted.collect(),
            summary: Summary::default(),
            disagreements: 0,
            stopped: 0,
        }
    }

    pub fn selects_everything(&self) -> bool {
        (0..)
            .zip(&self.source.functions)
            .all(|(index, it)| it.derived || self.selected.contains(&index))
    }

    /// Whether the filters select a test that is about this function, and that makes this run.
    pub fn selects(&self, function: &str, run: Option<&Run>) -> bool {
        let (source, selected) = (self.source, self.selected);
        let functions = || (0..).zip(&source.functions);
        let mut regions = run.iter().flat_map(|run| &run.regions);
        // Two functions may have one label.
        let is_named =
            |name: &str| name == function || run.is_none() && is_labelled(name, function);
        self.selects_everything()
            || functions().any(|(index, it)| selected.contains(&index) && is_named(&it.name))
            || regions.any(|&id| selected.contains(&source.region(id).function))
    }

    /// Gives this reason to those of the regions that have neither a test nor a reason yet.
    pub fn leave_open(&mut self, regions: impl IntoIterator<Item = RegionId>, reason: &Reason) {
        for region in regions {
            let status = self.summary.statuses.entry(region);
            status.or_insert_with(|| Status::Open(reason.clone()));
        }
    }

    /// Records why a witness got no test.
    pub fn lose(&mut self, witness: &Witness, loss: &Loss, lowered: &Lowered) {
        let (call, reason) = (
            lowered.describe(self.source, witness.recipe, &witness.input),
            loss.reason(),
        );
        self.disagreements += usize::from(matches!(loss, Loss::Disagreement(_)));
        if let Some(details) = loss.details() {
            console::detail(
                "Dropped",
                format_args!(
                    "`{call}`: {}: {details}",
                    reason.particulars().unwrap_or_default()
                ),
            );
        }
        match loss {
            Loss::Stopped(attempt) => {
                self.stopped += 1;
                let note = format!(
                    "skipped `{call}`: {attempt}, which is the side effect `{}`",
                    attempt.deed.name()
                );
                self.summary
                    .notes
                    .extend((self.stopped <= STOPPED_CALLS_SHOWN).then_some(note));
            }
            Loss::Unsafe(Reason::SideEffect(name)) => self.summary.notes.push(format!(
                "skipped `{call}`: its test has the side effect `{name}`"
            )),
            _ => {}
        }
        self.leave_open(witness.run.regions.iter().copied(), &reason);
    }

    /// Records what a test covers, and the panic that it shows if nobody meant that. Gives the wanted regions that it adds.
    pub fn credit(&mut self, run: &Run, test: Credited) -> Vec<RegionId> {
        let mut added = Vec::new();
        let command = run.of_binary().and_then(Isolated::command_line);
        let call = command.unwrap_or_else(|| one_line(test.name, test.text));
        for &region in &run.regions {
            let status = self
                .summary
                .statuses
                .entry(region)
                .or_insert(Status::Open(Reason::NotSearched));
            if matches!(status, Status::Open(_)) {
                *status = Status::Covered(call.clone());
                added.extend(self.wanted.get(&region));
            }
        }
        let mut entered = run
            .panic()
            .into_iter()
            .flat_map(|_| &run.regions)
            .map(|&it| self.source.region(it).function);
        let called = entered
            .find(|&it| is_labelled(&self.source.functions[it as usize].name, test.function));
        if let Some(accident) = panics::accident(self.source, called, run) {
            self.note_panic(accident.finding(self.source, &call, (test.name, test.file)));
        }
        added
    }

    /// Of two at one place, the more alarming stays.
    fn note_panic(&mut self, finding: Finding) {
        let findings = &mut self.summary.findings;
        match (findings.iter_mut()).find(|it| it.primary.span == finding.primary.span) {
            _ if !self.selected.contains(&finding.function) => {}
            Some(known) if finding.panic < known.panic => *known = finding,
            Some(_) => {}
            None => findings.push(finding),
        }
    }

    /// Gives every region without a test its reason, and lists the calls that were not run.
    pub fn explain_the_rest(&mut self, mut searched: Searched, lowered: &Lowered) {
        if self.disagreements > 0 {
            self.summary.warnings.push(format!(
                "{} ran differently as native code than in the interpreter, and got no test; this is a bug in `cargo bicd`, and `-v` lists them",
                count(self.disagreements, "input")
            ));
        }
        if let Some(more @ 1..) = self.stopped.checked_sub(STOPPED_CALLS_SHOWN) {
            self.summary.notes.push(format!(
                "the kernel stopped {} too",
                count(more, "other call")
            ));
        }
        let (uncalled, unreached) = match &lowered.subject {
            Subject::Library(plan) => (
                uncalled::reasons(plan, &self.source.crate_name),
                Reason::BoundReached,
            ),
            Subject::Binary(_) => (
                BTreeMap::new(),
                Reason::untestable(Remedy::OwnTest, "`main` never calls it"),
            ),
        };
        let (mut leads, mut known) = (Leads::new(&lowered.program, self.source), BTreeMap::new());
        for &region in &self.wanted {
            let function = self.source.region(region).function;
            let own = uncalled.get(&function);
            let reason = match (searched.open.remove(&region), own.cloned()) {
                (
                    Some(Reason::BoundReached | Reason::BudgetSpent),
                    Some((own @ Reason::Untestable { .. }, lead)),
                ) if lead.function == function => own,
                // It has a recipe, in which only a caller's choice of types or a constant keeps the region out of reach.
                (found, own) => found.or(own.map(|it| it.0)).unwrap_or(unreached.clone()),
            };
            let status = self.summary.statuses.entry(region);
            if let Status::Open(reason) = status.or_insert(Status::Open(reason)) {
                let lead = match own.filter(|it| it.0 == *reason) {
                    Some(own) => Some(own.1.clone()),
                    None => (known.entry((function, reason.clone())))
                        .or_insert_with(|| leads.find(function, reason))
                        .clone(),
                };
                self.summary.leads.extend(lead.map(|it| (region, it)));
            }
        }
        for skipped in searched.skipped {
            let call = lowered.describe(self.source, skipped.recipe, &skipped.input);
            self.summary.notes.push(match skipped.reason {
                Reason::SideEffect(name) => {
                    format!("skipped `{call}`: it has the side effect `{name}`")
                }
                other => format!(
                    "skipped `{call}`: {}",
                    other.particulars().unwrap_or(other.heading())
                ),
            });
        }
    }

    /// Whether the next run would say the same, which it may not after a worker or a solver failed.
    pub fn is_lasting(&self) -> bool {
        let is_passing_trouble =
            |it: &Status| matches!(it, Status::Open(reason) if reason.is_passing());
        !self.summary.statuses.values().any(is_passing_trouble)
    }

    /// Prints the notes and warnings, and hands the rest over.
    pub fn close(self, account: &mut Account) {
        self.summary.notes.iter().for_each(console::note);
        self.summary.warnings.iter().for_each(console::warning);
        for (region, status) in self.summary.statuses {
            account.record(region, status);
        }
        account.leads = self.summary.leads;
        account.findings.extend(self.summary.findings);
    }
}
