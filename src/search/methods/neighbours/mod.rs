//! Running neighbours of known inputs, which needs no solver and so gets past hashes and floats.

mod climb;
mod commands;
mod contents;
mod deepen;
mod documents;
mod frontier;

use crate::model::grammar::{Shape, Value};
use crate::search::inputs::{Comparisons, as_value, extremes, parts, size, steered, with_part};
use crate::search::reach::shapes_within;
use crate::search::turn::Turn;
use climb::climb;
pub use deepen::deepen;

const RANDOM_STARTS: usize = 24;
const RESTRUCTURED_PER_INPUT: usize = 48;
const STEERED_PER_INPUT: usize = 96;
const STEERED_BY_LATEST: usize = 48;
const STEERED_BY_WORDS: usize = 24;
const MUTANTS_PER_PICK: usize = 12;
const TRIES_PER_CALL: usize = 6;
const BASES_OF_STATES: usize = 3;
/// The states and the alternatives each get one part in so many of a turn, on top of it.
const FREE_SHARE: u64 = 6;
const SHARE_OF_EXTREMES: u64 = 2;
const MAX_INPUT_SIZE: usize = 2_500;

pub(super) fn spend(turn: &mut Turn<'_, '_>) {
    if turn.recipe.is_binary {
        return commands::spend(turn);
    }
    let (grammar, shape) = (turn.generator.grammar, turn.recipe.input);
    let is_fixed = |id: &_| {
        matches!(grammar.shape(*id), Shape::Tuple(_))
            || matches!(grammar.shape(*id), Shape::Choice(one) if one.len() == 1)
    };
    if shapes_within(grammar, shape).iter().all(is_fixed) {
        return;
    }
    if turn.recipe.is_isolated && turn.may_try("a file", 1) {
        turn.attempt(documents::base_input(turn));
    }
    if turn.recipe.is_isolated {
        try_compared_words(turn);
    }
    turn.on_top(1, try_unentered_calls);
    turn.on_top(FREE_SHARE, try_states);
    turn.on_top(FREE_SHARE, try_alternatives);
    try_assembled(turn);
    try_pool(turn);
    try_near_words(turn);
    documents::try_documents(turn);
    for start in 0..RANDOM_STARTS {
        if turn.result.work < turn.budget / 3 {
            let input = turn.generator.random(shape, 1 + start / 2);
            turn.attempt(input);
        }
    }
    let mut advance = frontier::Advance::new(turn);
    advance.go_on(turn);
    climb(turn);
    let mut steered_up_to = 0;
    let (mut fronts, mut goals) = (turn.fronts(), turn.goals.len());
    while turn.has_budget() && !turn.corpus.is_empty() {
        advance.go_on(turn);
        if std::mem::replace(&mut goals, turn.goals.len()) != turn.goals.len() {
            fronts = turn.fronts();
        }
        let rng = &mut turn.generator.rng;
        let (kind, within) = (rng.u8(..3), rng.usize(..=fronts.len()));
        let front = fronts.get(rng.usize(..=within)).map(|it| it.entry);
        match front {
            Some(entry) if kind == 0 => {
                restructure(turn, entry);
                steer(turn, entry);
                mutate(turn, entry);
            }
            // A function that no input enters may be one more call in a set-up.
            None if kind == 0 => {
                let parent = promising_entry(turn);
                restructure(turn, parent);
                mutate(turn, parent);
            }
            _ if kind == 1 && steered_up_to < turn.corpus.len() => {
                steer(turn, steered_up_to);
                steered_up_to += 1;
            }
            _ => {
                let parent = promising_entry(turn);
                mutate(turn, parent);
            }
        }
    }
    turn.on_top(SHARE_OF_EXTREMES, try_extremes);
}

/// Each check may fail on a value like those that get to it.
fn try_extremes(turn: &mut Turn<'_, '_>) {
    for index in turn.near_failures() {
        let input = turn.corpus[index].input.clone();
        if turn.has_budget() && turn.may_try(("extremes", &input), 1) {
            for neighbour in extremes(turn.generator.grammar, turn.recipe.input, &input) {
                turn.attempt(neighbour);
            }
        }
    }
}

/// A setter, or any call that shows nothing by itself, is covered only in the set-up of another.
fn try_unentered_calls(turn: &mut Turn<'_, '_>) {
    for wanted in std::mem::take(&mut turn.unentered) {
        for input in (turn.generator).containing(turn.recipe.input, wanted, TRIES_PER_CALL) {
            if turn.has_budget() && turn.run(input).1.succeeds() {
                break;
            }
        }
    }
}

/// A state that one function has needed is likely to matter to the others of its type.
fn try_states(turn: &mut Turn<'_, '_>) {
    let (grammar, states) = (turn.generator.grammar, turn.bench.states.clone());
    for front in turn.fronts().into_iter().take(BASES_OF_STATES) {
        let base = turn.corpus[front.entry].input.clone();
        let places = parts(grammar, turn.recipe.input, &base);
        // The innermost state is the one that an iterator or an entry is of.
        for (index, (id, _)) in places.into_iter().enumerate().take(24).rev() {
            for state in states.get(&id).into_iter().flatten() {
                if !turn.has_budget() {
                    return;
                }
                let input = with_part(&base, index, state.clone());
                if turn.may_try(("state", &input), 1) {
                    turn.attempt(input);
                }
            }
        }
    }
}

/// Where runs are dear, chance may never pick some variant or call. So each is tried once, after the first turn.
fn try_alternatives(turn: &mut Turn<'_, '_>) {
    let (shape, mut next) = (turn.recipe.input, 0);
    while next < turn.corpus.len() && turn.has_budget() && turn.level > 0 {
        let input = turn.corpus[next].input.clone();
        for change @ (_, id, kind) in turn.generator.changes(shape, &input) {
            if turn.has_budget() && turn.may_try(("alternative", id, kind), 1) {
                let neighbour = turn.generator.changed(shape, &input, change);
                turn.attempt(neighbour);
            }
        }
        next += 1;
    }
}

/// Only where some input could not be built at all.
fn try_assembled(turn: &mut Turn<'_, '_>) {
    for _ in 0..RANDOM_STARTS {
        if turn.result.work < turn.budget / 4 && turn.has_been_blocked {
            let input = turn.generator.assembled(turn.recipe.input);
            turn.attempt(input);
        }
    }
}

/// Tries what other recipes found, in the places of the input where it fits.
fn try_pool(turn: &mut Turn<'_, '_>) {
    let (grammar, shape, pool) = (
        turn.generator.grammar,
        turn.recipe.input,
        turn.generator.pool,
    );
    let mut bases: Vec<_> = turn
        .corpus
        .iter()
        .take(1 + usize::from(turn.recipe.is_isolated))
        .map(|entry| entry.input.clone())
        .collect();
    bases.extend((0..3).map(|_| turn.generator.random(shape, 2)));
    for base in &bases {
        for (index, (id, _)) in parts(grammar, shape, base).into_iter().enumerate().take(12) {
            for pooled in pool.get(&id).into_iter().flatten() {
                if turn.result.work < turn.budget / 3
                    && turn.may_try(("pool", index, id, pooled), 1)
                {
                    turn.attempt(with_part(base, index, pooled.clone()));
                }
            }
        }
    }
}

/// Each word of a function with a goal may be a whole argument.
fn try_near_words(turn: &mut Turn<'_, '_>) {
    let (grammar, shape) = (turn.generator.grammar, turn.recipe.input);
    let Some(base) = turn.corpus.first().map(|it| it.input.clone()) else {
        return;
    };
    let places = parts(grammar, shape, &base).into_iter().enumerate();
    let places = places.filter(|(_, part)| as_value(grammar, part.0, "a").is_some());
    for (index, (id, _)) in places.take(3) {
        for word in turn.generator.near_words.clone() {
            if turn.result.work < turn.budget / 2
                && turn.may_try(("word", index, &word), 1)
                && let Some(value) = as_value(grammar, id, &word)
            {
                turn.attempt(with_part(&base, index, value));
            }
        }
    }
}

/// Runs on files are so dear that a turn may end before it steers, so each input first gets the words that it was compared with.
fn try_compared_words(turn: &mut Turn<'_, '_>) {
    for index in (0..turn.corpus.len()).rev() {
        let input = turn.corpus[index].input.clone();
        if turn.corpus[index].near_goal
            && turn.result.work < turn.budget / 3
            && turn.may_try(("compared", &input), 1)
        {
            let mut seen = Comparisons::of_texts();
            turn.watch(&input, &mut seen);
            let with_words = seen.with_words(&turn.generator.dictionary.words);
            try_steered(turn, &input, &with_words, STEERED_BY_WORDS);
        }
    }
}

fn restructure(turn: &mut Turn<'_, '_>, index: usize) {
    let input = turn.corpus[index].input.clone();
    if turn.may_try(("restructure", &input), 3) {
        for neighbour in
            (turn.generator).restructured(turn.recipe.input, &input, RESTRUCTURED_PER_INPUT)
        {
            if turn.has_budget() {
                turn.attempt(neighbour);
            }
        }
    }
}

/// Tries what an input's run compared it with. A neighbour that gets further is followed at once, as
/// through the letters of a keyword.
fn steer(turn: &mut Turn<'_, '_>, index: usize) {
    let input = turn.corpus[index].input.clone();
    if !turn.may_try(
        ("steer", &input),
        1 + u8::from(turn.corpus[index].near_goal),
    ) {
        return;
    }
    let seen = comparisons(turn, &input);
    let mut further = try_steered(turn, &input, &seen.latest(&input), STEERED_BY_LATEST);
    let with_words = seen.with_words(&turn.generator.dictionary.words);
    further.extend(try_steered(turn, &input, &with_words, STEERED_BY_WORDS));
    further.extend(try_steered(turn, &input, &seen, STEERED_PER_INPUT));
    while let Some(index) = further.pop().filter(|_| turn.has_budget()) {
        let input = turn.corpus[index].input.clone();
        let latest = comparisons(turn, &input).latest(&input);
        further.extend(try_steered(turn, &input, &latest, STEERED_BY_LATEST));
    }
}

fn comparisons(turn: &mut Turn<'_, '_>, input: &Value) -> Comparisons {
    turn.watch_closely(input, |_| Comparisons::default())
}

/// Gives the places in the corpus of the neighbours that were kept and are near a goal.
fn try_steered(
    turn: &mut Turn<'_, '_>,
    input: &Value,
    seen: &Comparisons,
    most: usize,
) -> Vec<usize> {
    let known = turn.corpus.len();
    for neighbour in steered(&mut turn.generator, turn.recipe.input, input, seen, most) {
        if turn.has_budget() {
            turn.attempt(neighbour);
        }
    }
    (known..turn.corpus.len())
        .filter(|&index| turn.corpus[index].near_goal)
        .collect()
}

/// The best of a few: near a goal, recent, and quick.
fn promising_entry(turn: &mut Turn<'_, '_>) -> usize {
    let count = turn.corpus.len();
    let picks: Vec<usize> = (0..3).map(|_| turn.generator.rng.usize(..count)).collect();
    let merit = |&index: &usize| {
        let entry = &turn.corpus[index];
        let rarity = (1 + index * 4 / count) as u64
            * (1 + 3 * u64::from(entry.near_goal))
            * (1 + u64::from(entry.finished));
        rarity * (4 + entry.regions.len() as u64) * 1_000_000 / (entry.steps + 2_000)
    };
    picks.into_iter().max_by_key(merit).unwrap_or_default()
}

fn mutate(turn: &mut Turn<'_, '_>, parent: usize) {
    let (shape, count) = (turn.recipe.input, turn.corpus.len());
    for _ in 0..MUTANTS_PER_PICK {
        let partner = &turn.corpus[turn.generator.rng.usize(..count)].input;
        let mut input = turn
            .generator
            .mutate(shape, &turn.corpus[parent].input, partner);
        while turn.generator.one_in(3) {
            input = turn.generator.mutate(shape, &input, partner);
        }
        if size(&input) <= MAX_INPUT_SIZE && turn.has_budget() {
            turn.attempt(input);
        }
    }
}
