//! The bytes of an object, as a history of writes that is only looked into when something is read.

use super::places::{ContentId, Object, Offset};
use super::pointers::Pointers;
use crate::lang::ast::{BinOp, ObjectId, Program, Sort, UnOp};
use crate::lang::ops::signed;
use crate::smt::{Node, Term, Terms};
use rustc_hash::FxHashMap;

/// How many writes at other unknown offsets a read is compared with.
const MOST_COMPARISONS: u32 = 20;
/// The most entries of a constant table that a read at an unknown index chooses among.
const LONGEST_TABLE: u64 = 64;

#[derive(Clone, Copy)]
pub enum Content {
    /// Any bytes, fixed since the time when there were this many terms.
    Unknown {
        since: usize,
    },
    /// Whatever a loop's earlier iterations left in place of `before`.
    Carried {
        repetition: usize,
        object: usize,
        before: ContentId,
    },
    Constant(ObjectId),
    /// Any bytes that are in neither of two ranges, whose ends these are.
    Lacking {
        any: ContentId,
        ranges: [u8; 4],
    },
    Store {
        before: ContentId,
        at: Offset,
        value: Term,
    },
    Copy {
        before: ContentId,
        at: Offset,
        size: u64,
        from: ContentId,
        start: Offset,
    },
    Choice {
        condition: Term,
        then: ContentId,
        otherwise: ContentId,
    },
}

/// Bytes that were read from a [`Content::Carried`].
pub struct CarriedCell {
    pub repetition: usize,
    pub object: usize,
    pub before: ContentId,
    pub at: Offset,
    pub value: Term,
}

/// The variables that stand for unknown bytes, with their constant offsets.
type Cells = Vec<(u64, Term)>;

#[derive(Default)]
pub struct Contents {
    nodes: Vec<Content>,
    chosen: FxHashMap<(ContentId, Offset, u64), Term>,
    cells: FxHashMap<(ContentId, Option<Term>), Cells>,
    pub carried: Vec<CarriedCell>,
    /// For a variable in `cells`: since when its bytes have been fixed, and their unknown offset.
    pub ages: FxHashMap<Term, (usize, Option<Term>)>,
}

impl Contents {
    pub fn add(&mut self, content: Content) -> ContentId {
        self.nodes.push(content);
        ContentId(self.nodes.len() - 1)
    }

    pub fn unknown(&mut self, terms: &Terms) -> ContentId {
        self.add(Content::Unknown { since: terms.len() })
    }
}

pub struct Reader<'a> {
    pub program: &'a Program,
    pub terms: &'a mut Terms,
    pub contents: &'a mut Contents,
    pub pointers: &'a mut Pointers,
    /// How many more writes at other unknown offsets the read may be compared with.
    pub comparisons: u32,
    /// Whether a new variable now stands for bytes that we once knew, which may have been a pointer.
    pub forgot: bool,
}

/// How the bytes that are read lie against a range of bytes.
enum Overlap {
    None,
    /// They start this far into it, and end within it.
    Inside(u64),
    /// It starts or ends after this many of them.
    Split(u64),
}

/// Offsets wrap round at the `word`'s width.
fn overlap(word: u8, read: u64, size: u64, start: u64, length: u64) -> Overlap {
    let from = signed(read.wrapping_sub(start).into(), word);
    let (to, length) = (from + i128::from(size), i128::from(length));
    if to <= 0 || from >= length {
        Overlap::None
    } else if from < 0 {
        Overlap::Split(-from as u64)
    } else if to > length {
        Overlap::Split((length - from) as u64)
    } else {
        Overlap::Inside(from as u64)
    }
}

pub fn size_of(terms: &Terms, value: Term) -> u64 {
    u64::from(terms.sort(value).width() / 8)
}

impl Reader<'_> {
    pub fn allow_comparisons(&mut self) {
        self.comparisons = MOST_COMPARISONS;
    }

    /// Reads 1 to 16 bytes.
    pub fn read(&mut self, mut content: ContentId, at: Offset, size: u64) -> Term {
        loop {
            let node = self.contents.nodes[content.0];
            let (before, start, length) = match node {
                Content::Store { before, at, value } => (before, at, size_of(self.terms, value)),
                Content::Copy {
                    before, at, size, ..
                } => (before, at, size),
                Content::Constant(object) => return self.constant(content, object, at, size),
                Content::Unknown { .. } | Content::Carried { .. } => {
                    return self.cell(content, at, size);
                }
                Content::Lacking { .. } if size > 1 => return self.split(content, at, 1, size),
                Content::Lacking { any, ranges } => return self.outside(any, ranges, at),
                Content::Choice { .. } => return self.choose(content, at, size),
            };
            if start.variable != at.variable {
                return self.choose(content, at, size);
            }
            match (
                overlap(self.terms.word, at.constant, size, start.constant, length),
                node,
            ) {
                (Overlap::Split(first), _) => return self.split(content, at, first, size),
                (Overlap::Inside(skip), Content::Store { value, .. }) => {
                    return self.part(value, skip, size);
                }
                (Overlap::Inside(skip), Content::Copy { from, start, .. }) => {
                    return self.read(from, start.plus(skip), size);
                }
                _ => content = before,
            }
        }
    }

    fn split(&mut self, content: ContentId, at: Offset, first: u64, size: u64) -> Term {
        let low = self.read(content, at, first);
        let high = self.read(content, at.plus(first), size - first);
        self.terms.binary(BinOp::Concat, high, low)
    }

    fn outside(&mut self, any: ContentId, ranges: [u8; 4], at: Offset) -> Term {
        let mut byte = self.cell(any, at, 1);
        for range in ranges.chunks(2) {
            let [low, span, zero] =
                [range[0], range[1] - range[0], 0].map(|it| self.terms.bits(8, it.into()));
            let above = self.terms.binary(BinOp::Sub, byte, low);
            let is_within = self.terms.binary(BinOp::Le, above, span);
            byte = self.terms.ite(is_within, zero, byte);
        }
        byte
    }

    fn part(&mut self, value: Term, skip: u64, size: u64) -> Term {
        if size == size_of(self.terms, value) {
            return value;
        }
        let (low, width) = (skip as u8 * 8, size as u8 * 8);
        self.terms.unary(UnOp::Extract { low, width }, value)
    }

    /// Reads where the answer depends on a condition: at a join, or past a write that may overlap.
    fn choose(&mut self, content: ContentId, at: Offset, size: u64) -> Term {
        if let Some(&known) = self.contents.chosen.get(&(content, at, size)) {
            return known;
        }
        let (condition, then, otherwise) = match self.contents.nodes[content.0] {
            Content::Choice {
                condition,
                then,
                otherwise,
            } => (
                condition,
                self.read(then, at, size),
                self.read(otherwise, at, size),
            ),
            Content::Store {
                before,
                at: start,
                value,
            } if self.comparisons > 0 => {
                self.comparisons -= 1;
                let length = size_of(self.terms, value);
                let (apart, same) = self.compare(at, size, start, length);
                let mut near = self.cell(content, at, size);
                if length == size {
                    near = self.terms.ite(same, value, near);
                }
                (apart, self.read(before, at, size), near)
            }
            Content::Copy {
                before,
                at: start,
                size: length,
                ..
            } if self.comparisons > 0 => {
                self.comparisons -= 1;
                let (apart, _) = self.compare(at, size, start, length);
                (
                    apart,
                    self.read(before, at, size),
                    self.cell(content, at, size),
                )
            }
            _ => return self.cell(content, at, size),
        };
        let value = self.terms.ite(condition, then, otherwise);
        self.contents.chosen.insert((content, at, size), value);
        value
    }

    /// Whether two ranges share no byte, and whether they start together.
    fn compare(&mut self, one: Offset, size: u64, other: Offset, length: u64) -> (Term, Term) {
        let terms = &mut *self.terms;
        let (one, other) = (one.term(terms), other.term(terms));
        let mut follows = |later, earlier, gap: u64| {
            let (gap, distance) = (
                terms.bits(terms.word, gap.into()),
                terms.binary(BinOp::Sub, later, earlier),
            );
            terms.binary(BinOp::Le, gap, distance)
        };
        let (after, before) = (follows(one, other, length), follows(other, one, size));
        (
            terms.and(after, before),
            terms.binary(BinOp::Eq, one, other),
        )
    }

    /// Bytes about which we know only that they are the same whenever they are read.
    fn cell(&mut self, content: ContentId, at: Offset, size: u64) -> Term {
        let cells = self
            .contents
            .cells
            .entry((content, at.variable))
            .or_default();
        for &(start, value) in cells.iter() {
            match overlap(
                self.terms.word,
                at.constant,
                size,
                start,
                size_of(self.terms, value),
            ) {
                Overlap::None => {}
                Overlap::Inside(skip) => return self.part(value, skip, size),
                Overlap::Split(first) => {
                    let low = self.cell(content, at, first);
                    let high = self.cell(content, at.plus(first), size - first);
                    return self.terms.binary(BinOp::Concat, high, low);
                }
            }
        }
        let value = self.terms.fresh(Sort::Bits(size as u8 * 8));
        cells.push((at.constant, value));
        match self.contents.nodes[content.0] {
            Content::Unknown { since } => {
                self.contents.ages.insert(value, (since, at.variable));
                return value;
            }
            Content::Carried {
                repetition,
                object,
                before,
            } if at.variable.is_none() => {
                self.contents.carried.push(CarriedCell {
                    repetition,
                    object,
                    before,
                    at,
                    value,
                });
            }
            _ => {}
        }
        self.forgot = true;
        value
    }

    fn constant(&mut self, content: ContentId, id: ObjectId, at: Offset, size: u64) -> Term {
        let object = &self.program.objects[id.index()];
        let length = object.bytes.len() as u64;
        if let Some(index) = at.variable {
            let stride = self.stride(index).max(size);
            let mut value = self.cell(content, at, size);
            if length / stride <= LONGEST_TABLE && object.pointers.is_empty() {
                let wanted = at.term(self.terms);
                for start in (at.constant % stride..length).step_by(stride as usize) {
                    let entry = self.constant(content, id, Offset::ZERO.plus(start), size);
                    let start = self.terms.bits(self.terms.word, start.into());
                    let found = self.terms.binary(BinOp::Eq, wanted, start);
                    value = self.terms.ite(found, entry, value);
                }
            }
            return value;
        }
        if at.constant > length || size > length - at.constant {
            return self.cell(content, at, size);
        }
        let bytes = &object.bytes[at.constant as usize..][..size as usize];
        let number = bytes
            .iter()
            .rfold(0, |high, &low| high << 8 | u128::from(low));
        let value = self.terms.bits(size as u8 * 8, number);
        let word = u64::from(self.terms.word / 8);
        for &(start, target) in &object.pointers {
            match overlap(self.terms.word, at.constant, size, start.into(), word) {
                Overlap::None => {}
                Overlap::Inside(0) if size == word => {
                    let base = self.pointers.address_of(self.terms, Object::Global(target));
                    return self.terms.binary(BinOp::Offset, base, value);
                }
                Overlap::Inside(_) => return self.cell(content, at, size),
                Overlap::Split(first) => return self.split(content, at, first, size),
            }
        }
        value
    }

    /// A number that the offset is a multiple of.
    fn stride(&self, offset: Term) -> u64 {
        let factor = match self.terms.node(offset) {
            Node::Binary(BinOp::Mul, _, factor) => self.terms.constant(factor),
            _ => None,
        };
        let zeros = self.terms.known_bits(offset).0.trailing_ones().min(32);
        factor.map_or(1 << zeros, |factor| factor.max(1) as u64)
    }
}
