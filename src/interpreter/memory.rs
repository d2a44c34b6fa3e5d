//! Concrete memory: objects of bytes, with every access checked against its object.

use crate::lang::ast::{ObjectId, ObjectKind, Program};
use crate::model::run::{Conditions, Limit, Outcome, StaticUse};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use xxhash_rust::xxh3::Xxh3;

/// Half of a test thread's stack, since native frames hold more than our locals do.
const STACK_BYTES: usize = 1 << 20;
const HEAP_BYTES: usize = 32 << 20;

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
struct Extent {
    start: u32,
    size: u32,
    kind: Kind,
}

const DEAD: Extent = Extent {
    start: 0,
    size: 0,
    kind: Kind::Constant,
};

pub struct Memory {
    /// The program's objects, then the stack, then the heap.
    bytes: Vec<u8>,
    objects: Vec<Extent>,
    program_objects: usize,
    initial_statics: Vec<(ObjectId, Vec<u8>)>,
    /// Where the heap of the current run starts.
    heap_start: usize,
    stack: Range<usize>,
    stack_top: usize,
    locals: Vec<u32>,
    uninitialised: u8,
    /// Whether this run has written to what another could see.
    pub changed_shared_state: bool,
    /// The shared statics that this run has used, and how many bytes it wrote to each.
    used_statics: BTreeMap<ObjectId, u64>,
    pause_after: Option<ObjectId>,
}

#[cold]
fn undefined(what: &str) -> Outcome {
    Outcome::Undefined(what.into())
}

impl Memory {
    pub fn new(program: &Program) -> Memory {
        let (mut bytes, mut objects, mut initial_statics) = (Vec::new(), Vec::new(), Vec::new());
        for object in &program.objects {
            let kind = match object.kind {
                ObjectKind::Static { shared: true, .. } => Kind::SharedStatic,
                ObjectKind::Static { .. } => Kind::Plain,
                _ => Kind::Constant,
            };
            objects.push(Extent {
                start: bytes.len() as u32,
                size: object.bytes.len() as u32,
                kind,
            });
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
            stack_top: stack.start,
            stack,
            locals: Vec::new(),
            uninitialised: 0,
            changed_shared_state: false,
            used_statics: BTreeMap::new(),
            pause_after: None,
        }
    }

    /// Goes back to the program's start. Each world has its own addresses and uninitialised bytes.
    pub fn reset(&mut self, conditions: Conditions) {
        let (world, other_junk) = (conditions.world, conditions.other_junk);
        self.bytes.truncate(self.stack.end);
        self.objects.truncate(self.program_objects);
        self.objects
            .resize(self.program_objects + (world as usize % 64) * 5, DEAD);
        self.locals.clear();
        self.uninitialised = ((world + u32::from(other_junk)) as u8).wrapping_mul(0xa5);
        self.carry_on(&BTreeSet::new());
        self.pause_after = conditions.pause_after;
    }

    /// Starts another run, which finds the heap and the `lasting` statics as they are.
    pub fn carry_on(&mut self, lasting: &BTreeSet<ObjectId>) {
        self.release_locals(0);
        for (id, image) in self
            .initial_statics
            .iter()
            .filter(|it| !lasting.contains(&it.0))
        {
            let start = self.objects[id.index()].start as usize;
            self.bytes[start..][..image.len()].copy_from_slice(image);
        }
        (self.stack_top, self.heap_start) = (self.stack.start, self.bytes.len());
        for object in &mut self.objects[self.program_objects..] {
            if object.kind == Kind::Heap {
                object.kind = Kind::OldHeap;
            }
        }
        self.changed_shared_state = false;
        self.used_statics.clear();
        self.pause_after = None;
    }

    pub fn used_statics(&self) -> BTreeMap<ObjectId, StaticUse> {
        let use_of = |(&id, &written): (&ObjectId, &u64)| {
            let (contents, allocations) = self.deep_hash(id);
            let usage = StaticUse {
                is_written: written > 0,
                is_one_number: written <= 8 && allocations == 0,
                contents,
            };
            (id, usage)
        };
        self.used_statics.iter().map(use_of).collect()
    }

    /// Of an object and of the heap that it points to, wherever that lies. Also counts those allocations.
    fn deep_hash(&self, root: ObjectId) -> (u64, usize) {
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
        (hash.digest(), numbers.len())
    }

    fn add(&mut self, start: usize, size: usize, kind: Kind) -> u64 {
        self.objects.push(Extent {
            start: start as u32,
            size: size as u32,
            kind,
        });
        ObjectId::new(self.objects.len() - 1).address()
    }

    #[inline]
    pub fn allocate_local(&mut self, size: u64) -> Result<u64, Outcome> {
        if size > (self.stack.end - self.stack_top) as u64 {
            return Err(Outcome::Limit(Limit::Depth));
        }
        let (start, size) = (self.stack_top, size as usize);
        self.stack_top += size;
        self.bytes[start..start + size].fill(self.uninitialised);
        self.locals.push(self.objects.len() as u32);
        Ok(self.add(start, size, Kind::Plain))
    }

    pub fn local_count(&self) -> usize {
        self.locals.len()
    }

    /// Ends every local but the first `count`.
    #[inline]
    pub fn release_locals(&mut self, count: usize) {
        while self.locals.len() > count {
            let object = &mut self.objects[self.locals.pop().unwrap_or_default() as usize];
            self.stack_top = object.start as usize;
            *object = DEAD;
        }
    }

    pub fn allocate(&mut self, size: u64) -> Result<u64, Outcome> {
        let start = self.bytes.len();
        if size > (self.heap_start + HEAP_BYTES - start) as u64 {
            return Err(Outcome::Limit(Limit::Memory));
        }
        self.bytes.resize(start + size as usize, self.uninitialised);
        Ok(self.add(start, size as usize, Kind::Heap))
    }

    pub fn free(&mut self, address: u64) -> Result<(), Outcome> {
        let whole = ObjectId::at(address).filter(|(_, offset)| *offset == 0);
        match whole.and_then(|(object, _)| self.objects.get_mut(object.index())) {
            Some(object) if matches!(object.kind, Kind::Heap | Kind::OldHeap) => {
                self.changed_shared_state |= object.kind == Kind::OldHeap;
                *object = DEAD
            }
            _ => return Err(undefined("freeing what is not an allocation")),
        }
        Ok(())
    }

    #[inline]
    fn range(&mut self, address: u64, size: u64, writing: bool) -> Result<Range<usize>, Outcome> {
        let (index, offset) = (
            (address >> 32).wrapping_sub(1) as usize,
            address & 0xffff_ffff,
        );
        match self.objects.get(index) {
            Some(&object)
                if offset.saturating_add(size) <= object.size.into()
                    && !(writing && object.kind == Kind::Constant) =>
            {
                if matches!(object.kind, Kind::SharedStatic | Kind::OldHeap) {
                    self.note_shared_use(ObjectId::new(index), if writing { size } else { 0 })?;
                }
                let start = object.start as usize + offset as usize;
                Ok(start..start + size as usize)
            }
            _ if size == 0 => Ok(0..0),
            _ => Err(undefined(
                "an access out of bounds, after a free, or to read-only memory",
            )),
        }
    }

    #[cold]
    fn note_shared_use(&mut self, id: ObjectId, written: u64) -> Result<(), Outcome> {
        let is_paused = (self.pause_after).is_some_and(|it| self.used_statics.get(&it) > Some(&0));
        if written > 0 && is_paused {
            return Err(Outcome::Blocked);
        }
        self.changed_shared_state |= written > 0;
        if id.index() < self.program_objects {
            *self.used_statics.entry(id).or_default() += written;
        }
        Ok(())
    }

    pub fn slice(&mut self, address: u64, size: u64) -> Result<&[u8], Outcome> {
        self.range(address, size, false)
            .map(|range| &self.bytes[range])
    }

    pub fn slices(&mut self, left: u64, right: u64, size: u64) -> Result<(&[u8], &[u8]), Outcome> {
        let (left, right) = (
            self.range(left, size, false)?,
            self.range(right, size, false)?,
        );
        Ok((&self.bytes[left], &self.bytes[right]))
    }

    #[inline]
    pub fn load(&mut self, address: u64, size: u8) -> Result<u128, Outcome> {
        Ok(match *self.slice(address, size.into())? {
            [byte] => byte.into(),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]).into(),
            ref bytes => bytes
                .iter()
                .rev()
                .fold(0, |value, &byte| value << 8 | u128::from(byte)),
        })
    }

    #[inline]
    pub fn store(&mut self, address: u64, size: u8, value: u128) -> Result<(), Outcome> {
        let range = self.range(address, size.into(), true)?;
        match &mut self.bytes[range] {
            [byte] => *byte = value as u8,
            bytes if bytes.len() == 8 => bytes.copy_from_slice(&(value as u64).to_le_bytes()),
            bytes => bytes.copy_from_slice(&value.to_le_bytes()[..usize::from(size)]),
        }
        Ok(())
    }

    pub fn copy(&mut self, to: u64, from: u64, size: u64) -> Result<(), Outcome> {
        let (to, from) = (self.range(to, size, true)?, self.range(from, size, false)?);
        self.bytes.copy_within(from, to.start);
        Ok(())
    }

    pub fn fill(&mut self, to: u64, byte: u8, size: u64) -> Result<(), Outcome> {
        self.range(to, size, true)
            .map(|range| self.bytes[range].fill(byte))
    }
}
