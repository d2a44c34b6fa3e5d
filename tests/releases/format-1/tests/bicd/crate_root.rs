//! Tests of `lib.rs`, written by `cargo bicd` (format 1).

use lockers::{next_number, row, size};

// size: `grams > 900` is false. [bicd 7c8b7319]
#[test]
fn size_unless_grams_gt_900() {
    assert_eq!(size(0), 'S');
}

// size: a boundary case. [bicd 9e1494c6]
#[test]
fn size_at_boundary() {
    assert_eq!(size(500), 'S');
}

// size: a boundary case. [bicd 0ef9492b]
#[test]
fn size_at_boundary_2() {
    assert_eq!(size(501), 'L');
}

// size: `grams > 500` is true. [bicd 03359efd]
#[test]
fn size_when_grams_gt_500() {
    assert_eq!(size(u16::MAX), 'L');
}

// next_number: a plain call. [bicd 7e1b5bb0]
#[test]
fn next_number_basic() {
    assert_eq!(next_number(0), 1);
}

// row: `number != 13` is true. [bicd 113c5449]
#[test]
fn row_when_number_ne_13() {
    assert_eq!(row(0), 0);
}

// row: a boundary case where `number != 13` is true. [bicd 1446e01b]
#[test]
fn row_at_boundary() {
    assert_eq!(row(1), 0);
}

// row: `number != 13` is false. [bicd 66899818]
#[test]
#[should_panic(expected = "there is no locker 13")]
fn row_panics_unless_number_ne_13() {
    let _ = row(13);
}

// express_fee: `is_member` is false. [bicd a5260b7a]
#[test]
#[cfg(feature = "express")]
fn express_fee_unless_is_member() {
    use lockers::express_fee;
    assert_eq!(express_fee(false), 5);
}

// express_fee: `is_member` is true. [bicd 09f57392]
#[test]
#[cfg(feature = "express")]
fn express_fee_when_is_member() {
    use lockers::express_fee;
    assert_eq!(express_fee(true), 2);
}
