//! Finds inputs on which the constructors of other crates succeed, before the recipes that need their values start.

use super::sharing::Shared;
use crate::model::grammar::Value;
use crate::model::run::Outcome;
use crate::model::witness::Method;
use crate::search::bench::Subject;
use crate::search::inputs::Pool;
use crate::search::jobs::{Crew, Job, Reply};
use crate::search::turn::Exploration;
use std::collections::BTreeMap;

/// The work of each round. One constructor may need the value of another, found in the round before.
const WORK: [u64; 4] = [6_000_000, 20_000_000, 40_000_000, 80_000_000];

/// They are the recipes from `first` on.
pub fn search(subject: &Subject, first: usize, shared: &mut Shared<'_>, crew: &mut Crew) {
    let all = first..subject.recipes.len();
    let mut open: BTreeMap<usize, Vec<Value>> = all.map(|it| (it, Vec::new())).collect();
    open.keys().for_each(|&it| shared.doubt(it));
    for (level, work) in (0..).zip(WORK) {
        if open.is_empty() {
            return;
        }
        let job = |(&recipe, known): (&usize, &Vec<Value>)| Job::Explore {
            method: Method::Neighbours,
            exploration: Exploration {
                recipe: recipe as u32,
                work: subject.settings.scaled(work),
                seed: level.into(),
                level,
                share: (0, 1),
                needs_one: true,
                known: known.clone(),
                ..Exploration::default()
            },
        };
        crew.offer(shared.offered(), Pool::new());
        let replies = crew.run(&Vec::from_iter(open.iter().map(job)));
        for (recipe, reply) in Vec::from_iter(open.keys().copied())
            .into_iter()
            .zip(replies)
        {
            let Ok(Reply::Explored(explored)) = reply else {
                open.remove(&recipe);
                continue;
            };
            for found in explored.found {
                if found.outcome == Outcome::Returned {
                    shared.add_parts(recipe, &found.input);
                    open.remove(&recipe);
                } else if let (Outcome::Blocked, Some(known)) =
                    (found.outcome, open.get_mut(&recipe))
                {
                    known.push(found.input);
                }
            }
        }
    }
}
