//! Random terms, each beside the values that the unsimplified operators give it.

use crate::lang::ast::{BinOp, Rounding, Sort, UnOp};
use crate::lang::ops::{self, mask};
use crate::model::settings::Backend;
use crate::smt::model::integers;
use crate::smt::{Answer, Model, Solver, Term, Terms};
use fastrand::Rng;
use num_bigint::BigInt;

const SAMPLES: usize = 12;
const WIDTHS: [u8; 8] = [1, 3, 8, 8, 16, 32, 64, 128];

/// A term, and its value under each of the pool's models.
type Sampled = (Term, [u128; SAMPLES]);

struct Pool {
    random: Rng,
    terms: Terms,
    models: Vec<Model>,
    made: Vec<Sampled>,
    /// The widths that new terms get.
    widths: [u8; 2],
}

impl Pool {
    fn new(seed: u64) -> Pool {
        let mut random = Rng::with_seed(seed);
        let widths = [(); 2].map(|()| random.choice(WIDTHS).unwrap());
        Pool {
            random,
            terms: Terms::new(),
            models: vec![Model::new(); SAMPLES],
            made: Vec::new(),
            widths,
        }
    }

    fn number(&mut self, width: u8) -> u128 {
        let bit = 1u128 << self.random.u8(..width);
        mask(width)
            & match self.random.u8(..8) {
                0 | 1 => self.random.u128(..4),
                2 => !self.random.u128(..3),
                3 => bit,
                4 => bit - 1,
                5 => !(bit.wrapping_mul(255)),
                6 => self.random.u128(..=u128::from(width)),
                _ => self.random.u128(..) >> self.random.u8(..128),
            }
    }

    fn leaf(&mut self, sort: Sort) -> Sampled {
        let width = sort.width();
        let (a, b) = (self.number(width), self.number(width));
        let (low, high) = match self.random.u8(..4) {
            0 | 1 if sort != Sort::Bool => return (self.terms.literal(sort, a), [a; SAMPLES]),
            2 if sort != Sort::Bool => (a.min(b), a.max(b)),
            _ => (0, mask(width)),
        };
        let variable = self.terms.fresh_in(sort, low, high);
        let values = std::array::from_fn(|sample| {
            let value = self.number(width).clamp(low, high);
            self.models[sample].set(variable, value);
            value
        });
        self.made.push((variable, values));
        (variable, values)
    }

    /// Mostly a recent term, so that shapes repeat and nest.
    fn pick(&mut self, sort: Sort) -> Sampled {
        let fitting = self
            .made
            .iter()
            .rev()
            .filter(|it| self.terms.sort(it.0) == sort);
        let recent: Vec<Sampled> = fitting.take(5).copied().collect();
        match self.random.choice(recent) {
            Some(old) if self.random.u8(..4) > 0 => old,
            _ => self.leaf(sort),
        }
    }

    fn unary(&mut self, op: UnOp, (a, values): Sampled) -> Sampled {
        let width = self.terms.width(a);
        (
            self.terms.unary(op, a),
            values.map(|it| ops::unary(op, width, it)),
        )
    }

    fn binary(&mut self, op: BinOp, a: Sampled, b: Sampled) -> Sampled {
        let width = self.terms.width(b.0);
        let values = std::array::from_fn(|it| ops::binary(op, width, a.1[it], b.1[it]));
        (self.terms.binary(op, a.0, b.0), values)
    }

    fn grow(&mut self) -> Sampled {
        use BinOp::*;
        let [width, other] = if self.random.bool() {
            self.widths
        } else {
            [self.widths[1], self.widths[0]]
        };
        let sort = if self.random.u8(..5) == 0 {
            Sort::Bool
        } else {
            Sort::Bits(width)
        };
        let (a, b) = (self.pick(sort), self.pick(sort));
        let made = match (self.random.u8(..12), sort) {
            (0..=2, _) => {
                let c = self.pick(Sort::Bool);
                let values = std::array::from_fn(|it| if c.1[it] != 0 { a.1[it] } else { b.1[it] });
                (self.terms.ite(c.0, a.0, b.0), values)
            }
            (3..=5, Sort::Bool) => {
                let op = self
                    .random
                    .choice([UnOp::Not, UnOp::Not, UnOp::ZeroExtend(width)]);
                self.unary(op.unwrap(), a)
            }
            (_, Sort::Bool) => {
                let op = self.random.choice([And, Or, And, Or, Xor, Eq]);
                self.binary(op.unwrap(), a, b)
            }
            (3, _) => {
                use UnOp::*;
                let op = self.random.choice([
                    Not,
                    Neg,
                    Not,
                    Neg,
                    CountOnes,
                    LeadingZeros,
                    TrailingZeros,
                ]);
                self.unary(op.unwrap(), a)
            }
            (4 | 5, _) => {
                let low = if self.random.bool() {
                    0
                } else {
                    self.random.u8(..=width.abs_diff(other))
                };
                let extensions = [UnOp::ZeroExtend(other), UnOp::SignExtend(other)];
                let op = if other < width {
                    UnOp::Extract { low, width: other }
                } else {
                    self.random.choice(extensions).unwrap()
                };
                self.unary(op, a)
            }
            (6, _) if width > 1 => {
                let seam = self.random.u8(1..width);
                let high = self.unary(
                    UnOp::Extract {
                        low: seam,
                        width: width - seam,
                    },
                    a,
                );
                let low = self.unary(
                    UnOp::Extract {
                        low: 0,
                        width: seam,
                    },
                    b,
                );
                self.binary(Concat, high, low)
            }
            (7 | 8, _) => {
                let op = self.random.choice([
                    Eq,
                    Eq,
                    Lt,
                    Lt,
                    Le,
                    SignedLt,
                    SignedLe,
                    MulOverflows,
                    SignedMulOverflows,
                ]);
                self.binary(op.unwrap(), a, b)
            }
            _ => {
                let all = [
                    Add, Add, Sub, Sub, Offset, Mul, Div, Rem, SignedDiv, SignedRem, And, Or, Xor,
                    Shl, Shr, SignedShr,
                ];
                let op = self.random.choice(all);
                self.binary(op.unwrap(), a, b)
            }
        };
        self.made.push(made);
        made
    }
}

#[test]
fn simplified_terms_keep_their_values_and_their_facts_hold() {
    for seed in 0..std::env::var("BICD_TEST_SEEDS").map_or(4000, |it| it.parse().unwrap()) {
        let mut pool = Pool::new(seed);
        for step in 0..80 {
            let (term, values) = pool.grow();
            let terms = &pool.terms;
            for (model, value) in pool.models.iter_mut().zip(values) {
                let place = || format!("seed {seed}, step {step}: {:?}", terms.node(term));
                assert_eq!(model.value(terms, term), value, "{}", place());
                let exact = crate::smt::term::facts::Facts::exactly(terms.width(term), value);
                assert!(!terms.facts(term).excludes(exact), "{}", place());
            }
        }
    }
}

/// Asks `solver` whether the term can differ from `value` once its variables are as in `model`.
fn assert_solver_agrees(
    solver: &mut Solver,
    terms: &mut Terms,
    model: &mut Model,
    term: Term,
    value: Term,
) {
    solver.reset();
    for variable in terms.variables(term) {
        let value = model.constant(terms, variable);
        // Not simplified, so that the solver sees the variable.
        let pinned = terms.intern(crate::smt::Node::Binary(BinOp::Eq, variable, value));
        solver.assert(terms, pinned);
    }
    let same = terms.intern(crate::smt::Node::Binary(BinOp::Eq, term, value));
    let differs = terms.not(same);
    let node = terms.node(term);
    assert!(
        matches!(solver.check(terms, &[differs], u64::MAX), Answer::Unsat),
        "{node:?}"
    );
    assert!(
        matches!(solver.check(terms, &[same], u64::MAX), Answer::Sat(_)),
        "{node:?}"
    );
}

#[test]
fn z3_gives_terms_the_same_values() {
    let mut solver = Solver::new(&Backend::Linked);
    for seed in 0..150 {
        let mut pool = Pool::new(seed);
        pool.widths = pool.widths.map(|it| it.min(16));
        for step in 0..20 {
            let (term, values) = pool.grow();
            if step % 5 == 4 && pool.terms.constant(term).is_none() {
                let value = pool.terms.literal(pool.terms.sort(term), values[0]);
                assert_solver_agrees(
                    &mut solver,
                    &mut pool.terms,
                    &mut pool.models[0],
                    term,
                    value,
                );
            }
        }
    }
}

#[test]
fn overflow_tests_and_division_by_a_constant_are_exact() {
    let mut solver = Solver::new(&Backend::Linked);
    for width in 1..=6 {
        let mut terms = Terms::new();
        let [a, b] = [(); 2].map(|()| terms.fresh(Sort::Bits(width)));
        let mut claims = Vec::new();
        for (op, extend) in [
            (BinOp::MulOverflows, UnOp::ZeroExtend(2 * width)),
            (BinOp::SignedMulOverflows, UnOp::SignExtend(2 * width)),
        ] {
            let [x, y] = [a, b].map(|it| terms.unary(extend, it));
            let (exact, wrapped) = (
                terms.binary(BinOp::Mul, x, y),
                terms.binary(BinOp::Mul, a, b),
            );
            let wrapped = terms.unary(extend, wrapped);
            let (fits, overflows) = (terms.eq(exact, wrapped), terms.binary(op, a, b));
            claims.push(terms.binary(BinOp::Xor, fits, overflows));
        }
        for (divisor, op) in
            (0..=mask(width).min(12)).flat_map(|it| [(it, BinOp::Div), (it, BinOp::Rem)])
        {
            let divisor = terms.bits(width, divisor);
            let (general, special) = (terms.binary(op, a, b), terms.binary(op, a, divisor));
            let (applies, agree) = (terms.eq(b, divisor), terms.eq(general, special));
            claims.push(terms.implies(applies, agree));
        }
        solver.reset();
        for claim in claims {
            let refutation = terms.not(claim);
            assert!(matches!(
                solver.check(&terms, &[refutation], u64::MAX),
                Answer::Unsat
            ));
        }
    }
}

#[test]
fn z3_computes_floats_as_rust_does() {
    use {BinOp::*, Rounding::*, UnOp::*};
    let values = [
        0.0,
        -0.0,
        0.5,
        -2.5,
        3.5,
        255.9,
        -129.0,
        1e-40,
        3e9,
        -1e19,
        4e38,
        f64::INFINITY,
        f64::NAN,
    ];
    let mut operators = vec![
        FloatSqrt,
        FloatToFloat(64),
        SignedToFloat(32),
        UnsignedToFloat(64),
    ];
    operators.extend([Down, Up, TowardZero, NearestAway, NearestEven].map(FloatRound));
    operators.extend(
        [8, 32, 128]
            .into_iter()
            .flat_map(|it| [FloatToSigned(it), FloatToUnsigned(it)]),
    );
    let mut solver = Solver::new(&Backend::Linked);
    for (index, value) in values.into_iter().enumerate() {
        let (mut terms, mut model) = (Terms::new(), Model::new());
        let [a, b] = [value, values[index * 5 % values.len()]].map(|value| {
            let variable = terms.fresh(Sort::Bits(32));
            model.set(variable, ops::float_bits(value, 32));
            variable
        });
        let pins = [a, b].map(|variable| {
            let value = model.constant(&mut terms, variable);
            terms.eq(variable, value)
        });
        let mut results: Vec<Term> = operators.iter().map(|&op| terms.unary(op, a)).collect();
        results.extend(
            [
                FloatAdd, FloatSub, FloatMul, FloatDiv, FloatEq, FloatLt, FloatLe,
            ]
            .map(|op| terms.binary(op, a, b)),
        );
        for result in results {
            let (node, expected) = (terms.node(result), model.constant(&mut terms, result));
            let is_nan = crate::smt::term::gives_float(node)
                && ops::float(terms.range(expected).0, terms.width(result)).is_nan();
            let same = terms.eq(result, expected);
            let differs = terms.not(same);
            let answer = solver.solve(&terms, &[pins[0], pins[1], differs], u64::MAX);
            // Only a NaN has other bits that would do as well.
            assert_eq!(
                matches!(answer, Answer::Sat(_)),
                is_nan,
                "{node:?} of {value}"
            );
            assert_eq!(
                matches!(answer, Answer::Unsat),
                !is_nan,
                "{node:?} of {value}"
            );
        }
    }
}

#[test]
fn integers_keep_their_values_in_normal_form() {
    use BinOp::*;
    let mut solver = Solver::new(&Backend::Linked);
    for seed in 0..1000 {
        let (mut random, mut terms, mut model) = (Rng::with_seed(seed), Terms::new(), Model::new());
        let mut made: Vec<(Term, BigInt)> = Vec::new();
        for index in 0..6 {
            let value =
                BigInt::from(random.i8(-4..5)) << random.choice([0, 0, 0, 125, 127]).unwrap();
            let term = if index < 3 {
                terms.fresh(Sort::Int)
            } else {
                terms.int(BigInt::clone(&value))
            };
            if index < 3 {
                model.set_integer(term, &value);
            }
            made.push((term, value));
        }
        for _ in 0..12 {
            let [a, b] = [(); 2].map(|()| random.choice(&made).unwrap().clone());
            let op = random
                .choice([Add, Add, Sub, Sub, Mul, Mul, Div, Rem, Eq, Lt, Le])
                .unwrap();
            let (term, value) = (terms.binary(op, a.0, b.0), integers(op, &a.1, &b.1));
            if terms.sort(term) == Sort::Bool {
                assert_eq!(
                    BigInt::from(model.value(&terms, term)),
                    value,
                    "seed {seed}"
                );
            } else {
                assert_eq!(model.integer(&terms, term), value, "seed {seed}");
                made.push((term, value));
            }
        }
        if seed < 50 {
            let (term, value) = made.pop().unwrap();
            let value = terms.int(value);
            assert_solver_agrees(&mut solver, &mut terms, &mut model, term, value);
        }
    }
}
