//! Compiled code against the interpreter: the same run, to the step, and the same counts.

use crate::optimiser::{builtin, program};
use cargo_bicd::interpreter::{Compiling, Machine, Tally};
use cargo_bicd::lang::ast::*;
use cargo_bicd::model::run::{Conditions, Limit, Outcome, Run};
use fastrand::Rng;

pub struct Twins<'p>([(Machine<'p>, Tally); 2]);

impl<'p> Twins<'p> {
    pub fn new(program: &'p Program) -> Self {
        Twins([Compiling::Never, Compiling::AtOnce].map(|compiling| {
            let machine = Machine::new(program).compiling(compiling);
            let mut tally = machine.tally();
            let regions = tally.regions();
            tally.watch((0..regions).step_by(6).map(|it| it..it + 4));
            (machine, tally)
        }))
    }

    pub fn agree(
        &mut self,
        entry: ProcId,
        tape: &[u128],
        conditions: Conditions,
        what: &str,
    ) -> Run {
        let [interpreted, compiled] = self.0.each_mut().map(|(machine, tally)| {
            let run = machine.run_monitored(entry, tape, conditions, tally);
            assert_eq!(machine.run(entry, tape, conditions), run);
            let counts = Vec::from_iter(tally.take_counts());
            (run, counts, Vec::from_iter(tally.take_strides()))
        });
        assert_eq!(compiled, interpreted, "{what} on {tape:?}");
        interpreted.0
    }

    pub fn compiled_procedures(&self) -> usize {
        self.0[1].0.compiled_procedures()
    }
}

fn procedure(sorts: &[Sort], statements: Vec<Stmt>) -> Procedure {
    let variable = |&sort: &Sort| Variable {
        name: String::new(),
        sort,
    };
    Procedure {
        name: String::new(),
        origin: Origin::Std,
        library: None,
        variables: sorts.iter().map(variable).collect(),
        parameters: Vec::new(),
        returns: Vec::new(),
        blocks: vec![Block {
            label: String::new(),
            statements,
            terminator: Terminator::Goto(Vec::new()),
        }],
    }
}

/// A run's own entry is always interpreted.
fn with_caller(mut program: Program) -> (Program, ProcId) {
    let call = Stmt::Call {
        results: Vec::new(),
        callee: Callee::Direct(ProcId(0)),
        arguments: Vec::new(),
        cleanup: None,
    };
    program.procedures.push(procedure(&[], vec![call]));
    let entry = ProcId::new(program.procedures.len() - 1);
    (program, entry)
}

#[test]
fn any_graph_of_blocks_runs_alike() {
    let mut endings = [0; 3];
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let (program, entry) = with_caller(program(rng));
        let mut twins = Twins::new(&program);
        for _ in 0..6 {
            let tape = Vec::from_iter((0..8).map(|_| rng.u128(..4)));
            let conditions = Conditions {
                max_steps: rng.u64(..200),
                ..Conditions::default()
            };
            match twins
                .agree(entry, &tape, conditions, &format!("seed {seed}"))
                .outcome
            {
                Outcome::Returned => endings[0] += 1,
                Outcome::Limit(Limit::Steps) => endings[1] += 1,
                _ => endings[2] += 1,
            }
        }
    }
    assert!(endings.iter().all(|&it| it > 100), "{endings:?}");
}

#[test]
fn a_run_from_a_snapshot_is_the_whole_run() {
    let mut resumed = 0;
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (mut program, entry) = with_caller(program(rng));
        let statements = &mut program.procedures[entry.index()].blocks[0].statements;
        let call = statements[0].clone();
        statements.extend(vec![call.clone(); 300]);
        let pause = Builtin::Isolation(Isolation::Pause);
        statements.extend([builtin(pause, Vec::new(), Vec::new()), call]);
        for (machine, tally) in &mut Twins::new(&program).0 {
            for _ in 0..4 {
                let mut tape = vec![1; 2_000];
                let conditions = Conditions {
                    max_steps: 50_000,
                    ..Conditions::default()
                };
                let start = rng.usize(..tape.len());
                tape[start..].fill_with(|| rng.u128(..4));
                let whole = machine.run_monitored(entry, &tape, conditions, tally);
                let counts = Vec::from_iter(tally.take_counts());
                let (run, spared) = machine.run_resuming(entry, &tape, conditions, tally);
                let seen = (run, Vec::from_iter(tally.take_counts()));
                assert_eq!(seen, (whole, counts), "seed {seed}");
                resumed += u32::from(spared > 0);
            }
        }
    }
    assert!(resumed > 50, "{resumed}");
}

#[test]
fn each_operator_gives_the_same_at_each_width() {
    use BinOp::*;
    for width in [1, 7, 8, 16, 32, 33, 63, 64, 65, 127, 128] {
        let [left, right] = [0, 1].map(|it| Expr::Var(VarId(it)));
        let mut binary = vec![
            Add,
            Sub,
            Mul,
            Div,
            Rem,
            SignedDiv,
            SignedRem,
            And,
            Or,
            Xor,
            Shl,
            Shr,
            SignedShr,
            Eq,
            Lt,
            Le,
            SignedLt,
            SignedLe,
            MulOverflows,
            SignedMulOverflows,
        ];
        binary.extend((width <= 64).then_some(Concat));
        if matches!(width, 32 | 64) {
            binary.extend([FloatAdd, FloatDiv, FloatEq, FloatLt]);
        }
        let unary = [
            UnOp::Not,
            UnOp::Neg,
            UnOp::CountOnes,
            UnOp::LeadingZeros,
            UnOp::TrailingZeros,
            UnOp::ZeroExtend(128),
            UnOp::SignExtend(128),
            UnOp::SignExtend(width.max(64)),
            UnOp::SignedToFloat(64),
            UnOp::Extract {
                low: width / 2,
                width: width - width / 2,
            },
        ];
        let unary = unary.map(|op| Expr::Unary {
            op,
            operand: left.clone().into(),
        });
        let binary = binary
            .into_iter()
            .map(|op| left.clone().binary(op, right.clone()));
        let inputs = [0, 1].map(|it| builtin(Builtin::Input, vec![VarId(it)], Vec::new()));
        let emitted = (binary.chain(unary)).map(|it| builtin(Builtin::Emit, Vec::new(), vec![it]));
        let statements = inputs.into_iter().chain(emitted).collect();
        let (program, entry) = with_caller(Program {
            procedures: vec![procedure(&[Sort::Bits(width); 2], statements)],
            ..Program::default()
        });
        let (mut twins, mut rng) = (Twins::new(&program), Rng::with_seed(width.into()));
        let (top, size) = (1u128 << (width - 1), u128::from(width));
        let mut values = vec![
            0,
            1,
            2,
            size - 1,
            size,
            64,
            top - 1,
            top,
            top + 1,
            u128::MAX,
        ];
        values.extend((0..6).map(|_| rng.u128(..) >> rng.u8(..128)));
        for (&left, &right) in values
            .iter()
            .flat_map(|a| values.iter().map(move |b| (a, b)))
        {
            let conditions = Conditions {
                other_nans: rng.bool(),
                ..Conditions::default()
            };
            twins.agree(entry, &[left, right], conditions, &format!("width {width}"));
        }
        assert_eq!(twins.compiled_procedures(), 1);
    }
}
