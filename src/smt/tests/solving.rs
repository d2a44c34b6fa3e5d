//! What callers rely on from a solver: cores, limits and repeatable answers.

use crate::lang::ast::{BinOp::*, Sort, UnOp};
use crate::model::settings::Backend;
use crate::smt::{Answer, Solver, Term, Terms};

/// Two factors of `product`, each above one.
fn factoring(terms: &mut Terms, width: u8, product: u128) -> (Term, Term) {
    let factors = [(); 2].map(|()| terms.fresh_in(Sort::Bits(width), 2, u128::MAX));
    let [a, b] = factors.map(|it| terms.unary(UnOp::ZeroExtend(2 * width), it));
    let (found, wanted) = (terms.binary(Mul, a, b), terms.bits(2 * width, product));
    (terms.eq(found, wanted), factors[0])
}

#[test]
fn a_core_leaves_out_what_is_not_needed() {
    for sort in [Sort::Bits(32), Sort::Int] {
        let t = &mut Terms::new();
        let [x, y, z, other] = [(); 4].map(|()| t.fresh(sort));
        let [first, second, third, idle] =
            [(x, y), (y, z), (z, x), (other, x)].map(|(a, b)| t.binary(Lt, a, b));
        let mut solver = Solver::new(&Backend::Linked);
        solver.assert(t, first);
        assert!(matches!(
            solver.check(t, &[second, idle, third], u64::MAX),
            Answer::Unsat
        ));
        assert_eq!(solver.core(), [second, third]);
        let Answer::Sat(mut model) = solver.check(t, &[second, idle], u64::MAX) else {
            panic!("satisfiable")
        };
        assert!([first, second, idle].iter().all(|&it| model.holds(t, it)));
    }
}

#[test]
fn a_limit_on_work_gives_unknown_and_spoils_nothing() {
    let t = &mut Terms::new();
    let (hard, _) = factoring(t, 32, 4_294_967_291 * 4_294_967_279 - 2);
    let (easy, _) = factoring(t, 10, 31 * 37);
    let mut solver = Solver::new(&Backend::Linked);
    assert!(matches!(
        solver.solve(t, &[hard], 50_000),
        Answer::Unknown(_)
    ));
    assert!(
        (50_000..1_000_000).contains(&solver.work()),
        "{}",
        solver.work()
    );
    assert!(matches!(
        solver.solve(t, &[easy], 10_000_000),
        Answer::Sat(_)
    ));
    solver.assert(t, easy);
    for limit in [10, 5_000, 50_000] {
        assert!(matches!(
            solver.check(t, &[hard], limit),
            Answer::Unknown(_)
        ));
    }
    let Answer::Sat(mut model) = solver.check(t, &[], 100_000_000) else {
        panic!("satisfiable")
    };
    assert!(model.holds(t, easy));
}

#[test]
fn the_same_queries_give_the_same_models_and_work() {
    let run = || {
        let (t, mut solver) = (&mut Terms::new(), Solver::new(&Backend::Linked));
        let factors = [720_720, 510_510, 360_360].map(|product| {
            let (query, factor) = factoring(t, 16, product);
            [
                solver.solve(t, &[query], u64::MAX),
                solver.check(t, &[query], u64::MAX),
            ]
            .map(|answer| match answer {
                Answer::Sat(mut model) => model.value(t, factor),
                other => panic!("{other:?}"),
            })
        });
        (factors, solver.work())
    };
    assert_eq!(run(), run());
}

#[test]
fn small_queries_are_answered_without_starting_a_solver() {
    let t = &mut Terms::new();
    let [a, b] = [(); 2].map(|()| t.fresh(Sort::Bits(8)));
    let [square, nine, two] = [t.binary(Mul, a, a), t.bits(8, 9), t.bits(8, 2)];
    let [possible, impossible, large] =
        [t.eq(square, nine), t.eq(square, two), t.binary(Lt, nine, b)];
    let mut solver = Solver::new(&Backend::program("no-such-solver"));
    let Answer::Sat(model) = solver.solve(t, &[possible, large], 1000) else {
        panic!("satisfiable")
    };
    assert_eq!((model.get(a), model.get(b)), (Some(3), Some(10)));
    assert!(matches!(
        solver.solve(t, &[large, impossible], 1000),
        Answer::Unsat
    ));
    assert!(
        matches!(solver.check(t, &[large], 1000), Answer::Unknown(it) if it.contains("could not be started"))
    );
}
