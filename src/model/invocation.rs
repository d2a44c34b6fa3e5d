//! The input of a binary's recipe, as the search takes it apart.

use super::grammar::{Grammar, Shape, ShapeId, Value};
use super::isolation::{self, Find};

pub const MAX_COMMANDS: usize = 3;
pub const MAX_WORDS: usize = 12;
/// Of the paths, and of the variables, at which it finds something.
pub const MAX_FINDS: usize = 16;

pub const TEXT: ShapeId = ShapeId(1);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Invocation {
    /// In the order in which the program asks for them, as are the finds.
    pub variables: Vec<Option<String>>,
    /// All but the last must succeed. They only leave files for it.
    pub lines: Vec<Line>,
    pub finds: Vec<Value>,
}

pub type Line = Vec<Word>;

/// A flag or a subcommand, a value, or both. A name that ends in `=` makes one argument with its value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Word {
    pub name: String,
    pub value: Option<String>,
}

impl Word {
    pub fn subcommand(&self) -> Option<&str> {
        let is_one = self.value.is_none() && self.name.starts_with(char::is_alphanumeric);
        is_one.then_some(&self.name)
    }
}

fn parts(value: &Value) -> &[Value] {
    match value {
        Value::List(parts) | Value::Tuple(parts) => parts,
        _ => unreachable!("{value:?} does not fit its shape"),
    }
}

fn optional(text: &Option<String>) -> Value {
    Value::Choice {
        index: text.is_some().into(),
        value: text
            .clone()
            .map_or(Value::Tuple(Default::default()), Value::text)
            .into(),
    }
}

impl Invocation {
    /// With the shape of the whole. The finds come last, so that runs which differ only in them share their start.
    pub fn grammar() -> (Grammar, ShapeId) {
        let (unit, mut shapes) = (ShapeId(0), vec![Shape::Tuple(Vec::new()), Shape::Text]);
        let [finds, variables] = isolation::add_shapes(&mut shapes, [unit, TEXT], MAX_FINDS as u32);
        let mut add = |shape: Shape| {
            shapes.push(shape);
            ShapeId(shapes.len() as u32 - 1)
        };
        let list = |element: ShapeId, min: u32, max: usize| Shape::List {
            element,
            min,
            max: max as u32,
        };
        let value = add(Shape::Choice(vec![unit, TEXT]));
        let word = add(Shape::Tuple(vec![TEXT, value]));
        let line = add(list(word, 0, MAX_WORDS));
        let lines = add(list(line, 1, MAX_COMMANDS));
        let whole = add(Shape::Tuple(vec![variables, lines, finds]));
        (
            Grammar {
                shapes,
                ..Grammar::default()
            },
            whole,
        )
    }

    pub fn of(input: &Value) -> Invocation {
        let text = |value: &Value| Find::text_in(value).map(str::to_owned);
        let word = |word: &Value| match parts(word) {
            [Value::Text(name), value] => Word {
                name: name.to_string(),
                value: text(value),
            },
            _ => unreachable!("{word:?} does not fit its shape"),
        };
        let [variables, lines, finds] = [0, 1, 2].map(|it| parts(&parts(input)[it]));
        Invocation {
            variables: variables.iter().map(text).collect(),
            lines: (lines.iter().map(|it| parts(it).iter().map(word).collect())).collect(),
            finds: finds.to_vec(),
        }
    }

    pub fn value(&self) -> Value {
        let word = |it: &Word| {
            Value::Tuple([Value::Text(it.name.clone().into()), optional(&it.value)].into())
        };
        let line = |it: &Line| Value::List(it.iter().take(MAX_WORDS).map(word).collect());
        Value::Tuple(
            [
                Value::List(
                    self.variables
                        .iter()
                        .take(MAX_FINDS)
                        .map(optional)
                        .collect(),
                ),
                Value::List(self.lines.iter().map(line).collect()),
                Value::List(self.finds.iter().take(MAX_FINDS).cloned().collect()),
            ]
            .into(),
        )
    }

    /// Whether it may itself name a file outside the test's folder.
    pub fn names_a_way_out(&self) -> bool {
        let words = self.lines.iter().flatten();
        let given = words.flat_map(|it| it.value.iter().chain([&it.name]));
        let mut texts = given.chain(self.variables.iter().flatten());
        texts.any(|it| it.contains('/') || it.contains("..") || it == ".")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_invocation_comes_back_from_its_value() {
        let word = Word {
            name: "--to".into(),
            value: Some("b".into()),
        };
        let invocation = Invocation {
            variables: vec![None, Some("1".into())],
            lines: vec![Vec::new(), vec![word, Word::default()]],
            finds: vec![Find::Nothing.value(), Find::text("x")],
        };
        assert_eq!(Invocation::of(&invocation.value()), invocation);
    }
}
