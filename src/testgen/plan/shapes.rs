//! The grammar of the values that the makers read from the tape.

use super::{Access, Entry, Maker, Plan, Setting, Supplier, Way};
use crate::model::api::{Parameter, Role, TypeId, TypeKind};
use crate::model::grammar::{Grammar, Shape, ShapeId};
use crate::model::isolation;
use std::collections::{BTreeSet, HashMap};

/// How many calls may change a value after it is built.
const MAX_STEPS: u32 = 4;
/// How many different values a closure may return.
const MAX_ANSWERS: u32 = 3;

/// How many paths, and how many variables, an isolated call may find something at.
const MAX_FINDS: u32 = 6;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Unit,
    Text,
    Type(TypeId),
    Arguments(usize),
    /// A call's arguments but the first.
    Step(usize),
}

struct Builder<'a> {
    plan: &'a Plan<'a>,
    shapes: Vec<Shape>,
    known: HashMap<Key, ShapeId>,
    fallible: BTreeSet<ShapeId>,
    suppliers: Vec<Supplier>,
}

pub struct Shapes {
    pub grammar: Grammar,
    pub surroundings: [ShapeId; 2],
    pub entries: Vec<Entry>,
    pub suppliers: Vec<Supplier>,
}

pub fn of(plan: &Plan, calls: impl Iterator<Item = usize>) -> Shapes {
    let mut builder = Builder {
        plan,
        shapes: Vec::new(),
        known: HashMap::new(),
        fallible: BTreeSet::new(),
        suppliers: Vec::new(),
    };
    let entry = |call| Entry {
        call,
        input: builder.entry(call),
        setting: Setting::default(),
    };
    let entries = calls.map(entry).collect();
    let callee = |(key, &shape): (&Key, &ShapeId)| match *key {
        Key::Arguments(call) | Key::Step(call) => match plan.api.calls[call].role {
            Role::Target { function, .. } => Some((shape, function)),
            _ => None,
        },
        _ => None,
    };
    let state = |(key, &shape): (&Key, &ShapeId)| match *key {
        Key::Type(ty) => matches!(plan.maker(ty), Maker::Ways { steps, .. } if !steps.is_empty())
            .then_some(shape),
        _ => None,
    };
    Shapes {
        entries,
        surroundings: builder.surroundings(),
        suppliers: builder.suppliers,
        grammar: Grammar {
            callees: builder.known.iter().filter_map(callee).collect(),
            states: builder.known.iter().filter_map(state).collect(),
            shapes: builder.shapes,
            fallible: builder.fallible,
        },
    }
}

impl Builder<'_> {
    fn add(&mut self, shape: Shape) -> ShapeId {
        self.shapes.push(shape);
        ShapeId(self.shapes.len() as u32 - 1)
    }

    /// Numbers the shape before building it, since it may contain itself.
    fn once(&mut self, key: Key, build: impl FnOnce(&mut Self) -> Shape) -> ShapeId {
        if let Some(&id) = self.known.get(&key) {
            return id;
        }
        let id = self.add(Shape::Bool);
        self.known.insert(key, id);
        self.shapes[id.0 as usize] = build(self);
        id
    }

    fn unit(&mut self) -> ShapeId {
        self.once(Key::Unit, |_| Shape::Tuple(Vec::new()))
    }

    fn surroundings(&mut self) -> [ShapeId; 2] {
        let leaves = [self.unit(), self.once(Key::Text, |_| Shape::Text)];
        isolation::add_shapes(&mut self.shapes, leaves, MAX_FINDS)
    }

    fn entry(&mut self, call: usize) -> ShapeId {
        let arguments = self.arguments(call);
        match self.plan.api.calls[call].forms.len() {
            1 => arguments,
            count => {
                let forms = Shape::Choice(vec![self.unit(); count]);
                let forms = self.add(forms);
                self.add(Shape::Tuple(vec![forms, arguments]))
            }
        }
    }

    fn tuple(&mut self, parameters: &[Parameter]) -> Shape {
        Shape::Tuple(parameters.iter().map(|it| self.ty(it.ty)).collect())
    }

    fn arguments(&mut self, call: usize) -> ShapeId {
        let parameters = &self.plan.api.calls[call].parameters;
        self.once(Key::Arguments(call), |this| this.tuple(parameters))
    }

    fn ty(&mut self, ty: TypeId) -> ShapeId {
        let plan = self.plan;
        match plan.maker(ty) {
            Maker::Text => self.once(Key::Text, |_| Shape::Text),
            Maker::Scalar => self.once(Key::Type(ty), |_| match *plan.api.kind(ty) {
                TypeKind::Int { width, signed } => Shape::Int { width, signed },
                TypeKind::Float(width) => Shape::Float(width),
                TypeKind::Char => Shape::Char,
                _ => Shape::Bool,
            }),
            Maker::List { element, length } => self.once(Key::Type(ty), |this| {
                let longest = element.map_or(0, |element| match plan.api.kind(element) {
                    TypeKind::Int { width: 8, .. } => 300,
                    _ if matches!(plan.maker(element), Maker::Scalar) => 64,
                    _ => 16,
                });
                let element = match element {
                    Some(element) => this.ty(*element),
                    None => this.unit(),
                };
                Shape::List {
                    element,
                    min: length.unwrap_or(0),
                    max: length.unwrap_or(longest),
                }
            }),
            Maker::Answers(result) => self.once(Key::Type(ty), |this| {
                let varies = !super::is_unit(plan.api, *result);
                Shape::List {
                    element: this.ty(*result),
                    min: 1,
                    max: if varies { MAX_ANSWERS } else { 1 },
                }
            }),
            Maker::Ways { ways, steps } => match (ways.as_slice(), steps.is_empty()) {
                ([Way::Borrow(target) | Way::Allocate(target)], true) => self.ty(*target),
                ([way @ Way::Call { .. }], true) => self.way(ty, way),
                ([way], true) => self.once(Key::Type(ty), |this| this.fields(ty, way)),
                (_, true) => self.once(Key::Type(ty), |this| this.choice(ty, ways)),
                (_, false) => self.once(Key::Type(ty), |this| {
                    let start = match ways.as_slice() {
                        [way] => this.way(ty, way),
                        _ => {
                            let choice = this.choice(ty, ways);
                            this.add(choice)
                        }
                    };
                    let step =
                        Shape::Choice(steps.iter().map(|step| this.step(step.call)).collect());
                    let element = this.add(step);
                    let steps = this.add(Shape::List {
                        element,
                        min: 0,
                        max: MAX_STEPS,
                    });
                    Shape::Tuple(vec![start, steps])
                }),
            },
        }
    }

    fn step(&mut self, call: usize) -> ShapeId {
        let parameters = &self.plan.api.calls[call].parameters[1..];
        self.once(Key::Step(call), |this| this.tuple(parameters))
    }

    fn choice(&mut self, ty: TypeId, ways: &[Way]) -> Shape {
        Shape::Choice(ways.iter().map(|way| self.way(ty, way)).collect())
    }

    fn fields(&mut self, ty: TypeId, way: &Way) -> Shape {
        Shape::Tuple(
            self.plan
                .inputs(ty, way)
                .into_iter()
                .map(|it| self.ty(it))
                .collect(),
        )
    }

    fn way(&mut self, ty: TypeId, way: &Way) -> ShapeId {
        match way {
            Way::Borrow(target) | Way::Allocate(target) => self.ty(*target),
            &Way::Call { call, ref route } => {
                let input = self.arguments(call);
                let may_fail = route
                    .iter()
                    .any(|it| matches!(it, Access::Some | Access::Ok(_) | Access::Variant(_)));
                if may_fail
                    && self.fallible.insert(input)
                    && self.plan.api.calls[call].role == Role::Helper
                {
                    let route = route.clone();
                    self.suppliers.push(Supplier { call, route, input });
                }
                input
            }
            _ if self.plan.inputs(ty, way).is_empty() => self.unit(),
            _ => {
                let fields = self.fields(ty, way);
                self.add(fields)
            }
        }
    }
}
