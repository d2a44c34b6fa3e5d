//! The numbers and words that the code under test mentions.

use crate::lang::ast::{
    Expr, ObjectId, ObjectKind, Procedure, Program, RegionId, Stmt, Terminator,
};
use crate::search::reach::{Part, Reach};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

const MAX_WORD: usize = 64;
const MAX_WORDS: usize = 600;

#[derive(Default)]
pub struct Dictionary {
    /// Sign-extended where the top bit is set, as well as plain.
    pub numbers: Vec<u128>,
    pub characters: Vec<char>,
    pub words: Vec<String>,
    /// Those of each of the subject's functions, by its first region.
    own_words: BTreeMap<RegionId, BTreeSet<String>>,
}

impl Dictionary {
    pub fn of(program: &Program, reach: &Reach, counts: impl Fn(&Procedure) -> bool) -> Dictionary {
        let mut numbers: BTreeSet<u128> = BTreeSet::new();
        let mut characters: BTreeSet<char> = BTreeSet::new();
        let mut objects: Vec<ObjectId> = Vec::new();
        let mut own_words: BTreeMap<RegionId, BTreeSet<String>> = BTreeMap::new();
        let mut note = |width: u8, value: u128| {
            numbers.extend([value, crate::lang::ops::signed(value, width) as u128]);
            characters.extend(
                char::from_u32(value as u32)
                    .filter(|it| width == 32 || width == 8 && it.is_ascii()),
            );
        };
        let procedures = reach.parts.iter().filter_map(|part| match part {
            Part::Procedure(id) => Some(program.procedure(*id)),
            Part::Object(_) => None,
        });
        for procedure in procedures.filter(|it| counts(it)) {
            let first_object = objects.len();
            for block in &procedure.blocks {
                let mut switched = None;
                if let Terminator::Switch { value, cases, .. } = &block.terminator {
                    let width = value.sort(&procedure.variables, &program.globals).width();
                    cases.iter().for_each(|(case, _)| note(width, *case));
                    switched = Some(value);
                }
                for expr in block
                    .statements
                    .iter()
                    .flat_map(|statement| statement.operands())
                    .chain(switched)
                {
                    expr.walk(&mut |part| match *part {
                        Expr::Bits { width, value } => note(width, value),
                        Expr::Address(object) => objects.push(object),
                        _ => {}
                    });
                }
            }
            let regions = procedure.statements().filter_map(|it| match it {
                Stmt::Mark(region) => Some(*region),
                _ => None,
            });
            if let Some(entry) = regions.min() {
                let words = words_in(program, objects[first_object..].to_vec());
                own_words.entry(entry).or_default().extend(words);
            }
        }
        // The nearest code gets its words in before the limit.
        objects.reverse();
        let words = words_in(program, objects);
        Dictionary {
            numbers: numbers.into_iter().collect(),
            characters: characters.into_iter().collect(),
            words,
            own_words,
        }
    }

    /// The words of the functions that have these ranges of regions.
    pub fn words_of(&self, functions: impl Iterator<Item = Range<RegionId>>) -> Vec<String> {
        let each = functions.flat_map(|it| self.own_words.range(it));
        Vec::from_iter(BTreeSet::from_iter(each.flat_map(|it| it.1).cloned()))
    }
}

/// The texts in these objects, and in the tables that they point to.
fn words_in(program: &Program, mut pending: Vec<ObjectId>) -> Vec<String> {
    let (mut seen, mut words) = (BTreeSet::new(), BTreeSet::new());
    while let Some(id) = pending.pop().filter(|_| words.len() < MAX_WORDS) {
        let object = &program.objects[id.index()];
        if object.kind != ObjectKind::Constant || !seen.insert(id) {
            continue;
        }
        pending.extend(object.pointers.iter().map(|(_, to)| *to));
        let text = str::from_utf8(&object.bytes)
            .ok()
            .filter(|text| (1..=MAX_WORD).contains(&text.len()) && !text.contains('\0'));
        words.extend(
            text.filter(|_| object.pointers.is_empty())
                .map(str::to_owned),
        );
    }
    words.into_iter().collect()
}
