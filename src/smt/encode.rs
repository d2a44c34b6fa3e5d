//! Translates terms to the operators that every SMT-LIB solver has.

use super::engine::{Builder, Handle, Kind};
use super::term::{Node, Term, Terms, gives_float};
use crate::lang::ast::{BinOp, Rounding, Sort, UnOp};
use crate::lang::ops::{float_bits, mask};
use rustc_hash::FxHashMap;

/// How a term is read. A chain of float operators stays in the solver's theory of floats.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum View {
    Plain,
    Float,
}

/// What one builder has been told so far.
#[derive(Default)]
pub(super) struct Encoding {
    done: FxHashMap<(Term, View), Handle>,
    /// The quotient and remainder of a term by a constant.
    divisions: FxHashMap<(Term, Term), (Handle, Handle)>,
    pub variables: Vec<(Term, Handle)>,
}

impl Encoding {
    /// Also asserts what defines the helper constants that it declares, which can always be met.
    pub fn encode(&mut self, terms: &Terms, builder: &mut dyn Builder, root: Term) -> Handle {
        let mut stack = vec![(root, View::Plain)];
        while let Some(&(term, view)) = stack.last() {
            if self.done.contains_key(&(term, view)) {
                stack.pop();
                continue;
            }
            let (needs, waiting) = (needs(terms, term, view), stack.len());
            stack.extend(needs.iter().rev().filter(|it| !self.done.contains_key(it)));
            if stack.len() == waiting {
                let operands: Vec<Handle> = needs.iter().map(|it| self.done[it]).collect();
                let mut encoder = Encoder {
                    terms,
                    builder,
                    encoding: self,
                };
                let handle = encoder.term(term, view, &operands);
                self.done.insert((term, view), handle);
            }
        }
        self.done[&(root, View::Plain)]
    }
}

/// What must be encoded before the term is.
fn needs(terms: &Terms, term: Term, view: View) -> Vec<(Term, View)> {
    use {BinOp::*, UnOp::*};
    let node = terms.node(term);
    let operands = match (node, view) {
        (Node::Ite(c, a, b), _) => return vec![(c, View::Plain), (a, view), (b, view)],
        (_, View::Plain) if gives_float(node) => return vec![(term, View::Float)],
        (_, View::Float) if !gives_float(node) => return vec![(term, View::Plain)],
        (Node::Unary(SignedToFloat(_) | UnsignedToFloat(_), _), _) => View::Plain,
        (Node::Unary(FloatToSigned(_) | FloatToUnsigned(_), _), _) => View::Float,
        (Node::Binary(FloatEq | FloatLt | FloatLe, ..), _) => View::Float,
        _ => view,
    };
    node.operands().map(|it| (it, operands)).collect()
}

/// The bits in the exponent and the significand of a float.
fn float_shape(width: u32) -> [u32; 2] {
    if width == 32 { [8, 24] } else { [11, 53] }
}

fn float_kind(width: u32) -> Kind {
    let [exponent, significand] = float_shape(width);
    Kind::Float(exponent, significand)
}

struct Encoder<'a> {
    terms: &'a Terms,
    builder: &'a mut dyn Builder,
    encoding: &'a mut Encoding,
}

impl Encoder<'_> {
    fn apply(&mut self, name: &str, operands: &[Handle], kind: Kind) -> Handle {
        self.builder.apply(name, &[], operands, kind)
    }

    fn test(&mut self, name: &str, operands: &[Handle]) -> Handle {
        self.apply(name, operands, Kind::Bool)
    }

    fn require(&mut self, name: &str, operands: &[Handle]) {
        let formula = self.test(name, operands);
        self.builder.assert(formula);
    }

    fn extract(&mut self, value: Handle, low: u32, width: u32) -> Handle {
        (self.builder).apply(
            "extract",
            &[low + width - 1, low],
            &[value],
            Kind::Bits(width),
        )
    }

    fn extend(&mut self, name: &str, value: Handle, from: u32, to: u32) -> Handle {
        self.builder
            .apply(name, &[to - from], &[value], Kind::Bits(to))
    }

    fn bit(&mut self, value: Handle, index: u32) -> Handle {
        let (bit, one) = (self.extract(value, index, 1), self.builder.bits(1, 1));
        self.test("=", &[bit, one])
    }

    fn convert_to_float(&mut self, name: &str, operands: &[Handle], width: u32) -> Handle {
        (self.builder).apply(name, &float_shape(width), operands, float_kind(width))
    }

    fn rounding(&mut self, rounding: Rounding) -> Handle {
        let name = match rounding {
            Rounding::Down => "RTN",
            Rounding::Up => "RTP",
            Rounding::TowardZero => "RTZ",
            Rounding::NearestAway => "RNA",
            Rounding::NearestEven => "RNE",
        };
        self.apply(name, &[], Kind::RoundingMode)
    }

    fn term(&mut self, term: Term, view: View, operands: &[Handle]) -> Handle {
        let (node, sort) = (self.terms.node(term), self.terms.sort(term));
        let width = u32::from(sort.width());
        match (node, view) {
            (Node::Ite(..), View::Float) => self.apply("ite", operands, float_kind(width)),
            (Node::Ite(..), View::Plain) => self.apply("ite", operands, sort.into()),
            // Any bits that read as this float, so that a NaN's payload stays free.
            (_, View::Plain) if gives_float(node) => {
                let bits = self.builder.declare(sort.into());
                let read = self.convert_to_float("to_fp", &[bits], width);
                self.require("=", &[read, operands[0]]);
                bits
            }
            (_, View::Float) if !gives_float(node) => {
                self.convert_to_float("to_fp", operands, width)
            }
            (Node::Const(value), _) if sort == Sort::Bool => {
                self.test(if value == 0 { "false" } else { "true" }, &[])
            }
            (Node::Const(value), _) => self.builder.bits(width, value),
            (Node::Int(_), _) => {
                (self.builder).integer(self.terms.integer(term).expect("an integer"))
            }
            (Node::Var(_), _) => self.variable(term),
            (Node::Unary(op, a), _) => self.unary(op, self.terms.sort(a), operands[0], width),
            (Node::Binary(op, a, b), _) => {
                self.binary(op, [a, b], [operands[0], operands[1]], sort)
            }
        }
    }

    fn variable(&mut self, term: Term) -> Handle {
        let handle = self.builder.declare(self.terms.sort(term).into());
        self.encoding.variables.push((term, handle));
        if let Sort::Bits(width) = self.terms.sort(term) {
            let (low, high) = self.terms.range(term);
            for (name, bound, trivial) in [("bvuge", low, 0), ("bvule", high, mask(width))] {
                if bound != trivial {
                    let bound = self.builder.bits(width.into(), bound);
                    self.require(name, &[handle, bound]);
                }
            }
        }
        handle
    }

    fn unary(&mut self, op: UnOp, from: Sort, a: Handle, width: u32) -> Handle {
        let (kind, from_width) = (Kind::Bits(width), u32::from(from.width()));
        match (op, from) {
            (UnOp::Not, Sort::Bool) => self.test("not", &[a]),
            (UnOp::Not, _) => self.apply("bvnot", &[a], kind),
            (UnOp::Neg, Sort::Int) => self.apply("-", &[a], Kind::Int),
            (UnOp::Neg, _) => self.apply("bvneg", &[a], kind),
            (UnOp::ZeroExtend(_), Sort::Bool) => {
                let (one, zero) = (self.builder.bits(width, 1), self.builder.bits(width, 0));
                self.apply("ite", &[a, one, zero], kind)
            }
            (UnOp::ZeroExtend(_), _) => self.extend("zero_extend", a, from_width, width),
            (UnOp::SignExtend(_), _) => self.extend("sign_extend", a, from_width, width),
            (UnOp::Extract { low, .. }, _) => self.extract(a, low.into(), width),
            (UnOp::CountOnes, _) => {
                let (count, counted) = self.count_ones(a, 0, width);
                self.extend("zero_extend", count, counted, width)
            }
            (UnOp::LeadingZeros | UnOp::TrailingZeros, _) => {
                let mut result = self.builder.bits(width, width.into());
                for zeros in (0..width).rev() {
                    let index = if op == UnOp::LeadingZeros {
                        width - 1 - zeros
                    } else {
                        zeros
                    };
                    let (set, count) = (self.bit(a, index), self.builder.bits(width, zeros.into()));
                    result = self.apply("ite", &[set, count, result], kind);
                }
                result
            }
            (UnOp::FloatRound(rounding), _) => {
                let mode = self.rounding(rounding);
                self.apply("fp.roundToIntegral", &[mode, a], float_kind(width))
            }
            (UnOp::FloatSqrt, _) => {
                let mode = self.rounding(Rounding::NearestEven);
                self.apply("fp.sqrt", &[mode, a], float_kind(width))
            }
            (UnOp::FloatToFloat(_) | UnOp::SignedToFloat(_) | UnOp::UnsignedToFloat(_), _) => {
                let mode = self.rounding(Rounding::NearestEven);
                let unsigned = matches!(op, UnOp::UnsignedToFloat(_));
                self.convert_to_float(
                    if unsigned { "to_fp_unsigned" } else { "to_fp" },
                    &[mode, a],
                    width,
                )
            }
            (UnOp::FloatToSigned(_), _) => self.saturate(a, from.width(), width, true),
            (UnOp::FloatToUnsigned(_), _) => self.saturate(a, from.width(), width, false),
        }
    }

    /// The number of ones among `width` bits from `low`, and how wide that number is.
    fn count_ones(&mut self, value: Handle, low: u32, width: u32) -> (Handle, u32) {
        if width == 1 {
            return (self.extract(value, low, 1), 1);
        }
        let needed = width.ilog2() + 1;
        let halves =
            [(low, width / 2), (low + width / 2, width - width / 2)].map(|(low, width)| {
                let (count, counted) = self.count_ones(value, low, width);
                self.extend("zero_extend", count, counted, needed)
            });
        (self.apply("bvadd", &halves, Kind::Bits(needed)), needed)
    }

    /// A float as an integer, the way `as` does it.
    fn saturate(&mut self, float: Handle, from: u8, width: u32, signed: bool) -> Handle {
        let (kind, all) = (Kind::Bits(width), mask(width as u8));
        let (name, smallest, largest) = match signed {
            true => ("fp.to_sbv", all ^ all >> 1, all >> 1),
            false => ("fp.to_ubv", 0, all),
        };
        let mode = self.rounding(Rounding::TowardZero);
        let mut result = self.builder.apply(name, &[width], &[mode, float], kind);
        let past_largest = 2f64.powi(width as i32 - i32::from(signed));
        let floor = if signed { -past_largest } else { 0.0 };
        for (name, limit, value) in [
            ("fp.geq", past_largest, largest),
            ("fp.leq", floor, smallest),
        ] {
            let limit = self.builder.bits(from.into(), float_bits(limit, from));
            let limit = self.convert_to_float("to_fp", &[limit], from.into());
            let (beyond, value) = (
                self.test(name, &[float, limit]),
                self.builder.bits(width, value),
            );
            result = self.apply("ite", &[beyond, value, result], kind);
        }
        let (is_nan, zero) = (self.test("fp.isNaN", &[float]), self.builder.bits(width, 0));
        self.apply("ite", &[is_nan, zero, result], kind)
    }

    fn binary(
        &mut self,
        op: BinOp,
        operands: [Term; 2],
        handles: [Handle; 2],
        sort: Sort,
    ) -> Handle {
        use BinOp::*;
        let from = self.terms.sort(operands[1]);
        let width = u32::from(from.width());
        let name = match (op, from) {
            (Eq, _) => "=",
            (And, Sort::Bool) => "and",
            (Or, Sort::Bool) => "or",
            (Xor, Sort::Bool) => "xor",
            (Add, Sort::Int) => "+",
            (Sub, Sort::Int) => "-",
            (Mul, Sort::Int) => "*",
            (Lt, Sort::Int) => "<",
            (Le, Sort::Int) => "<=",
            (Div | Rem, Sort::Int) => return self.divide_integers(op, operands[1], handles),
            (Div | Rem, _) if self.terms.constant(operands[1]).is_some_and(|it| it > 0) => {
                let (quotient, remainder) = self.divide_by_constant(operands, handles);
                return if op == Div { quotient } else { remainder };
            }
            (MulOverflows, _) => return self.overflows(handles, width, false),
            (SignedMulOverflows, _) => return self.overflows(handles, width, true),
            (FloatAdd | FloatSub | FloatMul | FloatDiv, _) => {
                let name = match op {
                    FloatAdd => "fp.add",
                    FloatSub => "fp.sub",
                    FloatMul => "fp.mul",
                    _ => "fp.div",
                };
                let mode = self.rounding(Rounding::NearestEven);
                return self.apply(name, &[mode, handles[0], handles[1]], float_kind(width));
            }
            (Add | Offset, _) => "bvadd",
            (Sub, _) => "bvsub",
            (Mul, _) => "bvmul",
            (Div, _) => "bvudiv",
            (Rem, _) => "bvurem",
            (SignedDiv, _) => "bvsdiv",
            (SignedRem, _) => "bvsrem",
            (And, _) => "bvand",
            (Or, _) => "bvor",
            (Xor, _) => "bvxor",
            (Shl, _) => "bvshl",
            (Shr, _) => "bvlshr",
            (SignedShr, _) => "bvashr",
            (Concat, _) => "concat",
            (Lt, _) => "bvult",
            (Le, _) => "bvule",
            (SignedLt, _) => "bvslt",
            (SignedLe, _) => "bvsle",
            (FloatEq, _) => "fp.eq",
            (FloatLt, _) => "fp.lt",
            (FloatLe, _) => "fp.leq",
        };
        self.apply(name, &handles, sort.into())
    }

    /// SMT-LIB leaves division of integers by zero open, and the language does not.
    fn divide_integers(&mut self, op: BinOp, divisor: Term, [a, b]: [Handle; 2]) -> Handle {
        let result = self.apply(
            if op == BinOp::Div { "div" } else { "mod" },
            &[a, b],
            Kind::Int,
        );
        if self
            .terms
            .integer(divisor)
            .is_some_and(|it| *it != 0.into())
        {
            return result;
        }
        let zero = self.builder.integer(&0.into());
        let by_zero = self.test("=", &[b, zero]);
        self.apply(
            "ite",
            &[by_zero, if op == BinOp::Div { zero } else { a }, result],
            Kind::Int,
        )
    }

    /// `a = quotient * k + remainder`, which is a far smaller circuit than a divider.
    fn divide_by_constant(
        &mut self,
        [dividend, divisor]: [Term; 2],
        [a, k]: [Handle; 2],
    ) -> (Handle, Handle) {
        if let Some(&known) = self.encoding.divisions.get(&(dividend, divisor)) {
            return known;
        }
        let width = u32::from(self.terms.width(dividend));
        let value = self.terms.range(divisor).0;
        let [quotient, remainder] =
            [self.terms.range(dividend).1 / value, value - 1].map(|largest| {
                let needed = largest.max(1).ilog2() + 1;
                let narrow = self.builder.declare(Kind::Bits(needed));
                let largest = self.builder.bits(needed, largest);
                self.require("bvule", &[narrow, largest]);
                self.extend("zero_extend", narrow, needed, width)
            });
        let product = self.apply("bvmul", &[quotient, k], Kind::Bits(width));
        // One more bit, so that the sum cannot wrap.
        let [product, rest, whole] =
            [product, remainder, a].map(|it| self.extend("zero_extend", it, width, width + 1));
        let sum = self.apply("bvadd", &[product, rest], Kind::Bits(width + 1));
        self.require("=", &[sum, whole]);
        (self.encoding.divisions).insert((dividend, divisor), (quotient, remainder));
        (quotient, remainder)
    }

    /// A product overflows if two high bits meet, or else if it spills into one more bit.
    /// Solvers' own tests for this are not portable, and Z3 4.8's signed one is wrong.
    fn overflows(&mut self, operands: [Handle; 2], width: u32, signed: bool) -> Handle {
        let extension = if signed { "sign_extend" } else { "zero_extend" };
        let wider = operands.map(|it| self.extend(extension, it, width, width + 1));
        let product = self.apply("bvmul", &wider, Kind::Bits(width + 1));
        let mut overflows = self.bit(product, width);
        let (mut magnitudes, digits) = (operands, width - u32::from(signed));
        if signed {
            let sign = self.bit(product, digits);
            overflows = self.test("xor", &[overflows, sign]);
            magnitudes = operands.map(|value| {
                let sign = self.extract(value, digits, 1);
                let signs = self.extend("sign_extend", sign, 1, width);
                self.apply("bvxor", &[value, signs], Kind::Bits(width))
            });
        }
        let mut any_high = self.test("false", &[]);
        for index in 1..digits {
            let (left, right) = (
                self.bit(magnitudes[0], index),
                self.bit(magnitudes[1], digits - index),
            );
            any_high = self.test("or", &[any_high, right]);
            let meet = self.test("and", &[left, any_high]);
            overflows = self.test("or", &[overflows, meet]);
        }
        overflows
    }
}
