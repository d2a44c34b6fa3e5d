//! Finds the ways in which a user can come by a value of each type.

use super::{Part, Plan};
use crate::model::api::{Api, Family, Receiver, Role, Style, TypeId, TypeKind};
use std::collections::{BTreeMap, BTreeSet};

/// How many functions that return a type, and how many of its constants, a maker chooses among.
const MAX_PRODUCERS: usize = 20;
const MAX_CONSTANTS: usize = 32;
const MAX_STEPS: usize = 24;
const MAX_ARRAY: u32 = 4096;
/// How many unwrappings may lie between a function's result and the value wanted.
const MAX_ROUTE: usize = 3;
/// The cost of a way that serves only where nothing else gives the value.
const LAST_RESORT: u32 = 1_000;
/// Up to this cost, `new` goes before all other calls.
const USUAL: u32 = 10;

#[derive(Clone, Debug)]
pub enum Maker {
    Scalar,
    /// Gives a `String`, also for `str`.
    Text,
    /// Gives an array, or else a `Vec`, also for a slice. Without an element it is empty.
    List {
        element: Option<TypeId>,
        length: Option<u32>,
    },
    /// A closure that returns values from the tape in turn. It starts again only if it can clone them.
    Answers(TypeId),
    /// One of the ways, simplest first, and then a few of the steps.
    Ways {
        ways: Vec<Way>,
        steps: Vec<Step>,
    },
}

#[derive(Clone, Debug)]
pub enum Way {
    Tuple(Vec<TypeId>),
    Variant(usize),
    Constant(usize),
    /// A value whose use the test asserts.
    Watch(usize),
    /// A closure that captures nothing, by its body. Its first parameter is `x`.
    Closure(String),
    /// A reference to a new value of this type.
    Borrow(TypeId),
    /// A smart pointer to a new value of this type.
    Allocate(TypeId),
    Call {
        call: usize,
        route: Vec<Access>,
    },
}

impl Way {
    /// It is deprecated, or takes the value out of an enum, as a map's occupied entry is.
    fn is_last_resort(&self, api: &Api) -> bool {
        let is_variant = |access: &Access| matches!(access, Access::Variant(_));
        matches!(self, Way::Call { call, route }
            if api.calls[*call].is_deprecated || route.iter().any(is_variant))
    }

    fn is_new(&self, api: &Api) -> bool {
        matches!(self, Way::Call { call, route } if route.is_empty() && api.calls[*call].name.ends_with("::new"))
    }
}

/// One move from a value to a value inside it.
#[derive(Clone, Debug)]
pub enum Access {
    Some,
    /// With whether the other side has `Debug`, which `unwrap` needs.
    Ok(bool),
    Err(bool),
    /// The only field of the variant with this path.
    Variant(String),
    Field(String),
    Next,
    First,
    Clone,
}

/// A method call that changes a value.
#[derive(Clone, Debug)]
pub struct Step {
    pub call: usize,
    /// For a builder's method, where the new value is in its result.
    pub replaces: Option<Vec<Access>>,
}

/// The type itself and each type that can be taken out of it, nearest first.
fn held(api: &Api, ty: TypeId) -> Vec<(TypeId, Vec<Access>)> {
    let mut found = vec![(ty, Vec::new())];
    // A way through a variant must not stand in for a plainer one.
    for opens_enums in [false, true] {
        let mut next = 0;
        while let Some((outer, route)) = found.get(next).cloned() {
            next += 1;
            for (inner, access) in parts(api, outer) {
                if route.len() < MAX_ROUTE
                    && (opens_enums || !matches!(access, Access::Variant(_)))
                    && found.iter().all(|(known, _)| *known != inner)
                {
                    found.push((inner, route.iter().cloned().chain([access]).collect()));
                }
            }
        }
    }
    found
}

fn parts(api: &Api, ty: TypeId) -> Vec<(TypeId, Access)> {
    if let Some(TypeKind::Vec(item)) = api.ty(ty).collected.map(|list| api.kind(list)) {
        return vec![(*item, Access::Next)];
    }
    match api.kind(ty) {
        TypeKind::Vec(element) => vec![(*element, Access::First)],
        TypeKind::Ref {
            target,
            mutable: false,
            ..
        } if api.ty(*target).traits.clone => {
            vec![(*target, Access::Clone)]
        }
        TypeKind::Tuple(fields) => {
            let indexed = fields.iter().enumerate();
            indexed
                .map(|(index, &ty)| (ty, Access::Field(index.to_string())))
                .collect()
        }
        TypeKind::Adt(adt) => {
            let fields: Vec<_> = adt
                .variants
                .iter()
                .flat_map(|variant| &variant.fields)
                .collect();
            let has_debug = |ty| api.ty(ty).traits.debug;
            match (adt.family, fields.as_slice()) {
                (Family::Option, [some]) => vec![(some.ty, Access::Some)],
                (Family::Result, [ok, err]) => vec![
                    (ok.ty, Access::Ok(has_debug(err.ty))),
                    (err.ty, Access::Err(has_debug(ok.ty))),
                ],
                (Family::User, _) if !adt.is_enum && !api.ty(ty).traits.drop => fields
                    .iter()
                    .map(|it| (it.ty, Access::Field(it.name.clone())))
                    .collect(),
                (Family::User, _) if adt.variants.len() > 1 && !adt.has_destructor => {
                    let wrappers = (adt.variants.iter()).filter(|it| {
                        it.complete && it.style == Style::Tuple && it.fields.len() == 1
                    });
                    let access = |name: &str| Access::Variant(format!("{}::{name}", adt.path));
                    wrappers
                        .map(|it| (it.fields[0].ty, access(&it.name)))
                        .collect()
                }
                _ => Vec::new(),
            }
        }
        _ => Vec::new(),
    }
}

/// Equal for types that differ only in demanding `'static`.
fn identity(api: &Api, ty: TypeId) -> (TypeId, Option<bool>) {
    match api.kind(ty) {
        TypeKind::Ref {
            target, mutable, ..
        } => (*target, Some(*mutable)),
        _ => (ty, None),
    }
}

type Producers = BTreeMap<(TypeId, Option<bool>), Vec<(usize, Vec<Access>)>>;

impl Plan<'_> {
    pub(super) fn find_makers(&self) -> Vec<Option<Maker>> {
        let mut producers = Producers::new();
        for call in self.helpers() {
            for (ty, route) in held(self.api, self.api.calls[call].result) {
                producers
                    .entry(identity(self.api, ty))
                    .or_default()
                    .push((call, route));
            }
        }
        let types = || (0..self.api.types.len() as u32).map(TypeId);
        let candidates: Vec<_> = types().map(|ty| self.candidate(ty, &producers)).collect();
        // The size of each type's smallest value, which is known only for those that have one.
        let mut costs: Vec<Option<u32>> = vec![None; candidates.len()];
        loop {
            let cost = |ty: TypeId| self.maker_cost(ty, candidates[ty.index()].as_ref()?, &costs);
            let next: Vec<_> = types().map(cost).collect();
            if next == costs {
                break;
            }
            costs = next;
        }
        let buildable = |(ty, maker): (TypeId, Option<Maker>)| {
            costs[ty.index()]
                .and(maker)
                .map(|maker| self.prune(ty, maker, &costs))
        };
        types().zip(candidates).map(buildable).collect()
    }

    /// The calls that may serve in another call's recipe.
    fn helpers(&self) -> impl Iterator<Item = usize> {
        (0..self.api.calls.len()).filter(|&index| {
            let call = &self.api.calls[index];
            call.role != Role::StdGetter
                && call.receiver != Receiver::Incidental
                && !call.forms[0].contains('\n')
                && self.allows(Part::Call(index))
                && self.allows(Part::Helper(index))
        })
    }

    /// Every way to build the type, whether or not its parts can be built.
    fn candidate(&self, ty: TypeId, producers: &Producers) -> Option<Maker> {
        let api = self.api;
        if api.ty(ty).signature.is_none() || !self.allows(Part::Maker(ty)) {
            return None;
        }
        let behind = |target: TypeId| match api.kind(target) {
            TypeKind::Dyn(implementors) => implementors.clone(),
            _ => vec![target],
        };
        let mut ways: Vec<Way> = match api.kind(ty) {
            TypeKind::Bool | TypeKind::Char | TypeKind::Int { .. } | TypeKind::Float(_) => {
                return Some(Maker::Scalar);
            }
            TypeKind::Str | TypeKind::String => return Some(Maker::Text),
            TypeKind::Slice(element) | TypeKind::Vec(element) => {
                return Some(Maker::List {
                    element: Some(*element),
                    length: None,
                });
            }
            TypeKind::Array { element, length } => {
                let maker = Maker::List {
                    element: Some(*element),
                    length: Some(*length),
                };
                return (*length <= MAX_ARRAY).then_some(maker);
            }
            TypeKind::Closure {
                result,
                captures: true,
                ..
            } if api.ty(*result).traits.clone || plain_variants(api, *result).is_empty() => {
                return Some(Maker::Answers(*result));
            }
            TypeKind::Closure {
                parameters, result, ..
            } => self.fixed_closures(parameters, *result),
            TypeKind::Tuple(fields) => vec![Way::Tuple(fields.clone())],
            TypeKind::Ref { target, .. } => behind(*target).into_iter().map(Way::Borrow).collect(),
            TypeKind::Pointer { target, .. } => {
                behind(*target).into_iter().map(Way::Allocate).collect()
            }
            TypeKind::Adt(adt) => {
                let complete = |&index: &usize| adt.variants[index].complete;
                (0..adt.variants.len())
                    .filter(complete)
                    .map(Way::Variant)
                    .collect()
            }
            TypeKind::Dyn(_) | TypeKind::Opaque => return None,
        };
        let steps = self.steps(ty);
        let calls = self.calls_giving(ty, producers, &steps);
        let is_from_std = |way: &Way| matches!(way, Way::Call { call, .. } if api.calls[*call].role == Role::StdMaker);
        if calls.iter().any(is_from_std) && matches!(api.kind(ty), TypeKind::Adt(_)) {
            ways.clear();
        }
        let is_watch =
            |&index: &usize| api.watches[index].ty == ty && self.allows(Part::Watch(index));
        ways.extend((0..api.watches.len()).filter(is_watch).map(Way::Watch));
        ways.extend(self.constants(ty));
        ways.extend(calls);
        Some(Maker::Ways { ways, steps })
    }

    fn fixed_closures(&self, parameters: &[TypeId], result: TypeId) -> Vec<Way> {
        let constants: &[&str] = match self.api.kind(result) {
            TypeKind::Bool => &["false", "true"],
            TypeKind::Int { .. } => &["0", "1"],
            TypeKind::Float(_) => &["0.0", "1.0"],
            TypeKind::Char => &["'a'"],
            TypeKind::String => &["String::new()"],
            TypeKind::Tuple(fields) if fields.is_empty() => &["{}"],
            TypeKind::Adt(adt) if adt.family == Family::Option => &["None"],
            TypeKind::Adt(adt) if adt.family == Family::Result => &["Ok(Default::default())"],
            _ => &[],
        };
        let identity = (parameters.first() == Some(&result)).then_some("x");
        let texts = constants.iter().copied().chain(identity).map(str::to_owned);
        let texts = texts.chain(plain_variants(self.api, result));
        texts.map(Way::Closure).collect()
    }

    /// Whether the type is, or points at, one for which literals are not enough or not usual.
    fn is_special(&self, ty: TypeId) -> bool {
        match self.api.kind(ty) {
            TypeKind::Ref { target, .. } | TypeKind::Pointer { target, .. } => {
                self.is_special(*target)
            }
            TypeKind::Adt(adt) => matches!(adt.family, Family::Std | Family::User | Family::Fake),
            TypeKind::Dyn(_) => true,
            _ => false,
        }
    }

    fn constants(&self, ty: TypeId) -> Vec<Way> {
        let api = self.api;
        let fits = |&index: &usize| {
            identity(api, api.constants[index].ty) == identity(api, ty)
                && self.allows(Part::Constant(index))
        };
        let all = (0..api.constants.len())
            .filter(fits)
            .filter(|_| self.is_special(ty));
        all.take(MAX_CONSTANTS).map(Way::Constant).collect()
    }

    fn calls_giving(&self, ty: TypeId, producers: &Producers, steps: &[Step]) -> Vec<Way> {
        let api = self.api;
        let is_lasting = matches!(api.kind(ty), TypeKind::Ref { lasting: true, .. });
        let is_useful = |&&(index, _): &&(usize, Vec<Access>)| {
            let call = &api.calls[index];
            let borrows = call
                .parameters
                .iter()
                .any(|it| api.ty(it.ty).traits.borrows);
            // A method that returns its own receiver gives nothing new.
            let is_own_receiver = call.parameters.first().is_some_and(|it| it.ty == ty)
                && matches!(api.kind(ty), TypeKind::Ref { .. });
            let is_needed = match call.role {
                Role::StdMaker => identity(api, made_by(api, call.result)) == identity(api, ty),
                _ => !self.plain[ty.index()],
            };
            is_needed
                && !(is_lasting && borrows)
                && !is_own_receiver
                && steps.iter().all(|step| step.call != index)
        };
        let all = producers
            .get(&identity(api, ty))
            .filter(|_| self.is_special(ty));
        let useful = all.into_iter().flatten().filter(is_useful);
        useful
            .map(|(call, route)| Way::Call {
                call: *call,
                route: route.clone(),
            })
            .collect()
    }

    fn steps(&self, ty: TypeId) -> Vec<Step> {
        let api = self.api;
        if self.plain[ty.index()]
            || !matches!(api.kind(ty), TypeKind::Adt(adt) if adt.family == Family::User)
        {
            return Vec::new();
        }
        let step = |index: usize| {
            let call = &api.calls[index];
            let first = call.parameters.first().filter(|_| !call.is_deprecated)?.ty;
            let traits = api.ty(ty).traits;
            let may_change = (traits.cell || traits.is_handle)
                && (!call.plain || call.parameters.len() > 1 || is_unit(api, call.result));
            let replaces = match identity(api, first) {
                (target, _) if target != ty => return None,
                (_, Some(mutable)) if mutable || may_change => None,
                (_, Some(_)) => return None,
                (_, None) => Some(held(api, call.result).into_iter().find(|it| it.0 == ty)?.1),
            };
            Some(Step {
                call: index,
                replaces,
            })
        };
        self.helpers().filter_map(step).collect()
    }

    /// The types of the values that a way takes from the tape.
    pub fn inputs(&self, ty: TypeId, way: &Way) -> Vec<TypeId> {
        match way {
            Way::Tuple(fields) => fields.clone(),
            Way::Variant(index) => self.adt(ty).variants[*index]
                .fields
                .iter()
                .map(|it| it.ty)
                .collect(),
            Way::Constant(_) | Way::Watch(_) | Way::Closure(_) => Vec::new(),
            Way::Borrow(target) | Way::Allocate(target) => vec![*target],
            Way::Call { call, .. } => self.api.calls[*call]
                .parameters
                .iter()
                .map(|it| it.ty)
                .collect(),
        }
    }

    fn way_cost(&self, ty: TypeId, way: &Way, costs: &[Option<u32>]) -> Option<u32> {
        let own = match way {
            _ if way.is_last_resort(self.api) => LAST_RESORT,
            Way::Call { route, .. } => 2 + route.len() as u32,
            _ => 1,
        };
        let mut parts = self.inputs(ty, way).into_iter();
        parts.try_fold(own, |sum: u32, part| {
            Some(sum.saturating_add(costs[part.index()]?))
        })
    }

    fn maker_cost(&self, ty: TypeId, maker: &Maker, costs: &[Option<u32>]) -> Option<u32> {
        match maker {
            Maker::List {
                element: Some(part),
                length: Some(_),
            }
            | Maker::Answers(part) => Some(costs[part.index()]?.saturating_add(1)),
            Maker::Scalar | Maker::Text | Maker::List { .. } => Some(1),
            Maker::Ways { ways, .. } => ways
                .iter()
                .filter_map(|way| self.way_cost(ty, way, costs))
                .min(),
        }
    }

    /// Keeps the simplest of the ways and steps whose parts can be built.
    fn prune(&self, ty: TypeId, maker: Maker, costs: &[Option<u32>]) -> Maker {
        let is_buildable = |ty: &TypeId| costs[ty.index()].is_some();
        match maker {
            Maker::List { element, length } => Maker::List {
                element: element.filter(is_buildable),
                length,
            },
            Maker::Ways {
                mut ways,
                mut steps,
            } => {
                ways.retain(|way| self.way_cost(ty, way, costs).is_some());
                ways.retain(|way| {
                    !way.is_last_resort(self.api) || costs[ty.index()] >= Some(LAST_RESORT)
                });
                ways.sort_by_key(|way| match self.way_cost(ty, way, costs) {
                    Some(..=USUAL) if way.is_new(self.api) => (Some(2), false),
                    cost => (cost, true),
                });
                let mut used = BTreeSet::new();
                ways.retain(|way| match way {
                    Way::Call { call, .. } => {
                        used.len() < MAX_PRODUCERS && used.insert(self.source_of(*call))
                    }
                    _ => true,
                });
                steps.sort_by_key(|step| {
                    let call = &self.api.calls[step.call];
                    let is_shared = identity(self.api, call.parameters[0].ty).1 == Some(false);
                    (is_shared, call.receiver == Receiver::Trait)
                });
                let mut used = BTreeSet::new();
                steps.retain(|step| {
                    self.api.calls[step.call].parameters[1..]
                        .iter()
                        .all(|it| is_buildable(&it.ty))
                        && used.len() < MAX_STEPS
                        && used.insert(self.source_of(step.call))
                });
                Maker::Ways { ways, steps }
            }
            other => other,
        }
    }

    /// Equal for the instances of one function.
    fn source_of(&self, call: usize) -> (bool, usize) {
        match self.api.calls[call].role {
            Role::Target { function, .. } => (true, function as usize),
            _ => (false, call),
        }
    }
}

/// The values of an enum that has no fields.
fn plain_variants(api: &Api, ty: TypeId) -> Vec<String> {
    match api.kind(ty) {
        TypeKind::Adt(adt)
            if adt.is_enum && adt.variants.iter().all(|it| it.style == Style::Unit) =>
        {
            let names = adt.variants.iter().map(|it| &it.name);
            names.map(|name| format!("{}::{name}", adt.path)).collect()
        }
        _ => Vec::new(),
    }
}

pub fn is_unit(api: &Api, ty: TypeId) -> bool {
    matches!(api.kind(ty), TypeKind::Tuple(fields) if fields.is_empty())
}

/// The type that a std maker with this result is for.
pub fn made_by(api: &Api, result: TypeId) -> TypeId {
    match parts(api, result).as_slice() {
        [(some, Access::Some)] => *some,
        _ => result,
    }
}
