//! A binary's process within a run: its start, and the point up to which all of its runs go alike.

use super::code::BuiltinCall;
use super::execute::Stack;
use super::roles::Role;
use super::{Machine, Monitor, Progress};
use crate::lang::ast::Instability;
use crate::model::run::Outcome;

impl<'p> Machine<'p> {
    #[cold]
    pub(super) fn launch(
        &mut self,
        call: &BuiltinCall<'_>,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Result<(), Outcome> {
        if progress.has_threads {
            return Err(Outcome::Unmodelled("a thread beside a binary".into()));
        }
        let [function, argument] =
            [0, 1].map(|it| self.registers.values[call.arguments[it] as usize]);
        let (entry, mut stack) = (self.function_at(function as u64)?, Stack::default());
        let outer = self.memory.start_process();
        self.begin(entry, argument, &mut stack);
        progress.is_launched = true;
        let (outcome, _) = self.proceed(stack, None, progress, monitor);
        (progress.is_launched, progress.is_in_binary) = (false, false);
        progress.has_threads = false;
        self.memory.end_process(outer);
        progress.crash = match outcome {
            Outcome::Returned => None,
            Outcome::Panicked(panic) => Some(panic),
            other => return Err(other),
        };
        for &(register, _) in &call.results {
            self.registers.values[register as usize] = progress.crash.is_some().into();
        }
        Ok(())
    }
}

impl Progress<'_> {
    /// Whether [`Self::look_for_fork`] has work to do outside tokio.
    #[inline]
    pub(super) fn is_near_fork(&self) -> bool {
        self.is_before_fork
            && (self.isolated.as_ref())
                .is_some_and(|it| it.knows_its_place || !self.unstable.is_empty())
    }

    /// Call it whenever control leaves a procedure. What a runtime reads for itself cannot show until the program uses tokio.
    pub(super) fn look_for_fork(&mut self, stack: &Stack<'_>, spawns: bool) {
        let Some(isolated) = &mut self.isolated else {
            return;
        };
        if !self.unstable.is_empty()
            && stack.roles().find(|&it| it != Role::Std) == Some(Role::Settled)
        {
            let sources = [
                Instability::Address,
                Instability::HashSeed,
                Instability::Processor,
            ];
            let read = sources.into_iter().filter(|it| self.unstable.remove(it));
            self.excused.extend(read);
        }
        let is_unstable = spawns || !self.unstable.is_empty();
        if !(is_unstable || isolated.knows_its_place || stack.roles().next() == Some(Role::Tokio)) {
            return;
        }
        let inner = stack.roles().take_while(|&it| it != Role::Other);
        let is_worker = self.excused.contains(&Instability::Threads)
            && stack.roles().all(|it| it != Role::Other);
        if !isolated.knows_its_place
            && (is_worker || inner.filter(|&it| it != Role::Std).last() == Some(Role::Entry))
        {
            self.excused.append(&mut self.unstable);
            self.excused.extend(spawns.then_some(Instability::Threads));
        } else {
            isolated.fork = self.is_in_binary.then(|| stack.places());
            self.is_before_fork = false;
        }
    }

    /// Call it at the end of the run.
    pub(super) fn close_fork(&mut self) {
        let has_none = self.is_before_fork && self.unstable.is_empty() && !self.excused.is_empty();
        if let Some(isolated) = self.isolated.as_mut().filter(|_| has_none) {
            isolated.fork = Some(Vec::new());
        }
        self.unstable.append(&mut self.excused);
    }
}
