//! What the language's builtins do in a concrete run.

use super::code::BuiltinCall;
use super::memory::BYTES_PER_STEP;
use super::{Machine, Monitor, Progress, clock};
use crate::lang::ast::{Builtin, Failure, Instability, Isolation, Origin, Threading};
use crate::lang::maths;
use crate::model::run::{Conditions, Outcome, Panic, WIDEST_WORLD};
use crate::pinned::std_paths::PROCESS_EFFECTS;

impl Machine<'_> {
    /// Gives the value for its results, if it changes them.
    #[inline]
    pub(super) fn builtin(
        &mut self,
        call: &BuiltinCall<'_>,
        arguments: &[u128],
        origin: Origin,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Result<Option<u128>, Outcome> {
        let argument = |index: usize| arguments.get(index).copied().unwrap_or_default();
        let word = |index: usize| argument(index) as u64;
        let result: u128 = match call.builtin {
            Builtin::Operator(operator) => {
                if let Some(equal) = call.counter
                    && argument(0).abs_diff(argument(1)) <= 1
                {
                    monitor
                        .boundary(equal.wrapping_add(argument(0).wrapping_sub(argument(1)) as u32));
                }
                match monitor.operator(operator, call.width, argument(0), argument(1)) {
                    Some(replacement) => replacement,
                    None => return Ok(None),
                }
            }
            Builtin::Setting(setting) => progress.setting(*setting).into(),
            Builtin::Input => progress.tape.next().copied().unwrap_or_default(),
            Builtin::Allocate => {
                let address = self.memory.allocate(word(0))?;
                progress.steps += word(0) / BYTES_PER_STEP;
                address.into()
            }
            Builtin::Free => return self.memory.free(word(0)).map(|()| None),
            Builtin::Fill => {
                self.memory.fill(word(0), argument(1) as u8, word(2))?;
                progress.steps += word(2) / BYTES_PER_STEP;
                return Ok(None);
            }
            Builtin::Compare => {
                let (left, right) = self.memory.slices(word(0), word(1), word(2))?;
                monitor.compare_bytes(left, right);
                progress.steps += word(2) / BYTES_PER_STEP;
                left.cmp(right) as i128 as u128
            }
            Builtin::Contrast => {
                if monitor.wants_bytes()
                    && word(1) != word(3)
                    && let Ok(left) = self.memory.slice(word(0), word(1)).map(<[u8]>::to_vec)
                    && let Ok(right) = self.memory.slice(word(2), word(3))
                {
                    monitor.compare_bytes(&left, right);
                }
                return Ok(None);
            }
            Builtin::Emit => {
                progress.emitted.push(argument(0));
                monitor.emit();
                return Ok(None);
            }
            Builtin::Observe if progress.conditions.observe => {
                monitor.observe();
                return Ok(None);
            }
            Builtin::Observe => return Err(Outcome::Returned),
            Builtin::Fail(failure) => {
                progress.start_panic(*failure, origin);
                return Ok(None);
            }
            Builtin::PanicMessage => {
                progress.start_panic(Failure::Explicit, origin);
                if let Some((panic, awaits_message)) = &mut progress.panic {
                    panic.message =
                        String::from_utf8_lossy(self.memory.slice(word(0), word(1))?).into_owned();
                    *awaits_message = false;
                }
                return Ok(None);
            }
            Builtin::Maths(name) => {
                progress
                    .unstable
                    .extend((!maths::is_exact(name)).then_some(Instability::Maths));
                maths::apply(name, call.width, arguments)
                    .ok_or_else(|| Outcome::Unmodelled(format!("the function `{name}`")))?
            }
            Builtin::Confined(_) if progress.relies_on_isolation() => return Ok(None),
            Builtin::Effect(name)
                if progress.is_in_binary && PROCESS_EFFECTS.contains(&name.as_str()) =>
            {
                return Ok(None);
            }
            Builtin::Isolation(Isolation::Exit) => return Err(Outcome::Returned),
            Builtin::Isolation(event) => {
                // A test asserts nothing of the commands that only set it up.
                if *event == Isolation::Command {
                    (progress.regions.drain(..)).for_each(|it| self.entered[it.index()] = false);
                }
                let name = self.memory.slice(word(0), word(1))?.to_vec();
                progress.note_isolation(*event, &name, self.memory.slice(word(2), word(3))?);
                progress.conditions.world.into()
            }
            // No other test shares its process.
            Builtin::Unstable(Instability::GlobalState) if progress.relies_on_isolation() => 0,
            Builtin::Unstable(source) => {
                progress.unstable.insert(*source);
                self.has_asked_processor |=
                    (*source, origin) == (Instability::Processor, Origin::Subject);
                let Conditions { world, moment, .. } = progress.conditions;
                match source {
                    Instability::Clock => {
                        progress.now = progress
                            .now
                            .saturating_add(clock::step(moment, &mut progress.random));
                        let start = if argument(0) != 0 {
                            clock::date(moment)
                        } else {
                            clock::uptime(moment)
                        };
                        (start + i128::from(progress.now)) as u128
                    }
                    Instability::Random => progress.random.u64(..).into(),
                    Instability::Processor if world == WIDEST_WORLD => u128::MAX,
                    _ => u128::from(world).wrapping_mul(0x9e37_79b9_7f4a_7c15),
                }
            }
            Builtin::Threading(Threading::Own) => self.memory.own_copy(word(0))?.into(),
            Builtin::Effect(name) | Builtin::Confined(name) => {
                return Err(Outcome::Effect(name.clone()));
            }
            Builtin::Unmodelled(what) => return Err(Outcome::Unmodelled(what.clone())),
            Builtin::Undefined(what) => return Err(Outcome::Undefined(what.clone())),
            Builtin::Abort => return Err(Outcome::Aborted),
            _ => {
                return Err(Outcome::Unmodelled(
                    "a value that only a proof may leave unknown".into(),
                ));
            }
        };
        Ok(Some(result))
    }

    pub(super) fn note_atomic(
        &mut self,
        operation: Threading,
        address: u64,
        progress: &mut Progress<'_>,
    ) {
        let writes = operation == Threading::AtomicWrite;
        progress.shared_atomics += u32::from(self.memory.note_atomic(address, writes));
    }
}

impl Progress<'_> {
    /// One panic passes several `fail`s on its way down through std, and the first says most.
    fn start_panic(&mut self, failure: Failure, origin: Origin) {
        if !matches!(self.panic, Some((_, true))) {
            self.panic = Some((
                Panic {
                    failure,
                    origin,
                    region: self.last_region,
                    message: String::new(),
                },
                true,
            ));
        }
    }
}
