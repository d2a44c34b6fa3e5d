//! A table that is cheap to copy at a branch and to compare at a join.

use std::rc::Rc;

const CHUNK: usize = 32;

/// A sparse table whose copies share the chunks that neither has changed.
#[derive(Clone)]
pub struct Slots<T> {
    chunks: Vec<Option<Rc<[Option<T>; CHUNK]>>>,
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Self { chunks: Vec::new() }
    }
}

impl<T: Copy + PartialEq> Slots<T> {
    pub fn get(&self, index: usize) -> Option<T> {
        self.chunks.get(index / CHUNK)?.as_ref()?[index % CHUNK]
    }

    pub fn set(&mut self, index: usize, value: Option<T>) {
        if self.chunks.len() <= index / CHUNK {
            self.chunks.resize(index / CHUNK + 1, None);
        }
        let chunk = self.chunks[index / CHUNK].get_or_insert_with(|| Rc::new([None; CHUNK]));
        Rc::make_mut(chunk)[index % CHUNK] = value;
    }

    /// Fills this table's gaps from `other`, and calls `choose` where the two disagree.
    pub fn join(&mut self, other: Self, mut choose: impl FnMut(T, T) -> T) {
        if self.chunks.len() < other.chunks.len() {
            self.chunks.resize(other.chunks.len(), None);
        }
        for (ours, theirs) in self.chunks.iter_mut().zip(other.chunks) {
            match (ours, theirs) {
                (Some(ours), Some(theirs)) if !Rc::ptr_eq(ours, &theirs) => {
                    for (ours, theirs) in Rc::make_mut(ours).iter_mut().zip(*theirs) {
                        *ours = match (*ours, theirs) {
                            (Some(ours), Some(theirs)) if ours != theirs => {
                                Some(choose(ours, theirs))
                            }
                            (ours, theirs) => ours.or(theirs),
                        };
                    }
                }
                (ours @ None, theirs) => *ours = theirs,
                _ => {}
            }
        }
    }
}
