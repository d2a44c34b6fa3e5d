//! Judges a call that opens a file for reading. A filter cannot, since the path lies in memory.

use super::listener::path_argument;
use libc::seccomp_notif;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path};

/// The loader, the C library and the test harness read in these.
const SYSTEM: [&str; 8] = [
    "/dev", "/etc", "/lib", "/lib64", "/nix", "/proc", "/sys", "/usr",
];

/// The index of the path among a call's arguments. The flags follow it.
fn path_index(number: i64) -> Option<usize> {
    match number {
        libc::SYS_openat => Some(1),
        #[cfg(target_arch = "x86_64")]
        libc::SYS_open => Some(0),
        _ => None,
    }
}

pub fn opens(number: i64) -> bool {
    path_index(number).is_some()
}

/// `None` for any other call. One whose path is out of our sight counts as harmless.
pub fn is_harmless(call: &seccomp_notif, own_folder: Option<&Path>) -> Option<bool> {
    let index = path_index(call.data.nr.into())?;
    if call.data.args[index + 1] as i32 & (libc::O_ACCMODE | libc::O_CREAT | libc::O_TRUNC) != 0 {
        return None;
    }
    let path = path_argument(call, index);
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_for_startup = name.ends_with(".so")
        || name.contains(".so.")
        || path.iter().any(|it| it.as_bytes().ends_with(b"terminfo"));
    let is_within = path.is_relative()
        || SYSTEM
            .iter()
            .map(Path::new)
            .chain(own_folder)
            .any(|it| path.starts_with(it));
    Some(is_for_startup || is_within && path.components().all(|it| it != Component::ParentDir))
}
