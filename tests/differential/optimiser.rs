//! Random graphs of blocks, which Rust code would seldom give, against their optimised forms.

use cargo_bicd::interpreter::Machine;
use cargo_bicd::lang::ast::*;
use cargo_bicd::model::run::{Conditions, Outcome};
use cargo_bicd::transform::optimize;
use fastrand::Rng;

const VARIABLES: u32 = 9;

fn variable(rng: &mut Rng) -> VarId {
    VarId(rng.u32(..VARIABLES))
}

fn number(rng: &mut Rng) -> Expr {
    Expr::bits(8, rng.u128(..3))
}

fn value(rng: &mut Rng) -> Expr {
    match rng.u8(..5) {
        0 | 1 => number(rng),
        2 | 3 => Expr::Var(variable(rng)),
        _ => Expr::Var(variable(rng)).binary(BinOp::Xor, number(rng)),
    }
}

pub fn builtin(builtin: Builtin, results: Vec<VarId>, arguments: Vec<Expr>) -> Stmt {
    Stmt::Builtin {
        results,
        builtin,
        arguments,
    }
}

fn statement(rng: &mut Rng, callee: Option<ProcId>, cleanup: BlockId) -> Stmt {
    let target = variable(rng);
    match (rng.u8(..12), callee) {
        (0, _) => builtin(Builtin::Emit, Vec::new(), vec![value(rng)]),
        (1, _) => builtin(Builtin::Input, vec![target], Vec::new()),
        (2, _) => Stmt::Load {
            target,
            address: Expr::Address(ObjectId(0))
                .binary(BinOp::Offset, Expr::bits(64, rng.u128(..4))),
        },
        (3, Some(callee)) => Stmt::Call {
            results: vec![target],
            callee: Callee::Direct(callee),
            arguments: vec![value(rng)],
            cleanup: rng.bool().then_some(cleanup),
        },
        _ => Stmt::Assign {
            target,
            value: value(rng),
        },
    }
}

/// Most edges lead forwards, and the others make any kind of loop.
fn procedure(rng: &mut Rng, count: u32, callee: Option<ProcId>) -> Procedure {
    let block = |index: u32| {
        let next = |rng: &mut Rng| match rng.u8(..8) {
            0 => BlockId(rng.u32(1..count)),
            _ => BlockId((index + rng.u32(1..4)).min(count - 1)),
        };
        let (cleanup, length) = (next(rng), rng.usize(..3));
        let mut statements = Vec::from_iter((0..length).map(|_| statement(rng, callee, cleanup)));
        let switched = Expr::Var(variable(rng));
        let terminator = match rng.u8(..16) {
            _ if index == count - 1 => {
                let shown = (0..2).map(|_| builtin(Builtin::Emit, Vec::new(), vec![value(rng)]));
                statements.extend(shown);
                Terminator::Goto(Vec::new())
            }
            0 => Terminator::Unwind,
            1..=7 => Terminator::Goto(vec![next(rng)]),
            8..=11 => Terminator::Switch {
                value: switched,
                cases: (0..rng.u128(1..3)).map(|it| (it, next(rng))).collect(),
                otherwise: next(rng),
            },
            kind => Terminator::Switch {
                value: switched
                    .binary([BinOp::Eq, BinOp::Lt][usize::from(kind == 15)], number(rng)),
                cases: vec![(rng.u128(..2), next(rng))],
                otherwise: next(rng),
            },
        };
        Block {
            label: String::new(),
            statements,
            terminator,
        }
    };
    let blocks = (0..count).map(block).collect();
    let byte = Variable {
        name: String::new(),
        sort: Sort::Bits(8),
    };
    let mut procedure = Procedure {
        name: String::new(),
        origin: Origin::Std,
        library: None,
        variables: vec![byte; VARIABLES as usize],
        parameters: Vec::from_iter(callee.is_none().then_some(VarId(0))),
        returns: Vec::from_iter(callee.is_none().then_some(VarId(1))),
        blocks,
    };
    // Lowered code sets each variable before it reads it, which an inlined call in a loop relies on.
    let unset = (1..VARIABLES)
        .filter(|_| callee.is_none())
        .map(|it| Stmt::Assign {
            target: VarId(it),
            value: Expr::bits(8, 0),
        });
    procedure.blocks[0].statements.splice(0..0, unset);
    procedure
}

pub fn program(rng: &mut Rng) -> Program {
    Program {
        globals: Vec::new(),
        objects: vec![Object {
            kind: ObjectKind::Constant,
            bytes: vec![2, 0, 1],
            pointers: Vec::new(),
        }],
        procedures: vec![procedure(rng, 14, Some(ProcId(1))), procedure(rng, 5, None)],
    }
}

#[test]
fn an_optimised_program_does_the_same_in_fewer_steps() {
    let (mut compared, mut steps) = (0, [0, 0]);
    for seed in 0..3_000 {
        let rng = &mut Rng::with_seed(seed);
        let program = program(rng);
        let mut optimised = program.clone();
        optimize(&mut optimised, |_, _| false);
        let mut machines = [&program, &optimised].map(Machine::new);
        for _ in 0..6 {
            let tape = Vec::from_iter((0..8).map(|_| rng.u128(..4)));
            let conditions = Conditions {
                max_steps: 2_000,
                ..Conditions::default()
            };
            let [old, new] = (machines.each_mut()).map(|it| it.run(ProcId(0), &tape, conditions));
            if !matches!(old.outcome, Outcome::Limit(_)) {
                assert_eq!(
                    (&new.outcome, &new.emitted),
                    (&old.outcome, &old.emitted),
                    "seed {seed}"
                );
                (compared, steps) = (compared + 1, [steps[0] + old.steps, steps[1] + new.steps]);
            }
        }
    }
    assert!(compared > 10_000, "{compared}");
    assert!(steps[1] * 2 < steps[0], "{steps:?}");
}

#[test]
fn a_landmark_is_never_inlined() {
    let text = "std proc small(x: bv8) returns y: bv8 { l: y := x; }
                proc main(x: bv8) returns y: bv8 { l: y := call small(x); }";
    for is_landmark in [false, true] {
        let mut program = cargo_bicd::lang::text::parse(text).unwrap().program;
        optimize(&mut program, |_, it| is_landmark && it.name == "small");
        let main = program.procedure(program.find("main").unwrap());
        let calls = main.statements().any(|it| matches!(it, Stmt::Call { .. }));
        assert_eq!(calls, is_landmark);
    }
}
