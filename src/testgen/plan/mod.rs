//! Decides how each call's arguments are built and how its results are looked at.
//!
//! The recipes and the written tests are both rendered from this one plan, which is why a test
//! runs the code that its recipe ran.

mod makers;
mod shapes;
mod views;

pub use makers::{Access, Maker, Step, Way, is_unit};
pub use views::{Level, MAX_LIST, MAX_TEXT, Probe, Sight, View, Whole, items_of};

use crate::model::api::{Adt, Api, Call, Family, Role, TypeId, TypeKind};
use crate::model::grammar::{Grammar, Shape, ShapeId, Value};
use crate::model::isolation::IsolatedInput;
use crate::model::wire::wire;
use std::collections::BTreeSet;

wire! {
    /// A part of the plan that rustc may refuse.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub enum Part {
        /// A call, by its index in the interface.
        Call(usize),
        /// The look at a call's arguments after it, but for the first, which may still borrow them.
        Lent(usize),
        /// The use of a call to build or change a value.
        Helper(usize),
        Constant(usize),
        Watch(usize),
        Maker(TypeId),
        View(TypeId),
    }
}

/// A call to test.
pub struct Entry {
    pub call: usize,
    /// The arguments, or a tuple of the form and the arguments if the call has several forms.
    pub input: ShapeId,
    pub setting: Setting,
}

pub struct Supplier {
    pub call: usize,
    pub route: Vec<Access>,
    pub input: ShapeId,
}

/// What a call needs around it.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Setting {
    /// If so, its input starts with files and variables.
    pub is_isolated: bool,
    pub needs_runtime: bool,
}

pub struct Plan<'a> {
    pub api: &'a Api,
    pub refused: BTreeSet<Part>,
    /// For each type, whether literals can write all of its values.
    plain: Vec<bool>,
    makers: Vec<Option<Maker>>,
    /// For each type, the calls that take only a reference to it.
    getters: Vec<Vec<usize>>,
    pub grammar: Grammar,
    /// The shapes of what an isolated call finds: its files, and its variables.
    surroundings: [ShapeId; 2],
    /// The first instance of every function comes before the second of any.
    pub entries: Vec<Entry>,
    /// The calls of other crates that build an argument and may fail to. No entry finds out how they succeed.
    pub suppliers: Vec<Supplier>,
}

impl Entry {
    /// The part of an input that is for the call itself.
    pub fn own_input<'v>(&self, input: &'v Value) -> &'v Value {
        match self.setting.is_isolated {
            true => IsolatedInput::of(input).call,
            false => input,
        }
    }
}

impl<'a> Plan<'a> {
    pub fn new(api: &'a Api, refused: BTreeSet<Part>) -> Self {
        let mut plan = Self {
            api,
            refused,
            plain: plain_types(api),
            makers: Vec::new(),
            getters: Vec::new(),
            grammar: Grammar::default(),
            surroundings: [ShapeId(0); 2],
            entries: Vec::new(),
            suppliers: Vec::new(),
        };
        plan.makers = plan.find_makers();
        plan.getters = plan.find_getters();
        let mut targets: Vec<(u32, usize)> = (api.calls.iter().enumerate())
            .filter(|(index, call)| plan.allows(Part::Call(*index)) && plan.missing(call).is_none())
            .filter_map(|(index, call)| match call.role {
                Role::Target { rank, .. } => Some((rank, index)),
                _ => None,
            })
            .collect();
        targets.sort();
        let shapes = shapes::of(&plan, targets.iter().map(|target| target.1));
        Self {
            grammar: shapes.grammar,
            surroundings: shapes.surroundings,
            entries: shapes.entries,
            suppliers: shapes.suppliers,
            ..plan
        }
    }

    /// Once the code that an entry reaches is known.
    pub fn settle(&mut self, entry: usize, setting: Setting) {
        let (entry, shapes) = (&mut self.entries[entry], &mut self.grammar.shapes);
        entry.setting = setting;
        if setting.is_isolated {
            let [finds, variables] = self.surroundings;
            shapes.push(Shape::Tuple(vec![finds, variables, entry.input]));
            entry.input = ShapeId(shapes.len() as u32 - 1);
        }
    }

    /// The helper module that builds the runtime for a call in this setting.
    pub fn runtime(&self, setting: Setting) -> Option<&'a str> {
        self.api
            .runtime
            .as_deref()
            .filter(|_| setting.needs_runtime)
    }

    /// What to leave out when rustc refuses these parts together. The first is the likeliest cause.
    pub fn blame(&self, parts: &[Part]) -> Part {
        let looks_at_others =
            |call: usize| self.states(&self.api.calls[call]).iter().any(|it| it.0 > 0);
        match parts[0] {
            // A step that keeps the value borrowed must not cost all other ways to build it.
            maker @ Part::Maker(_) => {
                let step = parts.iter().find(|it| matches!(it, Part::Helper(_)));
                step.copied().unwrap_or(maker)
            }
            Part::Call(call) if looks_at_others(call) => Part::Lent(call),
            other => other,
        }
    }

    fn allows(&self, part: Part) -> bool {
        !self.refused.contains(&part)
    }

    /// How to build a type that the plan uses.
    pub fn maker(&self, ty: TypeId) -> &Maker {
        self.makers[ty.index()]
            .as_ref()
            .expect("the plan uses only types that it can build")
    }

    /// The first parameter type that nothing builds.
    pub fn missing(&self, call: &Call) -> Option<TypeId> {
        let mut types = call.parameters.iter().map(|parameter| parameter.ty);
        types.find(|ty| self.makers[ty.index()].is_none())
    }

    pub fn adt(&self, ty: TypeId) -> &'a Adt {
        match self.api.kind(ty) {
            TypeKind::Adt(adt) => adt,
            other => unreachable!("{other:?} has no variants"),
        }
    }
}

fn plain_types(api: &Api) -> Vec<bool> {
    let mut made_by_std = vec![false; api.types.len()];
    for call in api.calls.iter().filter(|call| call.role == Role::StdMaker) {
        made_by_std[api.referent(makers::made_by(api, call.result)).index()] = true;
    }
    // Starting from "all are" lets a recursive type be plain.
    let mut plain = vec![true; api.types.len()];
    loop {
        let is_plain = |ty: &TypeId| plain[ty.index()];
        let kinds = api.types.iter().map(|ty| &ty.kind).zip(&made_by_std);
        let next: Vec<bool> = kinds
            .map(|(kind, &made_by_std)| match kind {
                TypeKind::Slice(part)
                | TypeKind::Vec(part)
                | TypeKind::Array { element: part, .. }
                | TypeKind::Ref { target: part, .. }
                | TypeKind::Pointer { target: part, .. } => is_plain(part),
                TypeKind::Tuple(fields) => fields.iter().all(is_plain),
                TypeKind::Adt(adt) if adt.family == Family::Std && made_by_std => true,
                TypeKind::Adt(adt) => {
                    adt.exhaustive
                        && adt.variants.iter().all(|variant| {
                            variant.complete && variant.fields.iter().all(|it| is_plain(&it.ty))
                        })
                }
                TypeKind::Dyn(_) | TypeKind::Opaque => false,
                _ => true,
            })
            .collect();
        if next == plain {
            return plain;
        }
        plain = next;
    }
}
