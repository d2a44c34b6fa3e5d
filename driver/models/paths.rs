//! The calls that name a file of an isolated run.

use super::descriptors::folder_of;
use super::errors::*;
use super::events::{bicd_reject, folder_path};
use super::facts::{Mode, describe};
use super::isolation::world;
use super::text::bytes_of;
use super::tree::{Node, Place, below, insist_on_rights, joined, place};
use std::io;
use std::path::Path;

fn changing(change: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
    change().inspect(|()| world().has_changed = true)
}

pub unsafe fn make_folder(path: *const u8, mode: Mode) -> i32 {
    insist_on_rights(mode, 0o700);
    status(changing(|| {
        if unsafe { bytes_of(path) }
            .split(|&it| it == b'/')
            .rfind(|it| !it.is_empty())
            == Some(b".")
        {
            world().tree.existing(&unsafe { place(path) }?)?;
        }
        let place = Place {
            demands_folder: false,
            ..unsafe { place(path) }?
        };
        match world().tree.look_up(&place)? {
            Node::Missing => world()
                .tree
                .set(&place.path, Node::Folder { settled: true }),
            _ => return Err(EXISTS),
        }
        Ok(())
    }))
}

pub unsafe fn remove_file(path: *const u8) -> i32 {
    status(changing(|| {
        let place = unsafe { place(path) }?.for_change();
        match world().tree.existing(&place)? {
            Node::File(_) => world().tree.remove(&place.path),
            _ => return Err(super::by_system(IS_A_FOLDER, NOT_PERMITTED)),
        };
        Ok(())
    }))
}

fn remove_folder_at(place: Place, takes_contents: bool) -> Result<(), Error> {
    let (place, tree) = (place.for_change(), &mut world().tree);
    match tree.existing(&place)? {
        Node::File(_) => Err(NOT_A_FOLDER),
        _ if !takes_contents && !tree.list(&place.path).is_empty() => Err(NOT_EMPTY),
        _ => changing(|| {
            tree.remove(&place.path);
            Ok(())
        }),
    }
}

pub unsafe fn remove_folder(path: *const u8) -> i32 {
    status(unsafe { place(path) }.and_then(|it| remove_folder_at(it, false)))
}

/// The real one lists each folder, whose order would count as chance.
pub fn remove_everything(path: &Path) -> io::Result<()> {
    let written = path.as_os_str().as_encoded_bytes();
    if written.contains(&0) {
        bicd_reject();
    }
    let removed = Place::of(b"", written).and_then(|it| remove_folder_at(it, true));
    removed.map_err(io::Error::from_raw_os_error)
}

pub unsafe fn rename(old: *const u8, new: *const u8) -> i32 {
    status(changing(|| {
        let (old, new) = unsafe { (place(old)?.for_change(), place(new)?.for_change()) };
        let tree = &mut world().tree;
        let (source, target) = (tree.look_up(&old)?, tree.look_up(&new)?);
        match (source, target) {
            (Node::Missing, _) => return Err(MISSING),
            _ if old.path == new.path => return Ok(()),
            _ if below(&old.path, &new.path).is_some() => return Err(INVALID),
            _ if below(&new.path, &old.path).is_some() => return Err(NOT_EMPTY),
            (Node::File(_), Node::Folder { .. }) => return Err(IS_A_FOLDER),
            (Node::Folder { .. }, Node::File(_)) => return Err(NOT_A_FOLDER),
            // File systems differ in their error.
            (_, Node::Folder { .. }) if !tree.list(&new.path).is_empty() => bicd_reject(),
            _ => {}
        }
        tree.remove(&new.path);
        for (rest, node) in tree.remove(&old.path) {
            tree.set(&[&new.path[..], &rest].concat(), node);
        }
        Ok(())
    }))
}

/// The real one also copies the permissions, which are all alike here.
pub fn copy_file(from: &Path, to: &Path) -> io::Result<u64> {
    let mut reader = std::fs::File::open(from)?;
    if !reader.metadata()?.is_file() {
        let why = "the source path is neither a regular file nor a symlink to a regular file";
        return Err(io::Error::new(io::ErrorKind::InvalidInput, why));
    }
    io::copy(&mut reader, &mut std::fs::File::create(to)?)
}

/// Std's own, whose second variant asks for plain reads and writes.
pub enum CopyState {
    Ended(u64),
    Fallback(u64),
}

pub fn copy_in_kernel<R: ?Sized, W: ?Sized>(_: &mut R, _: &mut W) -> io::Result<CopyState> {
    Ok(CopyState::Fallback(0))
}

unsafe fn describe_place(place: Place, facts: *mut u8) -> Result<(), Error> {
    let node = world().tree.existing(&place)?;
    unsafe { describe(node, &place.path, facts) };
    Ok(())
}

pub unsafe fn describe_path(path: *const u8, facts: *mut u8) -> i32 {
    status(unsafe { place(path).and_then(|it| describe_place(it, facts)) })
}

pub unsafe fn describe_entry(folder: i32, name: *const u8, facts: *mut u8, _flags: i32) -> i32 {
    let place = folder_of(folder).and_then(|it| Place::of(&it, unsafe { bytes_of(name) }));
    status(place.and_then(|it| unsafe { describe_place(it, facts) }))
}

/// Std then falls back on the older calls.
pub fn lack_statx(_: i32, _: *const u8, _: i32, _: u32, _: *mut u8) -> i32 {
    status(Err(NO_SUCH_CALL))
}

/// There are no links.
pub unsafe fn read_link(path: *const u8, _target: *mut u8, _room: usize) -> isize {
    let node = unsafe { place(path) }.and_then(|it| world().tree.existing(&it));
    or_minus_one(node.and(Err(INVALID))) as isize
}

pub unsafe fn whole_path(path: *const u8, _unused: *mut u8) -> *const u8 {
    let place = unsafe { place(path) }.and_then(|it| world().tree.existing(&it).map(|_| it));
    let mut whole = match place {
        Ok(place) if place.path.is_empty() => folder_path(),
        Ok(place) => joined(&folder_path(), &place.path),
        Err(error) => {
            fail_with(error);
            return std::ptr::null();
        }
    };
    whole.push(0);
    whole.leak().as_ptr()
}

/// Std gives it room for 512 bytes.
pub unsafe fn working_folder(text: *mut u8, _room: usize) -> *mut u8 {
    let mut path = folder_path();
    path.push(0);
    unsafe { text.copy_from(path.as_ptr(), path.len()) };
    text
}
