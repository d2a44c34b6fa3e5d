//! Worker processes, so that a job that crashes, hangs or swells costs only itself.

mod cache;
mod deadline;
mod pool;
mod process;
mod serve;
pub mod threads;
mod worker;

pub use cache::Cache;
pub use deadline::Deadline;
pub use pool::Pool;
pub use process::{
    UnsavedWork, this_program, wait_if_interrupted, watch_for_interrupts, wrapping_up_since,
};
pub use serve::{WORKER_ARGUMENT, server};

use crate::model::verdicts::Reason;
use crate::model::wire::Wire;
use crate::sandbox::Limits;
use std::time::Duration;

/// Room for recursion over deep terms and long call chains. Only what is touched is paid for.
pub const STACK_SIZE: usize = 1 << 30;

/// A kind of work. Each is listed in `cli::serve_worker`, where a worker process starts.
pub trait Task {
    const NAME: &'static str;
    /// What every job needs, such as the program. A worker gets it once.
    type Context: Wire + Sync;
    type Job: Wire + Sync;
    type Output: Wire + Send;

    /// Any job may go to any worker, so an output may depend on no job before it but the last [`Pool::brief`].
    fn worker(context: &Self::Context) -> impl FnMut(Self::Job) -> Self::Output;
}

/// Where jobs run, and where their results are kept between runs.
#[derive(Clone, Debug)]
pub struct Workers {
    /// How many processes a pool may have; at least one.
    pub processes: usize,
    pub limits: Limits,
    pub cache: Cache,
}

/// Why a job has no output. It says nothing about the analysed code, and is never cached.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WorkerFailure {
    #[error(
        "no worker could be started: {0}; raise the limit on processes and threads (`ulimit -u`), or lower `--jobs`"
    )]
    NotStarted(String),
    #[error("the worker crashed: {0}")]
    Crashed(String),
    #[error("the worker passed its time limit of {} s (`--timeout`)", .0.as_secs())]
    OutOfTime(Duration),
    #[error("the worker passed its memory limit of {} MiB (`--memory-limit`)", .0 >> 20)]
    OutOfMemory(u64),
}

impl WorkerFailure {
    fn not_started(error: &std::io::Error) -> WorkerFailure {
        WorkerFailure::NotStarted(error.to_string())
    }
}

impl From<WorkerFailure> for Reason {
    fn from(failure: WorkerFailure) -> Self {
        Reason::WorkerFailed(failure.to_string())
    }
}
