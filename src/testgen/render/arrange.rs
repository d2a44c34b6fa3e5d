//! Writes a witness's input as the expressions and `let`s that build the same values.

use super::body::{Body, noun};
use crate::model::api::{Api, Call, Role, TypeId, TypeKind};
use crate::model::grammar::Value;
use crate::testgen::helpers::ANSWERS;
use crate::testgen::literal;
use crate::testgen::plan::{Access, Maker, Plan, Step, Way, is_unit};
use crate::testgen::snippet::{self, Hole, operand, prefixed};

/// A smaller number says more as a literal than as a constant that happens to equal it.
const SMALLEST_NAMED: u128 = 17;
/// The same for a number that is one more or less than a constant.
const SMALLEST_NEARBY: u128 = 256;

/// How much the place of an expression says about its type.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    /// The type is known, and the expression is coerced to it.
    Coerces,
    Infers,
    /// The expression must fix its type by itself.
    Unknown,
}

impl Context {
    fn inner(self) -> Self {
        if self == Self::Unknown {
            self
        } else {
            Self::Infers
        }
    }
}

/// What a call is to the test.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Tested,
    Helper,
    /// A helper whose place fixes its generic parameters.
    Inferred,
}

pub struct Argument {
    pub text: String,
    /// For a reference, what it refers to.
    pub referent: Option<String>,
    /// Whether it is a constant expression, to which a reference lasts for ever.
    is_constant: bool,
}

impl Argument {
    fn new(text: String, is_constant: bool) -> Self {
        Self {
            text,
            referent: None,
            is_constant,
        }
    }
}

pub struct Arranger<'a> {
    pub plan: &'a Plan<'a>,
    pub body: &'a mut Body,
    /// Whether making one argument can change what another is.
    pub keeps_order: bool,
}

fn parts(value: &Value) -> &[Value] {
    match value {
        Value::Tuple(parts) | Value::List(parts) => parts,
        other => unreachable!("{other:?} does not fit its shape"),
    }
}

fn chosen(value: &Value) -> (usize, &Value) {
    match value {
        Value::Choice { index, value } => (*index as usize, value),
        other => unreachable!("{other:?} does not fit its shape"),
    }
}

fn bits(value: &Value) -> Option<u128> {
    match value {
        Value::Scalar(bits) => Some(*bits),
        _ => None,
    }
}

impl Arranger<'_> {
    /// Sets up the call under test, and returns it with its arguments.
    pub fn entry(&mut self, call: &Call, input: &Value) -> (String, Vec<Argument>) {
        let (form, values) = match call.forms.len() {
            1 => (0, input),
            _ => (chosen(&parts(input)[0]).0, &parts(input)[1]),
        };
        let mut arguments = self.arguments(call, 0, values, Use::Tested);
        for (index, target, _) in self.plan.states(call) {
            if arguments[index].referent.is_none() {
                let name =
                    self.body
                        .bind(noun(self.plan.api, target), false, &arguments[index].text);
                arguments[index].referent = Some(format!("*{name}"));
                arguments[index].text = name;
            }
        }
        (self.invoke(call, form, &arguments), arguments)
    }

    fn arguments(
        &mut self,
        call: &Call,
        first: usize,
        values: &Value,
        usage: Use,
    ) -> Vec<Argument> {
        let api = self.plan.api;
        let pairs = call.parameters[first..].iter().zip(parts(values));
        let arguments = pairs.map(|(parameter, value)| {
            let context = match usage {
                _ if parameter.fixed => Context::Coerces,
                Use::Inferred => Context::Infers,
                _ => Context::Unknown,
            };
            let name = match parameter.name.as_str() {
                "" | "_" | "self" => noun(api, parameter.ty),
                name => name,
            };
            let mut argument = self.value(parameter.ty, value, context, name);
            (self.body.arguments).push((name.to_owned(), argument.text.clone()));
            // Setting up stays apart from the call, so that a reader sees which one is tested.
            let is_made =
                matches!(api.kind(parameter.ty), TypeKind::Adt(_)) && !argument.is_constant;
            let is_long = argument.text.len() > 60 && context == Context::Unknown
                || argument.text.contains("unwrap")
                || argument.text.contains("unreachable!");
            if usage == Use::Tested && is_made && is_long {
                argument.text = self.body.bind(name, false, &argument.text);
            }
            (argument, name, self.body.statements.len())
        });
        let arguments = arguments.collect();
        self.in_order(arguments)
    }

    /// The parts of a tuple, a struct or a list.
    fn members<'v>(
        &mut self,
        parts: impl Iterator<Item = ((TypeId, &'v Value), Context)>,
    ) -> Vec<Argument> {
        let made = parts.map(|((ty, value), context)| {
            let name = noun(self.plan.api, ty);
            (
                self.value(ty, value, context, name),
                name,
                self.body.statements.len(),
            )
        });
        let made = made.collect();
        self.in_order(made)
    }

    /// The `let` of a later value would run before one that is made in its place. Each comes with its name,
    /// and the number of statements before it.
    fn in_order(&mut self, mut arguments: Vec<(Argument, &str, usize)>) -> Vec<Argument> {
        for (argument, name, place) in arguments.iter_mut().rev().filter(|_| self.keeps_order) {
            let is_made = !argument.is_constant && argument.text.contains('(');
            if is_made && argument.referent.is_none() && *place < self.body.statements.len() {
                argument.text = self.body.bind(name, false, &argument.text);
                self.body.statements[*place..].rotate_right(1);
            }
        }
        arguments.into_iter().map(|it| it.0).collect()
    }

    fn invoke(&mut self, call: &Call, form: usize, arguments: &[Argument]) -> String {
        let filled = snippet::fill(&call.forms[form], |index, hole| {
            let Argument { text, referent, .. } = &arguments[index];
            let is_reference = matches!(
                self.plan.api.kind(call.parameters[index].ty),
                TypeKind::Ref { .. }
            );
            match (hole, referent) {
                (Hole::Value, _) => text.clone(),
                (Hole::Place, Some(referent)) if call.forms[form].contains("!(") => {
                    referent.clone()
                }
                (Hole::Receiver, Some(referent)) if referent.strip_prefix('*') == Some(text) => {
                    text.clone()
                }
                (_, Some(referent)) if call.forms[form].starts_with("@0 ") => {
                    prefixed("", referent)
                }
                (_, Some(referent)) => operand(referent),
                (Hole::Place, None) if is_reference => prefixed("*", text),
                (_, None) => operand(text),
            }
        });
        match self.body.unfold(&filled) {
            future if call.is_async => format!("{}({future})", self.body.block_on),
            value => value,
        }
    }

    fn value(&mut self, ty: TypeId, value: &Value, context: Context, name: &str) -> Argument {
        let plan = self.plan;
        match (plan.maker(ty), value) {
            (Maker::Scalar, Value::Scalar(bits)) => {
                Argument::new(self.scalar(ty, *bits, context), true)
            }
            (Maker::Text, Value::Text(text)) if text.is_empty() => {
                Argument::new("String::new()".to_owned(), false)
            }
            (Maker::Text, Value::Text(text)) => {
                Argument::new(format!("String::from({})", literal::text(text)), false)
            }
            (Maker::List { length, .. }, _) => {
                self.owned_list(ty, value, context, length.is_some())
            }
            (Maker::Answers(result), _) => self.answers(ty, *result, parts(value)),
            (Maker::Ways { ways, steps }, _) if steps.is_empty() => {
                self.start(ty, ways, value, context, name)
            }
            (Maker::Ways { ways, steps }, _) => {
                let (start, taken) = (&parts(value)[0], parts(&parts(value)[1]));
                let context = if taken.is_empty() {
                    context
                } else {
                    Context::Unknown
                };
                let start = self.start(ty, ways, start, context, name);
                self.take_steps(start, steps, taken, name)
            }
            (maker, _) => unreachable!("{value:?} does not fit {maker:?}"),
        }
    }

    fn scalar(&self, ty: TypeId, bits: u128, context: Context) -> String {
        let api = self.plan.api;
        let written = literal::scalar(api, ty, bits, context == Context::Unknown);
        let named = |bits: u128, smallest: u128| {
            let mut equal = api
                .constants
                .iter()
                .filter(|it| it.ty == ty && it.bits == Some(bits));
            let only = equal
                .next()
                .filter(|_| equal.next().is_none() && bits >= smallest);
            only.map(|constant| &constant.text)
        };
        let near = |bits, sign| Some(format!("{} {sign} 1", named(bits, SMALLEST_NEARBY)?));
        let by_name = named(bits, SMALLEST_NAMED)
            .cloned()
            .or_else(|| near(bits.wrapping_add(1), '-'))
            .or_else(|| near(bits.wrapping_sub(1), '+'));
        by_name
            .filter(|_| !written.starts_with('-') && !written.contains("::"))
            .unwrap_or(written)
    }

    /// An array expression with the list's elements, and whether it is a byte string instead.
    fn elements(&mut self, ty: TypeId, value: &Value, context: Context) -> (Argument, bool) {
        let api = self.plan.api;
        let (TypeKind::Slice(element) | TypeKind::Vec(element) | TypeKind::Array { element, .. }) =
            *api.kind(ty)
        else {
            unreachable!("only lists have elements");
        };
        if let Some(text) = literal::byte_string(api, element, parts(value).iter().map(bits)) {
            return (Argument::new(text, true), true);
        }
        let contexts = std::iter::once(context.inner()).chain(std::iter::repeat(Context::Infers));
        let written = self.members(parts(value).iter().map(|it| (element, it)).zip(contexts));
        let is_constant = written.iter().all(|it| it.is_constant);
        let texts: Vec<String> = written.into_iter().map(|it| it.text).collect();
        let text = match (texts.is_empty(), context) {
            (true, Context::Unknown) if matches!(api.kind(element), TypeKind::Int { .. }) => {
                format!("[{}; 0]", literal::scalar(api, element, 0, true))
            }
            (true, Context::Unknown) => format!("([] as [{}; 0])", api.ty(element).text),
            _ => literal::array(&texts, is_constant && api.ty(element).traits.copy),
        };
        (Argument::new(text, is_constant), false)
    }

    fn owned_list(
        &mut self,
        ty: TypeId,
        value: &Value,
        context: Context,
        is_array: bool,
    ) -> Argument {
        let api = self.plan.api;
        let (list, is_bytes) = self.elements(ty, value, context);
        let text = match (api.kind(ty), is_bytes) {
            (_, true) if is_array => return Argument::new(format!("*{}", list.text), true),
            _ if is_array => return list,
            (_, true) => format!("{}.to_vec()", list.text),
            (TypeKind::Slice(element) | TypeKind::Vec(element), _)
                if parts(value).is_empty() && context == Context::Unknown =>
            {
                format!("Vec::<{}>::new()", api.ty(*element).text)
            }
            _ => format!("vec!{}", list.text),
        };
        Argument::new(text, false)
    }

    fn answers(&mut self, ty: TypeId, result: TypeId, values: &[Value]) -> Argument {
        let api = self.plan.api;
        let head = literal::closure_head(api, ty, "_");
        let answers: Vec<Argument> = values
            .iter()
            .map(|it| self.value(result, it, Context::Unknown, "answer"))
            .collect();
        let traits = api.ty(result).traits;
        let text = match answers.as_slice() {
            _ if is_unit(api, result) => format!("{head} {{}}"),
            _ if !traits.clone => {
                let texts = Vec::from_iter(answers.into_iter().map(|it| it.text)).join(", ");
                let list = self
                    .body
                    .bind("results", false, &format!("{ANSWERS}(vec![{texts}])"));
                format!("move {head} {list}.next()")
            }
            [only] if only.is_constant => format!("{head} {}", only.text),
            [only] => format!(
                "move {head} {}.clone()",
                self.body.bind("answer", false, &only.text)
            ),
            _ => {
                let texts: Vec<String> = answers.into_iter().map(|it| it.text).collect();
                let list = self
                    .body
                    .bind("answers", false, &literal::array(&texts, false));
                let calls = self.body.bind("calls", false, "«std::cell::Cell»::new(0)");
                format!(
                    "move {head} {list}[{calls}.replace({calls}.get() + 1) % {}]{}",
                    texts.len(),
                    if traits.copy { "" } else { ".clone()" }
                )
            }
        };
        Argument::new(text, false)
    }

    fn start(
        &mut self,
        ty: TypeId,
        ways: &[Way],
        value: &Value,
        context: Context,
        name: &str,
    ) -> Argument {
        let (index, value) = if ways.len() == 1 {
            (0, value)
        } else {
            chosen(value)
        };
        let (plan, way) = (self.plan, &ways[index]);
        match way {
            Way::Tuple(_) | Way::Variant(_) => self.literal(ty, way, value, context),
            Way::Constant(index) => {
                let text = &plan.api.constants[*index].text;
                Argument {
                    referent: text.strip_prefix('&').map(str::to_owned),
                    ..Argument::new(text.clone(), true)
                }
            }
            Way::Watch(index) => self.watched(*index, context),
            Way::Closure(body) => {
                let first = if body == "x" { "x" } else { "_" };
                let closure = format!("{} {body}", literal::closure_head(plan.api, ty, first));
                match (plan.api.kind(ty), context) {
                    (TypeKind::Closure { captures: true, .. }, _) | (_, Context::Coerces) => {
                        Argument::new(closure, false)
                    }
                    _ => Argument::new(format!("({closure}) as {}", plan.api.ty(ty).text), false),
                }
            }
            Way::Borrow(target) => self.borrow(ty, *target, value, context, name),
            Way::Allocate(target) => self.allocate(ty, *target, value, context, name),
            Way::Call { call, route } => {
                let call = &plan.api.calls[*call];
                let is_inferred = call.role == Role::StdMaker
                    && context != Context::Unknown
                    && (!call.forms[0].contains("@0.") || call.forms[0].contains("@0.."));
                let arguments = self.arguments(
                    call,
                    0,
                    value,
                    if is_inferred {
                        Use::Inferred
                    } else {
                        Use::Helper
                    },
                );
                Argument::new(follow(self.invoke(call, 0, &arguments), route), false)
            }
        }
    }

    fn watched(&mut self, index: usize, context: Context) -> Argument {
        let (api, body) = (self.plan.api, &mut *self.body);
        let watch = &api.watches[index];
        let (value, watcher) = watch.names.split_once(", ").expect("it names two");
        let (keyword, watcher) = watcher.split_at(watcher.rfind(' ').map_or(0, |it| it + 1));
        let (value, watcher) = (body.name(value), body.name(watcher));
        let types = match context {
            Context::Unknown if api.ty(watch.ty).text.contains('<') => {
                format!(": ({}, _)", api.ty(watch.ty).text)
            }
            _ => String::new(),
        };
        body.act(format!(
            "let ({value}, {keyword}{watcher}){types} = {};",
            watch.make
        ));
        body.watchers.push((watcher, index));
        Argument::new(value, false)
    }

    fn literal(&mut self, ty: TypeId, way: &Way, value: &Value, context: Context) -> Argument {
        let plan = self.plan;
        let inner = match way {
            Way::Variant(index) if plan.adt(ty).variants[*index].name == "Some" => context.inner(),
            Way::Variant(_) if plan.adt(ty).turbofish.is_empty() => Context::Coerces,
            Way::Variant(_) if !plan.adt(ty).turbofish.contains('_') => Context::Infers,
            _ => context.inner(),
        };
        let pairs = plan.inputs(ty, way).into_iter().zip(parts(value));
        let fields = self.members(pairs.map(|it| (it, inner)));
        let is_constant = fields.iter().all(|it| it.is_constant) && !plan.api.ty(ty).traits.drop;
        let texts: Vec<String> = fields.into_iter().map(|it| it.text).collect();
        let text = match way {
            Way::Variant(index) => {
                literal::construct(plan.adt(ty), *index, context == Context::Unknown, &texts)
            }
            _ => literal::tuple(&texts),
        };
        Argument::new(text, is_constant)
    }

    fn borrow(
        &mut self,
        ty: TypeId,
        target: TypeId,
        value: &Value,
        context: Context,
        name: &str,
    ) -> Argument {
        let api = self.plan.api;
        let TypeKind::Ref {
            target: declared,
            mutable,
            lasting,
        } = *api.kind(ty)
        else {
            unreachable!("only references borrow");
        };
        let is_object = declared != target;
        let inner = if is_object {
            Context::Unknown
        } else {
            context.inner()
        };
        let is_slice = matches!(api.kind(target), TypeKind::Slice(_));
        let mut referent = match (api.kind(target), value) {
            (TypeKind::Str, Value::Text(text)) if !mutable => {
                return Argument::new(literal::text(text), true);
            }
            (TypeKind::Slice(_), _) => match self.elements(
                target,
                value,
                if mutable { Context::Unknown } else { inner },
            ) {
                (bytes, true) if !mutable && context == Context::Coerces => return bytes,
                (bytes, true) if mutable => Argument::new(format!("*{}", bytes.text), true),
                (list, _) => list,
            },
            _ => self.value(
                target,
                value,
                if mutable { Context::Unknown } else { inner },
                name,
            ),
        };
        let traits = api.ty(target).traits;
        let is_inline = !mutable
            && !traits.cell
            && referent.is_constant
            && !traits.drop
            && (is_slice || lasting || referent.text.len() < 60);
        if lasting && !is_inline {
            referent.text = format!("*Box::leak(Box::new({}))", referent.text);
        } else if !is_inline {
            referent.text = self.hold(name, mutable, &referent.text);
        }
        let is_unsized = is_slice || *api.kind(target) == TypeKind::Str;
        let whole = format!("{}[..]", operand(&referent.text));
        let borrow = if mutable { "&mut " } else { "&" };
        let mut text = match context {
            Context::Infers | Context::Unknown if is_unsized => format!("{borrow}{whole}"),
            _ if referent.text.starts_with("*b\"") && !mutable => referent.text[1..].to_owned(),
            _ => prefixed(borrow, &referent.text),
        };
        if is_object && context != Context::Coerces {
            text = format!("{text} as {}", api.ty(ty).text);
        }
        let place = match is_unsized {
            _ if is_object => None,
            true => Some(whole),
            false => Some(referent.text),
        };
        Argument {
            text,
            referent: place,
            is_constant: is_inline,
        }
    }

    /// A variable that holds the value, which may be one already.
    fn hold(&mut self, name: &str, mutable: bool, value: &str) -> String {
        let (fixed, changing) = (format!("let {value} = "), format!("let mut {value} = "));
        for statement in self.body.statements.iter_mut().rev() {
            if statement.text.starts_with(&fixed) && mutable {
                statement.text = statement.text.replacen(&fixed, &changing, 1);
            }
            if statement.text.starts_with(&fixed) || statement.text.starts_with(&changing) {
                return value.to_owned();
            }
        }
        self.body.bind(name, mutable, value)
    }

    fn allocate(
        &mut self,
        ty: TypeId,
        target: TypeId,
        value: &Value,
        context: Context,
        name: &str,
    ) -> Argument {
        let api = self.plan.api;
        let TypeKind::Pointer {
            path,
            target: declared,
        } = api.kind(ty)
        else {
            unreachable!("only smart pointers allocate");
        };
        let is_object = *declared != target;
        let inner = self
            .value(
                target,
                value,
                if is_object {
                    Context::Unknown
                } else {
                    context.inner()
                },
                name,
            )
            .text;
        let text = match api.kind(target) {
            TypeKind::Str | TypeKind::Slice(_) => {
                format!("{path}::<{}>::from({inner})", api.ty(target).text)
            }
            _ if is_object && context != Context::Coerces => {
                format!("{path}::new({inner}) as {}", api.ty(ty).text)
            }
            _ => format!("{path}::new({inner})"),
        };
        Argument::new(text, false)
    }

    fn take_steps(
        &mut self,
        mut current: Argument,
        steps: &[Step],
        taken: &[Value],
        name: &str,
    ) -> Argument {
        let api = self.plan.api;
        for value in taken {
            let (index, values) = chosen(value);
            let (step, call) = (&steps[index], &api.calls[steps[index].call]);
            let receiver = match *api.kind(call.parameters[0].ty) {
                TypeKind::Ref { mutable, .. } => {
                    current = Argument::new(self.hold(name, mutable, &current.text), false);
                    let text = format!("{}{}", if mutable { "&mut " } else { "&" }, current.text);
                    Argument {
                        referent: Some(current.text.clone()),
                        ..Argument::new(text, false)
                    }
                }
                _ => Argument::new(current.text.clone(), false),
            };
            let mut arguments = self.arguments(call, 1, values, Use::Helper);
            arguments.insert(0, receiver);
            let invocation = self.invoke(call, 0, &arguments);
            match &step.replaces {
                Some(route) => current = Argument::new(follow(invocation, route), false),
                None => self.body.act(discarding(api, call, &invocation)),
            }
        }
        current
    }
}

/// A statement that only makes the call.
pub fn discarding(api: &Api, call: &Call, invocation: &str) -> String {
    match is_unit(api, call.result) || call.may_discard && !call.is_async {
        true => format!("{invocation};"),
        false => format!("let _ = {invocation};"),
    }
}

/// Takes a value out of an expression.
pub fn follow(expression: String, route: &[Access]) -> String {
    route.iter().fold(expression, |value, access| {
        let member = match access {
            Access::Some | Access::Ok(true) => "unwrap()",
            Access::Ok(false) => "ok().unwrap()",
            Access::Err(true) => "unwrap_err()",
            Access::Err(false) => "err().unwrap()",
            Access::Variant(path) => {
                let value = snippet::scrutinee(&value);
                return format!("match {value} {{ {path}(inner) => inner, _ => unreachable!() }}");
            }
            Access::Field(name) => name,
            Access::Next => "next().unwrap()",
            Access::First => "remove(0)",
            Access::Clone => "clone()",
        };
        format!("{}.{member}", operand(&value))
    })
}
