//! A panic that is not certain, since the loop or the process may end first.

pub fn leaves_the_loop(v: &[u8]) -> u8 {
    let mut i = 0;
    loop {
        if i == 3 {
            return 0;
        }
        if v.len() < 2 {
            i += 1;
            continue;
        }
        return v[5];
    }
}

struct Exit;
impl Drop for Exit {
    fn drop(&mut self) {
        std::process::exit(0)
    }
}

pub fn exits_in_a_drop(o: Option<u8>) -> u8 {
    if o.is_none() {
        let _e = Exit;
    }
    o.unwrap()
}

pub fn replaces_the_process(o: Option<u8>) -> u8 {
    use std::os::unix::process::CommandExt;
    if o.is_none() {
        let _ = std::process::Command::new("true").exec();
    }
    o.unwrap()
}

pub fn never_stops(o: Option<u8>, l: &std::net::TcpListener) -> u8 {
    if o.is_none() {
        l.incoming().count();
    }
    o.unwrap()
}

pub mod exit_in_display {
    pub struct Fatal;
    impl std::fmt::Display for Fatal {
        fn fmt(&self, _: &mut std::fmt::Formatter) -> std::fmt::Result {
            std::process::exit(0)
        }
    }
    pub fn f(o: Option<u8>) -> u8 {
        if o.is_none() {
            eprintln!("{}", Fatal);
        }
        o.unwrap()
    }
}
