//! Judges a call that opens a file for reading, or looks for one. A filter cannot, since the path lies in memory.

use libc::seccomp_notif;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::{Component, Path, PathBuf};

/// The loader, the C library and the test harness read in these.
const SYSTEM: [&str; 8] = [
    "/dev", "/etc", "/lib", "/lib64", "/nix", "/proc", "/sys", "/usr",
];

/// The index of the path among a call's arguments, and whether the call opens it. The flags then follow.
fn path_index(number: i64) -> Option<(usize, bool)> {
    match number {
        libc::SYS_openat => Some((1, true)),
        libc::SYS_newfstatat
        | libc::SYS_statx
        | libc::SYS_faccessat
        | libc::SYS_faccessat2
        | libc::SYS_readlinkat => Some((1, false)),
        #[cfg(target_arch = "x86_64")]
        libc::SYS_open => Some((0, true)),
        #[cfg(target_arch = "x86_64")]
        libc::SYS_stat | libc::SYS_lstat | libc::SYS_access | libc::SYS_readlink => {
            Some((0, false))
        }
        _ => None,
    }
}

pub fn names_a_file(number: i64) -> bool {
    path_index(number).is_some()
}

/// `None` for any other call. One whose path is out of our sight counts as harmless.
pub fn is_harmless(call: &seccomp_notif, own_folder: Option<&Path>) -> Option<bool> {
    let (index, opens) = path_index(call.data.nr.into())?;
    let writing = libc::O_ACCMODE | libc::O_CREAT | libc::O_TRUNC;
    if opens && call.data.args[index + 1] as i32 & writing != 0 {
        return None;
    }
    let path = path_argument(call, index);
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_for_startup = name.ends_with(".so")
        || name.contains(".so.")
        || path.iter().any(|it| it.as_bytes().ends_with(b"terminfo"));
    if is_for_startup || path.as_os_str().is_empty() {
        return Some(true);
    }
    let stays_within = path.components().all(|it| it != Component::ParentDir);
    Some(
        match own_folder.filter(|it| path.is_relative() || path.starts_with(it)) {
            // Under cargo, the package's folder is in its place, and what is missing here may be found there.
            Some(folder) => {
                stays_within
                    && fs::metadata(folder.join(path)).is_ok_and(|it| it.is_file() || !opens)
            }
            None => !opens || stays_within && SYSTEM.iter().any(|it| path.starts_with(it)),
        },
    )
}

/// It is empty if the caller's memory is out of our sight.
pub fn path_argument(call: &seccomp_notif, index: usize) -> PathBuf {
    let mut bytes = [0; libc::PATH_MAX as usize];
    let memory = File::open(format!("/proc/{}/mem", call.pid));
    _ = memory.and_then(|it| it.read_at(&mut bytes, call.data.args[index]));
    OsStr::from_bytes(bytes.split(|&it| it == 0).next().unwrap_or_default()).into()
}
