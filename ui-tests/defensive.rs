//@ flags: -W defensive_code
//! Each function but the last has dead code that its author wants, so its lint is `defensive_code`.

pub enum Lookup {
    Found(u8),
    Missing,
    Ambiguous,
}

#[derive(Clone, Copy)]
pub struct Wrapper(pub u8);

fn look_up(key: u8) -> Lookup {
    if key < 9 { Lookup::Found(key) } else { Lookup::Missing }
}

pub fn an_error_that_the_callee_never_gives(key: u8) -> Result<Wrapper, &'static str> {
    match look_up(key) {
        Lookup::Found(value) => Ok(value).map(Wrapper),
        Lookup::Missing => Err("missing"),
        Lookup::Ambiguous => Err("ambiguous"),
    }
}

pub fn unpacks_what_is_known_to_be_there(slot: &mut Option<u8>) {
    if slot.is_none() {
        return;
    }
    if let Some(value) = slot {
        *value = 0;
    }
}

pub fn an_error_that_an_earlier_test_rules_out(key: u8) -> Result<u8, &'static str> {
    if key > 5 {
        return Ok(0);
    }
    match look_up(key) {
        Lookup::Missing => Err("missing"),
        _ => Ok(1),
    }
}
