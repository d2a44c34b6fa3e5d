//! Shares items out among threads, and gives the results in the items' order. Where the system starts no thread, this one does the work.

use super::STACK_SIZE;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// Each thread takes the next item whenever it is free.
pub fn map<I: Sync, R: Send>(threads: usize, items: &[I], work: impl Fn(&I) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let feed = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let taken = indices.map_while(|index| Some((index, items.get(index)?)));
        Vec::from_iter(taken.map(|(index, item)| (index, work(item))))
    };
    let mut results: Vec<_> = thread::scope(|scope| {
        let helpers =
            Vec::from_iter((1..threads.min(items.len())).map_while(|_| spawn(scope, feed)));
        let own = feed();
        helpers.into_iter().flat_map(join).chain(own).collect()
    });
    results.sort_by_key(|it| it.0);
    results.into_iter().map(|it| it.1).collect()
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
