//! Unwinding along one known execution, and solving for each way off it. The formulas stay small
//! however large the program is.

use super::slicer::Slicer;
use crate::lang::ast::Origin;
use crate::model::grammar::Value;
use crate::search::inputs::{Case, Holes, size};
use crate::search::turn::{Entry, PER_UNWINDING_STEP, Turn};
use crate::smt::{Answer, Terms};
use crate::transform::{Bounds, Fork, Guide, Site, Start};
use rustc_hash::FxHashMap;

/// How often to try for a branch that no run has taken, from different executions.
const TRIES_FOR_NEW: u8 = 12;
const MAX_INPUT_SIZE: usize = 200;
/// How many steps in a row may be taken without any new feature, as through a keyword's letters.
const MAX_DETOUR: u32 = 12;

pub(super) fn spend(turn: &mut Turn<'_, '_>) {
    let mut order: Vec<usize> = (0..turn.corpus.len()).collect();
    order.sort_by_key(|&index| {
        (
            turn.corpus[index].near_goal,
            turn.corpus[index].regions.len(),
        )
    });
    order.extend(turn.fronts().into_iter().rev().map(|it| it.entry));
    order.extend(turn.near_misses());
    let mut pending: Vec<(Value, u32)> = order
        .into_iter()
        .flat_map(|index| followable(turn, &turn.corpus[index]))
        .map(|input| (input, 0))
        .collect();
    let mut detours: Vec<(Value, u32)> = Vec::new();
    while turn.has_budget() {
        let from_detours = pending.is_empty() || turn.generator.one_in(3);
        let Some((input, detour)) = from_detours
            .then(|| detours.pop())
            .flatten()
            .or_else(|| pending.pop())
        else {
            break;
        };
        if size(&input) > MAX_INPUT_SIZE || !turn.may_try(("along", &input), 1) {
            continue;
        }
        for (found, is_new) in leave_path(turn, &input) {
            match is_new {
                true => pending.push((found, 0)),
                false => detours.extend((detour < MAX_DETOUR).then_some((found, detour + 1))),
            }
        }
    }
}

/// No unwinding gets past a binary's first command, so each of its commands is followed alone.
fn followable(turn: &Turn<'_, '_>, entry: &Entry) -> Vec<Value> {
    if !turn.recipe.is_binary {
        return vec![entry.input.clone()];
    }
    let case = Case::of(&entry.input, &entry.asked);
    let alone = case.lines.iter().map(|line| Case {
        lines: vec![line.clone()],
        ..case.clone()
    });
    alone.map(|it| it.input()).collect()
}

/// The inputs found, and whether each was kept.
fn leave_path(turn: &mut Turn<'_, '_>, input: &Value) -> Vec<(Value, bool)> {
    let mut terms = Terms::new();
    let holes = Holes::new(turn.generator.grammar, turn.recipe.input, input, &mut terms);
    let bounds = Bounds {
        unwind: u32::MAX,
        constant_trips_are_free: true,
        steps: (turn.budget / 4 / PER_UNWINDING_STEP).min(200_000),
    };
    let start = Start {
        tape: &holes.tape,
        guide: Some(Guide {
            model: holes.model.clone(),
            release: None,
        }),
        ..Start::default()
    };
    let passive = turn
        .bench
        .unwinder
        .unwind(turn.recipe.entry, &mut terms, bounds, start);
    turn.result.work += (passive.steps + terms.len() as u64) * PER_UNWINDING_STEP;
    let mut slicer = Slicer::default();
    let (mut found, mut occurrences) = (Vec::new(), FxHashMap::<Site, u32>::default());
    let spent_by = (turn.result.work + turn.budget / 4).min(turn.budget);
    let numbered = passive.forks.iter().map(|fork| {
        let occurrence = occurrences.entry(fork.site).or_default();
        *occurrence += 1;
        (fork, *occurrence)
    });
    // The last ways off come first, since the inputs before this one shared its start.
    for (fork, occurrence) in numbered.collect::<Vec<_>>().into_iter().rev() {
        if turn.result.work >= spent_by || !is_worth_trying(turn, fork, occurrence) {
            continue;
        }
        let (conjuncts, limit) = (
            slicer.slice(&terms, &passive.path[..fork.shared], fork.condition),
            turn.solver_limit(8),
        );
        turn.result.work += fork.shared as u64 * 4;
        if let Answer::Sat(model) = turn.ask(|solver| solver.solve(&terms, &conjuncts, limit))
            && let Some(input) = holes.fill(&model)
        {
            found.push((input.clone(), turn.attempt(input)));
        }
    }
    found
}

fn is_worth_trying(turn: &mut Turn<'_, '_>, fork: &Fork, occurrence: u32) -> bool {
    let is_sample = occurrence <= 4 || occurrence.is_power_of_two();
    match fork.site {
        Site::Boundary { site, distance } => {
            let counter = turn.bench.machine.boundary_counter(site, distance);
            occurrence <= 2
                && !counter.is_some_and(|it| turn.bench.features.has_counted(it))
                && turn.may_try(fork.site, 3)
        }
        Site::Branch {
            procedure, target, ..
        } => {
            let is_ours = turn.bench.subject.program.procedure(procedure).origin != Origin::Std;
            let is_new = is_ours
                && !turn
                    .bench
                    .features
                    .has_counted(turn.bench.machine.block_number(procedure, target));
            is_new && is_sample && turn.may_try(fork.site, TRIES_FOR_NEW << turn.level.min(3))
                || occurrence <= 48
                    && turn.may_try((fork.site, occurrence), 1 + turn.level.min(8) as u8 / 2)
        }
    }
}
