//! Writes the strongest assertions that say what a run showed.

use super::arrange::follow;
use super::body::{Body, noun};
use super::seen::Seen;
use crate::model::api::{Adt, Family, TypeId, TypeKind};
use crate::testgen::literal;
use crate::testgen::plan::{Access, Level, Plan, Probe, Sight, View, Whole, items_of};
use crate::testgen::snippet::{self, operand, prefixed};
use crate::testgen::wording::Anchor;

/// How many elements of a list get assertions of their own, when the list cannot be written.
const MAX_ELEMENTS: usize = 6;
/// rustfmt cannot break a `matches!` that has a guard.
const LONGEST_GUARDED: usize = 92;

/// An expression through which a test reaches a value.
#[derive(Clone)]
pub struct Subject {
    text: String,
    /// How many `*` lead from the expression to the value.
    depth: usize,
    /// Whether the expression is one shared reference to the value, or compares like one.
    is_shared: bool,
    /// Whether it computes the value, and so may be written only once.
    is_computed: bool,
}

impl Subject {
    pub fn computed(text: String) -> Self {
        Self {
            text,
            depth: 0,
            is_shared: false,
            is_computed: true,
        }
    }

    pub fn place(text: String) -> Self {
        let behind = text
            .strip_prefix('*')
            .filter(|it| snippet::is_identifier(it));
        Self {
            is_computed: false,
            depth: usize::from(behind.is_some()),
            ..Self::computed(behind.unwrap_or(&text).to_owned())
        }
    }

    fn value(&self) -> String {
        match self.depth {
            0 => self.text.clone(),
            depth => prefixed(&"*".repeat(depth), &self.text),
        }
    }

    fn dot(&self, member: &str) -> String {
        format!("{}.{member}", operand(&self.text))
    }
}

/// Whether the text may show the last bits of a float.
fn has_many_digits(text: &str) -> bool {
    text.split(|it: char| !it.is_ascii_digit())
        .any(|digits| digits.len() > 5)
}

/// Clippy objects to many a `==` that it accepts in `assert_eq!`, such as one with `""`, `None` or a new `String`.
fn is_plain_comparison(actual: &str, expected: &str) -> bool {
    let is_text = expected.starts_with('"') && expected != "\"\"";
    let is_variant = expected.starts_with('«') && !expected.contains(['(', '{']);
    (is_text || is_variant) && !actual.ends_with(".to_string()")
}

pub struct Asserter<'a> {
    pub plan: &'a Plan<'a>,
    pub body: &'a mut Body,
    /// Whether floats come from the platform's maths library, whose last bits vary.
    pub is_approximate: bool,
    /// Whether some type has a method `next` of its own, which would be called in place of the iterator's.
    pub is_next_hidden: bool,
    /// Whether the statement that panics has been written.
    pub is_cut: bool,
}

impl Asserter<'_> {
    fn equal(&mut self, actual: &str, expected: &str) {
        let text = format!("assert_eq!({actual}, {expected});");
        match is_plain_comparison(actual, expected) {
            true => (self.body).assert_that(format!("{actual} == {expected}"), text),
            false => self.body.assert(text),
        }
    }

    fn holds(&mut self, condition: &str) {
        self.body.assert(format!("assert!({condition});"));
    }

    /// The subject as something that can be written many times.
    fn settle(&mut self, subject: Subject, ty: TypeId) -> Subject {
        if !subject.is_computed {
            return subject;
        }
        let name = match noun(self.plan.api, ty) {
            name if name == "value" || self.body.has_name(name) => "result",
            name => name,
        };
        Subject {
            text: self.body.bind(name, false, &subject.text),
            is_computed: false,
            ..subject
        }
    }

    pub fn check(&mut self, subject: Subject, ty: TypeId, level: Level, seen: &Seen) {
        let api = self.plan.api;
        if self.is_cut {
            return;
        }
        match (self.plan.view(ty, level), seen) {
            (_, Seen::Cut) => {
                self.body.act(format!("let _ = {};", subject.text));
                self.is_cut = true;
            }
            (View::Behind(target, level), _) => {
                let is_shared = subject.depth == 0
                    && match api.kind(ty) {
                        TypeKind::Ref { mutable, .. } => !mutable,
                        // Of all `Cow`s, only that of a text compares like its reference.
                        TypeKind::Adt(_) => *api.kind(target) == TypeKind::Str,
                        _ => false,
                    };
                self.check(
                    Subject {
                        depth: subject.depth + 1,
                        is_shared,
                        ..subject
                    },
                    target,
                    level,
                    seen,
                );
            }
            (_, Seen::Long(length)) => self.equal(&subject.dot("len()"), &length.to_string()),
            (View::Scalar, Seen::Scalar(bits)) => self.scalar(&subject, ty, *bits),
            (View::Text, Seen::Text(text)) if !(self.is_approximate && has_many_digits(text)) => {
                let is_direct =
                    subject.is_shared || subject.depth == 0 && *api.kind(ty) == TypeKind::String;
                let actual = if is_direct {
                    subject.text
                } else {
                    format!("&{}", subject.value())
                };
                self.equal(&actual, &literal::text(text));
            }
            (View::Text, Seen::Excerpt(part, _)) if part.is_empty() => {
                self.holds(&format!("!{}", subject.dot("is_empty()")))
            }
            (View::Text, Seen::Excerpt(part, anchor)) => {
                let method = match anchor {
                    Anchor::Start => "starts_with",
                    Anchor::End => "ends_with",
                    Anchor::Within => "contains",
                };
                self.holds(&subject.dot(&format!("{method}({})", literal::text(part))))
            }
            (View::List(element), Seen::List(elements)) => {
                self.list(subject, ty, element, elements)
            }
            (view, _) => match (self.comparable(ty, level, seen), view, seen) {
                (Some(expected), ..) => self.equal(&subject.value(), &expected),
                (_, View::Variants(adt, level), Seen::Variant(index, fields)) => {
                    self.variant(subject, ty, (adt, *index), level, fields);
                }
                (_, View::Probes(probes, _), Seen::Parts(results)) => {
                    self.probes(subject, ty, &probes, results)
                }
                _ if subject.is_computed => self.body.act(format!("let _ = {};", subject.text)),
                _ => {}
            },
        }
    }

    fn scalar(&mut self, subject: &Subject, ty: TypeId, bits: u128) {
        let api = self.plan.api;
        let (actual, expected) = (subject.value(), literal::scalar(api, ty, bits, false));
        match *api.kind(ty) {
            TypeKind::Bool if bits != 0 => self.holds(&actual),
            TypeKind::Bool => self.holds(&prefixed("!", &actual)),
            TypeKind::Float(width) => match literal::float_value(width, bits) {
                value if value.is_nan() => self.holds(&subject.dot("is_nan()")),
                value if self.is_approximate && value.is_finite() => {
                    let tolerance = value.abs().max(1e-20) * if width == 32 { 1e-5 } else { 1e-12 };
                    self.holds(&format!(
                        "({actual} - {}).abs() <= {tolerance:.0e}",
                        operand(&expected)
                    ));
                }
                value if value == 0.0 && value.is_sign_negative() => {
                    self.equal(
                        &subject.dot("to_bits()"),
                        &format!("(-0.0f{width}).to_bits()"),
                    );
                }
                _ => self.equal(&actual, &expected),
            },
            _ => self.equal(&actual, &expected),
        }
    }

    fn list(&mut self, subject: Subject, ty: TypeId, element: TypeId, elements: &[Seen]) {
        let api = self.plan.api;
        let whole = match (self.plan.shown_part(ty), subject.text.strip_suffix("[..]")) {
            (Some(length), _) => format!("{}[..{length}]", operand(&subject.text)),
            (None, whole) => whole.map_or_else(|| subject.value(), str::to_owned),
        };
        if elements.is_empty() {
            let iterator =
                (subject.text.strip_suffix(&items_of(""))).filter(|_| !self.is_next_hidden);
            if let Some(iterator) =
                iterator.filter(|it| it.ends_with(')') || self.body.is_mutable(it))
            {
                return self.holds(&format!("{iterator}.next().is_none()"));
            }
            return self.holds(&subject.dot("is_empty()").replace("[..].", "."));
        }
        if let Some(bytes) = literal::byte_string(api, element, elements.iter().map(Seen::bits)) {
            return match (api.kind(ty), subject.depth) {
                (TypeKind::Vec(_), 0) => self.equal(&whole, &bytes),
                (TypeKind::Slice(_), 1) if subject.is_shared => self.equal(&subject.text, &bytes),
                _ => self.equal(&whole, &format!("*{bytes}")),
            };
        }
        let written = elements.iter().map(|seen| match seen {
            Seen::Text(text) if *api.kind(element) == TypeKind::String => Some(literal::text(text)),
            _ => self.comparable(element, Level::Nested, seen),
        });
        // Lists of unlike types compare, so only an element says which type is meant.
        if let Some(written) = written.collect::<Option<Vec<String>>>()
            && !elements.iter().all(Seen::is_hollow)
        {
            return self.equal(
                &whole,
                &literal::array(&written, api.ty(element).traits.copy),
            );
        }
        let subject = self.settle(subject, ty);
        if !matches!(api.kind(ty), TypeKind::Array { .. }) {
            self.equal(&subject.dot("len()"), &elements.len().to_string());
        }
        for (index, seen) in elements.iter().enumerate() {
            if index < MAX_ELEMENTS || seen.is_cut() {
                let place = format!("{}[{index}]", operand(&subject.text));
                self.check(Subject::place(place), element, Level::Nested, seen);
            }
        }
    }

    fn variant(
        &mut self,
        subject: Subject,
        ty: TypeId,
        (adt, index): (&Adt, usize),
        level: Level,
        seen: &[Seen],
    ) {
        let (plan, variant) = (self.plan, &adt.variants[index]);
        let fields = || variant.fields.iter().zip(seen);
        let tells = |ty, seen: &Seen| seen.tells(plan, ty, level);
        let is_std = matches!(adt.family, Family::Option | Family::Result);
        if is_std && !fields().any(|(field, seen)| tells(field.ty, seen)) {
            return self.holds(&subject.dot(&format!("is_{}()", variant.name.to_lowercase())));
        }
        let has_pattern = fields().all(|(field, seen)| self.pattern(field.ty, seen).is_some());
        if is_std && subject.depth == 0 && (subject.is_computed || !has_pattern) {
            let other_has_debug = adt.variants[1 - index]
                .fields
                .iter()
                .all(|it| plan.api.ty(it.ty).traits.debug);
            let access = match variant.name.as_str() {
                "Err" => Access::Err(other_has_debug),
                _ => Access::Ok(other_has_debug),
            };
            let inner = match subject.is_computed {
                true => Subject::computed(follow(subject.text, &[access])),
                false => Subject {
                    depth: 1,
                    is_shared: true,
                    ..Subject::computed(follow(subject.dot("as_ref()"), &[access]))
                },
            };
            return self.check(inner, variant.fields[0].ty, level, &seen[0]);
        }
        let mut bound = Vec::new();
        let patterns = fields().map(|(field, seen)| match self.pattern(field.ty, seen) {
            Some(pattern) => pattern,
            None if !tells(field.ty, seen) => "_".to_owned(),
            None => {
                let is_numbered = field.name.starts_with(|c: char| c.is_ascii_digit());
                let name = self.body.name(if is_numbered {
                    noun(plan.api, field.ty)
                } else {
                    &field.name
                });
                bound.push((name.clone(), field.ty, seen));
                name
            }
        });
        let pattern = literal::variant_pattern(adt, index, &patterns.collect::<Vec<_>>());
        if bound.is_empty() {
            return self.holds(&format!("matches!({}, {pattern})", subject.value()));
        }
        let subject = self.settle(subject, ty);
        let reference = match subject.is_shared {
            true => subject.text,
            false => format!("&{}", subject.value()),
        };
        let complaint = literal::text(&format!("expected `{}`", variant.name));
        let start = self.body.statements.len();
        self.body.assert(format!(
            "let {pattern} = {reference} else {{ panic!({complaint}) }};"
        ));
        for (name, ty, seen) in bound {
            self.check(
                Subject {
                    depth: 1,
                    is_shared: true,
                    ..Subject::place(name)
                },
                ty,
                level,
                seen,
            );
        }
        if let [_, only] = &self.body.statements[start..]
            && let Some(guard) = &only.condition
            && let guarded = format!("assert!(matches!({reference}, {pattern} if {guard}));")
            && snippet::in_short(&guarded).len() <= LONGEST_GUARDED
        {
            self.body.statements.truncate(start);
            self.body.assert(guarded);
        }
    }

    fn probes(&mut self, mut subject: Subject, ty: TypeId, probes: &[Probe], results: &[Seen]) {
        let plan = self.plan;
        let all = probes.iter().zip(results);
        let telling: Vec<_> = all
            .filter(|(probe, seen)| seen.tells(plan, probe.ty, Level::Nested))
            .collect();
        // What a probe returns may borrow from the subject, which must then outlive the statement.
        let is_brief = |(probe, seen): &(&Probe, &Seen)| {
            !plan.api.ty(probe.ty).traits.borrows && probe.sight != Sight::Field
                || probe.drives
                || matches!(seen, Seen::Scalar(_) | Seen::Text(_) | Seen::Excerpt(..))
        };
        if telling.len() != 1 || !telling.iter().all(is_brief) {
            subject = self.settle(subject, ty);
        }
        for (probe, seen) in telling {
            let text = snippet::fill(&probe.form, |_, hole| match hole {
                snippet::Hole::Place => subject.text.clone(),
                _ => operand(&subject.text),
            });
            let inner = if probe.sight == Sight::Field {
                Subject::place(text)
            } else {
                Subject::computed(text)
            };
            self.check(inner, probe.ty, Level::Nested, seen);
        }
    }

    /// A pattern that matches only this value.
    fn pattern(&self, ty: TypeId, seen: &Seen) -> Option<String> {
        let api = self.plan.api;
        match (api.kind(ty), seen) {
            (TypeKind::Bool | TypeKind::Char | TypeKind::Int { .. }, Seen::Scalar(bits)) => {
                Some(literal::scalar(api, ty, *bits, false))
                    .filter(|it| !it.contains("::") || !it.contains(' '))
            }
            (
                TypeKind::Ref {
                    target,
                    mutable: false,
                    ..
                },
                Seen::Text(text),
            ) if *api.kind(*target) == TypeKind::Str => Some(literal::text(text)),
            (TypeKind::Adt(adt), Seen::Variant(index, fields)) if adt.family != Family::Cow => {
                let pairs = adt.variants[*index].fields.iter().zip(fields);
                let patterns: Option<Vec<String>> = pairs
                    .map(|(field, seen)| self.pattern(field.ty, seen))
                    .collect();
                Some(literal::variant_pattern(adt, *index, &patterns?))
            }
            _ => None,
        }
    }

    /// The whole value, if `assert_eq!` can compare with it and runs none of the library's code.
    fn comparable(&self, ty: TypeId, level: Level, seen: &Seen) -> Option<String> {
        let traits = self.plan.api.ty(ty).traits;
        (traits.partial_eq && traits.debug).then(|| self.whole(ty, level, seen))?
    }

    fn whole(&self, ty: TypeId, level: Level, seen: &Seen) -> Option<String> {
        let api = self.plan.api;
        let all = |types: &mut dyn Iterator<Item = TypeId>,
                   level,
                   parts: &[Seen]|
         -> Option<Vec<String>> {
            types
                .zip(parts)
                .map(|(ty, seen)| self.whole(ty, level, seen))
                .collect()
        };
        // The test would drop the value that it writes, and no run has shown that to be harmless.
        let runs_user_code =
            |adt: &Adt| !adt.derived_eq || adt.family == Family::User && api.ty(ty).traits.drop;
        if matches!(api.kind(ty), TypeKind::Adt(adt) if runs_user_code(adt)) {
            return None;
        }
        Some(match (self.plan.view(ty, level), seen) {
            (View::Scalar, Seen::Scalar(bits)) => {
                if let TypeKind::Float(width) = *api.kind(ty) {
                    let value = literal::float_value(width, *bits);
                    if self.is_approximate
                        || value.is_nan()
                        || value == 0.0 && value.is_sign_negative()
                    {
                        return None;
                    }
                }
                literal::scalar(api, ty, *bits, false)
            }
            (View::Text, Seen::Text(text)) => match api.kind(ty) {
                TypeKind::Str => literal::text(text),
                _ if text.is_empty() => "String::new()".to_owned(),
                _ => format!("String::from({})", literal::text(text)),
            },
            (View::Behind(target, level), _) => {
                self.behind(ty, target, self.whole(target, level, seen)?)?
            }
            (View::List(element), Seen::List(elements)) if self.plan.shown_part(ty).is_none() => {
                let bytes = literal::byte_string(api, element, elements.iter().map(Seen::bits));
                let written = all(&mut std::iter::repeat(element), Level::Nested, elements)?;
                let traits = api.ty(element).traits;
                let is_cloned = matches!(api.kind(ty), TypeKind::Vec(_))
                    && traits.clone
                    && matches!(elements.first(), Some(Seen::Variant(_, it)) if it.is_empty());
                let array = literal::array(&written, traits.copy || is_cloned);
                match (api.kind(ty), bytes) {
                    (TypeKind::Slice(_), bytes) => format!("{}[..]", bytes.unwrap_or(array)),
                    (TypeKind::Vec(_), Some(bytes)) => format!("{bytes}.to_vec()"),
                    (TypeKind::Vec(_), None) => format!("vec!{array}"),
                    (_, bytes) => bytes.map_or(array, |bytes| format!("*{bytes}")),
                }
            }
            (View::Variants(adt, level), Seen::Variant(index, fields))
                if adt.variants[*index].complete =>
            {
                let types = &mut adt.variants[*index].fields.iter().map(|field| field.ty);
                literal::construct(adt, *index, false, &all(types, level, fields)?)
            }
            (View::Probes(probes, whole), Seen::Parts(results)) => {
                let parts = all(
                    &mut probes.iter().map(|probe| probe.ty),
                    Level::Nested,
                    results,
                )?;
                match whole {
                    Whole::Unknown => return None,
                    Whole::Tuple => literal::tuple(&parts),
                    Whole::Struct => literal::construct(self.plan.adt(ty), 0, false, &parts),
                    Whole::Call(call) => {
                        snippet::fill(&api.calls[call].forms[0], |index, _| parts[index].clone())
                    }
                }
            }
            _ => return None,
        })
    }

    /// A reference or smart pointer to a value that is written `inner`.
    fn behind(&self, ty: TypeId, target: TypeId, inner: String) -> Option<String> {
        let api = self.plan.api;
        let is_unsized = matches!(api.kind(target), TypeKind::Str | TypeKind::Slice(_));
        let shared = match api.kind(target) {
            TypeKind::Str => inner.clone(),
            _ => prefixed("&", &inner),
        };
        match api.kind(ty) {
            TypeKind::Ref { mutable: false, .. } => Some(shared),
            TypeKind::Ref { .. }
                if *api.kind(target) == TypeKind::Str || inner.starts_with('b') =>
            {
                None
            }
            TypeKind::Ref { .. } => Some(prefixed("&mut ", &inner)),
            TypeKind::Pointer { path, .. } if !is_unsized => Some(format!("{path}::new({inner})")),
            TypeKind::Adt(cow) => Some(format!("{}::Borrowed({shared})", cow.path)),
            _ => None,
        }
    }
}
