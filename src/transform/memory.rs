//! Symbolic memory at concrete addresses. A cell holds a whole stored term, so a pointer that is
//! stored and loaded again is still the same term, and the solver never sees an array.

use crate::lang::ast::{BinOp, ObjectId, ObjectKind, Program, UnOp};
use crate::smt::{Term, Terms};
use std::cell::RefCell;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq)]
struct Cell {
    offset: u32,
    size: u8,
    term: Term,
}

impl Cell {
    fn end(self) -> u32 {
        self.offset + u32::from(self.size)
    }

    /// The part of the cell within `start..end`, if any.
    fn cut(self, terms: &mut Terms, start: u32, end: u32) -> Option<Cell> {
        let (start, end) = (start.max(self.offset), end.min(self.end()));
        let size = end.checked_sub(start).filter(|&size| size > 0)? as u8;
        let part = UnOp::Extract {
            low: (start - self.offset) as u8 * 8,
            width: size * 8,
        };
        Some(Cell {
            offset: start,
            size,
            term: if size == self.size {
                self.term
            } else {
                terms.unary(part, self.term)
            },
        })
    }
}

/// Cells in ascending order. A byte in no cell has its object's initial value.
type Cells = Rc<Vec<Cell>>;

struct Extent {
    size: u32,
    writable: bool,
    /// Empty for an object that starts as zeros.
    image: Vec<u8>,
}

/// Cheap to copy. Objects are numbered across all copies, so two paths never share a number.
#[derive(Clone)]
pub struct Memory {
    program: Rc<Vec<Extent>>,
    allocated: Rc<RefCell<Vec<u32>>>,
    /// The objects written so far, in ascending order.
    written: Rc<Vec<(ObjectId, Cells)>>,
    /// Whether only those of the program's objects exist that nothing can change.
    hides_statics: bool,
}

impl Memory {
    pub fn new(program: &Program) -> Memory {
        let extents = program.objects.iter().map(|object| Extent {
            size: object.bytes.len() as u32,
            writable: matches!(object.kind, ObjectKind::Static { .. }),
            image: object.image(),
        });
        Memory {
            program: Rc::new(extents.collect()),
            allocated: Rc::default(),
            written: Rc::default(),
            hides_statics: false,
        }
    }

    /// The memory that the program starts with.
    pub fn initial(&self) -> Memory {
        Memory {
            program: self.program.clone(),
            allocated: Rc::default(),
            written: Rc::default(),
            hides_statics: false,
        }
    }

    /// A memory with the program's constants, and with room for the allocated objects that are
    /// `kept`. What a callee does in it depends on nothing else, and changes nothing else.
    pub fn blank(&self, kept: impl Fn(ObjectId) -> bool) -> Memory {
        let sizes = (self.allocated.borrow().iter().zip(self.program.len()..))
            .map(|(&size, index)| if kept(ObjectId::new(index)) { size } else { 0 })
            .collect();
        Memory {
            allocated: Rc::new(RefCell::new(sizes)),
            hides_statics: true,
            ..self.initial()
        }
    }

    /// Whether the address is in one of the program's own objects.
    pub fn is_initial(&self, address: u64) -> bool {
        ObjectId::at(address).is_some_and(|it| it.0.index() < self.program.len())
    }

    pub fn allocate(&self, size: u32) -> u64 {
        let mut allocated = self.allocated.borrow_mut();
        allocated.push(size);
        ObjectId::new(self.program.len() + allocated.len() - 1).address()
    }

    /// Drops an object's contents. A later use is left for the interpreter to refuse.
    pub fn release(&mut self, address: u64) {
        if let Some(Ok(index)) = ObjectId::at(address).map(|(object, _)| self.find(object)) {
            Rc::make_mut(&mut self.written).remove(index);
        }
    }

    /// The number of bytes from an address to the end of its object; `None` outside any object.
    pub fn room(&self, address: u64, writing: bool) -> Option<u32> {
        let (object, offset) = ObjectId::at(address)?;
        let size = match self.program.get(object.index()) {
            Some(extent) if extent.writable && self.hides_statics => return None,
            Some(extent) => (extent.writable || !writing).then_some(extent.size)?,
            None => *self
                .allocated
                .borrow()
                .get(object.index() - self.program.len())?,
        };
        size.checked_sub(offset)
    }

    fn find(&self, object: ObjectId) -> Result<usize, usize> {
        self.written.binary_search_by_key(&object, |(id, _)| *id)
    }

    fn cells(&self, object: ObjectId) -> &[Cell] {
        self.find(object)
            .map_or(&[], |index| &self.written[index].1)
    }

    fn split(address: u64) -> (ObjectId, u32) {
        ObjectId::at(address).expect("callers check for room first")
    }

    /// Reads up to 16 bytes, for which there must be room.
    pub fn load(&self, terms: &mut Terms, address: u64, size: u8) -> Term {
        let (object, offset) = Self::split(address);
        self.read(terms, object, self.cells(object), offset, size)
    }

    fn read(
        &self,
        terms: &mut Terms,
        object: ObjectId,
        cells: &[Cell],
        offset: u32,
        size: u8,
    ) -> Term {
        let first = cells.partition_point(|cell| cell.end() <= offset);
        if let Some(cell) = cells
            .get(first)
            .filter(|cell| cell.offset == offset && cell.size == size)
        {
            return cell.term;
        }
        let parts = self.tile(
            terms,
            object,
            &cells[first..],
            offset,
            offset + u32::from(size),
        );
        let joined = parts
            .into_iter()
            .map(|cell| cell.term)
            .reduce(|low, high| terms.binary(BinOp::Concat, high, low));
        joined.expect("a load is at least one byte")
    }

    /// Cells that hold exactly `start..end`.
    fn tile(
        &self,
        terms: &mut Terms,
        object: ObjectId,
        cells: &[Cell],
        start: u32,
        end: u32,
    ) -> Vec<Cell> {
        let image = self
            .program
            .get(object.index())
            .map_or(&[][..], |extent| &extent.image);
        let mut cells = cells[cells.partition_point(|cell| cell.end() <= start)..]
            .iter()
            .peekable();
        let mut tiles: Vec<Cell> = Vec::new();
        let mut at = start;
        while at < end {
            let tile = cells
                .next_if(|cell| cell.offset <= at)
                .and_then(|cell| cell.cut(terms, at, end))
                .unwrap_or_else(|| {
                    let until = cells
                        .peek()
                        .map_or(end, |next| next.offset.min(end))
                        .min(at / 8 * 8 + 8);
                    let bytes = image.get(at as usize..until as usize).unwrap_or_default();
                    let (size, value) = (
                        (until - at) as u8,
                        bytes
                            .iter()
                            .rev()
                            .fold(0, |value, &byte| value << 8 | u128::from(byte)),
                    );
                    Cell {
                        offset: at,
                        size,
                        term: terms.bits(size * 8, value),
                    }
                });
            at = tile.end();
            tiles.push(tile);
        }
        tiles
    }

    /// Writes a term where `condition` holds. There must be room.
    pub fn store(&mut self, terms: &mut Terms, condition: Term, address: u64, term: Term) {
        let ((object, offset), size) = (Self::split(address), terms.width(term) / 8);
        self.write(terms, condition, object, vec![Cell { offset, size, term }]);
    }

    /// Copies from `source`, an earlier state of this memory, where `condition` holds. There must be room.
    pub fn copy(
        &mut self,
        terms: &mut Terms,
        condition: Term,
        source: &Memory,
        to: u64,
        from: u64,
        size: u32,
    ) {
        let ((from_object, from), (to_object, to)) = (Self::split(from), Self::split(to));
        let mut tiles = source.tile(
            terms,
            from_object,
            source.cells(from_object),
            from,
            from + size,
        );
        tiles
            .iter_mut()
            .for_each(|tile| tile.offset = tile.offset - from + to);
        self.write(terms, condition, to_object, tiles);
    }

    pub fn fill(&mut self, terms: &mut Terms, condition: Term, to: u64, byte: Term, size: u32) {
        let (object, start) = Self::split(to);
        self.write(
            terms,
            condition,
            object,
            (start..start + size)
                .map(|offset| Cell {
                    offset,
                    size: 1,
                    term: byte,
                })
                .collect(),
        );
    }

    /// Puts in cells that follow each other without gaps.
    fn write(&mut self, terms: &mut Terms, condition: Term, object: ObjectId, mut new: Vec<Cell>) {
        let (Some(start), Some(end)) = (
            new.first().map(|cell| cell.offset),
            new.last().map(|cell| cell.end()),
        ) else {
            return;
        };
        if condition != Term::TRUE {
            for cell in &mut new {
                let old = self.read(terms, object, self.cells(object), cell.offset, cell.size);
                cell.term = terms.ite(condition, cell.term, old);
            }
        }
        let index = self.find(object).unwrap_or_else(|index| {
            Rc::make_mut(&mut self.written).insert(index, (object, Cells::default()));
            index
        });
        let cells = Rc::make_mut(&mut Rc::make_mut(&mut self.written)[index].1);
        let replaced = cells.partition_point(|cell| cell.end() <= start)
            ..cells.partition_point(|cell| cell.offset < end);
        let overlapped = &cells[replaced.clone()];
        let before = overlapped
            .first()
            .and_then(|cell| cell.cut(terms, 0, start));
        let after = overlapped
            .last()
            .and_then(|cell| cell.cut(terms, end, u32::MAX));
        cells.splice(replaced, before.into_iter().chain(new).chain(after));
    }

    /// Keeps this memory where `mine` holds, and takes `other` elsewhere.
    pub fn merge(&mut self, terms: &mut Terms, mine: Term, other: &Memory) {
        if Rc::ptr_eq(&self.written, &other.written) {
            return;
        }
        let mut objects: Vec<ObjectId> = self
            .written
            .iter()
            .chain(other.written.iter())
            .map(|(id, _)| *id)
            .collect();
        objects.sort();
        objects.dedup();
        let contents = |memory: &Memory, object: ObjectId| {
            memory
                .find(object)
                .ok()
                .map(|index| memory.written[index].1.clone())
        };
        let merged = objects.into_iter().map(|object| {
            let cells = match (contents(self, object), contents(other, object)) {
                (Some(left), Some(right)) if Rc::ptr_eq(&left, &right) => left,
                // On the other side the object is uninitialised or does not exist, so nothing reads it.
                (Some(only), None) | (None, Some(only)) if object.index() >= self.program.len() => {
                    only
                }
                (left, right) => Rc::new(self.merge_cells(
                    terms,
                    mine,
                    object,
                    &left.unwrap_or_default(),
                    &right.unwrap_or_default(),
                )),
            };
            (object, cells)
        });
        self.written = Rc::new(merged.collect());
    }

    fn merge_cells(
        &self,
        terms: &mut Terms,
        mine: Term,
        object: ObjectId,
        left: &[Cell],
        right: &[Cell],
    ) -> Vec<Cell> {
        let mut spans: Vec<(u32, u32)> = left
            .iter()
            .chain(right)
            .map(|cell| (cell.offset, cell.end()))
            .collect();
        spans.sort();
        spans.dedup_by(|next, kept| {
            let overlaps = next.0 < kept.1;
            if overlaps {
                kept.1 = kept.1.max(next.1);
            }
            overlaps
        });
        let mut cells: Vec<Cell> = Vec::new();
        for (start, end) in spans {
            for offset in (start..end).step_by(16) {
                let size = (end - offset).min(16) as u8;
                let (then, otherwise) = (
                    self.read(terms, object, left, offset, size),
                    self.read(terms, object, right, offset, size),
                );
                cells.push(Cell {
                    offset,
                    size,
                    term: terms.ite(mine, then, otherwise),
                });
            }
        }
        cells
    }
}
