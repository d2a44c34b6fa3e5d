//! Spending the budget. It belongs to the functions that still have open regions: each pays for turns of the
//! recipe most likely to get there, and pays more after every payment without progress until it gives up.
//!
//! Turns go out while earlier ones still run, and their results are taken in strictly in order. What a turn
//! starts from thus depends on its place in that order alone, and not on the workers' number or speed.

mod binary;
mod budget;
mod credit;
mod examples;
mod leads;
mod memory;
mod orders;
mod sharing;
mod suppliers;

pub use leads::leads;
pub use memory::{Shelf, key as memory_key};

use super::bench::Subject;
use super::corpus::{Corpus, Found};
use super::features::Function;
use super::jobs::{Crew, Job, Reply};
use super::reach::Reach;
use super::turn::{Exploration, Explored};
use crate::console::{self, count};
use crate::lang::ast::RegionId;
use crate::model::grammar::{Recipe, Value};
use crate::model::regions::{RegionKind, SourceMap};
use crate::model::run::Outcome;
use crate::model::verdicts::Reason;
use crate::model::wire::{Wire, wire};
use crate::model::witness::Method;
use crate::workers::Deadline;
use budget::{Budget, FIRST_TURN, Spending};
use credit::Credit;
use leads::Leads;
use orders::Order;
use sharing::Shared;
use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};
use std::time::{Duration, Instant};
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128};

/// How many turns may be out at once. With more, each would know less of the others' finds.
const WINDOW: usize = 32;
/// A further instance of a generic function gets a first turn only for an open region that fewer such turns could have reached.
/// For a region of that function itself, only its own instances count.
const FIRST_LOOKS: u32 = 6;
/// How many of the texts that one recipe prints are suggested to all.
const PRINTED_PER_RECIPE: usize = 6;
/// From its first result on.
const SHORTEST_SEARCH: Duration = Duration::from_secs(2);
/// The most that a run which is killed loses of its search.
const SAVE_INTERVAL: Duration = Duration::from_secs(20);

wire! {
    /// What has been tried on a recipe.
    #[derive(Clone, Default)]
    struct Track {
        has_begun: bool,
        /// Its inputs from before an edit, which its next turn runs again.
        seeds: Vec<Value>,
        tried: BTreeMap<u64, u8>,
        turns: BTreeMap<Method, u32>,
        sent: u64,
        spent: u64,
        undecided: BTreeSet<RegionId>,
        printed: Vec<String>,
    }
}

/// An index of a corpus.
#[derive(Clone, Default)]
struct Seen {
    /// Of the runs that could be tests.
    regions: BTreeSet<RegionId>,
    inputs: HashSet<u128>,
}

pub struct Scheduler<'a> {
    subject: &'a Subject,
    source: &'a SourceMap,
    reaches: &'a [Reach],
    /// By function: the recipes that reach any of its regions.
    reaching: Vec<Vec<usize>>,
    leads: Leads,
    methods: &'a [Method],
    corpora: Vec<Corpus>,
    tracks: Vec<Track>,
    seen: Vec<Seen>,
    budget: Budget<'a>,
    credit: Credit,
    pace: binary::Pace,
    pub shared: Shared<'a>,
    shelf: Shelf<'a>,
    saved: Instant,
    /// By function, from an earlier search.
    recalled: BTreeMap<u32, Spending>,
    /// The regions that another method than `Neighbours` got to first.
    solved: BTreeMap<RegionId, Method>,
    /// Each with the places in the corpus of the inputs that it starts from.
    out: VecDeque<(Order, Vec<usize>)>,
    searched: BTreeSet<usize>,
    deadline: Deadline,
    /// Whether it has anything to leave to the next run.
    has_advanced: bool,
}

pub struct Harvest {
    pub corpora: Vec<Corpus>,
    pub solved: BTreeMap<RegionId, Method>,
    /// How many recipes got a turn.
    pub searched: usize,
    /// The open regions that would have had more turns, if the deadline stopped the search.
    pub unfinished: Option<BTreeSet<RegionId>>,
}

/// The deadline has passed.
struct Late;

impl<'a> Scheduler<'a> {
    pub fn new(
        subject: &'a Subject,
        source: &'a SourceMap,
        reaches: &'a [Reach],
        leads: Leads,
        methods: &'a [Method],
        wanted: &BTreeSet<RegionId>,
        shelf: Shelf<'a>,
    ) -> Self {
        let mut reaching = vec![Vec::new(); source.functions.len()];
        let mut reached = vec![false; source.regions.len()];
        for (recipe, reach) in reaches.iter().enumerate() {
            for &region in &reach.regions {
                reached[region.index()] = true;
                let recipes: &mut Vec<usize> =
                    &mut reaching[source.region(region).function as usize];
                recipes.extend(Some(recipe).filter(|it| recipes.last() != Some(it)));
            }
        }
        Scheduler {
            subject,
            source,
            reaches,
            reaching,
            leads,
            methods,
            corpora: vec![Corpus::default(); reaches.len()],
            tracks: vec![Track::default(); reaches.len()],
            seen: vec![Seen::default(); reaches.len()],
            budget: Budget::new(
                source,
                wanted
                    .iter()
                    .copied()
                    .filter(|it| reached[it.index()])
                    .collect(),
            ),
            credit: Credit::new(wanted.len()),
            pace: binary::Pace::default(),
            shared: Shared::new(subject),
            shelf,
            saved: Instant::now(),
            recalled: BTreeMap::new(),
            solved: BTreeMap::new(),
            out: VecDeque::new(),
            searched: BTreeSet::new(),
            deadline: Deadline::default(),
            has_advanced: false,
        }
    }

    pub fn run(mut self, crew: &mut Crew, deadline: Deadline) -> Harvest {
        self.deadline = deadline.without_grace();
        self.recall();
        let ended = match self.subject.binary {
            Some(_) => self.search_binary(crew),
            None => self.search_library(crew),
        };
        crew.abandon();
        if !self.searched.is_empty() {
            self.save();
        }
        Harvest {
            unfinished: ended.err().map(|Late| self.budget.unfinished()),
            corpora: self.corpora,
            solved: self.solved,
            searched: self.searched.len(),
        }
    }

    /// Callees come before their callers, so that each function is first tried by its own call.
    fn fresh_recipes(&self) -> Vec<usize> {
        let mut fresh =
            Vec::from_iter((0..self.reaches.len()).filter(|&it| !self.tracks[it].has_begun));
        fresh.sort_by_key(|&it| {
            (
                self.subject.recipes[it].rank,
                self.reaches[it].regions.len(),
            )
        });
        fresh
    }

    fn search_library(&mut self, crew: &mut Crew) -> Result<(), Late> {
        let (fresh, mut looks) = (
            self.fresh_recipes(),
            vec![[0; 2]; self.source.regions.len()],
        );
        let begun = fresh.iter().try_for_each(|&recipe| {
            let open = Vec::from_iter(
                self.reaches[recipe]
                    .regions
                    .intersection(&self.budget.open)
                    .copied(),
            );
            let Recipe { function, rank, .. } = self.subject.recipes[recipe];
            let look = |region: &RegionId| {
                (
                    region.index(),
                    usize::from(function == Some(self.source.region(*region).function)),
                )
            };
            let is_repeat = rank > 0 && self.tracks[recipe].seeds.is_empty();
            if is_repeat
                && open
                    .iter()
                    .map(look)
                    .all(|(region, own)| looks[region][own] >= FIRST_LOOKS)
            {
                self.tracks[recipe].has_begun = !open.is_empty();
            } else if !open.is_empty() {
                open.iter()
                    .map(look)
                    .for_each(|(region, own)| looks[region][own] += 1);
                self.send(Order::unpaid(recipe, self.methods[0], FIRST_TURN), crew)?;
            }
            Ok(())
        });
        let begun = begun.and_then(|()| self.receive_all(crew));
        self.resume_functions(&fresh);
        begun?;
        let (calls, regions) = (
            count(self.searched.len(), "call"),
            count(self.budget.open.len(), "region"),
        );
        console::detail("Began", format_args!("{calls}, which left {regions} open"));
        loop {
            match self.paid_orders() {
                Some(orders) => orders.into_iter().try_for_each(|it| self.send(it, crew))?,
                None if self.receive(crew)? => {}
                None => return Ok(()),
            }
        }
    }

    /// A round's turns share out the same work, so they start from the same corpus.
    fn search_binary(&mut self, crew: &mut Crew) -> Result<(), Late> {
        self.resume_functions(&self.fresh_recipes());
        while !self.budget.open.is_empty() {
            let mut pace = self.pace.clone();
            let Some(orders) = pace.orders(&self.corpora[0], &self.budget, self.methods) else {
                break;
            };
            orders.into_iter().try_for_each(|it| self.send(it, crew))?;
            self.receive_all(crew)?;
            self.pace = pace;
            self.advance();
        }
        Ok(())
    }

    /// Each run gets further, however short its limit.
    fn deadline(&self) -> Deadline {
        match self.has_advanced {
            true => self.deadline,
            false => self.deadline.lifted(),
        }
    }

    fn advance(&mut self) {
        if !std::mem::replace(&mut self.has_advanced, true) {
            self.deadline = self.deadline.at_least(SHORTEST_SEARCH);
        }
    }

    /// Unless those who paid for it have since got what they wanted.
    fn send(&mut self, order: Order, crew: &mut Crew) -> Result<(), Late> {
        if self.out.len() == WINDOW {
            self.receive(crew)?;
        }
        if self.deadline().has_passed() {
            return Err(Late);
        }
        let is_wanted =
            order.payers.is_empty() || order.payers.iter().any(|&it| self.budget.has_goal(it));
        if !(is_wanted && (order.long_shot).is_none_or(|it| self.credit.draw(it, order.work))) {
            self.budget.release(&order.payers);
            return Ok(());
        }
        if self.searched.is_empty() {
            suppliers::search(self.subject, self.reaches.len(), &mut self.shared, crew);
        }
        self.searched.insert(order.recipe);
        self.shared.offer_before(order.work, crew);
        let found = self.corpora[order.recipe].found.iter().enumerate();
        let known = Vec::from_iter(found.filter(|it| it.1.is_start).map(|it| it.0));
        crew.send(&Job::Explore {
            method: order.method,
            exploration: self.exploration(&order, &known),
        });
        self.out.push_back((order, known));
        Ok(())
    }

    fn exploration(&mut self, order: &Order, known: &[usize]) -> Exploration {
        self.tracks[order.recipe].sent += 1;
        let (corpus, track) = (&self.corpora[order.recipe], &self.tracks[order.recipe]);
        let open = self.reaches[order.recipe]
            .regions
            .intersection(&self.budget.open);
        let goals = open.filter(|&&it| self.budget.is_goal(it));
        let is_unentered = |&function: &u32| {
            let entry = Function::of(self.source, function).entry;
            order.payers.contains(&function) && !self.seen[order.recipe].regions.contains(&entry)
        };
        let callees = self.subject.grammar.callees.iter();
        Exploration {
            recipe: order.recipe as u32,
            work: self.subject.settings.scaled(order.work),
            seed: xxh3_64_with_seed(
                self.subject.recipes[order.recipe].name.as_bytes(),
                track.sent - 1,
            ),
            level: track.turns.get(&order.method).copied().unwrap_or_default(),
            share: order.share,
            failures: (goals.clone().copied())
                .filter(|&it| self.source.region(it).kind == RegionKind::Failure)
                .collect(),
            goals: goals
                .map(|&it| {
                    (
                        it,
                        Function::of(self.source, self.source.region(it).function),
                    )
                })
                .collect(),
            unentered: callees
                .filter(|it| is_unentered(it.1))
                .map(|it| *it.0)
                .collect(),
            needs_one: false,
            through: None,
            known: known
                .iter()
                .map(|&it| corpus.found[it].input.clone())
                .collect(),
            seeds: track.seeds.clone(),
            tried: track.tried.clone(),
        }
    }

    fn receive_all(&mut self, crew: &mut Crew) -> Result<(), Late> {
        while self.receive(crew)? {}
        Ok(())
    }

    /// Takes in the oldest turn that is out, and says whether there was one.
    fn receive(&mut self, crew: &mut Crew) -> Result<bool, Late> {
        if !crew.wait(self.deadline()) {
            return Err(Late);
        }
        let Some((reply, (order, known))) = crew.receive().zip(self.out.pop_front()) else {
            return Ok(false);
        };
        let track = &mut self.tracks[order.recipe];
        *track.turns.entry(order.method).or_default() += 1;
        (track.has_begun, track.seeds) = (true, Vec::new());
        match reply {
            Ok(Reply::Explored(explored)) => self.absorb(&order, &known, explored),
            Ok(_) => {}
            Err(failure) => {
                _ = self.corpora[order.recipe]
                    .obstacles
                    .insert(Reason::from(failure))
            }
        }
        self.budget.serve(&order.payers);
        if self.subject.binary.is_none() {
            self.advance();
        }
        if self.saved.elapsed() > SAVE_INTERVAL {
            self.save();
            self.saved = Instant::now();
        }
        Ok(true)
    }

    fn absorb(&mut self, order: &Order, known: &[usize], mut explored: Explored) {
        let open = self.budget.open.len();
        for &index in &explored.redundant {
            self.corpora[order.recipe].found[known[index]].is_start = false;
        }
        let track = &mut self.tracks[order.recipe];
        explored
            .printed
            .truncate(PRINTED_PER_RECIPE - track.printed.len());
        self.shared.suggest(&explored.printed);
        track.printed.extend(explored.printed);
        for (purpose, count) in explored.tried {
            let old = track.tried.entry(purpose).or_default();
            *old = count.max(*old);
        }
        track.undecided.extend(explored.undecided);
        self.corpora[order.recipe]
            .obstacles
            .extend(explored.obstacles);
        (explored.found.into_iter()).for_each(|it| self.take_in(order.recipe, it, order.method));
        if let Some(kind) = order.long_shot {
            let spent = explored.work * 100 / u64::from(self.subject.settings.budget);
            self.credit
                .settle(kind, (order.work, spent), open - self.budget.open.len());
        }
    }

    /// A function that only a vague call has entered should still get into the set-up of another.
    fn needs_clearer_call(&self, recipe: usize, region: RegionId) -> bool {
        let (recipes, place) = (&self.subject.recipes, self.source.region(region));
        recipes[recipe].is_vague
            && place.kind == RegionKind::Entry
            && (self.reaching[place.function as usize].iter()).any(|&it| !recipes[it].is_vague)
    }

    fn take_in(&mut self, recipe: usize, mut found: Found, method: Method) {
        let seen = &mut self.seen[recipe];
        if !seen.inputs.insert(xxh3_128(&found.input.to_wire())) {
            return;
        }
        found.input = self.shared.stored(&found.input);
        if found.outcome != Outcome::Blocked {
            seen.regions.extend(&found.regions);
        }
        for &region in found.closes() {
            if !self.needs_clearer_call(recipe, region)
                && self.budget.close(region)
                && method != Method::Neighbours
            {
                self.solved.insert(region, method);
            }
        }
        // The parts of a binary's input all have one shape, and mean nothing in another place.
        if found.outcome == Outcome::Returned && self.subject.binary.is_none() {
            self.shared.add_parts(recipe, &found.input);
            self.shared.note_regions(recipe, &found);
        }
        self.corpora[recipe].found.push(found);
    }
}
