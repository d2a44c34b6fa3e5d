//! The variables for everything that a procedure of a `.bicd` file starts with.

use super::calls::CallGraph;
use crate::lang::ast::{ProcId, Program, Sort, VarId};
use crate::lang::liveness::live_variables;
use crate::smt::{Model, Term, Terms};
use crate::transform::{Memory, Start};
use num_bigint::BigInt;

/// A parameter that is used as an address points to this many bytes of its own.
pub const POINTEE_BYTES: u32 = 64;
/// How many times `#input` gives any value, before it gives zero.
const TAPE_LENGTH: usize = 32;

pub struct Inputs {
    /// The parameters, and the other variables that may be read before they are written.
    pub variables: Vec<(VarId, Term)>,
    pub globals: Vec<Term>,
    /// The bytes behind each pointer parameter.
    pub pointees: Vec<(VarId, Vec<Term>)>,
    pub tape: Vec<Term>,
    memory: Memory,
}

/// Values for [`Inputs`]. Booleans and bit-vectors are non-negative numbers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Values {
    pub variables: Vec<(VarId, BigInt)>,
    pub globals: Vec<BigInt>,
    /// These and the tape are without their trailing zeros.
    pub pointees: Vec<(VarId, Vec<u128>)>,
    pub tape: Vec<u128>,
}

impl Inputs {
    pub fn new(terms: &mut Terms, program: &Program, calls: &CallGraph, id: ProcId) -> Inputs {
        let (procedure, traits) = (program.procedure(id), calls.traits(id));
        let mut inputs = Inputs {
            variables: Vec::new(),
            globals: program
                .globals
                .iter()
                .map(|it| terms.fresh(it.sort))
                .collect(),
            pointees: Vec::new(),
            tape: (0..TAPE_LENGTH)
                .filter(|_| traits.uses_tape)
                .map(|_| terms.fresh(Sort::Bits(128)))
                .collect(),
            memory: Memory::new(program),
        };
        let mut free = procedure.parameters.clone();
        let pointers = if traits.partial {
            calls.pointers(id)
        } else {
            Vec::new()
        };
        if !traits.partial {
            let read_first = live_variables(procedure).swap_remove(0).into_iter();
            free.extend(read_first.filter(|it| !procedure.parameters.contains(it)));
        }
        for variable in free {
            let value = match pointers.get(variable.index()) {
                Some(true) => inputs.pointee(terms, variable),
                _ => terms.fresh(procedure.variables[variable.index()].sort),
            };
            inputs.variables.push((variable, value));
        }
        inputs
    }

    fn pointee(&mut self, terms: &mut Terms, parameter: VarId) -> Term {
        let address = self.memory.allocate(POINTEE_BYTES);
        let bytes: Vec<Term> = (0..POINTEE_BYTES)
            .map(|_| terms.fresh(Sort::Bits(8)))
            .collect();
        for (at, &byte) in (address..).zip(&bytes) {
            self.memory.store(terms, Term::TRUE, at, byte);
        }
        self.pointees.push((parameter, bytes));
        terms.bits(64, address.into())
    }

    pub fn start(&self) -> Start<'_> {
        Start {
            variables: self.variables.clone(),
            globals: self.globals.clone(),
            tape: &self.tape,
            memory: Some(self.memory.clone()),
            record_blocks: true,
            ..Start::default()
        }
    }

    /// Each input, with a name for it.
    pub fn named(&self, program: &Program, id: ProcId) -> Vec<(String, Term)> {
        let name = |variable: VarId| &program.procedure(id).variables[variable.index()].name;
        let mut named: Vec<_> = self
            .variables
            .iter()
            .map(|it| (name(it.0).clone(), it.1))
            .collect();
        named.extend(
            (program.globals.iter().zip(&self.globals)).map(|it| (it.0.name.clone(), *it.1)),
        );
        for (parameter, bytes) in &self.pointees {
            named.extend(
                (0..)
                    .zip(bytes)
                    .map(|(at, &it)| (format!("{}.byte{at}", name(*parameter)), it)),
            );
        }
        named.extend(
            (0..)
                .zip(&self.tape)
                .map(|(at, &it)| (format!("input{at}"), it)),
        );
        named
    }

    pub fn values(&self, terms: &Terms, model: &mut Model) -> Values {
        let mut number = |term: Term| match terms.sort(term) {
            Sort::Int => model.integer(terms, term),
            _ => model.value(terms, term).into(),
        };
        let variables = self
            .variables
            .iter()
            .map(|&(id, term)| (id, number(term)))
            .collect();
        let globals = self.globals.iter().map(|&it| number(it)).collect();
        let mut trimmed = |list: &[Term]| {
            let mut values: Vec<u128> = list.iter().map(|&it| model.value(terms, it)).collect();
            while values.pop_if(|it| *it == 0).is_some() {}
            values
        };
        let pointees = self
            .pointees
            .iter()
            .map(|(id, bytes)| (*id, trimmed(bytes)))
            .collect();
        Values {
            variables,
            globals,
            pointees,
            tape: trimmed(&self.tape),
        }
    }
}
