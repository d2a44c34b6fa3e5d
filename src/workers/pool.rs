//! Hands jobs to worker processes, gives their outcomes in order, and replaces the workers that fail.

use super::worker::{Frame, WATCH_INTERVAL, Worker};
use super::{Deadline, Task, WorkerFailure, Workers, process};
use crate::console::Progress;
use crate::model::wire::Wire;
use crate::sandbox::Limits;
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, Weak};
use std::thread::{self, JoinHandle};

type Reply = Result<Vec<u8>, WorkerFailure>;
type Outcome<T> = Result<<T as Task>::Output, WorkerFailure>;

struct Order {
    job: Frame,
    briefing: Option<Frame>,
    reply: Sender<Reply>,
    /// Once this is gone, the job is stopped.
    interest: Weak<()>,
}

struct Awaited {
    reply: Receiver<Reply>,
    _interest: Arc<()>,
    has_come: Option<Reply>,
}

#[derive(Default)]
struct Queue {
    orders: VecDeque<Order>,
    feeders: usize,
    is_closed: bool,
}

/// What the feeders share. Each is a thread that keeps one worker busy.
struct Depot {
    task: &'static str,
    context: Frame,
    limits: Limits,
    queue: Mutex<Queue>,
    has_changed: Condvar,
}

/// Workers start when a job first needs them, and last as long as the pool.
pub struct Pool<T: Task> {
    depot: Arc<Depot>,
    briefing: Option<Frame>,
    most_feeders: usize,
    feeders: Vec<JoinHandle<()>>,
    awaited: VecDeque<Awaited>,
    task: PhantomData<T>,
}

impl<T: Task> Pool<T> {
    pub fn new(workers: &Workers, context: &T::Context) -> Self {
        Pool {
            depot: Arc::new(Depot {
                task: T::NAME,
                context: Arc::new(context.to_wire()),
                limits: workers.limits,
                queue: Mutex::default(),
                has_changed: Condvar::new(),
            }),
            briefing: None,
            most_feeders: workers.processes,
            feeders: Vec::new(),
            awaited: VecDeque::new(),
            task: PhantomData,
        }
    }

    /// Each worker does this job before any that is sent later, in place of the last such. It carries what many jobs need.
    pub fn brief(&mut self, job: &T::Job) {
        self.briefing = Some(Arc::new(job.to_wire()));
    }

    pub fn send(&mut self, job: &T::Job) {
        let ((reply, awaited), interest) = (mpsc::channel(), Arc::new(()));
        let order = Order {
            job: Arc::new(job.to_wire()),
            briefing: self.briefing.clone(),
            reply,
            interest: Arc::downgrade(&interest),
        };
        self.awaited.push_back(Awaited {
            reply: awaited,
            _interest: interest,
            has_come: None,
        });
        let mut queue = self.depot.queue();
        if self.feeders.len() < self.most_feeders.min(self.awaited.len()) {
            let depot = Arc::clone(&self.depot);
            match thread::Builder::new().spawn(move || depot.feed()) {
                Ok(feeder) => {
                    self.feeders.push(feeder);
                    queue.feeders += 1;
                }
                Err(error) if queue.feeders == 0 => {
                    return drop(order.reply.send(Err(WorkerFailure::not_started(&error))));
                }
                Err(_) => self.most_feeders = self.feeders.len(),
            }
        }
        queue.orders.push_back(order);
        self.depot.has_changed.notify_one();
    }

    /// Waits for the oldest job, but not past the deadline. Says whether `receive` would now return at once.
    pub fn wait(&mut self, deadline: Deadline) -> bool {
        while let Some(oldest) = self.awaited.front_mut().filter(|it| it.has_come.is_none()) {
            match oldest.reply.recv_timeout(WATCH_INTERVAL) {
                Ok(reply) => oldest.has_come = Some(reply),
                Err(RecvTimeoutError::Timeout) if deadline.has_passed() => return false,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        true
    }

    /// The outcome of the oldest job that is out.
    pub fn receive(&mut self) -> Option<Outcome<T>> {
        let Awaited {
            reply,
            has_come,
            _interest,
        } = self.awaited.pop_front()?;
        let reply = has_come.unwrap_or_else(|| reply.recv().expect("each order gets a reply"));
        let damaged = || WorkerFailure::Crashed("its reply was damaged".to_owned());
        Some(reply.and_then(|it| T::Output::from_wire(&it).ok_or_else(damaged)))
    }

    /// Takes back the last jobs, as far as no worker has begun them.
    pub fn withdraw(&mut self) {
        let unbegun = std::mem::take(&mut self.depot.queue().orders);
        self.awaited.truncate(self.awaited.len() - unbegun.len());
    }

    /// Takes back all jobs, and ends the workers that have begun one.
    pub fn abandon(&mut self) {
        self.withdraw();
        self.awaited.clear();
    }

    /// One outcome for each job, in the jobs' order. Each finished job advances `progress`.
    pub fn run(&mut self, jobs: &[T::Job], progress: Option<&Progress>) -> Vec<Outcome<T>> {
        jobs.iter().for_each(|job| self.send(job));
        let outcomes = std::iter::from_fn(|| self.receive());
        outcomes
            .inspect(|_| progress.into_iter().for_each(Progress::advance))
            .collect()
    }
}

impl<T: Task> Drop for Pool<T> {
    fn drop(&mut self) {
        self.abandon();
        self.depot.queue().is_closed = true;
        self.depot.has_changed.notify_all();
        self.feeders.drain(..).for_each(|it| _ = it.join());
    }
}

impl Depot {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().expect("no holder panics")
    }

    /// Waits until there is an order, or the pool is gone.
    fn busy_queue(&self) -> Option<MutexGuard<'_, Queue>> {
        let is_idle = |queue: &mut Queue| queue.orders.is_empty() && !queue.is_closed;
        let queue = self.has_changed.wait_while(self.queue(), is_idle);
        Some(queue.expect("no holder panics")).filter(|it| !it.is_closed)
    }

    /// A worker starts before its feeder takes an order, so the other feeders can have those if it does not.
    fn feed(&self) {
        let mut ready: Option<std::io::Result<Worker>> = None;
        while let Some(mut queue) = self.busy_queue() {
            let Some(started) = ready.take() else {
                drop(queue);
                ready = Some(Worker::start(self.task, &self.context));
                continue;
            };
            if started.is_err() && queue.feeders > 1 {
                queue.feeders -= 1;
                return self.has_changed.notify_one();
            }
            let order = queue.orders.pop_front().expect("the queue is busy");
            drop(queue);
            let started = started.map_err(|it| WorkerFailure::not_started(&it));
            let reply = started.and_then(|mut worker| {
                (order.briefing.iter()).try_for_each(|it| worker.brief(it, self.limits))?;
                let reply =
                    worker.ask(order.job, self.limits, || order.interest.strong_count() > 0)?;
                ready = worker.has_room(self.limits).then_some(Ok(worker));
                Ok(reply)
            });
            process::wait_if_interrupted();
            _ = order.reply.send(reply);
        }
    }
}
