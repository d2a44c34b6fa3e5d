//! A worker's side of the pool: frames in on standard input, frames out on standard output.

use super::Task;
use crate::model::wire::Wire;
use crate::sandbox;
use std::io::{self, Read, Write};
use std::sync::mpsc;

/// The first argument of a worker process. The second is its task's name.
pub const WORKER_ARGUMENT: &str = "--bicd-worker";
/// Starts the line on standard error that says why a worker is about to die.
pub(super) const PANIC_PREFIX: &str = "panic at ";

pub(super) fn write_frame(stream: &mut impl Write, bytes: &[u8]) -> io::Result<()> {
    stream.write_all(&(bytes.len() as u64).to_le_bytes())?;
    stream.write_all(bytes)?;
    stream.flush()
}

pub(super) fn read_frame(stream: &mut impl Read) -> Option<Vec<u8>> {
    let mut length = [0; 8];
    stream.read_exact(&mut length).ok()?;
    let (length, mut bytes) = (u64::from_le_bytes(length), Vec::new());
    stream.take(length).read_to_end(&mut bytes).ok()?;
    (bytes.len() as u64 == length).then_some(bytes)
}

/// A task's name, and the main function of its workers.
pub fn server<T: Task>() -> (&'static str, fn()) {
    (T::NAME, serve::<T>)
}

/// Does jobs until the pool closes our input.
fn serve<T: Task>() {
    let usual_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let text = panic.to_string().replace('\n', " ");
        eprintln!("{PANIC_PREFIX}{}", text.trim_start_matches("panicked at "));
        usual_hook(panic);
    }));

    // Input has its own thread, so that even a busy worker notices when its parent is gone.
    let read = || std::iter::from_fn(|| read_frame(&mut io::stdin().lock()));
    let (sender, received) = mpsc::channel();
    let reader = std::thread::Builder::new().spawn(move || {
        read().for_each(|frame| _ = sender.send(frame));
        sandbox::end_descendants(std::process::id());
        std::process::exit(0);
    });
    let mut frames: Box<dyn Iterator<Item = Vec<u8>>> = match reader {
        Ok(_) => Box::new(received.into_iter()),
        Err(_) => Box::new(read()),
    };
    let context = frames.next().and_then(|it| T::Context::from_wire(&it));
    let context = context.expect("the pool sends the context first");
    let mut work = T::worker(&context);
    for frame in frames {
        let output = work(T::Job::from_wire(&frame).expect("the pool sends whole jobs"));
        if write_frame(&mut io::stdout().lock(), &output.to_wire()).is_err() {
            return;
        }
    }
}
