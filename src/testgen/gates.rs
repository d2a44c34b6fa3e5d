//! Finds the `cfg` conditions that a test depends on, so that it is compiled only where it holds.

use crate::model::regions::SourceMap;
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::Path;
use syn::punctuated::Punctuated;
use syn::{Expr, ExprLit, Lit, Meta, Token};

pub const DEBUG: &str = "debug_assertions";

/// A `cfg` predicate.
#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Feature(String),
    /// Any other name, such as `unix`.
    Flag(String),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    /// Reads the first of the comma-separated arguments of `cfg` or `cfg_attr`.
    pub fn parse(arguments: TokenStream) -> Option<Self> {
        let is_comma =
            |token: &TokenTree| matches!(token, TokenTree::Punct(it) if it.as_char() == ',');
        let first = arguments.into_iter().take_while(|token| !is_comma(token));
        Self::from_meta(&syn::parse2(first.collect()).ok()?)
    }

    fn from_meta(meta: &Meta) -> Option<Self> {
        let name = meta.path().get_ident()?.to_string();
        Some(match meta {
            Meta::NameValue(pair) => match &pair.value {
                Expr::Lit(ExprLit {
                    lit: Lit::Str(value),
                    ..
                }) if name == "feature" => Self::Feature(value.value()),
                _ => Self::Flag(name),
            },
            Meta::Path(_) => Self::Flag(name),
            Meta::List(list) => {
                let parts = list
                    .parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated)
                    .ok()?;
                let mut parts: Vec<Self> =
                    parts.iter().map(Self::from_meta).collect::<Option<_>>()?;
                match name.as_str() {
                    "not" => Self::Not(Box::new(parts.pop()?)),
                    "all" => Self::All(parts),
                    _ => Self::Any(parts),
                }
            }
        })
    }

    /// Whether it holds in a debug build with these features. `None` if that depends on the platform.
    pub fn holds(&self, features: &[String]) -> Option<bool> {
        let each = |parts: &[Self]| {
            parts
                .iter()
                .map(|part| part.holds(features))
                .collect::<Option<Vec<_>>>()
        };
        match self {
            Self::Feature(name) => Some(features.contains(name)),
            Self::Flag(name) => (name == DEBUG).then_some(true),
            Self::Not(inner) => inner.holds(features).map(|holds| !holds),
            Self::All(parts) => Some(!each(parts)?.contains(&false)),
            Self::Any(parts) => Some(each(parts)?.contains(&true)),
        }
    }

    fn atoms(&self) -> Vec<&Self> {
        match self {
            Self::Not(inner) => inner.atoms(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::atoms).collect(),
            atom => vec![atom],
        }
    }

    fn text(&self) -> String {
        let list = |parts: &[Self]| parts.iter().map(Self::text).collect::<Vec<_>>().join(", ");
        match self {
            Self::Feature(name) => format!("feature = {name:?}"),
            Self::Flag(name) => name.clone(),
            Self::Not(inner) => format!("not({})", inner.text()),
            Self::All(parts) => format!("all({})", list(parts)),
            Self::Any(parts) => format!("any({})", list(parts)),
        }
    }

    /// Conditions that hold now, and under which this one has the value that it has now.
    fn as_now(&self, features: &[String]) -> Vec<String> {
        match (self.holds(features), self) {
            (Some(true), _) => vec![self.text()],
            (Some(false), Self::Not(inner)) => vec![inner.text()],
            (Some(false), _) => vec![format!("not({})", self.text())],
            (None, _) => {
                let active = self
                    .atoms()
                    .into_iter()
                    .filter(|atom| atom.holds(features) == Some(true));
                active.map(Self::text).collect()
            }
        }
    }
}

/// Source code under a condition that mentions a feature.
struct Scope {
    file: u32,
    lines: RangeInclusive<u32>,
    condition: Condition,
    /// The types, constants and modules that it declares or exports.
    names: Vec<String>,
}

pub struct Gates<'a> {
    source: &'a SourceMap,
    features: &'a [String],
    scopes: Vec<Scope>,
}

impl<'a> Gates<'a> {
    /// `texts` are the contents of the source map's files.
    pub fn new(source: &'a SourceMap, texts: &[String], features: &'a [String]) -> Self {
        let mut gates = Self {
            source,
            features,
            scopes: Vec::new(),
        };
        for (file, text) in (0..).zip(texts) {
            if let Ok(tokens) = text.trim_start_matches('\u{feff}').parse() {
                gates.scan(file, tokens, 1..=u32::MAX);
            }
        }
        gates
    }

    /// Works on tokens, so that it also sees into macros.
    fn scan(&mut self, file: u32, tokens: TokenStream, enclosing: RangeInclusive<u32>) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        for (index, token) in tokens.iter().enumerate() {
            let TokenTree::Group(group) = token else {
                continue;
            };
            let before = |distance: usize| {
                index
                    .checked_sub(distance)
                    .map(|it| tokens[it].to_string())
                    .unwrap_or_default()
            };
            let is_attribute = group.delimiter() == Delimiter::Bracket;
            let inner: Vec<TokenTree> = group.stream().into_iter().collect();
            match inner.as_slice() {
                [TokenTree::Ident(name), TokenTree::Group(arguments)]
                    if is_attribute && (name == "cfg" || name == "cfg_attr") =>
                {
                    let is_inner = before(1) == "!";
                    let item = item_at(&tokens[index + 1..]);
                    let end = item.last().map_or(0, |last| *lines(last).end());
                    let extent = if is_inner {
                        enclosing.clone()
                    } else {
                        *lines(token).start()..=end
                    };
                    let Some(condition) = Condition::parse(arguments.stream()) else {
                        continue;
                    };
                    let only_adds = name == "cfg_attr"
                        && (is_inner || condition.holds(self.features) != Some(true));
                    if !only_adds {
                        self.add(
                            file,
                            extent,
                            condition,
                            if is_inner {
                                Vec::new()
                            } else {
                                declared_names(item)
                            },
                        );
                    }
                }
                _ if group.delimiter() == Delimiter::Parenthesis && before(2) == "cfg" => {
                    if let Some(condition) = Condition::parse(group.stream()) {
                        self.add(file, lines(token), condition, Vec::new());
                    }
                }
                _ => self.scan(file, group.stream(), lines(token)),
            }
        }
    }

    fn add(
        &mut self,
        file: u32,
        lines: RangeInclusive<u32>,
        condition: Condition,
        names: Vec<String>,
    ) {
        if condition
            .atoms()
            .iter()
            .any(|atom| matches!(atom, Condition::Feature(_)))
        {
            self.scopes.push(Scope {
                file,
                lines,
                condition,
                names,
            });
        }
    }

    /// The `cfg` attribute for a test with this text that runs these functions, if it needs one.
    pub fn attribute(
        &self,
        text: &str,
        functions: &BTreeSet<u32>,
        debug_only: bool,
    ) -> Option<String> {
        let spans: Vec<_> = functions
            .iter()
            .map(|&index| self.source.functions[index as usize].span)
            .collect();
        let files = spans
            .iter()
            .map(|span| Path::new(&self.source.files[span.file as usize]));
        let modules: BTreeSet<&str> = files
            .flat_map(|file| {
                file.iter()
                    .filter_map(|part| Path::new(part).file_stem()?.to_str())
            })
            .collect();
        let words: BTreeSet<&str> = text
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .collect();
        let mut conditions = BTreeSet::new();
        for scope in &self.scopes {
            let is_run = spans.iter().any(|span| {
                span.file == scope.file
                    && span.line <= *scope.lines.end()
                    && *scope.lines.start() <= span.end_line
            });
            let is_named = scope.condition.holds(self.features) != Some(false)
                && scope
                    .names
                    .iter()
                    .any(|name| words.contains(name.as_str()) || modules.contains(name.as_str()));
            if is_run || is_named {
                conditions.extend(scope.condition.as_now(self.features));
            }
        }
        if debug_only {
            conditions.insert(DEBUG.to_owned());
        }
        match Vec::from_iter(conditions).as_slice() {
            [] => None,
            [only] => Some(format!("#[cfg({only})]")),
            all => Some(format!("#[cfg(all({}))]", all.join(", "))),
        }
    }
}

fn lines(token: &TokenTree) -> RangeInclusive<u32> {
    token.span().start().line as u32..=token.span().end().line as u32
}

/// The tokens of the item or statement that starts here.
fn item_at(tokens: &[TokenTree]) -> &[TokenTree] {
    let end = tokens.iter().position(|token| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        TokenTree::Punct(punct) => punct.as_char() == ';',
        _ => false,
    });
    end.map_or(tokens, |end| &tokens[..=end])
}

/// Functions are left out, since the run shows which of them a test uses.
fn declared_names(item: &[TokenTree]) -> Vec<String> {
    let words: Vec<String> = item.iter().map(TokenTree::to_string).collect();
    if let Some(start) = words.windows(2).position(|pair| pair == ["pub", "use"]) {
        let last = words[start..].iter().rfind(|word| *word != ";");
        let names = last
            .into_iter()
            .flat_map(|word| word.split(|c: char| !c.is_alphanumeric() && c != '_'));
        return names
            .filter(|name| !name.is_empty())
            .map(str::to_owned)
            .collect();
    }
    let keywords = [
        "fn", "impl", "struct", "enum", "trait", "type", "const", "static", "mod",
    ];
    let declaration = words
        .windows(2)
        .find(|pair| keywords.contains(&pair[0].as_str()));
    let named = declaration.filter(|pair| !matches!(pair[0].as_str(), "fn" | "impl"));
    Vec::from_iter(named.map(|pair| pair[1].clone()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::regions::{Function, Span};

    fn attribute(text: &str, run_lines: (u32, u32), test: &str) -> Option<String> {
        let span = Span {
            line: run_lines.0,
            end_line: run_lines.1,
            ..Span::default()
        };
        let function = Function {
            name: "f".into(),
            definition: 0,
            span,
            derived: false,
        };
        let source = SourceMap {
            files: vec!["src/lib.rs".into()],
            functions: vec![function],
            ..SourceMap::default()
        };
        Gates::new(&source, &[text.to_owned()], &["on".to_owned()]).attribute(
            test,
            &BTreeSet::from([0]),
            false,
        )
    }

    #[test]
    fn a_test_is_gated_by_what_it_runs_and_names() {
        let text = "#[cfg(feature = \"on\")]\nfn a() {}\nfn b() {}\nfn c() { cfg!(feature = \"off\"); }\n\
                    #[cfg(all(unix, feature = \"on\"))]\npub use inner::{D, E};";
        let on = Some("#[cfg(feature = \"on\")]".to_owned());
        assert_eq!(attribute(text, (2, 2), "a()"), on);
        assert_eq!(attribute(text, (3, 3), "b()"), None);
        assert_eq!(attribute(text, (3, 3), "b(E)"), on);
        assert_eq!(
            attribute(text, (4, 4), "c()").unwrap(),
            "#[cfg(not(feature = \"off\"))]"
        );
    }
}
