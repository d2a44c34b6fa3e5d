//! What a test that has a process and a folder to itself finds there, and what it leaves.

use super::grammar::{Shape, ShapeId, Value};
use super::wire::wire;
use crate::lang::ast::ProcId;
use crate::pinned::std_paths::FILE_MODULES;
use std::collections::BTreeMap;

wire! {
    #[derive(Clone, Debug, Default, PartialEq, Eq)]
    pub struct Surroundings {
        /// By their paths within the test's folder. A folder has no bytes.
        pub files: BTreeMap<String, Option<Vec<u8>>>,
        pub variables: BTreeMap<String, Vec<u8>>,
    }

    #[derive(Clone, Debug, Default, PartialEq, Eq)]
    pub struct Traces {
        pub left: Surroundings,
        pub stdout: Vec<u8>,
        pub stderr: Vec<u8>,
    }

    /// What the interpreter saw of an isolated run.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Isolated {
        /// If not, the call would do the same in any process.
        pub is_needed: bool,
        /// Whether it has learnt its folder's whole path, and so could get to those above.
        pub knows_its_place: bool,
        pub found: Surroundings,
        /// Where it ran a binary, those of the last command.
        pub traces: Traces,
        /// Each start of a binary.
        pub commands: Vec<Command>,
        /// What each of a binary's finds went to, in their order. Standard input has the empty path.
        pub asked_paths: Vec<String>,
        pub asked_variables: Vec<String>,
        /// The calls that were under way, outermost first, when a binary first read something unstable. Up to there, all its runs go alike.
        /// There are no calls if nothing that it has read could change its way.
        pub fork: Option<Vec<Place>>,
    }

    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Command {
        /// The first is the binary's name.
        pub words: Vec<String>,
        pub input: Vec<u8>,
    }

    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Place {
        pub procedure: ProcId,
        /// The call that it waits for, counted through its blocks. Without one, it may be anywhere.
        pub call: Option<u32>,
    }
}

/// A function in `std::fs` may change a file if a part of its path is one of these.
const WRITERS: &str = "DirBuilder OpenOptions copy create create_buffered create_dir create_dir_all create_new \
    flush hard_link lock lock_shared remove_dir remove_dir_all remove_file rename set_len set_modified \
    set_permissions set_times soft_link symlink sync_all sync_data try_lock try_lock_shared unlock write \
    write_all write_vectored chown fchown lchown";

/// Whether the effect is one of std's that does more to a file than read it.
pub fn may_change_files(effect: &str) -> bool {
    FILE_MODULES.iter().any(|it| effect.starts_with(it))
        && (effect.split("::")).any(|part| WRITERS.split_whitespace().any(|it| it == part))
}

impl Traces {
    /// A test sees its streams and its variables as text.
    pub fn as_text(&self) -> Traces {
        let mut traces = self.clone();
        let streams = [&mut traces.stdout, &mut traces.stderr];
        for bytes in traces.left.variables.values_mut().chain(streams) {
            *bytes = String::from_utf8_lossy(bytes).into_owned().into();
        }
        traces
    }
}

impl Isolated {
    /// Its commands as a shell would take them, for a message.
    pub fn command_line(&self) -> Option<String> {
        let quoted = |text: &str| {
            let is_plain = |it: char| it.is_ascii_alphanumeric() || "_-+=.,/:@".contains(it);
            match text {
                _ if !text.is_empty() && text.chars().all(is_plain) => text.to_owned(),
                _ if !text.contains(|it: char| it.is_control() || it == '\'') => {
                    format!("'{text}'")
                }
                _ => format!("$'{}'", text.as_bytes().escape_ascii()),
            }
        };
        let line = |command: &Command| {
            let variables =
                self.found.variables.iter().map(|(name, value)| {
                    format!("{name}={}", quoted(&String::from_utf8_lossy(value)))
                });
            let words = variables.chain(command.words.iter().map(|it| quoted(it)));
            let line = Vec::from_iter(words).join(" ");
            match command.input.escape_ascii().to_string().replace('%', "%%") {
                input if input.is_empty() => line,
                input => {
                    let input = input.replace("\\'", "\\047").replace("\\\"", "\"");
                    format!("printf -- '{input}' | {line}")
                }
            }
        };
        let lines = Vec::from_iter(self.commands.iter().map(line));
        (!lines.is_empty()).then(|| lines.join(" && "))
    }

    pub fn has_changed_nothing(&self) -> bool {
        let Traces {
            left,
            stdout,
            stderr,
        } = &self.traces;
        *left == self.found && stdout.is_empty() && stderr.is_empty()
    }
}

/// What a run finds at a path that it names for the first time. An input holds these in the order in
/// which they are asked for, so that the search need not guess names. `driver/models/tree.rs` has their twin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Find {
    Nothing,
    Text,
    Folder,
    InvalidText,
    /// Nothing, in a folder that is there.
    Vacancy,
    Bytes,
}

impl Find {
    pub const ALL: [Find; 6] = [
        Find::Nothing,
        Find::Text,
        Find::Folder,
        Find::InvalidText,
        Find::Vacancy,
        Find::Bytes,
    ];

    pub fn text(text: &str) -> Value {
        Value::Choice {
            index: Find::Text as u32,
            value: Value::Text(text.into()).into(),
        }
    }

    /// What a file of text holds.
    pub fn text_in(find: &Value) -> Option<&str> {
        match find {
            Value::Choice { value, .. } => match &**value {
                Value::Text(text) => Some(text),
                _ => None,
            },
            _ => None,
        }
    }

    /// Its simplest value.
    pub fn value(self) -> Value {
        let value = match self {
            Find::Text => Value::Text(Default::default()),
            Find::Folder | Find::Bytes => Value::List(Default::default()),
            _ => Value::Tuple(Default::default()),
        };
        Value::Choice {
            index: self as u32,
            value: value.into(),
        }
    }
}

/// Adds the shapes of a run's finds and of its variables' values, as `read_find` and `read_value` of the recipes read them.
pub fn add_shapes(shapes: &mut Vec<Shape>, [unit, text]: [ShapeId; 2], most: u32) -> [ShapeId; 2] {
    shapes.push(Shape::Choice(vec![text, unit]));
    let contents = ShapeId(shapes.len() as u32 - 1);
    let mut list = |element: Shape, max: u32| {
        let first = shapes.len() as u32;
        let (min, list) = (0, ShapeId(first + 1));
        shapes.push(element);
        shapes.push(Shape::List {
            element: ShapeId(first),
            min,
            max,
        });
        list
    };
    let byte = Shape::Int {
        width: 8,
        signed: false,
    };
    let finds = Find::ALL.map(|find| match find {
        Find::Nothing | Find::InvalidText | Find::Vacancy => unit,
        Find::Text => text,
        Find::Folder => list(Shape::Tuple(vec![text, contents]), most),
        Find::Bytes => list(byte.clone(), 300),
    });
    [finds.to_vec(), vec![unit, text]].map(|it| list(Shape::Choice(it), most))
}

/// The input of an isolated call is its finds, the values of its variables, and then the call's own input.
pub struct IsolatedInput<'v> {
    pub finds: &'v [Value],
    variables: &'v Value,
    pub call: &'v Value,
}

impl<'v> IsolatedInput<'v> {
    pub fn of(input: &'v Value) -> Self {
        match input {
            Value::Tuple(parts) => match &parts[..] {
                [Value::List(finds), variables, call] => Self {
                    finds,
                    variables,
                    call,
                },
                _ => unreachable!("{input:?} does not fit its shape"),
            },
            _ => unreachable!("{input:?} does not fit its shape"),
        }
    }

    pub fn with_finds(&self, finds: Vec<Value>) -> Value {
        let (variables, call) = (self.variables.clone(), self.call.clone());
        Value::Tuple([Value::List(finds.into()), variables, call].into())
    }
}
