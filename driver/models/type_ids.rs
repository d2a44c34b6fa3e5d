//! All that a `TypeId` shows besides equality. It follows from the flags of a build, and so differs between worlds.

use std::any::TypeId;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

unsafe extern "Rust" {
    fn bicd_build() -> u64;
}

/// Each step can be undone, so two types never get one number.
pub fn number_of_type(id: TypeId) -> u128 {
    const ODD: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
    let (own, build) = unsafe { (std::mem::transmute::<TypeId, u128>(id), bicd_build()) };
    let mixed = (own ^ u128::from(build)).wrapping_mul(ODD);
    (mixed ^ (mixed >> 64)).wrapping_mul(ODD)
}

pub fn hash_type<H: Hasher>(id: &TypeId, state: &mut H) {
    ((number_of_type(*id) >> 64) as u64).hash(state);
}

pub fn order_types(one: &TypeId, other: &TypeId) -> Ordering {
    number_of_type(*one).cmp(&number_of_type(*other))
}

pub fn order_types_partially(one: &TypeId, other: &TypeId) -> Option<Ordering> {
    Some(order_types(one, other))
}
