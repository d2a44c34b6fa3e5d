//! Starts a child without copying this process, which takes longer than most tests do.

use super::checked;
use super::filter::PASSWORD;
use crate::sandbox::end_descendants;
use libc::{c_char, c_int, c_void};
use std::collections::BTreeMap;
use std::ffi::{CString, OsStr, OsString};
use std::fs::File;
use std::io::{self, PipeReader, Read};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};

const STACK_BYTES: usize = 256 << 10;

/// What we need of std's type of this name, which only std can make.
pub struct Child {
    id: libc::pid_t,
    status: Option<ExitStatus>,
    pub stdout: Option<PipeReader>,
    pub stderr: Option<PipeReader>,
}

/// Runs the command's program with no input, once `confine` has succeeded in the child.
///
/// # Safety
/// The child shares our memory until then, so `confine` may only make system calls, and must allocate nothing.
pub unsafe fn start(
    command: &Command,
    mut confine: impl FnMut() -> io::Result<()>,
) -> io::Result<Child> {
    let (program, input) = (Start::of(command)?, File::open("/dev/null")?);
    let ((stdout, output), (stderr, errors)) = (io::pipe()?, io::pipe()?);
    let folder = command
        .get_current_dir()
        .map(|it| CString::new(it.as_os_str().as_bytes()));
    let folder = folder.transpose()?;
    let mut prepare = || {
        // SAFETY: these take only numbers, and pointers to what outlives them.
        unsafe {
            for (number, from) in
                (0..).zip([input.as_raw_fd(), output.as_raw_fd(), errors.as_raw_fd()])
            {
                checked(libc::dup2(from, number).into())?;
            }
            if let Some(folder) = &folder {
                checked(libc::chdir(folder.as_ptr()).into())?;
            }
            (1..32).for_each(|it| _ = libc::signal(it, libc::SIG_DFL));
            libc::sigprocmask(libc::SIG_SETMASK, &std::mem::zeroed(), std::ptr::null_mut());
        }
        confine()?;
        program.execute()
    };
    let (mut failure, (mut started, starting)) = (None, io::pipe()?);
    // SAFETY: it keeps to the same rule as `confine`.
    let id = unsafe { in_new_process(&mut || failure = prepare().err()) }?;
    // The kernel wakes us a little before the child has memory of its own, and closes its end of this after.
    drop(starting);
    _ = started.read_to_end(&mut Vec::new());
    let mut child = Child {
        id,
        status: None,
        stdout: Some(stdout),
        stderr: Some(stderr),
    };
    match failure {
        Some(error) => {
            end(&mut child);
            Err(error)
        }
        None => Ok(child),
    }
}

/// This thread waits until the new process has started another program, or has ended.
unsafe fn in_new_process(mut work: &mut dyn FnMut()) -> io::Result<libc::pid_t> {
    extern "C" fn enter(work: *mut c_void) -> c_int {
        // SAFETY: the thread that owns it is waiting.
        unsafe { (*work.cast::<&mut dyn FnMut()>())() };
        127
    }
    let mut stack = Vec::<u128>::with_capacity(STACK_BYTES / size_of::<u128>());
    let top = stack.spare_capacity_mut().as_mut_ptr_range().end;
    let flags = libc::CLONE_VM | libc::CLONE_VFORK | libc::SIGCHLD;
    // SAFETY: the stack outlives its use. No handler of ours runs on it, since the child resets them before it lets signals in.
    unsafe {
        let [mut all, mut before]: [libc::sigset_t; 2] = std::mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut before);
        let id = checked(libc::clone(enter, top.cast(), flags, (&raw mut work).cast()).into());
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, std::ptr::null_mut());
        id.map(|it| it as libc::pid_t)
    }
}

impl Child {
    pub fn id(&self) -> u32 {
        self.id as u32
    }

    pub fn try_wait(&mut self) -> io::Result<Option<ExitStatus>> {
        self.wait_with(libc::WNOHANG)
    }

    fn wait_with(&mut self, flags: c_int) -> io::Result<Option<ExitStatus>> {
        let mut raw = 0;
        // SAFETY: it writes only that number.
        if self.status.is_none()
            && checked(unsafe { libc::waitpid(self.id, &mut raw, flags) }.into())? != 0
        {
            self.status = Some(ExitStatus::from_raw(raw));
        }
        Ok(self.status)
    }
}

/// Ends a child and all that it started.
pub fn end(child: &mut Child) {
    if matches!(child.try_wait(), Ok(None)) {
        end_descendants(child.id());
        // SAFETY: the number is still the child's, since nobody has waited for it.
        unsafe { libc::kill(child.id, libc::SIGKILL) };
    }
    while child
        .wait_with(0)
        .is_err_and(|it| it.kind() == io::ErrorKind::Interrupted)
    {}
}

/// The arguments of `execve`. We make that call ourselves, since std's would not pass the filter.
struct Start {
    arguments: Vec<CString>,
    _variables: Vec<CString>,
    /// The addresses of the texts in each of those, and then a zero.
    tables: [Vec<usize>; 2],
}

impl Start {
    fn of(command: &Command) -> io::Result<Start> {
        let mut environment: BTreeMap<OsString, OsString> = std::env::vars_os().collect();
        for (name, value) in command.get_envs() {
            match value {
                Some(value) => environment.insert(name.to_owned(), value.to_owned()),
                None => environment.remove(name),
            };
        }
        let text = |it: &OsStr| CString::new(it.as_bytes());
        let words = std::iter::once(command.get_program()).chain(command.get_args());
        let arguments: Vec<CString> = words.map(text).collect::<Result<_, _>>()?;
        let pairs = environment
            .into_iter()
            .map(|(name, value)| text(&[name, value].join("=".as_ref())));
        let _variables: Vec<CString> = pairs.collect::<Result<_, _>>()?;
        let table = |texts: &[CString]| {
            texts
                .iter()
                .map(|it| it.as_ptr() as usize)
                .chain([0])
                .collect()
        };
        Ok(Start {
            tables: [table(&arguments), table(&_variables)],
            arguments,
            _variables,
        })
    }

    /// Returns only if it fails.
    fn execute(&self) -> io::Result<()> {
        let program: *const c_char = self.arguments[0].as_ptr();
        let [arguments, variables] = self.tables.each_ref().map(|it| it.as_ptr());
        // SAFETY: each table ends in a null pointer, and `self` owns the texts.
        checked(unsafe { libc::syscall(libc::SYS_execve, program, arguments, variables, PASSWORD) })
            .map(drop)
    }
}
