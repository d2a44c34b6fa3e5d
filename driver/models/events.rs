//! What the models of an isolated run tell the interpreter, and ask of it.

/// Declares functions that pass a name and some bytes to the interpreter.
macro_rules! events {
    ($($name:ident = $builtin:ident;)*) => {$(
        pub(crate) fn $name(name: &[u8], bytes: &[u8]) -> u64 {
            unsafe extern "Rust" {
                fn $builtin(name: *const u8, size: usize, bytes: *const u8, count: usize) -> u64;
            }
            unsafe { $builtin(name.as_ptr(), name.len(), bytes.as_ptr(), bytes.len()) }
        }
    )*};
}

pub(crate) mod tell {
    events! {
        enter = bicd_isolation_enter;
        leave = bicd_isolation_leave;
        need = bicd_isolation_need;
        locate = bicd_isolation_locate;
        found_file = bicd_isolation_found_file;
        found_folder = bicd_isolation_found_folder;
        found_variable = bicd_isolation_found_variable;
        left_file = bicd_isolation_left_file;
        left_folder = bicd_isolation_left_folder;
        left_variable = bicd_isolation_left_variable;
        stdout = bicd_isolation_stdout;
        stderr = bicd_isolation_stderr;
        command = bicd_isolation_command;
        found_input = bicd_isolation_found_input;
        asked_path = bicd_isolation_asked_path;
        asked_variable = bicd_isolation_asked_variable;
        pause = bicd_isolation_pause;
    }
}

unsafe extern "Rust" {
    pub(crate) safe fn bicd_reject() -> !;
    pub(crate) safe fn bicd_outside() -> !;
}

/// It is the same in all runs of one world. In some it is deeper, with what code might cut a name at or change in it.
pub(crate) fn folder_path() -> Vec<u8> {
    let world = tell::locate(b"", b"") as u8;
    let mut path = b"/bicd".to_vec();
    path.extend("/.A b-1.c_é@(2),+".repeat(usize::from(world % 3)).bytes());
    if world % 3 == 2 {
        path.extend_from_slice(b"/home/user/project/target/tmp");
    }
    path.extend_from_slice(&[b'/', b'a' + world % 26]);
    path
}
