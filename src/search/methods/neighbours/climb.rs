//! Moves an input's numbers until a comparison comes out the other way, guided by how far apart its
//! two sides are. This gets through floats, division and counting loops, where the solver is slow.

use crate::interpreter::Monitor;
use crate::lang::ast::{BinOp, BlockId, Origin, SourceOperator, Symbol};
use crate::lang::ops::mask;
use crate::model::grammar::{Shape, Value};
use crate::search::inputs::{parts, scalar, width, with_part};
use crate::search::turn::Turn;
use std::collections::BTreeMap;

/// How many inputs a branch may be approached from in one turn.
const STARTS: u8 = 2;
const PASSES: usize = 3;
const MAX_NUMBERS: usize = 64;

/// By block of the subject that a comparison decides on: how far the run was from going there.
#[derive(Default)]
struct Distances {
    compared: Option<(BinOp, u8, u128, u128)>,
    /// Whether the subject's operator has just given a byte, whose test tells only which way it came out.
    is_reported: bool,
    /// The only block of interest, if there is one.
    target: Option<u32>,
    blocks: BTreeMap<u32, u128>,
}

impl Monitor for Distances {
    fn compare(&mut self, op: BinOp, width: u8, left: u128, right: u128) {
        if !(std::mem::take(&mut self.is_reported) && width == 8 && left.max(right) <= 1) {
            self.compared = Some((op, width, left, right));
        }
    }

    fn switch(&mut self, _: u8, _: u128, _: &[(u128, BlockId)], _: (u32, Origin)) {
        if !self.is_reported {
            self.compared = None;
        }
    }

    fn operator(
        &mut self,
        operator: &SourceOperator,
        width: u8,
        left: u128,
        right: u128,
    ) -> Option<u128> {
        let symbol = operator.symbol;
        let (op, ..) = symbol.meaning(operator.numbers);
        // No input leads to a slip's way past a statement.
        self.is_reported = symbol.compares() || symbol == Symbol::Skip;
        self.compared = symbol.compares().then_some((op, width, left, right));
        None
    }

    fn decision(&mut self, taken: u32, other: u32, origin: Origin) {
        self.is_reported = false;
        let Some((op, width, left, right)) = self.compared.take() else {
            return;
        };
        if self.target == Some(taken) {
            self.blocks.insert(taken, 0);
        } else if self
            .target
            .map_or(origin == Origin::Subject, |it| it == other)
        {
            let rank = |bits: u128| match op {
                BinOp::FloatEq | BinOp::FloatLt | BinOp::FloatLe => float_rank(bits, width),
                BinOp::SignedLt | BinOp::SignedLe => bits ^ 1 << (width - 1),
                _ => bits,
            };
            let apart = rank(left).abs_diff(rank(right));
            // Equal bits say nothing of signs, so the shorter way round counts.
            let around = apart.wrapping_neg() & mask(width);
            let distance = if op == BinOp::Eq {
                apart.min(around)
            } else {
                apart
            };
            let least = self.blocks.entry(other).or_insert(u128::MAX);
            *least = distance.saturating_add(1).min(*least);
        }
    }
}

/// A number that is in the same order as the floats.
fn float_rank(bits: u128, width: u8) -> u128 {
    let sign = 1 << (width - 1);
    if bits & sign == 0 {
        bits | sign
    } else {
        !bits & mask(width)
    }
}

fn moved(shape: &Shape, bits: u128, by: u128) -> Option<Value> {
    let &Shape::Float(width) = shape else {
        return scalar(shape, bits.wrapping_add(by));
    };
    let rank = float_rank(bits, width).wrapping_add(by) & mask(width);
    let sign = 1 << (width - 1);
    scalar(shape, if rank & sign == 0 { !rank } else { rank ^ sign })
}

/// Spends up to a third of the turn. The latest inputs go first, as they have got furthest.
pub(super) fn climb(turn: &mut Turn<'_, '_>) {
    let limit = (turn.result.work + turn.budget / 3).min(turn.budget);
    let mut starts: Vec<usize> = (0..turn.corpus.len()).collect();
    while let Some(index) = starts.pop().filter(|_| turn.result.work < limit) {
        let (input, known) = (turn.corpus[index].input.clone(), turn.corpus.len());
        if !turn.corpus[index].near_goal {
            continue;
        }
        for (block, distance) in distances(turn, &input, None) {
            if turn.result.work < limit
                && !turn.bench.features.has_counted(block)
                && turn.may_try(("climb", block, turn.level), STARTS)
                && let Some(found) = approach(turn, input.clone(), block, distance, limit)
            {
                turn.attempt(found);
            }
        }
        starts.extend(known..turn.corpus.len());
    }
}

fn distances(turn: &mut Turn<'_, '_>, input: &Value, target: Option<u32>) -> BTreeMap<u32, u128> {
    let mut seen = Distances {
        target,
        ..Distances::default()
    };
    turn.watch(input, &mut seen);
    seen.blocks
}

/// Steps each number by every power of two, from the largest down, and keeps what brings it closer.
fn approach(
    turn: &mut Turn<'_, '_>,
    mut input: Value,
    block: u32,
    mut distance: u128,
    limit: u64,
) -> Option<Value> {
    let grammar = turn.generator.grammar;
    let numbers = parts(grammar, turn.recipe.input, &input)
        .into_iter()
        .enumerate();
    let numbers = numbers.filter_map(|(index, (id, part))| match (grammar.shape(id), part) {
        (Shape::Bool, _) => None,
        (shape, &Value::Scalar(bits)) => Some((index, shape, bits)),
        _ => None,
    });
    let mut numbers: Vec<(usize, &Shape, u128)> = numbers.take(MAX_NUMBERS).collect();
    turn.generator.rng.shuffle(&mut numbers);
    for _ in 0..PASSES {
        let before = distance;
        for (index, shape, bits) in &mut numbers {
            let powers = (0..width(shape)).rev().map(|power| 1u128 << power);
            for step in powers.flat_map(|step| [step, step.wrapping_neg()]) {
                let Some(Value::Scalar(next)) = moved(shape, *bits, step) else {
                    continue;
                };
                let candidate = with_part(&input, *index, Value::Scalar(next));
                match distances(turn, &candidate, Some(block)).remove(&block) {
                    Some(0) => return Some(candidate),
                    _ if turn.result.work >= limit => return None,
                    Some(less) if less < distance => {
                        (input, *bits, distance) = (candidate, next, less)
                    }
                    _ => {}
                }
            }
        }
        if distance == before {
            break;
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_float_moves_to_its_neighbour() {
        for value in [1.5f64, -1.5, f64::MIN_POSITIVE, -1e300] {
            let step = |by: u128| moved(&Shape::Float(64), value.to_bits().into(), by);
            assert_eq!(
                step(1),
                Some(Value::Scalar(value.next_up().to_bits().into()))
            );
            assert_eq!(
                step(u128::MAX),
                Some(Value::Scalar(value.next_down().to_bits().into()))
            );
        }
    }
}
