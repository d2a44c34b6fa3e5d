//! What a test can find out about a value of each type.

use super::{Part, Plan};
use crate::model::api::{Adt, Call, Family, Receiver, Role, TypeId, TypeKind};

/// How many items are taken from an iterator, which may never end.
const MAX_ITEMS: usize = 32;
const MAX_GETTERS: usize = 6;
/// A longer text or list is described by its length alone.
pub const MAX_TEXT: usize = 2000;
pub const MAX_LIST: usize = 300;

/// How closely a value is looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// The call's result, which may be used up.
    Owned,
    /// A writer that the call may have changed, which is flushed first.
    Flushed,
    /// A result behind a shared reference, or an argument that the call may have changed.
    Shared,
    /// A part of either, for which one look is enough.
    Nested,
}

impl Level {
    pub fn borrow(self) -> &'static str {
        match self {
            Level::Owned | Level::Flushed => "&mut",
            Level::Shared | Level::Nested => "&",
        }
    }
}

pub enum View<'a> {
    Nothing,
    Scalar,
    Text,
    /// A reference, a smart pointer or a `Cow`.
    Behind(TypeId, Level),
    List(TypeId),
    /// Which variant it is, and then that variant's fields.
    Variants(&'a Adt, Level),
    Probes(Vec<Probe>, Whole),
}

/// An expression that reads something from the value `@0`.
pub struct Probe {
    pub form: String,
    pub ty: TypeId,
    /// Whether it runs code that is part of the call's behaviour: an iterator's, or `Display`.
    pub drives: bool,
    pub sight: Sight,
}

/// What a probe reads.
#[derive(Clone, Copy, PartialEq)]
pub enum Sight {
    Field,
    /// All that there is to see, as a text or the items.
    Whole,
    Getter,
    Debug,
    /// Nothing. It makes the value ready for the other probes.
    Step,
}

/// How the results of the probes, in order, make up the value again.
#[derive(Clone, Copy)]
pub enum Whole {
    Unknown,
    Tuple,
    Struct,
    Call(usize),
}

impl Probe {
    fn field(name: &str, ty: TypeId) -> Self {
        Self {
            form: format!("@0.{name}"),
            ty,
            drives: false,
            sight: Sight::Field,
        }
    }

    fn call(form: &str, ty: TypeId, sight: Sight, drives: bool) -> Self {
        Self {
            form: form.to_owned(),
            ty,
            drives,
            sight,
        }
    }
}

pub fn items_of(iterator: &str) -> String {
    format!("{iterator}.take({MAX_ITEMS}).collect::<Vec<_>>()")
}

impl<'a> Plan<'a> {
    pub(super) fn find_getters(&self) -> Vec<Vec<usize>> {
        let api = self.api;
        let mut getters = vec![Vec::new(); api.types.len()];
        for (index, call) in api.calls.iter().enumerate() {
            let [parameter] = call.parameters.as_slice() else {
                continue;
            };
            let only_reads = api.ty(parameter.ty).traits.copy && call.forms[0].ends_with("()");
            let is_getter = call.role == Role::StdGetter
                || matches!(call.receiver, Receiver::Inherent | Receiver::Trait)
                    && only_reads
                    && !call.is_async
                    && !call.is_deprecated
                    && call.forms[0].contains("@0.")
                    && (self.is_simple(call.result, 4) || self.lists_items(call));
            if is_getter && self.allows(Part::Call(index)) {
                getters[api.referent(parameter.ty).index()].push(index);
            }
        }
        for calls in &mut getters {
            let lists = |index: usize| self.lists_items(&api.calls[index]);
            calls.sort_by_key(|&index| {
                let call = &api.calls[index];
                (
                    !(lists(index) && call.name.ends_with("::iter")),
                    call.receiver == Receiver::Trait,
                )
            });
            let first_list = calls.iter().copied().find(|&it| lists(it));
            calls.retain(|&it| !lists(it) || Some(it) == first_list);
        }
        getters
    }

    /// Whether it lends a collection's items.
    fn lists_items(&self, call: &Call) -> bool {
        let (api, result) = (self.api, self.api.ty(call.result));
        call.receiver == Receiver::Inherent
            && result.traits.borrows
            && api
                .ty(api.referent(call.parameters[0].ty))
                .collected
                .is_none()
            && result.collected.is_some_and(|it| self.is_simple(it, 4))
    }

    /// Whether a getter of this type tells something, without needing the library's getters itself.
    fn is_simple(&self, ty: TypeId, depth: u32) -> bool {
        let is_simple = |&part: &TypeId| depth > 0 && self.is_simple(part, depth - 1);
        match self.api.kind(ty) {
            TypeKind::Slice(part)
            | TypeKind::Vec(part)
            | TypeKind::Array { element: part, .. }
            | TypeKind::Ref { target: part, .. }
            | TypeKind::Pointer { target: part, .. } => is_simple(part),
            TypeKind::Tuple(fields) => !fields.is_empty() && fields.iter().all(is_simple),
            TypeKind::Adt(adt) => {
                let mut fields = adt.variants.iter().flat_map(|variant| &variant.fields);
                let is_open = self.plain[ty.index()] || adt.is_enum && !adt.variants.is_empty();
                is_open && self.api.ty(ty).collected.is_none() && fields.all(|it| is_simple(&it.ty))
            }
            TypeKind::Dyn(_) | TypeKind::Closure { .. } | TypeKind::Opaque => false,
            _ => true,
        }
    }

    pub fn view(&self, ty: TypeId, level: Level) -> View<'a> {
        let api = self.api;
        if !self.allows(Part::View(ty)) {
            return View::Nothing;
        }
        if let (Some(collected), Level::Owned) = (api.ty(ty).collected, level) {
            let form = items_of("$0");
            return View::Probes(
                vec![Probe::call(&form, collected, Sight::Whole, true)],
                Whole::Unknown,
            );
        }
        if let Some(flush) = (level == Level::Flushed)
            .then(|| self.flush_of(ty))
            .flatten()
        {
            let step = Probe::call(&flush.forms[0], flush.result, Sight::Step, false);
            let getters = self.getter_probes(ty, |it| self.lends_sink(it));
            return View::Probes([step].into_iter().chain(getters).collect(), Whole::Unknown);
        }
        let shared = if level == Level::Owned {
            Level::Shared
        } else {
            level
        };
        match api.kind(ty) {
            TypeKind::Bool | TypeKind::Char | TypeKind::Int { .. } | TypeKind::Float(_) => {
                View::Scalar
            }
            TypeKind::Str | TypeKind::String => View::Text,
            TypeKind::Ref { target, .. } | TypeKind::Pointer { target, .. } => {
                View::Behind(*target, shared)
            }
            TypeKind::Slice(element) | TypeKind::Vec(element) | TypeKind::Array { element, .. } => {
                View::List(*element)
            }
            TypeKind::Tuple(fields) => {
                let indexed = fields.iter().enumerate();
                let probes = indexed.map(|(index, &ty)| Probe::field(&index.to_string(), ty));
                View::Probes(probes.collect(), Whole::Tuple)
            }
            TypeKind::Adt(adt) if adt.family == Family::Fake => View::Nothing,
            TypeKind::Adt(adt) if adt.is_enum && !adt.variants.is_empty() => match adt.family {
                Family::Cow => View::Behind(api.referent(adt.variants[0].fields[0].ty), shared),
                Family::Option | Family::Result => View::Variants(adt, level),
                _ if api.ty(ty).signature.is_none() => self.opaque_view(ty, level, Vec::new()),
                _ => View::Variants(adt, Level::Nested),
            },
            TypeKind::Adt(adt) => self.struct_view(ty, adt, level),
            TypeKind::Dyn(_) | TypeKind::Opaque => self.opaque_view(ty, level, Vec::new()),
            TypeKind::Closure { .. } => View::Nothing,
        }
    }

    fn lends_sink(&self, getter: &Call) -> bool {
        let api = self.api;
        getter.result != api.referent(getter.result)
            && matches!(api.kind(api.referent(getter.result)), TypeKind::Vec(it) if api.ty(*it).text == "u8")
    }

    /// That of a writer which lends the bytes that it has written.
    fn flush_of(&self, ty: TypeId) -> Option<&'a Call> {
        let api = self.api;
        self.getters[ty.index()]
            .iter()
            .find(|&&it| self.lends_sink(&api.calls[it]))?;
        let is_flush = |&(index, call): &(usize, &Call)| {
            matches!(&call.parameters[..], [only] if only.ty != ty && api.referent(only.ty) == ty)
                && call.forms[0].ends_with("@0.flush()")
                && !call.is_async
                && self.allows(Part::Call(index))
        };
        Some(api.calls.iter().enumerate().find(is_flush)?.1)
    }

    /// How many of its first elements stand for an array that is too long to write. Its type fixes its length.
    pub fn shown_part(&self, ty: TypeId) -> Option<usize> {
        matches!(self.api.kind(ty), TypeKind::Array { length, .. } if *length as usize > MAX_LIST)
            .then_some(MAX_ITEMS)
    }

    fn struct_view(&self, ty: TypeId, adt: &Adt, level: Level) -> View<'a> {
        let api = self.api;
        let variant = adt
            .variants
            .first()
            .filter(|_| api.ty(ty).signature.is_some());
        let fields = variant.into_iter().flat_map(|variant| &variant.fields);
        let fields: Vec<Probe> = fields
            .map(|field| Probe::field(&field.name, field.ty))
            .collect();
        if variant.is_some_and(|variant| variant.complete) && self.plain[ty.index()] {
            return View::Probes(fields, Whole::Struct);
        }
        let getters = self.getter_probes(ty, |call| call.role == Role::StdGetter);
        if getters.is_empty() {
            return self.opaque_view(ty, level, fields);
        }
        let rebuilds = |call: &Call| {
            call.role == Role::StdMaker
                && call.result == ty
                && call
                    .parameters
                    .iter()
                    .map(|it| it.ty)
                    .eq(getters.iter().map(|it| it.ty))
        };
        let whole = api
            .calls
            .iter()
            .position(rebuilds)
            .map_or(Whole::Unknown, Whole::Call);
        View::Probes(getters, whole)
    }

    fn getter_probes(&self, ty: TypeId, wanted: impl Fn(&Call) -> bool) -> Vec<Probe> {
        let calls = self.getters[ty.index()]
            .iter()
            .map(|&index| &self.api.calls[index]);
        let chosen = calls.filter(|call| wanted(call)).take(MAX_GETTERS);
        let probe = |call: &Call| match (call.role, self.api.ty(call.result).collected) {
            (Role::StdGetter, _) => Probe::call(&call.forms[0], call.result, Sight::Whole, false),
            (_, Some(items)) => Probe::call(&items_of(&call.forms[0]), items, Sight::Getter, false),
            (_, None) => Probe::call(&call.forms[0], call.result, Sight::Getter, false),
        };
        chosen.map(probe).collect()
    }

    /// The view of a value that a test cannot write.
    fn opaque_view(&self, ty: TypeId, level: Level, mut parts: Vec<Probe>) -> View<'a> {
        let traits = self.api.ty(ty).traits;
        let is_std = matches!(self.api.kind(ty), TypeKind::Adt(adt) if adt.family != Family::User);
        let display = traits
            .display
            .then(|| Probe::call("@0.to_string()", TypeId::STRING, Sight::Whole, !is_std));
        let debug = traits
            .debug
            .then(|| Probe::call("format!(\"{:?}\", @0)", TypeId::STRING, Sight::Debug, false));
        let is_complete = matches!(self.api.kind(ty), TypeKind::Adt(adt) if adt.variants.iter().any(|it| it.complete));
        let has_fields = !parts.is_empty();
        // An `iter` that follows raw pointers has checks, which never fail.
        let is_iter = |call: &Call| self.lists_items(call) && call.name.ends_with("::iter");
        parts.extend(self.getter_probes(ty, |call| call.plain || is_iter(call)));
        let mut probes: Vec<Probe> = match (level, display, debug) {
            (Level::Nested, _, Some(debug)) if has_fields => vec![debug],
            (Level::Nested, Some(text), _) | (Level::Nested, _, Some(text)) => vec![text],
            (_, Some(display), _) => [display].into_iter().chain(parts).collect(),
            (_, None, _) if is_complete || traits.holds_foreign && !parts.is_empty() => parts,
            (_, None, debug) => parts.into_iter().chain(debug).collect(),
        };
        // A getter that may panic or have an effect can cost the test, so it is the last resort.
        if probes.is_empty() {
            probes = self.getter_probes(ty, |_| true);
            probes.truncate(2);
        }
        View::Probes(probes, Whole::Unknown)
    }

    /// Whether looking at the type tells anything.
    pub fn is_observable(&self, ty: TypeId, level: Level) -> bool {
        self.tells_within(ty, level, 8)
    }

    fn tells_within(&self, ty: TypeId, level: Level, depth: u32) -> bool {
        match self.view(ty, level) {
            View::Nothing => false,
            _ if depth == 0 => false,
            View::Behind(target, level) => self.tells_within(target, level, depth - 1),
            View::Probes(probes, _) => probes
                .iter()
                .any(|it| self.tells_within(it.ty, Level::Nested, depth - 1)),
            View::List(element) => match self.api.kind(ty) {
                TypeKind::Array { length, .. } => {
                    *length > 0 && self.tells_within(element, Level::Nested, depth - 1)
                }
                _ => self.has_values(element),
            },
            View::Variants(adt, level) if adt.exhaustive => {
                let possible = adt.variants.iter().map(|it| &it.fields);
                let possible = possible.filter(|it| it.iter().all(|it| self.has_values(it.ty)));
                match Vec::from_iter(possible)[..] {
                    [only] => (only.iter()).any(|it| self.tells_within(it.ty, level, depth - 1)),
                    ref others => !others.is_empty(),
                }
            }
            _ => true,
        }
    }

    fn has_values(&self, ty: TypeId) -> bool {
        match self.api.kind(ty) {
            TypeKind::Adt(adt) => !(adt.is_enum && adt.exhaustive && adt.variants.is_empty()),
            _ => self.api.ty(ty).text != "!",
        }
    }

    /// Whether a test of the call looks at its result.
    pub fn shows_result(&self, call: &Call) -> bool {
        let is_receiver = call
            .parameters
            .first()
            .is_some_and(|it| it.ty == call.result)
            && matches!(
                self.api.kind(call.result),
                TypeKind::Ref { mutable: true, .. }
            );
        !is_receiver && self.is_observable(call.result, Level::Owned)
    }

    /// The arguments that a test looks at after the call: each one's index, referent and level.
    pub fn states(&self, call: &Call) -> Vec<(usize, TypeId, Level)> {
        let api = self.api;
        let state = |(index, ty): (usize, TypeId)| {
            let TypeKind::Ref {
                target,
                mutable,
                lasting: false,
            } = *api.kind(ty)
            else {
                return None;
            };
            let level = match mutable {
                true if api.ty(target).collected.is_some() => Level::Owned,
                true if self.flush_of(target).is_some() => Level::Flushed,
                _ => Level::Shared,
            };
            let may_change =
                mutable || api.ty(target).traits.cell && call.receiver != Receiver::Incidental;
            (may_change && self.is_observable(target, level)).then_some((index, target, level))
        };
        let is_lent = |it: &Part| matches!(*it, Part::Lent(it) if api.calls[it].name == call.name);
        let seen = match self.refused.iter().any(is_lent) {
            true => 1,
            false => call.parameters.len(),
        };
        call.parameters[..seen]
            .iter()
            .map(|it| it.ty)
            .enumerate()
            .filter_map(state)
            .collect()
    }

    /// Whether all that it shows is a failure to write, or `Debug` texts with a dependency's words in them. Another call had better show its work.
    pub fn is_vague(&self, call: &Call) -> bool {
        let result = self
            .shows_result(call)
            .then_some((0, call.result, Level::Owned));
        let mut looks = result.into_iter().chain(self.states(call));
        call.fills_buffer() || self.is_checkable(call) && looks.all(|(_, ty, level)| {
            let ty = self.api.referent(ty);
            self.api.ty(ty).traits.holds_foreign
                && matches!(self.view(ty, level), View::Probes(probes, _) if probes.iter().all(|it| it.sight == Sight::Debug))
        })
    }

    /// Whether a test of the call has anything to assert when it does not panic.
    pub fn is_checkable(&self, call: &Call) -> bool {
        self.shows_result(call) || !self.states(call).is_empty()
    }
}
