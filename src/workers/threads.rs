//! Shares items out among threads, and gives the results in the items' order.

use super::STACK_SIZE;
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
    let mut results: Vec<_> = thread::scope(|scope| {
        let states = states.iter_mut().take(items.len());
        let feeders: Vec<_> = states.map(|state| spawn(scope, || feed(state))).collect();
        feeders.into_iter().flat_map(join).collect()
    });
    results.sort_by_key(|it| it.0);
    results.into_iter().map(|it| it.1).collect()
}

pub fn map<I: Sync, R: Send>(threads: usize, items: &[I], work: impl Fn(&I) -> R + Sync) -> Vec<R> {
    map_with(&mut vec![(); threads.max(1)], items, |(), item| work(item))
}

/// Runs the two at once, if there are threads for both.
pub fn both<A, B: Send>(
    threads: usize,
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if threads < 2 {
        return (first(), second());
    }
    thread::scope(|scope| {
        let second = spawn(scope, second);
        (first(), join(second))
    })
}

/// Runs `work` on a thread with a large stack.
pub(super) fn with_room<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    thread::scope(|scope| join(spawn(scope, work)))
}

fn spawn<'scope, R: Send + 'scope>(
    scope: &'scope thread::Scope<'scope, '_>,
    work: impl FnOnce() -> R + Send + 'scope,
) -> thread::ScopedJoinHandle<'scope, R> {
    let builder = thread::Builder::new().stack_size(STACK_SIZE / 4);
    builder
        .spawn_scoped(scope, work)
        .expect("a thread can be started")
}

fn join<R>(thread: thread::ScopedJoinHandle<'_, R>) -> R {
    thread
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
