//! Propagating copies and constants, and jumping past the switches that they decide.

use super::known::{Known, cheap};
use super::rewrite::{self, bottom_up, constant, fold};
use super::unused::count;
use crate::lang::ast::*;
use crate::lang::liveness::live_variables;

/// How many assignments may be repeated, and how many blocks passed, to get past a switch.
const MAX_REPEATED: usize = 16;
const MAX_PASSED: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    /// The branches stay as a reader knows them from the source.
    EachBlock,
    /// It also follows edges, and reads constant objects. The program may have no globals.
    Procedure,
}

struct Propagation<'a> {
    program: &'a Program,
    variables: &'a [Variable],
    scope: Scope,
    /// By variable: whether it is written once, before any read, and so has that value wherever it is read.
    fixed: Vec<bool>,
    everywhere: Vec<Option<Expr>>,
    /// By block: whether it starts a loop or a cleanup, so that nothing is known there.
    starts_afresh: Vec<bool>,
    has_changed: bool,
}

/// Replaces variables by the cheap expressions that they hold. Says whether it changed anything.
pub fn copies(procedure: &mut Procedure, program: &Program, scope: Scope) -> bool {
    let ((writes, _), live) = (count(procedure), live_variables(procedure));
    let mut fixed: Vec<bool> = writes.iter().map(|&count| count == 1).collect();
    for variable in &live[0] {
        fixed[variable.index()] &= procedure.parameters.contains(variable);
    }
    let (blocks, variables) = (&mut procedure.blocks, &procedure.variables);
    let (order, mut starts_afresh) = forward_order(blocks);
    if scope == Scope::EachBlock {
        starts_afresh.fill(true);
    }
    let mut entering = Vec::from_iter(starts_afresh.iter().map(|it| it.then(Known::default)));
    let mut propagation = Propagation {
        program,
        variables,
        scope,
        everywhere: vec![None; fixed.len()],
        fixed,
        starts_afresh,
        has_changed: false,
    };
    for index in order {
        let Some(mut known) = entering[index].take() else {
            continue;
        };
        propagation.block(&mut blocks[index], &mut known);
        propagation.jump_ahead(blocks, index, &mut known);
        let terminator = &blocks[index].terminator;
        for (edge, next) in terminator.successors().into_iter().enumerate() {
            if propagation.starts_afresh[next.index()] {
                continue;
            }
            let mut there = known.of_only(&live[next.index()]);
            if let Terminator::Switch { value, cases, .. } = terminator {
                match cases.get(edge) {
                    Some(case) => there.learn_equal(value, case.0, variables),
                    None => (cases.iter().take(2))
                        .for_each(|it| there.learn_unequal(value, it.0, variables)),
                }
            }
            match &mut entering[next.index()] {
                Some(other) => other.meet(&there),
                none => *none = Some(there),
            }
        }
    }
    propagation.has_changed
}

/// The blocks, each after those that lead to it; and by block, whether it is the first, or is also entered from a later one or by unwinding.
fn forward_order(blocks: &mut [Block]) -> (Vec<usize>, Vec<bool>) {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        Ahead,
        Open,
        Done,
    }
    let (mut visits, mut starts_afresh) =
        (vec![Visit::Ahead; blocks.len()], vec![false; blocks.len()]);
    let (mut order, mut pending) = (Vec::new(), vec![(0, false)]);
    starts_afresh[0] = true;
    while let Some((index, is_leaving)) = pending.pop() {
        match visits[index] {
            _ if is_leaving => {
                visits[index] = Visit::Done;
                order.push(index);
            }
            Visit::Ahead => {
                visits[index] = Visit::Open;
                pending.push((index, true));
                rewrite::labels(&mut blocks[index], &mut |it| {
                    pending.push((it.index(), false))
                });
                for statement in &blocks[index].statements {
                    if let Stmt::Call {
                        cleanup: Some(cleanup),
                        ..
                    } = statement
                    {
                        starts_afresh[cleanup.index()] = true;
                    }
                }
            }
            Visit::Open => starts_afresh[index] = true,
            Visit::Done => {}
        }
    }
    order.reverse();
    (order, starts_afresh)
}

impl Propagation<'_> {
    fn block(&mut self, block: &mut Block, known: &mut Known) {
        for statement in &mut block.statements {
            self.has_changed |= self.simplify(statement, known);
            match statement {
                Stmt::Assign { target, value } if self.is_lasting(*target, value) => {
                    self.everywhere[target.index()] = Some(value.clone())
                }
                _ => self.take_in(statement, known),
            }
        }
        if let Terminator::Switch {
            value,
            cases,
            otherwise,
        } = &mut block.terminator
        {
            self.has_changed |= self.substitute(value, known);
            if let Some(target) = known.target(value, (cases, *otherwise), self.variables) {
                (block.terminator, self.has_changed) = (Terminator::Goto(vec![target]), true);
            }
        }
    }

    fn is_lasting(&self, target: VarId, value: &Expr) -> bool {
        let is_fixed = |it: VarId| self.fixed[it.index()];
        is_fixed(target)
            && cheap(value).is_some_and(|it| it.is_none_or(|it| it != target && is_fixed(it)))
    }

    fn take_in(&self, statement: &Stmt, known: &mut Known) {
        let written = match statement {
            // The search may put another result there.
            Stmt::Builtin { results, .. } => results,
            _ => statement.targets(),
        };
        (written.iter().filter(|it| !self.fixed[it.index()])).for_each(|it| known.forget(*it));
        if let Stmt::Assign { target, value } = statement
            && cheap(value).is_some_and(|it| it != Some(*target))
        {
            known.set(*target, value.clone());
        }
    }

    fn substitute(&self, expr: &mut Expr, known: &Known) -> bool {
        let mut has_changed = false;
        bottom_up(expr, &mut |part| {
            // A switch may have settled the variable that this one is a copy of.
            for _ in 0..2 {
                if let Expr::Var(variable) = *part
                    && let Some(value) = (self.everywhere[variable.index()].as_ref())
                        .or_else(|| known.value_of(variable))
                {
                    (*part, has_changed) = (value.clone(), true);
                }
            }
            fold(part, self.variables, self.program)
        });
        has_changed
    }

    fn simplify(&self, statement: &mut Stmt, known: &Known) -> bool {
        let mut has_changed = false;
        rewrite::operands(statement, &mut |it| {
            has_changed |= self.substitute(it, known)
        });
        if self.scope == Scope::Procedure
            && let Stmt::Load {
                target,
                ref address,
            } = *statement
            && let Some(value) =
                self.constant_at(address, self.variables[target.index()].sort.width())
        {
            (*statement, has_changed) = (Stmt::Assign { target, value }, true);
        }
        has_changed
    }

    /// What a load gives, if it reads a number or a whole pointer from a constant object.
    fn constant_at(&self, address: &Expr, width: u8) -> Option<Expr> {
        let (base, offset) = match address {
            Expr::Binary {
                op: BinOp::Offset,
                left,
                right,
            } => (&**left, u32::try_from(constant(right)?).ok()?),
            other => (other, 0),
        };
        let Expr::Address(id) = base else { return None };
        let object =
            Some(&self.program.objects[id.index()]).filter(|it| it.kind == ObjectKind::Constant)?;
        let (start, size) = (offset as usize, usize::from(width / 8));
        let bytes = object.bytes.get(start..start + size)?.iter().rev();
        let number = Expr::bits(
            width,
            bytes.fold(0, |number, &byte| number << 8 | u128::from(byte)),
        );
        let overlaps = |at: usize| at < start + size && start < at + 8;
        match object.pointers.iter().find(|it| overlaps(it.0 as usize)) {
            None => Some(number),
            Some(&(at, to)) => (at == offset && size == 8).then(|| {
                let mut pointer = Expr::Address(to).binary(BinOp::Offset, number);
                fold(&mut pointer, self.variables, self.program);
                pointer
            }),
        }
    }

    /// Where only assignments lie between a block and a switch that it decides, it repeats them and goes where that would.
    fn jump_ahead(&mut self, blocks: &mut [Block], index: usize, known: &mut Known) {
        while let Terminator::Goto(targets) = &blocks[index].terminator
            && let [next] = targets[..]
            && let Some((repeated, target, there)) = self.way_past_switch(blocks, next, known)
        {
            for variable in repeated.iter().flat_map(Stmt::targets) {
                self.fixed[variable.index()] = false;
            }
            blocks[index].statements.extend(repeated);
            blocks[index].terminator = Terminator::Goto(vec![target]);
            (*known, self.has_changed) = (there, true);
        }
    }

    fn way_past_switch(
        &self,
        blocks: &[Block],
        mut at: BlockId,
        known: &Known,
    ) -> Option<(Vec<Stmt>, BlockId, Known)> {
        let mut passed: Vec<&Stmt> = Vec::new();
        for _ in 0..MAX_PASSED {
            let block = &blocks[at.index()];
            let only_assigns =
                (block.statements.iter()).all(|it| matches!(it, Stmt::Assign { .. }));
            if self.starts_afresh[at.index()]
                || !only_assigns
                || passed.len() + block.statements.len() > MAX_REPEATED
            {
                break;
            }
            passed.extend(&block.statements);
            match &block.terminator {
                Terminator::Goto(targets) if targets.len() == 1 => at = targets[0],
                Terminator::Switch {
                    value,
                    cases,
                    otherwise,
                } => {
                    let (mut there, mut value) = (known.clone(), value.clone());
                    let mut repeated = Vec::from_iter(passed.into_iter().cloned());
                    for statement in &mut repeated {
                        self.simplify(statement, &there);
                        self.take_in(statement, &mut there);
                    }
                    self.substitute(&mut value, &there);
                    let target = there.target(&value, (cases, *otherwise), self.variables)?;
                    return Some((repeated, target, there));
                }
                _ => break,
            }
        }
        None
    }
}
