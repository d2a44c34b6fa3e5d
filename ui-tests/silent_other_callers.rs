//! Branches that another caller may take.

fn padding(len: u32, block: u32) -> u32 {
    if block == 0 {
        return 0;
    }
    (block - len % block) % block
}

/// Private helper with a branch that its present callers never take.
pub fn cipher_padding(len: u32) -> u32 {
    padding(len, 16)
}

#[track_caller]
pub fn line_of_the_caller(n: u32) -> u8 {
    if n == 7777 && std::panic::Location::caller().line() == n {
        1
    } else {
        2
    }
}
