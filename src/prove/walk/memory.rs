//! Loads, stores, and what code that we cannot see may do to memory.
//!
//! Locals and the referents of unique or frozen parameters are tracked one by one. The rest is a
//! single untracked space. An object *escapes* when a pointer to it gets out of our sight; from
//! then on it may be part of that space.

use super::contents::{Content, Contents, Reader, size_of};
use super::places::{ContentId, Object, Offset};
use super::pointers::{Pointers, Target};
use super::slots::Slots;
use super::tokens::{Keys, Texts};
use crate::lang::ast::{Loan, ObjectKind, Program, Sort};
use crate::model::regions::Analysis;
use crate::smt::{Term, Terms};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// No object with a size lies below this address.
const NULL_PAGE: u64 = 4096;

/// What memory holds on one path.
#[derive(Clone)]
pub struct Memory {
    pub tracked: Slots<ContentId>,
    pub untracked: ContentId,
}

/// Something that happened to memory, which a loop around it has to allow for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    Escape(usize),
    /// The start and size of the bytes written, if they are known.
    Write(usize, Option<(u64, u64)>),
    Untracked,
}

/// By tracked object: the objects whose addresses have ever been stored in it.
pub type Holdings = BTreeMap<usize, BTreeSet<usize>>;

/// All that the results of a pure function depend on.
#[derive(PartialEq, Eq, Hash)]
pub struct PureCall {
    pub function: u32,
    pub arguments: Vec<Term>,
    pub contents: Vec<ContentId>,
    pub sorts: Vec<Sort>,
}

/// What all paths of one walk share. The walk visits code in an order in which it can run, so
/// whatever has escaped before a statement runs has escaped by the time that it is visited.
pub struct Heap<'a> {
    pub program: &'a Program,
    pub terms: Terms,
    pub contents: Contents,
    pub pointers: Pointers,
    pub holdings: Holdings,
    pub changes: Vec<Change>,
    pub pure_calls: FxHashMap<PureCall, Vec<Term>>,
    pub texts: Texts,
    pub keys: FxHashMap<Term, Keys>,
    escaped: BTreeSet<usize>,
    frozen: BTreeSet<usize>,
    constants: FxHashMap<Object, ContentId>,
}

impl<'a> Heap<'a> {
    pub fn new(analysis: &'a Analysis, holdings: Holdings) -> Self {
        let mut terms = Terms::new();
        terms.word >>= u8::from(analysis.is_narrow);
        Self {
            program: &analysis.program,
            terms,
            contents: Contents::default(),
            pointers: Pointers::default(),
            holdings,
            changes: Vec::new(),
            pure_calls: FxHashMap::default(),
            texts: Texts::default(),
            keys: FxHashMap::default(),
            escaped: BTreeSet::new(),
            frozen: BTreeSet::new(),
            constants: FxHashMap::default(),
        }
    }

    pub fn unknown_content(&mut self) -> ContentId {
        self.contents.unknown(&self.terms)
    }

    /// Starts to track an object, and gives its address.
    pub fn allocate(&mut self, memory: &mut Memory, object: usize, writable: bool) -> Term {
        memory.tracked.set(object, Some(self.unknown_content()));
        if !writable {
            self.frozen.insert(object);
        }
        self.pointers
            .address_of(&mut self.terms, Object::Tracked(object))
    }

    pub fn join(&mut self, condition: Term, then: &mut Memory, otherwise: Memory) {
        let mut choose = |then, otherwise| {
            self.contents.add(Content::Choice {
                condition,
                then,
                otherwise,
            })
        };
        then.tracked.join(otherwise.tracked, &mut choose);
        if then.untracked != otherwise.untracked {
            then.untracked = choose(then.untracked, otherwise.untracked);
        }
    }

    fn tracked_in(&mut self, value: Term) -> Vec<usize> {
        let mentioned = self.pointers.mentioned(&self.terms, value);
        let objects = mentioned.iter().flat_map(|objects| objects.iter());
        objects
            .filter_map(|object| match object {
                Object::Tracked(object) => Some(*object),
                Object::Global(_) | Object::Text(_) => None,
            })
            .collect()
    }

    /// Notes that we lose sight of a value, and so of any pointer in it.
    pub fn escape(&mut self, value: Term) {
        let objects = self.tracked_in(value);
        self.escape_objects(objects);
    }

    pub fn escape_objects(&mut self, mut objects: Vec<usize>) {
        while let Some(object) = objects.pop() {
            if self.escaped.insert(object) {
                self.changes.push(Change::Escape(object));
                objects.extend(self.held_by(Some(Object::Tracked(object))));
            }
        }
    }

    fn held_by(&self, holder: Option<Object>) -> Vec<usize> {
        match holder {
            Some(Object::Tracked(holder)) => {
                (self.holdings.get(&holder).into_iter().flatten().copied()).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Notes that the addresses of `objects` are stored in `holder`.
    fn hand_over(&mut self, holder: Option<Object>, objects: Vec<usize>) {
        match holder {
            _ if objects.is_empty() => {}
            Some(Object::Tracked(holder)) if !self.escaped.contains(&holder) => {
                self.holdings.entry(holder).or_default().extend(objects);
            }
            _ => self.escape_objects(objects),
        }
    }

    fn targets(&mut self, pointer: Term) -> Vec<Target> {
        let Some(mut targets) = self.pointers.targets(&mut self.terms, pointer) else {
            self.escape(pointer);
            let at = Offset {
                variable: Some(pointer),
                constant: 0,
            };
            return vec![Target {
                condition: Term::TRUE,
                object: None,
                at,
            }];
        };
        // The payload of a `None` is zero, and no valid execution goes through it.
        targets.retain(|it| {
            it.object.is_some() || it.at.variable.is_some() || it.at.constant >= NULL_PAGE
        });
        if let [only] = &mut targets[..] {
            only.condition = Term::TRUE;
        }
        targets
    }

    /// The one place that the pointer points at, with what is there now.
    pub fn only_target(&mut self, memory: &Memory, pointer: Term) -> Option<(Target, ContentId)> {
        match self.targets(pointer)[..] {
            [only] => Some((only, self.content(memory, only.object))),
            _ => None,
        }
    }

    /// What is now in each object that the value points into, if it is a pointer.
    pub fn contents_behind(&mut self, memory: &Memory, value: Term) -> Vec<ContentId> {
        match self.pointers.targets(&mut self.terms, value) {
            Some(targets) => targets
                .iter()
                .map(|it| self.content(memory, it.object))
                .collect(),
            None => vec![self.unknown_content()],
        }
    }

    fn content(&mut self, memory: &Memory, object: Option<Object>) -> ContentId {
        let known = match object {
            None => Some(memory.untracked),
            Some(Object::Tracked(object)) => memory.tracked.get(object),
            Some(Object::Text(content)) => Some(content),
            Some(object @ Object::Global(id)) => {
                let constant = self.program.objects[id.index()].kind == ObjectKind::Constant;
                let add = || self.contents.add(Content::Constant(id));
                constant.then(|| *self.constants.entry(object).or_insert_with(add))
            }
        };
        known.unwrap_or_else(|| self.unknown_content())
    }

    pub fn read(
        &mut self,
        object: Option<Object>,
        content: ContentId,
        at: Offset,
        size: u64,
    ) -> Term {
        let mut reader = Reader {
            program: self.program,
            terms: &mut self.terms,
            contents: &mut self.contents,
            pointers: &mut self.pointers,
            comparisons: 0,
            forgot: false,
        };
        if object.is_some() {
            reader.allow_comparisons();
        }
        let value = reader.read(content, at, size);
        if reader.forgot {
            self.escape_objects(self.held_by(object));
        }
        value
    }

    pub fn load(&mut self, memory: &Memory, pointer: Term, size: u64) -> Term {
        let mut loaded = None;
        for target in self.targets(pointer) {
            let content = self.content(memory, target.object);
            let value = self.read(target.object, content, target.at, size);
            loaded = Some(loaded.map_or(value, |other| {
                self.terms.ite(target.condition, value, other)
            }));
        }
        loaded.unwrap_or_else(|| self.terms.fresh(Sort::Bits(size as u8 * 8)))
    }

    pub fn store(&mut self, memory: &mut Memory, pointer: Term, value: Term) {
        let size = size_of(&self.terms, value);
        for target in self.targets(pointer) {
            let held = self.tracked_in(value);
            self.hand_over(target.object, held);
            let at = target.at;
            self.write(memory, target, Some(size), |before| Content::Store {
                before,
                at,
                value,
            });
        }
    }

    pub fn copy(&mut self, memory: &mut Memory, to: Term, from: Term, size: Option<u64>) {
        let (Some((source, from)), Some(size)) = (self.only_target(memory, from), size) else {
            self.escape_held(from);
            return self.scramble(memory, to, size);
        };
        for target in self.targets(to) {
            self.hand_over(target.object, self.held_by(source.object));
            let (at, start) = (target.at, source.at);
            let copy = |before| Content::Copy {
                before,
                at,
                size,
                from,
                start,
            };
            self.write(memory, target, Some(size), copy);
        }
    }

    /// Lets go of the pointers that are stored where `pointer` points.
    pub fn escape_held(&mut self, pointer: Term) {
        for target in self.targets(pointer) {
            self.escape_objects(self.held_by(target.object));
        }
    }

    /// Hands unseen code a reference that is unique or frozen. The borrow is over by the time we
    /// next touch those bytes, so the object itself does not escape.
    pub fn lend(&mut self, memory: &mut Memory, pointer: Term, size: Option<u64>, loan: Loan) {
        if !loan.plain {
            self.escape_held(pointer);
        }
        if loan.unique {
            self.scramble(memory, pointer, size);
        }
    }

    /// Writes unknown bytes. Without a size, they may be anywhere in the object.
    pub fn scramble(&mut self, memory: &mut Memory, pointer: Term, size: Option<u64>) {
        for target in self.targets(pointer) {
            let (at, from, since) = (target.at, self.unknown_content(), self.terms.len());
            if size.is_none() {
                self.escape_objects(self.held_by(target.object));
            }
            self.write(memory, target, size, |before| match size {
                Some(size) => Content::Copy {
                    before,
                    at,
                    size,
                    from,
                    start: Offset::ZERO,
                },
                None => Content::Unknown { since },
            });
        }
    }

    fn write(
        &mut self,
        memory: &mut Memory,
        target: Target,
        size: Option<u64>,
        after: impl FnOnce(ContentId) -> Content,
    ) {
        let otherwise = self.content(memory, target.object);
        let mut then = self.contents.add(after(otherwise));
        if target.condition != Term::TRUE {
            let condition = target.condition;
            then = self.contents.add(Content::Choice {
                condition,
                then,
                otherwise,
            });
        }
        match target.object {
            Some(Object::Tracked(object)) => {
                let range = size.filter(|_| target.at.variable.is_none());
                let range = range.map(|size| (target.at.constant, size));
                self.changes.push(Change::Write(object, range));
                memory.tracked.set(object, Some(then));
                if self.escaped.contains(&object) {
                    self.scramble_untracked(memory);
                }
            }
            Some(Object::Global(_) | Object::Text(_)) => self.scramble_untracked(memory),
            None => {
                self.scramble_reachable(memory);
                memory.untracked = then;
            }
        }
    }

    pub fn scramble_untracked(&mut self, memory: &mut Memory) {
        self.changes.push(Change::Untracked);
        memory.untracked = self.unknown_content();
    }

    /// Forgets everything that unseen code could write to.
    pub fn scramble_reachable(&mut self, memory: &mut Memory) {
        self.scramble_untracked(memory);
        for &object in self.escaped.difference(&self.frozen) {
            if memory.tracked.get(object).is_some() {
                self.changes.push(Change::Write(object, None));
                memory
                    .tracked
                    .set(object, Some(self.contents.unknown(&self.terms)));
            }
        }
    }
}
