//! One MIR body to one procedure: its frame, its blocks and their terminators.

use super::locals::{self, Usage};
use super::proving::{self, BodyProof};
use super::value::{Bytes, Piece, Value};
use super::{Direction, Lowering, expr};
use crate::compiler::{Function, Layout, Lowered, Slot, Unmodelled, surviving_panics, unmodelled};
use crate::lang::ast::{
    Block, BlockId, Builtin, Expr, Origin, Procedure, RegionId, Sort, Stmt, Terminator, VarId,
    Variable,
};
use crate::lang::regions::Anchor;
use rustc_data_structures::fx::FxHashMap;
use rustc_public::mir::{self, Body, TerminatorKind};
use rustc_public::ty::Ty;
use std::collections::VecDeque;
use std::rc::Rc;

pub enum Storage {
    Variables(Vec<(Slot, VarId)>),
    Memory(Expr),
}

pub struct BodyLowering<'a, 'tcx> {
    pub lowering: &'a mut Lowering<'tcx>,
    pub function: Function<'tcx>,
    pub body: &'a Body,
    /// How many calls the function is from a root.
    pub depth: u32,
    pub procedure: Procedure,
    /// The MIR block being lowered, and the statement within it.
    pub position: (usize, usize),
    pub proof: BodyProof,
    usage: Vec<Usage>,
    storage: Vec<Option<Storage>>,
    /// The variables that only ever hold one constant.
    constants: FxHashMap<VarId, Expr>,
    /// Allocations of locals, which go before everything else.
    allocations: Vec<Stmt>,
    /// Where a result that is too large for variables goes.
    result_address: Option<Expr>,
    current: BlockId,
    blocks: FxHashMap<usize, BlockId>,
    pending: VecDeque<usize>,
    marks: FxHashMap<Anchor, Vec<RegionId>>,
}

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

fn empty_procedure(origin: Origin) -> Procedure {
    let blocks = vec![empty_block()];
    Procedure {
        name: String::new(),
        origin,
        variables: Vec::new(),
        parameters: Vec::new(),
        returns: Vec::new(),
        blocks,
    }
}

fn empty_block() -> Block {
    Block {
        label: String::new(),
        statements: Vec::new(),
        terminator: Terminator::Goto(Vec::new()),
    }
}

impl<'a, 'tcx> BodyLowering<'a, 'tcx> {
    fn new(
        lowering: &'a mut Lowering<'tcx>,
        function: Function<'tcx>,
        body: &'a Body,
        origin: Origin,
        depth: u32,
    ) -> Self {
        let mut marks: FxHashMap<Anchor, Vec<RegionId>> = FxHashMap::default();
        let regions = lowering
            .compiler
            .subject_definition(function)
            .and_then(|it| lowering.marks.get(&it));
        for &(anchor, region) in regions.into_iter().flatten() {
            marks.entry(anchor).or_default().push(region);
        }
        BodyLowering {
            lowering,
            function,
            body,
            depth,
            procedure: empty_procedure(origin),
            position: (0, 0),
            proof: BodyProof::default(),
            usage: locals::survey(body),
            storage: body.locals().iter().map(|_| None).collect(),
            constants: FxHashMap::default(),
            allocations: Vec::new(),
            result_address: None,
            current: BlockId(0),
            blocks: FxHashMap::default(),
            pending: VecDeque::new(),
            marks,
        }
    }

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
            None => self.result_address = Some(self.parameter(Sort::POINTER)),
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
                        bytes: Bytes::Memory(self.parameter(Sort::POINTER)),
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
        for (number, statement) in block.statements.iter().enumerate() {
            self.position = (index, number);
            match self.is_proving() {
                true => self.statement_for_proof(statement)?,
                false => self.statement(statement)?,
            }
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
                self.call(func, args, destination, unwind)?;
                self.continue_at(*target);
            }
            TerminatorKind::InlineAsm { .. } if self.is_proving() => {
                return unmodelled("inline assembly");
            }
            TerminatorKind::InlineAsm { .. } => {
                self.stop(Builtin::Effect("inline assembly".into()))
            }
        }
        Ok(())
    }

    pub fn return_result(&mut self) -> Lowered<()> {
        let result = self.local(0).and_then(|place| self.read(&place))?;
        if let Some(address) = self.result_address.clone() {
            self.store(address, &result);
        } else {
            for (target, value) in self
                .procedure
                .returns
                .clone()
                .into_iter()
                .zip(self.scalars(&result)?)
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

    /// Whether to leave out the arms that a constant rules out. They hold most of std's code, but
    /// the prover must see the subject's.
    fn folds_branches(&self) -> bool {
        !self.is_proving() || self.procedure.origin != Origin::Subject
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

    /// The block that a MIR block becomes; it will be lowered.
    pub fn block_for(&mut self, index: usize) -> BlockId {
        if !self.blocks.contains_key(&index) {
            let block = self.new_block();
            self.procedure.blocks[block.index()].label = format!("bb{index}");
            self.blocks.insert(index, block);
            self.pending.push_back(index);
        }
        self.blocks[&index]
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

    pub fn mark(&mut self, anchor: Anchor) {
        for region in self.marks.get(&anchor).cloned().unwrap_or_default() {
            self.emit(Stmt::Mark(region));
        }
    }

    pub fn is_proving(&self) -> bool {
        self.lowering.direction == Direction::Proving
    }

    pub fn layout(&mut self, ty: Ty) -> Lowered<Rc<Layout>> {
        self.lowering.compiler.layout(ty)
    }

    pub fn storage(&mut self, local: mir::Local) -> Lowered<&Storage> {
        if self.storage[local].is_none() {
            let (ty, usage) = (self.body.locals()[local].ty, self.usage[local]);
            let layout = self.layout(ty)?;
            let storage = match &layout.slots {
                Some(slots) if !usage.addressed => {
                    let variables = self.variables_for(&layout);
                    self.name_after(local, &variables);
                    Storage::Variables(slots.iter().copied().zip(variables).collect())
                }
                _ => {
                    let writable =
                        !self.is_proving() || usage.lent || !self.lowering.compiler.is_freeze(ty);
                    Storage::Memory(
                        self.allocate_local(&layout, writable || layout.slots.is_none()),
                    )
                }
            };
            self.storage[local] = Some(storage);
        }
        Ok(self.storage[local].as_ref().expect("it was just made"))
    }

    /// Gives the subject's variables their source names, numbered so that shadowing keeps them apart.
    fn name_after(&mut self, local: mir::Local, variables: &[VarId]) {
        if self.procedure.origin != Origin::Subject || self.body.var_debug_info.len() > 200 {
            return;
        }
        let Some(info) = self
            .body
            .var_debug_info
            .iter()
            .find(|info| info.local() == Some(local))
        else {
            return;
        };
        for variable in variables {
            let plain = variables.len() == 1
                && self
                    .procedure
                    .variables
                    .iter()
                    .all(|it| it.name != info.name);
            let name = if plain {
                info.name.clone()
            } else {
                format!("{}.{}", info.name, variable.0)
            };
            self.procedure.variables[variable.index()].name = name;
        }
    }

    pub fn allocate_local(&mut self, layout: &Layout, writable: bool) -> Expr {
        if layout.size == 0 && !self.is_proving() {
            return expr::word(layout.align);
        }
        let address = self.temporary(Sort::POINTER);
        let (builtin, arguments) = (Builtin::Local { writable }, vec![expr::word(layout.size)]);
        self.allocations.push(Stmt::Builtin {
            results: vec![address],
            builtin,
            arguments,
        });
        Expr::Var(address)
    }

    pub fn slot_variables(&self, local: mir::Local) -> Vec<(Slot, VarId)> {
        match &self.storage[local] {
            Some(Storage::Variables(slots)) => slots.clone(),
            _ => Vec::new(),
        }
    }

    pub fn pieces(&self, local: mir::Local) -> Vec<Piece> {
        let current = |variable: VarId| {
            self.constants
                .get(&variable)
                .cloned()
                .unwrap_or(Expr::Var(variable))
        };
        self.slot_variables(local)
            .into_iter()
            .map(|(slot, variable)| Piece {
                slot,
                expr: current(variable),
            })
            .collect()
    }

    pub fn remember_constant(&mut self, local: mir::Local, variable: VarId, value: &Expr) {
        if self.usage[local].writes == 1 && expr::constant(value).is_some() && self.folds_branches()
        {
            self.constants.insert(variable, value.clone());
        }
    }

    pub fn temporary(&mut self, sort: Sort) -> VarId {
        self.procedure.variables.push(Variable {
            name: String::new(),
            sort,
        });
        VarId::new(self.procedure.variables.len() - 1)
    }

    /// Evaluates an expression once, here, for use in several places.
    pub fn name(&mut self, value: Expr) -> Expr {
        if expr::constant(&value).is_some() {
            return value;
        }
        let target = self.temporary(value.sort(&self.procedure.variables, &[]));
        self.emit(Stmt::Assign { target, value });
        Expr::Var(target)
    }

    pub fn emit(&mut self, statement: Stmt) {
        self.procedure.blocks[self.current.index()]
            .statements
            .push(statement);
    }

    pub fn perform(&mut self, builtin: Builtin, arguments: Vec<Expr>) {
        self.emit(Stmt::Builtin {
            results: Vec::new(),
            builtin,
            arguments,
        });
    }

    pub fn compute(&mut self, builtin: Builtin, arguments: Vec<Expr>, sort: Sort) -> Expr {
        let result = self.temporary(sort);
        self.emit(Stmt::Builtin {
            results: vec![result],
            builtin,
            arguments,
        });
        Expr::Var(result)
    }

    pub fn unknown(&mut self, width: u8) -> Expr {
        self.compute(Builtin::Unknown, Vec::new(), Sort::Bits(width))
    }

    pub fn new_block(&mut self) -> BlockId {
        self.procedure.blocks.push(empty_block());
        BlockId::new(self.procedure.blocks.len() - 1)
    }

    /// Fills a new block, and comes back to the current one.
    pub fn aside(&mut self, fill: impl FnOnce(&mut Self)) -> BlockId {
        let (block, resume) = (self.new_block(), self.current);
        self.current = block;
        fill(self);
        self.current = resume;
        block
    }

    pub fn terminate(&mut self, terminator: Terminator) {
        self.procedure.blocks[self.current.index()].terminator = terminator;
    }

    pub fn goto(&mut self, target: BlockId) {
        self.terminate(Terminator::Goto(vec![target]));
    }

    /// Goes to `target`, and carries on lowering there.
    pub fn join(&mut self, target: BlockId) {
        self.goto(target);
        self.resume_in(target);
    }

    pub fn resume_in(&mut self, block: BlockId) {
        self.current = block;
    }

    /// Ends the block with a builtin that no execution passes.
    pub fn stop(&mut self, builtin: Builtin) {
        self.perform(builtin, Vec::new());
        self.terminate(Terminator::Unwind);
    }

    /// Leaves for `target` if the condition holds, and carries on in a new block if not.
    pub fn branch_off(&mut self, condition: Expr, target: BlockId) {
        let rest = self.new_block();
        self.terminate(Terminator::Switch {
            value: condition,
            cases: vec![(0, rest)],
            otherwise: target,
        });
        self.current = rest;
    }

    /// Undefined behaviour if the condition holds.
    pub fn undefined_if(&mut self, condition: Expr, what: &str) {
        if condition != Expr::Bool(false) {
            let target = self.aside(|this| this.stop(Builtin::Undefined(what.into())));
            self.branch_off(condition, target);
        }
    }
}
