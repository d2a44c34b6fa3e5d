//! The functions that read a value of one type from the input tape.

use super::{Helper, Writer};
use crate::model::api::{TypeId, TypeKind};
use crate::testgen::literal::{closure_head, construct, tuple};
use crate::testgen::plan::{Access, Level, Maker, Part, Step, Supplier, Way};
use crate::testgen::snippet;

impl Writer<'_> {
    /// An expression that reads a value.
    pub(super) fn make(&mut self, ty: TypeId) -> String {
        let description = self.plan.api.ty(ty);
        match description.kind {
            TypeKind::Bool => "(bicd_input_u8() != 0)".to_owned(),
            TypeKind::Char => {
                "unsafe { std::mem::transmute::<u32, char>(bicd_input_u32()) }".to_owned()
            }
            TypeKind::Int { width, .. } => {
                format!("(bicd_input_u{width}() as {})", description.text)
            }
            TypeKind::Float(width) => format!("f{width}::from_bits(bicd_input_u{width}())"),
            TypeKind::Str | TypeKind::String => "read_text()".to_owned(),
            _ => {
                self.request(Helper::Maker(ty));
                format!("make_{}(arena)", ty.0)
            }
        }
    }

    fn signature(&self, ty: TypeId) -> String {
        match self.plan.api.kind(ty) {
            TypeKind::Slice(element) => format!("Vec<{}>", self.signature(*element)),
            _ => self
                .plan
                .api
                .ty(ty)
                .signature
                .clone()
                .expect("only named types have makers"),
        }
    }

    pub(super) fn maker(&mut self, ty: TypeId) {
        let part = Part::Maker(ty);
        self.line(
            part,
            &format!(
                "fn make_{}(arena: &mut Arena) -> {} {{",
                ty.0,
                self.signature(ty)
            ),
        );
        let body = match self.plan.maker(ty) {
            Maker::Scalar | Maker::Text => self.make(ty),
            Maker::List { element: None, .. } => "read_length(); Vec::new()".to_owned(),
            Maker::List {
                element: Some(element),
                length: None,
            } => self.list(*element),
            Maker::List {
                element: Some(element),
                length: Some(length),
            } => format!(
                "read_length(); let mut array = std::mem::MaybeUninit::<{}>::uninit(); \
                 read_into!(array.as_mut_ptr() as *mut {}, {length}, {}); unsafe {{ array.assume_init() }}",
                self.signature(ty),
                self.signature(*element),
                self.make(*element),
            ),
            Maker::Answers(result) if !self.plan.api.ty(*result).traits.clone => format!(
                "let list = {{ {} }}; let answers = OneOffs(arena.keep(std::cell::RefCell::new(list.into_iter()))); \
                 &*leak(move {} answers.next())",
                self.list(*result),
                closure_head(self.plan.api, ty, "_"),
            ),
            Maker::Answers(result) => format!(
                "let list = {{ {} }}; let answers = Answers(arena.keep(list), std::cell::Cell::new(0)); \
                 &*leak(move {} answers.next())",
                self.list(*result),
                closure_head(self.plan.api, ty, "_"),
            ),
            Maker::Ways { ways, steps } => {
                self.ways(ty, ways);
                self.steps(ty, steps);
                "value".to_owned()
            }
        };
        self.line(part, &format!("{body} }}"));
    }

    fn list(&mut self, element: TypeId) -> String {
        format!(
            "let length = read_length(); let mut list = Vec::<{}>::with_capacity(length); \
             read_into!(list.as_mut_ptr(), length, {}); unsafe {{ list.set_len(length) }}; list",
            self.signature(element),
            self.make(element),
        )
    }

    fn ways(&mut self, ty: TypeId, ways: &[Way]) {
        let choice = if ways.len() == 1 {
            "0"
        } else {
            "bicd_input_u32()"
        };
        self.line(
            Part::Maker(ty),
            &format!("let mut value: {} = match {choice} {{", self.signature(ty)),
        );
        for (index, way) in ways.iter().enumerate() {
            let part = match way {
                Way::Call { call, .. } => Part::Helper(*call),
                Way::Constant(constant) => Part::Constant(*constant),
                Way::Watch(watch) => {
                    self.watch(index, *watch);
                    continue;
                }
                _ => Part::Maker(ty),
            };
            let value = self.way(ty, way);
            self.line(part, &format!("{index} => {{ {value} }}"));
        }
        self.line(Part::Maker(ty), "_ => bicd_reject() };");
    }

    /// An entry that only builds the value.
    pub(super) fn supplier(&mut self, index: usize, supplier: &Supplier) {
        let (name, call) = (super::supplier_name(index), supplier.call);
        let value = self.read_arguments(call, 0)
            + "let value = "
            + &follow(self.invoke(call, 0), &supplier.route);
        self.line(
            Part::Helper(call),
            &format!(
                "pub fn {name}() {{ let arena = &mut Arena::new(); {value}; bicd_observe(); }}"
            ),
        );
    }

    /// The arm for a value that is watched.
    fn watch(&mut self, arm: usize, index: usize) {
        let (watch, part) = (&self.plan.api.watches[index], Part::Watch(index));
        let read = snippet::fill(&watch.read, |_, _| "watcher".to_owned());
        self.line(part, &format!(
            "{arm} => {{ let (value, watcher): ({}, _) = {}; let watcher = arena.keep(watcher); \
             arena.watchers.push(Box::new(move || {{",
            self.signature(watch.ty), watch.make
        ));
        self.look(&format!("&{read}"), watch.seen, Level::Shared, false);
        self.line(part, "})); value }");
    }

    fn way(&mut self, ty: TypeId, way: &Way) -> String {
        let plan = self.plan;
        let api = plan.api;
        let mut fields = || {
            plan.inputs(ty, way)
                .into_iter()
                .map(|it| self.make(it))
                .collect::<Vec<_>>()
        };
        match way {
            Way::Tuple(_) => tuple(&fields()),
            Way::Variant(index) => construct(plan.adt(ty), *index, false, &fields()),
            Way::Watch(_) => unreachable!("it has an arm of its own"),
            Way::Constant(index) => api.constants[*index].text.clone(),
            Way::Closure(body) => {
                let closure = format!("{} {body}", closure_head(api, ty, "x"));
                match api.kind(ty) {
                    TypeKind::Closure { captures: true, .. } => format!("&*leak({closure})"),
                    _ => closure,
                }
            }
            Way::Borrow(target) => {
                let (mutable, lasting) = match *api.kind(ty) {
                    TypeKind::Ref {
                        mutable, lasting, ..
                    } => (mutable, lasting),
                    _ => unreachable!("only references borrow"),
                };
                let owner = if api.ty(*target).traits.drop && !lasting {
                    "arena.keep"
                } else {
                    "leak"
                };
                let borrow = if mutable { "&mut" } else { "&" };
                format!(
                    "let referent = {}; let referent = {owner}(referent); {borrow} *referent",
                    self.make(*target)
                )
            }
            Way::Allocate(target) => {
                let TypeKind::Pointer { path, .. } = api.kind(ty) else {
                    unreachable!("only smart pointers allocate");
                };
                let is_unsized = matches!(api.kind(*target), TypeKind::Str | TypeKind::Slice(_));
                let function = if is_unsized { "from" } else { "new" };
                format!(
                    "let pointer = {path}::{function}({}); pointer",
                    self.make(*target)
                )
            }
            Way::Call { call, route } => {
                self.read_arguments(*call, 0) + &follow(self.invoke(*call, 0), route)
            }
        }
    }

    fn steps(&mut self, ty: TypeId, steps: &[Step]) {
        if steps.is_empty() {
            return;
        }
        self.line(
            Part::Maker(ty),
            "let mut left = read_length(); while left > 0 { left -= 1; match bicd_input_u32() {",
        );
        for (index, step) in steps.iter().enumerate() {
            let arguments = self.read_arguments(step.call, 1);
            let invocation = self.invoke(step.call, 0);
            let action = match &step.replaces {
                Some(route) => {
                    format!("let mut a0 = value; value = {};", follow(invocation, route))
                }
                None => format!("let a0 = &mut value; let _ = {invocation};"),
            };
            self.line(
                Part::Helper(step.call),
                &format!("{index} => {{ {arguments}{action} }}"),
            );
        }
        self.line(Part::Maker(ty), "_ => bicd_reject() } }");
    }
}

/// Takes a value out of `expression`, and rejects the input if it is not there.
fn follow(expression: String, route: &[Access]) -> String {
    let unwrap = |value: &str, variant: &str| {
        format!("match ({value}) {{ {variant}(inner) => inner, _ => bicd_reject() }}")
    };
    route.iter().fold(expression, |value, access| match access {
        Access::Some => unwrap(&value, "Some"),
        Access::Ok(_) => unwrap(&value, "Ok"),
        Access::Err(_) => unwrap(&value, "Err"),
        Access::Variant(path) => unwrap(&value, path),
        Access::Field(name) => format!("({value}).{name}"),
        Access::Next => unwrap(&format!("({value}).next()"), "Some"),
        Access::First => format!("({value}).remove(0)"),
        Access::Clone => format!("({value}).clone()"),
    })
}
