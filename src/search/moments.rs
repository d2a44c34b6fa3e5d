//! Runs a call again at other moments, and after itself in one process, to see what a test may assert of it.

use crate::interpreter::Machine;
use crate::lang::ast::{Instability, ProcId};
use crate::model::isolation::Traces;
use crate::model::run::{Conditions, MOMENTS, Observation, Outcome, Run};
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::hash::BuildHasher;
use std::mem::discriminant;
use std::ops::RangeInclusive;

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// The earliest and the latest moment.
    Glance,
    /// Each cycle of years, and each speed of the clock.
    Quick,
    Thorough,
}

impl Effort {
    fn moments(self) -> Allowance {
        match self {
            Effort::Glance => Allowance {
                runs: 2..=2,
                steps: 0,
            },
            Effort::Quick => Allowance {
                runs: 8..=24,
                steps: 1_000_000,
            },
            Effort::Thorough => Allowance {
                runs: 24..=MOMENTS - 1,
                steps: 24_000_000,
            },
        }
    }

    fn repeats(self) -> Allowance {
        match self {
            Effort::Glance => Allowance {
                runs: 0..=0,
                steps: 0,
            },
            Effort::Quick => Allowance {
                runs: 2..=2,
                steps: 0,
            },
            Effort::Thorough => Allowance {
                runs: 4..=300,
                steps: 5_000_000,
            },
        }
    }
}

/// The least number of runs, and the most for which the steps last.
struct Allowance {
    runs: RangeInclusive<u32>,
    steps: u64,
}

impl Allowance {
    fn grants(&self, number: u32, spent: u64) -> bool {
        number <= *self.runs.start() || number <= *self.runs.end() && spent < self.steps
    }
}

pub struct Call<'a> {
    pub entry: ProcId,
    pub tape: &'a [u128],
    pub conditions: Conditions,
}

impl Call<'_> {
    /// Whether it goes the same way a second time and then writes no static, as when it only fills a dependency's cache.
    pub fn repeats_itself(&self, machine: &mut Machine<'_>) -> bool {
        let first = machine.run(self.entry, self.tape, self.conditions);
        let lasting = machine.used_statics().into_keys().collect();
        let second = machine.run_next(self.entry, self.tape, &lasting, self.conditions);
        second.regions == first.regions && !second.unstable.contains(&Instability::Static)
    }

    /// Gives what it shows besides `run`, or else why it does not always end alike.
    /// Only the regions that every moment enters are left in `run`.
    pub fn vary(
        &self,
        machine: &mut Machine<'_>,
        run: &mut Run,
        effort: Effort,
    ) -> Result<Vec<Observation>, Instability> {
        if let Some(source) = run.hidden_input() {
            return Err(source);
        }
        let (moments, repeats) = (effort.moments(), effort.repeats());
        let mut others = Others::besides(run);
        let at = |moment: u32| Conditions {
            moment,
            // It may start a thread for each of many cores, or spin while another stalls.
            max_steps: (run.steps * 100 + 10_000_000).min(self.conditions.max_steps),
            ..self.conditions
        };
        let (mut regions, mut waited) = (run.regions.clone(), run.waited);
        let mut needs_isolation = false;
        if let Some(source) = run.momentary_input() {
            let (mut moment, mut spent) = (1, 0);
            while moments.grants(moment, spent) {
                let other = machine.run(self.entry, self.tape, at(moment));
                (moment, spent) = (moment + 1, spent + other.steps);
                regions.retain(|it| other.regions.contains(it));
                waited = waited.max(other.waited);
                needs_isolation |= other.isolated.as_ref().is_some_and(|it| it.is_needed);
                others.add(&other, source)?;
            }
        }
        if run.unstable.contains(&Instability::Static) && repeats.grants(1, 0) {
            machine.run(self.entry, self.tape, at(0));
            let mut lasting = machine.used_statics().into_keys().collect();
            let (mut moment, mut spent) = (1, 0);
            while repeats.grants(moment, spent) {
                let other = machine.run_next(self.entry, self.tape, &lasting, at(moment));
                (moment, spent) = (moment + 1, spent + other.steps);
                others.add(&other, Instability::Static)?;
                if !other.unstable.contains(&Instability::Static)
                    && other.momentary_input().is_none()
                {
                    break;
                }
                Extend::extend(&mut lasting, machine.used_statics().into_keys());
            }
        }
        (run.regions, run.waited) = (regions, waited);
        if let Some(isolated) = &mut run.isolated {
            isolated.is_needed |= needs_isolation;
        }
        Ok(others.shown)
    }
}

/// Keeps few of the observations: one for each place at which some differ from the first.
struct Others {
    outcome: Outcome,
    first: Observation,
    /// Each is the length of a tape or a message, and an index in it.
    places: FxHashSet<(bool, usize, usize)>,
    /// The same for what it printed and left, by a hash of each word's place.
    words: FxHashSet<u64>,
    shown: Vec<Observation>,
}

impl Others {
    fn besides(run: &Run) -> Others {
        Others {
            outcome: run.outcome.clone(),
            first: run.observation(),
            places: FxHashSet::default(),
            words: FxHashSet::default(),
            shown: Vec::new(),
        }
    }

    fn add(&mut self, run: &Run, source: Instability) -> Result<(), Instability> {
        if discriminant(&run.outcome) != discriminant(&self.outcome) {
            return Err(source);
        }
        if let Some(hidden) = run.hidden_input() {
            return Err(hidden);
        }
        let (seen, known) = (run.observation(), self.places.len());
        let known_words = self.words.len();
        if run.isolated.is_some() && seen.traces != self.first.traces {
            let [own, first] = [&seen, &self.first].map(|it| words_in(&it.traces));
            self.words
                .extend(own.symmetric_difference(&first).map(|it| it.0));
        }
        let [own, first] =
            [&seen, &self.first].map(|it| it.panic.as_deref().unwrap_or_default().as_bytes());
        self.places
            .extend(differences(own, first).map(|it| (true, own.len(), it)));
        let tape = &seen.emitted;
        self.places
            .extend(differences(tape, &self.first.emitted).map(|it| (false, tape.len(), it)));
        if self.places.len() > known || self.words.len() > known_words {
            self.shown.push(seen);
        }
        Ok(())
    }
}

/// Each with a hash of its place. A text also counts with its lines sorted.
fn words_in(traces: &Traces) -> FxHashSet<(u64, &[u8])> {
    let files = traces
        .left
        .files
        .iter()
        .map(|it| ((0, it.0.as_str()), it.1.as_deref().unwrap_or(b"/")));
    let variables = traces
        .left
        .variables
        .iter()
        .map(|it| ((1, it.0.as_str()), &it.1[..]));
    let streams = [((2, ""), &traces.stdout[..]), ((3, ""), &traces.stderr[..])];
    let mut words = FxHashSet::default();
    for (name, text) in files.chain(variables).chain(streams) {
        let mut lines = Vec::from_iter(text.split(|&it| it == b'\n'));
        for is_sorted in [false, true] {
            for (number, line) in lines.iter().enumerate() {
                let all = line
                    .split_inclusive(|it| !it.is_ascii_alphanumeric())
                    .chain([&[][..]]);
                let place = |index: usize| FxBuildHasher.hash_one((name, is_sorted, number, index));
                words.extend(all.enumerate().map(|(index, word)| (place(index), word)));
            }
            lines.sort_unstable();
        }
    }
    words
}

fn differences<T: PartialEq>(one: &[T], other: &[T]) -> impl Iterator<Item = usize> {
    (0..one.len().max(other.len())).filter(|&it| one.get(it) != other.get(it))
}
