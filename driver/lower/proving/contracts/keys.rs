//! The keys of maps and sets, for the types whose equality is that of their numbers and texts.

use crate::compiler::{Kind, Lowered, Tag};
use crate::lang::ast::{Expr, Notion, Sort};
use crate::lower::builder::BodyLowering;
use crate::lower::value::Value;
use crate::model::contracts::Keys;
use rustc_hir::LangItem;
use rustc_hir::def_id::CRATE_DEF_ID;
use rustc_middle::ty::{self, Ty};
use rustc_public::rustc_internal::{internal, stable};
use rustc_span::{Symbol, sym};

/// How deep the fields of a key are followed.
const DEEPEST: u32 = 4;

#[derive(Default)]
pub struct Key {
    /// The address and the length of each.
    texts: Vec<Expr>,
    numbers: Vec<Expr>,
}

impl<'tcx> BodyLowering<'_, 'tcx> {
    /// `None` unless the collection's keys and hasher do what std's do. Without a value, the key is empty.
    pub(super) fn key(
        &mut self,
        collection: &Value,
        value: Option<&Value>,
    ) -> Lowered<Option<Key>> {
        let tcx = self.tcx();
        let ty::Adt(_, arguments) = internal(tcx, collection.layout.ty).peel_refs().kind() else {
            return Ok(None);
        };
        let (kind, own) = (self.kind_of(collection.layout.ty), arguments.type_at(0));
        let hasher = match &*kind {
            "HashMap" => Some(arguments.type_at(2)),
            "HashSet" => Some(arguments.type_at(1)),
            _ => None,
        };
        let is_text = |ty: Ty<'tcx>| ["str", "String"].contains(&&*self.kind_of(stable(ty)));
        let asked = value.map_or(own, |it| internal(tcx, it.layout.ty));
        // Any other pair of types may have a `Borrow` of the user's between them.
        let is_own = asked == own
            || asked.builtin_deref(false) == Some(own)
            || is_text(asked) && is_text(own);
        if !is_own
            || hasher.is_some_and(|it| self.kind_of(stable(it)) != "RandomState")
            || !self.is_structural(own, hasher.is_some(), DEEPEST)
        {
            return Ok(None);
        }
        let mut key = Key::default();
        value.map_or(Ok(()), |it| self.take_apart(it, &mut key))?;
        Ok(Some(key))
    }

    fn is_structural(&mut self, ty: Ty<'tcx>, is_hashed: bool, depth: u32) -> bool {
        let (tcx, ty) = (self.tcx(), ty.peel_refs());
        let is_sized = ty.is_sized(tcx, self.lowering.compiler.env);
        let mut is_part = |part| depth > 0 && self.is_structural(part, is_hashed, depth - 1);
        match *ty.kind() {
            ty::Bool | ty::Char | ty::Int(_) | ty::Uint(_) | ty::Str => true,
            ty::Tuple(parts) => is_sized && parts.iter().all(is_part),
            ty::Adt(adt, _) if tcx.is_lang_item(adt.did(), LangItem::String) => true,
            ty::Adt(adt, arguments)
                if is_sized && adt.is_struct()
                    || adt.is_enum() && adt.all_fields().next().is_none() =>
            {
                let others: &[_] = match is_hashed {
                    true => &[(sym::Hash, "hash")],
                    false => &[(sym::Ord, "cmp"), (sym::PartialOrd, "partial_cmp")],
                };
                let mut methods = others.iter().chain(&[(sym::PartialEq, "eq")]);
                adt.all_fields().all(|it| is_part(it.ty(tcx, arguments)))
                    && methods.all(|&(owner, name)| self.is_always_derived(ty, owner, name))
            }
            _ => false,
        }
    }

    /// In every configuration, and from the same fields.
    fn is_always_derived(&mut self, ty: Ty<'tcx>, owner: Symbol, method: &str) -> bool {
        let (tcx, user) = (self.tcx(), self.proof.definition.unwrap_or(CRATE_DEF_ID));
        let function = self.lowering.compiler.method(ty, owner, method);
        function.map(|it| it.instance.def_id()).is_some_and(|id| {
            tcx.impl_of_assoc(id)
                .is_some_and(|it| tcx.is_builtin_derived(it))
                && match id.as_local() {
                    Some(local) => !self.configuration().has_other_versions(local, user),
                    None => true,
                }
        })
    }

    fn take_apart(&mut self, value: &Value, key: &mut Key) -> Lowered<()> {
        let value = self.referent(value)?;
        if let Some(text) = self.text_of(&value)? {
            key.texts.extend(text);
        } else if value.layout.kind != Kind::Other || !matches!(value.layout.tag, Tag::Absent(_)) {
            key.numbers.extend(self.scalars(&value)?);
        } else {
            for field in &value.layout.fields {
                let layout = self.layout(field.ty)?;
                let part = self.part(&value, field.offset, &layout);
                self.take_apart(&part, key)?;
            }
        }
        Ok(())
    }

    fn with_key(&mut self, notion: Notion, tokens: &[Expr], key: &Key, sort: Option<Sort>) -> Expr {
        self.notion(
            notion,
            key.texts.len() as u32 / 2,
            [tokens, &key.texts, &key.numbers].concat(),
            sort,
        )
    }

    pub(super) fn has(&mut self, collection: &Value, key: &Key) -> Lowered<Option<Expr>> {
        Ok(self
            .length_of(collection)?
            .map(|token| self.with_key(Notion::Has, &[token], key, Some(Sort::Bool))))
    }

    pub(super) fn change_keys(
        &mut self,
        keys: Keys,
        collection: &Value,
        old: Expr,
        key: &Key,
    ) -> Lowered<()> {
        let notion = match keys {
            Keys::WithOther => Notion::Added,
            Keys::WithoutOther => Notion::Removed,
            Keys::NoNew => Notion::NoNewKeys,
            Keys::NoneLost => Notion::NoKeysLost,
        };
        if let Some(new) = self.length_of(collection)? {
            self.with_key(notion, &[new, old], key, None);
        }
        Ok(())
    }
}
