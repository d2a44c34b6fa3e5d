//! What a program that uses clap says of its own command line, and when clap speaks for it.

use crate::interpreter::{Machine, Monitor};
use crate::lang::ast::{ProcId, Program};
use crate::model::run::{Conditions, Outcome};
use crate::model::syntax::{Argument, Syntax};
use crate::testgen::plan::MAX_TEXT;

pub const ENTRY: &str = "bicd_entry_syntax";

/// Parts of the paths of the functions that word its messages, in versions 2 to 4.
const WORDING: [&str; 9] = [
    "::app::help::",
    "::error::format::",
    "::errors::Error",
    "::formatted",
    "::output::help",
    "::render_usage",
    "_render_version",
    "clap_complete::",
    "clap_mangen::",
];

/// The ways to ask that this dependency may allow, the likeliest first. Only one compiles with its version.
pub fn questions(dependency: &str) -> Vec<String> {
    let (newer, older) = (include_str!("clap.rs.in"), include_str!("clap_2.rs.in"));
    let ways = match dependency {
        "clap" => vec![newer.to_owned(), older.to_owned()],
        "structopt" => vec![format!("use structopt::clap;\n{older}")],
        _ => Vec::new(),
    };
    let whole = |way: String| [include_str!("questions.rs.in"), &way].concat();
    ways.into_iter().map(whole).collect()
}

struct Answers(std::vec::IntoIter<u128>);

/// `None` if `main` ends before it gets to clap, or if clap refuses the definition.
pub fn syntax(program: &Program, entry: ProcId) -> Option<Syntax> {
    let conditions = Conditions {
        max_steps: 10 * Conditions::default().max_steps,
        ..Conditions::default()
    };
    let run = Machine::new(program).run(entry, &[], conditions);
    Answers(run.emitted.into_iter())
        .command()
        .filter(|_| run.outcome == Outcome::Blocked)
}

impl Answers {
    fn all<T>(&mut self, read: fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.0.next()?).map(|_| read(self)).collect()
    }

    fn text(&mut self) -> Option<String> {
        let length = Some(self.0.next()? as usize).filter(|&it| it <= MAX_TEXT);
        let bytes = self.0.by_ref().take(length.unwrap_or(0));
        String::from_utf8(bytes.map(|it| it as u8).collect()).ok()
    }

    /// Without what clap adds itself.
    fn command(&mut self) -> Option<Syntax> {
        let mut syntax = Syntax {
            name: self.text()?,
            arguments: self.all(Self::argument)?,
            subcommands: self.all(Self::command)?,
        };
        (syntax.arguments).retain(|it| it.takes_value || !matches!(&*it.id, "help" | "version"));
        syntax.subcommands.retain(|it| it.name != "help");
        Some(syntax)
    }

    fn argument(&mut self) -> Option<Argument> {
        Some(Argument {
            id: self.text()?,
            flag: self.text()?,
            is_required: self.0.next()? == 1,
            takes_value: self.0.next()? == 1,
            ty: self.text()?,
            choices: self.all(Self::text)?,
            defaults: self.all(Self::text)?,
        })
    }
}

/// Sees whether a run has clap word a message, which its next version may word otherwise.
pub struct Wording {
    /// By procedure.
    is_wording: Vec<bool>,
    pub is_used: bool,
}

impl Wording {
    pub fn new(program: &Program) -> Wording {
        let all = program.procedures.iter().map(|it| {
            let is_claps = it.library.as_ref().is_some_and(|it| it.starts_with("clap"));
            is_claps && WORDING.iter().any(|part| it.name.contains(part))
        });
        Wording {
            is_wording: all.collect(),
            is_used: false,
        }
    }
}

impl Monitor for Wording {
    fn enter(&mut self, procedure: ProcId) {
        self.is_used |= self.is_wording[procedure.index()];
    }
}
