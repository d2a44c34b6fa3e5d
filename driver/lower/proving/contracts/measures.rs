//! Reads what a contract's terms stand for from std's values.

use super::{Call, as_number, is_true};
use crate::compiler::{Function, Kind, Layout, Lowered, Slot, word};
use crate::lang::ast::{BinOp, Expr, Notion, Sort};
use crate::lower::builder::BodyLowering;
use crate::lower::expr::{self, binary, word};
use crate::lower::value::Value;
use crate::model::contracts::{Subject, Term};
use rustc_middle::ty::{self, TypeVisitableExt};
use rustc_public::mir::{Mutability, UnwindAction};
use rustc_public::rustc_internal::{internal, stable};
use rustc_span::sym;
use std::rc::Rc;

/// The types that keep their length in a field, and the names of those fields.
const COLLECTIONS: &[&str] = &[
    "Vec",
    "VecDeque",
    "String",
    "HashMap",
    "HashSet",
    "BTreeMap",
    "BTreeSet",
    "BinaryHeap",
];
const LENGTHS: &[&str] = &["len", "length", "items"];
/// The iterators of maps and sets, which count what is left in such a field.
const COUNTING: &[&str] = &["Iter", "IterMut", "Keys", "Values", "ValuesMut"];

impl<'tcx> BodyLowering<'_, 'tcx> {
    /// `None` if the term makes no sense of the types.
    pub(super) fn measure(&mut self, term: &Term, call: &Call) -> Lowered<Option<Expr>> {
        let value = match (term.subject(), &call.result) {
            (Some(Subject::This | Subject::After), _) => call.arguments.first().cloned(),
            (Some(Subject::Other), _) => call.arguments.get(1).cloned(),
            (Some(Subject::Item), Some(result)) => self.item_of(result)?,
            (_, result) => result.clone(),
        };
        match (term, value) {
            (Term::Number(number), _) => Ok(Some(word(*number))),
            (Term::Has, _) => {
                let has = call
                    .key
                    .as_ref()
                    .map(|key| self.has(&call.arguments[0], key));
                Ok(has.transpose()?.flatten().map(as_number))
            }
            (Term::Spanned, _) => self.spanned(&call.arguments[0], &call.arguments[1]),
            (_, None) | (Term::Operation(..), _) => Ok(None),
            (Term::Value(_), Some(value)) => self.number_in(&value),
            (Term::Length(_), Some(value)) => self.length_of(&value),
            (Term::First(_) | Term::Last(_), Some(value)) => {
                Ok(self.text_of(&value)?.map(|[address, length]| {
                    let index = if let Term::First(_) = term {
                        word(0)
                    } else {
                        binary(BinOp::Sub, length, word(1))
                    };
                    expr::resize(
                        self.load(binary(BinOp::Offset, address, index), 8),
                        8,
                        word::width(),
                        false,
                    )
                }))
            }
            (Term::Fewest(_), Some(value)) => Ok(self.bounds(&value)?.map(|[fewest, _]| fewest)),
            (Term::Most(_), Some(value)) => Ok(self.bounds(&value)?.map(|[_, most]| most)),
            (Term::Found, Some(result)) => Ok(Some(self.variant_of(&result))),
            (Term::Contains, Some(result)) => self.contains(call.arguments, &result),
        }
    }

    fn number_in(&mut self, value: &Value) -> Lowered<Option<Expr>> {
        let is_natural = matches!(
            value.layout.kind,
            Kind::Bool | Kind::Char | Kind::Int { signed: false }
        ) && value.layout.size <= word::size();
        is_natural
            .then(|| {
                Ok(expr::resize(
                    self.scalar(value)?,
                    value.layout.width(),
                    word::width(),
                    false,
                ))
            })
            .transpose()
    }

    fn variant_of(&mut self, value: &Value) -> Expr {
        self.discriminant_from(&value.layout, word::width(), |this, slot| {
            this.read_slot(&value.bytes, slot)
        })
    }

    fn item_of(&mut self, option: &Value) -> Lowered<Option<Value>> {
        let Some(&field) = option.layout.fields_of(Some(1)).first() else {
            return Ok(None);
        };
        let layout = self.layout(field.ty)?;
        Ok(Some(self.part(option, field.offset, &layout)))
    }

    /// Follows references, up to one to something without a size.
    pub(in crate::lower::proving) fn referent(&mut self, value: &Value) -> Lowered<Value> {
        match *internal(self.tcx(), value.layout.ty).kind() {
            ty::Ref(_, pointee, _) if pointee.is_sized(self.tcx(), self.lowering.compiler.env) => {
                let inner = self.dereference(value).and_then(|it| self.read(&it))?;
                self.referent(&inner)
            }
            _ => Ok(value.clone()),
        }
    }

    /// The first field with one of these names in a struct, or in the structs that it holds.
    pub(in crate::lower::proving) fn field_named(
        &mut self,
        layout: &Layout,
        names: &[&str],
    ) -> Lowered<Option<(u64, Rc<Layout>)>> {
        let Some(adt) = internal(self.tcx(), layout.ty)
            .ty_adt_def()
            .filter(|it| it.is_struct() && !self.kind_of(layout.ty).is_empty())
        else {
            return Ok(None);
        };
        if let Some((_, field)) = adt
            .all_fields()
            .zip(&layout.fields)
            .find(|it| names.contains(&it.0.name.as_str()))
        {
            return Ok(Some((field.offset, self.layout(field.ty)?)));
        }
        // A field of a parameter's type is a hasher, an allocator or a pattern, and none of the type's own.
        let own = adt
            .all_fields()
            .zip(&layout.fields)
            .filter(|it| self.tcx().type_of(it.0.did).skip_binder().is_adt());
        for field in Vec::from_iter(own.map(|it| *it.1)) {
            let inner = self.layout(field.ty)?;
            if let Some((offset, found)) = self.field_named(&inner, names)? {
                return Ok(Some((field.offset + offset, found)));
            }
        }
        Ok(None)
    }

    pub(in crate::lower::proving) fn read_field(
        &mut self,
        value: &Value,
        names: &[&str],
    ) -> Lowered<Option<Expr>> {
        let field = self.field_named(&value.layout, names)?;
        Ok(field.map(|(offset, layout)| {
            self.read_slot(
                &value.bytes,
                Slot {
                    offset,
                    size: layout.size.min(word::size()),
                },
            )
        }))
    }

    fn counts_what_is_left(&mut self, layout: &Layout) -> bool {
        let path = self
            .lowering
            .compiler
            .type_path(layout.ty)
            .unwrap_or_default();
        let is_keyed = ["std::collections::hash::", "alloc::collections::btree::"]
            .iter()
            .any(|it| path.starts_with(it));
        is_keyed && COUNTING.contains(&&*self.kind_of(layout.ty))
    }

    pub(in crate::lower::proving) fn length_of(&mut self, value: &Value) -> Lowered<Option<Expr>> {
        let value = self.referent(value)?;
        Ok(match value.layout.kind {
            Kind::Pointer(pointee) if matches!(self.layout(pointee)?.kind, Kind::Slice(_)) => {
                self.scalars(&value)?.pop()
            }
            Kind::Array { count, .. } => count.map(word),
            Kind::Other
                if COLLECTIONS.contains(&&*self.kind_of(value.layout.ty))
                    || self.counts_what_is_left(&value.layout) =>
            {
                self.read_field(&value, LENGTHS)?
            }
            _ => None,
        })
    }

    fn spanned(&mut self, list: &Value, range: &Value) -> Lowered<Option<Expr>> {
        let Some(length) = self.length_of(list)? else {
            return Ok(None);
        };
        // A range of references is a range too.
        let has_references = internal(self.tcx(), range.layout.ty).has_erased_regions();
        if has_references
            || !["RangeFull", "Range", "RangeFrom", "RangeTo"]
                .contains(&&*self.kind_of(range.layout.ty))
        {
            return Ok(None);
        }
        let (start, end) = (
            self.read_field(range, &["start"])?,
            self.read_field(range, &["end"])?,
        );
        Ok(Some(binary(
            BinOp::Sub,
            end.unwrap_or(length),
            start.unwrap_or(word(0)),
        )))
    }

    fn contains(&mut self, arguments: &[Value], result: &Value) -> Lowered<Option<Expr>> {
        let needle = match arguments[1].layout.kind {
            Kind::Char => Some(self.scalars(&arguments[1])?),
            _ => self.text_of(&arguments[1])?.map(Vec::from),
        };
        let Some((text, needle)) = self.text_of(&arguments[0])?.zip(needle) else {
            return Ok(None);
        };
        let found = match result.layout.kind {
            Kind::Bool => self.scalar(result)?,
            _ => expr::to_byte(is_true(self.variant_of(result))),
        };
        let outcome = self.notion(
            Notion::Contains,
            0,
            [&text[..], &needle, &[found]].concat(),
            Some(Sort::Bits(8)),
        );
        Ok(Some(expr::resize(outcome, 8, word::width(), false)))
    }

    /// The `size_hint` of std's own iterators is right, so it is asked.
    fn bounds(&mut self, value: &Value) -> Lowered<Option<[Expr; 2]>> {
        if let Some(length) = self.length_of(value)? {
            return Ok(Some([length.clone(), length]));
        }
        let tcx = self.tcx();
        let ty = internal(tcx, value.layout.ty);
        let Some(size_hint) = self
            .lowering
            .compiler
            .method(ty, sym::Iterator, "size_hint")
            .filter(|_| !self.holds_users_iterator(ty))
        else {
            return Ok(None);
        };
        let option = ty::Ty::new_option(tcx, tcx.types.usize);
        let result = self.layout(stable(ty::Ty::new_tup(tcx, &[tcx.types.usize, option])))?;
        let reference = self.layout(rustc_public::ty::Ty::new_ref(
            stable(tcx.lifetimes.re_erased),
            value.layout.ty,
            Mutability::Not,
        ))?;
        let reference = Value::new(&reference, [self.address_of(value)]);
        let outer = std::mem::replace(&mut self.proof.asks_for_bounds, true);
        let hint = self.call_function(size_hint, &[reference], &result, &UnwindAction::Continue);
        self.proof.asks_for_bounds = outer;
        let (hint, mut parts) = (hint?, Vec::new());
        for field in &result.fields {
            let layout = self.layout(field.ty)?;
            parts.push(self.part(&hint, field.offset, &layout));
        }
        let Some(most) = self.item_of(&parts[1])? else {
            return Ok(None);
        };
        let most = is_true(self.variant_of(&parts[1])).ite(self.scalar(&most)?, word(u64::MAX));
        Ok(Some([self.scalar(&parts[0])?, most]))
    }

    /// For the iterators whose own `size_hint` is out of sight, or says less than their documentation.
    pub(in crate::lower::proving) fn known_size_hint(
        &mut self,
        function: Function<'tcx>,
        iterator: &Value,
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        let (tcx, iterator) = (self.tcx(), self.referent(iterator)?);
        let path = self
            .lowering
            .compiler
            .type_path(iterator.layout.ty)
            .unwrap_or_default();
        let (fewest, is_exact) = if self.counts_what_is_left(&iterator.layout) {
            (self.read_field(&iterator, LENGTHS)?, true)
        } else if ["core::str::iter::Split", "core::str::iter::RSplit"].contains(&&*path)
            && tcx.trait_of_assoc(function.instance.def_id()).is_some()
        {
            // The last piece is given even if it is empty.
            let finished = self.read_field(&iterator, &["finished"])?;
            (
                finished.map(|it| as_number(expr::not(expr::is_true(it)))),
                false,
            )
        } else {
            return Ok(None);
        };
        let hint = self.unknown_value(result);
        let (low, high) = (
            self.layout(result.fields[0].ty)?,
            self.layout(result.fields[1].ty)?,
        );
        let (low, high) = (
            self.part(&hint, result.fields[0].offset, &low),
            self.part(&hint, result.fields[1].offset, &high),
        );
        let (Some(fewest), Some(most)) = (fewest, self.item_of(&high)?) else {
            return Ok(None);
        };
        let (low, variant, most) = (
            self.scalar(&low)?,
            self.variant_of(&high),
            self.scalar(&most)?,
        );
        for (actual, wanted) in [
            (low, fewest.clone()),
            (variant, word(is_exact.into())),
            (most, fewest),
        ] {
            self.assume(binary(BinOp::Eq, actual, wanted));
        }
        Ok(Some(hint))
    }
}
