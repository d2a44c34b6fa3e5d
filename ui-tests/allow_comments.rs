//@ flags: --deny
//! Only `reported`, and the second branch of `on_the_line`, get a finding.

pub fn reported(x: u8) -> u8 {
    let _text = "// bicd: allow(dead_branch)";
    if x > 9 && x < 5 { 1 } else { 2 }
}

pub fn on_the_line(x: u8) -> u8 {
    let a = if x > 9 && x < 5 { 1 } else { 2 }; // bicd: allow(dead_branch)
    let b = if x > 8 && x < 4 { 1 } else { 2 };
    a + b
}

pub fn above_the_statement(x: u8) -> u8 {
    // bicd: allow(bicd::dead_branch) the limits will move
    if x < 9 || x > 5 {
        1
    } else {
        2
    }
}

pub fn inside_the_arm(x: u8) -> u8 {
    if x > 9 && x < 5 {
        // bicd: allow(dead_branch)
        return 1;
    }
    2
}

/// The comment may come between the documentation and the item.
// bicd: allow(doomed_code, dead_branch)
#[inline]
pub fn on_the_item(x: u8) -> u8 {
    if x == 0 {
        return 1 / x;
    }
    if x == 0 { 1 } else { 2 }
}

// bicd: allow(all)
pub mod on_the_module {
    pub fn inner(x: u8) -> u8 {
        if x > 9 && x < 5 { 1 } else { 2 }
    }
}
