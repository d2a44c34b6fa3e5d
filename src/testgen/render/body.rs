//! The statements of one test, as they are being written.

use crate::model::api::{Api, TypeId, TypeKind};
use crate::testgen::helpers::BLOCK_ON;
use crate::testgen::snippet;
use std::collections::BTreeSet;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    /// A snippet without holes.
    pub text: String,
    pub asserts: bool,
    /// What it asserts, if that can be the guard of a pattern.
    pub condition: Option<String>,
}

#[derive(Clone)]
pub struct Body {
    pub statements: Vec<Statement>,
    names: BTreeSet<String>,
    /// Each variable that watches a value, with the index of its watch.
    pub watchers: Vec<(String, usize)>,
    /// The text of each argument of each call so far, after the name of its parameter.
    pub arguments: Vec<(String, String)>,
    /// What drives a future to its end.
    pub block_on: String,
}

impl Body {
    /// `reserved` are the names of functions that the test may import.
    pub fn new(reserved: &BTreeSet<String>) -> Self {
        Self {
            statements: Vec::new(),
            names: reserved.clone(),
            watchers: Vec::new(),
            arguments: Vec::new(),
            block_on: BLOCK_ON.to_owned(),
        }
    }

    pub fn start_runtime(&mut self, module: &str) {
        let runtime = self.bind(
            "runtime",
            false,
            &format!("«crate::{module}::new_runtime»!()"),
        );
        self.act(format!("let _context = {runtime}.enter();"));
        self.block_on = format!("{runtime}.block_on");
    }

    pub fn act(&mut self, text: String) {
        self.statements.push(Statement {
            text,
            asserts: false,
            condition: None,
        });
    }

    pub fn assert(&mut self, text: String) {
        self.statements.push(Statement {
            text,
            asserts: true,
            condition: None,
        });
    }

    pub fn assert_that(&mut self, condition: String, text: String) {
        self.statements.push(Statement {
            text,
            asserts: true,
            condition: Some(condition),
        });
    }

    pub fn has_name(&self, wanted: &str) -> bool {
        self.names.contains(&snippet::snake_case(wanted))
    }

    pub fn is_mutable(&self, name: &str) -> bool {
        let start = format!("let mut {name} = ");
        self.statements.iter().any(|it| it.text.starts_with(&start))
    }

    /// A new variable's name, as near to `wanted` as it can be.
    pub fn name(&mut self, wanted: &str) -> String {
        let wanted = snippet::snake_case(wanted);
        let base = if snippet::is_identifier(&wanted) {
            &wanted
        } else {
            "value"
        };
        snippet::unique_name(base, |name| self.names.insert(name.to_owned()))
    }

    pub fn bind(&mut self, wanted: &str, mutable: bool, value: &str) -> String {
        let name = self.name(wanted);
        let keyword = if mutable { "let mut" } else { "let" };
        // An empty array has its type in a cast, whose parentheses only an operand needs.
        let cast = value
            .strip_prefix("([] as [")
            .and_then(|it| it.strip_suffix("; 0])"));
        let value = match cast.filter(|it| !it.contains(" as ")) {
            Some(_) => &value[1..value.len() - 1],
            None => value,
        };
        self.act(format!("{keyword} {name} = {value};"));
        name
    }

    /// Adds the statements that a filled form starts with, and returns its final expression.
    pub fn unfold(&mut self, filled: &str) -> String {
        let mut lines: Vec<&str> = filled.split('\n').collect();
        let last = lines.pop().unwrap_or_default();
        for line in lines {
            self.act(line.to_owned());
        }
        last.to_owned()
    }
}

/// Such as `Map` for `HeaderMap`, or `Bytes` for `BytesMut`.
fn last_word(name: &str) -> &str {
    let name = name.trim_end_matches('»');
    let stem = ["Mut", "Ref", "Buf"]
        .iter()
        .find_map(|it| name.strip_suffix(it));
    let stem = stem.filter(|it| !it.is_empty()).unwrap_or(name);
    let word = &stem[stem.rfind(char::is_uppercase).unwrap_or_default()..];
    match word.len() > 2 && snippet::is_identifier(&word.to_lowercase()) {
        true => word,
        false => stem,
    }
}

/// What to call a value of the type, for want of a better name.
pub fn noun(api: &Api, ty: TypeId) -> &str {
    match api.kind(ty) {
        TypeKind::Ref { target, .. } | TypeKind::Pointer { target, .. } => noun(api, *target),
        TypeKind::Adt(adt) if adt.path.starts_with('«') => {
            last_word(snippet::last_segment(&adt.path))
        }
        TypeKind::Str | TypeKind::String => "text",
        TypeKind::Slice(_) | TypeKind::Vec(_) | TypeKind::Array { .. } => "items",
        _ => "value",
    }
}
