//! Finds where the user's own code calls into what keeps a region open: an effect, a gap in the models, or chance.

use crate::lang::ast::Instability::{Address, Maths, Processor, Wording};
use crate::lang::ast::{Builtin, OUTSIDE, Origin, Program, Stmt};
use crate::model::regions::SourceMap;
use crate::model::verdicts::{Lead, Reason};
use std::collections::{BTreeMap, BTreeSet};
use std::iter::successors;

pub struct Leads<'a> {
    program: &'a Program,
    /// By procedure.
    callers: Vec<Vec<usize>>,
    functions: Vec<Option<u32>>,
    /// By reason and procedure: the next on a shortest way there. One that holds the cause is its own.
    ways: BTreeMap<Reason, BTreeMap<usize, usize>>,
}

fn causes(statement: &Stmt, reason: &Reason) -> bool {
    let Stmt::Builtin { builtin, .. } = statement else {
        return false;
    };
    match (builtin, reason) {
        (Builtin::Confined(own), Reason::SideEffect(name)) if name == OUTSIDE => {
            own.starts_with("std::fs::")
        }
        (Builtin::Effect(own) | Builtin::Confined(own), Reason::SideEffect(name))
        | (Builtin::Unmodelled(own), Reason::NotModelled(name)) => own == name,
        // These never cost a test on their own, and share their reason with the statics.
        (Builtin::Unstable(Address | Maths | Wording | Processor), _) => false,
        (Builtin::Unstable(source), _) => Reason::depends_on(*source) == *reason,
        _ => false,
    }
}

impl<'a> Leads<'a> {
    pub fn new(program: &'a Program, source: &SourceMap) -> Self {
        let function = |it: &Stmt| match it {
            Stmt::Mark(region) => Some(source.region(*region).function),
            _ => None,
        };
        let procedures = program.procedures.iter();
        Leads {
            program,
            callers: crate::search::callers(program),
            functions: procedures
                .map(|it| it.statements().find_map(function))
                .collect(),
            ways: BTreeMap::new(),
        }
    }

    /// Each procedure that gets to one of `ends`, nearest first, with the next on its way.
    fn leading_to(&self, ends: impl Iterator<Item = usize>) -> Vec<(usize, usize)> {
        let mut found = Vec::from_iter(ends.map(|it| (it, it)));
        let mut seen = BTreeSet::from_iter(found.iter().map(|it| it.0));
        let mut next = 0;
        while let Some(&(callee, _)) = found.get(next) {
            next += 1;
            let callers = self.callers[callee].iter().filter(|&&it| seen.insert(it));
            found.extend(callers.map(|&it| (it, callee)));
        }
        found
    }

    /// From a function with an open region, or else from its nearest caller that can get to the cause.
    pub fn find(&mut self, function: u32, reason: &Reason) -> Option<Lead> {
        let (procedures, all) = (&self.program.procedures, 0..self.functions.len());
        if !self.ways.contains_key(reason) {
            let holders = (all.clone())
                .filter(|&it| procedures[it].statements().any(|it| causes(it, reason)));
            self.ways.insert(
                reason.clone(),
                self.leading_to(holders).into_iter().collect(),
            );
        }
        let ways = &self.ways[reason];
        let own = all.filter(|&it| self.functions[it] == Some(function) && !ways.is_empty());
        let start = self
            .leading_to(own)
            .into_iter()
            .find(|it| ways.contains_key(&it.0))?
            .0;
        let way = Vec::from_iter(successors(Some(start), |at| {
            ways.get(at).copied().filter(|it| it != at)
        }));
        let last = way.iter().rposition(|&it| self.functions[it].is_some())?;
        let beyond = || way[last + 1..].iter().map(|&it| &procedures[it]);
        let foreign = beyond().find(|it| it.origin == Origin::Dependency);
        Some(Lead {
            function: self.functions[way[last]]?,
            callee: beyond().next().map(|it| it.name.clone()),
            dependency: foreign.and_then(|it| it.library.clone()),
        })
    }
}
