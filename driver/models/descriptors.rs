//! Opening the files of an isolated run, and the calls on one that is open.

use super::by_system;
use super::errors::*;
use super::events::bicd_reject;
use super::facts::describe;
use super::isolation::world;
use super::polling;
use super::printing::Stream;
use super::process::standard_input;
use super::tree::{Node, Opening, Place, insist_on_rights, place};

/// No native run starts there, so no test asserts such a number.
const FIRST: i32 = 40;
/// Natively a process may have few open, and a file may be sparse.
const MAX_OPEN: usize = 100;
const MAX_SIZE: usize = 1 << 20;

const ACCESS: i32 = 3;
const CREATE: i32 = by_system(0o100, 0x200);
const EXCLUSIVE: i32 = by_system(0o200, 0x800);
const TRUNCATE: i32 = by_system(0o1000, 0x400);
const APPEND: i32 = by_system(0o2000, 8);
const CLOSE_ON_EXECUTE: i32 = by_system(0o200_0000, 0x100_0000);

fn index_of(descriptor: i32) -> Result<usize, Error> {
    // The standard streams, and any other that a test did not open, may be anything natively.
    let slot = usize::try_from(descriptor - FIRST).ok();
    let slot = slot.and_then(|it| world().tree.descriptors.get(it));
    slot.unwrap_or_else(|| bicd_reject()).ok_or(BAD_DESCRIPTOR)
}

fn opening(descriptor: i32) -> Result<&'static mut Opening, Error> {
    Ok(&mut world().tree.openings[index_of(descriptor)?])
}

fn new_descriptor(opening: usize) -> i64 {
    let all = &mut world().tree.descriptors;
    if all.iter().flatten().count() >= MAX_OPEN {
        bicd_reject();
    }
    all.push(Some(opening));
    i64::from(FIRST) + all.len() as i64 - 1
}

pub(crate) fn folder_of(descriptor: i32) -> Result<Vec<u8>, Error> {
    Ok(opening(descriptor)?.path.clone())
}

pub(crate) fn open_place(place: Place, flags: i32) -> Result<i64, Error> {
    let (world, creates) = (world(), flags & CREATE != 0);
    let known = ACCESS | CREATE | EXCLUSIVE | TRUNCATE | APPEND | CLOSE_ON_EXECUTE;
    if flags & !known != 0 || creates && place.demands_folder {
        bicd_reject();
    }
    let tree = &mut world.tree;
    let node = match tree.look_up(&place)? {
        Node::Missing if creates => Node::File(tree.new_file(&place.path, b"")),
        Node::Missing => return Err(MISSING),
        _ if creates && flags & EXCLUSIVE != 0 => return Err(EXISTS),
        Node::Folder { .. } if flags & (ACCESS | CREATE) != 0 => return Err(IS_A_FOLDER),
        node => node,
    };
    if let (Node::File(index), true) = (node, flags & TRUNCATE != 0) {
        tree.for_writing(index).clear();
    }
    world.has_changed |= flags & (CREATE | TRUNCATE) != 0;
    tree.openings.push(Opening {
        node,
        path: place.path,
        flags,
        position: 0,
        lock: None,
    });
    Ok(new_descriptor(tree.openings.len() - 1))
}

pub unsafe fn open(path: *const u8, flags: i32, mode: u32) -> i32 {
    insist_on_rights(mode, 0o600);
    or_minus_one(unsafe { place(path) }.and_then(|it| open_place(it, flags))) as i32
}

pub fn close(descriptor: i32) -> i32 {
    if polling::is_own(descriptor) {
        return 0;
    }
    status(index_of(descriptor).map(|index| {
        let tree = &mut world().tree;
        tree.descriptors[(descriptor - FIRST) as usize] = None;
        if !tree.descriptors.contains(&Some(index)) {
            tree.openings[index].lock = None;
        }
    }))
}

/// Std uses it to copy a descriptor, and to see that one is open.
pub fn control(descriptor: i32, command: i32) -> i32 {
    const GET_FLAGS: i32 = 1;
    const DUPLICATE: i32 = by_system(1_030, 67);
    const SYNCHRONISE: i32 = by_system(-1, 51);
    match command {
        GET_FLAGS if polling::is_own(descriptor) => return 1,
        DUPLICATE if polling::is_own(descriptor) => return polling::duplicate(descriptor),
        _ => {}
    }
    or_minus_one(index_of(descriptor).map(|index| match command {
        GET_FLAGS => 1,
        SYNCHRONISE => 0,
        DUPLICATE => new_descriptor(index),
        _ => bicd_reject(),
    })) as i32
}

impl Opening {
    fn contents(&self, writes: bool) -> Result<&'static mut Vec<u8>, Error> {
        let only_the_other = i32::from(!writes);
        match self.node {
            _ if self.flags & ACCESS == only_the_other => Err(BAD_DESCRIPTOR),
            Node::File(index) if writes => {
                world().has_changed = true;
                Ok(world().tree.for_writing(index))
            }
            Node::File(index) => Ok(&mut world().tree.contents[index]),
            _ => Err(IS_A_FOLDER),
        }
    }
}

fn resize(contents: &mut Vec<u8>, size: usize) {
    if size > MAX_SIZE {
        bicd_reject();
    }
    contents.resize(size, 0);
}

pub unsafe fn read(descriptor: i32, buffer: *mut u8, room: usize) -> isize {
    if descriptor == 0 {
        let rest = standard_input();
        let count = rest.len().min(room);
        unsafe { buffer.copy_from(rest.as_ptr(), count) };
        *rest = &rest[count..];
        return count as isize;
    }
    let read = opening(descriptor).and_then(|opening| {
        let rest = opening.contents(false)?.get(opening.position..);
        let rest = rest.unwrap_or_default();
        let count = rest.len().min(room);
        unsafe { buffer.copy_from(rest.as_ptr(), count) };
        opening.position += count;
        Ok(count as i64)
    });
    or_minus_one(read) as isize
}

pub unsafe fn write(descriptor: i32, buffer: *const u8, count: usize) -> isize {
    let bytes = unsafe { std::slice::from_raw_parts(buffer, count) };
    if let 1 | 2 = descriptor {
        return Stream(descriptor as usize - 1).take(bytes) as isize;
    } else if polling::is_own(descriptor) {
        polling::add_to_counter(descriptor);
        return count as isize;
    }
    let written = opening(descriptor).and_then(|opening| {
        let contents = opening.contents(true)?;
        if count > 0 {
            if opening.flags & APPEND != 0 {
                opening.position = contents.len();
            }
            let start = opening.position;
            opening.position += count;
            resize(contents, contents.len().max(opening.position));
            contents[start..][..count].copy_from_slice(bytes);
        }
        Ok(count as i64)
    });
    or_minus_one(written) as isize
}

unsafe fn for_each_buffer(
    buffers: *const (*mut u8, usize),
    count: i32,
    mut transfer: impl FnMut(*mut u8, usize) -> isize,
) -> isize {
    let mut total = 0;
    for index in 0..count as usize {
        let [address, size] = unsafe { buffers.add(index).cast::<[usize; 2]>().read() };
        match transfer(address as *mut u8, size) {
            -1 => return -1,
            done => total += done,
        }
    }
    total
}

pub unsafe fn read_vectored(
    descriptor: i32,
    buffers: *const (*mut u8, usize),
    count: i32,
) -> isize {
    unsafe { for_each_buffer(buffers, count, |at, size| read(descriptor, at, size)) }
}

pub unsafe fn write_vectored(
    descriptor: i32,
    buffers: *const (*mut u8, usize),
    count: i32,
) -> isize {
    unsafe { for_each_buffer(buffers, count, |at, size| write(descriptor, at, size)) }
}

pub fn seek(descriptor: i32, offset: i64, from: i32) -> i64 {
    or_minus_one(opening(descriptor).and_then(|opening| {
        let start = match (opening.node, from) {
            (Node::Folder { .. }, 2) => bicd_reject(),
            (Node::File(index), 2) => world().tree.contents[index].len(),
            (_, 1) => opening.position,
            _ => 0,
        };
        let position = offset.saturating_add(start as i64);
        opening.position = usize::try_from(position).map_err(|_| INVALID)?;
        if opening.position > MAX_SIZE {
            bicd_reject();
        }
        Ok(position)
    }))
}

pub fn set_size(descriptor: i32, size: i64) -> i32 {
    let contents = opening(descriptor).and_then(|it| it.contents(true).map_err(|_| INVALID));
    status(contents.map(|it| resize(it, size as usize)))
}

/// Only for reading. It gives a copy, so a run that then changes the file is given up.
pub fn map_file(
    wanted: *mut u8,
    size: usize,
    rights: i32,
    _flags: i32,
    descriptor: i32,
    offset: i64,
) -> *const u8 {
    const READING: i32 = 1;
    if !wanted.is_null() || rights != READING || offset != 0 || size == 0 || size > MAX_SIZE {
        bicd_reject();
    }
    let opening = opening(descriptor).unwrap_or_else(|_| bicd_reject());
    let mut copy = (opening.contents(false).cloned()).unwrap_or_else(|_| bicd_reject());
    // An empty file is mapped with one byte, which nothing reads.
    if size > copy.len().max(1) {
        bicd_reject();
    }
    world().tree.mapped.push(opening.node);
    copy.resize(size, 0);
    copy.leak().as_ptr()
}

pub fn keep_mapping() -> i32 {
    0
}

pub fn synchronise(descriptor: i32) -> i32 {
    status(index_of(descriptor).map(drop))
}

pub fn lock(descriptor: i32, operation: i32) -> i32 {
    const EXCLUSIVELY: i32 = 2;
    const AT_ONCE: i32 = 4;
    const RELEASE: i32 = 8;
    status(opening(descriptor).and_then(|own| {
        own.lock = None;
        let is_exclusive = operation & EXCLUSIVELY != 0;
        let is_rival =
            |it: &Opening| it.node == own.node && it.lock.is_some_and(|it| it || is_exclusive);
        match world().tree.openings.iter().any(is_rival) {
            _ if operation & RELEASE != 0 => {}
            true if operation & AT_ONCE != 0 => return Err(WOULD_BLOCK),
            true => bicd_reject(),
            false => own.lock = Some(is_exclusive),
        }
        Ok(())
    }))
}

/// An isolated test's streams are pipes.
pub fn is_terminal(_descriptor: i32) -> i32 {
    0
}

pub unsafe fn describe_open_file(descriptor: i32, facts: *mut u8) -> i32 {
    status(opening(descriptor).map(|it| unsafe { describe(it.node, &it.path, facts) }))
}
