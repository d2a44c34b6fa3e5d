//! What expressions, statements and builtins do to a state.

use super::places::Object;
use super::{Frame, Panic, State, Walker};
use crate::lang::ast::{
    BinOp, BlockId, Builtin, Expr, Failure, Hint, Origin, Setting, Sort, Stmt, VarId,
};
use crate::prove::Limit;
use crate::smt::{Node, Term};

impl<'a> Walker<'_, 'a> {
    /// Gives the state after the statement, unless no execution gets past it.
    pub(super) fn statement(
        &mut self,
        frame: &mut Frame<'a>,
        (block, index): (BlockId, usize),
        statement: &Stmt,
        mut state: State,
    ) -> Result<Option<State>, Limit> {
        let operands: Vec<Term> = (statement.operands())
            .map(|operand| self.evaluate(frame, &mut state, operand))
            .collect();
        match statement {
            Stmt::Assign { target, .. } => {
                let value = self.unless_relaxed(&state, operands[0]);
                state.variables.set(target.index(), Some(value));
            }
            Stmt::Load { target, .. } => {
                let size = frame.procedure.variables[target.index()].sort.width() / 8;
                let value = self.heap.load(&state.memory, operands[0], size.into());
                let value = self.unless_relaxed(&state, value);
                state.variables.set(target.index(), Some(value));
            }
            Stmt::Store { .. } => {
                let value = self.unless_relaxed(&state, operands[1]);
                self.heap.store(&mut state.memory, operands[0], value);
            }
            Stmt::Assume(_) => {
                let path = self
                    .paths
                    .extend(&mut self.heap.terms, state.path, operands[0]);
                return Ok(path.map(|path| State { path, ..state }));
            }
            Stmt::Call {
                results, callee, ..
            } => {
                let location = self.explorer.location(frame.call, block, index);
                return self.call(frame, location, callee, &operands, results, state);
            }
            Stmt::Builtin {
                results,
                builtin: Builtin::Local { writable },
                ..
            } => {
                let object = self.explorer.location(frame.call, block, index);
                let address = self.heap.allocate(&mut state.memory, object, *writable);
                state.variables.set(results[0].index(), Some(address));
                frame.locals.push(object);
            }
            Stmt::Builtin {
                results, builtin, ..
            } => {
                return Ok(self.builtin(frame, builtin, &operands, results, state));
            }
            Stmt::Mark(region) if self.stack.len() == 1 => {
                let visit = self.visit(&state);
                let known = self.seen.regions.entry(*region).or_insert(visit);
                known.guard = self.heap.terms.or(known.guard, visit.guard);
            }
            // A global is unknown whenever it is read.
            Stmt::AssignGlobal { .. } => self.heap.escape(operands[0]),
            Stmt::Mark(_) => {}
        }
        Ok(Some(state))
    }

    fn builtin(
        &mut self,
        frame: &Frame<'a>,
        builtin: &Builtin,
        operands: &[Term],
        results: &[VarId],
        mut state: State,
    ) -> Option<State> {
        let size = operands
            .last()
            .and_then(|&size| self.heap.terms.constant(size));
        let size = size.map(|size| size as u64);
        let memory = &mut state.memory;
        let mut values = Vec::new();
        match builtin {
            Builtin::Hint(Hint::Pure(function)) => {
                let sorts = results
                    .iter()
                    .map(|it| frame.procedure.variables[it.index()].sort);
                values = self
                    .heap
                    .pure_call(memory, *function, operands, sorts.collect());
            }
            Builtin::Hint(hint) => values = self.hint(*hint, operands, &mut state),
            Builtin::Copy => self.heap.copy(memory, operands[0], operands[1], size),
            Builtin::Fill => self.heap.fill(memory, operands[0], operands[1], size),
            Builtin::Compare => {
                values.extend(
                    self.heap
                        .compare(memory, operands[0], operands[1], operands[2]),
                )
            }
            Builtin::Setting(Setting::OverflowChecks) => values.push(self.overflow_checks),
            Builtin::Setting(Setting::DebugAssertions) => values.push(self.debug_assertions),
            Builtin::Operator(_) => return Some(state),
            Builtin::Undefined(_) => return None,
            Builtin::Fail(failure) => {
                let panic = self.panic(*failure);
                self.exit(&state, Some(panic));
                return None;
            }
            Builtin::Abort => {
                self.exit(&state, None);
                return None;
            }
            Builtin::Unknown | Builtin::Maths(_) => {}
            _ => {
                self.exit(&state, None);
                self.unseen_code(&mut state, operands);
            }
        }
        self.assign(frame, &mut state, results, values);
        Some(state)
    }

    fn hint(&mut self, hint: Hint, operands: &[Term], state: &mut State) -> Vec<Term> {
        self.seen.configured |=
            matches!(hint, Hint::Configured | Hint::ConfiguredCall | Hint::Narrow);
        match hint {
            Hint::At(site) if self.stack.len() == 1 => {
                self.leave_site(state);
                state.site = Some(site);
                let visit = self.visit(state);
                self.seen.entered.entry(site).or_insert(visit);
            }
            Hint::At(_) | Hint::Pure(_) => {}
            Hint::Configured if !self.relaxation.configuration => return operands.to_vec(),
            Hint::Configured | Hint::Hide => operands.iter().for_each(|&it| self.heap.escape(it)),
            Hint::ConfiguredCall => self.next_call_is_configured = self.relaxation.configuration,
            Hint::Narrow => return vec![self.narrow],
            Hint::Lend(loan) => {
                let size = operands
                    .get(1)
                    .and_then(|&size| self.heap.terms.constant(size));
                let size = size.map(|size| size as u64);
                self.heap.lend(&mut state.memory, operands[0], size, loan);
            }
            Hint::Contract { notion, number } => {
                return Vec::from_iter(self.notion(notion, number, operands, state));
            }
            Hint::Library => self.unseen_code(state, operands),
        }
        Vec::new()
    }

    /// Runs code that may do anything with these values, and with all that has escaped.
    pub(super) fn unseen_code(&mut self, state: &mut State, values: &[Term]) {
        values.iter().for_each(|&value| self.heap.escape(value));
        self.heap.scramble_reachable(&mut state.memory);
    }

    /// Gives the targets these values, or unknown ones where there are too few.
    pub(super) fn assign(
        &mut self,
        frame: &Frame<'a>,
        state: &mut State,
        targets: &[VarId],
        values: Vec<Term>,
    ) {
        let mut values = values.into_iter();
        for target in targets {
            let sort = frame.procedure.variables[target.index()].sort;
            let value = values.next().unwrap_or_else(|| self.heap.terms.fresh(sort));
            state.variables.set(target.index(), Some(value));
        }
    }

    fn panic(&self, failure: Failure) -> Panic {
        let origin = |id: &&_| self.heap.program.procedure(**id).origin;
        let callees = &self.stack[1..];
        Panic {
            failure,
            callee: callees
                .iter()
                .find(|id| origin(id) == Origin::Subject)
                .copied(),
            in_library: callees.last().is_some_and(|id| origin(&id) == Origin::Std),
        }
    }

    /// Pointers to tracked objects stay, since to lose one would relax far more than this statement.
    fn unless_relaxed(&mut self, state: &State, value: Term) -> Term {
        let terms = &mut self.heap.terms;
        let sort = terms.sort(value);
        let is_pointer = |this: &mut Self| {
            let targets = this.heap.pointers.targets(&mut this.heap.terms, value);
            targets.is_some_and(|all| all.iter().any(|it| it.object.is_some()))
        };
        if !self.is_relaxed(state) || sort == Sort::Bits(self.heap.terms.word) && is_pointer(self) {
            return value;
        }
        self.heap.escape(value);
        self.heap.terms.fresh(sort)
    }

    pub(super) fn evaluate(&mut self, frame: &Frame<'a>, state: &mut State, expr: &Expr) -> Term {
        match expr {
            Expr::Var(id) => {
                let sort = frame.procedure.variables[id.index()].sort;
                let value = state.variables.get(id.index());
                let value = value.unwrap_or_else(|| self.heap.terms.fresh(sort));
                self.settled(state, value)
            }
            Expr::Global(id) => self
                .heap
                .terms
                .fresh(self.heap.program.globals[id.index()].sort),
            Expr::Int(_) => self.heap.terms.fresh(Sort::Int),
            Expr::Bool(value) => self.heap.terms.bool(*value),
            Expr::Bits { width, value } => self.heap.terms.bits(*width, *value),
            Expr::Address(id) => {
                (self.heap.pointers).address_of(&mut self.heap.terms, Object::Global(*id))
            }
            Expr::Unary { op, operand } => {
                let operand = self.evaluate(frame, state, operand);
                self.heap.terms.unary(*op, operand)
            }
            Expr::Binary { op, left, right } => {
                let left = self.evaluate(frame, state, left);
                let right = self.evaluate(frame, state, right);
                self.binary(*op, left, right)
            }
            Expr::Ite {
                condition,
                then,
                otherwise,
            } => {
                let [condition, then, otherwise] =
                    [condition, then, otherwise].map(|part| self.evaluate(frame, state, part));
                self.heap.terms.ite(condition, then, otherwise)
            }
        }
    }

    /// The value without the choices at its top that the path has since made.
    fn settled(&self, state: &State, mut value: Term) -> Term {
        let terms = &self.heap.terms;
        while let Node::Ite(condition, then, otherwise) = terms.node(value)
            && let Some(holds) = self.paths.decides(terms, state.path, condition)
        {
            value = if holds { then } else { otherwise };
        }
        value
    }

    fn binary(&mut self, op: BinOp, left: Term, right: Term) -> Term {
        let signed = matches!(op, BinOp::SignedLt | BinOp::SignedLe);
        if signed || matches!(op, BinOp::Eq | BinOp::Lt | BinOp::Le) {
            self.seen.comparisons.push((left, right, signed));
        }
        match op {
            BinOp::Eq => self.heap.pointers.equal(&mut self.heap.terms, left, right),
            _ => self.heap.terms.binary(op, left, right),
        }
    }
}
