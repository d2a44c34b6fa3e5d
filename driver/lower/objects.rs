//! Constants, statics, vtables and function pointers as objects of the program.

use super::builder::BodyLowering;
use super::expr::{self, word};
use super::value::{Bytes, Value};
use super::{Direction, Lowering};
use crate::compiler::{
    Allocation, AllocationId, Constant, Function, Kind, Lowered, unmodelled, word,
};
use crate::lang::ast::{Builtin, Expr, Object, ObjectId, ObjectKind, Origin, Setting, Sort};
use rustc_public::mir::ConstOperand;
use std::rc::Rc;

impl<'tcx> Lowering<'tcx> {
    /// `None` for what is no pointer at all. When proving, a static or function is an error.
    /// Each `user` gets its own copy of what has no address of its own.
    fn object(&mut self, id: AllocationId, user: Option<Rc<str>>) -> Lowered<Option<ObjectId>> {
        let key = (id, user.filter(|_| self.compiler.may_be_copied(id)));
        if let Some(&known) = self.objects.get(&key) {
            return Ok(Some(known));
        }
        let data = match self.compiler.allocation(id)? {
            Allocation::Data(data) if !(data.is_static && self.direction == Direction::Proving) => {
                data
            }
            _ if self.direction == Direction::Proving => {
                return unmodelled("memory that promises nothing");
            }
            Allocation::Function(function) => return Ok(Some(self.function_object(function))),
            _ => return Ok(None),
        };
        let kind = data
            .mutable
            .map_or(ObjectKind::Constant, |(name, shared)| ObjectKind::Static {
                name,
                shared,
            });
        let object = self.add_object(kind, data.bytes);
        // Statics may point at each other, so the object is known before its pointers are.
        self.objects.insert(key.clone(), object);
        for (offset, to) in data.pointers {
            let to = self
                .object(to, key.1.clone())
                .inspect_err(|_| _ = self.objects.remove(&key))?;
            self.program.objects[object.index()]
                .pointers
                .extend(to.map(|to| (offset, to)));
        }
        Ok(Some(object))
    }

    pub fn function_object(&mut self, function: Function<'tcx>) -> ObjectId {
        let procedure = self.request(function, 0);
        if !self.function_objects.contains_key(&procedure) {
            let object = self.add_object(ObjectKind::Function(procedure), Vec::new());
            self.function_objects.insert(procedure, object);
        }
        self.function_objects[&procedure]
    }

    pub fn text_object(&mut self, text: &'static str) -> ObjectId {
        if !self.text_objects.contains_key(text) {
            let object = self.add_object(ObjectKind::Constant, text.into());
            self.text_objects.insert(text, object);
        }
        self.text_objects[text]
    }

    pub fn add_object(&mut self, kind: ObjectKind, bytes: Vec<u8>) -> ObjectId {
        self.program.objects.push(Object {
            kind,
            bytes,
            pointers: Vec::new(),
        });
        ObjectId::new(self.program.objects.len() - 1)
    }
}

impl BodyLowering<'_, '_> {
    pub fn allocation_address(&mut self, id: AllocationId, offset: u64) -> Lowered<Expr> {
        // A native build of a small crate shares its constants, and an incremental one does not.
        // With copies here, a result that depends on which is seen to vary.
        let user = (!self.is_proving() && self.procedure.origin != Origin::Std)
            .then(|| self.lowering.compiler.function_path(self.function));
        match self.lowering.object(id, user) {
            Ok(object) => Ok(expr::offset(object.map_or(word(0), expr::address), offset)),
            Err(_) if self.is_proving() => Ok(self.unknown_word()),
            Err(reason) => Err(reason),
        }
    }

    pub fn constant(&mut self, operand: &ConstOperand) -> Lowered<Value> {
        let layout = self.layout(operand.ty())?;
        if layout.size == 0 {
            return Ok(Value::new(&layout, []));
        }
        let bytes = match self.lowering.compiler.evaluate(&operand.const_)? {
            Constant::Scalar(value)
                if layout.kind == Kind::Bool
                    && self.procedure.origin != Origin::Std
                    && self.lowering.compiler.is_debug_assertions(operand.span) =>
            {
                let on = self.compute(
                    Builtin::Setting(Setting::DebugAssertions),
                    Vec::new(),
                    Sort::Bool,
                );
                return Ok(Value::new(
                    &layout,
                    [expr::to_byte(if value == 1 { on } else { expr::not(on) })],
                ));
            }
            Constant::Generic if layout.slots.is_some() => {
                return Ok(self.generic_constant(&operand.const_, &layout));
            }
            _ if !layout.exact => return Ok(self.unknown_value(&layout)),
            Constant::Generic | Constant::Empty => return Ok(self.unknown_value(&layout)),
            Constant::Scalar(value) => {
                Bytes::consecutive([Expr::bits(layout.width(), value)], layout.size)
            }
            Constant::Pointer { to, offset, length } => Bytes::consecutive(
                [self.allocation_address(to, offset)?]
                    .into_iter()
                    .chain(length.map(word)),
                word::size(),
            ),
            Constant::InMemory { within, offset } => {
                Bytes::Memory(self.allocation_address(within, offset)?)
            }
        };
        Ok(Value { layout, bytes })
    }
}
