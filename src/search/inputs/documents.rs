//! Documents of a given form, and their texts in each format.

use super::Generator;
use crate::model::forms::Form;
use serde_json::{Map, Value as Json};
use std::collections::BTreeMap;

/// What hand-written impls and checks commonly want of a text.
pub const USUAL_TEXTS: [&str; 14] = [
    "2001-02-03",
    "2001-02-03T04:05:06Z",
    "2001-02-03T04:05:06",
    "04:05:06",
    "00000000-0000-0000-0000-000000000001",
    "127.0.0.1",
    "127.0.0.1:80",
    "https://example.org/",
    "ann@example.org",
    "1.2.3",
    "1s",
    "1",
    "1.5",
    "a",
];

/// The values of the texts and of the unknown parts, by their places in the form.
pub type Leaves = BTreeMap<String, Json>;

pub struct Composer<'a, 'g> {
    pub leaves: &'a mut Leaves,
    /// Without one, the document has everything once, and the first of each choice.
    pub random: Option<&'a mut Generator<'g>>,
}

impl Composer<'_, '_> {
    /// `None` if the form has no finite document.
    pub fn compose(&mut self, form: &Form, place: &str) -> Option<Json> {
        Some(match form {
            Form::Null => Json::Null,
            Form::Bool => (self.below(2, 0) == 1).into(),
            &Form::Int { width, signed } => {
                let width = width.min(64);
                let bits = (self.random.as_mut()).map_or(1, |it| it.number(width, signed));
                match signed {
                    true => (crate::lang::ops::signed(bits, width) as i64).into(),
                    false => (bits as u64).into(),
                }
            }
            Form::Float => [1.5, 0.0, -1.0, 0.25, 100.5, 1e9][self.below(6, 0)].into(),
            Form::Word(word) => word.as_str().into(),
            Form::Text | Form::Unknown => self.leaf(place),
            Form::Optional(inner) => match self.below(3, 1) {
                0 => Json::Null,
                _ => self.compose(inner, place).unwrap_or_default(),
            },
            Form::List(element) => (0..self.below(4, 1))
                .filter_map(|_| self.compose(element, place))
                .collect(),
            Form::Tuple(parts) => {
                let each = (0..)
                    .zip(parts)
                    .map(|(index, it)| self.compose(it, &format!("{place}.{index}")));
                each.collect::<Option<_>>()?
            }
            Form::Map { key, value } => {
                let count = self.below(3, 1);
                let entry = |_| {
                    Some((
                        plain(&self.compose(key, &format!("{place}:"))?),
                        self.compose(value, place)?,
                    ))
                };
                Json::Object((0..count).filter_map(entry).collect())
            }
            Form::Record(members) => {
                let mut record = Map::new();
                for member in members {
                    let place = format!("{place}.{}", member.name.as_deref().unwrap_or_default());
                    match (&member.name, self.compose(&member.form, &place)?) {
                        (_, Json::Null) => {}
                        (Some(name), value) => _ = record.insert(name.clone(), value),
                        (None, Json::Object(inner)) => record.extend(inner),
                        (None, _) => {}
                    }
                }
                record.into()
            }
            Form::Choice(all) => {
                let first = self.below(all.len().max(1), 0);
                let mut indices = (0..all.len()).map(|it| (first + it) % all.len());
                indices.find_map(|it| self.compose(&all[it], &format!("{place}|{it}")))?
            }
        })
    }

    fn below(&mut self, count: usize, usual: usize) -> usize {
        (self.random.as_mut()).map_or(usual, |it| it.rng.usize(..count))
    }

    fn leaf(&mut self, place: &str) -> Json {
        let known = self.leaves.get(place).cloned();
        let Some(generator) = &mut self.random else {
            return self
                .leaves
                .entry(place.to_owned())
                .or_insert("a".into())
                .clone();
        };
        match known {
            Some(known) if !generator.one_in(8) => known,
            _ if generator.one_in(3) => "".into(),
            _ if generator.one_in(2) => generator.token().into(),
            _ => USUAL_TEXTS[generator.rng.usize(..USUAL_TEXTS.len())].into(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Format {
    Json,
    JsonList,
    JsonLines,
    Toml,
    Csv,
    CsvRows,
}

impl Format {
    pub const ALL: [Format; 6] = [
        Format::Json,
        Format::JsonList,
        Format::JsonLines,
        Format::Toml,
        Format::Csv,
        Format::CsvRows,
    ];

    /// A format that holds one document takes the first.
    pub fn write(self, documents: &[Json], columns: &[&str]) -> Option<String> {
        let (first, lines) = (documents.first()?, |it: Vec<String>| it.join("\n") + "\n");
        let row = |document: &Json| match document {
            Json::Array(cells) => Vec::from_iter(cells.iter().map(cell)).join(","),
            _ => Vec::from_iter(columns.iter().map(|&it| cell(&document[it]))).join(","),
        };
        Some(match self {
            Format::Json => first.to_string(),
            Format::JsonList => Json::from(documents).to_string(),
            Format::JsonLines => lines(documents.iter().map(Json::to_string).collect()),
            Format::Toml => lines(assignments(first.as_object()?)),
            Format::Csv | Format::CsvRows if columns.is_empty() && !first.is_array() => {
                return None;
            }
            Format::Csv if columns.is_empty() => {
                lines([first].into_iter().chain(documents).map(row).collect())
            }
            Format::Csv => lines(
                [columns.join(",")]
                    .into_iter()
                    .chain(documents.iter().map(row))
                    .collect(),
            ),
            Format::CsvRows => lines(documents.iter().map(row).collect()),
        })
    }
}

/// Drops each member and item, and makes each leaf plain, where the documents still serve then.
pub fn shrink_documents(documents: &mut Vec<Json>, mut serves: impl FnMut(&[Json]) -> bool) {
    let mut pending = Vec::from_iter((0..documents.len()).map(|it| (it, String::new())));
    while let Some((index, pointer)) = pending.pop() {
        let mut adopt = |documents: &mut Vec<Json>, edit: &dyn Fn(&mut Json)| {
            let mut other = documents.clone();
            other[index]
                .pointer_mut(&pointer)
                .into_iter()
                .for_each(edit);
            if other != *documents && serves(&other) {
                *documents = other;
            }
        };
        match documents[index]
            .pointer(&pointer)
            .cloned()
            .unwrap_or_default()
        {
            Json::Object(members) => {
                for key in members.keys() {
                    adopt(documents, &|it| {
                        _ = it.as_object_mut().map(|it| it.remove(key))
                    });
                    pending.push((index, format!("{pointer}/{key}")));
                }
            }
            Json::Array(items) => {
                for at in (0..items.len()).rev() {
                    adopt(documents, &|it| {
                        _ = it.as_array_mut().map(|it| it.remove(at))
                    });
                    pending.push((index, format!("{pointer}/{at}")));
                }
            }
            Json::Number(_) => adopt(documents, &|it| *it = 1.into()),
            Json::String(_) => adopt(documents, &|it| *it = "a".into()),
            _ => {}
        }
    }
}

fn plain(value: &Json) -> String {
    match value {
        Json::String(text) => text.clone(),
        Json::Null => String::new(),
        other => other.to_string(),
    }
}

fn cell(value: &Json) -> String {
    match plain(value) {
        text if text.contains([',', '"', '\n', '\r']) => {
            format!("\"{}\"", text.replace('"', "\"\""))
        }
        text => text,
    }
}

fn assignments(table: &Map<String, Json>) -> Vec<String> {
    let is_bare = |key: &str| {
        !key.is_empty()
            && key
                .chars()
                .all(|it| it.is_ascii_alphanumeric() || "_-".contains(it))
    };
    let line = |(key, value): (&String, &Json)| match is_bare(key) {
        true => format!("{key} = {}", inline(value)),
        false => format!("{} = {}", Json::from(key.as_str()), inline(value)),
    };
    table
        .iter()
        .filter(|it| !it.1.is_null())
        .map(line)
        .collect()
}

fn inline(value: &Json) -> String {
    match value {
        Json::Array(items) => format!("[{}]", Vec::from_iter(items.iter().map(inline)).join(", ")),
        Json::Object(table) => format!("{{ {} }}", assignments(table).join(", ")),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn each_format_quotes_what_it_must() {
        let documents = [json!({"a b": {"c": [1, "x\"y"], "d": null}, "e": "p,q"})];
        let write = |format: Format| format.write(&documents, &["e", "f"]).unwrap();
        assert_eq!(
            write(Format::Toml),
            "\"a b\" = { c = [1, \"x\\\"y\"] }\ne = \"p,q\"\n"
        );
        assert_eq!(write(Format::Csv), "e,f\n\"p,q\",\n");
    }
}
