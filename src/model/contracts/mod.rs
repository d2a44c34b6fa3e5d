//! What std's documentation promises about functions that a proof cannot look into.
//!
//! The driver assumes each promise after a call, and `tests/contracts` holds each against the real std.

mod table;

pub use table::contracts;

use std::ops::{Add, BitOr, Not, RangeInclusive, Sub};

/// A value that a promise is about. A reference stands for what it refers to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    /// The first argument, before the call.
    This,
    /// The second.
    Other,
    /// The first argument, once the call and its borrow are over.
    After,
    Result,
    /// What is in a `Some` result. A promise about it says nothing of a `None`.
    Item,
}

/// A `usize`. A truth is 0 or 1.
#[derive(Clone, Debug)]
pub enum Term {
    Number(u64),
    /// Of an unsigned integer, a `char` or a `bool`.
    Value(Subject),
    Length(Subject),
    /// The first and last bytes of a text that is not empty.
    First(Subject),
    Last(Subject),
    /// The fewest and the most items that an iterator or a collection can give.
    Fewest(Subject),
    Most(Subject),
    /// Whether the result is `Some`.
    Found,
    /// Whether `This` has the key `Other`.
    Has,
    /// Whether the text `This` holds the text or `char` `Other`.
    Contains,
    /// How many of the items of `This` the range `Other` spans.
    Spanned,
    Operation(Box<Term>, Operator, Box<Term>),
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Add,
    Sub,
    Or,
    Equal,
    AtMost,
}

/// What a call does besides giving its result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    /// Nothing, and the result is the same whenever the arguments are. They must be numbers or texts.
    Pure,
    /// Nothing.
    Reads,
    /// Whatever its signature allows.
    Changes,
}

/// The keys of `After`, by those of `This`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Keys {
    WithOther,
    WithoutOther,
    NoNew,
    NoneLost,
}

/// The bytes of the `Result`, or of its `Item`.
#[derive(Clone, Debug, PartialEq)]
pub enum Text {
    /// Those of `This`.
    Same,
    /// A part of those of `This`: from their start, up to their end, or anywhere.
    Prefix,
    Suffix,
    Part,
    /// None is in either range.
    Lacks([RangeInclusive<u8>; 2]),
}

#[derive(Clone, Debug)]
pub struct Contract {
    /// The ends of paths, apart by spaces: `Type::method`, `Trait::method` or `module::function`.
    pub functions: String,
    /// It holds only where this value's type has one of these names, apart by spaces.
    pub only: Option<(Subject, &'static str)>,
    pub effect: Effect,
    /// The call panics unless this holds.
    pub requires: Option<Term>,
    /// One is left out where its terms make no sense of the types.
    pub promises: Vec<Term>,
    pub keys: Option<Keys>,
    pub text: Option<Text>,
}

impl Term {
    fn with(self, operator: Operator, other: impl Into<Term>) -> Term {
        Term::Operation(Box::new(self), operator, Box::new(other.into()))
    }

    pub fn is(self, other: impl Into<Term>) -> Term {
        self.with(Operator::Equal, other)
    }

    pub fn at_most(self, other: impl Into<Term>) -> Term {
        self.with(Operator::AtMost, other)
    }

    /// Whether any term in it passes the test.
    pub fn mentions(&self, test: &impl Fn(&Term) -> bool) -> bool {
        test(self)
            || matches!(self, Term::Operation(left, _, right) if left.mentions(test) || right.mentions(test))
    }

    pub fn subject(&self) -> Option<Subject> {
        use Term::*;
        match *self {
            Value(it) | Length(it) | First(it) | Last(it) | Fewest(it) | Most(it) => Some(it),
            _ => None,
        }
    }
}

impl Contract {
    /// If so, it holds only for keys whose `Eq`, `Ord` and `Hash` are std's, or derived from those.
    pub fn is_about_keys(&self) -> bool {
        let mut terms = self.promises.iter().chain(&self.requires);
        self.keys.is_some() || terms.any(|it| it.mentions(&|it| matches!(it, Term::Has)))
    }
}

impl From<u64> for Term {
    fn from(number: u64) -> Term {
        Term::Number(number)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $operator:ident,)*) => {$(
        impl<T: Into<Term>> $trait<T> for Term {
            type Output = Term;

            fn $method(self, other: T) -> Term {
                self.with(Operator::$operator, other)
            }
        }
    )*};
}

operators! { Add add Add, Sub sub Sub, BitOr bitor Or, }

impl Not for Term {
    type Output = Term;

    fn not(self) -> Term {
        self.is(0)
    }
}
