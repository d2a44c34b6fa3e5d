//! The executions that make up a summary: finding one for given inputs, and describing it.
//!
//! The paper's summary fixes every input to the witness's value. Here an execution stands for all
//! inputs that take its path, as long as that description is small.

use super::{Callee, Site, Summariser, Unit, instantiate};
use crate::lang::ast::{BinOp, ObjectId, Sort};
use crate::smt::{Answer, Model, Node, Solver, Term, Terms};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The most terms that describe a path, and the most paths described for one callee.
const MAX_TERMS: usize = 160;
const MAX_PATHS: usize = 64;
/// What a query costs in executions.
const FUEL_PER_QUERY: u64 = 200;

/// Where `condition` holds of the formals, the callee can end with these outputs.
pub(super) struct Execution {
    pub condition: Term,
    pub outputs: Vec<Term>,
}

#[derive(Default)]
pub(super) struct Executions {
    paths: Vec<Rc<Execution>>,
    /// By constant inputs: the constant outputs, if it was found to end.
    points: FxHashMap<Vec<Term>, Option<Vec<Term>>>,
    /// What callers' formulas mention: only the executions that a cover asked for.
    pub offered: Vec<Rc<Execution>>,
}

/// An execution at one input.
#[derive(Clone)]
pub(super) struct Outcome {
    inputs: Vec<Term>,
    outputs: Vec<Term>,
    path: Option<Rc<Execution>>,
}

fn equal(terms: &mut Terms, left: &[Term], right: &[Term]) -> Term {
    let equations: Vec<Term> = left
        .iter()
        .zip(right)
        .map(|(&a, &b)| terms.eq(a, b))
        .collect();
    terms.all(equations)
}

fn assign(terms: &Terms, model: &mut Model, variables: &[Term], constants: &[Term]) {
    for (&variable, &constant) in variables.iter().zip(constants) {
        match terms.integer(constant) {
            Some(value) => model.set_integer(variable, value),
            None => model.set(variable, terms.range(constant).0),
        }
    }
}

fn evaluate(terms: &mut Terms, model: &mut Model, of: impl IntoIterator<Item = Term>) -> Vec<Term> {
    of.into_iter().map(|it| model.constant(terms, it)).collect()
}

impl Summariser<'_> {
    /// When the call at a site has one of the offered executions, and when its inputs allow one.
    pub(super) fn offered_at(&self, terms: &mut Terms, site: &Site) -> (Term, Term) {
        let summary = &self.summaries[site.summary];
        let (mut taken, mut allowed) = (Term::FALSE, Term::FALSE);
        for execution in &summary.executions.offered {
            let parts = [&[execution.condition], &execution.outputs[..]].concat();
            let parts = instantiate(terms, &summary.callee.formals, &site.inputs, &parts);
            let results = equal(terms, &site.outputs, &parts[1..]);
            let both = terms.and(parts[0], results);
            (taken, allowed) = (terms.or(taken, both), terms.or(allowed, parts[0]));
        }
        (taken, allowed)
    }

    /// Lets callers' formulas mention an execution. Says whether it was new to them.
    pub(super) fn offer(&mut self, terms: &mut Terms, summary: usize, outcome: Outcome) -> bool {
        let summary = &mut self.summaries[summary];
        let execution = outcome.path.unwrap_or_else(|| {
            let condition = equal(terms, &summary.callee.formals, &outcome.inputs);
            Rc::new(Execution {
                condition,
                outputs: outcome.outputs,
            })
        });
        let offered = &mut summary.executions.offered;
        let is_new = !offered
            .iter()
            .any(|it| it.condition == execution.condition && it.outputs == execution.outputs);
        offered.extend(is_new.then_some(execution));
        is_new
    }

    /// Makes the model a real execution, by giving each call that it reaches outputs that the
    /// callee can have for its inputs. Gives them by site, up to a call that has none.
    pub(super) fn realise(
        &mut self,
        terms: &mut Terms,
        solver: &mut Solver,
        unit: &Unit,
        model: &mut Model,
    ) -> (Vec<Option<Outcome>>, bool) {
        let mut outcomes = Vec::new();
        for site in &unit.sites {
            if !model.holds(terms, site.guard) {
                outcomes.push(None);
                continue;
            }
            let inputs = evaluate(terms, model, site.inputs.iter().copied());
            let wanted = evaluate(terms, model, site.outputs.iter().copied());
            let outcome = (!model.overflowed())
                .then(|| self.execute(terms, solver, site.summary, inputs, &wanted));
            let Some(outcome) = outcome.flatten() else {
                return (outcomes, false);
            };
            assign(terms, model, &site.outputs, &outcome.outputs);
            outcomes.push(Some(outcome));
        }
        (
            outcomes,
            model.holds(terms, unit.terminates) && !model.overflowed(),
        )
    }

    /// An execution of a callee from constant inputs; of several known ones, that which is `wanted`.
    fn execute(
        &mut self,
        terms: &mut Terms,
        solver: &mut Solver,
        index: usize,
        inputs: Vec<Term>,
        wanted: &[Term],
    ) -> Option<Outcome> {
        let (callee, known) = (
            self.summaries[index].callee.clone(),
            &self.summaries[index].executions,
        );
        let mut model = Model::new();
        assign(terms, &mut model, &callee.formals, &inputs);
        let mut fitting = Vec::new();
        for path in &known.paths {
            if model.holds(terms, path.condition) {
                let outputs = evaluate(terms, &mut model, path.outputs.iter().copied());
                fitting.push(Outcome {
                    inputs: inputs.clone(),
                    outputs,
                    path: Some(path.clone()),
                });
            }
        }
        if let Some(found) = fitting
            .iter()
            .find(|it| it.outputs == wanted)
            .or(fitting.first())
        {
            return (!model.overflowed()).then(|| found.clone());
        }
        if let Some(outputs) = known.points.get(&inputs) {
            return outputs.clone().map(|outputs| Outcome {
                inputs,
                outputs,
                path: None,
            });
        }
        self.fuel = self.fuel.checked_sub(1)?;
        let mut outcome = self.learn(terms, solver, index, &mut model);
        if outcome.is_none() && !callee.unit.passive.choices.is_empty() {
            // Other choices may get through.
            self.fuel = self.fuel.checked_sub(FUEL_PER_QUERY)?;
            let pinned = equal(terms, &callee.formals, &inputs);
            if let Answer::Sat(solved) =
                solver.solve(terms, &[pinned, callee.unit.terminates], self.work)
            {
                model.extend(&solved);
                outcome = self.learn(terms, solver, index, &mut model);
            }
        }
        if outcome.is_none() && self.fuel > 0 {
            self.summaries[index].executions.points.insert(inputs, None);
        }
        outcome
    }

    /// Adds to a summary the execution that a model of its callee starts.
    pub(super) fn learn(
        &mut self,
        terms: &mut Terms,
        solver: &mut Solver,
        index: usize,
        model: &mut Model,
    ) -> Option<Outcome> {
        let callee = self.summaries[index].callee.clone();
        let (calls, true) = self.realise(terms, solver, &callee.unit, model) else {
            return None;
        };
        let inputs = evaluate(terms, model, callee.formals.iter().copied());
        let outputs = evaluate(terms, model, callee.outputs.iter().map(|it| it.1));
        // The caller has none of the objects that the callee allocated.
        let escapes = |&it: &Term| {
            let address = terms
                .constant(it)
                .filter(|_| terms.sort(it) == Sort::POINTER);
            let memory = callee.unit.passive.memory.as_ref();
            (address.zip(memory)).is_some_and(|(it, memory)| {
                let start = ObjectId::at(it as u64).map_or(0, |it| it.0.address());
                start > callee.own_memory && memory.room(start, false).is_some()
            })
        };
        if outputs.iter().any(escapes) || model.overflowed() {
            return None;
        }
        let has_room = self.summaries[index].executions.paths.len() < MAX_PATHS;
        let path = (has_room.then(|| self.describe_path(terms, &callee, model, &calls)))
            .flatten()
            .map(Rc::new);
        let known = &mut self.summaries[index].executions;
        match &path {
            Some(path) => known.paths.push(path.clone()),
            None => _ = known.points.insert(inputs.clone(), Some(outputs.clone())),
        }
        Some(Outcome {
            inputs,
            outputs,
            path,
        })
    }

    /// The model's path through the callee and the calls on it, over the formals alone.
    fn describe_path(
        &self,
        terms: &mut Terms,
        callee: &Callee,
        model: &mut Model,
        calls: &[Option<Outcome>],
    ) -> Option<Execution> {
        if calls.iter().flatten().any(|it| it.path.is_none()) {
            return None;
        }
        let unit = &callee.unit;
        let made: Vec<_> = (unit.sites.iter().zip(calls))
            .filter_map(|(site, call)| Some((site, call.as_ref()?.path.as_ref()?)))
            .collect();
        // Evaluation is lazy, so afterwards it has seen just the tests that decide these terms.
        let deciding = (callee.outputs.iter().map(|it| it.1))
            .chain(unit.sites.iter().map(|it| it.guard))
            .chain(made.iter().flat_map(|it| it.0.inputs.iter().copied()))
            .chain([unit.terminates]);
        model.forget();
        deciding.for_each(|it| _ = model.value(terms, it));
        let mut tests = model
            .evaluated()
            .into_iter()
            .filter(|&it| is_test(terms, it))
            .collect::<Vec<_>>()
            .into_iter()
            .peekable();
        let skipped = (unit.sites.iter().zip(calls))
            .filter(|it| it.1.is_none())
            .flat_map(|it| &it.0.outputs);
        let mut replaced: FxHashMap<Term, Term> = (unit.passive.choices.iter().chain(skipped))
            .map(|&it| (it, model.constant(terms, it)))
            .collect();
        let (mut conditions, mut made) = (Vec::new(), made.into_iter().peekable());
        // Terms are numbered in order, so each call's outputs come after its inputs and before their uses.
        loop {
            let next_test = tests.peek().copied();
            let is_due = |site: &Site| next_test.is_none_or(|test| site.made_after <= test.index());
            if let Some((site, path)) = made.next_if(|it| is_due(it.0)) {
                let inputs: Vec<Term> = site
                    .inputs
                    .iter()
                    .map(|&it| terms.substitute(it, &mut replaced))
                    .collect();
                let parts = [&[path.condition], &path.outputs[..]].concat();
                let parts = instantiate(
                    terms,
                    &self.summaries[site.summary].callee.formals,
                    &inputs,
                    &parts,
                );
                conditions.push(parts[0]);
                replaced.extend(site.outputs.iter().copied().zip(parts[1..].iter().copied()));
            } else if let Some(test) = tests.next() {
                let (rebuilt, value) = (
                    terms.substitute(test, &mut replaced),
                    model.constant(terms, test),
                );
                conditions.push(terms.eq(rebuilt, value));
                replaced.insert(test, value);
            } else {
                break;
            }
        }
        let mut parts = vec![terms.strongest(&conditions, MAX_TERMS)?];
        parts.extend(
            callee
                .outputs
                .iter()
                .map(|it| terms.substitute(it.1, &mut replaced)),
        );
        let cone = terms.cone(&parts);
        let is_closed = cone
            .iter()
            .all(|it| !matches!(terms.node(*it), Node::Var(_)) || callee.formals.contains(it));
        (is_closed && cone.len() <= MAX_TERMS).then(|| Execution {
            condition: parts.remove(0),
            outputs: parts,
        })
    }
}

/// Whether the term is a comparison or a Boolean variable, rather than a combination of those.
fn is_test(terms: &Terms, term: Term) -> bool {
    terms.sort(term) == Sort::Bool
        && !matches!(
            terms.node(term),
            Node::Unary(..) | Node::Ite(..) | Node::Binary(BinOp::And | BinOp::Or, ..)
        )
}
