//! Which of a package's targets a file of tests belongs to. Its first line tells.

use crate::testgen::helpers::PROGRAM;
use crate::testgen::snippet::snake_case;
use crate::workspace::Target;

/// In the first line of a binary's file, its name follows.
const OF_PROGRAM: &str = " of the program `";

/// The target whose tests are being checked and written.
#[derive(Clone, Default)]
pub struct Owner {
    /// Without one, it is the library.
    pub binary: Option<String>,
    /// All of the package's.
    binaries: Vec<String>,
    has_library: bool,
}

impl Owner {
    pub fn of(target: &Target) -> Owner {
        Owner {
            binary: target.binary().map(str::to_owned),
            has_library: target.library_name().is_some(),
            binaries: target.binaries().map(str::to_owned).collect(),
        }
    }

    /// The file of a target that is gone counts for every other, so that some run reports it.
    pub fn leaves_alone(&self, module: &str, text: &str) -> bool {
        match binary_of(text) {
            _ if super::is_helper(module) => module == PROGRAM.module && self.binary.is_none(),
            Some(name) => {
                self.binary.as_deref() != Some(name) && self.binaries.iter().any(|it| it == name)
            }
            None => self.binary.is_some() && self.has_library,
        }
    }
}

pub fn binary_of(text: &str) -> Option<&str> {
    let (_, rest) = text.lines().next()?.split_once(OF_PROGRAM)?;
    rest.split('`').next()
}

/// The module for a binary's tests, or for its likely bugs, and its topic.
pub fn module_of(binary: &str, has_bugs: bool) -> (String, String) {
    let (ending, kind) = match has_bugs {
        true => ("_likely_bugs", "Likely bugs"),
        false => ("", "Tests"),
    };
    let module = snake_case(&format!("bin {binary}")) + ending;
    (module, format!("{kind}{OF_PROGRAM}{binary}`"))
}
