//! The numbers and words that the code under test mentions.

use crate::lang::ast::{Expr, ObjectId, ObjectKind, Origin, Program, Terminator};
use crate::search::reach::{Part, Reach};
use std::collections::BTreeSet;

const MAX_WORD: usize = 64;
const MAX_WORDS: usize = 600;

#[derive(Default)]
pub struct Dictionary {
    /// Sign-extended where the top bit is set, as well as plain.
    pub numbers: Vec<u128>,
    pub characters: Vec<char>,
    pub words: Vec<String>,
}

impl Dictionary {
    pub fn of(program: &Program, reach: &Reach) -> Dictionary {
        let mut numbers: BTreeSet<u128> = BTreeSet::new();
        let mut characters: BTreeSet<char> = BTreeSet::new();
        let mut objects: Vec<ObjectId> = Vec::new();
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
        for procedure in
            procedures.filter(|it| matches!(it.origin, Origin::Subject | Origin::Dependency))
        {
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
        }
        // The nearest code gets its words in before the limit.
        objects.reverse();
        let words = words_in(program, objects);
        Dictionary {
            numbers: numbers.into_iter().collect(),
            characters: characters.into_iter().collect(),
            words,
        }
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
