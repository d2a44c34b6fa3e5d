//! Keeps the regions of a run and the counts of a tally in machine code, without a branch.

use super::context::Context;
use super::translate::{Translator, type_for};
use crate::interpreter::code::BuiltinCall;
use crate::lang::ast::{BlockId, Origin, RegionId};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlags, Value};
use std::mem::offset_of;

impl Translator<'_, '_> {
    /// Always writes the item behind the end of a list, and moves the end only if it `is_new`.
    fn append(&mut self, end_field: usize, item: Value, is_new: Value) {
        let end = self.field(I64, end_field);
        self.builder
            .ins()
            .istore32(MemFlags::trusted(), item, end, 0);
        let is_new = self.resized(is_new, I64);
        let stride = self.builder.ins().ishl_imm(is_new, 2);
        let end = self.builder.ins().iadd(end, stride);
        self.set_field(end_field, end);
    }

    /// `by` is 0 or 1.
    fn count(&mut self, counter: Value, by: Value) {
        let counts = self.field(I64, offset_of!(Context, counts));
        let within = self.builder.ins().ishl_imm(counter, 2);
        let place = self.builder.ins().iadd(counts, within);
        let old = self.builder.ins().uload32(MemFlags::trusted(), place, 0);
        let new = self.builder.ins().iadd(old, by);
        self.builder
            .ins()
            .istore32(MemFlags::trusted(), new, place, 0);
        let is_first = self.builder.ins().icmp(IntCC::UnsignedLessThan, old, by);
        self.append(offset_of!(Context, counted), counter, is_first);
    }

    pub fn count_branch(&mut self, target: BlockId) {
        if self.code.origin != Origin::Recipe {
            let (counter, one) = (
                self.word((self.code.first_block + target.0).into()),
                self.word(1),
            );
            self.count(counter, one);
        }
        if self.code.origin == Origin::Subject {
            let stride = self.field(I32, offset_of!(Context, stride));
            let longer = self.builder.ins().iadd_imm(stride, 1);
            self.set_field(offset_of!(Context, stride), longer);
        }
    }

    pub fn count_boundary(&mut self, call: &BuiltinCall<'_>) {
        let Some(equal) = call.counter else { return };
        let kind = type_for(call.width);
        let [left, right] = [0, 1].map(|it| self.read_as(call.arguments[it], kind));
        let is_less = self
            .builder
            .ins()
            .icmp(IntCC::UnsignedLessThan, left, right);
        let (up, down) = (
            self.builder.ins().isub(left, right),
            self.builder.ins().isub(right, left),
        );
        let (apart, two) = (
            self.builder.ins().select(is_less, down, up),
            self.number(2, kind),
        );
        let is_near = self.builder.ins().icmp(IntCC::UnsignedLessThan, apart, two);
        let (distance, zero) = (self.resized(up, I64), self.word(0));
        let distance = self.builder.ins().select(is_near, distance, zero);
        let counter = self.builder.ins().iadd_imm(distance, i64::from(equal));
        let by = self.resized(is_near, I64);
        self.count(counter, by);
    }

    pub fn mark(&mut self, region: RegionId) {
        let (flags, index) = (MemFlags::trusted(), region.0 as i32);
        let entered = self.field(I64, offset_of!(Context, entered));
        let was_entered = self.builder.ins().uload8(I64, flags, entered, index);
        let (one, number) = (self.word(1), self.word(region.0.into()));
        self.builder.ins().istore8(flags, one, entered, index);
        let is_new = self.builder.ins().bxor(was_entered, one);
        self.append(offset_of!(Context, fresh_regions), number, is_new);
        let noted = self.builder.ins().iconst(I32, i64::from(region.0) + 1);
        self.set_field(offset_of!(Context, last_region), noted);

        let places = self.field(I64, offset_of!(Context, places));
        let place = self.builder.ins().uload32(flags, places, 4 * index);
        let strides = self.field(I64, offset_of!(Context, strides));
        let within = self.builder.ins().ishl_imm(place, 3);
        let entry = self.builder.ins().iadd(strides, within);
        let stride = self.field(I32, offset_of!(Context, stride));
        self.builder.ins().store(flags, noted, entry, 0);
        self.builder.ins().store(flags, stride, entry, 4);
        let zero = self.builder.ins().iconst(I32, 0);
        let stride = self.builder.ins().select(place, zero, stride);
        self.set_field(offset_of!(Context, stride), stride);
    }
}
