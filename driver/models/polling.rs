//! What a binary's runtime waits for events with. Only a thread of its own can cause one, by writing to a counter.

use super::events::bicd_reject;
use super::isolation::process;
use super::sources::{Polling, Source};
use super::threads::{wait, wake_all};
#[cfg(unix)]
use std::os::{fd::AsRawFd, fd::FromRawFd, unix::net::UnixStream};
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

/// Above any file's.
const FIRST: i32 = 1_000;
const READABLE: u32 = 1;

#[cfg_attr(target_arch = "x86_64", repr(C, packed))]
#[cfg_attr(not(target_arch = "x86_64"), repr(C))]
pub struct Event {
    kinds: u32,
    token: u64,
}

fn polling() -> &'static mut Polling {
    &mut process().unwrap_or_else(|| bicd_reject()).polling
}

pub(crate) fn is_own(descriptor: i32) -> bool {
    descriptor >= FIRST && process().is_some()
}

fn index_of(descriptor: i32) -> usize {
    let index = polling().indices.get((descriptor - FIRST) as usize);
    *index.unwrap_or_else(|| bicd_reject())
}

fn descriptor_for(index: usize) -> i32 {
    polling().indices.push(index);
    FIRST + polling().indices.len() as i32 - 1
}

pub(crate) fn duplicate(descriptor: i32) -> i32 {
    descriptor_for(index_of(descriptor))
}

fn add(is_counter: bool) -> i32 {
    polling().sources.push(Source {
        is_counter,
        ..Source::default()
    });
    descriptor_for(polling().sources.len() - 1)
}

pub fn new_poller() -> i32 {
    add(false)
}

pub fn new_counter() -> i32 {
    add(true)
}

/// A runtime's handler of signals would write to them. Nothing else may use them.
pub unsafe fn new_sockets(_domain: i32, _kind: i32, _protocol: i32, pair: *mut [i32; 2]) -> i32 {
    unsafe { *pair = [add(false), add(false)] };
    0
}

#[cfg(unix)]
pub fn copy_socket(socket: &UnixStream) -> std::io::Result<UnixStream> {
    Ok(unsafe { UnixStream::from_raw_fd(duplicate(socket.as_raw_fd())) })
}

pub unsafe fn control_poller(
    poller: i32,
    operation: i32,
    descriptor: i32,
    event: *const Event,
) -> i32 {
    const REMOVE: i32 = 2;
    let watcher = (operation != REMOVE).then(|| (index_of(poller), unsafe { (*event).token }));
    polling().sources[index_of(descriptor)].watcher = watcher;
    0
}

pub(crate) fn add_to_counter(descriptor: i32) {
    let source = &mut polling().sources[index_of(descriptor)];
    if !source.is_counter {
        bicd_reject();
    }
    source.has_event = true;
    polling().writes.fetch_add(1, SeqCst);
    wake_all(&polling().writes);
}

/// It gives one event at a time.
pub unsafe fn wait_for_events(
    poller: i32,
    events: *mut Event,
    _room: i32,
    milliseconds: i32,
) -> i32 {
    let (poller, limit) = (index_of(poller), u64::try_from(milliseconds).ok());
    loop {
        let writes = polling().writes.load(SeqCst);
        for source in &mut polling().sources {
            if let Some((_, token)) = source.watcher.filter(|it| it.0 == poller)
                && std::mem::take(&mut source.has_event)
            {
                unsafe {
                    events.write(Event {
                        kinds: READABLE,
                        token,
                    })
                };
                return 1;
            }
        }
        if !wait(&polling().writes, writes, limit.map(Duration::from_millis)) {
            return 0;
        }
    }
}
