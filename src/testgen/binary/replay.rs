//! Runs a binary natively, through the very helper that its tests will use.

use super::render::{PANICKED, call};
use crate::lang::ast::Instability;
use crate::model::isolation::{Surroundings, Traces};
use crate::model::run::{Observation, Outcome, Run};
use crate::model::witness::Witness;
use crate::sandbox::Permit;
use crate::testgen::loss::Loss;
use crate::testgen::native::{Executable, Exit, Native};
use crate::testgen::prepare::Binary;
use crate::testgen::{helpers, rustc, snippet};
use anyhow::{Result, ensure};

/// How many runs show what depends on a hash seed, on addresses, on anything else that is unstable, and on nothing.
const RUNS: [u32; 4] = [96, 20, 6, 1];

pub struct Replayer<'a> {
    native: &'a Native,
    program: Executable,
    witnesses: Vec<&'a Witness>,
}

impl<'a> Replayer<'a> {
    pub fn build(native: &'a Native, binary: &Binary, witnesses: Vec<&'a Witness>) -> Result<Self> {
        let (file, program) = (native.file("replay.rs"), native.executable("replay"));
        let arm = |(index, witness): (usize, &&Witness)| {
            let call = call(binary, witness.run.of_binary()?);
            Some(format!("{index} => {},\n", snippet::in_full(&call)))
        };
        let text = format!(
            "{}fn run(index: usize) -> bicd_program::Output {{\nmatch index {{\n{}_ => unreachable!(),\n}}\n}}\n{}",
            helpers::PROGRAM.inline_natively(),
            String::from_iter(witnesses.iter().enumerate().filter_map(arm)),
            include_str!("replay.rs.in")
        );
        if !witnesses.is_empty() {
            let mut compiler = native.rustc();
            compiler.call.stop_optimising();
            let output = program.display().to_string();
            let compiler = compiler.with(["--edition=2021", "--cap-lints=allow", "-o", &output]);
            let refusals = compiler.compile_text(&file, &text)?;
            ensure!(
                refusals.is_empty(),
                "cannot build {}:\n{}",
                file.display(),
                rustc::rendered(&refusals)
            );
        }
        Ok(Replayer {
            native,
            program: native.linked(program),
            witnesses,
        })
    }

    /// What its runs show, with the interpreter's where it is unstable.
    pub fn confirm(
        &self,
        witness: &Witness,
        permit: &Permit,
    ) -> Result<Result<Vec<Observation>, Loss>> {
        let (run, mut all) = (&witness.run, self.witnesses.iter());
        let index = all
            .position(|&it| std::ptr::eq(it, witness))
            .expect("it was built in");
        let runs = match &run.unstable {
            sources if sources.contains(&Instability::HashSeed) => RUNS[0],
            sources if sources.contains(&Instability::Address) => RUNS[1],
            sources if !sources.is_empty() => RUNS[2],
            _ => RUNS[3],
        };
        let (mut command, folder) = (self.native.starter(&self.program), self.native.scratch()?);
        command.args([index.to_string(), runs.to_string()]);
        let printed = match self.native.run(command, folder.path(), permit)? {
            (Exit::Stopped(attempt), _) => return Ok(Err(Loss::Stopped(attempt))),
            (Exit::Killed(why), _) => return Ok(Err(Loss::Failed(why))),
            (Exit::Normal { success: true }, printed) => printed.stdout,
            (_, printed) => {
                return Ok(Err(Loss::Failed(
                    String::from_utf8_lossy(&printed.stderr).into(),
                )));
            }
        };
        let lines = printed.split_inclusive(|&it| it == b'\n');
        let mut seen = Vec::from_iter(lines.map_while(|it| observation(it, run).ok()));
        if seen.len() < runs as usize {
            return Ok(Err(Loss::Failed("it prints too much".to_owned())));
        }
        let (expected, is_whole) = (
            run.observation(),
            !matches!(run.outcome, Outcome::Effect(_)),
        );
        let agrees =
            |it: &Observation| *it == expected || it.panic.is_some() && expected.panic.is_some();
        if is_whole && run.unstable.is_empty() && !seen.iter().all(agrees) {
            let [own, native] = [&expected, &seen[0]].map(described);
            return Ok(Err(Loss::Disagreement(format!(
                "interpreted: {own}; native: {native}"
            ))));
        }
        seen.extend(is_whole.then_some(expected));
        seen.extend(witness.otherwise.iter().cloned());
        Ok(Ok(seen))
    }
}

fn described(seen: &Observation) -> String {
    let streams = [&seen.traces.stdout, &seen.traces.stderr].map(|it| String::from_utf8_lossy(it));
    let files = Vec::from_iter(seen.traces.left.files.keys());
    format!(
        "{:?} {:?} with {streams:?} and the files {files:?}",
        seen.emitted, seen.panic
    )
}

fn observation(line: &[u8], run: &Run) -> Result<Observation> {
    let (status, stdout, stderr, files): (i32, _, Vec<u8>, Vec<_>) = serde_json::from_slice(line)?;
    let errors = String::from_utf8_lossy(&stderr);
    // The place of the panic ends the line before its message.
    let message = errors
        .split_once(PANICKED)
        .and_then(|it| it.1.split_once('\n'));
    let file = |[path, kind, bytes]: [Vec<u8>; 3]| {
        (
            String::from_utf8_lossy(&path).into_owned(),
            (!kind.is_empty()).then_some(bytes),
        )
    };
    Ok(Observation {
        emitted: vec![status as u32 as u128],
        panic: message.filter(|_| status != 0).map(|it| it.1.to_owned()),
        traces: Traces {
            left: Surroundings {
                files: files.into_iter().map(file).collect(),
                // They ended with the process.
                variables: run.observation().traces.left.variables,
            },
            stdout,
            stderr,
        },
    })
}
