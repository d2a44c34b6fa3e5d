//! The procedure that a body is becoming: its variables and blocks, and the means to add to them.

use super::locals::{self, Usage};
use super::value::Piece;
use super::{Direction, Lowering, expr};
use crate::compiler::{Function, Layout, Lowered, Slot, word};
use crate::lang::ast::{
    Block, BlockId, Builtin, Expr, Origin, Procedure, RegionId, Sort, Stmt, Terminator, VarId,
    Variable,
};
use crate::model::regions::Anchor;
use crate::source::configuration::Configured;
use rustc_data_structures::fx::{FxHashMap, FxHashSet};
use rustc_hir::def_id::LocalDefId;
use rustc_public::mir::{self, Body};
use rustc_public::ty::Ty;
use std::collections::VecDeque;
use std::rc::Rc;

pub enum Storage {
    Variables(Vec<(Slot, VarId)>),
    Memory(Expr),
}

/// What lowering one body for proofs needs. It is empty but for the crate's own functions.
#[derive(Default)]
pub struct BodyProof {
    pub definition: Option<LocalDefId>,
    pub configured: Rc<Configured>,
    /// Whether this is the function for all of its type arguments, and not an instance of it.
    pub is_root: bool,
    /// The MIR block being lowered, and the site that it named last.
    pub site: Option<(usize, u32)>,
    /// The raw pointers by which the compiler reads boxes.
    pub box_pointers: FxHashSet<mir::Local>,
    /// Whether a contract makes the current call, to learn how many items an iterator has.
    pub asks_for_bounds: bool,
    /// For each local that is a guard of a `RefCell`: a word that holds the cell's address while it is alive.
    pub guards: FxHashMap<mir::Local, Expr>,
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
    pub storage: Vec<Option<Storage>>,
    /// The variables that only ever hold one constant.
    constants: FxHashMap<VarId, Expr>,
    /// Allocations of locals, which go before everything else.
    pub allocations: Vec<Stmt>,
    /// Where a result that is too large for variables goes.
    pub result_address: Option<Expr>,
    pub current: BlockId,
    pub blocks: FxHashMap<usize, BlockId>,
    pub pending: VecDeque<usize>,
    pub marks: FxHashMap<Anchor, Vec<RegionId>>,
}

pub fn empty_procedure(origin: Origin) -> Procedure {
    let blocks = vec![empty_block()];
    Procedure {
        name: String::new(),
        origin,
        library: None,
        variables: Vec::new(),
        parameters: Vec::new(),
        returns: Vec::new(),
        blocks,
    }
}

pub fn empty_block() -> Block {
    Block {
        label: String::new(),
        statements: Vec::new(),
        terminator: Terminator::Goto(Vec::new()),
    }
}

impl<'a, 'tcx> BodyLowering<'a, 'tcx> {
    pub fn new(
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

    /// Whether to leave out the arms that a constant rules out. They hold most of std's code, but
    /// the prover must see the subject's.
    pub fn folds_branches(&self) -> bool {
        !self.is_proving() || self.procedure.origin != Origin::Subject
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

    pub fn mark(&mut self, anchor: Anchor) {
        for region in self.marks.get(&anchor).cloned().unwrap_or_default() {
            self.emit(Stmt::Mark(region));
        }
    }

    pub fn is_read(&self, local: mir::Local) -> bool {
        self.usage[local].is_read || self.usage[local].addressed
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
        let address = self.temporary(word::sort());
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

    pub fn unknown_word(&mut self) -> Expr {
        self.unknown(word::width())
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
