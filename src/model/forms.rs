//! The form of the documents that a derived `Deserialize` accepts, whatever their format.

use super::wire::wire;

wire! {
    #[derive(Clone, Debug, PartialEq)]
    pub enum Form {
        Null,
        Bool,
        Int { width: u8, signed: bool },
        Float,
        Text,
        /// Just this text, such as the name of a variant.
        Word(String),
        /// What a hand-written impl reads, such as a date.
        Unknown,
        Optional(Box<Form>),
        List(Box<Form>),
        Tuple(Vec<Form>),
        Map { key: Box<Form>, value: Box<Form> },
        Record(Vec<Member>),
        Choice(Vec<Form>),
    }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Member {
        /// Without one, its own members stand among those of the record.
        pub name: Option<String>,
        pub form: Form,
    }
}
