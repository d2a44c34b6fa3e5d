//! What a test that has a process and a folder to itself finds there, and what it leaves.

use super::grammar::Value;
use super::wire::wire;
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
        pub traces: Traces,
    }
}

/// A function in `std::fs` may change a file if a part of its path is one of these.
const WRITERS: &str = "DirBuilder OpenOptions copy create create_buffered create_dir create_dir_all create_new \
    flush hard_link lock lock_shared remove_dir remove_dir_all remove_file rename set_len set_modified \
    set_permissions set_times soft_link symlink sync_all sync_data try_lock try_lock_shared unlock write \
    write_all write_vectored chown fchown lchown";

/// Whether the effect is one of std's that does more to a file than read it.
pub fn may_change_files(effect: &str) -> bool {
    let modules = ["std::fs::", "std::sys::fs::", "std::os::unix::fs::"];
    modules.iter().any(|it| effect.starts_with(it))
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

    /// Its simplest value.
    pub fn value(self) -> Value {
        let value = match self {
            Find::Text => Value::Text(String::new()),
            Find::Folder | Find::Bytes => Value::List(Vec::new()),
            _ => Value::Tuple(Vec::new()),
        };
        Value::Choice {
            index: self as u32,
            value: Box::new(value),
        }
    }
}

/// The input of an isolated recipe is its finds, the values of its variables, and then the call's own input.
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
        Value::Tuple(vec![Value::List(finds), variables, call])
    }
}
