//! What the system says of a file of an isolated run.

use super::by_system;
use super::events::tell;
use super::isolation::world;
use super::random::bicd_random;
use super::tree::Node;
use std::{fmt, fs};

#[cfg(target_vendor = "apple")]
pub type Mode = u16;
#[cfg(not(target_vendor = "apple"))]
pub type Mode = u32;

/// Each file and each folder has its own, and another in each world.
pub(crate) fn number_of(node: Node, path: &[u8]) -> u64 {
    let own = match node {
        Node::File(index) => index as u64 * 2 + 1,
        _ => (path.iter()).fold(2, |sum: u32, &it| {
            sum.wrapping_mul(514) ^ u32::from(it) << 1
        }) as u64,
    };
    own + tell::need(b"", b"") * 1_001
}

/// Fills in a `stat`. File systems differ in the size of a folder, and some put files on another device than folders.
pub(crate) unsafe fn describe(node: Node, path: &[u8], facts: *mut u8) {
    const MODE: usize = by_system(if cfg!(target_arch = "x86_64") { 24 } else { 16 }, 4);
    const SIZE: usize = by_system(48, 96);
    unsafe {
        let (mode, size) = match node {
            Node::File(index) => (0o100_644 as Mode, world().tree.contents[index].len() as u64),
            _ => (
                0o40_755,
                super::allocator::malloc(2).cast::<u16>().read().into(),
            ),
        };
        let device = u64::from(mode) + tell::need(b"", b"");
        (facts.cast::<[u64; 2]>()).write([device, number_of(node, path)]);
        facts.add(MODE).cast::<Mode>().write(mode);
        facts.add(SIZE).cast::<u64>().write(size);
    }
}

/// The real text holds times and permissions, so no two runs may agree on it.
pub fn show_facts(_facts: &fs::Metadata, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    write!(out, "Metadata {{ {} }}", unsafe { bicd_random() })
}
