//! Loads, stores and locals in machine code, with the interpreter's checks.

use super::context::{Context, MAX_PASSED, Status};
use super::helpers;
use super::translate::Translator;
use crate::interpreter::code::{Access, Instruction, Register};
use crate::interpreter::memory::{BYTES_PER_STEP, Extent};
use crate::lang::ast::{Builtin, Expr, ObjectId, Stmt};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I128};
use cranelift_codegen::ir::{AliasRegion, InstBuilder, MemFlags, Type, Value};
use std::mem::offset_of;

/// A longer copy is the helper's.
const MAX_COPIED: u128 = 64;

fn program_flags() -> MemFlags {
    let flags = MemFlags::new().with_notrap();
    flags.with_alias_region(Some(AliasRegion::Heap))
}

impl Translator<'_, '_> {
    /// A variable that nothing else sets, and that is never read before, needs no check.
    pub fn find_locals(&mut self) {
        let procedure = self.machine.program.procedure(self.code.id);
        let mut writes: Vec<u32> = vec![0; procedure.variables.len()];
        let targets = procedure.statements().flat_map(Stmt::targets);
        (targets.chain(&procedure.parameters)).for_each(|it| writes[it.index()] += 1);
        for statement in procedure.statements() {
            if let Stmt::Builtin {
                results,
                builtin: Builtin::Local { .. },
                arguments,
            } = statement
                && let Expr::Bits { value, .. } = arguments[0]
                && let register = (self.code.variables.start + results[0].index()) as Register
                && writes[results[0].index()] == 1
                && !self.code.cleared.contains(&register)
            {
                let start = self.builder.declare_var(I64);
                self.locals.insert(register, (value as u64, start));
            }
        }
    }

    /// That of the current instruction, and those of a constant size that follow it at once.
    pub fn make_locals(&mut self, end: usize) {
        let mut made: Vec<(Register, Value)> = Vec::new();
        for instruction in self.code.instructions[self.next - 1..end]
            .iter()
            .take(MAX_PASSED)
        {
            let &Instruction::Local { to, size } = instruction else {
                break;
            };
            if !made.is_empty() {
                if self.constant(size).is_none() {
                    break;
                }
                self.step();
            }
            let size = self.read_as(size, I64);
            self.pass(made.len(), size);
            made.push((to, size));
        }
        let count = self.word(made.len() as u64);
        let first = self.help(helpers::locals as *const (), &[count]);
        self.insist(first, Status::GivenUp);
        let mut start = self.field(I64, offset_of!(Context, locals_start));
        for (index, (register, size)) in (0..).zip(made) {
            let address = self.builder.ins().iadd_imm(first, index << 32);
            self.write(register, address);
            if let Some(&(_, variable)) = self.locals.get(&register) {
                self.builder.def_var(variable, start);
            }
            start = self.builder.ins().iadd(start, size);
        }
    }

    fn address(&mut self, register: Register, offset: u32) -> Value {
        let base = self.read_as(register, I64);
        self.builder.ins().iadd_imm(base, i64::from(offset))
    }

    fn is_own_local(&self, register: Register, offset: u32, size: u64) -> bool {
        (self.locals.get(&register)).is_some_and(|it| u64::from(offset) + size <= it.0)
    }

    /// Whether the interpreter must judge the access.
    fn needs_care(&self, register: Register, offset: u32, size: u64) -> bool {
        let is_shared = |address: u128| self.machine.memory.is_shared(address as u64);
        !self.is_own_local(register, offset, size)
            && (self.code.tier.is_careful.get() || self.constant(register).is_some_and(is_shared))
    }

    /// Where the bytes are in this process. An access that is not plain gives the run up.
    fn place(&mut self, register: Register, offset: u32, size: u64, writes: bool) -> Value {
        let bytes = self.field(I64, offset_of!(Context, bytes));
        if self.is_own_local(register, offset, size) {
            let start = self.builder.use_var(self.locals[&register].1);
            let local = self.builder.ins().iadd(bytes, start);
            return self.builder.ins().iadd_imm(local, i64::from(offset));
        }
        let address = self.address(register, offset);
        let objects = self.field(I64, offset_of!(Context, objects));
        let count = self.field(I64, offset_of!(Context, object_count));
        let number = self.builder.ins().ushr_imm(address, 32);
        let first = (ObjectId(0).address() >> 32) as i64;
        let index = self.builder.ins().iadd_imm(number, -first);
        let exists = (self.builder.ins()).icmp(IntCC::UnsignedLessThan, index, count);
        self.insist(exists, Status::NeedsCare);

        let within = self
            .builder
            .ins()
            .imul_imm(index, size_of::<Extent>() as i64);
        let extent = self.builder.ins().iadd(objects, within);
        let flags = MemFlags::trusted().with_alias_region(Some(AliasRegion::Table));
        let limit = [offset_of!(Extent, readable), offset_of!(Extent, writable)]
            [usize::from(writes)] as i32;
        let limit = self.builder.ins().uload32(flags, extent, limit);
        let offset = self.builder.ins().band_imm(address, i64::from(u32::MAX));
        let end = self.builder.ins().iadd_imm(offset, size as i64);
        let fits = (self.builder.ins()).icmp(IntCC::UnsignedLessThanOrEqual, end, limit);
        self.insist(fits, Status::NeedsCare);
        let start = (self.builder.ins()).uload32(flags, extent, offset_of!(Extent, start) as i32);
        let object = self.builder.ins().iadd(bytes, start);
        self.builder.ins().iadd(object, offset)
    }

    /// The machine's type for an access that needs no helper.
    fn plain_type(&self, size: u8, access: Access) -> Option<Type> {
        Type::int_with_byte_size(size.into())
            .filter(|_| !self.needs_care(access.address, access.offset, size.into()))
    }

    fn access_by_helper(&mut self, helper: *const (), size: u8, access: Access) {
        let address = self.address(access.address, access.offset);
        let size = self.word(size.into());
        let status = self.help(helper, &[address, size]);
        self.pass_on(status);
    }

    pub fn load(&mut self, size: u8, access: Access) {
        let value = match self.plain_type(size, access) {
            Some(kind) => {
                let place = self.place(access.address, access.offset, size.into(), false);
                self.builder.ins().load(kind, program_flags(), place, 0)
            }
            None => {
                self.access_by_helper(helpers::load as *const (), size, access);
                self.passed(0, self.type_of(access.value))
            }
        };
        self.write(access.value, value);
    }

    pub fn store(&mut self, size: u8, access: Access) {
        let Some(kind) = self.plain_type(size, access) else {
            let value = self.read_as(access.value, I128);
            self.pass(0, value);
            return self.access_by_helper(helpers::store as *const (), size, access);
        };
        let value = self.read_as(access.value, if kind == I128 { I128 } else { I64 });
        let value = self.resized(value, kind);
        let place = self.place(access.address, access.offset, size.into(), true);
        self.builder.ins().store(program_flags(), value, place, 0);
    }

    pub fn copy(&mut self, to: Register, from: Register, size: Register) {
        let short = (self
            .constant(size)
            .filter(|it| (1..=MAX_COPIED).contains(it)))
        .map(|it| it as u64)
        .filter(|&it| !self.needs_care(to, 0, it) && !self.needs_care(from, 0, it));
        let Some(size) = short else {
            let arguments = [to, from, size].map(|it| self.read_as(it, I64));
            self.hand_over_fuel();
            let status = self.help(helpers::copy as *const (), &arguments);
            self.pass_on(status);
            return self.refuel();
        };
        let (to, from) = (
            self.place(to, 0, size, true),
            self.place(from, 0, size, false),
        );
        let piece = (1 << size.ilog2()).min(8);
        let kind = Type::int_with_byte_size(piece as u16).expect("it is a power of two");
        // The last piece may overlap the one before. All are read first, since the two places may overlap too.
        let offsets = (0..size.div_ceil(piece)).map(|it| (it * piece).min(size - piece) as i32);
        let read = |at: i32| (at, self.builder.ins().load(kind, program_flags(), from, at));
        for (at, value) in Vec::from_iter(offsets.map(read)) {
            self.builder.ins().store(program_flags(), value, to, at);
        }
        self.unpaid += (size / BYTES_PER_STEP) as i64;
    }
}
