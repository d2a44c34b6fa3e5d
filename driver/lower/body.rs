//! One MIR body to one procedure: its parameters, its blocks and their terminators.

use super::builder::{BodyLowering, Storage, empty_block, empty_procedure};
use super::proving;
use super::value::{Bytes, Value};
use super::{Direction, Lowering, expr};
use crate::compiler::{Function, Lowered, Unmodelled, surviving_panics, unmodelled, word};
use crate::lang::ast::{
    Block, BlockId, Builtin, Expr, Procedure, RESULT_ADDRESS, Sort, Stmt, Terminator,
};
use crate::model::regions::Anchor;
use rustc_data_structures::fx::FxHashMap;
use rustc_public::mir::{self, TerminatorKind};

/// Lowers a function. If that fails, the procedure consists of one `Unmodelled` statement.
pub fn lower<'tcx>(
    lowering: &mut Lowering<'tcx>,
    function: Function<'tcx>,
    depth: u32,
) -> Procedure {
    let origin = lowering.compiler.origin(function);
    let mut failure = |reason: Option<&Unmodelled>| {
        surviving_panics(|| {
            let mut body = lowering.compiler.enter(function)?;
            if lowering.direction == Direction::Proving {
                body = proving::without_state_machine(lowering.compiler.tcx, function, body);
            }
            BodyLowering::new(lowering, function, &body, origin, depth).run(reason)
        })
    };
    failure(None)
        .or_else(|reason| failure(Some(&reason)))
        .unwrap_or_else(|Unmodelled(what)| {
            let statement = Stmt::Builtin {
                results: Vec::new(),
                builtin: Builtin::Unmodelled(what),
                arguments: Vec::new(),
            };
            Procedure {
                blocks: vec![Block {
                    statements: vec![statement],
                    ..empty_block()
                }],
                ..empty_procedure(origin)
            }
        })
}

impl BodyLowering<'_, '_> {
    /// With a `failure`, only the signature is lowered.
    fn run(mut self, failure: Option<&Unmodelled>) -> Lowered<Procedure> {
        self.receive_arguments()?;
        if let Some(Unmodelled(what)) = failure {
            let arguments = self
                .procedure
                .parameters
                .iter()
                .copied()
                .map(Expr::Var)
                .collect();
            let results = self.procedure.returns.clone();
            let statement = Stmt::Builtin {
                results,
                builtin: Builtin::Unmodelled(what.clone()),
                arguments,
            };
            self.procedure.blocks[0].statements = vec![statement];
            return Ok(self.procedure);
        }
        if self.is_proving() {
            self.begin_proof()?;
        }
        if !self.replace_body()? {
            let start = self.block_for(0);
            self.goto(start);
        }
        while let Some(block) = self.pending.pop_front() {
            self.current = self.blocks[&block];
            match self.block(block) {
                Err(Unmodelled(what)) if !self.is_proving() => self.stop(Builtin::Unmodelled(what)),
                other => other?,
            }
        }
        self.procedure.blocks[0]
            .statements
            .splice(0..0, self.allocations);
        Ok(self.procedure)
    }

    /// A small value is passed as its slots, and a large one as its address. A large result is
    /// written to an address that comes first.
    fn receive_arguments(&mut self) -> Lowered<()> {
        let result = self.layout(self.body.ret_local().ty)?;
        match result.slots {
            Some(_) => self.procedure.returns = self.variables_for(&result),
            None => {
                self.result_address = Some(self.parameter(word::sort()));
                let variable = self.procedure.parameters[0];
                self.procedure.variables[variable.index()].name = RESULT_ADDRESS.to_owned();
            }
        }
        for local in 1..=self.body.arg_locals().len() {
            let place = self.local(local)?;
            let parts = match self.body.spread_arg() == Some(local) {
                true => place
                    .layout
                    .fields
                    .iter()
                    .map(|field| (field.offset, field.ty))
                    .collect(),
                false => vec![(0, place.layout.ty)],
            };
            if let (Some(Storage::Variables(slots)), false) =
                (&self.storage[local], self.body.spread_arg() == Some(local))
            {
                self.procedure
                    .parameters
                    .extend(slots.iter().map(|(_, variable)| *variable));
                continue;
            }
            for (offset, ty) in parts {
                let layout = self.layout(ty)?;
                let value = match &layout.slots {
                    Some(slots) => Value::new(
                        &layout,
                        slots
                            .iter()
                            .map(|slot| self.parameter(Sort::Bits(slot.width()))),
                    ),
                    None => Value {
                        layout: layout.clone(),
                        bytes: Bytes::Memory(self.parameter(word::sort())),
                    },
                };
                self.write(&place.part(offset, &layout), &value)?;
            }
        }
        Ok(())
    }

    fn parameter(&mut self, sort: Sort) -> Expr {
        let variable = self.temporary(sort);
        self.procedure.parameters.push(variable);
        Expr::Var(variable)
    }

    fn block(&mut self, index: usize) -> Lowered<()> {
        let block = &self.body.blocks[index];
        self.mark(Anchor::Block(index as u32));
        if index == 0 {
            self.allow_empty_body()?;
        }
        self.allow_without_arm(index);
        for (number, statement) in block.statements.iter().enumerate() {
            self.position = (index, number);
            let after = self.allow_without_statement(statement);
            match self.is_proving() {
                true => self.statement_for_proof(statement)?,
                false => self.statement(statement)?,
            }
            after.into_iter().for_each(|it| self.join(it));
        }
        self.position = (index, block.statements.len());
        if self.is_proving() && self.terminator_for_proof(&block.terminator) {
            return Ok(());
        }
        match &block.terminator.kind {
            TerminatorKind::Goto { target } => self.continue_at(Some(*target)),
            TerminatorKind::SwitchInt { discr, targets } => self.switch(discr, targets)?,
            TerminatorKind::Return => self.return_result()?,
            TerminatorKind::Resume => self.terminate(Terminator::Unwind),
            TerminatorKind::Abort => self.stop(Builtin::Abort),
            TerminatorKind::Unreachable => self.continue_at(None),
            TerminatorKind::Assert {
                cond,
                expected,
                msg,
                target,
                unwind,
            } => {
                self.assert(cond, *expected, msg, unwind)?;
                self.continue_at(Some(*target));
            }
            TerminatorKind::Drop {
                place,
                target,
                unwind,
            } => {
                let place = self.place(place)?;
                self.drop_place(&place, unwind)?;
                self.continue_at(Some(*target));
            }
            TerminatorKind::Call {
                func,
                args,
                destination,
                target,
                unwind,
            } => {
                (target.iter()).for_each(|&it| self.allow_without_call(args, destination, it));
                self.call(func, args, destination, unwind)?;
                self.continue_at(*target);
            }
            TerminatorKind::InlineAsm { .. } if self.is_proving() => {
                return unmodelled("inline assembly");
            }
            TerminatorKind::InlineAsm {
                template,
                operands,
                destination,
                ..
            } => match destination.is_some() && self.assembly(template, operands)? {
                true => self.continue_at(*destination),
                false => self.stop(Builtin::Effect(super::assembly::EFFECT.into())),
            },
        }
        Ok(())
    }

    pub fn return_result(&mut self) -> Lowered<()> {
        let result = self.local(0).and_then(|place| self.read(&place))?;
        self.return_value(&result)
    }

    pub fn return_value(&mut self, result: &Value) -> Lowered<()> {
        if let Some(address) = self.result_address.clone() {
            self.store(address, result);
        } else {
            for (target, value) in self
                .procedure
                .returns
                .clone()
                .into_iter()
                .zip(self.scalars(result)?)
            {
                self.emit(Stmt::Assign { target, value });
            }
        }
        self.terminate(Terminator::Goto(Vec::new()));
        Ok(())
    }

    fn switch(&mut self, discriminant: &mir::Operand, targets: &mir::SwitchTargets) -> Lowered<()> {
        let value = self.scalar_operand(discriminant)?;
        let value = self.mark_configured_test(value);
        if let Some(known) = expr::constant(&value).filter(|_| self.folds_branches()) {
            let taken = targets.branches().find(|(case, _)| *case == known);
            let target = self.edge_to(taken.map_or(targets.otherwise(), |(_, target)| target));
            self.goto(target);
            return Ok(());
        }
        let mut edges: FxHashMap<usize, BlockId> = FxHashMap::default();
        let mut edge = |target: usize| *edges.entry(target).or_insert_with(|| self.edge_to(target));
        let cases = targets
            .branches()
            .map(|(case, target)| (case, edge(target)))
            .collect();
        let otherwise = edge(targets.otherwise());
        self.terminate(Terminator::Switch {
            value,
            cases,
            otherwise,
        });
        Ok(())
    }

    fn edge_to(&mut self, target: usize) -> BlockId {
        let anchor = Anchor::Edge {
            from: self.position.0 as u32,
            to: target as u32,
        };
        let target = self.block_for(target);
        if !self.marks.contains_key(&anchor) {
            return target;
        }
        self.aside(|this| {
            this.mark(anchor);
            this.goto(target);
        })
    }

    fn continue_at(&mut self, target: Option<usize>) {
        match target {
            Some(target) => {
                let target = self.block_for(target);
                self.goto(target);
            }
            None => self.stop(Builtin::Undefined("unreachable code was reached".into())),
        }
    }
}
