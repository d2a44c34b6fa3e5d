//! The exit statuses, and the errors that choose one.

/// How a run ended. The numbers are part of the interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    /// The run finished, with or without warnings.
    Success = 0,
    /// A denied finding, or a kept test that now fails.
    Findings = 1,
    /// Wrong usage or input.
    Usage = 2,
    /// The crate did not build, set-up failed, or a file could not be written.
    Build = 3,
    /// Our own bug.
    Bug = 101,
    /// Ended by Ctrl-C or another signal.
    Interrupted = 130,
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct Fault {
    exit: Exit,
    message: String,
}

/// An error in what the user typed or wrote. The message names the cause, then the cure.
pub fn usage(message: impl Into<String>) -> anyhow::Error {
    Exit::Usage.error(message.into())
}

/// An error in building the crate or the toolchain. The message names the cause, then the cure.
pub fn build(message: impl Into<String>) -> anyhow::Error {
    Exit::Build.error(message.into())
}

impl Exit {
    fn error(self, message: String) -> anyhow::Error {
        Fault {
            exit: self,
            message,
        }
        .into()
    }

    /// An error that is neither the user's nor the operating system's is our own bug.
    pub fn of(error: &anyhow::Error) -> Exit {
        match error.downcast_ref::<Fault>() {
            Some(fault) => fault.exit,
            None if error.chain().any(|it| it.is::<std::io::Error>()) => Exit::Build,
            None => Exit::Bug,
        }
    }
}

/// Its text, with the cure if the system had no room for another process or thread.
pub fn explained(error: &anyhow::Error) -> String {
    let mut causes = error
        .chain()
        .filter_map(|it| it.downcast_ref::<std::io::Error>());
    match causes.any(|it| it.kind() == std::io::ErrorKind::WouldBlock) {
        true => format!(
            "{error:#}\nraise the limit on processes and threads (`ulimit -u`), or lower `--jobs`"
        ),
        false => format!("{error:#}"),
    }
}

/// The end of a message about a misspelt `word`: the nearest of the `known` ones, else all of them.
pub fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let nearest = known
        .iter()
        .map(|it| (strsim::jaro_winkler(word, it), it))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        Some((likeness, name)) if likeness > 0.7 => format!("did you mean `{name}`?"),
        Some(_) => format!("expected one of `{}`", known.join("`, `")),
        None => "there is none".to_owned(),
    }
}
