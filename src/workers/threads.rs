//! Shares items out among threads, and gives the results in the items' order. Where the system starts no thread, this one does the work.

use super::STACK_SIZE;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// Each of the `states` gets a thread, which takes the next item whenever it is free.
pub fn map_with<S: Send, I: Sync, R: Send>(
    states: &mut [S],
    items: &[I],
    work: impl Fn(&mut S, &I) -> R + Sync,
) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let feed = |state: &mut S| {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let taken = indices.map_while(|index| Some((index, items.get(index)?)));
        Vec::from_iter(taken.map(|(index, item)| (index, work(state, item))))
    };
    let Some((own, others)) = states.split_first_mut() else {
        return Vec::new();
    };
    let mut results: Vec<_> = thread::scope(|scope| {
        let others = others.iter_mut().take(items.len().saturating_sub(1));
        let helpers = Vec::from_iter(others.filter_map(|state| spawn(scope, || feed(state))));
        let own = feed(own);
        helpers.into_iter().flat_map(join).chain(own).collect()
    });
    results.sort_by_key(|it| it.0);
    results.into_iter().map(|it| it.1).collect()
}

pub fn map<I: Sync, R: Send>(threads: usize, items: &[I], work: impl Fn(&I) -> R + Sync) -> Vec<R> {
    map_with(&mut vec![(); threads.max(1)], items, |(), item| work(item))
}

/// Runs the two at once, if there are threads for both. `second` then has a large stack.
pub fn both<A, B: Send>(
    threads: usize,
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let second = Mutex::new(Some(second));
    let take = || second.lock().expect("no holder panics").take();
    let run_second = || take().expect("it runs once")();
    thread::scope(|scope| {
        let helper = (threads > 1).then(|| spawn(scope, run_second)).flatten();
        (first(), helper.map_or_else(run_second, join))
    })
}

/// Runs `work` on a thread with a large stack.
pub(super) fn with_room<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    both(2, || (), work).1
}

fn spawn<'scope, R: Send + 'scope>(
    scope: &'scope thread::Scope<'scope, '_>,
    work: impl FnOnce() -> R + Send + 'scope,
) -> Option<thread::ScopedJoinHandle<'scope, R>> {
    let builder = thread::Builder::new().stack_size(STACK_SIZE / 4);
    builder.spawn_scoped(scope, work).ok()
}

fn join<R>(thread: thread::ScopedJoinHandle<'_, R>) -> R {
    thread
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
