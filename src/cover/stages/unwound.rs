//! Rebuilds a loop-free procedure from the block clones that unwinding made.

use super::{add_block, in_frame, label};
use crate::cover::reachability::Reachability;
use crate::lang::ast::*;
use crate::transform::{BlockClone, Passive, rewrite_variables};
use rustc_hash::FxHashMap;

struct Builder<'a> {
    program: &'a Program,
    clones: &'a [BlockClone],
    /// Clone `i` is block `i`. Then comes the block that blocks, and then those on edges.
    blocks: Vec<Block>,
    variables: Vec<Variable>,
    renamed: FxHashMap<(u32, VarId), VarId>,
}

pub(super) fn unwound(program: &Program, id: ProcId, passive: &Passive) -> Procedure {
    let (clones, original) = (&passive.blocks[..], program.procedure(id));
    let mut builder = Builder {
        program,
        clones,
        blocks: Vec::new(),
        variables: Vec::new(),
        renamed: FxHashMap::default(),
    };
    for clone in clones {
        add_block(
            &mut builder.blocks,
            &label(program, clone),
            Vec::new(),
            Vec::new(),
        );
    }
    add_block(
        &mut builder.blocks,
        "blocked",
        vec![Stmt::Assume(Expr::Bool(false))],
        Vec::new(),
    );
    let mut outermost =
        |list: &[VarId]| list.iter().map(|&it| builder.variable(id, 0, it)).collect();
    let (parameters, returns) = (
        outermost(&original.parameters),
        outermost(&original.returns),
    );
    let reachability = Reachability::of(passive);
    (0..clones.len()).for_each(|index| builder.fill(index, reachability.successors(index)));
    let (name, origin) = (original.name.clone(), original.origin);
    Procedure {
        name,
        origin,
        library: None,
        variables: builder.variables,
        parameters,
        returns,
        blocks: builder.blocks,
    }
}

/// The globals and the objects. No call is left, so a function is only an address.
pub(super) fn surroundings(program: &Program) -> Program {
    let mut objects = program.objects.clone();
    for object in objects
        .iter_mut()
        .filter(|it| matches!(it.kind, ObjectKind::Function(_)))
    {
        object.kind = ObjectKind::Constant;
    }
    Program {
        globals: program.globals.clone(),
        objects,
        procedures: Vec::new(),
    }
}

impl<'a> Builder<'a> {
    fn variable(&mut self, procedure: ProcId, frame: u32, id: VarId) -> VarId {
        *self.renamed.entry((frame, id)).or_insert_with(|| {
            let Variable { name, sort } = &self.program.procedure(procedure).variables[id.index()];
            let name = if name.is_empty() {
                String::new()
            } else {
                in_frame(frame, name)
            };
            self.variables.push(Variable { name, sort: *sort });
            VarId::new(self.variables.len() - 1)
        })
    }

    fn original(&self, clone: &BlockClone) -> &'a Block {
        &self.program.procedure(clone.procedure).blocks[clone.block.index()]
    }

    fn fill(&mut self, index: usize, successors: &[usize]) {
        let clone = &self.clones[index];
        let mut block = self.original(clone).clone();
        block.statements.drain(..clone.first_statement);
        let last = (block.statements.iter()).position(|it| {
            matches!(
                it,
                Stmt::Call { .. }
                    | Stmt::Builtin {
                        builtin: Builtin::Fail(_),
                        ..
                    }
            )
        });
        if let Some(last) = last {
            block.statements.truncate(last + 1);
            block.terminator = Terminator::Unwind;
        }
        rewrite_variables(&mut block, &mut |it| {
            *it = self.variable(clone.procedure, clone.frame, *it)
        });
        let blocked = BlockId::new(self.clones.len());
        let clone_of = |target: BlockId| {
            successors
                .iter()
                .find(|&&it| self.clones[it].block == target)
                .map(|&it| BlockId::new(it))
        };
        let goto = |targets: Vec<BlockId>| {
            Terminator::Goto(if targets.is_empty() {
                vec![blocked]
            } else {
                targets
            })
        };
        let terminator = match (
            block
                .statements
                .pop_if(|it| matches!(it, Stmt::Call { .. })),
            block.terminator,
        ) {
            (
                Some(Stmt::Call {
                    callee, arguments, ..
                }),
                _,
            ) => goto(
                successors
                    .iter()
                    .map(|&it| self.enter(it, &callee, &arguments))
                    .collect(),
            ),
            (_, Terminator::Goto(targets)) if targets.is_empty() && clone.frame == 0 => {
                Terminator::Goto(targets)
            }
            (_, Terminator::Goto(targets)) if targets.is_empty() => {
                goto(successors.iter().map(|&it| self.leave(clone, it)).collect())
            }
            (_, Terminator::Goto(targets)) => {
                goto(targets.into_iter().filter_map(clone_of).collect())
            }
            (
                _,
                Terminator::Switch {
                    value,
                    cases,
                    otherwise,
                },
            ) => Terminator::Switch {
                value,
                cases: cases
                    .into_iter()
                    .map(|(case, to)| (case, clone_of(to).unwrap_or(blocked)))
                    .collect(),
                otherwise: clone_of(otherwise).unwrap_or(blocked),
            },
            (_, Terminator::Unwind) => Terminator::Unwind,
        };
        (self.blocks[index].statements, self.blocks[index].terminator) =
            (block.statements, terminator);
    }

    /// The block that passes the arguments to an inlined callee.
    fn enter(&mut self, entry: usize, callee: &Callee, arguments: &[Expr]) -> BlockId {
        let (procedure, frame) = (self.clones[entry].procedure, self.clones[entry].frame);
        let mut statements = Vec::new();
        if let Callee::Pointer(pointer) = callee {
            let objects = self.program.objects.iter().enumerate();
            let tests =
                (objects.filter(|it| it.1.kind == ObjectKind::Function(procedure))).map(|it| {
                    pointer
                        .clone()
                        .binary(BinOp::Eq, Expr::Address(ObjectId::new(it.0)))
                });
            statements.extend(
                tests
                    .reduce(|a, b| a.binary(BinOp::Or, b))
                    .map(Stmt::Assume),
            );
        }
        for (&parameter, value) in self
            .program
            .procedure(procedure)
            .parameters
            .iter()
            .zip(arguments)
        {
            statements.push(Stmt::Assign {
                target: self.variable(procedure, frame, parameter),
                value: value.clone(),
            });
        }
        add_block(
            &mut self.blocks,
            &in_frame(frame, "enter"),
            statements,
            vec![BlockId::new(entry)],
        )
    }

    /// The block that passes an inlined callee's results back.
    fn leave(&mut self, callee: &BlockClone, rest: usize) -> BlockId {
        let caller = &self.clones[rest];
        let results = self.original(caller).statements[caller.first_statement - 1].targets();
        let mut statements = Vec::new();
        for (&result, &returned) in results
            .iter()
            .zip(&self.program.procedure(callee.procedure).returns)
        {
            let value = Expr::Var(self.variable(callee.procedure, callee.frame, returned));
            statements.push(Stmt::Assign {
                target: self.variable(caller.procedure, caller.frame, result),
                value,
            });
        }
        add_block(
            &mut self.blocks,
            &in_frame(callee.frame, "leave"),
            statements,
            vec![BlockId::new(rest)],
        )
    }
}
