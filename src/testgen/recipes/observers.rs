//! The code that describes a value on the output tape. `render::seen` reads it back.

use super::{Helper, Writer, scoped};
use crate::model::api::{TypeId, TypeKind};
use crate::testgen::literal::variant_pattern;
use crate::testgen::plan::{Level, MAX_LIST, Part, View};
use crate::testgen::snippet::{self, Hole};

impl Writer<'_> {
    pub(super) fn observer(&mut self, ty: TypeId) {
        let signature = self
            .plan
            .api
            .ty(ty)
            .signature
            .as_deref()
            .unwrap_or_default();
        let signature = signature.replace("&'static ", "&").replace("'static", "'_");
        self.line(
            Part::View(ty),
            &format!("fn look_{}(value: &({signature})) {{", ty.0),
        );
        self.look_inside(ty, Level::Nested, false);
        self.line(Part::View(ty), "}");
    }

    /// Describes what the reference `value` refers to. If `ends_call`, the call under test is over
    /// as soon as nothing is left to drive.
    pub(super) fn look_closely(&mut self, value: &str, ty: TypeId, level: Level, ends_call: bool) {
        self.line(Part::View(ty), &format!("{{ let value = {value};"));
        self.look_inside(ty, level, ends_call);
        self.line(Part::View(ty), "}");
    }

    fn look(&mut self, value: &str, ty: TypeId, level: Level, ends_call: bool) {
        let description = self.plan.api.ty(ty);
        let is_small = matches!(
            self.plan.view(ty, level),
            View::Nothing | View::Scalar | View::Text | View::Behind(..)
        );
        if level != Level::Nested || is_small || description.signature.is_none() {
            return self.look_closely(value, ty, level, ends_call);
        }
        self.request(Helper::Observer(ty));
        self.line(Part::View(ty), &format!("look_{}({value});", ty.0));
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
