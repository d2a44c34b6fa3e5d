//! What maps and sets are known to hold.

use std::collections::{BTreeSet, HashMap};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Id(pub u64);

pub fn just_added(users: &mut HashMap<String, u32>, name: &str) -> bool {
    users.insert(name.to_string(), 1);
    println!("added");
    if users.get(name).is_none() {
        return false;
    }
    true
}

pub fn just_removed(users: &mut HashMap<String, u32>, name: String) -> u32 {
    users.remove(&name);
    users[&name]
}

pub fn asked_twice(seen: &mut BTreeSet<Id>, id: Id) -> u8 {
    if seen.contains(&id) {
        return 0;
    }
    if !seen.insert(id) {
        return 1;
    }
    2
}

pub fn counted(words: &mut HashMap<u8, u32>, word: u8) -> bool {
    *words.entry(word).or_insert(0) ^= 1;
    if words.is_empty() {
        return false;
    }
    true
}

pub fn cleared(users: &mut HashMap<u8, u8>) {
    users.clear();
    for user in users.keys() {
        println!("{user}");
    }
}
