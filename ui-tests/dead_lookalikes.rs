//! Slips that resemble the idioms of `silent_idioms.rs`.

pub fn ladder_in_the_wrong_order(size: u32) -> u8 {
    if size > 10 {
        1
    } else if size > 5 {
        2
    } else if size > 100 {
        3
    } else {
        0
    }
}

pub fn flag_that_is_never_cleared(parts: (bool, bool), text: &mut String) {
    let mut count = text.len() & 1;
    count &= 2;
    if parts.0 && count > 0 {
        text.push(',');
    }
    if parts.1 && count > 0 {
        text.push(',');
    }
}

pub fn error_behind_a_tautology(kind: u8) -> Result<u8, &'static str> {
    if kind != 1 || kind != 2 { Ok(kind) } else { Err("reserved") }
}

fn half(value: u8) -> Option<u8> {
    (value % 2 == 0).then_some(value / 2)
}

pub fn failure_that_an_earlier_test_rules_out(value: u8) -> u8 {
    if value % 2 == 1 {
        return 0;
    }
    if half(value).is_none() {
        return 1;
    }
    2
}
