//! A `String`'s address is its token: it is renewed whenever std makes a `String` or may change one.

use crate::compiler::{Allocation, Constant, Function, Kind, Layout, Lowered, word};
use crate::lang::ast::{BinOp, Expr, Notion, Origin};
use crate::lower::builder::BodyLowering;
use crate::lower::expr::{self, binary, word};
use crate::lower::value::Value;
use crate::source::configuration::may_have_other_template;
use rustc_public::mir::{
    self, BorrowKind, Operand, ProjectionElem, RawPtrKind, Rvalue, StatementKind, TerminatorKind,
};
use rustc_public::rustc_internal::internal;
use std::rc::Rc;

const ADDRESS: &[&str] = &["pointer"];
/// The most bytes at each end of a formatted text that are spelt out.
const LONGEST_AFFIX: usize = 32;

impl<'tcx> BodyLowering<'_, 'tcx> {
    pub(super) fn string_token(&mut self, value: &Value) -> Lowered<Option<Expr>> {
        match self.kind_of(value.layout.ty) == "String" {
            true => self
                .referent(value)
                .and_then(|it| self.read_field(&it, ADDRESS)),
            false => Ok(None),
        }
    }

    /// The address and the length of a `str` or a `String`.
    pub(super) fn text_of(&mut self, value: &Value) -> Lowered<Option<[Expr; 2]>> {
        if self.kind_of(value.layout.ty) == "str" {
            return Ok(self
                .referent(value)
                .and_then(|it| self.scalars(&it))?
                .try_into()
                .ok());
        }
        let Some((token, length)) = self.string_token(value)?.zip(self.length_of(value)?) else {
            return Ok(None);
        };
        // A raw pointer into the buffer stays valid beside the `String`.
        let may_change = u32::from(self.lowering.proof.has_unsafe_code);
        Ok(Some([
            self.notion(Notion::Text, may_change, vec![token], Some(word::sort())),
            length,
        ]))
    }

    /// After an assignment. The one field of a `String` is private, so all changes pass through here.
    pub(super) fn renew_string_token(
        &mut self,
        target: &mir::Place,
        rvalue: &Rvalue,
    ) -> Lowered<()> {
        let string = match rvalue {
            _ if self.procedure.origin != Origin::Std => return Ok(()),
            Rvalue::Aggregate(mir::AggregateKind::Adt(..), fields) if fields.len() == 1 => {
                target.clone()
            }
            Rvalue::Ref(_, BorrowKind::Mut { .. }, place)
            | Rvalue::AddressOf(RawPtrKind::Mut, place) => match place.projection.split_last() {
                Some((ProjectionElem::Field(0, _), rest)) => mir::Place {
                    local: place.local,
                    projection: rest.to_vec(),
                },
                _ => return Ok(()),
            },
            _ => return Ok(()),
        };
        if !self
            .lowering
            .compiler
            .function_path(self.function)
            .contains("string::")
        {
            return Ok(());
        }
        let place = self.place(&string)?;
        if place.layout.kind == Kind::Other
            && self.kind_of(place.layout.ty) == "String"
            && let Some((offset, layout)) = self.field_named(&place.layout, ADDRESS)?
        {
            let token = self.unknown_word();
            self.assume(expr::not(binary(BinOp::Eq, token.clone(), word(0))));
            self.write(&place.part(offset, &layout), &Value::new(&layout, [token]))?;
        }
        Ok(())
    }

    /// Reading a `String`, and `format!`.
    pub(super) fn string_call(
        &mut self,
        function: Function<'tcx>,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        match &*self.lowering.compiler.function_path(function) {
            "alloc::string::String::as_str" | "alloc::string::String::as_bytes" => {
                Ok(self.text_of(&values[0])?.map(|it| Value::new(result, it)))
            }
            "alloc::fmt::format" => {
                let (pieces, value) = (
                    self.pieces_of_format(),
                    self.library_call(function, values, result, true)?,
                );
                if let Some((pieces, [address, length])) = pieces.zip(self.text_of(&value)?) {
                    self.assume_pieces(&pieces, address, length);
                }
                Ok(Some(value))
            }
            _ => Ok(None),
        }
    }

    fn assume_pieces(&mut self, pieces: &[Vec<u8>], address: Expr, length: Expr) {
        let least = word(pieces.iter().map(|it| it.len() as u64).sum());
        self.assume(binary(
            if pieces.len() == 1 {
                BinOp::Eq
            } else {
                BinOp::Le
            },
            least,
            length.clone(),
        ));
        let first = (0..).map(word).zip(&pieces[0]).take(LONGEST_AFFIX);
        let from_end = (1..).map(|it| binary(BinOp::Sub, length.clone(), word(it)));
        let last = from_end
            .zip(pieces[pieces.len() - 1].iter().rev())
            .take(LONGEST_AFFIX);
        for (index, &byte) in first.chain(last) {
            let actual = self.load(binary(BinOp::Offset, address.clone(), index), 8);
            self.assume(binary(BinOp::Eq, actual, Expr::bits(8, byte.into())));
        }
    }

    /// The literal text before, between and after the placeholders of the `format!` that makes the current call.
    fn pieces_of_format(&mut self) -> Option<Vec<Vec<u8>>> {
        let terminator = &self.body.blocks[self.position.0].terminator;
        let TerminatorKind::Call { args, .. } = &terminator.kind else {
            return None;
        };
        if may_have_other_template(self.tcx(), internal(self.tcx(), terminator.span)) {
            return None;
        }
        let mut makers =
            self.body
                .blocks
                .iter()
                .filter_map(|block| match (&block.terminator.kind, &args[0]) {
                    (
                        TerminatorKind::Call {
                            func,
                            args,
                            destination,
                            target,
                            ..
                        },
                        Operand::Move(taken),
                    ) if destination == taken => Some((func, args, *target)),
                    _ => None,
                });
        let ((maker, arguments, _), None) = (makers.next()?, makers.next()) else {
            return None;
        };
        let maker = self.lowering.compiler.path(self.callee_of(maker)?);
        let bytes = self.constant_bytes(arguments.first()?)?;
        match maker.strip_prefix("core::fmt::Arguments::<'a>::")? {
            "new" => literal_pieces(&bytes),
            "from_str" | "from_str_nonconst" => Some(vec![bytes]),
            _ => None,
        }
    }

    /// What an operand refers to, if it is a constant or a borrow of one through temporaries.
    fn constant_bytes(&mut self, operand: &Operand) -> Option<Vec<u8>> {
        let local = match operand {
            Operand::Constant(constant) => {
                let Ok(Constant::Pointer {
                    to,
                    offset: 0,
                    length,
                }) = self.lowering.compiler.evaluate(&constant.const_)
                else {
                    return None;
                };
                let Ok(Allocation::Data(data)) = self.lowering.compiler.allocation(to) else {
                    return None;
                };
                return length
                    .is_none_or(|it| it == data.bytes.len() as u64)
                    .then_some(data.bytes);
            }
            Operand::Copy(place) | Operand::Move(place) => place.local,
            Operand::RuntimeChecks(_) => return None,
        };
        let statements = self.body.blocks.iter().flat_map(|it| &it.statements);
        let mut values = statements.filter_map(|it| match &it.kind {
            StatementKind::Assign(target, value) if target.local == local => Some(value),
            _ => None,
        });
        match (values.next()?, values.next()) {
            (Rvalue::Use(constant @ Operand::Constant(_)), None) => self.constant_bytes(constant),
            (Rvalue::Ref(_, _, place), None) if place.projection == [ProjectionElem::Deref] => {
                self.constant_bytes(&Operand::Copy(place.clone()))
            }
            _ => None,
        }
    }
}

/// Reads the template of a `fmt::Arguments`, whose encoding `core::fmt` describes.
fn literal_pieces(mut template: &[u8]) -> Option<Vec<Vec<u8>>> {
    let mut pieces = vec![Vec::new()];
    loop {
        let (&code, rest) = template.split_first()?;
        let (length, rest) = match code {
            0 => return Some(pieces),
            1..0x80 => (code.into(), rest),
            0x80 => rest
                .split_first_chunk()
                .map(|(length, rest)| (u16::from_le_bytes(*length).into(), rest))?,
            0xc0.. => {
                // Flags, a width, a precision and an argument's index may follow.
                let fields = (0..)
                    .zip([4, 2, 2, 2])
                    .filter(|(bit, _)| code >> bit & 1 == 1);
                pieces.push(Vec::new());
                (0, rest.get(fields.map(|it| it.1).sum::<usize>()..)?)
            }
            _ => return None,
        };
        let (literal, rest) = rest.split_at_checked(length)?;
        pieces.last_mut()?.extend(literal);
        template = rest;
    }
}
