//! Judges a call of an isolated test that names a file: it may do anything within its folder, and start its own program and its package's.

use super::reads::path_argument;
use crate::sandbox::BINARIES;
use libc::seccomp_notif;
use std::fs;
use std::path::{Component, Path, PathBuf};

/// Where a call has a path: the index of the descriptor that it starts from, if not the working folder, and its own.
type Naming = (Option<usize>, Option<usize>);

const PLAIN: &[Naming] = &[(None, Some(0))];
const AT: &[Naming] = &[(Some(0), Some(1))];

const NAMINGS: &[(libc::c_long, &[Naming])] = &[
    (libc::SYS_execve, PLAIN),
    (libc::SYS_faccessat, AT),
    (libc::SYS_faccessat2, AT),
    (libc::SYS_fchmod, &[(Some(0), None)]),
    (libc::SYS_mkdirat, AT),
    (libc::SYS_newfstatat, AT),
    (libc::SYS_openat, AT),
    (libc::SYS_readlinkat, AT),
    (libc::SYS_renameat2, &[AT[0], (Some(2), Some(3))]),
    (libc::SYS_statx, AT),
    (libc::SYS_unlinkat, AT),
    #[cfg(target_arch = "x86_64")]
    (libc::SYS_rename, &[PLAIN[0], (None, Some(1))]),
    #[cfg(target_arch = "aarch64")]
    (38, &[AT[0], (Some(2), Some(3))]),
];

#[cfg(target_arch = "x86_64")]
const OLD_CALLS: &[libc::c_long] = &[
    libc::SYS_access,
    libc::SYS_lstat,
    libc::SYS_mkdir,
    libc::SYS_open,
    libc::SYS_readlink,
    libc::SYS_rmdir,
    libc::SYS_stat,
    libc::SYS_unlink,
];
#[cfg(not(target_arch = "x86_64"))]
const OLD_CALLS: &[libc::c_long] = &[];

pub fn calls() -> impl Iterator<Item = (i64, &'static [Naming])> {
    (NAMINGS.iter().copied()).chain(OLD_CALLS.iter().map(|&it| (it, PLAIN)))
}

pub struct Isolation {
    folder: PathBuf,
    program: PathBuf,
}

impl Isolation {
    pub fn new(folder: &Path, program: &Path) -> std::io::Result<Isolation> {
        Ok(Isolation {
            folder: folder.canonicalize()?,
            program: program.canonicalize()?,
        })
    }

    /// No link can lead out of the folder, since none can be made there.
    pub fn permits(&self, call: &seccomp_notif) -> bool {
        let number = i64::from(call.data.nr);
        let is_own = |&naming: &Naming| {
            whole_path(call, naming).is_some_and(|path| match number {
                libc::SYS_execve => {
                    path == self.program
                        || path.parent() == Some(&self.program.with_file_name(BINARIES))
                }
                _ => {
                    path.starts_with(&self.folder)
                        && path.components().all(|it| it != Component::ParentDir)
                }
            })
        };
        calls().any(|it| it.0 == number && it.1.iter().all(is_own))
    }
}

fn whole_path(call: &seccomp_notif, (descriptor, path): Naming) -> Option<PathBuf> {
    let path = path.map(|it| path_argument(call, it)).unwrap_or_default();
    let start = match descriptor.map(|it| call.data.args[it] as i32) {
        _ if path.is_absolute() => return Some(path),
        None | Some(libc::AT_FDCWD) => "cwd".to_owned(),
        Some(descriptor) => format!("fd/{descriptor}"),
    };
    Some(
        fs::read_link(format!("/proc/{}/{start}", call.pid))
            .ok()?
            .join(path),
    )
}
