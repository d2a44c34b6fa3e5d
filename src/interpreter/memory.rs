//! Concrete memory: objects of bytes, with every access checked against its object.

use crate::lang::ast::{Instability, Object, ObjectId, ObjectKind};
use crate::model::run::{Conditions, Limit, Outcome, StaticUse};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use xxhash_rust::xxh3::Xxh3;

/// Half of a test thread's stack, since native frames hold more than our locals do.
const STACK_BYTES: usize = 1 << 20;
/// Of each thread that a test starts.
const OTHER_STACK_BYTES: usize = 128 << 10;
const HEAP_BYTES: usize = 32 << 20;
/// How many bytes a bulk operation handles in one step.
pub const BYTES_PER_STEP: u64 = 32;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Constant,
    Plain,
    Heap,
    SharedStatic,
    /// An earlier run in this process allocated it.
    OldHeap,
}

/// An object that is no longer alive has no bytes.
#[derive(Clone, Copy)]
pub struct Extent {
    pub start: u32,
    /// Its size, where such an access needs nothing but that check, and otherwise 0.
    pub readable: u32,
    pub writable: u32,
    size: u32,
    kind: Kind,
}

impl Extent {
    const fn new(start: usize, size: usize, kind: Kind) -> Extent {
        let (start, size) = (start as u32, size as u32);
        let (readable, writable) = match kind {
            Kind::Plain | Kind::Heap => (size, size),
            Kind::Constant => (size, 0),
            Kind::SharedStatic | Kind::OldHeap => (0, 0),
        };
        Extent {
            start,
            readable,
            writable,
            size,
            kind,
        }
    }
}

const DEAD: Extent = Extent::new(0, 0, Kind::Constant);

pub struct Memory {
    /// The program's objects, then the stack, then the heap.
    bytes: Vec<u8>,
    objects: Vec<Extent>,
    program_objects: usize,
    initial_statics: Vec<(ObjectId, Vec<u8>)>,
    /// Where the heap of the current run starts.
    heap_start: usize,
    /// The objects from this one on are of the current run.
    first_new: usize,
    /// That of the thread which is running.
    pub own: ThreadMemory,
    uninitialised: u8,
    sharing: Sharing,
}

#[derive(Clone, Default)]
pub struct ThreadMemory {
    stack: Range<usize>,
    stack_top: usize,
    locals: Vec<u32>,
    /// By the address of a thread-local static. The first thread has none, and uses the statics themselves.
    copies: Option<BTreeMap<u64, u64>>,
}

/// What one run has done to the memory that other tests can see.
#[derive(Clone, Default)]
struct Sharing {
    /// The statics that it used, and whether it wrote to each.
    statics: BTreeMap<ObjectId, bool>,
    thread_locals: BTreeSet<ObjectId>,
    writes: u64,
    has_written_atomically: bool,
    /// Whether it wrote there before it could have taken any lock.
    is_unguarded: bool,
}

/// What a process has of the memory while one that it started runs.
pub struct Outer {
    statics: Vec<Vec<u8>>,
    sharing: Sharing,
    locals: usize,
}

/// All that a run with one thread has changed.
pub struct Image {
    statics: Vec<Vec<u8>>,
    stack: Vec<u8>,
    heap: Vec<u8>,
    objects: Vec<Extent>,
    own: ThreadMemory,
    sharing: Sharing,
}

#[cold]
fn undefined(what: &str) -> Outcome {
    Outcome::Undefined(what.into())
}

/// A bad access. It has no size, so that the result of a good one fits in registers.
pub struct Fault;

impl From<Fault> for Outcome {
    fn from(_: Fault) -> Outcome {
        undefined("an access out of bounds, after a free, or to read-only memory")
    }
}

impl Memory {
    pub fn new(initial: &[Object]) -> Memory {
        let (mut bytes, mut objects, mut initial_statics) = (Vec::new(), Vec::new(), Vec::new());
        for object in initial {
            let kind = match object.kind {
                ObjectKind::Static { shared: true, .. } => Kind::SharedStatic,
                ObjectKind::Static { .. } => Kind::Plain,
                _ => Kind::Constant,
            };
            objects.push(Extent::new(bytes.len(), object.bytes.len(), kind));
            if kind != Kind::Constant {
                initial_statics.push((ObjectId::new(objects.len() - 1), object.image()));
            }
            bytes.extend(object.image());
        }
        let stack = bytes.len()..bytes.len() + STACK_BYTES;
        bytes.resize(stack.end, 0);
        Memory {
            bytes,
            program_objects: objects.len(),
            objects,
            initial_statics,
            heap_start: stack.end,
            first_new: initial.len(),
            own: ThreadMemory {
                stack_top: stack.start,
                stack,
                ..ThreadMemory::default()
            },
            uninitialised: 0,
            sharing: Sharing::default(),
        }
    }

    /// Goes back to the program's start. Each world has its own addresses and uninitialised bytes.
    pub fn reset(&mut self, conditions: Conditions) {
        let (world, other_junk) = (conditions.world, conditions.other_junk);
        self.forget_runs((world % 64) * 5);
        self.uninitialised = ((world + u32::from(other_junk)) as u8).wrapping_mul(0xa5);
        self.carry_on(&BTreeSet::new());
    }

    /// From now on, any use of a static that can change is an error.
    pub fn reset_without_statics(&mut self, skipped_numbers: u32) {
        for (id, _) in std::mem::take(&mut self.initial_statics) {
            self.objects[id.index()] = DEAD;
        }
        self.forget_runs(skipped_numbers);
        self.carry_on(&BTreeSet::new());
    }

    fn forget_runs(&mut self, skipped_numbers: u32) {
        self.bytes.truncate(self.own.stack.end);
        self.objects.truncate(self.program_objects);
        self.first_new = self.program_objects + skipped_numbers as usize;
        self.objects.resize(self.first_new, DEAD);
        self.own.locals.clear();
    }

    /// Starts another run, which finds the heap and the `lasting` statics as they are.
    pub fn carry_on(&mut self, lasting: &BTreeSet<ObjectId>) {
        self.release_locals(0);
        self.renew_statics(lasting);
        (self.own.stack_top, self.heap_start) = (self.own.stack.start, self.bytes.len());
        for object in &mut self.objects[self.first_new..] {
            if object.kind == Kind::Heap {
                *object = Extent::new(object.start as usize, object.size as usize, Kind::OldHeap);
            }
        }
        self.first_new = self.objects.len();
        self.sharing = Sharing::default();
    }

    fn renew_statics(&mut self, lasting: &BTreeSet<ObjectId>) {
        for (id, image) in (self.initial_statics.iter()).filter(|it| !lasting.contains(&it.0)) {
            let start = self.objects[id.index()].start as usize;
            self.bytes[start..][..image.len()].copy_from_slice(image);
        }
    }

    fn statics(&self) -> Vec<Vec<u8>> {
        let bytes = |(id, image): &(ObjectId, Vec<u8>)| {
            self.bytes[self.objects[id.index()].start as usize..][..image.len()].to_vec()
        };
        self.initial_statics.iter().map(bytes).collect()
    }

    fn set_statics(&mut self, all: &[Vec<u8>]) {
        for ((id, _), bytes) in self.initial_statics.iter().zip(all) {
            let start = self.objects[id.index()].start as usize;
            self.bytes[start..][..bytes.len()].copy_from_slice(bytes);
        }
    }

    /// The new process finds each static as it was compiled.
    pub fn start_process(&mut self) -> Outer {
        let outer = Outer {
            statics: self.statics(),
            sharing: std::mem::take(&mut self.sharing),
            locals: self.local_count(),
        };
        self.renew_statics(&BTreeSet::new());
        outer
    }

    pub fn end_process(&mut self, outer: Outer) {
        self.release_locals(outer.locals);
        self.set_statics(&outer.statics);
        self.sharing = outer.sharing;
    }

    /// With what has been freed.
    pub fn heap_size(&self) -> usize {
        self.bytes.len() - self.own.stack.end
    }

    pub fn image(&self) -> Image {
        Image {
            statics: self.statics(),
            stack: self.bytes[self.own.stack.start..self.own.stack_top].to_vec(),
            heap: self.bytes[self.own.stack.end..].to_vec(),
            objects: self.objects[self.program_objects..].to_vec(),
            own: self.own.clone(),
            sharing: self.sharing.clone(),
        }
    }

    /// The image must be of a fresh run in world 0.
    pub fn go_back_to(&mut self, image: &Image) {
        self.reset(Conditions::default());
        self.set_statics(&image.statics);
        self.bytes[image.own.stack.start..image.own.stack_top].copy_from_slice(&image.stack);
        self.bytes.extend(&image.heap);
        self.objects.extend(&image.objects);
        (self.own, self.sharing) = (image.own.clone(), image.sharing.clone());
    }

    pub fn for_new_thread(&mut self) -> Result<ThreadMemory, Outcome> {
        let start = self.reserve(OTHER_STACK_BYTES as u64)?;
        Ok(ThreadMemory {
            stack: start..start + OTHER_STACK_BYTES,
            stack_top: start,
            locals: Vec::new(),
            copies: Some(BTreeMap::new()),
        })
    }

    /// Where the running thread has a thread-local static.
    pub fn own_copy(&mut self, address: u64) -> Result<u64, Outcome> {
        let found = ObjectId::at(address).and_then(|(id, _)| {
            self.initial_statics
                .binary_search_by_key(&id, |it| it.0)
                .ok()
        });
        let index = found.ok_or_else(|| undefined("a thread's copy of what is no static"))?;
        let (id, image) = &self.initial_statics[index];
        let Some(copies) = &self.own.copies else {
            if self.objects[id.index()].kind == Kind::SharedStatic {
                self.sharing.thread_locals.insert(*id);
            }
            return Ok(address);
        };
        if let Some(&copy) = copies.get(&address) {
            return Ok(copy);
        }
        let (start, size) = (self.bytes.len(), image.len());
        self.bytes.extend(image);
        let copy = self.add(start, size, Kind::Plain);
        self.own
            .copies
            .get_or_insert_default()
            .insert(address, copy);
        Ok(copy)
    }

    fn extent(&self, address: u64) -> Extent {
        let found = ObjectId::at(address).and_then(|it| self.objects.get(it.0.index()));
        found.copied().unwrap_or(DEAD)
    }

    pub fn is_constant(&self, address: u64) -> bool {
        let object = self.extent(address);
        object.kind == Kind::Constant && object.size > 0
    }

    /// Of the object that the address is in.
    pub fn size_at(&self, address: u64) -> u64 {
        self.extent(address).size.into()
    }

    /// Those of this run that have not been freed, with their bytes.
    pub fn allocations(&self) -> impl Iterator<Item = (ObjectId, Vec<u8>)> {
        let objects = self.objects.iter().enumerate().skip(self.first_new);
        objects
            .filter(|it| it.1.kind == Kind::Heap)
            .map(|(index, it)| {
                let bytes = &self.bytes[it.start as usize..][..it.size as usize];
                (ObjectId::new(index), bytes.to_vec())
            })
    }

    /// Whether other tests can see the place.
    pub fn is_shared(&self, address: u64) -> bool {
        matches!(
            self.extent(address).kind,
            Kind::SharedStatic | Kind::OldHeap
        )
    }

    /// For compiled code. They move whenever an object is made.
    pub fn parts(&mut self) -> (*mut u8, &[Extent]) {
        (self.bytes.as_mut_ptr(), &self.objects)
    }

    /// Says whether other tests can see the place.
    pub fn note_atomic(&mut self, address: u64, writes: bool) -> bool {
        let is_shared = self.is_shared(address);
        self.sharing.has_written_atomically |= is_shared && writes;
        is_shared
    }

    pub fn shared_write_count(&self) -> u64 {
        self.sharing.writes
    }

    /// What this run's writes mean for other tests.
    pub fn shared_writes(&self) -> impl Iterator<Item = Instability> {
        let written = (self.sharing.writes > 0).then_some(Instability::Static);
        let unguarded = self
            .sharing
            .is_unguarded
            .then_some(Instability::GlobalState);
        written.into_iter().chain(unguarded)
    }

    pub fn used_statics(&self) -> BTreeMap<ObjectId, StaticUse> {
        let use_of = |(&id, &is_written): (&ObjectId, &bool)| {
            let contents = self.deep_hash(id);
            (
                id,
                StaticUse {
                    is_written,
                    contents,
                },
            )
        };
        self.sharing.statics.iter().map(use_of).collect()
    }

    /// Of an object and of the heap that it points to, wherever that lies.
    fn deep_hash(&self, root: ObjectId) -> u64 {
        let (mut hash, mut pending) = (Xxh3::new(), vec![root]);
        let mut numbers: BTreeMap<ObjectId, usize> = BTreeMap::new();
        while let Some(id) = pending.pop() {
            let Extent { start, size, .. } = self.objects[id.index()];
            for word in self.bytes[start as usize..][..size as usize].chunks(8) {
                let address = word.try_into().map(u64::from_le_bytes);
                let on_heap = address.ok().and_then(ObjectId::at).filter(|(to, _)| {
                    (self.objects.get(to.index())).is_some_and(|it| it.kind == Kind::Heap)
                });
                let Some((to, offset)) = on_heap else {
                    hash.update(word);
                    continue;
                };
                let next = numbers.len();
                let number = numbers.entry(to).or_insert_with(|| {
                    pending.push(to);
                    next
                });
                hash.update(&number.to_le_bytes());
                hash.update(&offset.to_le_bytes());
            }
        }
        hash.digest()
    }

    fn add(&mut self, start: usize, size: usize, kind: Kind) -> u64 {
        self.objects.push(Extent::new(start, size, kind));
        ObjectId::new(self.objects.len() - 1).address()
    }

    #[inline]
    pub fn allocate_local(&mut self, size: u64) -> Result<u64, Outcome> {
        let made = self.allocate_locals([size].into_iter());
        Ok(made.ok_or(Outcome::Limit(Limit::Depth))?.0)
    }

    /// Gives the address of the first, and where its bytes start. The others follow it in both.
    #[inline]
    pub fn allocate_locals(&mut self, sizes: impl Iterator<Item = u64>) -> Option<(u64, u64)> {
        let (first, start) = (ObjectId::new(self.objects.len()), self.own.stack_top);
        for size in sizes {
            let top = self.own.stack_top;
            (size <= (self.own.stack.end - top) as u64).then_some(())?;
            self.own.stack_top += size as usize;
            self.own.locals.push(self.objects.len() as u32);
            self.add(top, size as usize, Kind::Plain);
        }
        self.bytes[start..self.own.stack_top].fill(self.uninitialised);
        Some((first.address(), start as u64))
    }

    pub fn local_count(&self) -> usize {
        self.own.locals.len()
    }

    /// Ends every local but the first `count`.
    #[inline]
    pub fn release_locals(&mut self, count: usize) {
        while self.own.locals.len() > count {
            let object = &mut self.objects[self.own.locals.pop().unwrap_or_default() as usize];
            self.own.stack_top = object.start as usize;
            *object = DEAD;
        }
    }

    fn reserve(&mut self, size: u64) -> Result<usize, Outcome> {
        let start = self.bytes.len();
        if size > (self.heap_start + HEAP_BYTES).saturating_sub(start) as u64 {
            return Err(Outcome::Limit(Limit::Memory));
        }
        self.bytes.resize(start + size as usize, self.uninitialised);
        Ok(start)
    }

    pub fn allocate(&mut self, size: u64) -> Result<u64, Outcome> {
        let start = self.reserve(size)?;
        Ok(self.add(start, size as usize, Kind::Heap))
    }

    pub fn free(&mut self, address: u64) -> Result<(), Outcome> {
        let whole = ObjectId::at(address).filter(|(_, offset)| *offset == 0);
        match whole.and_then(|(object, _)| self.objects.get_mut(object.index())) {
            Some(object) if matches!(object.kind, Kind::Heap | Kind::OldHeap) => {
                self.sharing.writes += u64::from(object.kind == Kind::OldHeap);
                *object = DEAD
            }
            _ => return Err(undefined("freeing what is not an allocation")),
        }
        Ok(())
    }

    #[inline(always)]
    fn range(&mut self, address: u64, size: u64, writing: bool) -> Result<Range<usize>, Fault> {
        let (index, offset) = (
            (address >> 32).wrapping_sub(1) as usize,
            address & 0xffff_ffff,
        );
        let Some(&object) = self.objects.get(index) else {
            return if size == 0 { Ok(0..0) } else { Err(Fault) };
        };
        let (end, plain) = (
            offset.saturating_add(size),
            if writing {
                object.writable
            } else {
                object.readable
            },
        );
        if end > plain.into() || size == 0 {
            if end > object.size.into() || writing && object.kind == Kind::Constant {
                return if size == 0 { Ok(0..0) } else { Err(Fault) };
            } else if matches!(object.kind, Kind::SharedStatic | Kind::OldHeap) {
                self.note_shared_use(ObjectId::new(index), writing && size > 0);
            }
        }
        let start = object.start as usize + offset as usize;
        Ok(start..start + size as usize)
    }

    #[cold]
    fn note_shared_use(&mut self, id: ObjectId, writes: bool) {
        let sharing = &mut self.sharing;
        let is_own = match id.index() < self.program_objects {
            true => {
                *sharing.statics.entry(id).or_default() |= writes;
                sharing.thread_locals.contains(&id)
            }
            false => !sharing.thread_locals.is_empty(),
        };
        sharing.writes += u64::from(writes);
        sharing.is_unguarded |= writes && !is_own && !sharing.has_written_atomically;
    }

    pub fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), Outcome> {
        let range = self.range(address, bytes.len() as u64, true)?;
        self.bytes[range].copy_from_slice(bytes);
        Ok(())
    }

    pub fn slice(&mut self, address: u64, size: u64) -> Result<&[u8], Outcome> {
        let range = self.range(address, size, false)?;
        Ok(&self.bytes[range])
    }

    pub fn slices(&mut self, left: u64, right: u64, size: u64) -> Result<(&[u8], &[u8]), Outcome> {
        let (left, right) = (
            self.range(left, size, false)?,
            self.range(right, size, false)?,
        );
        Ok((&self.bytes[left], &self.bytes[right]))
    }

    #[inline(always)]
    pub fn load(&mut self, address: u64, size: u8) -> Result<u128, Fault> {
        let range = self.range(address, size.into(), false)?;
        Ok(match self.bytes[range] {
            [byte] => byte.into(),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]).into(),
            ref bytes => bytes
                .iter()
                .rev()
                .fold(0, |value, &byte| value << 8 | u128::from(byte)),
        })
    }

    #[inline(always)]
    pub fn store(&mut self, address: u64, size: u8, value: u128) -> Result<(), Fault> {
        let range = self.range(address, size.into(), true)?;
        match &mut self.bytes[range] {
            [byte] => *byte = value as u8,
            bytes if bytes.len() == 4 => bytes.copy_from_slice(&(value as u32).to_le_bytes()),
            bytes if bytes.len() == 8 => bytes.copy_from_slice(&(value as u64).to_le_bytes()),
            bytes => bytes.copy_from_slice(&value.to_le_bytes()[..usize::from(size)]),
        }
        Ok(())
    }

    #[inline]
    pub fn copy(&mut self, to: u64, from: u64, size: u64) -> Result<(), Fault> {
        let (to, from) = (self.range(to, size, true)?, self.range(from, size, false)?);
        self.bytes.copy_within(from, to.start);
        Ok(())
    }

    pub fn fill(&mut self, to: u64, byte: u8, size: u64) -> Result<(), Outcome> {
        let range = self.range(to, size, true)?;
        self.bytes[range].fill(byte);
        Ok(())
    }
}
