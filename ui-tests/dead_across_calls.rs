//! Facts that come out of a callee, or that a call cannot change.

use std::collections::HashMap;

fn low_six(raw: u8) -> u8 {
    raw & 0x3f
}

fn channel_of(raw: u8) -> u8 {
    low_six(raw) / 4
}

/// Fact from a private helper two levels deep.
pub fn channel_bank(raw: u8) -> char {
    let channel = channel_of(raw);
    if channel < 8 {
        'a'
    } else if channel < 16 {
        'b'
    } else {
        'c'
    }
}

trait Charge {
    fn percent(&self) -> u8;
}

pub struct Battery {
    pub raw: u8,
}

impl Charge for Battery {
    fn percent(&self) -> u8 {
        if self.raw > 100 {
            100
        } else {
            self.raw
        }
    }
}

/// Fact from a trait method on a concrete type.
pub fn charger_mode(battery: &Battery) -> u8 {
    if battery.percent() > 100 {
        return 0;
    }
    if battery.percent() > 80 {
        1
    } else {
        2
    }
}

/// Fact from the body of a local closure.
pub fn dma_words(bytes: u32) -> Option<u32> {
    let align_down = |n: u32| n & !7;
    let size = align_down(bytes);
    if size % 4 != 0 {
        return None;
    }
    Some(size / 4)
}

/// After `println!`, which cannot change the argument.
pub fn worker_count(requested: u16) -> u16 {
    if requested == 0 {
        return 1;
    }
    println!("starting {requested} workers");
    if requested < 1 {
        return 4;
    }
    requested
}

/// After a `HashMap` call, which cannot change the key.
pub fn register_user(users: &mut HashMap<u32, u8>, uid: u32) -> u8 {
    if uid < 1_000 {
        return 0;
    }
    users.insert(uid, 1);
    if uid == 0 {
        return 2;
    }
    1
}
