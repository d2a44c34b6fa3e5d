//! Hands jobs to worker processes, watches them, and replaces those that fail.

use super::serve::{PANIC_PREFIX, WORKER_ARGUMENT, read_frame, write_frame};
use super::{Task, WorkerFailure, Workers, process, threads};
use crate::console::{self, Progress};
use crate::model::wire::Wire;
use crate::sandbox::{self, Limits};
use std::io::{self, BufRead, BufReader};
use std::marker::PhantomData;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

/// How often a busy worker's clock and memory are looked at.
const WATCH_INTERVAL: Duration = Duration::from_millis(25);

type Frame = Arc<Vec<u8>>;
type Outcome<T> = Result<<T as Task>::Output, WorkerFailure>;

/// Workers start when a job first needs them, and last from one round of jobs to the next.
pub struct Pool<T: Task> {
    context: Frame,
    briefing: Option<Frame>,
    limits: Limits,
    workers: Vec<Option<Worker>>,
    task: PhantomData<T>,
}

impl<T: Task> Pool<T> {
    pub fn new(workers: &Workers, context: &T::Context) -> Self {
        Pool {
            context: Arc::new(context.to_wire()),
            briefing: None,
            limits: workers.limits,
            workers: (0..workers.processes).map(|_| None).collect(),
            task: PhantomData,
        }
    }

    /// Each worker does this job before any later one, in place of the last such. It carries what many jobs need.
    pub fn brief(&mut self, job: &T::Job) {
        self.briefing = Some(Arc::new(job.to_wire()));
    }

    /// One outcome for each job, in the jobs' order. Each finished job advances `progress`.
    pub fn run(&mut self, jobs: &[T::Job], progress: Option<&Progress>) -> Vec<Outcome<T>> {
        if self.workers.is_empty() {
            return Self::run_here(&self.context, self.briefing.as_ref(), jobs);
        }
        threads::map_with(&mut self.workers, jobs, |slot, job| {
            let briefing = self.briefing.as_ref();
            let outcome = Self::run_one(slot, &self.context, briefing, job, self.limits);
            progress.inspect(|it| it.advance());
            outcome
        })
    }

    fn run_one(
        slot: &mut Option<Worker>,
        context: &Frame,
        briefing: Option<&Frame>,
        job: &T::Job,
        limits: Limits,
    ) -> Outcome<T> {
        let mut worker = match slot.take() {
            Some(worker) => worker,
            None => Worker::start(T::NAME, context)
                .map_err(|error| WorkerFailure::Crashed(format!("it did not start: {error}")))?,
        };
        let reply = (briefing.map_or(Ok(()), |it| worker.brief(it, limits)))
            .and_then(|()| worker.ask(Arc::new(job.to_wire()), limits));
        process::wait_if_interrupted();
        let output = T::Output::from_wire(&reply?)
            .ok_or_else(|| WorkerFailure::Crashed("its reply was damaged".to_owned()))?;
        // What earlier jobs left behind must not count against a later one.
        if sandbox::resident_memory(worker.child.id()) < Some(limits.memory / 2) {
            *slot = Some(worker);
        }
        Ok(output)
    }

    fn run_here(context: &[u8], briefing: Option<&Frame>, jobs: &[T::Job]) -> Vec<Outcome<T>> {
        let run = || {
            let context = T::Context::from_wire(context).expect("we encoded it");
            let mut work = T::worker(&context);
            let mut perform = |job: &[u8]| work(T::Job::from_wire(job).expect("we encoded it"));
            briefing.inspect(|it| _ = perform(it));
            jobs.iter().map(|job| Ok(perform(&job.to_wire()))).collect()
        };
        threads::with_room(run)
    }
}

/// Each of its three streams has a thread, so that a worker that is stuck blocks nothing.
struct Worker {
    child: Child,
    briefing: Frame,
    requests: Sender<Frame>,
    replies: Receiver<Vec<u8>>,
    last_words: Receiver<String>,
}

impl Worker {
    fn start(task: &str, context: &Frame) -> io::Result<Worker> {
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

    fn brief(&mut self, briefing: &Frame, limits: Limits) -> Result<(), WorkerFailure> {
        if !Arc::ptr_eq(&self.briefing, briefing) {
            self.briefing = Arc::clone(briefing);
            self.ask(Arc::clone(briefing), limits)?;
        }
        Ok(())
    }

    fn ask(&mut self, job: Frame, limits: Limits) -> Result<Vec<u8>, WorkerFailure> {
        let _ = self.requests.send(job);
        let start = Instant::now();
        loop {
            match self.replies.recv_timeout(WATCH_INTERVAL) {
                Ok(reply) => return Ok(reply),
                Err(RecvTimeoutError::Disconnected) => return Err(self.cause_of_death()),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if start.elapsed() > limits.time {
                return Err(WorkerFailure::OutOfTime(limits.time));
            }
            if sandbox::resident_memory(self.child.id()) > Some(limits.memory) {
                return Err(WorkerFailure::OutOfMemory(limits.memory));
            }
        }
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
