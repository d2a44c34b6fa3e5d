//! What is true of a procedure together with everything that it calls.

use crate::lang::ast::*;
use crate::lang::order::Order;
use rustc_hash::FxHashSet;
use std::cell::OnceCell;

#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    pub recursive: bool,
    /// It reads inputs or ends the call under test, which a summary cannot stand for.
    pub uses_tape: bool,
    /// Unwinding may drop some of its executions without a trace, as it does for pointers that it
    /// cannot resolve. What is left uncovered there is never called infeasible.
    pub partial: bool,
}

pub struct CallGraph<'p> {
    program: &'p Program,
    /// By procedure: its callees and its own traits.
    own: Vec<OnceCell<(Vec<ProcId>, Traits)>>,
    whole: Vec<OnceCell<Traits>>,
}

impl<'p> CallGraph<'p> {
    pub fn new(program: &'p Program) -> Self {
        let count = program.procedures.len();
        CallGraph {
            program,
            own: vec![OnceCell::new(); count],
            whole: vec![OnceCell::new(); count],
        }
    }

    pub fn traits(&self, root: ProcId) -> Traits {
        *self.whole[root.index()].get_or_init(|| {
            let (mut traits, mut seen, mut pending) =
                (Traits::default(), FxHashSet::default(), vec![root]);
            while let Some(id) = pending.pop() {
                let (callees, own) =
                    self.own[id.index()].get_or_init(|| survey(self.program.procedure(id)));
                traits.uses_tape |= own.uses_tape;
                traits.partial |= own.partial;
                pending.extend(callees.iter().filter(|&&it| seen.insert(it)));
            }
            Traits {
                recursive: seen.contains(&root),
                ..traits
            }
        })
    }

    /// By variable: whether the procedure or a callee uses it as an address, or as the base of one.
    pub fn pointers(&self, id: ProcId) -> Vec<bool> {
        let mut pointers: Vec<Vec<bool>> = (self.program.procedures.iter())
            .map(|it| vec![false; it.variables.len()])
            .collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, procedure) in self.program.procedures.iter().enumerate().rev() {
                for statement in procedure.blocks.iter().flat_map(|it| &it.statements).rev() {
                    let mut bases = self.addresses(statement, index, &pointers);
                    while let Some(base) = bases.pop() {
                        match base {
                            Expr::Var(it) => {
                                changed |=
                                    !std::mem::replace(&mut pointers[index][it.index()], true)
                            }
                            Expr::Binary {
                                op: BinOp::Offset | BinOp::Add,
                                left,
                                ..
                            } => bases.push(left),
                            Expr::Ite {
                                then, otherwise, ..
                            } => bases.extend([&**then, otherwise]),
                            _ => {}
                        }
                    }
                    // A result that is an address makes the callee's return value one.
                    if let Stmt::Call {
                        results,
                        callee: Callee::Direct(callee),
                        ..
                    } = statement
                    {
                        for (result, returned) in
                            results.iter().zip(&self.program.procedure(*callee).returns)
                        {
                            if pointers[index][result.index()] {
                                changed |= !std::mem::replace(
                                    &mut pointers[callee.index()][returned.index()],
                                    true,
                                );
                            }
                        }
                    }
                }
            }
        }
        pointers.swap_remove(id.index())
    }

    fn addresses<'s>(
        &self,
        statement: &'s Stmt,
        within: usize,
        pointers: &[Vec<bool>],
    ) -> Vec<&'s Expr> {
        match statement {
            Stmt::Load { address, .. } | Stmt::Store { address, .. } => vec![address],
            Stmt::Assign { target, value } if pointers[within][target.index()] => vec![value],
            Stmt::Builtin {
                builtin: Builtin::Copy | Builtin::Compare,
                arguments,
                ..
            } => arguments.iter().take(2).collect(),
            Stmt::Builtin {
                builtin: Builtin::Fill,
                arguments,
                ..
            } => arguments.iter().take(1).collect(),
            Stmt::Call {
                callee: Callee::Direct(callee),
                arguments,
                ..
            } => {
                let passed = arguments
                    .iter()
                    .zip(&self.program.procedure(*callee).parameters);
                passed
                    .filter(|it| pointers[callee.index()][it.1.index()])
                    .map(|it| it.0)
                    .collect()
            }
            _ => Vec::new(),
        }
    }
}

/// Leaves out what only runs once a panic has started, where unwinding stops.
fn survey(procedure: &Procedure) -> (Vec<ProcId>, Traits) {
    let (mut callees, mut traits) = (Vec::new(), Traits::default());
    for block in Order::of(procedure).blocks {
        for statement in &procedure.blocks[block.index()].statements {
            match statement {
                Stmt::Call {
                    callee: Callee::Direct(id),
                    ..
                } => callees.push(*id),
                Stmt::Call { .. } | Stmt::Load { .. } | Stmt::Store { .. } => traits.partial = true,
                Stmt::Builtin { builtin, .. } => match builtin {
                    Builtin::Fail(_) => break,
                    Builtin::Input | Builtin::Observe => {
                        (traits.uses_tape, traits.partial) = (true, true)
                    }
                    // These change nothing, or end in an exit that says what was left out.
                    Builtin::Operator(_)
                    | Builtin::Contrast
                    | Builtin::Emit
                    | Builtin::Undefined(_)
                    | Builtin::Effect(_) => {}
                    Builtin::Unmodelled(_)
                    | Builtin::Abort
                    | Builtin::Opaque
                    | Builtin::Unknown => {}
                    _ => traits.partial = true,
                },
                _ => {}
            }
        }
    }
    (callees, traits)
}
