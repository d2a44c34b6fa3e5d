//! Turns the interpreter's instructions into Cranelift's: registers, control and steps.

use super::context::{Context, Entry, MAX_PASSED, Status};
use super::helpers;
use crate::interpreter::Machine;
use crate::interpreter::code::{Code, Fork, Instruction, Register};
use crate::lang::ast::{BinOp, BlockId, Setting};
use crate::lang::liveness::live_variables;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I128};
use cranelift_codegen::ir::{
    AbiParam, AliasRegion, Block, Function, InstBuilder, MemFlags, SigRef, Signature, Type, Value,
};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Switch, Variable};
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::mem::offset_of;

/// Cranelift's memory grows with the product of the two.
const MAX_VARIABLES_BY_INSTRUCTIONS: usize = 4_000_000;

pub struct Translator<'a, 'p> {
    pub builder: FunctionBuilder<'a>,
    pub code: &'a Code<'p>,
    pub machine: &'a Machine<'p>,
    pub entries: &'a [Cell<Entry>],
    pub context: Value,
    pub depth: Value,
    pub fuel: Variable,
    /// The steps that the fuel does not show yet.
    pub unpaid: i64,
    /// The place of the instruction after the current one.
    pub next: usize,
    pub blocks: Vec<Block>,
    /// Takes a status, ends the procedure's locals, and returns.
    pub exit: Block,
    /// Each gives the run up with its status.
    refusals: BTreeMap<u64, Block>,
    /// For the registers that keep a value from one block to another.
    lasting: FxHashMap<Register, Variable>,
    /// The latest values of the other registers, but for the constants.
    latest: FxHashMap<Register, Value>,
    /// For each register that only ever holds one local: its size, and where its bytes start.
    pub locals: FxHashMap<Register, (u64, Variable)>,
    /// By the number of arguments after the context.
    signatures: [SigRef; 4],
}

/// Of the context's fields, which no object of the program overlaps.
pub fn own_flags() -> MemFlags {
    MemFlags::trusted().with_alias_region(Some(AliasRegion::Vmctx))
}

/// `None` for a procedure that is left to the interpreter.
pub fn procedure<'p>(
    function: &mut Function,
    code: &Code<'p>,
    machine: &Machine<'p>,
    entries: &[Cell<Entry>],
) -> Option<()> {
    let live = live_variables(machine.program.procedure(code.id));
    let mut lasting = Vec::from_iter(live.into_iter().flatten().map(|it| it.index()));
    lasting.sort_unstable();
    lasting.dedup();
    if lasting.len() * code.instructions.len() > MAX_VARIABLES_BY_INSTRUCTIONS
        || code.parameters.len().max(code.returns.len()) > MAX_PASSED
    {
        return None;
    }
    let convention = function.signature.call_conv;
    let signature = |parameters: &[Type]| Signature {
        params: parameters.iter().copied().map(AbiParam::new).collect(),
        returns: vec![AbiParam::new(I64)],
        call_conv: convention,
    };
    function.signature = signature(&[I64; 3]);
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(function, &mut scratch);
    let (start, exit) = (builder.create_block(), builder.create_block());
    builder.append_block_params_for_function_params(start);
    builder.append_block_param(exit, I64);
    builder.switch_to_block(start);
    let mut translator = Translator {
        code,
        machine,
        entries,
        context: builder.block_params(start)[0],
        depth: builder.block_params(start)[2],
        fuel: builder.declare_var(I64),
        unpaid: 0,
        next: 0,
        blocks: code.starts.iter().map(|_| builder.create_block()).collect(),
        exit,
        refusals: BTreeMap::new(),
        lasting: FxHashMap::default(),
        latest: FxHashMap::default(),
        locals: FxHashMap::default(),
        signatures: [1, 2, 3, 4].map(|it| builder.import_signature(signature(&[I64; 4][..it]))),
        builder,
    };
    for register in lasting
        .iter()
        .map(|it| (code.variables.start + it) as Register)
    {
        let variable = translator.builder.declare_var(translator.type_of(register));
        translator.lasting.insert(register, variable);
    }
    translator.find_locals();
    translator.whole()?;
    translator.builder.seal_all_blocks();
    translator.builder.finalize();
    Some(())
}

impl Translator<'_, '_> {
    fn whole(&mut self) -> Option<()> {
        let code = self.code;
        let locals_before = self.field(I64, offset_of!(Context, local_count));
        let is_shallow = (self.builder.ins()).icmp_imm(
            IntCC::UnsignedLessThan,
            self.depth,
            super::MAX_DEPTH as i64,
        );
        self.insist(is_shallow, Status::GivenUp);
        self.depth = self.builder.ins().iadd_imm(self.depth, 1);
        for (index, &register) in code.parameters.iter().enumerate() {
            let value = self.passed(index, self.type_of(register));
            self.write(register, value);
        }
        self.refuel();
        self.go_if_fuelled(self.blocks[0]);

        for (index, &start) in code.starts.iter().enumerate() {
            let end =
                (code.starts.get(index + 1)).map_or(code.instructions.len(), |&it| it as usize);
            self.builder.switch_to_block(self.blocks[index]);
            (self.next, self.unpaid) = (start as usize, 0);
            let mut has_left = false;
            while self.next < end {
                self.step();
                has_left = self.instruction(&code.instructions[self.next - 1], end)?;
            }
            if !has_left {
                self.pay();
                self.builder.ins().jump(self.blocks[index + 1], &[]);
            }
        }

        self.builder.switch_to_block(self.exit);
        let status = self.builder.block_params(self.exit)[0];
        if (code.instructions.iter()).any(|it| matches!(it, Instruction::Local { .. })) {
            self.help(helpers::release as *const (), &[locals_before]);
        }
        self.return_with(status, status);
        for (status, block) in std::mem::take(&mut self.refusals) {
            self.builder.switch_to_block(block);
            let (own, outer) = (self.word(status), self.word(Status::GivenUp as u64));
            self.return_with(own, outer);
        }
        Some(())
    }

    fn return_with(&mut self, noted: Value, returned: Value) {
        let note = self.word(self.code.tier.gravest_exit.as_ptr() as u64);
        let earlier = self.builder.ins().uload8(I64, own_flags(), note, 0);
        let gravest = self.builder.ins().umax(earlier, noted);
        self.builder.ins().istore8(own_flags(), gravest, note, 0);
        self.builder.ins().return_(&[returned]);
    }

    /// Moves on to the next instruction.
    pub fn step(&mut self) {
        (self.next, self.unpaid) = (self.next + 1, self.unpaid + 1);
    }

    /// Says whether control has left the block, which ends before the place `end`.
    fn instruction(&mut self, instruction: &Instruction<'_>, end: usize) -> Option<bool> {
        match *instruction {
            Instruction::Jump(target) => {
                self.pay();
                self.go(target.block);
            }
            Instruction::Branch(condition, fork) => {
                let holds = self.is_set(condition);
                self.fork(holds, fork);
            }
            Instruction::BranchIfEqual(width, sides, fork)
            | Instruction::Case(width, sides, fork) => self.fork_on(BinOp::Eq, width, sides, fork),
            Instruction::BranchIfLess(width, sides, fork) => {
                self.fork_on(BinOp::Lt, width, sides, fork)
            }
            Instruction::BranchIfAtMost(width, sides, fork) => {
                self.fork_on(BinOp::Le, width, sides, fork)
            }
            Instruction::Switch(ref switch) => {
                let value = self.read_as(switch.value, type_for(switch.width));
                self.pay();
                let mut edges: BTreeMap<BlockId, Block> = BTreeMap::new();
                let mut edge =
                    |to| *(edges.entry(to)).or_insert_with(|| self.builder.create_block());
                let (mut table, otherwise) = (Switch::new(), edge(switch.otherwise));
                for &(case, target) in &switch.cases {
                    (!table.entries().contains_key(&case)).then_some(())?;
                    table.set_entry(case, edge(target));
                }
                table.emit(&mut self.builder, value, otherwise);
                edges.into_iter().for_each(|(to, it)| self.edge(it, to));
            }
            Instruction::Return => {
                for (index, &register) in self.code.returns.iter().enumerate() {
                    let value = self.read_as(register, self.type_of(register));
                    self.pass(index, value);
                }
                self.leave(Status::Returned);
            }
            Instruction::Unwind => self.leave(Status::Unwound),
            Instruction::Visit(_) | Instruction::Choose(_) | Instruction::Integer(..) => {
                return None;
            }
            _ => return self.statement(instruction, end).map(|()| false),
        }
        Some(true)
    }

    fn statement(&mut self, instruction: &Instruction<'_>, end: usize) -> Option<()> {
        match *instruction {
            Instruction::LoadByte(access) => self.load(1, access),
            Instruction::LoadWord(access) => self.load(8, access),
            Instruction::Load(size, access) => self.load(size, access),
            Instruction::StoreByte(access) => self.store(1, access),
            Instruction::StoreWord(access) => self.store(8, access),
            Instruction::Store(size, access) => self.store(size, access),
            Instruction::Copy { to, from, size } => self.copy(to, from, size),
            Instruction::Local { .. } => self.make_locals(end),
            Instruction::Mark(region) => self.mark(region),
            Instruction::Call(ref call) => self.call(call)?,
            Instruction::Builtin(ref call) => self.builtin(call)?,
            Instruction::Setting { to, setting } => {
                let value = self.field(
                    I64,
                    match setting {
                        Setting::OverflowChecks => offset_of!(Context, overflow_checks),
                        Setting::DebugAssertions => offset_of!(Context, debug_assertions),
                    },
                );
                self.write(to, value);
            }
            Instruction::Assume(condition) => {
                let holds = self.is_set(condition);
                self.pay();
                self.unless(holds, |this| this.leave(Status::Blocked));
            }
            _ => self.arithmetic(instruction),
        }
        Some(())
    }

    fn fork_on(&mut self, op: BinOp, width: u8, [left, right]: [Register; 2], fork: Fork) {
        let holds = self.comparison(op, width, left, right);
        self.fork(holds.expect("it compares integers"), fork);
    }

    fn fork(&mut self, holds: Value, fork: Fork) {
        self.pay();
        let (then, otherwise) = (self.builder.create_block(), self.builder.create_block());
        self.builder.ins().brif(holds, then, &[], otherwise, &[]);
        self.edge(then, fork.then.block);
        self.edge(otherwise, fork.otherwise.block);
    }

    fn edge(&mut self, edge: Block, target: BlockId) {
        self.builder.switch_to_block(edge);
        self.count_branch(target);
        self.go(target);
    }

    /// The steps are checked only on the way back.
    fn go(&mut self, target: BlockId) {
        let block = self.blocks[target.index()];
        match (self.code.starts[target.index()] as usize) < self.next {
            true => self.go_if_fuelled(block),
            false => _ = self.builder.ins().jump(block, &[]),
        }
    }

    fn go_if_fuelled(&mut self, block: Block) {
        let fuel = self.builder.use_var(self.fuel);
        let is_left = (self.builder.ins()).icmp_imm(IntCC::SignedGreaterThanOrEqual, fuel, 0);
        self.unless(is_left, |this| this.leave(Status::OutOfSteps));
        self.builder.ins().jump(block, &[]);
    }

    fn leave(&mut self, status: Status) {
        self.hand_over_fuel();
        let status = self.word(status as u64);
        self.builder.ins().jump(self.exit, &[status.into()]);
    }

    /// `rare` must leave its block.
    pub fn unless(&mut self, holds: Value, rare: impl FnOnce(&mut Self)) {
        let (usual, other) = (self.builder.create_block(), self.builder.create_block());
        self.builder.set_cold_block(other);
        self.builder.ins().brif(holds, usual, &[], other, &[]);
        self.builder.seal_block(usual);
        self.builder.seal_block(other);
        self.builder.switch_to_block(other);
        rare(self);
        self.builder.switch_to_block(usual);
    }

    /// Gives the run up unless this holds.
    pub fn insist(&mut self, holds: Value, status: Status) {
        let builder = &mut self.builder;
        let refusal =
            *(self.refusals.entry(status as u64)).or_insert_with(|| builder.create_block());
        let usual = builder.create_block();
        builder.set_cold_block(refusal);
        builder.ins().brif(holds, usual, &[], refusal, &[]);
        builder.seal_block(usual);
        builder.switch_to_block(usual);
    }

    /// Leaves with this status, unless it is that of a return.
    pub fn pass_on(&mut self, status: Value) {
        let usual = self.builder.create_block();
        (self.builder.ins()).brif(status, self.exit, &[status.into()], usual, &[]);
        self.builder.seal_block(usual);
        self.builder.switch_to_block(usual);
    }

    fn pay(&mut self) {
        if self.unpaid > 0 {
            let fuel = self.builder.use_var(self.fuel);
            let less = (self.builder.ins()).iadd_imm(fuel, -std::mem::take(&mut self.unpaid));
            self.builder.def_var(self.fuel, less);
        }
    }

    pub fn hand_over_fuel(&mut self) {
        self.pay();
        let fuel = self.builder.use_var(self.fuel);
        self.set_field(offset_of!(Context, fuel), fuel);
    }

    pub fn refuel(&mut self) {
        let fuel = self.field(I64, offset_of!(Context, fuel));
        self.builder.def_var(self.fuel, fuel);
    }

    pub fn help(&mut self, helper: *const (), arguments: &[Value]) -> Value {
        let helper = self.word(helper as u64);
        self.invoke(helper, arguments)
    }

    /// The context goes before the arguments.
    pub fn invoke(&mut self, function: Value, arguments: &[Value]) -> Value {
        let (signature, all) = (
            self.signatures[arguments.len()],
            [&[self.context], arguments],
        );
        let call = (self.builder.ins()).call_indirect(signature, function, &all.concat());
        self.builder.inst_results(call)[0]
    }

    pub fn word(&mut self, value: u64) -> Value {
        self.builder.ins().iconst(I64, value as i64)
    }

    pub fn field(&mut self, kind: Type, offset: usize) -> Value {
        (self.builder.ins()).load(kind, own_flags(), self.context, offset as i32)
    }

    pub fn set_field(&mut self, offset: usize, value: Value) {
        (self.builder.ins()).store(own_flags(), value, self.context, offset as i32);
    }

    pub fn passed(&mut self, index: usize, kind: Type) -> Value {
        self.field(kind, offset_of!(Context, passing) + 16 * index)
    }

    pub fn pass(&mut self, index: usize, value: Value) {
        self.set_field(offset_of!(Context, passing) + 16 * index, value);
    }

    pub fn type_of(&self, register: Register) -> Type {
        match self.code.wide.binary_search(&register) {
            Ok(_) => I128,
            Err(_) => I64,
        }
    }

    /// Its value, if it is one of the procedure's constants.
    pub fn constant(&self, register: Register) -> Option<u128> {
        let changes = self.code.variables.contains(&(register as usize))
            || self.latest.contains_key(&register);
        (!changes).then(|| self.machine.registers.values[register as usize])
    }

    pub fn number(&mut self, value: u128, kind: Type) -> Value {
        let low = self.word(value as u64);
        if kind == I64 {
            return low;
        }
        let high = self.word((value >> 64) as u64);
        self.builder.ins().iconcat(low, high)
    }

    pub fn read_as(&mut self, register: Register, kind: Type) -> Value {
        let value = match (self.lasting.get(&register), self.latest.get(&register)) {
            (Some(&variable), _) => self.builder.use_var(variable),
            (_, Some(&value)) => value,
            _ => self.number(self.constant(register).unwrap_or_default(), kind),
        };
        self.resized(value, kind)
    }

    pub fn is_set(&mut self, register: Register) -> Value {
        self.read_as(register, I64)
    }

    pub fn write(&mut self, register: Register, value: Value) {
        let value = self.resized(value, self.type_of(register));
        match self.lasting.get(&register) {
            Some(&variable) => self.builder.def_var(variable, value),
            None => _ = self.latest.insert(register, value),
        }
    }

    pub fn resized(&mut self, value: Value, kind: Type) -> Value {
        match self.builder.func.dfg.value_type(value).bits() {
            bits if bits < kind.bits() => self.builder.ins().uextend(kind, value),
            bits if bits > kind.bits() => self.builder.ins().ireduce(kind, value),
            _ => value,
        }
    }
}

pub fn type_for(width: u8) -> Type {
    if width > 64 { I128 } else { I64 }
}
