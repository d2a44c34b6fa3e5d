//! The seccomp programs for a permit.

use super::{calls, isolation, reads};
use crate::sandbox::{Deed, Permit};
use libc::*;
use seccompiler::SeccompCmpArgLen::{Dword, Qword};
use seccompiler::SeccompCmpOp::{Eq, MaskedEq};
use seccompiler::{
    BackendError, BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition,
    SeccompFilter, SeccompRule,
};
use std::collections::BTreeMap;

/// Stands for the child's own id, which is known only after the fork.
const OWN_ID: u32 = 0x6269_6364;
/// In the unused fourth argument, this lets our own two calls through before the program starts.
pub const PASSWORD: u64 = 0x8f3a_61c5_d29e_74b7;

type Rules = BTreeMap<i64, Vec<SeccompRule>>;
/// An argument's index, its width, and what it is compared with.
type Test = (u8, SeccompCmpArgLen, SeccompCmpOp, u64);

pub struct Filters {
    /// The flags of `clone3` lie in memory, where no filter sees them. The C library falls back on `clone`.
    pub without_clone3: BpfProgram,
    /// Ends the process at a call that is not permitted.
    pub deadly: BpfProgram,
    /// The same, but it stops the call and tells a listener, which can name it and then ends the process.
    pub telling: BpfProgram,
}

impl Filters {
    /// With `asks_about_files`, the listener also decides on each file that is read, looked for, or changed in isolation.
    pub fn new(permit: &Permit, asks_about_files: bool) -> Result<Filters, BackendError> {
        let asks_about_reads =
            asks_about_files && !permit.contains(&Deed::Read) && !permit.contains(&Deed::Write);
        // Where nobody can be asked, Landlock or the interpreter must keep those to the folder.
        let unasked = || {
            let calls = isolation::calls().filter(|_| permit.contains(&Deed::Isolation));
            let mut rules = allowed(permit)?;
            rules.extend(calls.map(|it| (it.0, Vec::new())));
            Ok(rules)
        };
        let missing = SeccompAction::Errno(ENOSYS as u32);
        let without_clone3 = compile(
            [(SYS_clone3 as _, Vec::new())].into(),
            SeccompAction::Allow,
            missing,
        )?;
        let deadly = compile(unasked()?, SeccompAction::KillProcess, SeccompAction::Allow)?;
        let mut rules = if asks_about_files {
            allowed(permit)
        } else {
            unasked()
        }?;
        rules.retain(|&number, _| !(asks_about_reads && reads::names_a_file(number)));
        let telling =
            compile(rules, SeccompAction::Trap, SeccompAction::Allow).map(tell_for_trap)?;
        Ok(Filters {
            without_clone3,
            deadly,
            telling,
        })
    }

    /// Allocates nothing, so the child may call it.
    pub fn set_own_id(&mut self, id: u32) {
        let instructions = self.deadly.iter_mut().chain(&mut self.telling);
        instructions
            .filter(|it| it.k == OWN_ID)
            .for_each(|it| it.k = id);
    }
}

/// One refuses new sockets, and the other asks a listener about these calls.
pub fn for_build(asked: impl Iterator<Item = c_long>) -> Result<[BpfProgram; 2], BackendError> {
    let always = |number: c_long| (number as _, Vec::new());
    let (allow, refuse) = (SeccompAction::Allow, SeccompAction::Errno(EACCES as u32));
    let sockets = [SYS_socket, SYS_io_uring_setup].map(always);
    Ok([
        compile(sockets.into(), allow.clone(), refuse)?,
        compile(asked.map(always).collect(), allow, SeccompAction::Trap).map(tell_for_trap)?,
    ])
}

fn compile(
    rules: Rules,
    otherwise: SeccompAction,
    matching: SeccompAction,
) -> Result<BpfProgram, BackendError> {
    let architecture = std::env::consts::ARCH.try_into()?;
    SeccompFilter::new(rules, otherwise, matching, architecture)?.try_into()
}

/// `seccompiler` has no action that tells a listener.
fn tell_for_trap(mut program: BpfProgram) -> BpfProgram {
    for instruction in &mut program {
        if u32::from(instruction.code) == BPF_RET | BPF_K && instruction.k == SECCOMP_RET_TRAP {
            instruction.k = SECCOMP_RET_USER_NOTIF;
        }
    }
    program
}

fn allowed(permit: &Permit) -> Result<Rules, BackendError> {
    let mut rules = Rules::new();
    for (number, tests) in harmless_uses() {
        let condition =
            |(index, width, op, value): Test| SeccompCondition::new(index, width, op, value);
        let conditions = tests.into_iter().map(condition).collect::<Result<_, _>>()?;
        rules
            .entry(number as _)
            .or_default()
            .push(SeccompRule::new(conditions)?);
    }
    let permitted = permit.iter().flat_map(|&deed| calls::of(deed));
    let mut always = Vec::from_iter(calls::HARMLESS.iter().chain(permitted).map(|it| it.1));
    always.push(SYS_clone3 as _);
    if permit.contains(&Deed::Other) {
        /// Above every call's number.
        const LIMIT: i64 = 512;
        let is_other = |number: &i64| calls::attempt(*number).deed == Deed::Other;
        always.extend((0..LIMIT).filter(is_other));
    }
    rules.extend(always.into_iter().map(|number| (number, Vec::new())));
    Ok(rules)
}

/// The calls that are harmless only with certain arguments.
fn harmless_uses() -> Vec<(c_long, Vec<Test>)> {
    let is = |index: u8, value: u64| (index, Dword, Eq, value);
    let is_null = |index: u8| (index, Qword, Eq, 0);
    let only_reads = |index: u8| {
        (
            index,
            Dword,
            MaskedEq((O_ACCMODE | O_CREAT | O_TRUNC) as u64),
            0,
        )
    };
    let thread = CLONE_THREAD as u64;
    let mut uses = vec![
        (SYS_execve, vec![(3, Qword, Eq, PASSWORD)]),
        (SYS_sendmsg, vec![(3, Qword, Eq, PASSWORD)]),
        (SYS_openat, vec![only_reads(2)]),
        #[cfg(target_arch = "x86_64")]
        (SYS_open, vec![only_reads(1)]),
        (SYS_clone, vec![(0, Dword, MaskedEq(thread), thread)]),
        // `abort`.
        (
            SYS_tgkill,
            vec![is(0, OWN_ID.into()), is(2, SIGABRT as u64)],
        ),
        // Without an address, only the other end of a pair can be meant.
        (SYS_sendto, vec![is_null(4)]),
        (SYS_prlimit64, vec![is_null(2)]),
    ];
    let controls = [F_GETFD, F_SETFD, F_GETFL, F_SETFL, F_DUPFD, F_DUPFD_CLOEXEC];
    uses.extend(controls.map(|it| (SYS_fcntl, vec![is(1, it as u64)])));
    let questions = [TCGETS, TCGETS2, TIOCGWINSZ, FIONREAD, FIONBIO, FIOCLEX];
    uses.extend(questions.map(|it| (SYS_ioctl, vec![is(1, it as _)])));
    let names = [PR_SET_NAME, PR_GET_NAME, PR_SET_VMA, PR_CAPBSET_READ];
    uses.extend(names.map(|it| (SYS_prctl, vec![is(0, it as u64)])));
    uses
}
