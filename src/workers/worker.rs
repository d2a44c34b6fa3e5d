//! One worker process, as the pool sees it.

use super::serve::{PANIC_PREFIX, WORKER_ARGUMENT, read_frame, write_frame};
use super::{WorkerFailure, process};
use crate::console;
use crate::sandbox::{self, Limits};
use std::io::{self, BufRead, BufReader};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

/// How often a busy worker's clock and memory are looked at.
pub const WATCH_INTERVAL: Duration = Duration::from_millis(25);

pub type Frame = Arc<Vec<u8>>;

/// Each of its three streams has a thread, so that a worker that is stuck blocks nothing.
pub struct Worker {
    child: Child,
    briefing: Frame,
    requests: Sender<Frame>,
    replies: Receiver<Vec<u8>>,
    last_words: Receiver<String>,
}

impl Worker {
    pub fn start(task: &str, context: &Frame) -> io::Result<Worker> {
        let mut child = Command::new(process::this_program()?)
            .args([WORKER_ARGUMENT, task])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        let mut stdin = child.stdin.take().expect("it is piped");
        let mut stdout = BufReader::new(child.stdout.take().expect("it is piped"));
        let stderr = child.stderr.take().expect("it is piped");

        let (requests, to_write) = mpsc::channel::<Frame>();
        let (reply, replies) = mpsc::channel();
        let (say, last_words) = mpsc::channel();
        let _ = requests.send(Arc::clone(context));
        let worker = Worker {
            child,
            briefing: Frame::default(),
            requests,
            replies,
            last_words,
        };
        thread::Builder::new().spawn(move || {
            to_write
                .iter()
                .try_for_each(|it| write_frame(&mut stdin, &it))
        })?;
        thread::Builder::new().spawn(move || {
            std::iter::from_fn(|| read_frame(&mut stdout)).try_for_each(|it| reply.send(it))
        })?;
        thread::Builder::new().spawn(move || relay(stderr, &say))?;
        Ok(worker)
    }

    pub fn brief(&mut self, briefing: &Frame, limits: Limits) -> Result<(), WorkerFailure> {
        if !Arc::ptr_eq(&self.briefing, briefing) {
            self.briefing = Arc::clone(briefing);
            self.ask(Arc::clone(briefing), limits, || true)?;
        }
        Ok(())
    }

    pub fn ask(
        &mut self,
        job: Frame,
        limits: Limits,
        is_awaited: impl Fn() -> bool,
    ) -> Result<Vec<u8>, WorkerFailure> {
        let _ = self.requests.send(job);
        let start = Instant::now();
        loop {
            match self.replies.recv_timeout(WATCH_INTERVAL) {
                Ok(reply) => return Ok(reply),
                Err(RecvTimeoutError::Disconnected) => return Err(self.cause_of_death()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if start.elapsed() > limits.time || !is_awaited() {
                return Err(WorkerFailure::OutOfTime(limits.time));
            }
            if sandbox::resident_memory(self.child.id()) > Some(limits.memory) {
                return Err(WorkerFailure::OutOfMemory(limits.memory));
            }
        }
    }

    /// What earlier jobs left behind must not count against a later one.
    pub fn has_room(&self, limits: Limits) -> bool {
        sandbox::resident_memory(self.child.id()) < Some(limits.memory / 2)
    }

    fn cause_of_death(&mut self) -> WorkerFailure {
        let words = self.last_words.recv_timeout(Duration::from_secs(1));
        sandbox::end(&mut self.child);
        WorkerFailure::Crashed(words.unwrap_or_else(|_| match self.child.wait() {
            Ok(status) => status.to_string(),
            Err(error) => error.to_string(),
        }))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        sandbox::end(&mut self.child);
    }
}

/// Shows a worker's standard error under `--verbose`, and passes on a line that explains a crash.
fn relay(stderr: ChildStderr, last_words: &Sender<String>) {
    for line in BufReader::new(stderr).split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        console::detail("Worker", &line);
        if line.starts_with(PANIC_PREFIX) || line.starts_with("fatal runtime error") {
            let _ = last_words.send(line.into_owned());
        }
    }
}
