//! The descriptor on which the kernel tells us of a call that a filter has stopped, and its way from
//! the child to us.

use super::filter::PASSWORD;
use super::isolation::Isolation;
use super::{calls, reads};
use crate::sandbox::{Attempt, Deed};
use std::io;
use std::mem::zeroed;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixDatagram;
use std::path::PathBuf;
use std::time::Duration;

/// Of the calls that a test is stopped at, it lets only a harmless read go on, and what its isolation permits.
pub struct Watch {
    listener: Option<OwnedFd>,
    own_folder: Option<PathBuf>,
    isolation: Option<Isolation>,
}

/// Calls `transfer` with a message that has room for one descriptor, and with that room.
fn with_message<T>(transfer: impl FnOnce(*mut libc::msghdr, *mut RawFd) -> T) -> T {
    let (mut byte, mut control) = (0u8, [0u64; 4]);
    let mut data = libc::iovec {
        iov_base: (&raw mut byte).cast(),
        iov_len: 1,
    };
    // SAFETY: zeros are a valid header, and `control` is aligned and large enough for one descriptor.
    unsafe {
        let mut message: libc::msghdr = zeroed();
        (message.msg_iov, message.msg_iovlen) = (&raw mut data, 1);
        message.msg_control = control.as_mut_ptr().cast();
        message.msg_controllen = libc::CMSG_SPACE(size_of::<RawFd>() as u32) as _;
        let header = libc::CMSG_FIRSTHDR(&message);
        ((*header).cmsg_level, (*header).cmsg_type) = (libc::SOL_SOCKET, libc::SCM_RIGHTS);
        (*header).cmsg_len = libc::CMSG_LEN(size_of::<RawFd>() as u32) as _;
        transfer(&raw mut message, libc::CMSG_DATA(header).cast())
    }
}

/// Allocates nothing, so the child may call it.
pub fn send(socket: &impl AsRawFd, listener: RawFd) -> io::Result<()> {
    // SAFETY: both pointers are valid during the call.
    let sent = with_message(|message, room| unsafe {
        *room = listener;
        libc::syscall(libc::SYS_sendmsg, socket.as_raw_fd(), message, 0, PASSWORD)
    });
    super::checked(sent).map(drop)
}

/// Takes the listener that the child has sent, if it has one.
pub fn receive(socket: &impl AsRawFd, flags: libc::c_int) -> Option<OwnedFd> {
    // SAFETY: both pointers are valid during the call, and a descriptor that came is ours alone.
    with_message(|message, room| unsafe {
        let came = libc::recvmsg(socket.as_raw_fd(), message, flags | libc::MSG_CMSG_CLOEXEC) == 1;
        (came && (*message).msg_flags & libc::MSG_CTRUNC == 0).then(|| OwnedFd::from_raw_fd(*room))
    })
}

pub enum Event {
    Call(libc::seccomp_notif),
    /// A signal interrupted the call before we saw it.
    Lost,
    /// No process is left behind the filter.
    Ended,
    Nothing,
}

/// Waits for a stopped call.
pub fn next(listener: Option<&OwnedFd>, pause: Duration) -> Event {
    let descriptor = listener.map_or(-1, AsRawFd::as_raw_fd);
    let mut waiting = libc::pollfd {
        fd: descriptor,
        events: libc::POLLIN,
        revents: 0,
    };
    // SAFETY: each call gets a pointer to the type that it expects, and zeros are valid for both types.
    unsafe {
        let mut time: libc::timespec = zeroed();
        (time.tv_sec, time.tv_nsec) = (pause.as_secs() as _, pause.subsec_nanos() as _);
        libc::ppoll(&raw mut waiting, 1, &time, std::ptr::null());
        if waiting.revents & libc::POLLIN == 0 {
            return match waiting.revents & libc::POLLHUP {
                0 => Event::Nothing,
                _ => Event::Ended,
            };
        }
        let mut stopped: libc::seccomp_notif = zeroed();
        match libc::ioctl(descriptor, libc::SECCOMP_IOCTL_NOTIF_RECV, &raw mut stopped) {
            0 => Event::Call(stopped),
            _ => Event::Lost,
        }
    }
}

/// Lets the call go on, or makes it fail with this error.
pub fn answer(listener: &OwnedFd, call: &libc::seccomp_notif, refusal: Option<libc::c_int>) {
    let answer = libc::seccomp_notif_resp {
        id: call.id,
        val: 0,
        error: -refusal.unwrap_or(0),
        flags: refusal.map_or(libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as _, |_| 0),
    };
    // SAFETY: the call gets a pointer to the type that it expects.
    unsafe {
        libc::ioctl(
            listener.as_raw_fd(),
            libc::SECCOMP_IOCTL_NOTIF_SEND,
            &answer,
        )
    };
}

impl Watch {
    pub fn receive(
        socket: &UnixDatagram,
        own_folder: Option<PathBuf>,
        isolation: Option<Isolation>,
    ) -> Watch {
        Watch {
            listener: receive(socket, libc::MSG_DONTWAIT),
            own_folder,
            isolation,
        }
    }

    /// It may return early once the child has ended.
    pub fn attempt_within(&self, pause: Duration) -> Option<Attempt> {
        match next(self.listener.as_ref(), pause) {
            Event::Call(call) => self.judge(&call),
            // The program would take the interruption for a mere error.
            Event::Lost => Some(Attempt {
                deed: Deed::Other,
                call: None,
            }),
            // Nobody can wait for the child until the kernel has cleared it away.
            Event::Ended => {
                std::thread::sleep(pause.min(Duration::from_micros(200)));
                None
            }
            Event::Nothing => None,
        }
    }

    fn judge(&self, call: &libc::seccomp_notif) -> Option<Attempt> {
        let attempt = calls::attempt(call.data.nr.into());
        let is_own = self.isolation.as_ref().is_some_and(|it| it.permits(call));
        match (is_own.then_some(true))
            .or_else(|| reads::is_harmless(call, self.own_folder.as_deref()))
        {
            Some(true) => {
                answer(self.listener.as_ref()?, call, None);
                None
            }
            Some(false) => Some(Attempt {
                deed: Deed::Read,
                ..attempt
            }),
            None => Some(attempt),
        }
    }
}
