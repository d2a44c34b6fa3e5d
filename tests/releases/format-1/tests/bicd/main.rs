//! Regression tests, written by `cargo bicd` (format 1).
//!
//! They record what the code does today. After a deliberate change, run `cargo bicd --bless`.
//! A test that you edit is yours from then on, and is never overwritten.

// Tests of edge cases make calls that other code should not.
#![allow(deprecated, unstable_name_collisions, clippy::approx_constant)]
#![allow(clippy::clone_on_copy, clippy::default_constructed_unit_structs)]
#![allow(clippy::eq_op, clippy::erasing_op, clippy::identity_op)]
#![allow(clippy::iter_nth_zero, clippy::needless_borrows_for_generic_args)]
#![allow(clippy::neg_cmp_op_on_partial_ord, clippy::nonminimal_bool)]
#![allow(clippy::reversed_empty_ranges, clippy::unit_arg, clippy::useless_vec)]
#![allow(clippy::almost_complete_range, clippy::arc_with_non_send_sync)]
#![allow(clippy::box_default, clippy::modulo_one)]
#![allow(let_underscore_lock, unused_imports)]
// A manifest's opt-in lints are meant for code that people write.
#![allow(clippy::nursery, clippy::pedantic, clippy::restriction, trivial_casts)]
#![allow(let_underscore_drop, unused_crate_dependencies, unused_qualifications)]

mod crate_root;
mod door;
mod likely_bugs;
