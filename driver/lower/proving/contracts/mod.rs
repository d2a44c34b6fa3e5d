//! Lowers a call of one of std's functions to its contract in `model::contracts`.

mod keys;
mod measures;
mod names;
mod pure;
mod users_impls;

pub use names::Index;

use crate::compiler::{Function, Layout, Lowered, word};
use crate::lang::ast::{BinOp, Builtin, Expr, Failure, Hint, Notion, Sort, Terminator};
use crate::lower::builder::BodyLowering;
use crate::lower::expr::{self, binary, word};
use crate::lower::value::Value;
use crate::model::contracts::{Contract, Effect, Keys, Operator, Subject, Term, Text};
use keys::Key;
use std::rc::Rc;

/// What the terms of a contract are about, at one call.
struct Call<'a> {
    arguments: &'a [Value],
    key: Option<Key>,
    result: Option<Value>,
}

/// A promise, with all that is about the arguments before the call worked out.
enum Partial<'c> {
    Known(Expr),
    Later(&'c Term),
    Operation(Box<Partial<'c>>, Operator, Box<Partial<'c>>),
}

fn is_later(term: &Term) -> bool {
    matches!(term, Term::Found | Term::Contains)
        || matches!(
            term.subject(),
            Some(Subject::After | Subject::Result | Subject::Item)
        )
}

fn is_true(number: Expr) -> Expr {
    expr::not(binary(BinOp::Eq, number, word(0)))
}

fn as_number(truth: Expr) -> Expr {
    truth.ite(word(1), word(0))
}

impl<'tcx> BodyLowering<'_, 'tcx> {
    pub(super) fn notion(
        &mut self,
        notion: Notion,
        number: u32,
        arguments: Vec<Expr>,
        sort: Option<Sort>,
    ) -> Expr {
        let hint = Builtin::Hint(Hint::Contract { notion, number });
        match sort {
            Some(sort) => self.compute(hint, arguments, sort),
            None => {
                self.perform(hint, arguments);
                Expr::Bool(true)
            }
        }
    }

    pub(super) fn fail_if(&mut self, condition: Expr, failure: Failure) {
        let fails = self.aside(|this| {
            this.perform(Builtin::Fail(failure), Vec::new());
            this.terminate(Terminator::Unwind);
        });
        self.branch_off(condition, fails);
    }

    /// `None` if no contract fits.
    pub(super) fn call_by_contract(
        &mut self,
        function: Function<'tcx>,
        arguments: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        if self.collects_by_users_code(function) {
            return Ok(None);
        }
        for contract in self.contracts_of(function).iter() {
            let fits = contract.only.is_none_or(|(subject, names)| {
                let layout = if subject == Subject::Result {
                    result
                } else {
                    &arguments[0].layout
                };
                names.split(' ').any(|it| *it == self.kind_of(layout.ty))
            });
            if fits && let Some(value) = self.apply(contract, function, arguments, result)? {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }

    fn apply(
        &mut self,
        contract: &Contract,
        function: Function<'tcx>,
        arguments: &[Value],
        layout: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        let mut call = Call {
            arguments,
            key: None,
            result: None,
        };
        if contract.is_about_keys() {
            let names_one = !matches!(contract.keys, Some(Keys::NoNew | Keys::NoneLost));
            call.key = self.key(&arguments[0], arguments.get(1).filter(|_| names_one))?;
            if call.key.is_none() {
                return Ok(None);
            }
        }
        if let Some(required) = &contract.requires
            && let Some(Partial::Known(holds)) = self.begin_term(required, &call)?
        {
            self.fail_if(expr::not(is_true(holds)), Failure::Unwrap);
        }
        let mut promises = Vec::new();
        for promise in &contract.promises {
            promises.extend(self.begin_term(promise, &call)?.map(|it| (promise, it)));
        }
        if contract
            .promises
            .iter()
            .any(|it| it.mentions(&|it| matches!(it, Term::Fewest(_))))
        {
            // The iterator may never end.
            self.perform(Builtin::Opaque, Vec::new());
        }
        let token = match contract.keys {
            Some(_) => self.length_of(&arguments[0])?,
            None => None,
        };
        let result = match contract.effect {
            Effect::Pure => self.pure_call(function, arguments, layout)?,
            Effect::Reads if layout.slots.is_some() => {
                let value = self.unknown_value(layout);
                self.assume_valid(&value)?;
                Some(value)
            }
            Effect::Reads | Effect::Changes => {
                Some(self.library_call(function, arguments, layout, true)?)
            }
        };
        let Some(mut result) = result else {
            return Ok(None);
        };
        if let Some(text) = &contract.text {
            result = self.with_text(text, &arguments[0], result)?;
        }
        call.result = Some(result);
        for (promise, partial) in promises {
            if let Some(holds) = self.finish_term(partial, &call)? {
                let is_void = match promise.mentions(&|it| it.subject() == Some(Subject::Item)) {
                    true => self
                        .measure(&Term::Found, &call)?
                        .map(|it| expr::not(is_true(it))),
                    false => None,
                };
                self.assume(
                    is_void
                        .into_iter()
                        .fold(is_true(holds), |one, other| one.binary(BinOp::Or, other)),
                );
            }
        }
        if let (Some(keys), Some(key), Some(old)) = (contract.keys, &call.key, token) {
            self.change_keys(keys, &arguments[0], old, key)?;
        }
        Ok(call.result)
    }

    fn begin_term<'c>(&mut self, term: &'c Term, call: &Call) -> Lowered<Option<Partial<'c>>> {
        Ok(match term {
            Term::Operation(left, operator, right) => {
                let sides = self
                    .begin_term(left, call)?
                    .zip(self.begin_term(right, call)?);
                sides.map(|(left, right)| {
                    Partial::Operation(Box::new(left), *operator, Box::new(right))
                })
            }
            _ if is_later(term) => Some(Partial::Later(term)),
            _ => self
                .measure(term, call)?
                .map(|it| Partial::Known(self.name(it))),
        })
    }

    fn finish_term(&mut self, partial: Partial, call: &Call) -> Lowered<Option<Expr>> {
        let (left, operator, right) = match partial {
            Partial::Known(value) => return Ok(Some(value)),
            Partial::Later(term) => return self.measure(term, call),
            Partial::Operation(left, operator, right) => (left, operator, right),
        };
        let sides = self
            .finish_term(*left, call)?
            .zip(self.finish_term(*right, call)?);
        Ok(sides.map(|(left, right)| match operator {
            Operator::Add => binary(BinOp::Add, left, right),
            Operator::Sub => binary(BinOp::Sub, left, right),
            Operator::Or => as_number(is_true(left).binary(BinOp::Or, is_true(right))),
            Operator::Equal => as_number(binary(BinOp::Eq, left, right)),
            Operator::AtMost => as_number(binary(BinOp::Le, left, right)),
        }))
    }

    /// The result is a `String`, a reference to a text, or an `Option` of such a reference.
    fn with_text(&mut self, text: &Text, source: &Value, result: Value) -> Lowered<Value> {
        let (token, source) = (self.string_token(&result)?, self.text_of(source)?);
        let mut scalars = self.scalars(&result)?;
        let unknown = token.clone().unwrap_or(scalars[0].clone());
        scalars[0] = match (text, source) {
            // A raw pointer may go from a piece to the text around it.
            (Text::Lacks(_), _) if token.is_none() && self.lowering.proof.has_unsafe_code => {
                return Ok(result);
            }
            (Text::Lacks([one, other]), _) => {
                let ends =
                    u32::from_le_bytes([*one.start(), *one.end(), *other.start(), *other.end()]);
                self.notion(Notion::TextLacks, ends, vec![unknown.clone()], None);
                if token.is_some() {
                    return Ok(result);
                }
                let address =
                    self.notion(Notion::Text, 0, vec![unknown.clone()], Some(word::sort()));
                self.name(is_true(unknown).ite(address, word(0)))
            }
            (_, None) => return Ok(result),
            (Text::Same, Some([address, _])) => {
                self.notion(Notion::TextCopies, 0, vec![unknown, address], None);
                return Ok(result);
            }
            (Text::Prefix, Some([address, _])) => address,
            (Text::Suffix | Text::Part, Some([address, length])) => {
                let mut skipped = binary(BinOp::Sub, length, scalars[1].clone());
                if *text == Text::Part {
                    // The unknown address serves as the unknown offset. It is not null, so it is one more.
                    let offset = binary(BinOp::Sub, unknown, word(1));
                    self.assume(binary(BinOp::Le, offset.clone(), skipped));
                    skipped = offset;
                }
                self.name(address.binary(BinOp::Offset, skipped))
            }
        };
        Ok(Value::new(&result.layout, scalars))
    }
}
