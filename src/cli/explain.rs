//! `cargo bicd explain`.

use crate::console;
use crate::exit::Exit;
use crate::model::verdicts::Lint;
use anyhow::Result;

pub fn run(name: Option<&str>) -> Result<Exit> {
    match name.map(Lint::parse).transpose()? {
        Some(lint) => {
            let (code, level) = (lint.code(), lint.default_level().name());
            console::output(format_args!(
                "{code} ({level} by default)\n\n{}",
                lint.explanation().trim_end()
            ))?;
        }
        None => {
            for lint in Lint::ALL {
                console::output(format_args!(
                    "{:<23}{:<7}{}",
                    lint.code(),
                    lint.default_level().name(),
                    lint.summary()
                ))?;
            }
        }
    }
    Ok(Exit::Success)
}
