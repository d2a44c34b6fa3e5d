//! The two kinds of inline assembly that have a model: a mere comment, and a system call.

use super::builder::BodyLowering;
use super::value::Value;
use crate::compiler::Lowered;
use rustc_public::mir::{InlineAsmOperand, UnwindAction};
use rustc_public::ty::Ty;

/// That of any other.
pub const EFFECT: &str = "inline assembly";

/// Whether a template, as `Debug` shows its pieces, is empty or one comment on one line.
fn is_only_comment(template: &str) -> bool {
    let pieces = template.split("String(\"").skip(1);
    let text = String::from_iter(pieces.filter_map(|it| Some(it.split_once("\")")?.0)));
    let inside = text
        .trim()
        .strip_prefix("/*")
        .and_then(|it| it.strip_suffix("*/"));
    let is_plain = |it: &str| it.chars().all(|it| it.is_alphanumeric() || it == ' ');
    template == "[]" || template == "[String(\"\")]" || inside.is_some_and(is_plain)
}

impl BodyLowering<'_, '_> {
    /// Says whether it has a model.
    pub fn assembly(&mut self, template: &str, operands: &[InlineAsmOperand]) -> Lowered<bool> {
        if template == "[String(\"syscall\")]" {
            return self.system_call(operands);
        } else if !is_only_comment(template) || operands.iter().any(|it| it.in_value.is_none()) {
            return Ok(false);
        }
        // It only keeps the optimiser from knowing its operands.
        for operand in operands {
            if let (Some(given), Some(place)) = (&operand.in_value, &operand.out_place) {
                let (value, place) = (self.operand(given)?, self.place(place)?);
                self.write(&place, &value)?;
            }
        }
        Ok(true)
    }

    fn system_call(&mut self, operands: &[InlineAsmOperand]) -> Lowered<bool> {
        let in_register = |name: &str| {
            let register = format!("reg: Reg(X86({name}))");
            (operands.iter()).find(|it| it.in_value.is_some() && it.raw_rpr.contains(&register))
        };
        let (word, mut values) = (self.layout(Ty::usize_ty())?, Vec::new());
        for register in ["ax", "di", "si"] {
            let Some(given) = in_register(register).and_then(|it| it.in_value.as_ref()) else {
                return Ok(false);
            };
            let value = self.operand(given)?;
            if value.layout.size != word.size {
                return Ok(false);
            }
            values.push(Value::new(&word, [self.scalar(&value)?]));
        }
        let model = self.model("raw_system_call")?;
        let result = self.call_function(model, &values, &word, &UnwindAction::Continue)?;
        if let Some(place) = in_register("ax").and_then(|it| it.out_place.as_ref()) {
            let (place, result) = (self.place(place)?, self.scalar(&result)?);
            self.write(&place, &Value::new(&place.layout, [result]))?;
        }
        Ok(true)
    }
}
