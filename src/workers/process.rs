//! This process: where its program is, and how it ends on an interrupt.

use crate::console;
use crate::exit::Exit;
use crate::sandbox::end_descendants;
use std::io;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

static IS_ENDING: AtomicBool = AtomicBool::new(false);
static HAS_UNSAVED_WORK: AtomicBool = AtomicBool::new(false);
static WRAPPING_UP_SINCE: OnceLock<Instant> = OnceLock::new();

/// The running binary, even if a new version has since been installed over it.
pub fn this_program() -> io::Result<PathBuf> {
    let path = std::env::current_exe()?;
    if cfg!(target_os = "linux") && !path.exists() {
        return Ok(format!("/proc/{}/exe", std::process::id()).into());
    }
    Ok(path)
}

/// While it lives, a first Ctrl-C only brings every [`super::Deadline`] near.
pub struct UnsavedWork(());

impl UnsavedWork {
    pub fn begin() -> UnsavedWork {
        HAS_UNSAVED_WORK.store(true, Ordering::SeqCst);
        UnsavedWork(())
    }
}

impl Drop for UnsavedWork {
    fn drop(&mut self) {
        HAS_UNSAVED_WORK.store(false, Ordering::SeqCst);
    }
}

pub fn wrapping_up_since() -> Option<Instant> {
    WRAPPING_UP_SINCE.get().copied()
}

/// Makes Ctrl-C and `kill` end every process that this one started, and then this one. No other thread may exist yet.
pub fn watch_for_interrupts() {
    #[cfg(target_os = "linux")]
    keep_ctrl_c_from_children();
    // Without the handler, a terminal still sends its Ctrl-C to all of them.
    let _ = ctrlc::set_handler(|| end_now());
}

/// They inherit the blocked signal, and so live on to try the tests.
#[cfg(target_os = "linux")]
fn keep_ctrl_c_from_children() {
    /// `timeout` sends its signal twice.
    const SAME_INTERRUPT: std::time::Duration = std::time::Duration::from_millis(200);
    // SAFETY: the set is initialised before it is used.
    let signals = unsafe {
        let mut signals = std::mem::zeroed();
        libc::sigemptyset(&mut signals);
        libc::sigaddset(&mut signals, libc::SIGINT);
        signals
    };
    // SAFETY: this changes only the calling thread's mask.
    let mask = |how| unsafe { libc::pthread_sigmask(how, &signals, std::ptr::null_mut()) };
    let listen = move || {
        // SAFETY: both pointers are to live values.
        while unsafe { libc::sigwait(&signals, &mut 0) } == 0 {
            match wrapping_up_since() {
                Some(first) if first.elapsed() < SAME_INTERRUPT => {}
                None if HAS_UNSAVED_WORK.load(Ordering::SeqCst) => {
                    WRAPPING_UP_SINCE.get_or_init(Instant::now);
                    console::note(
                        "interrupted: the tests found so far are being tried and written; press Ctrl-C again to stop at once",
                    );
                }
                _ => end_now(),
            }
        }
    };
    mask(libc::SIG_BLOCK);
    if std::thread::Builder::new().spawn(listen).is_err() {
        mask(libc::SIG_UNBLOCK);
    }
}

fn end_now() -> ! {
    IS_ENDING.store(true, Ordering::SeqCst);
    end_descendants(std::process::id());
    console::clear();
    std::process::exit(Exit::Interrupted as i32);
}

/// Never returns once an interrupt ends the children, so that none is taken to have failed.
pub fn wait_if_interrupted() {
    while IS_ENDING.load(Ordering::SeqCst) {
        std::thread::park();
    }
}
