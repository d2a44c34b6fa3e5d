//! The size of the target's pointers and `usize`s. One process compiles for one target.

use crate::lang::ast::Sort;
use rustc_middle::ty::TyCtxt;
use std::sync::OnceLock;

static SIZE: OnceLock<u64> = OnceLock::new();

pub fn learn(tcx: TyCtxt<'_>) {
    SIZE.get_or_init(|| tcx.data_layout.pointer_size().bytes());
}

/// In bytes.
pub fn size() -> u64 {
    *SIZE.get().expect("the driver learns it first")
}

/// In bits.
pub fn width() -> u8 {
    size() as u8 * 8
}

pub fn sort() -> Sort {
    Sort::Bits(width())
}

/// Such code is only ever proved, since a run needs the upper half of a pointer for its object.
pub fn is_narrow() -> bool {
    sort() != Sort::POINTER
}
