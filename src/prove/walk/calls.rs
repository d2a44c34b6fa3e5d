//! Calls: inlined while the budget lasts, and opaque after that.

use super::{Frame, Location, State, Walker};
use crate::lang::ast::{Callee, Origin, ProcId, VarId};
use crate::prove::Limit;
use crate::smt::Term;

/// The most steps spent inlining one of the function's own calls, and all of them.
const STEPS_PER_CALL: usize = 1_500;
const STEPS_FOR_CALLS: usize = 30_000;
const DEEPEST_CALL: usize = 24;

impl<'a> Walker<'_, 'a> {
    pub(super) fn call(
        &mut self,
        frame: &Frame<'a>,
        location: Location,
        callee: &Callee,
        arguments: &[Term],
        results: &[VarId],
        mut state: State,
    ) -> Result<Option<State>, Limit> {
        if self.stack.len() == 1 {
            self.call_started = self.steps;
        }
        let configured = std::mem::take(&mut self.next_call_is_configured);
        let id = match *callee {
            Callee::Direct(id) => Some(id),
            Callee::Pointer(_) => None,
        };
        let ignored = configured || self.is_relaxed(&state);
        let Some(id) = id.filter(|&id| !ignored && self.can_inline(id, arguments, results)) else {
            let mut sorts = results
                .iter()
                .map(|it| frame.procedure.variables[it.index()].sort);
            let returns_pointer = sorts.any(|it| it.width() >= self.heap.terms.word);
            self.opaque_call(id, arguments, returns_pointer, &mut state);
            self.assign(frame, &mut state, results, Vec::new());
            return Ok(Some(state));
        };

        let procedure = self.heap.program.procedure(id);
        let mut variables = std::mem::take(&mut state.variables);
        for (parameter, &argument) in procedure.parameters.iter().zip(arguments) {
            state.variables.set(parameter.index(), Some(argument));
        }
        Ok(self.run(id, location, state)?.map(|after| {
            for (target, result) in results.iter().zip(&procedure.returns) {
                variables.set(target.index(), after.variables.get(result.index()));
            }
            State { variables, ..after }
        }))
    }

    fn can_inline(&mut self, id: ProcId, arguments: &[Term], results: &[VarId]) -> bool {
        let procedure = self.heap.program.procedure(id);
        let sorts = procedure
            .parameters
            .iter()
            .map(|it| procedure.variables[it.index()].sort);
        let left = (self.call_started + STEPS_PER_CALL).min(STEPS_FOR_CALLS);
        // A block takes about three steps.
        self.steps + 3 * procedure.blocks.len() < left
            && self.stack.len() < DEEPEST_CALL
            && !self.stack.contains(&id)
            && sorts.eq(arguments.iter().map(|&it| self.heap.terms.sort(it)))
            && procedure.returns.len() == results.len()
            && self.explorer.shape(id).order.side_entries.is_empty()
    }

    fn opaque_call(
        &mut self,
        callee: Option<ProcId>,
        arguments: &[Term],
        returns_pointer: bool,
        state: &mut State,
    ) {
        let analysis = self.explorer.analysis;
        let is_users = callee.is_none_or(|id| analysis.program.procedure(id).origin != Origin::Std);
        if is_users {
            self.exit(state, None);
        }
        let mut given = arguments.to_vec();
        for reference in callee
            .iter()
            .flat_map(|id| &analysis.references[id.index()])
        {
            // A raw pointer that was made from a `&mut` stays valid while the owner only reads.
            let may_be_kept = reference.loan.unique && (is_users || returns_pointer);
            if let Some(pointer) = given
                .get_mut(reference.at as usize)
                .filter(|_| !may_be_kept)
            {
                let pointer = std::mem::replace(pointer, Term::FALSE);
                self.heap
                    .lend(&mut state.memory, pointer, reference.size, reference.loan);
            }
        }
        self.unseen_code(state, &given);
    }
}
