//! The command line: arguments, settings, and the top-level flow of each command.

mod arguments;
mod changes;
mod configuration;
mod cover;
mod covered;
mod explain;
mod filter;
mod lower;
mod run;
mod scope;
mod session;
mod shard;

use crate::exit::{self, Exit};
use crate::workers::Deadline;
use crate::{check, console, search, setup, workers, workspace};
use anyhow::Result;
use arguments::{Arguments, Command, SetupArguments};
use clap::CommandFactory;
use scope::Mode;
use std::process::ExitCode;
use std::time::Duration;

/// This binary is also cargo's rustc wrapper, and its own worker.
pub fn main() -> ExitCode {
    let mut words = std::env::args_os().skip(1);
    let is_worker = words
        .next()
        .is_some_and(|it| it == workers::WORKER_ARGUMENT);
    let task = words.next().unwrap_or_default();
    if !workspace::is_wrapper() && !is_worker {
        workers::watch_for_interrupts();
    }
    let run = move || {
        if workspace::is_wrapper() {
            workspace::wrap_rustc()
        } else if is_worker {
            serve_worker(&task.to_string_lossy())
        } else {
            run_command().map(|exit| ExitCode::from(exit as u8))
        }
    };
    let thread = std::thread::Builder::new()
        .stack_size(workers::STACK_SIZE)
        .spawn(run.clone());
    // Where the address space is limited, the usual stack has to do.
    match thread.map_or_else(|_| Ok(run()), |it| it.join()) {
        Ok(Ok(code)) => code,
        Ok(Err(error)) => {
            workers::wait_if_interrupted();
            console::error(exit::explained(&error));
            ExitCode::from(Exit::of(&error) as u8)
        }
        Err(_panic) => ExitCode::from(Exit::Bug as u8),
    }
}

fn serve_worker(name: &str) -> Result<ExitCode> {
    let servers = [
        workers::server::<check::Prove>(),
        workers::server::<search::Search>(),
    ];
    let server = servers.iter().find(|it| it.0 == name);
    server
        .ok_or_else(|| anyhow::anyhow!("there is no worker task `{name}`"))?
        .1();
    Ok(ExitCode::SUCCESS)
}

fn run_command() -> Result<Exit> {
    let arguments = Arguments::read();
    console::configure(arguments.output.verbosity(), arguments.output.color());
    match arguments.command {
        None => run::run(
            &arguments.run,
            Mode::Generate {
                bless: arguments.bless,
                gaps: arguments.gaps.choice(),
            },
            &arguments.gaps.covered,
            Deadline::after(
                arguments
                    .time_limit
                    .map(|it| Duration::from_secs(it.into())),
            ),
        ),
        Some(Command::Check(check)) => run::run(&check, Mode::Check, &[], Deadline::default()),
        Some(Command::Cover(cover)) => cover::run(&cover),
        Some(Command::Lower(lower)) => lower::run(&lower),
        Some(Command::Setup(setup)) => run_setup(&setup),
        Some(Command::Explain { lint }) => explain::run(lint.as_deref()),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "cargo-bicd", &mut script);
            console::output(String::from_utf8_lossy(&script).trim_end())?;
            Ok(Exit::Success)
        }
    }
}

fn run_setup(arguments: &SetupArguments) -> Result<Exit> {
    if arguments.status {
        setup::status(arguments.target.as_deref())?
            .into_iter()
            .try_for_each(console::output)?;
    } else if arguments.remove {
        setup::remove()?;
    } else {
        let options = setup::Options::new(arguments.offline, arguments.optimize);
        let tools = setup::prepare(options)?;
        if let Some(platform) =
            session::other_platform(&tools.toolchain, arguments.target.as_deref())?
        {
            tools.for_platform(&platform, options)?;
        }
        console::status(
            "Ready",
            format_args!(
                "Rust {} at {}",
                crate::pinned::RUST_VERSION,
                tools.toolchain.sysroot.display()
            ),
        );
    }
    Ok(Exit::Success)
}
