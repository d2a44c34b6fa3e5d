//! Starts and ends the binary under test. Its recipe and its tests call these functions themselves.

use super::events::{bicd_reject, tell};
use super::isolation::{Find, Process, World, leave_isolation, process, return_to, world};
use super::threads::drop_own_values;
use super::variables::lasting;
use std::process::{ExitCode, Termination};

unsafe extern "Rust" {
    safe fn bicd_main() -> i32;
    safe fn bicd_emit(value: u128);
    safe fn bicd_isolation_launch(function: fn(*mut World), world: *mut World) -> u64;
    safe fn bicd_isolation_exit() -> !;
}

const PANICKED: i32 = 101;

/// The driver makes this `bicd_main`, with the type of the binary's `main`.
pub fn call_main<F: FnOnce() -> T, T: Termination>() -> i32 {
    let main: F = unsafe { std::mem::zeroed() };
    // Its lowest byte, since Windows has more.
    unsafe { std::mem::transmute_copy::<ExitCode, u8>(&main().report()) }.into()
}

/// The analysis gives the one binary that it has linked a path of this form. No other can be interpreted.
pub fn linked_name(path: &str) -> &str {
    path.strip_prefix("bicd_binary:")
        .unwrap_or_else(|| bicd_reject())
}

/// They are read only when the first is needed, which comes after the command line has been parsed.
pub fn find_later(read: fn() -> Vec<Find>) {
    world().tree.find_later(read);
}

fn prepare(words: &[String], input: Option<&[u8]>, is_last: bool) {
    let world = world();
    // Natively the variable would have gone with its process.
    if world.process.as_ref().is_some_and(|it| it.has_set_variable) {
        bicd_reject();
    }
    let (mut line, mut starts) = (Vec::new(), Vec::new());
    for word in words {
        if word.contains('\0') {
            bicd_reject();
        }
        line.extend_from_slice(word.as_bytes());
        line.push(0);
        starts.push(lasting(word.as_bytes()).as_ptr());
    }
    tell::command(&line, b"");
    input.map(|it| tell::found_input(b"", it));
    world.streams = [Vec::new(), Vec::new()];
    world.process = Some(Process {
        words: starts,
        input: input.map(|it| &*it.to_vec().leak()),
        is_last,
        ..Process::default()
    });
}

/// The C library drops a thread's own values as it ends the process, after a panic too.
struct Ending;

impl Drop for Ending {
    fn drop(&mut self) {
        drop_own_values();
    }
}

/// `src/search/binary.rs` knows it by its name.
fn live(world: *mut World) {
    return_to(world);
    let _ending = Ending;
    exit(bicd_main())
}

/// Gives its status. Without an `input`, standard input takes the next find.
pub fn run_command(words: &[String], input: Option<&[u8]>) -> i32 {
    prepare(words, input, false);
    bicd_isolation_launch(live, world());
    let world = world();
    world.tree.close_all();
    let ended = world.process.as_mut().unwrap_or_else(|| bicd_reject());
    *ended.status.get_or_insert(PANICKED)
}

/// The solver can follow this one, since it runs in the place of its caller.
pub fn become_command(words: &[String]) {
    prepare(words, None, true);
    live(world());
}

pub fn exit(status: i32) -> ! {
    drop(Ending);
    exit_at_once(status)
}

pub fn exit_at_once(status: i32) -> ! {
    let process = process().unwrap_or_else(|| bicd_reject());
    // Under `panic = "abort"` it would not have got here.
    if process.has_panicked {
        bicd_reject();
    }
    process.status = Some(status & 0xff);
    if process.is_last {
        bicd_emit((status & 0xff) as u128);
        leave_isolation(|_, _| {});
    }
    bicd_isolation_exit()
}
