//! The shapes that lowered Rust depends on the simplifier to remove.

use crate::lang::ast::{BinOp::*, Sort, UnOp};
use crate::smt::{Model, Node, Term, Terms};

fn reassembled(terms: &mut Terms, value: Term) -> Term {
    let bytes: Vec<Term> = (0..terms.width(value) / 8)
        .map(|it| terms.extract(value, it * 8, 8))
        .collect();
    let upwards = bytes
        .iter()
        .copied()
        .reduce(|low, high| terms.concat(high, low));
    let downwards = bytes
        .iter()
        .copied()
        .rev()
        .reduce(|high, low| terms.concat(high, low));
    assert_eq!(upwards, downwards);
    upwards.unwrap()
}

#[test]
fn bytes_that_hold_booleans_fold_back() {
    let t = &mut Terms::new();
    let [c, d] = [(); 2].map(|()| t.fresh(Sort::Bool));
    let [x, y] = [c, d].map(|it| t.unary(UnOp::ZeroExtend(8), it));
    let [zero, one] = [0, 1].map(|it| t.bits(8, it));
    assert_eq!(t.eq(x, zero), t.not(c));
    let flipped = t.binary(Xor, x, one);
    assert_eq!(t.eq(flipped, zero), c);
    let (both, either) = (t.and(x, y), t.or(x, y));
    assert_eq!(t.eq(both, one), t.and(c, d));
    assert_eq!(t.eq(either, one), t.or(c, d));
}

#[test]
fn guards_shrink_where_branches_join() {
    let t = &mut Terms::new();
    let (guard, value) = (t.fresh(Sort::Bool), t.fresh(Sort::Bits(8)));
    let [one, two] = [1, 2].map(|it| {
        let case = t.bits(8, it);
        t.eq(value, case)
    });
    let [not_one, not_two] = [one, two].map(|it| t.not(it));
    let otherwise = t.and(not_one, not_two);
    let arms = [one, two, otherwise].map(|it| t.and(guard, it));
    assert_eq!(t.any(arms), guard);
    assert_eq!(t.any(arms.into_iter().rev()), guard);
}

#[test]
fn a_value_split_into_bytes_is_itself_again() {
    let t = &mut Terms::new();
    let (c, wide, byte) = (
        t.fresh(Sort::Bool),
        t.fresh(Sort::Bits(64)),
        t.fresh(Sort::Bits(8)),
    );
    let [base, other] = [0x7_0000_1000, 0x9_0000_1000].map(|it| t.bits(64, it));
    let index = t.unary(UnOp::ZeroExtend(64), byte);
    for value in [
        wide,
        index,
        t.binary(Offset, base, index),
        t.ite(c, base, other),
        t.ite(c, base, wide),
    ] {
        assert_eq!(reassembled(t, value), value);
    }
}

#[test]
fn an_inserted_field_reads_back() {
    let t = &mut Terms::new();
    let (whole, field) = (t.fresh(Sort::Bits(64)), t.fresh(Sort::Bits(16)));
    let (hole, shift) = (t.bits(64, !0xff_ff00), t.bits(64, 8));
    let wide = t.unary(UnOp::ZeroExtend(64), field);
    let (rest, moved) = (t.and(whole, hole), t.binary(Shl, wide, shift));
    let inserted = t.or(rest, moved);
    assert_eq!(t.extract(inserted, 8, 16), field);
    assert_eq!(t.extract(inserted, 32, 32), t.extract(whole, 32, 32));
}

#[test]
fn pointers_keep_their_base_and_cancel_it() {
    let t = &mut Terms::new();
    let [i, j] = [(); 2].map(|()| t.fresh(Sort::Bits(64)));
    let (base, four) = (t.bits(64, 1 << 32), t.bits(64, 4));
    let [p, q] = [i, j].map(|it| t.binary(Offset, base, it));
    let (further, sum) = (t.binary(Offset, p, four), t.binary(Add, i, four));
    assert_eq!(t.node(further), Node::Binary(Offset, base, sum));
    assert_eq!(t.binary(Sub, further, p), four);
    assert_eq!(t.binary(Sub, p, base), i);
    assert_eq!(t.eq(p, q), t.eq(i, j));
}

#[test]
fn ranges_decide_overflow_and_narrow_arithmetic() {
    let t = &mut Terms::new();
    let byte = t.fresh(Sort::Bits(8));
    let (wide, ten) = (t.unary(UnOp::ZeroExtend(64), byte), t.bits(64, 10));
    assert_eq!(t.binary(MulOverflows, wide, ten), Term::FALSE);
    let sum = t.binary(Add, wide, ten);
    assert_eq!(t.binary(Lt, sum, wide), Term::FALSE);
    for (op, needed) in [(Mul, 12), (Div, 8)] {
        let result = t.binary(op, wide, ten);
        assert!(
            matches!(t.node(result), Node::Unary(UnOp::ZeroExtend(64), it) if t.width(it) == needed)
        );
    }
}

#[test]
fn opposite_integer_guards_are_negations() {
    let t = &mut Terms::new();
    let [x, y] = [(); 2].map(|()| t.fresh(Sort::Int));
    let three = t.int(3.into());
    let (difference, moved) = (t.binary(Sub, x, y), t.binary(Add, y, three));
    let (greater, at_most) = (t.binary(Lt, three, difference), t.binary(Le, x, moved));
    assert_eq!(t.not(greater), at_most);
}

#[test]
fn a_term_100_000_deep_needs_no_deep_stack() {
    let t = &mut Terms::new();
    let (start, key) = (t.fresh(Sort::Bits(32)), t.bits(32, 0x5555_5555));
    let (mut term, mut expected) = (start, 0u32);
    for _ in 0..50_000 {
        term = t.binary(Add, term, key);
        term = t.binary(Xor, term, key);
        expected = expected.wrapping_add(0x5555_5555) ^ 0x5555_5555;
    }
    let (expected, zero) = (t.bits(32, expected.into()), t.bits(32, 0));
    let same = t.eq(term, expected);
    assert!(Model::new().holds(t, same));
    assert_eq!(t.variables(term), [start]);
    assert_eq!(
        t.substitute(term, &mut [(start, zero)].into_iter().collect()),
        expected
    );
    assert!(crate::smt::script(t, &[], &[same]).lines().count() > 99_000);
}
