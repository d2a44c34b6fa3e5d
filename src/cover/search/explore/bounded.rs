//! The paper's statement cover on a recipe, for inputs of one outline at a time: first small ones
//! at small bounds, then longer and deeper, and then only the neighbourhood of a known execution.

use super::super::inputs::{Holes, parts, size};
use super::{Explorer, PER_UNWINDING_STEP};
use crate::lang::ast::RegionId;
use crate::lang::grammar::{Shape, ShapeId, Value};
use crate::report::Reason;
use crate::smt::{Answer, Term, Terms};
use crate::transform::{Bounds, Cut, ExitKind, Guide, Start};

/// The lengths that every list and text of an outline gets in turn.
const LENGTHS: [usize; 12] = [2, 4, 8, 1, 3, 6, 5, 12, 7, 16, 24, 32];
const FIRST_UNWIND: u32 = 4;
const MAX_UNWIND: u32 = 256;

impl Explorer<'_, '_> {
    pub(super) fn cover_bounded(&mut self) {
        let (grammar, shape) = (self.generator.grammar, self.recipe.input);
        let mut near: Vec<usize> = (0..self.corpus.len())
            .filter(|&index| self.corpus[index].near_goal)
            .collect();
        near.sort_by_key(|&index| {
            (
                self.corpus[index].regions.len(),
                std::cmp::Reverse(size(&self.corpus[index].input)),
            )
        });
        for turn in 0..64 {
            if !self.has_budget() || self.goals.is_empty() {
                return;
            }
            let known = (turn % 2 == 1).then(|| near.pop()).flatten();
            let outline = match known {
                Some(index) => self.corpus[index].input.clone(),
                None => self.outline(shape, LENGTHS[turn / 2 % LENGTHS.len()], 0),
            };
            let mut complete = false;
            // An outline is tried again only with several times the budget.
            if self.may_try(
                (
                    "outline",
                    Holes::outline(grammar, shape, &outline),
                    self.budget.ilog2() / 2,
                ),
                1,
            ) {
                complete = self.cover_deepening(&outline);
            }
            if let Some(index) = known.filter(|_| !complete) {
                self.cover_near(index);
            }
        }
    }

    fn first_unwind(&self) -> u32 {
        self.bench.subject.settings.unwind.unwrap_or(FIRST_UNWIND)
    }

    /// A value with random choices, whose texts and lists of scalars have this length.
    fn outline(&mut self, id: ShapeId, length: usize, depth: u32) -> Value {
        let grammar = self.generator.grammar;
        match grammar.shape(id) {
            Shape::Text => {
                let length = if depth > 1 {
                    self.generator.rng.usize(length / 2..=length)
                } else {
                    length
                };
                Value::Text("a".repeat(length))
            }
            &Shape::List { element, min, max } if self.generator.height(element) == 0 => {
                Value::List(
                    (0..(length as u32).clamp(min, max))
                        .map(|_| self.outline(element, length.min(4), depth + 1))
                        .collect(),
                )
            }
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
                        .map(|&field| self.outline(field, length, depth))
                        .collect(),
                )
            }
            Shape::Choice(alternatives) if alternatives.len() == 1 => Value::Choice {
                index: 0,
                value: Box::new(self.outline(alternatives[0], length, depth)),
            },
            _ => self.generator.random(id, length),
        }
    }

    /// Raises the bound while it cuts executions short and goals are open. Says whether it saw them all.
    fn cover_deepening(&mut self, outline: &Value) -> bool {
        let lengths = parts(self.generator.grammar, self.recipe.input, outline)
            .into_iter()
            .map(|(_, part)| match part {
                Value::Text(text) => text.len(),
                Value::List(items) => items.len(),
                _ => 0,
            });
        let mut unwind = self
            .first_unwind()
            .max(lengths.max().unwrap_or_default() as u32 + 1);
        loop {
            let obstacles = self.cover(outline, unwind, None);
            let deepest =
                (self.first_unwind().max(1) << (2 * self.level + 2).min(8)).min(MAX_UNWIND);
            let is_sized_by_input = unwind > self.first_unwind() && self.level == 0;
            if obstacles != [Cut::Bound]
                || unwind >= deepest
                || is_sized_by_input
                || !self.has_budget()
                || self.goals.is_empty()
            {
                return obstacles.is_empty();
            }
            unwind = (unwind * 4).clamp(4, deepest);
        }
    }

    /// Follows a known execution into a function with an open region, and opens up from there.
    fn cover_near(&mut self, index: usize) {
        let entry = &self.corpus[index];
        let entered: Vec<RegionId> = entry
            .regions
            .iter()
            .copied()
            .filter(|it| self.goals.values().any(|entry| entry == it))
            .collect();
        let input = entry.input.clone();
        if let Some(&function) = self.generator.pick(&entered)
            && self.has_budget()
            && self.may_try(("near", &input, function), 1)
        {
            self.cover(&input, self.first_unwind(), Some(function));
        }
    }

    /// Gives the bounds that cut executions short.
    fn cover(&mut self, outline: &Value, unwind: u32, release_at: Option<RegionId>) -> Vec<Cut> {
        let mut terms = Terms::new();
        let holes = Holes::new(
            self.generator.grammar,
            self.recipe.input,
            outline,
            &mut terms,
        );
        let bounds = Bounds {
            unwind,
            constant_trips_are_free: true,
            steps: (self.budget / 6 / PER_UNWINDING_STEP).min(400_000),
        };
        let guide = release_at.map(|region| Guide {
            model: holes.model.clone(),
            release: Some((region, 1)),
        });
        let passive = self.bench.unwinder.unwind(
            self.recipe.entry,
            &mut terms,
            bounds,
            Start {
                tape: &holes.tape,
                guide,
                ..Start::default()
            },
        );
        self.result.work += (passive.steps + terms.len() as u64 + 200) * PER_UNWINDING_STEP;
        let path = terms.all(passive.path.iter().copied());
        let returns = passive.guard_of(&ExitKind::Returned);
        let mut goals: Vec<(RegionId, Term)> = passive
            .regions
            .iter()
            .map(|(region, reach)| (*region, *reach))
            .collect();
        goals.retain(|(region, _)| self.goals.contains_key(region));
        self.generator.rng.shuffle(&mut goals);
        let spent_by = self.result.work + self.budget / 2;
        // While `together` holds, each query is the enabling clause of every goal left.
        let mut together = true;
        while !goals.is_empty() && self.result.work < spent_by.min(self.budget) {
            let asked = if together { goals.len() } else { 1 };
            let enabling_clause = terms.any(goals[..asked].iter().map(|(_, reach)| *reach));
            let limit = self.solver_limit(if asked > 1 { 8 } else { 3 });
            match self.ask(|solver| solver.solve(&terms, &[path, enabling_clause], limit)) {
                Answer::Sat(mut model) => {
                    holes.fill(&model).map(|input| self.attempt(input));
                    let before = goals.len();
                    let reached: Vec<(RegionId, Term)> = goals
                        .extract_if(.., |(_, reach)| model.holds(&terms, *reach))
                        .collect();
                    goals.drain(..usize::from(goals.len() == before));
                    // The model ran on into a panic, an effect or a hang, so look for one that returns.
                    for (_, reach) in reached
                        .into_iter()
                        .filter(|(region, _)| self.goals.contains_key(region))
                        .take(2)
                        .collect::<Vec<_>>()
                    {
                        if let Answer::Sat(model) = self
                            .ask(|solver| solver.solve(&terms, &[path, reach, returns], limit / 2))
                        {
                            holes.fill(&model).map(|input| self.attempt(input));
                        }
                    }
                    goals.retain(|(region, _)| self.goals.contains_key(region));
                }
                Answer::Unsat => _ = goals.drain(..asked),
                Answer::Unknown(_) if asked > 1 => together = false,
                Answer::Unknown(_) => {
                    self.result.obstacles.insert(Reason::BudgetSpent);
                    goals.remove(0);
                }
            }
        }
        let cuts = passive
            .exits
            .into_iter()
            .filter_map(|exit| match exit.kind {
                ExitKind::Cut(cut @ (Cut::Bound | Cut::Steps)) => Some(cut),
                _ => None,
            });
        cuts.chain((!goals.is_empty()).then_some(Cut::Steps))
            .collect()
    }
}
