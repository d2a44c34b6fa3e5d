//! This process: where its program is, and how it ends on an interrupt.

use crate::console;
use crate::exit::Exit;
use crate::sandbox::end_descendants;
use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// The running binary, even if a new version has since been installed over it.
pub fn this_program() -> io::Result<PathBuf> {
    let path = std::env::current_exe()?;
    if cfg!(target_os = "linux") && !path.exists() {
        return Ok(format!("/proc/{}/exe", std::process::id()).into());
    }
    Ok(path)
}

/// Makes Ctrl-C and `kill` end every process that this one started, and then this one.
pub fn end_children_on_interrupt() {
    // Without the handler, a terminal still sends its Ctrl-C to all of them.
    let _ = ctrlc::set_handler(|| {
        INTERRUPTED.store(true, Ordering::SeqCst);
        end_descendants(std::process::id());
        console::clear();
        std::process::exit(Exit::Interrupted as i32);
    });
}

/// Never returns after an interrupt, so that a child that it ended is not taken to have failed.
pub fn wait_if_interrupted() {
    while INTERRUPTED.load(Ordering::SeqCst) {
        std::thread::park();
    }
}
