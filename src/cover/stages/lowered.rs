//! Cuts some functions and all that they use out of a crate's program, without the prover's hints.

use crate::lang::ast::*;
use crate::transform::{rewrite_expressions, tidy};
use rustc_hash::FxHashMap;

/// Old indices in their new order.
#[derive(Default)]
struct Numbering {
    old: Vec<usize>,
    new: FxHashMap<usize, usize>,
}

impl Numbering {
    fn of(&mut self, old: usize) -> usize {
        *self.new.entry(old).or_insert_with(|| {
            self.old.push(old);
            self.old.len() - 1
        })
    }
}

/// The roots come first, in their order. The code is that of a debug build for this machine.
pub fn excerpt(program: &Program, roots: &[ProcId]) -> Program {
    let (mut procedures, mut objects) = (Numbering::default(), Numbering::default());
    roots.iter().for_each(|it| _ = procedures.of(it.index()));
    let mut excerpt = Program {
        globals: program.globals.clone(),
        ..Program::default()
    };
    loop {
        if let Some(&next) = procedures.old.get(excerpt.procedures.len()) {
            let mut procedure = program.procedures[next].clone();
            for block in &mut procedure.blocks {
                block.statements = std::mem::take(&mut block.statements)
                    .into_iter()
                    .flat_map(plain)
                    .collect();
            }
            tidy(&mut procedure, program);
            for block in &mut procedure.blocks {
                for statement in &mut block.statements {
                    if let Stmt::Call {
                        callee: Callee::Direct(id),
                        ..
                    } = statement
                    {
                        *id = ProcId::new(procedures.of(id.index()));
                    }
                }
                rewrite_expressions(block, &mut |expr| {
                    if let Expr::Address(id) = expr {
                        *id = ObjectId::new(objects.of(id.index()));
                    }
                });
            }
            excerpt.procedures.push(procedure);
        } else if let Some(&next) = objects.old.get(excerpt.objects.len()) {
            let mut object = program.objects[next].clone();
            if let ObjectKind::Function(id) = &mut object.kind {
                *id = ProcId::new(procedures.of(id.index()));
            }
            (object.pointers.iter_mut())
                .for_each(|(_, to)| *to = ObjectId::new(objects.of(to.index())));
            excerpt.objects.push(object);
        } else {
            return excerpt;
        }
    }
}

fn plain(statement: Stmt) -> Vec<Stmt> {
    let Stmt::Builtin {
        results,
        builtin,
        arguments,
    } = statement
    else {
        return vec![statement];
    };
    let values = match builtin {
        Builtin::Setting(_) => vec![Expr::Bool(true)],
        Builtin::Hint(Hint::Narrow) => vec![Expr::Bool(false)],
        Builtin::Hint(
            Hint::Configured
            | Hint::Hide
            | Hint::Contract {
                notion: Notion::Text,
                ..
            },
        ) => arguments,
        Builtin::Hint(Hint::Library) => {
            return vec![Stmt::Builtin {
                results,
                builtin: Builtin::Opaque,
                arguments,
            }];
        }
        Builtin::Hint(_) | Builtin::Operator(_) => Vec::new(),
        _ => {
            return vec![Stmt::Builtin {
                results,
                builtin,
                arguments,
            }];
        }
    };
    (results.into_iter().zip(values))
        .map(|(target, value)| Stmt::Assign { target, value })
        .collect()
}
