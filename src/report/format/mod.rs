//! The values of `--message-format`. Text for people goes to standard error, as cargo's does, and
//! text for programs to standard output.

mod github;
mod json;
mod sarif;

use super::diagnostic::Diagnostic;
use super::summary::Summary;
use crate::console;
use crate::exit::Exit;
use cargo_metadata::CompilerMessage;
use std::io;
use std::path::Path;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum MessageFormat {
    /// Like rustc's warnings
    #[default]
    Human,
    /// One line for each finding
    Short,
    /// Cargo's JSON lines, for editors and other tools
    #[value(alias = "json-diagnostic-rendered-ansi")]
    Json,
    /// One SARIF 2.1.0 document, for code scanning services
    Sarif,
    /// GitHub Actions annotations and a job summary, besides the human form
    Github,
}

impl MessageFormat {
    pub(super) fn show(self, diagnostic: &Diagnostic) -> io::Result<()> {
        match self {
            Self::Human | Self::Github => console::print(diagnostic.render(console::color())),
            Self::Short => console::print(short(diagnostic)),
            Self::Json => console::output(json::compiler_message(diagnostic))?,
            Self::Sarif => {}
        }
        Ok(())
    }

    pub(super) fn show_rustc_warnings(self, warnings: &[CompilerMessage]) -> io::Result<()> {
        let mut shown = warnings.iter().filter(|_| self == Self::Json);
        shown.try_for_each(|it| console::output(json::rustc_message(it)))
    }

    pub(super) fn show_rustc_errors(self, errors: &[CompilerMessage]) -> io::Result<()> {
        for error in errors {
            match (self, &error.message.rendered) {
                (Self::Json, _) => console::output(json::rustc_message(error))?,
                (_, Some(text)) => console::print(text.strip_suffix('\n').unwrap_or(text)),
                (_, None) => console::error(&error.message.message),
            }
        }
        Ok(())
    }

    pub(super) fn finish(
        self,
        diagnostics: &[Diagnostic],
        summary: Option<&Summary>,
        troubles: &[String],
        exit: Exit,
        root: &Path,
    ) -> io::Result<()> {
        match self {
            Self::Json => summary
                .into_iter()
                .flat_map(json::totals)
                .chain([json::build_finished(exit)])
                .try_for_each(console::output),
            Self::Sarif => console::output(format_args!(
                "{:#}",
                sarif::document(diagnostics, troubles, root)
            )),
            Self::Github => github::finish(diagnostics, root),
            Self::Human | Self::Short => Ok(()),
        }
    }
}

fn short(diagnostic: &Diagnostic) -> String {
    let (level, code) = (diagnostic.level_name(), diagnostic.lint.code());
    let line = format!(
        "{}: {level}[{code}]: {}",
        diagnostic.place(),
        diagnostic.headline()
    );
    line.replace(char::is_control, " ")
}

/// Code hosts name a file from the top of its repository, which may be above the workspace.
fn path_in_repository(root: &Path, name: &str) -> String {
    let top = root
        .ancestors()
        .find(|it| it.join(".git").exists())
        .unwrap_or(root);
    let path = root.join(name);
    let path = path.strip_prefix(top).unwrap_or(&path).to_string_lossy();
    path.replace(std::path::MAIN_SEPARATOR, "/")
}
