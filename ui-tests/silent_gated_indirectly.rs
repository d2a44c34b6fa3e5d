//! Conditions that are no plain `#[cfg]` before the code that they change.

use std::collections::HashSet;

pub fn by_cfg_attr(code: u8) -> u8 {
    #[allow(unused_mut)]
    let mut digit = code % 10;
    #[cfg_attr(not(target_os = "haiku"), cfg(any()))]
    {
        digit = code;
    }
    if digit > 9 { 1 } else { 0 }
}

pub fn from_within(code: u8) -> u8 {
    #[allow(unused_mut)]
    let mut digit = code % 10;
    {
        #![cfg(target_os = "haiku")]
        digit = 0;
        digit += code;
    }
    if digit > 9 { 1 } else { 0 }
}

pub mod wide {
    pub fn digit(code: u8) -> u8 {
        code
    }
}

fn digit(code: u8) -> u8 {
    code % 10
}

pub fn by_glob(code: u8) -> u8 {
    #[cfg(target_os = "haiku")]
    use wide::*;
    if digit(code) > 9 { 1 } else { 0 }
}

mod chosen {
    #[cfg(target_os = "haiku")]
    pub use {std::cmp::max as bound, u32 as Cell};
    #[cfg(not(target_os = "haiku"))]
    pub use {std::cmp::min as bound, u8 as Cell};
}

pub fn by_exported_function(code: u8) -> u8 {
    if chosen::bound(code, 9) > 9 { 1 } else { 0 }
}

pub fn by_exported_type(code: u32) -> u8 {
    if code as chosen::Cell as u32 > 300 { 1 } else { 0 }
}

#[derive(Eq)]
#[cfg_attr(not(target_os = "haiku"), derive(PartialEq, Hash))]
pub struct Letter(pub u8);

#[cfg(target_os = "haiku")]
mod without_case;

pub fn by_derive(one: u8, other: u8) -> u8 {
    if Letter(one) == Letter(other) && one != other { 1 } else { 0 }
}

pub fn by_derived_key(one: u8, other: u8) -> u8 {
    let mut seen = HashSet::new();
    seen.insert(Letter(one));
    if one != other && seen.contains(&Letter(other)) { 1 } else { 0 }
}

#[derive(PartialEq, Eq, Hash)]
pub struct Node {
    number: u8,
    #[cfg(target_os = "haiku")]
    volume: u8,
}

pub fn by_field_of_key(seen: &mut HashSet<Node>, one: Node, other: Node) -> u8 {
    if one.number != other.number {
        return 2;
    }
    seen.insert(one);
    if seen.contains(&other) { 0 } else { 1 }
}

pub fn by_template(name: &str) -> u8 {
    if format!("{}-{name}", env!("CARGO_PKG_VERSION")).starts_with('7') { 1 } else { 0 }
}
