//! Makes a call of a set-up the tested one, where only set-ups have entered a region.

use super::candidates::{Candidate, Vetted, vet, with_room_for};
use crate::lang::ast::RegionId;
use crate::model::grammar::{Grammar, Shape, ShapeId, Value};
use crate::model::wire::wire;
use crate::search::bench::Bench;
use crate::search::inputs::parts;
use std::collections::BTreeSet;

wire! {
    pub struct Promotion {
        pub recipe: u32,
        pub input: Value,
        /// Those of its run.
        pub steps: u64,
        pub regions: BTreeSet<RegionId>,
        /// Those of the functions that it enters.
        pub recipes: Vec<u32>,
    }
}

/// Each call that changes this state: its arguments, with the state so far as the first.
fn steps_within<'v>(
    grammar: &Grammar,
    (shape, value): (ShapeId, &'v Value),
) -> Vec<Vec<(ShapeId, Value)>> {
    let (Shape::Tuple(shapes), Value::Tuple(fields)) = (grammar.shape(shape), value) else {
        return Vec::new();
    };
    let (&[_, list], [start, Value::List(steps)]) = (&shapes[..], &fields[..]) else {
        return Vec::new();
    };
    let &Shape::List { element, .. } = grammar.shape(list) else {
        return Vec::new();
    };
    let call = |(taken, step): (usize, &'v Value)| {
        let (Shape::Tuple(shapes), Value::Tuple(arguments)) = parts(grammar, element, step)
            .get(1)
            .map(|it| (grammar.shape(it.0), it.1))?
        else {
            return None;
        };
        let so_far = Value::Tuple([start.clone(), Value::List(steps[..taken].into())].into());
        let others = shapes.iter().copied().zip(arguments.iter().cloned());
        Some([(shape, so_far)].into_iter().chain(others).collect())
    };
    steps.iter().enumerate().filter_map(call).collect()
}

/// The new inputs that enter one of the regions in their call.
pub fn promote(bench: &mut Bench<'_>, mut job: Promotion) -> Vec<Candidate> {
    let grammar = &bench.subject.grammar;
    let all = parts(grammar, bench.recipe(job.recipe).input, &job.input);
    let states = all.iter().filter(|it| grammar.states.contains(&it.0));
    let steps = Vec::from_iter(states.flat_map(|&it| steps_within(grammar, it)));
    let conditions = with_room_for(job.steps);
    let mut found = Vec::new();
    for &index in &job.recipes {
        let recipe = bench.recipe(index);
        let fits = |step: &&Vec<(ShapeId, Value)>| matches!(grammar.shape(recipe.input), Shape::Tuple(all) if all.iter().eq(step.iter().map(|it| &it.0)));
        let changing = (steps.iter().filter(fits))
            .map(|step| Value::Tuple(step.iter().map(|it| it.1.clone()).collect()));
        let making = (all[1..].iter().filter(|it| it.0 == recipe.input)).map(|it| it.1.clone());
        for input in changing.chain(making) {
            let run = bench.run(recipe, &input.tape(), conditions, &mut ()).0;
            if run.regions.iter().any(|it| job.regions.contains(it))
                && let Vetted::Fit(candidate) = vet(bench, index, input)
                && (candidate.direct.iter())
                    .filter(|it| job.regions.remove(it))
                    .count()
                    > 0
            {
                found.push(candidate);
            }
        }
    }
    found
}
