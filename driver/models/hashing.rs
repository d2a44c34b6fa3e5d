//! The hashes of a map with a random seed.

use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher, RandomState};

unsafe extern "Rust" {
    safe fn bicd_hash_seed() -> u64;
}

struct Discard;

impl Hasher for Discard {
    fn write(&mut self, _: &[u8]) {}

    fn finish(&self) -> u64 {
        0
    }
}

/// With a random seed every key may collide, and then a lookup is a series of `==` that a solver can follow.
pub fn make_hash<Q: Hash + ?Sized, S: BuildHasher>(_: &S, key: &Q) -> u64 {
    key.hash(&mut Discard);
    0
}

/// Std's own maps never get here.
pub fn build_hasher(_: &RandomState) -> DefaultHasher {
    let mut hasher = DefaultHasher::new();
    hasher.write_u64(bicd_hash_seed());
    hasher
}

/// The seeds that all of foldhash's hashers share. It reads as many as its version has.
pub fn shared_seeds(_: ()) -> &'static [u64; 8] {
    &const {
        let (mut seeds, mut index) = ([0; 8], 0);
        while index < seeds.len() {
            seeds[index] = 0x9e37_79b9_7f4a_7c15_u64.rotate_left(7 * index as u32) | 1;
            index += 1;
        }
        seeds
    }
}
