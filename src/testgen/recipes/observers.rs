//! The code that describes a value on the output tape. `render::seen` reads it back.

use super::{Helper, Writer, scoped};
use crate::model::api::{TypeId, TypeKind};
use crate::testgen::literal::variant_pattern;
use crate::testgen::plan::{Level, MAX_LIST, Part, View};
use crate::testgen::snippet::{self, Hole};

fn observer_name(ty: TypeId, level: Level, ends_call: bool) -> String {
    format!("look_{}_{}_{}", ty.0, level as u8, u8::from(ends_call))
}

impl Writer<'_> {
    pub(super) fn observer(&mut self, ty: TypeId, level: Level, ends_call: bool) {
        let signature = self.plan.api.ty(ty).signature.as_deref();
        let signature =
            (signature.unwrap_or_default().replace("&'static ", "&")).replace("'static", "'_");
        let (name, borrow) = (observer_name(ty, level, ends_call), level.borrow());
        self.line(
            Part::View(ty),
            &format!("fn {name}(value: {borrow} ({signature})) {{"),
        );
        self.look_inside(ty, level, ends_call);
        self.line(Part::View(ty), "}");
    }

    /// Describes what the reference `value` refers to. If `ends_call`, the call under test is over
    /// as soon as nothing is left to drive.
    pub(super) fn look(&mut self, value: &str, ty: TypeId, level: Level, ends_call: bool) {
        let is_small = matches!(
            self.plan.view(ty, level),
            View::Nothing | View::Scalar | View::Text | View::Behind(..)
        );
        // Sharing saves the compiler most of its work. But a signature would lose how lifetimes relate, which a close look may need.
        let is_shared = |signature: &String| level == Level::Nested || !signature.contains('\'');
        if !is_small
            && self
                .plan
                .api
                .ty(ty)
                .signature
                .as_ref()
                .is_some_and(is_shared)
        {
            self.request(Helper::Observer(ty, level, ends_call));
            let name = observer_name(ty, level, ends_call);
            return self.line(Part::View(ty), &format!("{name}({value});"));
        }
        self.line(Part::View(ty), &format!("{{ let value = {value};"));
        self.look_inside(ty, level, ends_call);
        self.line(Part::View(ty), "}");
    }

    fn look_inside(&mut self, ty: TypeId, level: Level, mut ends_call: bool) {
        let part = Part::View(ty);
        let view = self.plan.view(ty, level);
        let may_drive = match &view {
            View::Behind(_, level) | View::Variants(_, level) => *level != Level::Nested,
            View::Probes(probes, _) => probes.iter().any(|probe| probe.drives),
            _ => false,
        };
        if ends_call && !may_drive {
            self.line(part, "bicd_observe();");
            ends_call = false;
        }
        match view {
            View::Nothing => {}
            View::Scalar => match *self.plan.api.kind(ty) {
                TypeKind::Float(width) => self.line(part, &format!("emit_f{width}(*value);")),
                TypeKind::Int { width, .. } => {
                    self.line(part, &format!("bicd_emit(*value as u{width} as u128);"))
                }
                _ => self.line(part, "bicd_emit(*value as u128);"),
            },
            View::Text => self.line(part, "emit_text(value);"),
            View::Behind(target, level) => self.look("&**value", target, level, ends_call),
            View::List(element) => {
                if let Some(length) = self.plan.shown_part(ty) {
                    self.line(part, &format!("let value = &value[..{length}];"));
                }
                self.line(part, &format!(
                    "let list: &[_] = value; let length = list.len(); bicd_emit(length as u128); let mut index = 0; \
                     while index < length && length <= {MAX_LIST} {{"
                ));
                self.look("&list[index]", element, Level::Nested, false);
                self.line(part, "index += 1; }");
            }
            View::Variants(adt, level) => {
                self.line(part, "match value {");
                for (index, variant) in adt.variants.iter().enumerate() {
                    let names: Vec<String> = (0..variant.fields.len())
                        .map(|it| format!("field{it}"))
                        .collect();
                    self.line(
                        part,
                        &format!(
                            "{} => {{ bicd_emit({index});",
                            variant_pattern(adt, index, &names)
                        ),
                    );
                    for (field, name) in variant.fields.iter().zip(&names) {
                        self.look(name, field.ty, level, ends_call);
                    }
                    self.line(part, "}");
                }
                self.line(part, &format!("_ => bicd_emit({}) }}", adt.variants.len()));
            }
            View::Probes(probes, _) => {
                for probe in probes {
                    let read = scoped(&snippet::fill(&probe.form, |_, hole| match hole {
                        Hole::Value => "(&mut *value)".to_owned(),
                        Hole::Place | Hole::Receiver => "(*value)".to_owned(),
                    }));
                    self.line(part, &format!("{{ let read = &{read};"));
                    if ends_call && probe.drives {
                        self.line(part, "bicd_observe();");
                    }
                    self.look("read", probe.ty, Level::Nested, false);
                    self.line(part, "}");
                }
            }
        }
    }
}
