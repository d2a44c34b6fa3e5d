//! The files of an isolated run. What is at a path is decided when the run first names it.

use super::errors::{Error, MISSING, NOT_A_FOLDER};
use super::events::{bicd_outside, bicd_reject, folder_path, tell};
use super::text::bytes_of;

/// Well within what any file system takes, wherever the test's folder is.
const MAX_NAME: usize = 140;
const MAX_PATH: usize = 700;

/// `src/model/isolation.rs` says what each is for.
pub enum Find {
    Nothing,
    Text(String),
    /// With its entries. One without a text is a folder.
    Folder(Vec<(String, Option<String>)>),
    InvalidText,
    Vacancy,
    Bytes(Vec<u8>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Node {
    Missing,
    /// An index into the contents, which outlive their name.
    File(usize),
    /// Once it is `settled`, it holds only the entries that are known.
    Folder {
        settled: bool,
    },
}

/// A path within the test's folder, which is itself the empty one.
pub struct Place {
    pub path: Vec<u8>,
    /// Whether it was written with a slash or a dot at its end.
    pub demands_folder: bool,
}

/// What the copies of one descriptor share.
pub struct Opening {
    pub node: Node,
    pub path: Vec<u8>,
    pub flags: i32,
    pub position: usize,
    /// Whether its lock, if it has one, is exclusive.
    pub lock: Option<bool>,
}

pub struct Tree {
    /// The first is the test's folder.
    entries: Vec<(Vec<u8>, Node)>,
    pub contents: Vec<Vec<u8>>,
    pub mapped: Vec<Node>,
    /// The last is the next.
    finds: Vec<Find>,
    /// What reads them, if they have not been read yet. Only a binary has one, and tells what each went to.
    later: Option<fn() -> Vec<Find>>,
    tells: bool,
    pub openings: Vec<Opening>,
    /// An index into the openings, for each descriptor that is open.
    pub descriptors: Vec<Option<usize>>,
}

/// Whether a test can make a file of this name on any system.
fn is_portable(name: &[u8]) -> bool {
    let is_plain = |it: &u8| it.is_ascii_alphanumeric() || b"._- +@=,#~".contains(it);
    name.len() <= MAX_NAME && name.iter().all(is_plain) && name.iter().any(|&it| it != b'.')
}

pub fn joined(folder: &[u8], name: &[u8]) -> Vec<u8> {
    match folder {
        [] => name.to_vec(),
        _ => [folder, b"/", name].concat(),
    }
}

/// The rest of a path that lies below a folder.
pub fn below<'a>(folder: &[u8], path: &'a [u8]) -> Option<&'a [u8]> {
    match folder {
        [] => Some(path).filter(|it| !it.is_empty()),
        _ => path.strip_prefix(folder)?.strip_prefix(b"/"),
    }
}

pub unsafe fn place(path: *const u8) -> Result<Place, Error> {
    Place::of(b"", unsafe { bytes_of(path) })
}

/// Root may do what the owner may not, so a test with fewer rights would depend on its user.
pub fn insist_on_rights(mode: impl Into<u32>, rights: u32) {
    if mode.into() & rights != rights {
        bicd_reject();
    }
}

impl Place {
    /// `base` is the folder that a relative path starts from.
    pub fn of(base: &[u8], mut written: &[u8]) -> Result<Place, Error> {
        let mut path = base.to_vec();
        if written.is_empty() {
            return Err(MISSING);
        } else if written[0] == b'/' {
            let within = written.strip_prefix(&folder_path()[..]);
            let within = within.filter(|it| it.is_empty() || it[0] == b'/');
            (path, written) = (Vec::new(), within.unwrap_or_else(|| bicd_outside()));
        }
        let mut demands_folder = false;
        for name in written.split(|&it| it == b'/') {
            demands_folder = name.is_empty() || name == b".";
            if name == b".." {
                bicd_outside();
            } else if name.len() > MAX_NAME || path.len() > MAX_PATH {
                bicd_reject();
            } else if !demands_folder {
                path = joined(&path, name);
            }
        }
        Ok(Place {
            path,
            demands_folder,
        })
    }

    /// For a call that removes or replaces what is there.
    pub fn for_change(self) -> Place {
        if self.path.is_empty() {
            bicd_outside();
        } else if self.demands_folder {
            bicd_reject();
        }
        self
    }
}

impl Tree {
    pub fn new(mut finds: Vec<Find>) -> Tree {
        finds.reverse();
        Tree {
            entries: vec![(Vec::new(), Node::Folder { settled: false })],
            contents: Vec::new(),
            mapped: Vec::new(),
            finds,
            later: None,
            tells: false,
            openings: Vec::new(),
            descriptors: Vec::new(),
        }
    }

    pub fn for_writing(&mut self, file: usize) -> &mut Vec<u8> {
        if self.mapped.contains(&Node::File(file)) {
            bicd_reject();
        }
        &mut self.contents[file]
    }

    pub fn find_later(&mut self, read: fn() -> Vec<Find>) {
        (self.later, self.tells) = (Some(read), true);
    }

    fn finds(&mut self) -> &mut Vec<Find> {
        if let Some(read) = self.later.take() {
            tell::pause(b"", b"");
            self.finds = read();
            self.finds.reverse();
        }
        &mut self.finds
    }

    pub fn next_find(&mut self, path: &[u8]) -> Find {
        let find = self.finds().pop().unwrap_or(Find::Nothing);
        if self.tells {
            tell::asked_path(path, b"");
        }
        find
    }

    pub fn close_all(&mut self) {
        self.descriptors.clear();
        self.openings.clear();
        self.mapped.clear();
    }

    /// Some file systems take names that differ only in case for one.
    fn avoid_twins(&self, path: &[u8], node: Node) {
        let twins = self.entries.iter();
        let mut twins = twins.filter(|it| it.0.eq_ignore_ascii_case(path) && it.0 != path);
        if twins.any(|it| it.1 != Node::Missing || node != Node::Missing) {
            bicd_reject();
        }
    }

    fn known(&self, path: &[u8]) -> Option<Node> {
        self.avoid_twins(path, Node::Missing);
        self.entries.iter().find(|it| it.0 == path).map(|it| it.1)
    }

    pub fn set(&mut self, path: &[u8], node: Node) {
        self.avoid_twins(path, node);
        match self.entries.iter_mut().find(|it| it.0 == path) {
            Some(entry) => entry.1 = node,
            None if str::from_utf8(path).is_err() => bicd_reject(),
            None => self.entries.push((path.to_vec(), node)),
        }
    }

    pub fn new_file(&mut self, path: &[u8], bytes: &[u8]) -> usize {
        self.contents.push(bytes.to_vec());
        self.set(path, Node::File(self.contents.len() - 1));
        self.contents.len() - 1
    }

    /// Puts it there as if from the start, with the folders that it lies in.
    pub fn provide(&mut self, path: &[u8], contents: Option<&[u8]>) {
        self.provide_parents(path);
        match contents {
            Some(bytes) => {
                tell::found_file(path, bytes);
                self.new_file(path, bytes);
            }
            None => {
                tell::found_folder(path, b"");
                self.set(path, Node::Folder { settled: false });
            }
        }
    }

    fn provide_parents(&mut self, path: &[u8]) {
        if let Some(end) = path.iter().rposition(|&it| it == b'/')
            && self.known(&path[..end]).is_none()
        {
            self.provide(&path[..end], None);
        }
    }

    fn provide_entries(&mut self, folder: &[u8], entries: &[(String, Option<String>)]) {
        for (name, text) in entries {
            let path = joined(folder, name.as_bytes());
            if is_portable(name.as_bytes()) && self.known(&path).is_none() {
                self.provide(&path, text.as_deref().map(str::as_bytes));
            }
        }
    }

    /// Nothing is known of `path` from its start `unknown` on.
    fn discover(&mut self, path: &[u8], unknown: &[u8]) {
        let is_possible = path.split(|&it| it == b'/').all(is_portable);
        let find = is_possible.then(|| self.next_find(path));
        match find.unwrap_or(Find::Nothing) {
            Find::Nothing => self.set(unknown, Node::Missing),
            Find::Text(text) => self.provide(path, Some(text.as_bytes())),
            Find::InvalidText => self.provide(path, Some(b"\xff\xfe")),
            Find::Bytes(bytes) => self.provide(path, Some(&bytes)),
            Find::Folder(entries) => {
                self.provide(path, None);
                self.provide_entries(path, &entries);
            }
            Find::Vacancy => {
                self.provide_parents(path);
                self.set(path, Node::Missing);
            }
        }
    }

    /// Gives `Missing` only where the folder that it would lie in is there.
    pub fn look_up(&mut self, place: &Place) -> Result<Node, Error> {
        let (path, mut node) = (&place.path[..], self.entries[0].1);
        let is_end = |&end: &usize| end == path.len() || path[end] == b'/';
        for start in (1..=path.len()).filter(is_end).map(|end| &path[..end]) {
            match node {
                Node::Missing => return Err(MISSING),
                Node::File(_) => return Err(NOT_A_FOLDER),
                Node::Folder { settled: false } if self.known(start).is_none() => {
                    self.discover(path, start)
                }
                Node::Folder { .. } => {}
            }
            node = self.known(start).unwrap_or(Node::Missing);
        }
        match node {
            Node::File(_) if place.demands_folder => Err(NOT_A_FOLDER),
            _ => Ok(node),
        }
    }

    pub fn existing(&mut self, place: &Place) -> Result<Node, Error> {
        Some(self.look_up(place)?)
            .filter(|&it| it != Node::Missing)
            .ok_or(MISSING)
    }

    /// The names in a folder, which is then settled.
    pub fn list(&mut self, folder: &[u8]) -> Vec<(Vec<u8>, Node)> {
        let inside = |tree: &Tree| {
            let present = tree.entries.iter().filter(|it| it.1 != Node::Missing);
            let names = present.filter_map(|it| Some((below(folder, &it.0)?.to_vec(), it.1)));
            Vec::from_iter(names.filter(|it| !it.0.contains(&b'/')))
        };
        if self.known(folder) == Some(Node::Folder { settled: false }) {
            if (self.tells || matches!(self.finds.last(), Some(Find::Folder(_))))
                && let Find::Folder(entries) = self.next_find(&joined(folder, b"."))
            {
                self.provide_entries(folder, &entries);
            }
            self.set(folder, Node::Folder { settled: true });
        }
        inside(self)
    }

    /// Takes out what is at a path and below it, and gives each with the rest of its path.
    pub fn remove(&mut self, path: &[u8]) -> Vec<(Vec<u8>, Node)> {
        let is_within = |it: &mut (Vec<u8>, Node)| it.0 == path || below(path, &it.0).is_some();
        let mut taken = Vec::from_iter(self.entries.extract_if(.., is_within));
        for (rest, node) in &mut taken {
            rest.drain(..path.len());
            if let Node::Folder { settled } = node {
                *settled = true;
            }
        }
        self.set(path, Node::Missing);
        taken
    }

    pub fn each(&self, mut visit: impl FnMut(&[u8], Option<&[u8]>)) {
        for (path, node) in &self.entries[1..] {
            match *node {
                Node::Missing => {}
                Node::File(index) => visit(path, Some(&self.contents[index])),
                Node::Folder { .. } => visit(path, None),
            }
        }
    }
}
