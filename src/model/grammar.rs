//! The inputs of a recipe: a tree of values, and the flat tape from which `input` reads it.

use super::wire::wire;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The function that a recipe calls once its arguments are built. If the tape then has a further entry, the call under test is left out.
pub const CALL_START: &str = "bicd_makes_call";

wire! {
    /// An index into [`Grammar::shapes`].
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct ShapeId(pub u32);

    /// Shapes may be recursive, provided that each has a finite value.
    ///
    /// A function's arguments are one `Tuple`, shared by its own recipe and by every recipe that
    /// calls it to build a value. So what the search learns about a parser serves all its users.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Grammar {
        pub shapes: Vec<Shape>,
        /// The arguments of the calls that build a value and may fail to.
        pub fallible: BTreeSet<ShapeId>,
        /// The function of the source map that gets these arguments.
        pub callees: BTreeMap<ShapeId, u32>,
        /// The values that calls may change once they are built: a start, and a list of steps.
        pub states: BTreeSet<ShapeId>,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub enum Shape {
        Bool,
        Char,
        Int { width: u8, signed: bool },
        Float(u8),
        /// Valid UTF-8.
        Text,
        List { element: ShapeId, min: u32, max: u32 },
        Tuple(Vec<ShapeId>),
        /// One of the alternatives, which are listed simplest first.
        Choice(Vec<ShapeId>),
    }

    /// A changed value shares all its other parts with the original.
    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub enum Value {
        /// The bits of a `Bool`, `Char`, `Int` or `Float`.
        Scalar(u128),
        Text(Arc<str>),
        List(Arc<[Value]>),
        Tuple(Arc<[Value]>),
        Choice { index: u32, value: Arc<Value> },
    }

    /// A procedure without parameters that reads a value from the tape and makes one public call.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Recipe {
        /// The call, as users know it. It is unique, and stays the same when other code changes.
        pub name: String,
        pub entry: crate::lang::ast::ProcId,
        pub input: ShapeId,
        /// The one that it is there to call, in the source map.
        pub function: Option<u32>,
        /// How many more useful instances of the same source code have a recipe.
        pub rank: u32,
        /// Whether its input starts with files and variables.
        pub is_isolated: bool,
        /// Whether it runs a binary's `main` instead, and its input is an [`super::invocation::Invocation`].
        pub is_binary: bool,
        /// Whether its test could assert little, so that the call serves better as another's set-up.
        pub is_vague: bool,
    }
}

impl Shape {
    pub const BYTE: Shape = Shape::Int {
        width: 8,
        signed: false,
    };

    /// Those of its elements, fields or alternatives.
    pub fn inner(&self) -> &[ShapeId] {
        match self {
            Shape::List { element, .. } => std::slice::from_ref(element),
            Shape::Tuple(inner) | Shape::Choice(inner) => inner,
            _ => &[],
        }
    }
}

impl Grammar {
    pub fn shape(&self, id: ShapeId) -> &Shape {
        &self.shapes[id.0 as usize]
    }
}

impl Value {
    pub fn text(text: impl Into<Arc<str>>) -> Value {
        Value::Text(text.into())
    }

    /// One entry per scalar. A text is its length in bytes and then those bytes, a list its length
    /// and then its elements, and a choice its index and then its value.
    pub fn tape(&self) -> Vec<u128> {
        let mut tape = Vec::new();
        self.write(&mut tape);
        tape
    }

    fn write(&self, tape: &mut Vec<u128>) {
        match self {
            Value::Scalar(bits) => tape.push(*bits),
            Value::Text(text) => {
                tape.push(text.len() as u128);
                tape.extend(text.bytes().map(u128::from));
            }
            Value::List(elements) => {
                tape.push(elements.len() as u128);
                elements.iter().for_each(|element| element.write(tape));
            }
            Value::Tuple(fields) => fields.iter().for_each(|field| field.write(tape)),
            Value::Choice { index, value } => {
                tape.push((*index).into());
                value.write(tape);
            }
        }
    }
}
