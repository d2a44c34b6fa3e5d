//! What we need from the operating system about processes: their memory, and ending them all.

use std::process::Child;

pub use system::{end_descendants, resident_memory};

/// Ends a child and all that it started.
pub fn end(child: &mut Child) {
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

/// Elsewhere a worker still ends when its input closes, and a terminal sends Ctrl-C to every child.
#[cfg(not(target_os = "linux"))]
mod system {
    pub fn end_descendants(_root: u32) {}

    #[cfg(target_os = "macos")]
    pub fn resident_memory(process: u32) -> Option<u64> {
        let mut facts = std::mem::MaybeUninit::<libc::rusage_info_v0>::uninit();
        // SAFETY: the call fills in the version that it is asked for, if it succeeds.
        unsafe {
            let status = libc::proc_pid_rusage(
                process as i32,
                libc::RUSAGE_INFO_V0,
                facts.as_mut_ptr().cast(),
            );
            // Unlike the resident size, this counts the pages that the system has compressed.
            (status == 0).then(|| facts.assume_init().ri_phys_footprint)
        }
    }

    #[cfg(windows)]
    pub fn resident_memory(process: u32) -> Option<u64> {
        use std::os::windows::io::{AsRawHandle, HandleOrNull, OwnedHandle};
        use windows_sys::Win32::System::ProcessStatus::{
            K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS,
        };
        use windows_sys::Win32::System::Threading::{
            OpenProcess, PROCESS_QUERY_LIMITED_INFORMATION,
        };
        let mut counters = PROCESS_MEMORY_COUNTERS::default();
        // SAFETY: the handle is ours alone, and the counters have the size that is given.
        let status = unsafe {
            let handle = OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, 0, process);
            let handle = OwnedHandle::try_from(HandleOrNull::from_raw_handle(handle)).ok()?;
            K32GetProcessMemoryInfo(
                handle.as_raw_handle(),
                &mut counters,
                size_of::<PROCESS_MEMORY_COUNTERS>() as u32,
            )
        };
        (status != 0).then_some(counters.WorkingSetSize as u64)
    }

    #[cfg(not(any(target_os = "macos", windows)))]
    pub fn resident_memory(_process: u32) -> Option<u64> {
        None
    }
}
