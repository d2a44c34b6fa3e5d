//! Settles small queries by trying values, in far less time than a solver takes to start.

use super::answer::Answer;
use super::model::Model;
use super::term::{Node, Term, Terms, Theories, gives_float};
use crate::lang::ops;
use rustc_hash::{FxHashMap, FxHashSet};

/// The most operators that are evaluated for one group of conjuncts.
const MAX_STEPS: u128 = 60_000;
/// How many of those steps take about as long as a unit of the solver's work.
const STEPS_PER_WORK: u64 = 16;

/// Splits the conjunction into groups that share no variable.
pub(super) fn independent(terms: &Terms, conjuncts: &[Term]) -> Vec<Vec<Term>> {
    let (mut known, mut seen) = (FxHashSet::default(), FxHashSet::from_iter([Term::TRUE]));
    let parts = (conjuncts.iter()).flat_map(|&it| terms.split_conjunction(it, &mut known));
    let flat: Vec<Term> = parts.filter(|&it| seen.insert(it)).collect();
    // A union-find over the conjuncts, joined wherever one meets a term that another has visited.
    let mut leader: Vec<usize> = (0..flat.len()).collect();
    fn find(leader: &mut [usize], mut index: usize) -> usize {
        while leader[index] != index {
            leader[index] = leader[leader[index]];
            index = leader[index];
        }
        index
    }
    let mut visitor: FxHashMap<Term, usize> = FxHashMap::default();
    for (index, &conjunct) in flat.iter().enumerate() {
        let mut waiting = vec![conjunct];
        while let Some(term) = waiting.pop() {
            match (terms.node(term), visitor.get(&term)) {
                (Node::Const(_) | Node::Int(_), _) => {}
                (_, Some(&other)) => {
                    let (a, b) = (find(&mut leader, index), find(&mut leader, other));
                    leader[a.max(b)] = a.min(b);
                }
                (node, None) => {
                    visitor.insert(term, index);
                    waiting.extend(node.operands());
                }
            }
        }
    }
    let mut groups = vec![Vec::new(); flat.len()];
    for (index, conjunct) in flat.into_iter().enumerate() {
        groups[find(&mut leader, index)].push(conjunct);
    }
    groups.retain(|group| !group.is_empty());
    groups
}

/// The conjunction as straight-line code over one slot per term.
struct Tape {
    steps: Vec<Step>,
    slots: Vec<u128>,
    /// Whether an operator has given a NaN. Evaluation picks one payload, where there could be others.
    made_nan: bool,
}

struct Step {
    node: Node,
    result: usize,
    operands: [usize; 3],
    /// Of the last operand.
    width: u8,
    /// Of the result, if that is a computed float.
    float_width: Option<u8>,
    must_hold: bool,
}

impl Tape {
    fn new(terms: &Terms, cone: &[Term], conjuncts: &[Term]) -> Tape {
        let slot = |term: Term| {
            cone.binary_search(&term)
                .expect("a cone holds its operands")
        };
        let mut steps: Vec<Step> = (cone.iter().enumerate())
            .map(|(result, &term)| {
                let node = terms.node(term);
                let mut step = Step {
                    node,
                    result,
                    operands: [0; 3],
                    width: 0,
                    float_width: gives_float(node).then(|| terms.width(term)),
                    must_hold: false,
                };
                for (place, operand) in node.operands().enumerate() {
                    (step.operands[place], step.width) = (slot(operand), terms.width(operand));
                }
                step
            })
            .collect();
        conjuncts
            .iter()
            .for_each(|&it| steps[slot(it)].must_hold = true);
        steps.retain(|step| step.width > 0 || step.must_hold);
        Tape {
            made_nan: false,
            steps,
            slots: cone.iter().map(|&term| terms.range(term).0).collect(),
        }
    }

    fn holds(&mut self, taken: &mut u64) -> bool {
        let slots = &mut self.slots;
        self.steps.iter().all(|step| {
            let [a, b, c] = step.operands;
            *taken += 1;
            slots[step.result] = match step.node {
                Node::Unary(op, _) => ops::unary(op, step.width, slots[a]),
                Node::Binary(op, ..) => ops::binary(op, step.width, slots[a], slots[b]),
                Node::Ite(..) => slots[if slots[a] != 0 { b } else { c }],
                Node::Const(_) | Node::Int(_) | Node::Var(_) => slots[step.result],
            };
            self.made_nan |= step
                .float_width
                .is_some_and(|width| ops::float(slots[step.result], width).is_nan());
            !step.must_hold || slots[step.result] != 0
        })
    }
}

/// Tries every value if there are few, and else those next to the conjuncts' constants.
/// Returns the answer, if that finds one, and the work done.
pub(super) fn enumerate(terms: &Terms, conjuncts: &[Term]) -> (Option<Answer>, u64) {
    let uses = |theory| {
        conjuncts
            .iter()
            .any(|&it| terms.theories(it).contains(theory))
    };
    if uses(Theories::INTEGERS) {
        return (None, 0);
    }
    let cone = terms.cone(conjuncts);
    let variables: Vec<usize> = (0..cone.len())
        .filter(|&slot| matches!(terms.node(cone[slot]), Node::Var(_)))
        .collect();
    let mut tape = Tape::new(terms, &cone, conjuncts);
    let affordable = MAX_STEPS / tape.steps.len().max(1) as u128;
    let ranges = || variables.iter().map(|&slot| terms.range(cone[slot]));
    let count = ranges().fold(1u128, |count, (low, high)| {
        count.saturating_mul((high - low).saturating_add(1))
    });
    let exhaustive = count <= affordable;
    let choices: Vec<Vec<u128>> = match exhaustive {
        true => ranges().map(|(low, high)| (low..=high).collect()).collect(),
        false => ranges()
            .map(|range| likely_values(terms, &cone, range))
            .collect(),
    };
    let (mut chosen, mut taken) = (vec![0; choices.len()], cone.len() as u64);
    let mut answer = None;
    for _ in 0..if exhaustive { count } else { affordable / 4 } {
        for (place, &slot) in variables.iter().enumerate() {
            tape.slots[slot] = choices[place][chosen[place]];
        }
        if tape.holds(&mut taken) {
            let mut model = Model::new();
            variables
                .iter()
                .for_each(|&slot| model.set(cone[slot], tape.slots[slot]));
            answer = Some(Answer::Sat(model));
            break;
        }
        let Some(place) = (0..chosen.len()).find(|&it| chosen[it] + 1 < choices[it].len()) else {
            answer = (exhaustive && !tape.made_nan).then_some(Answer::Unsat);
            break;
        };
        chosen[..place].fill(0);
        chosen[place] += 1;
    }
    (answer, taken.div_ceil(STEPS_PER_WORK))
}

fn likely_values(terms: &Terms, cone: &[Term], (low, high): (u128, u128)) -> Vec<u128> {
    let constants = cone.iter().filter_map(|&it| terms.constant(it)).take(64);
    let mut values: Vec<u128> = (constants.chain([low, high]))
        .flat_map(|it| [it.wrapping_sub(1), it, it.wrapping_add(1)])
        .filter(|it| (low..=high).contains(it))
        .collect();
    values.sort_unstable();
    values.dedup();
    values
}
