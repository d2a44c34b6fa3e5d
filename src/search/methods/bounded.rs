//! The paper's statement cover on a recipe, for inputs of one outline at a time: first small ones
//! at small bounds, then longer and deeper, Where that is too much, a known execution is followed
//! into a function with an open region, and only that function is covered, from the state at its entry.

use super::slicer::Slicer;
use crate::cover::calls::CallGraph;
use crate::cover::statements::{Cover, Goal, cover_statements};
use crate::cover::summary::{Allowance, Policy, Summariser};
use crate::interpreter::Monitor;
use crate::lang::ast::RegionId;
use crate::model::grammar::{Shape, ShapeId, Value};
use crate::model::settings::Calls;
use crate::search::features::Function;
use crate::search::inputs::{Holes, parts};
use crate::search::turn::{Front, PER_ADDER, PER_ENCODED_TERM, PER_UNWINDING_STEP, Turn};
use crate::smt::{Term, Terms};
use crate::transform::{Bounds, Cut, ExitKind, Guide, Passive, Start};
use std::collections::BTreeSet;

/// The lengths that every list and text of an outline gets in turn.
const LENGTHS: [usize; 12] = [2, 4, 8, 1, 3, 6, 5, 12, 7, 16, 24, 32];
const FIRST_UNWIND: u32 = 4;
const MAX_UNWIND: u32 = 256;
/// In a formula of up to this many terms, what the solver lacks is time and not simplicity.
const SMALL_FORMULA: usize = 1_500;

pub(super) fn spend(turn: &mut Turn<'_, '_>) {
    let (grammar, shape) = (turn.generator.grammar, turn.recipe.input);
    let mut fronts = turn.fronts().into_iter();
    let mut is_too_large = false;
    for step in 0..64 {
        if !turn.has_budget() || turn.goals.is_empty() {
            return;
        }
        let known = (step % 2 == 1 || is_too_large)
            .then(|| fronts.next())
            .flatten();
        if let Some(front) = known.filter(|_| is_too_large) {
            cover_near(turn, front);
            continue;
        }
        let outline = match known {
            Some(front) => turn.corpus[front.entry].input.clone(),
            None => outline(turn, shape, LENGTHS[step / 2 % LENGTHS.len()], 0),
        };
        let mut complete = false;
        // An outline is tried again only with several times the budget.
        if turn.may_try(
            (
                "outline",
                Holes::outline(grammar, shape, &outline),
                turn.budget.ilog2() / 2,
            ),
            1,
        ) {
            let cuts = cover_deepening(turn, &outline);
            complete = cuts.is_empty();
            is_too_large = cuts.contains(&Cut::Steps);
        }
        if let Some(front) = known.filter(|_| !complete) {
            cover_near(turn, front);
        }
    }
}

fn first_unwind(turn: &Turn<'_, '_>) -> u32 {
    turn.bench.subject.settings.unwind.unwrap_or(FIRST_UNWIND)
}

/// A value with random choices, whose texts and lists of scalars have this length.
fn outline(turn: &mut Turn<'_, '_>, id: ShapeId, length: usize, depth: u32) -> Value {
    let grammar = turn.generator.grammar;
    match grammar.shape(id) {
        Shape::Text => {
            let length = if depth > 1 {
                turn.generator.rng.usize(length / 2..=length)
            } else {
                length
            };
            Value::Text("a".repeat(length).into())
        }
        &Shape::List { element, min, max } if turn.generator.height(element) == 0 => Value::List(
            (0..(length as u32).clamp(min, max))
                .map(|_| outline(turn, element, length.min(4), depth + 1))
                .collect(),
        ),
        Shape::Tuple(fields) => {
            let depth = depth
                + u32::from(
                    fields
                        .iter()
                        .filter(|&&it| {
                            matches!(grammar.shape(it), Shape::Text | Shape::List { .. })
                        })
                        .count()
                        > 1,
                ) * 2;
            Value::Tuple(
                fields
                    .iter()
                    .map(|&field| outline(turn, field, length, depth))
                    .collect(),
            )
        }
        Shape::Choice(alternatives) if alternatives.len() == 1 => Value::Choice {
            index: 0,
            value: outline(turn, alternatives[0], length, depth).into(),
        },
        _ => turn.generator.random(id, length),
    }
}

/// Raises the bound while it cuts executions short and goals are open. Gives what still does.
fn cover_deepening(turn: &mut Turn<'_, '_>, outline: &Value) -> Vec<Cut> {
    let lengths = parts(turn.generator.grammar, turn.recipe.input, outline)
        .into_iter()
        .map(|(_, part)| match part {
            Value::Text(text) => text.len(),
            Value::List(items) => items.len(),
            _ => 0,
        });
    let mut unwind = first_unwind(turn).max(lengths.max().unwrap_or_default() as u32 + 1);
    loop {
        let obstacles = cover(turn, outline, unwind, None);
        let deepest = (first_unwind(turn).max(1) << (3 * turn.level + 2).min(8)).min(MAX_UNWIND);
        let is_sized_by_input = unwind > first_unwind(turn) && turn.level == 0;
        if obstacles != [Cut::Bound]
            || unwind >= deepest
            || is_sized_by_input
            || !turn.has_budget()
            || turn.goals.is_empty()
        {
            return obstacles;
        }
        unwind = (unwind * 4).clamp(4, deepest);
    }
}

/// Finds the call of a function in which a run got furthest.
struct Calling {
    function: Function,
    entered: BTreeSet<RegionId>,
    calls: u32,
    furthest: u32,
}

impl Monitor for Calling {
    fn mark(&mut self, region: RegionId) {
        self.calls += u32::from(region == self.function.entry);
        if (self.function.entry..self.function.end).contains(&region) && self.entered.insert(region)
        {
            self.furthest = self.calls;
        }
    }
}

/// Follows a known execution into a function with an open region, and covers that call.
fn cover_near(turn: &mut Turn<'_, '_>, Front { entry, function }: Front) {
    let input = turn.corpus[entry].input.clone();
    let is_open = turn.goals.values().any(|&it| it == function);
    if is_open
        && turn.has_budget()
        && turn.may_try(("near", &input, function.entry, turn.budget.ilog2() / 3), 1)
    {
        let mut calling = Calling {
            function,
            entered: BTreeSet::new(),
            calls: 0,
            furthest: 1,
        };
        turn.watch(&input, &mut calling);
        cover(
            turn,
            &input,
            first_unwind(turn),
            Some((function.entry, calling.furthest)),
        );
    }
}

/// Gives what cut executions short.
fn cover(
    turn: &mut Turn<'_, '_>,
    outline: &Value,
    unwind: u32,
    release: Option<(RegionId, u32)>,
) -> Vec<Cut> {
    let calls = turn.bench.subject.settings.calls;
    let bounds = Bounds {
        unwind,
        constant_trips_are_free: true,
        steps: (turn.budget / 6 / PER_UNWINDING_STEP).min(400_000),
    };
    if calls == Calls::Summary {
        return cover_with_summaries(turn, (outline, release), bounds, 0);
    }
    let mut terms = Terms::new();
    let holes = Holes::new(
        turn.generator.grammar,
        turn.recipe.input,
        outline,
        &mut terms,
    );
    let passive = turn.bench.unwinder.unwind(
        turn.recipe.entry,
        &mut terms,
        bounds,
        Start {
            tape: &holes.tape,
            guide: guide(&holes, release),
            ..Start::default()
        },
    );
    turn.result.work += (passive.steps + terms.len() as u64 + 200) * PER_UNWINDING_STEP;
    let mut cuts = cuts(&passive);
    let mut goals = goals_in(turn, &passive);
    // An execution need not end within the bound, as the interpreter takes it on from there.
    let any_goal = terms.any(goals.iter().map(|it| it.1));
    let path = Slicer::default().slice(&terms, &passive.path, any_goal);
    let mut condition = terms.all(path.into_iter().filter(|&it| it != any_goal));
    let roots: Vec<Term> = goals.iter().map(|goal| goal.1).chain([condition]).collect();
    let cone = terms.cone(&roots);
    let encoding = cone.len() as u64 * PER_ENCODED_TERM + terms.adders(&cone) * PER_ADDER;
    if encoding > turn.budget / 2 {
        cuts.push(Cut::Steps);
        turn.note_unknown("the formula is too large");
        goals.clear();
    }
    for _ in 0..2 {
        if goals.is_empty() {
            break;
        }
        turn.result.work += encoding;
        let work = turn.solver_limit(3);
        let cover = turn.ask(|solver| {
            cover_statements(
                &mut terms,
                solver,
                condition,
                goals.clone(),
                Vec::new(),
                work,
            )
        });
        cuts.extend(take_witnesses(turn, &holes, &cover));
        let is_small =
            |goal: &&Goal<RegionId>| terms.cone(&[condition, goal.1]).len() <= SMALL_FORMULA;
        let undecided = cover.unknown.iter().map(|it| &it.0).filter(is_small);
        turn.result.undecided.extend(undecided.map(|goal| goal.0));
        // Where a witness ran on into a panic, an effect or a hang, look for one that returns.
        let missed = |goal: &Goal<RegionId>| {
            cover.unsatisfiable.contains(goal) || cover.unknown.iter().any(|it| it.0 == *goal)
        };
        goals.retain(|goal| turn.goals.contains_key(&goal.0) && !missed(goal));
        condition = terms.and(condition, passive.guard_of(&ExitKind::Returned));
        if !turn.has_budget() {
            break;
        }
    }
    let is_too_large = passive.guard_of(&ExitKind::Cut(Cut::Steps)) != Term::FALSE;
    let is_due = |turn: &mut Turn<'_, '_>| match release {
        Some((function, _)) => turn.may_try(("summaries", function), 1),
        None => turn.level >= 2 && turn.may_try(("summaries", turn.level / 2), 1),
    };
    if is_too_large && calls == Calls::Auto && turn.has_budget() && is_due(turn) {
        cover_with_summaries(turn, (outline, release), bounds, bounds.steps / 8);
    }
    cuts
}

fn guide(holes: &Holes<'_>, release: Option<(RegionId, u32)>) -> Option<Guide> {
    release.map(|_| Guide {
        model: holes.model.clone(),
        release,
    })
}

/// Summarises the callees that take at least `min_steps` to inline.
fn cover_with_summaries(
    turn: &mut Turn<'_, '_>,
    (outline, release): (&Value, Option<(RegionId, u32)>),
    bounds: Bounds,
    min_steps: u64,
) -> Vec<Cut> {
    let (program, work) = (&turn.bench.subject.program, turn.solver_limit(16));
    let (unwinder, calls) = (turn.bench.unwinder.clone(), CallGraph::new(program));
    let mut summariser = Summariser::new(program, &unwinder, &calls, bounds, work);
    summariser.allowance = Allowance {
        terms: turn.budget / 3 / PER_UNWINDING_STEP,
        encoded: turn.budget / 2 / PER_ENCODED_TERM,
        work: turn.bench.solver.work() + turn.solver_limit(2),
    };
    let mut terms = Terms::new();
    let holes = Holes::new(
        turn.generator.grammar,
        turn.recipe.input,
        outline,
        &mut terms,
    );
    let start = Start {
        tape: &holes.tape,
        guide: guide(&holes, release),
        ..Start::default()
    };
    let unit = summariser.unwind(
        &mut terms,
        turn.recipe.entry,
        start,
        &Policy {
            min_steps,
            ..Policy::default()
        },
        bounds.steps,
    );
    let goals = goals_in(turn, &unit.passive);
    let cover = turn.ask(|solver| summariser.cover(&mut terms, solver, &unit, &goals));
    turn.result.work += (unit.passive.steps + terms.len() as u64) * PER_UNWINDING_STEP
        + summariser.encoded * PER_ENCODED_TERM;
    cuts(&unit.passive)
        .into_iter()
        .chain(take_witnesses(turn, &holes, &cover))
        .collect()
}

fn goals_in(turn: &mut Turn<'_, '_>, passive: &Passive) -> Vec<Goal<RegionId>> {
    let reached = passive
        .regions
        .iter()
        .filter(|(region, _)| turn.goals.contains_key(region));
    let mut goals: Vec<Goal<RegionId>> = reached.map(|(region, reach)| (*region, *reach)).collect();
    turn.generator.rng.shuffle(&mut goals);
    goals
}

/// Runs the witnesses. A goal without an answer counts as cut short.
fn take_witnesses(
    turn: &mut Turn<'_, '_>,
    holes: &Holes<'_>,
    cover: &Cover<RegionId>,
) -> Option<Cut> {
    for input in cover.witnesses.iter().filter_map(|model| holes.fill(model)) {
        turn.attempt(input);
    }
    let (_, why) = cover.unknown.first()?;
    turn.note_unknown(why);
    Some(Cut::Steps)
}

fn cuts(passive: &Passive) -> Vec<Cut> {
    [Cut::Bound, Cut::Steps]
        .into_iter()
        .filter(|cut| passive.guard_of(&ExitKind::Cut(cut.clone())) != Term::FALSE)
        .collect()
}
