//! What we need from the operating system about processes: their memory, and ending them all.

use crate::console;
use crate::exit::Exit;
use std::io;
use std::path::PathBuf;
use std::process::Child;
use std::sync::atomic::{AtomicBool, Ordering};

pub(super) use system::{end_descendants, resident_memory};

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

/// Ends a child and all that it started.
pub(super) fn end(child: &mut Child) {
    if matches!(child.try_wait(), Ok(None)) {
        end_descendants(child.id());
        let _ = child.kill();
    }
    let _ = child.wait();
}

#[cfg(target_os = "linux")]
mod system {
    use std::fs;

    pub fn resident_memory(process: u32) -> Option<u64> {
        let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        let line = status.lines().find_map(|it| it.strip_prefix("VmRSS:"))?;
        let kibibytes: u64 = line.split_whitespace().next()?.parse().ok()?;
        Some(kibibytes << 10)
    }

    pub fn end_descendants(root: u32) {
        // Each is stopped when it is found, so that none starts another unseen.
        let mut family = vec![root];
        loop {
            let known = family.len();
            for (process, parent) in parents() {
                if family.contains(&parent) && !family.contains(&process) {
                    signal(process, libc::SIGSTOP);
                    family.push(process);
                }
            }
            if family.len() == known {
                break;
            }
        }
        family[1..].iter().for_each(|&it| signal(it, libc::SIGKILL));
    }

    fn parents() -> impl Iterator<Item = (u32, u32)> {
        fs::read_dir("/proc")
            .into_iter()
            .flatten()
            .filter_map(|entry| {
                let process = entry.ok()?.file_name().to_str()?.parse().ok()?;
                let stat = fs::read(format!("/proc/{process}/stat")).ok()?;
                let stat = String::from_utf8_lossy(&stat);
                let after_name = stat.rsplit_once(')')?.1;
                Some((process, after_name.split_whitespace().nth(1)?.parse().ok()?))
            })
    }

    fn signal(process: u32, signal: i32) {
        // SAFETY: `kill` touches no memory.
        unsafe { libc::kill(process as libc::pid_t, signal) };
    }
}

/// Elsewhere there is no memory limit. A worker still ends when its input closes, and a terminal
/// sends Ctrl-C to every child.
#[cfg(not(target_os = "linux"))]
mod system {
    pub fn resident_memory(_process: u32) -> Option<u64> {
        None
    }

    pub fn end_descendants(_root: u32) {}
}
