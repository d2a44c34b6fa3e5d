//! Writes formulas as SMT-LIB text.

use super::encode::Encoding;
use super::engine::{Builder, Handle, Kind};
use super::term::{Term, Terms, Theories};
use num_bigint::BigInt;
use num_traits::Signed;

/// A script that gives each term its name, asserts `assertions` and checks them.
pub fn script(terms: &Terms, named: &[(String, Term)], assertions: &[Term]) -> String {
    let roots = named
        .iter()
        .map(|it| it.1)
        .chain(assertions.iter().copied());
    let theories = (roots.map(|it| terms.theories(it))).fold(Theories::default(), Theories::with);
    let (mut script, mut encoding) = (Script::new(theories), Encoding::default());
    for (name, term) in named {
        let value = encoding.encode(terms, &mut script, *term);
        let name = name.replace(|it: char| it == '|' || it == '\\' || it.is_control(), "_");
        script.define(
            &format!("|{name}|"),
            terms.sort(*term).into(),
            &script.names[value.0].clone(),
        );
    }
    for &assertion in assertions {
        let formula = encoding.encode(terms, &mut script, assertion);
        script.assert(formula);
    }
    script.text + "(check-sat)\n"
}

pub(super) struct Script {
    pub text: String,
    /// By handle: how the text refers to it.
    pub names: Vec<String>,
}

impl Script {
    pub fn new(theories: Theories) -> Script {
        let within = |most: Theories, also: Theories| most.with(also).contains(theories);
        let logic = match () {
            _ if within(Theories::BITS, Theories::BITS) => "QF_BV",
            _ if within(Theories::BITS, Theories::FLOATS) => "QF_BVFP",
            _ if within(Theories::INTEGERS, Theories::INTEGERS) => "QF_LIA",
            _ if within(Theories::INTEGERS, Theories::NONLINEAR) => "QF_NIA",
            _ => "ALL",
        };
        Script {
            text: format!("(set-logic {logic})\n"),
            names: Vec::new(),
        }
    }

    fn name(&mut self, name: String) -> Handle {
        self.names.push(name);
        Handle(self.names.len() - 1)
    }

    fn define(&mut self, name: &str, kind: Kind, value: &str) {
        self.text += &format!("(define-fun {name} () {} {value})\n", sort(kind));
    }

    pub fn list(&self, handles: &[Handle]) -> String {
        let names: Vec<&str> = handles.iter().map(|it| self.names[it.0].as_str()).collect();
        names.join(" ")
    }
}

fn sort(kind: Kind) -> String {
    match kind {
        Kind::Bits(width) => format!("(_ BitVec {width})"),
        Kind::Float(exponent, significand) => format!("(_ FloatingPoint {exponent} {significand})"),
        Kind::Bool => "Bool".to_owned(),
        Kind::Int => "Int".to_owned(),
        Kind::RoundingMode => "RoundingMode".to_owned(),
    }
}

impl Builder for Script {
    fn declare(&mut self, kind: Kind) -> Handle {
        let name = format!("v{}", self.names.len());
        self.text += &format!("(declare-fun {name} () {})\n", sort(kind));
        self.name(name)
    }

    fn bits(&mut self, width: u32, value: u128) -> Handle {
        self.name(format!("(_ bv{value} {width})"))
    }

    fn integer(&mut self, value: &BigInt) -> Handle {
        self.name(match value.is_negative() {
            true => format!("(- {})", value.abs()),
            false => value.to_string(),
        })
    }

    fn apply(&mut self, name: &str, indices: &[u32], operands: &[Handle], kind: Kind) -> Handle {
        let function = match indices {
            [] if operands.is_empty() => return self.name(name.to_owned()),
            [] => name.to_owned(),
            _ => {
                let indices: Vec<String> = indices.iter().map(u32::to_string).collect();
                format!("(_ {name} {})", indices.join(" "))
            }
        };
        let result = format!("t{}", self.names.len());
        self.define(
            &result,
            kind,
            &format!("({function} {})", self.list(operands)),
        );
        self.name(result)
    }

    fn assert(&mut self, formula: Handle) {
        self.text += &format!("(assert {})\n", self.names[formula.0]);
    }
}
