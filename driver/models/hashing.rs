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
