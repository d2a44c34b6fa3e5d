//! Runs a confined child to its end, or to its first forbidden deed, or to a limit.

use super::{Attempt, Guards, Limits, Permit, process, system};
use std::io::{self, Read};
use std::process::{Command, ExitStatus};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

/// Of each stream, only this much is kept.
const MAX_OUTPUT: usize = 64 << 20;
const LONGEST_PAUSE: Duration = Duration::from_millis(20);
/// How long a process that the child left behind may keep its streams open.
const STREAM_GRACE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    Exited(ExitStatus),
    /// It tried something that was not permitted, and did not get to do it.
    Stopped(Attempt),
    OutOfTime,
    OutOfMemory,
}

#[derive(Debug)]
pub struct Finished {
    pub ending: Ending,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// Runs the command with no input. Its memory is watched from outside and never refused, so the
/// program cannot mistake our limit for the machine's and carry on.
pub fn run(command: Command, permit: &Permit, limits: Limits) -> io::Result<Finished> {
    run_guarded(command, permit, limits, Guards::available())
}

pub(super) fn run_guarded(
    command: Command,
    permit: &Permit,
    limits: Limits,
    guards: Guards,
) -> io::Result<Finished> {
    let (mut child, watch) = system::spawn(command, permit, guards)?;
    let stdout = collect(child.stdout.take().expect("it is piped"));
    let stderr = collect(child.stderr.take().expect("it is piped"));
    let streams = stdout.and_then(|it| Ok((it, stderr?)));
    let (stdout, stderr) = streams.inspect_err(|_| system::end(&mut child))?;

    let (start, mut weighed) = (Instant::now(), Instant::now());
    let ending = loop {
        if let Some(status) = child.try_wait()? {
            let attempt = watch
                .attempt_within(Duration::ZERO)
                .or(system::killed_for(status));
            break attempt.map_or(Ending::Exited(status), Ending::Stopped);
        } else if start.elapsed() > limits.time {
            break Ending::OutOfTime;
        } else if weighed.elapsed() >= LONGEST_PAUSE {
            weighed = Instant::now();
            if process::resident_memory(child.id()) > Some(limits.memory) {
                break Ending::OutOfMemory;
            }
        }
        let pause = (start.elapsed() / 4).clamp(Duration::from_micros(200), LONGEST_PAUSE);
        if let Some(attempt) = watch.attempt_within(pause) {
            break Ending::Stopped(attempt);
        }
    };
    system::end(&mut child);
    Ok(Finished {
        ending,
        stdout: stdout(),
        stderr: stderr(),
    })
}

/// Reads a stream in the background. The result waits for its end and gives what it held.
fn collect(mut stream: impl Read + Send + 'static) -> io::Result<impl FnOnce() -> Vec<u8>> {
    let bytes = Arc::new(Mutex::new(Vec::new()));
    let (reading, ended) = mpsc::channel::<()>();
    let shared = Arc::clone(&bytes);
    std::thread::Builder::new().spawn(move || {
        let mut chunk = [0; 8192];
        while let Ok(length @ 1..) = stream.read(&mut chunk) {
            let mut bytes = shared.lock().expect("no holder panics");
            if bytes.len() < MAX_OUTPUT {
                bytes.extend_from_slice(&chunk[..length]);
            }
        }
        drop(reading);
    })?;
    Ok(move || {
        let _ = ended.recv_timeout(STREAM_GRACE);
        std::mem::take(&mut *bytes.lock().expect("no holder panics"))
    })
}
