//! Finds the sorts of undeclared variables and of plain numbers from how they are used.
//!
//! The first use wins, and what nothing decides is an integer. Conflicts are left for `resolve`,
//! which then reports them at the later use.

use super::Place;
use super::syntax::{Call, Callee, Declaration, Expr, ExprKind, File, Statement};
use crate::lang::ast::{BinOp, Builtin, Sort, Threading, UnOp};
use rustc_hash::FxHashMap;

/// A set of things that have one sort.
#[derive(Clone, Copy)]
enum Class {
    Open,
    /// An integer or a bit-vector.
    Numeric,
    Known(Sort),
    Joined(usize),
}

#[derive(Default)]
pub(super) struct Sorts<'f> {
    classes: Vec<Class>,
    /// By procedure, or by `None` for a global.
    variables: FxHashMap<(Option<usize>, &'f str), usize>,
    numbers: FxHashMap<Place, usize>,
}

/// `None` is any bit-vector.
type FixedSorts = &'static [Option<Sort>];

/// The sorts of a builtin's arguments and results, where they are fixed.
pub(super) fn signature(builtin: &Builtin) -> Option<(FixedSorts, FixedSorts)> {
    use Builtin::*;
    const WORD: Option<Sort> = Some(Sort::POINTER);
    Some(match builtin {
        Local { .. } | Allocate => (&[WORD], &[WORD]),
        Free => (&[WORD], &[]),
        Copy => (&[WORD, WORD, WORD], &[]),
        Fill => (&[WORD, Some(Sort::Bits(8)), WORD], &[]),
        Compare => (&[WORD, WORD, WORD], &[Some(Sort::Bits(32))]),
        Input => (&[], &[None]),
        Emit => (&[None], &[]),
        Setting(_) => (&[], &[Some(Sort::Bool)]),
        PanicMessage => (&[WORD, WORD], &[]),
        Threading(operation) => match operation {
            self::Threading::AtomicRead | self::Threading::AtomicWrite => (&[WORD], &[]),
            self::Threading::Own => (&[WORD], &[WORD]),
            self::Threading::Spawn => (&[WORD, WORD], &[]),
            self::Threading::Wait | self::Threading::Wake => (&[WORD, WORD], &[WORD]),
        },
        _ => return None,
    })
}

impl<'f> Sorts<'f> {
    pub fn of(file: &'f File, procedures: &FxHashMap<&str, usize>) -> Sorts<'f> {
        let mut sorts = Sorts::default();
        file.globals.iter().for_each(|it| sorts.declare(None, it));
        for (scope, procedure) in file.procedures.iter().enumerate() {
            let declared = [&procedure.parameters, &procedure.returns, &procedure.locals];
            declared
                .into_iter()
                .flatten()
                .for_each(|it| sorts.declare(Some(scope), it));
        }
        for (scope, procedure) in file.procedures.iter().enumerate() {
            for statement in procedure.blocks.iter().flat_map(|it| &it.statements) {
                match statement {
                    Statement::Assign { target, value } => {
                        let (target, value) = (
                            sorts.class(scope, &target.text),
                            sorts.expression(scope, value),
                        );
                        sorts.join(target, value);
                    }
                    Statement::Assume(it) | Statement::Assert(_, it) => {
                        sorts.expect(scope, it, Sort::Bool)
                    }
                    Statement::Load { address, .. } => sorts.expect(scope, address, Sort::POINTER),
                    Statement::Store { address, value } => {
                        sorts.expect(scope, address, Sort::POINTER);
                        sorts.expression(scope, value);
                    }
                    Statement::Call(call) => sorts.call(scope, call, file, procedures),
                    Statement::Mark(_) => {}
                }
            }
        }
        sorts
    }

    pub fn variable(&mut self, scope: Option<usize>, name: &'f str) -> Sort {
        let class = self.variables.get(&(scope, name)).copied();
        class.and_then(|it| self.known(it)).unwrap_or(Sort::Int)
    }

    pub fn number(&mut self, place: Place) -> Sort {
        let class = self.numbers.get(&place).copied();
        class.and_then(|it| self.known(it)).unwrap_or(Sort::Int)
    }

    fn add(&mut self, class: Class) -> usize {
        self.classes.push(class);
        self.classes.len() - 1
    }

    fn leader(&mut self, mut class: usize) -> usize {
        while let Class::Joined(next) = self.classes[class] {
            if let Class::Joined(further) = self.classes[next] {
                self.classes[class] = Class::Joined(further);
            }
            class = next;
        }
        class
    }

    fn known(&mut self, class: usize) -> Option<Sort> {
        let leader = self.leader(class);
        match self.classes[leader] {
            Class::Known(sort) => Some(sort),
            _ => None,
        }
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.leader(a), self.leader(b));
        for (a, b) in [(a, b), (b, a)] {
            let gives_way = match (self.classes[a], self.classes[b]) {
                (Class::Numeric, Class::Open | Class::Known(Sort::Bool)) => false,
                (class, _) => !matches!(class, Class::Known(_)),
            };
            if gives_way && a != b {
                self.classes[a] = Class::Joined(b);
                return;
            }
        }
    }

    fn constrain(&mut self, class: usize, to: Class) {
        let other = self.add(to);
        self.join(other, class);
    }

    fn declare(&mut self, scope: Option<usize>, declaration: &'f Declaration) {
        let fresh = self.add(Class::Open);
        let class = *(self.variables.entry((scope, &declaration.name.text))).or_insert(fresh);
        self.constrain(class, declaration.sort.map_or(Class::Open, Class::Known));
    }

    fn class(&mut self, scope: usize, name: &'f str) -> usize {
        let found = [Some(scope), None]
            .into_iter()
            .find_map(|it| self.variables.get(&(it, name)));
        found.copied().unwrap_or_else(|| {
            let class = self.add(Class::Open);
            self.variables.insert((Some(scope), name), class);
            class
        })
    }

    fn expect(&mut self, scope: usize, expr: &'f Expr, sort: Sort) {
        let class = self.expression(scope, expr);
        self.constrain(class, Class::Known(sort));
    }

    fn call(
        &mut self,
        scope: usize,
        call: &'f Call,
        file: &'f File,
        procedures: &FxHashMap<&str, usize>,
    ) {
        let arguments: Vec<usize> = call
            .arguments
            .iter()
            .map(|it| self.expression(scope, it))
            .collect();
        let results: Vec<usize> = call
            .results
            .iter()
            .map(|it| self.class(scope, &it.text))
            .collect();
        match &call.callee {
            Callee::Pointer(pointer) => self.expect(scope, pointer, Sort::POINTER),
            Callee::Builtin(builtin) => {
                let (takes, gives) = signature(builtin).unwrap_or_default();
                for (class, sort) in arguments
                    .into_iter()
                    .zip(takes)
                    .chain(results.into_iter().zip(gives))
                {
                    self.constrain(class, sort.map_or(Class::Numeric, Class::Known));
                }
            }
            Callee::Direct(name) => {
                let Some(&index) = procedures.get(name.text.as_str()) else {
                    return;
                };
                let callee = &file.procedures[index];
                let passed = arguments.into_iter().zip(&callee.parameters);
                for (actual, formal) in passed.chain(results.into_iter().zip(&callee.returns)) {
                    let formal = self.class(index, &formal.name.text);
                    self.join(actual, formal);
                }
            }
        }
    }

    fn expression(&mut self, scope: usize, expr: &'f Expr) -> usize {
        let sort = match &expr.kind {
            ExprKind::Name(name) => return self.class(scope, name),
            ExprKind::Number(_) => {
                let class = self.add(Class::Numeric);
                self.numbers.insert(expr.place, class);
                return class;
            }
            ExprKind::Bool(_) => Sort::Bool,
            ExprKind::Bits { width, .. } => Sort::Bits(*width),
            ExprKind::Address(_) => Sort::POINTER,
            ExprKind::Unary(op, operand) => {
                let class = self.expression(scope, operand);
                match (op, op.sort(Sort::Int)) {
                    (UnOp::Not, _) => self.constrain(class, Class::Known(Sort::Bool)),
                    (_, Sort::Int) => self.constrain(class, Class::Numeric),
                    (_, sort) => return self.add(Class::Known(sort)),
                }
                return class;
            }
            ExprKind::Binary {
                op,
                logical,
                operands,
            } => {
                let (a, b) = (
                    self.expression(scope, &operands[0]),
                    self.expression(scope, &operands[1]),
                );
                return self.binary(*op, *logical, a, b);
            }
            ExprKind::Ite(operands) => {
                self.expect(scope, &operands[0], Sort::Bool);
                let (a, b) = (
                    self.expression(scope, &operands[1]),
                    self.expression(scope, &operands[2]),
                );
                self.join(a, b);
                return a;
            }
        };
        self.add(Class::Known(sort))
    }

    fn binary(&mut self, op: BinOp, logical: bool, a: usize, b: usize) -> usize {
        let operands = match op {
            BinOp::Concat => {
                let widths = self.known(a).zip(self.known(b));
                let width = widths.map(|(a, b)| a.width().saturating_add(b.width()));
                let sort = width.filter(|it| (1..=128).contains(it)).map(Sort::Bits);
                return self.add(sort.map_or(Class::Numeric, Class::Known));
            }
            _ if logical => Class::Known(Sort::Bool),
            BinOp::Eq | BinOp::And | BinOp::Or | BinOp::Xor => Class::Open,
            _ => Class::Numeric,
        };
        self.constrain(a, operands);
        self.constrain(b, operands);
        self.join(a, b);
        match op.sort(Sort::Int, Sort::Int) {
            Sort::Bool => self.add(Class::Known(Sort::Bool)),
            _ => a,
        }
    }
}
