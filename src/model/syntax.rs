//! The command lines that a binary takes, by its own definition.

use super::wire::wire;

wire! {
    /// A command or a subcommand.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Syntax {
        pub name: String,
        /// The positional ones are in their order.
        pub arguments: Vec<Argument>,
        pub subcommands: Vec<Syntax>,
    }

    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Argument {
        pub id: String,
        /// With its dashes. A positional one has none.
        pub flag: String,
        pub is_required: bool,
        pub takes_value: bool,
        /// The path of its value's type, if that is known.
        pub ty: String,
        /// If there are any, no other value is taken.
        pub choices: Vec<String>,
        pub defaults: Vec<String>,
    }
}
