//! Calls, drops and the compiler's assertions.

use super::builder::BodyLowering;
use super::confined;
use super::expr::{self, word};
use super::library::{self, Treatment};
use super::place::{Base, Place};
use super::systems;
use super::value::Value;
use crate::compiler::{Function, FunctionKind, Kind, Layout, Lowered, unmodelled};
use crate::lang::ast::{
    BinOp, BlockId, Builtin, Callee, Expr, Failure, Origin, Stmt, Terminator, VECTOR_OPERATION,
};
use crate::model::regions::Anchor;
use rustc_public::mir::{self, AssertMessage, Operand, UnwindAction};
use std::rc::Rc;

impl<'tcx> BodyLowering<'_, 'tcx> {
    pub fn call(
        &mut self,
        func: &Operand,
        operands: &[Operand],
        destination: &mir::Place,
        unwind: &UnwindAction,
    ) -> Lowered<()> {
        let callee = self.operand(func)?;
        let function = self.lowering.compiler.resolve(callee.layout.ty);
        let mut values: Vec<Value> = Vec::new();
        for operand in operands {
            values.push(self.argument(operand)?);
        }
        if self
            .lowering
            .compiler
            .spreads_last_argument(callee.layout.ty)
            && let Some(tuple) = values.pop()
        {
            for field in &tuple.layout.fields {
                let layout = self.layout(field.ty)?;
                values.push(self.part(&tuple, field.offset, &layout));
            }
        }
        let destination = self.place(destination)?;
        let layout = &destination.layout;
        let result = match function {
            Some(function) => self.call_function(function, &values, layout, unwind)?,
            None if self.is_proving() => self.call_builtin(Builtin::Opaque, &values, layout)?,
            None if callee.layout.kind == Kind::FunctionPointer => {
                let pointer = Callee::Pointer(self.scalar(&callee)?);
                self.call_procedure(pointer, &values, layout, unwind)?
            }
            None => return unmodelled("a call that does not resolve"),
        };
        if !layout.inhabited && self.is_proving() {
            // The callee panics, exits or loops. That is no undefined behaviour.
            let exit = self.aside(|this| this.terminate(Terminator::Unwind));
            self.branch_off(Expr::Bool(true), exit);
        }
        self.write(&destination, &result)
    }

    /// An unsized argument, as in a call of `Box<dyn FnOnce>`, is passed as a pointer to it.
    fn argument(&mut self, operand: &Operand) -> Lowered<Value> {
        let (Operand::Copy(place) | Operand::Move(place)) = operand else {
            return self.operand(operand);
        };
        let place = self.place(place)?;
        let Some(metadata) = place.metadata.clone() else {
            return self.read(&place);
        };
        let pointer = self.layout(rustc_public::ty::Ty::new_ptr(
            place.layout.ty,
            mir::Mutability::Mut,
        ))?;
        Ok(Value::new(&pointer, [place.address()?, metadata]))
    }

    pub fn call_function(
        &mut self,
        function: Function<'tcx>,
        values: &[Value],
        result: &Rc<Layout>,
        unwind: &UnwindAction,
    ) -> Lowered<Value> {
        if !result.inhabited
            && let Some(failure) = self.failure_started_by(function)
        {
            self.perform(Builtin::Fail(failure), Vec::new());
            if self.is_proving() {
                return Ok(Value::new(result, []));
            }
        }
        self.note_accidents_shown_by(function);
        let function = match self.lowering.compiler.kind(function) {
            FunctionKind::Empty => return Ok(Value::new(result, [])),
            FunctionKind::Intrinsic { name, has_fallback } => {
                match self.intrinsic(&name, function, values, result)? {
                    Some(value) => return Ok(value),
                    None if has_fallback && result.kind == Kind::Float && !self.is_proving() => {
                        self.note_two_zeros(values)?;
                        self.lowering.compiler.fallback(function)
                    }
                    None if has_fallback && result.kind == Kind::Float => {
                        let fallback = self.lowering.compiler.fallback(function);
                        let procedure =
                            Callee::Direct(self.lowering.request(fallback, self.depth + 1));
                        let value = self.call_procedure(procedure, values, result, unwind)?;
                        return self.any_like_float(&value);
                    }
                    None if has_fallback => self.lowering.compiler.fallback(function),
                    None => {
                        let what = match name.starts_with("simd_") {
                            true => format!("{VECTOR_OPERATION} `{name}`"),
                            false => format!("the intrinsic `{name}`"),
                        };
                        return self.call_builtin(Builtin::Unmodelled(what), values, result);
                    }
                }
            }
            FunctionKind::Virtual(entry) if !self.is_proving() => {
                return self.call_virtual(entry, values, result, unwind);
            }
            FunctionKind::Foreign(name) if !self.is_proving() => {
                return self.call_foreign(&name, values, result, unwind);
            }
            FunctionKind::Body => function,
            _ if self.is_proving() => return self.call_builtin(Builtin::Opaque, values, result),
            _ => {
                return unmodelled(format!(
                    "`{}`, which has no MIR",
                    self.lowering.compiler.function_path(function)
                ));
            }
        };
        if self.is_proving()
            && let Some(value) = self.abstract_call(function, values, result)?
        {
            return Ok(value);
        }
        let procedure = self.lowering.request(function, self.depth + 1);
        self.call_procedure(Callee::Direct(procedure), values, result, unwind)
    }

    fn call_virtual(
        &mut self,
        entry: u64,
        values: &[Value],
        result: &Rc<Layout>,
        unwind: &UnwindAction,
    ) -> Lowered<Value> {
        let [address, vtable]: [Expr; 2] = match self.scalars(&values[0])?.try_into() {
            Ok(halves) => halves,
            Err(_) => return unmodelled("a `dyn` call on this kind of receiver"),
        };
        let method = self.vtable_entry(vtable, entry);
        let mut values = values.to_vec();
        values[0] = Value::new(&self.layout(rustc_public::ty::Ty::usize_ty())?, [address]);
        self.call_procedure(Callee::Pointer(method), &values, result, unwind)
    }

    fn call_foreign(
        &mut self,
        name: &str,
        values: &[Value],
        result: &Rc<Layout>,
        unwind: &UnwindAction,
    ) -> Lowered<Value> {
        if let Some(model) =
            confined::model_of(name).filter(|_| self.procedure.origin == Origin::Std)
        {
            self.perform(Builtin::Confined(name.into()), Vec::new());
            return self.call_function(self.model(model)?, values, result, unwind);
        }
        if let Some((model, count)) = confined::process_model_of(name)
            && let Some(values) = values.get(..count)
        {
            self.perform(Builtin::Effect(name.into()), Vec::new());
            return self.call_function(self.model(model)?, values, result, unwind);
        }
        let of_std = systems::treatment(name).filter(|_| self.procedure.origin == Origin::Std);
        match of_std.unwrap_or_else(|| library::foreign(name)) {
            Treatment::Builtin(builtin) => self.call_builtin(builtin, values, result),
            Treatment::Model(model) => {
                let model = self.model(model)?;
                self.call_function(model, values, result, unwind)
            }
            Treatment::Nothing => Ok(Value::zero(result)),
            Treatment::SystemCall => match self.modelled_system_call(values)? {
                Some((model, arguments)) => {
                    self.call_function(self.model(model)?, &arguments, result, unwind)
                }
                None => self.call_builtin(Builtin::Effect(name.into()), values, result),
            },
            Treatment::LookUp => {
                let found = self.call_function(self.model("look_up")?, values, result, unwind)?;
                let is_missing = self.scalar(&found)?.binary(BinOp::Eq, word(0));
                let effect = self.aside(|this| this.stop(Builtin::Effect(name.into())));
                self.branch_off(is_missing, effect);
                Ok(found)
            }
            Treatment::Reject => {
                self.emit(Stmt::Assume(Expr::Bool(false)));
                Ok(Value::new(result, []))
            }
            Treatment::Unwind => {
                let exit = self.unwind_target(unwind);
                self.branch_off(Expr::Bool(true), exit);
                Ok(Value::new(result, []))
            }
            Treatment::Try => {
                let (callee, data) = (
                    Callee::Pointer(self.scalar(&values[0])?),
                    self.scalar(&values[1])?,
                );
                let after = self.new_block();
                self.emit(Stmt::Call {
                    results: Vec::new(),
                    callee,
                    arguments: vec![data],
                    cleanup: Some(after),
                });
                self.join(after);
                Ok(Value::new(result, []))
            }
        }
    }

    pub fn model(&self, name: &str) -> Lowered<Function<'tcx>> {
        self.lowering
            .models
            .get(name)
            .copied()
            .map_or_else(|| unmodelled(format!("the missing model `{name}`")), Ok)
    }

    /// The expressions that pass a value to a procedure.
    pub fn as_arguments(&mut self, value: &Value) -> Lowered<Vec<Expr>> {
        if value.layout.slots.is_some() {
            self.scalars(value)
        } else {
            Ok(vec![self.address_of(value)])
        }
    }

    fn all_arguments(&mut self, values: &[Value]) -> Lowered<Vec<Expr>> {
        let mut arguments: Vec<Expr> = Vec::new();
        for value in values {
            arguments.extend(self.as_arguments(value)?);
        }
        Ok(arguments)
    }

    pub fn call_builtin(
        &mut self,
        builtin: Builtin,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Value> {
        if self.is_proving() && builtin != Builtin::Compare {
            return self.unseen_call(builtin, values, result);
        }
        let arguments = self.all_arguments(values)?;
        Ok(self.builtin_value(builtin, arguments, result))
    }

    fn call_procedure(
        &mut self,
        callee: Callee,
        values: &[Value],
        result: &Rc<Layout>,
        unwind: &UnwindAction,
    ) -> Lowered<Value> {
        let mut arguments = self.all_arguments(values)?;
        let results = self.variables_for(result);
        let mut value = Value::new(result, results.iter().copied().map(Expr::Var));
        if result.slots.is_none() {
            let address = self.allocate_local(result, true);
            arguments.insert(0, address.clone());
            value = self.read(&Place::at(address, result))?;
        }
        let cleanup = self.cleanup(unwind);
        self.emit(Stmt::Call {
            results,
            callee,
            arguments,
            cleanup,
        });
        Ok(value)
    }

    /// Where a panic in a callee goes. Proofs never follow one, so they need no cleanup code.
    fn cleanup(&mut self, unwind: &UnwindAction) -> Option<BlockId> {
        let onwards = match unwind {
            _ if self.is_proving() => return None,
            UnwindAction::Continue | UnwindAction::Unreachable => None,
            UnwindAction::Terminate => Some(self.aside(|this| this.stop(Builtin::Abort))),
            UnwindAction::Cleanup(block) => Some(self.block_for(*block)),
        };
        let block = self.position.0 as u32;
        let anchors = [false, true].map(|is_expect| Anchor::FailedCall { block, is_expect });
        let Some(anchor) = anchors.into_iter().find(|it| self.marks.contains_key(it)) else {
            return onwards;
        };
        Some(self.aside(|this| {
            this.mark(anchor);
            this.terminate(onwards.map_or(Terminator::Unwind, |it| Terminator::Goto(vec![it])));
        }))
    }

    fn unwind_target(&mut self, unwind: &UnwindAction) -> BlockId {
        self.cleanup(unwind)
            .unwrap_or_else(|| self.aside(|this| this.terminate(Terminator::Unwind)))
    }

    pub fn drop_place(&mut self, place: &Place, unwind: &UnwindAction) -> Lowered<()> {
        if !self.lowering.compiler.needs_drop(place.layout.ty) {
            return Ok(());
        }
        if self.is_proving() {
            return self.drop_for_proof(place);
        }
        let address = match &place.base {
            Base::Memory(address) => address.clone(),
            Base::Variables { .. } => self.read(place).map(|value| self.address_of(&value))?,
        };
        let unit = self.layout(rustc_public::ty::Ty::new_tuple(&[]))?;
        let pointer = self.layout(rustc_public::ty::Ty::new_ptr(
            place.layout.ty,
            mir::Mutability::Mut,
        ))?;
        let pointer = [Value::new(
            &pointer,
            [address].into_iter().chain(place.metadata.clone()),
        )];
        match (
            self.lowering.compiler.drop_glue(place.layout.ty),
            &place.metadata,
        ) {
            (_, Some(vtable)) if place.layout.kind == Kind::Dyn => {
                // A type with nothing to drop has a null entry.
                let (glue, after) = (self.vtable_entry(vtable.clone(), 0), self.new_block());
                self.branch_off(glue.binary(BinOp::Eq, word(0)), after);
                self.call_virtual(0, &pointer, &unit, unwind)?;
                self.join(after);
            }
            (Some(glue), _) if place.layout.kind != Kind::Dyn => {
                _ = self.call_function(glue, &pointer, &unit, unwind)?
            }
            _ => _ = self.call_builtin(Builtin::Opaque, &pointer, &unit)?,
        }
        Ok(())
    }

    /// A conditional choice between going on and panicking.
    pub fn assert(
        &mut self,
        condition: &Operand,
        expected: bool,
        message: &AssertMessage,
        unwind: &UnwindAction,
    ) -> Lowered<()> {
        let holds = expr::is_true(self.scalar_operand(condition)?);
        let mut fails = if expected { expr::not(holds) } else { holds };
        let failure = match message {
            AssertMessage::Overflow(mir::BinOp::Div | mir::BinOp::Rem, ..)
            | AssertMessage::DivisionByZero(_)
            | AssertMessage::RemainderByZero(_) => Failure::Division,
            AssertMessage::Overflow(..) | AssertMessage::OverflowNeg(_) => Failure::Overflow,
            AssertMessage::BoundsCheck { .. } => Failure::Index,
            // Debug builds check for this undefined behaviour. The memory model finds what it can of it.
            AssertMessage::MisalignedPointerDereference { .. }
            | AssertMessage::NullPointerDereference
            | AssertMessage::InvalidEnumConstruction(_) => return Ok(()),
            _ => Failure::Explicit,
        };
        if fails == Expr::Bool(false) && !self.is_proving() {
            return Ok(());
        }
        let goes_on = self.new_block();
        self.branch_off(expr::not(fails), goes_on);
        if failure == Failure::Overflow {
            fails = self.overflow_checks();
            self.branch_off(expr::not(fails), goes_on);
        }
        self.mark(Anchor::FailedAssert(self.position.0 as u32));
        self.perform(Builtin::Fail(failure), Vec::new());
        if !self.is_proving() {
            self.raise(message, unwind)?;
        }
        self.terminate(Terminator::Unwind);
        self.resume_in(goes_on);
        Ok(())
    }

    fn raise(&mut self, message: &AssertMessage, unwind: &UnwindAction) -> Lowered<()> {
        let (model, arguments) = match message {
            AssertMessage::BoundsCheck { len, index } => (
                "index_out_of_bounds",
                vec![self.scalar_operand(index)?, self.scalar_operand(len)?],
            ),
            other => {
                let text = other.description().unwrap_or("arithmetic overflow");
                (
                    "failed_check",
                    vec![
                        Expr::Address(self.lowering.text_object(text)),
                        word(text.len() as u64),
                    ],
                )
            }
        };
        let callee = Callee::Direct(self.lowering.request(self.model(model)?, 0));
        let cleanup = self.cleanup(unwind);
        self.emit(Stmt::Call {
            results: Vec::new(),
            callee,
            arguments,
            cleanup,
        });
        Ok(())
    }
}
