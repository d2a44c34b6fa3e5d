//! An edit renumbers functions and regions. This finds those that it has left alone, so that what is known of them carries over.

use super::regions::{SourceMap, Span};
use super::wire::wire;
use crate::lang::ast::RegionId;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

wire! {
    #[derive(Clone, Default)]
    pub struct Layout {
        /// By function: a hash of its name and text, and the number of its regions.
        functions: Vec<(u64, u32)>,
    }
}

/// From the old numbers to the new.
pub struct Moves {
    functions: Vec<Option<u32>>,
    regions: Vec<Option<RegionId>>,
}

impl Layout {
    /// `texts` are those of the source's files.
    pub fn of(source: &SourceMap, texts: &[String]) -> Layout {
        let lines = Vec::from_iter(texts.iter().map(|it| Vec::from_iter(it.lines())));
        let text = |span: Span| {
            lines[span.file as usize]
                .get((span.line as usize).checked_sub(1)?..span.end_line as usize)
        };
        let each = (0..).zip(&source.functions).map(|(index, function)| {
            let mut hasher = DefaultHasher::new();
            (&function.name, text(function.span)).hash(&mut hasher);
            (hasher.finish(), source.regions_of(index).len() as u32)
        });
        Layout {
            functions: each.collect(),
        }
    }

    fn ranges(&self) -> impl Iterator<Item = Range<u32>> {
        self.functions.iter().scan(0, |start, &(_, count)| {
            *start += count;
            Some(*start - count..*start)
        })
    }

    /// Functions that are alike keep their order.
    pub fn moves_to(&self, new: &Layout) -> Moves {
        let mut places: HashMap<(u64, u32), Vec<(u32, u32)>> = HashMap::new();
        for ((index, key), range) in (0..).zip(&new.functions).zip(new.ranges()) {
            places
                .entry(*key)
                .or_default()
                .insert(0, (index, range.start));
        }
        let mut moves = Moves {
            functions: Vec::new(),
            regions: Vec::new(),
        };
        for key in &self.functions {
            let place = places.get_mut(key).and_then(Vec::pop);
            moves.functions.push(place.map(|it| it.0));
            (moves.regions)
                .extend((0..key.1).map(|offset| place.map(|it| RegionId(it.1 + offset))));
        }
        moves
    }
}

impl Moves {
    /// `None` if it has changed or gone.
    pub fn function(&self, old: u32) -> Option<u32> {
        *self.functions.get(old as usize)?
    }

    pub fn region(&self, old: RegionId) -> Option<RegionId> {
        *self.regions.get(old.index())?
    }

    /// Renumbers them in place, and fails at the first that has changed.
    pub fn renumber<'r>(&self, regions: impl IntoIterator<Item = &'r mut RegionId>) -> Option<()> {
        regions
            .into_iter()
            .try_for_each(|it| self.region(*it).map(|new| *it = new))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_move_with_their_unchanged_functions() {
        let layout = |functions: &[(u64, u32)]| Layout {
            functions: functions.to_vec(),
        };
        let old = layout(&[(1, 2), (2, 1), (7, 1), (7, 1), (3, 2)]);
        let moves = old.moves_to(&layout(&[(9, 3), (7, 1), (1, 2), (7, 1), (3, 1)]));
        assert_eq!(
            [0, 1, 2, 3, 4].map(|it| moves.function(it)),
            [Some(2), None, Some(1), Some(3), None]
        );
        let regions = [0, 1, 2, 3, 4, 5, 9].map(|it| moves.region(RegionId(it)).map(|it| it.0));
        assert_eq!(
            regions,
            [Some(4), Some(5), None, Some(3), Some(6), None, None]
        );
    }
}
