//! What the statements other than calls do to a symbolic state. `None` means that no path is left.

use super::addresses::equals;
use super::state::State;
use super::unwind::{Frame, Walk};
use super::{Cut, ExitKind, Site};
use crate::lang::ast::{
    BinOp, Builtin, Isolation, RegionId, Sort, SourceOperator, Stmt, Threading, UnOp,
};
use crate::lang::maths;
use crate::pinned::std_paths::PROCESS_EFFECTS;
use crate::smt::Term;

/// A symbolic size is followed up to these.
const MAX_ALLOCATION: u128 = 1 << 12;
const MAX_SYMBOLIC_SIZE: u64 = 32;
/// The most bytes in one copy or fill.
const MAX_BULK: u64 = 1 << 16;

/// The addresses and the size that a bulk operation has when `condition` holds.
struct Bulk {
    condition: Term,
    first: u64,
    second: u64,
    size: u32,
}

impl Walk<'_, '_> {
    pub(super) fn statement(
        &mut self,
        frame: &mut Frame,
        statement: &Stmt,
        state: &mut State,
    ) -> Option<()> {
        let variables = &self.program.procedure(frame.id).variables;
        match statement {
            Stmt::Assign { target, value } => {
                let value = state.evaluate(self.terms, value);
                self.assign(state, *target, value);
            }
            Stmt::AssignGlobal { target, value } => {
                state.globals[target.index()] = state.evaluate(self.terms, value)
            }
            Stmt::Assume(condition) => {
                let condition = state.evaluate(self.terms, condition);
                (condition != Term::FALSE).then_some(())?;
                self.assume(state, condition)?;
            }
            Stmt::Mark(region) => self.mark(*region, state),
            Stmt::Load { target, address } => {
                let address = state.evaluate(self.terms, address);
                let value =
                    self.load(address, variables[target.index()].sort.width() / 8, state)?;
                self.assign(state, *target, value);
            }
            Stmt::Store { address, value } => {
                let (address, value) = (
                    state.evaluate(self.terms, address),
                    state.evaluate(self.terms, value),
                );
                for (condition, address) in
                    self.places(address, u32::from(self.terms.width(value) / 8), true, state)?
                {
                    state.memory.store(self.terms, condition, address, value);
                }
            }
            Stmt::Builtin {
                builtin: Builtin::Operator(_),
                ..
            } if self.start.guide.is_none() => {}
            Stmt::Builtin {
                builtin, arguments, ..
            } => {
                let arguments: Vec<Term> = arguments
                    .iter()
                    .map(|argument| state.evaluate(self.terms, argument))
                    .collect();
                let results = statement.targets();
                let sort = results
                    .first()
                    .map_or(Sort::Bool, |first| variables[first.index()].sort);
                let result = self.builtin(frame, builtin, &arguments, sort, state)?;
                for &target in results {
                    let value = result
                        .unwrap_or_else(|| self.terms.literal(variables[target.index()].sort, 0));
                    self.assign(state, target, value);
                }
            }
            Stmt::Call { .. } => unreachable!("the walk inlines calls itself"),
        }
        Some(())
    }

    fn mark(&mut self, region: RegionId, state: &State) {
        if let Some(guide) = &mut self.start.guide {
            match &mut guide.release {
                Some((at, 1)) if *at == region => self.release(),
                Some((at, times)) if *at == region => *times -= 1,
                _ => {}
            }
            return;
        }
        let reach = self.passive.regions.entry(region).or_insert(Term::FALSE);
        *reach = self.terms.or(*reach, state.guard.term());
    }

    /// The inner `None` is a result of zero.
    fn builtin(
        &mut self,
        frame: &mut Frame,
        builtin: &Builtin,
        arguments: &[Term],
        sort: Sort,
        state: &mut State,
    ) -> Option<Option<Term>> {
        Some(match builtin {
            Builtin::Local { .. } | Builtin::Allocate => {
                let limit = self
                    .terms
                    .constant(arguments[0])
                    .unwrap_or(MAX_ALLOCATION)
                    .min(u32::MAX.into());
                let limit = self.terms.bits(64, limit);
                let fits = self.terms.binary(BinOp::Le, arguments[0], limit);
                self.assume(state, fits)?;
                let address = state.memory.allocate(
                    self.terms
                        .range(arguments[0])
                        .1
                        .min(self.terms.range(limit).1) as u32,
                );
                frame
                    .locals
                    .extend((*builtin != Builtin::Allocate).then_some(address));
                Some(self.terms.bits(64, address.into()))
            }
            Builtin::Free => {
                self.terms
                    .constant(arguments[0])
                    .inspect(|&address| state.memory.release(address as u64));
                None
            }
            Builtin::Copy => {
                let source = state.memory.clone();
                for it in self.bulk(arguments[0], Some(arguments[1]), arguments[2], true, state)? {
                    state.memory.copy(
                        self.terms,
                        it.condition,
                        &source,
                        it.first,
                        it.second,
                        it.size,
                    );
                }
                None
            }
            Builtin::Fill => {
                for it in self.bulk(arguments[0], None, arguments[2], true, state)? {
                    state
                        .memory
                        .fill(self.terms, it.condition, it.first, arguments[1], it.size);
                }
                None
            }
            Builtin::Compare => Some(self.compare(arguments, state)?),
            Builtin::Input => {
                state.inputs_read += 1;
                let entry = self.start.tape.get(state.inputs_read - 1).copied();
                entry.map(|entry| match self.terms.width(entry) < sort.width() {
                    true => self.terms.unary(UnOp::ZeroExtend(sort.width()), entry),
                    false => self.terms.extract(entry, 0, sort.width()),
                })
            }
            Builtin::Setting(_) => Some(Term::TRUE),
            Builtin::Operator(operator) => {
                self.boundaries(operator, arguments[0], arguments[1]);
                None
            }
            Builtin::Maths(name) => {
                let mut values: Vec<u128> = Vec::new();
                for &argument in arguments {
                    let Some(value) = self.settle(argument, state) else {
                        return self.cut(Cut::Unmodelled(format!("the function `{name}`")), state);
                    };
                    values.push(value);
                }
                Some(
                    self.terms
                        .literal(sort, maths::apply(name, sort.width(), &values)?),
                )
            }
            Builtin::Contrast | Builtin::Emit | Builtin::PanicMessage | Builtin::Unstable(_) => {
                None
            }
            Builtin::Observe | Builtin::Isolation(Isolation::Exit) => {
                self.exit(ExitKind::Returned, state);
                return None;
            }
            Builtin::Isolation(Isolation::Launch) => return self.cut(Cut::Bound, state),
            // Only a run tells whether it is isolated.
            Builtin::Effect(name) if PROCESS_EFFECTS.contains(&name.as_str()) => None,
            Builtin::Confined(_) | Builtin::Isolation(_) => None,
            Builtin::Threading(Threading::Own) => Some(arguments[0]),
            // Only the interpreter has a second thread.
            Builtin::Threading(Threading::Spawn | Threading::Wait) => {
                return self.cut(Cut::Bound, state);
            }
            Builtin::Threading(_) => None,
            Builtin::Fail(failure) => {
                self.exit(
                    ExitKind::Failed {
                        failure: *failure,
                        procedure: frame.id,
                        block: frame.block,
                    },
                    state,
                );
                return None;
            }
            Builtin::Undefined(_) => return None,
            Builtin::Abort => return self.cut(Cut::Effect("abort".into()), state),
            Builtin::Effect(name) => return self.cut(Cut::Effect(name.clone()), state),
            Builtin::Unmodelled(what) => return self.cut(Cut::Unmodelled(what.clone()), state),
            _ => {
                return self.cut(
                    Cut::Unmodelled("a value that only a proof may leave unknown".into()),
                    state,
                );
            }
        })
    }

    fn boundaries(&mut self, operator: &SourceOperator, left: Term, right: Term) {
        if !operator.compares_integers()
            || self
                .terms
                .constant(left)
                .and(self.terms.constant(right))
                .is_some()
        {
            return;
        }
        for distance in [0i8, 1, -1] {
            let offset = self.terms.bits(self.terms.width(right), distance as u128);
            let moved = self.terms.binary(BinOp::Add, right, offset);
            let condition = self.terms.eq(left, moved);
            self.fork(
                condition,
                Site::Boundary {
                    site: operator.site,
                    distance,
                },
            );
        }
    }

    /// A term's one value: its own if it is constant, or else the one that it has on the guide's path.
    fn settle(&mut self, term: Term, state: &mut State) -> Option<u128> {
        self.terms.constant(term).or_else(|| {
            let value = self.start.guide.as_mut()?.model.value(self.terms, term);
            let same = equals(self.terms, term, value);
            self.assume(state, same).map(|()| value)
        })
    }

    /// The values that a size or function pointer is followed for, each with its condition.
    pub(super) fn cases(&mut self, term: Term, state: &mut State) -> Option<Vec<(Term, u64)>> {
        if let Some(value) = self.settle(term, state) {
            return Some(vec![(Term::TRUE, value as u64)]);
        }
        let values = self.addresses.values(self.terms, term);
        let values: Vec<u128> = values.map_or_else(
            || (0..=MAX_SYMBOLIC_SIZE.into()).collect(),
            |values| values.to_vec(),
        );
        let cases = values
            .into_iter()
            .map(|value| (equals(self.terms, term, value), value as u64));
        Some(
            cases
                .filter(|(condition, _)| *condition != Term::FALSE)
                .collect(),
        )
    }

    /// The addresses with room for an access, each with its condition. Other paths end.
    fn places(
        &mut self,
        address: Term,
        size: u32,
        writing: bool,
        state: &mut State,
    ) -> Option<Vec<(Term, u64)>> {
        if let Some(address) = self.settle(address, state) {
            return (state.memory.room(address as u64, writing)? >= size)
                .then(|| vec![(Term::TRUE, address as u64)]);
        }
        let targets = self
            .addresses
            .targets(self.terms, &state.memory, address, size, writing);
        self.assume(state, targets.valid)?;
        self.passive.steps += targets.places.len() as u64;
        Some(match targets.places[..] {
            [(_, only)] => vec![(Term::TRUE, only)],
            _ => targets
                .places
                .iter()
                .map(|&(key, address)| (equals(self.terms, targets.key, key), address))
                .collect(),
        })
    }

    fn load(&mut self, address: Term, size: u8, state: &mut State) -> Option<Term> {
        if self.terms.constant(address).is_none() {
            let targets =
                self.addresses
                    .targets(self.terms, &state.memory, address, size.into(), false);
            // A table lookup stays symbolic even along a guide's path, or its index could never change.
            if self
                .start
                .guide
                .as_mut()
                .is_none_or(|guide| guide.model.holds(self.terms, targets.valid))
            {
                self.assume(state, targets.valid)?;
                self.passive.steps += targets.places.len() as u64;
                let mut entries: Vec<(u128, Term)> = targets
                    .places
                    .iter()
                    .rev()
                    .map(|&(key, at)| (key, state.memory.load(self.terms, at, size)))
                    .collect();
                // A run of equal entries needs only one comparison, with its last key.
                entries.dedup_by_key(|(_, value)| *value);
                let (_, last) = *entries.first()?;
                return Some(entries[1..].iter().fold(last, |later, &(key, value)| {
                    let key = self.terms.bits(64, key);
                    let within = self.terms.binary(BinOp::Le, targets.key, key);
                    self.terms.ite(within, value, later)
                }));
            }
        }
        let address = self.settle(address, state)? as u64;
        (state.memory.room(address, false)? >= size.into())
            .then(|| state.memory.load(self.terms, address, size))
    }

    /// The ways in which an operation on `size` bytes at one or two addresses touches any byte.
    fn bulk(
        &mut self,
        first: Term,
        second: Option<Term>,
        size: Term,
        writing: bool,
        state: &mut State,
    ) -> Option<Vec<Bulk>> {
        let (mut all, mut valid) = (Vec::new(), Term::FALSE);
        let sizes = self.cases(size, state)?;
        for (has_size, size) in sizes.into_iter().filter(|(_, size)| *size <= MAX_BULK) {
            if size == 0 {
                valid = self.terms.or(valid, has_size);
                continue;
            }
            let firsts = self.places_of_bulk(first, size as u32, writing, state);
            let seconds = second.map_or(vec![(Term::TRUE, 0)], |it| {
                self.places_of_bulk(it, size as u32, false, state)
            });
            self.passive.steps += (firsts.len() * seconds.len()) as u64 * size.div_ceil(2);
            if self.passive.steps > self.bounds.steps {
                return self.cut(Cut::Steps, state);
            }
            for &(is_first, first) in &firsts {
                for &(is_second, second) in &seconds {
                    let there = self.terms.and(is_first, is_second);
                    let condition = self.terms.and(has_size, there);
                    valid = self.terms.or(valid, condition);
                    all.extend((condition != Term::FALSE).then_some(Bulk {
                        condition,
                        first,
                        second,
                        size: size as u32,
                    }));
                }
            }
        }
        (valid != Term::FALSE).then_some(())?;
        self.assume(state, valid).map(|()| all)
    }

    fn places_of_bulk(
        &mut self,
        address: Term,
        size: u32,
        writing: bool,
        state: &mut State,
    ) -> Vec<(Term, u64)> {
        let address = self
            .settle(address, state)
            .map_or(address, |value| self.terms.bits(64, value));
        let targets = self
            .addresses
            .targets(self.terms, &state.memory, address, size, writing);
        targets
            .places
            .iter()
            .map(|&(key, address)| (equals(self.terms, targets.key, key), address))
            .collect()
    }

    fn compare(&mut self, arguments: &[Term], state: &mut State) -> Option<Term> {
        let (mut differs, mut less) = (Term::FALSE, Term::FALSE);
        for it in self.bulk(arguments[0], Some(arguments[1]), arguments[2], false, state)? {
            let (mut equal, mut below) = (Term::TRUE, Term::FALSE);
            for offset in (0..u64::from(it.size)).rev() {
                let [left, right] = [it.first, it.second]
                    .map(|start| state.memory.load(self.terms, start + offset, 1));
                let (same, smaller) = (
                    self.terms.eq(left, right),
                    self.terms.binary(BinOp::Lt, left, right),
                );
                (equal, below) = (
                    self.terms.and(same, equal),
                    self.terms.ite(same, below, smaller),
                );
            }
            let unequal = self.terms.not(equal);
            (differs, less) = (
                self.terms.ite(it.condition, unequal, differs),
                self.terms.ite(it.condition, below, less),
            );
        }
        let [negative, zero, positive] = [u128::MAX, 0, 1].map(|value| self.terms.bits(32, value));
        let sign = self.terms.ite(less, negative, positive);
        Some(self.terms.ite(differs, sign, zero))
    }
}
