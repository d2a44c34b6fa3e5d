//! Reading a folder of an isolated run. File systems differ in the order, so each moment has its own.

use super::by_system;
use super::descriptors::{close, open_place};
use super::errors::{Error, NOT_A_FOLDER, fail_with};
use super::events::bicd_reject;
use super::facts::number_of;
use super::isolation::world;
use super::random::bicd_random;
use super::tree::{Node, joined, place};

/// A `dirent64`.
#[repr(C)]
pub struct Entry {
    numbers: [u64; 2],
    /// The second, which only macOS has, is that of the name.
    sizes: [u16; by_system(1, 2)],
    kind: u8,
    name: [u8; 256],
}

pub struct Listing {
    descriptor: i32,
    folder: Vec<u8>,
    at_first: Vec<(Vec<u8>, Node)>,
    rest: Vec<(Vec<u8>, Node)>,
}

unsafe fn listing(path: *const u8) -> Result<Listing, Error> {
    let (place, tree) = (unsafe { place(path) }?, &mut world().tree);
    if let Node::File(_) = tree.existing(&place)? {
        return Err(NOT_A_FOLDER);
    }
    let entries = tree.list(&place.path);
    Ok(Listing {
        folder: place.path.clone(),
        at_first: entries.clone(),
        rest: entries,
        descriptor: open_place(place, 0)? as i32,
    })
}

pub unsafe fn open_listing(path: *const u8) -> *mut Listing {
    let listing = unsafe { listing(path) };
    // Std clears the last error before each entry, and reads it afterwards.
    fail_with(listing.as_ref().err().copied().unwrap_or(0));
    listing.map_or(std::ptr::null_mut(), |it| Box::into_raw(Box::new(it)))
}

pub fn next_entry(listing: &mut Listing) -> *const Entry {
    const FOLDER: u8 = 4;
    const FILE: u8 = 8;
    // No system says whether a listing shows what came or went since it was opened.
    let now = world().tree.list(&listing.folder);
    let is_among = |part: &[(Vec<u8>, Node)], whole: &[(Vec<u8>, Node)]| {
        part.iter().all(|it| {
            whole
                .iter()
                .any(|other| other.0.eq_ignore_ascii_case(&it.0))
        })
    };
    if !is_among(&now, &listing.at_first) || !is_among(&listing.rest, &now) {
        bicd_reject();
    }
    let index = match listing.rest.len() {
        0 => return std::ptr::null(),
        1 => 0,
        count => {
            let random = unsafe { bicd_random() };
            random as usize % count
        }
    };
    let (name, node) = listing.rest.swap_remove(index);
    let mut entry = Box::new(Entry {
        // An overlay may list a file under another number than it has.
        numbers: [!number_of(node, &joined(&listing.folder, &name)), 0],
        sizes: [0; _],
        kind: if let Node::File(_) = node {
            FILE
        } else {
            FOLDER
        },
        name: [0; 256],
    });
    entry.sizes.fill(name.len() as u16);
    entry.name[..name.len()].copy_from_slice(&name);
    Box::into_raw(entry)
}

/// As macOS is asked.
pub unsafe fn copy_next_entry(
    listing: &mut Listing,
    room: *mut Entry,
    next: *mut *mut Entry,
) -> i32 {
    let entry = next_entry(listing);
    unsafe {
        *next = std::ptr::null_mut();
        if !entry.is_null() {
            room.copy_from(entry, 1);
            *next = room;
        }
    }
    0
}

pub fn listing_descriptor(listing: &Listing) -> i32 {
    listing.descriptor
}

pub fn close_listing(listing: &Listing) -> i32 {
    close(listing.descriptor)
}
