//! Calls of procedures and of builtins in machine code.

use super::context::{Context, MAX_PASSED, Status};
use super::helpers;
use super::translate::{Translator, own_flags, type_for};
use crate::interpreter::code::{BuiltinCall, Call};
use crate::lang::ast::Builtin;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I128};
use cranelift_codegen::ir::{InstBuilder, MemFlags, Value};
use std::mem::offset_of;

impl Translator<'_, '_> {
    pub fn call(&mut self, call: &Call) -> Option<()> {
        (call.arguments.len().max(call.results.len()) <= MAX_PASSED).then_some(())?;
        let callee = match call.callee {
            Ok(id) => self.word(id.0.into()),
            Err(pointer) => {
                let address = self.read_as(pointer, I64);
                let callee = self.help(helpers::callee as *const (), &[address]);
                let none = helpers::NO_CALLEE as i64;
                let exists = self.builder.ins().icmp_imm(IntCC::NotEqual, callee, none);
                self.insist(exists, Status::GivenUp);
                callee
            }
        };
        let known = call
            .callee
            .ok()
            .map(|it| self.machine.program.procedure(it));
        for (index, &argument) in call.arguments.iter().enumerate() {
            let sort =
                known.and_then(|it| Some(it.variables[it.parameters.get(index)?.index()].sort));
            let value = self.read_as(argument, sort.map_or(I128, |it| type_for(it.width())));
            self.pass(index, value);
        }
        self.hand_over_fuel();
        let table = self.word(self.entries.as_ptr() as u64);
        let within = self.builder.ins().ishl_imm(callee, 3);
        let slot = self.builder.ins().iadd(table, within);
        let entry = self.builder.ins().load(I64, own_flags(), slot, 0);
        let status = self.invoke(entry, &[callee, self.depth]);
        match call.cleanup {
            Some(cleanup) => {
                let has_returned = self.builder.ins().icmp_imm(IntCC::Equal, status, 0);
                self.unless(has_returned, |this| {
                    let unwound = Status::Unwound as i64;
                    let other = this
                        .builder
                        .ins()
                        .icmp_imm(IntCC::NotEqual, status, unwound);
                    let (exit, cleanup) = (this.exit, this.blocks[cleanup.index()]);
                    this.refuel();
                    (this.builder.ins()).brif(other, exit, &[status.into()], cleanup, &[]);
                });
            }
            None => self.pass_on(status),
        }
        self.refuel();
        let count = known.map_or(usize::MAX, |it| it.returns.len());
        for (index, &register) in call.results.iter().enumerate().take(count) {
            let value = self.passed(index, self.type_of(register));
            self.write(register, value);
        }
        Some(())
    }

    pub fn builtin(&mut self, call: &BuiltinCall<'_>) -> Option<()> {
        let result = match call.builtin {
            Builtin::Operator(_) => {
                self.count_boundary(call);
                return Some(());
            }
            Builtin::Contrast => return Some(()),
            Builtin::Input => self.input(),
            _ => {
                (call.arguments.len() <= MAX_PASSED).then_some(())?;
                for (index, &argument) in call.arguments.iter().enumerate() {
                    let value = self.read_as(argument, I128);
                    self.pass(index, value);
                }
                self.hand_over_fuel();
                let origin = self.word(std::ptr::from_ref(&self.code.origin) as u64);
                let call = self.word(std::ptr::from_ref(call) as u64);
                let status = self.help(helpers::builtin as *const (), &[call, origin]);
                self.pass_on(status);
                self.refuel();
                self.passed(0, I128)
            }
        };
        for &(register, width) in &call.results {
            let value = self.cut_to(result, width);
            self.write(register, value);
        }
        Some(())
    }

    fn input(&mut self) -> Value {
        static PAST_THE_END: u128 = 0;
        let next = self.field(I64, offset_of!(Context, tape));
        let end = self.field(I64, offset_of!(Context, tape_end));
        let is_left = self.builder.ins().icmp(IntCC::NotEqual, next, end);
        let zero = self.word(std::ptr::from_ref(&PAST_THE_END) as u64);
        let place = self.builder.ins().select(is_left, next, zero);
        let after = self.builder.ins().iadd_imm(next, size_of::<u128>() as i64);
        let after = self.builder.ins().select(is_left, after, next);
        self.set_field(offset_of!(Context, tape), after);
        self.builder.ins().load(I128, MemFlags::trusted(), place, 0)
    }
}
