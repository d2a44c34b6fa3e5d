//! Branches that a `cfg!`, a tuning constant or a macro's argument switches off.

/// `cfg!` chain.
pub fn path_limit() -> u32 {
    if cfg!(windows) {
        260
    } else if cfg!(target_os = "macos") {
        1024
    } else {
        4096
    }
}

const ON_WASM: bool = cfg!(target_arch = "wasm32");

/// `cfg!` behind a constant.
pub fn browser_slot(id: u32) -> u32 {
    assert!(ON_WASM, "browser builds only");
    id / 2
}

const VERBOSE: bool = false;

/// Plain tuning constant.
pub fn half_step(step: u32) -> u32 {
    if VERBOSE {
        eprintln!("step {step}");
    }
    step / 2
}

/// Literal `if false`.
pub fn scramble(seed: u32) -> u32 {
    if false {
        return seed;
    }
    seed.rotate_left(5) ^ 0x9e37
}

macro_rules! drop_low {
    ($v:expr, $n:expr) => {
        if $n < 16 {
            $v >> $n
        } else {
            0
        }
    };
}

/// Macro whose arms are each dead in just one expansion.
pub fn halves(v: u16) -> (u16, u16) {
    (drop_low!(v, 8u32), drop_low!(v, 16u32))
}
