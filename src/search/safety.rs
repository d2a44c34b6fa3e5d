//! Whether a call is known to be harmless, which it must be before it is ever run natively.

use super::aftermath;
use super::escapes::may_escape;
use super::reach::{Graph, Reach};
use crate::interpreter::{Machine, Monitor};
use crate::lang::ast::{Instability, OUTSIDE, Origin, ProcId, VECTOR_OPERATION};
use crate::model::isolation::{Isolated, may_change_files};
use crate::model::run::{Conditions, Limit, Outcome, Run, WIDEST_WORLD};
use crate::model::settings::Settings;
use crate::model::verdicts::{Reason, Remedy};
use crate::pinned::std_paths::PROCESS_EFFECTS;
use rustc_hash::FxHashSet;

/// How many worlds must agree where no native run can show what another build would do.
const BUILDS: u32 = 32;
const PROCESSORS: u32 = 24;
/// The worlds give an isolated run's folder this many kinds of path.
const PLACES: u32 = 3;

pub struct Harmless {
    /// With checks on, in world 0.
    pub run: Run,
    /// Whether it behaves differently with checks off, and so must not be run that way.
    pub debug_only: bool,
}

/// The blocks outside std that a run branched to.
#[derive(Default)]
struct Taken(FxHashSet<u32>);

impl Monitor for Taken {
    fn branch(&mut self, block: u32, origin: Origin) {
        if origin != Origin::Std {
            self.0.insert(block);
        }
    }
}

/// A call is harmless when the interpreter takes it to its end without a side effect. If its path
/// could differ natively, because it read something unstable, no side effect may be reachable from the calls that it makes.
pub fn check(
    machine: &mut Machine<'_>,
    graph: &Graph<'_>,
    settings: &Settings,
    entry: ProcId,
    tape: &[u128],
    usual: Conditions,
) -> Result<Harmless, Reason> {
    let mut taken = Taken::default();
    let mut run = machine.run_monitored(entry, tape, usual, &mut taken);
    let ends_in_allowed_effect =
        matches!(&run.outcome, Outcome::Effect(name) if settings.allows_effect(name));
    if let Some(reason) = obstacle(&run.outcome).filter(|_| !ends_in_allowed_effect) {
        return Err(reason);
    }
    let conditions = Conditions {
        max_steps: run.steps * 4 + 10_000,
        ..usual
    };
    let mut run_with = |change: &dyn Fn(&mut Conditions)| {
        let mut changed = conditions;
        change(&mut changed);
        machine.run(entry, tape, changed)
    };
    let differs = |other: &Run| !other.shows_the_same_as(&run);
    let goes_otherwise = |other: &Run| differs(other) || other.regions != run.regions;
    let untestable = |why: &str| Err(Reason::untestable(Remedy::OwnTest, why));

    let release = run_with(&|it| (it.overflow_checks, it.debug_assertions) = (false, false));
    let elsewhere = run_with(&|it| it.world = 1);
    // Its folder's path is another there, and a path that it made from that has left the folder.
    if let (Outcome::Effect(name), Some(_)) = (&elsewhere.outcome, &elsewhere.isolated)
        && !ends_in_allowed_effect
    {
        return Err(Reason::SideEffect(name.clone()));
    }
    let is_worldly = goes_otherwise(&elsewhere);
    // Native runs cannot show this: fresh memory is nearly always zero.
    if is_worldly && goes_otherwise(&run_with(&|it| it.other_junk = true)) {
        if run.isolation().is_some() {
            return untestable("it reads the size of a folder, or uninitialised memory");
        }
        let why = "it has undefined behaviour: it reads uninitialised memory";
        return Err(Reason::untestable(Remedy::SuspectBug, why));
    }
    if run.made_nan && differs(&run_with(&|it| it.other_nans = true)) {
        return untestable("it depends on the sign of a NaN");
    }
    if run.unstable.contains(&Instability::Build)
        && (differs(&elsewhere)
            || (2..BUILDS).any(|world| differs(&run_with(&|it| it.world = world))))
    {
        return untestable("it depends on the order or hash of a `TypeId`");
    }
    // With more features, the run mostly stops at a vector operation. Then only a native run can tell.
    if run.unstable.contains(&Instability::Processor)
        && (1..PROCESSORS).chain([WIDEST_WORLD]).any(|world| {
            let other = run_with(&|it| it.world = world);
            obstacle(&other.outcome).is_none() && differs(&other)
        })
    {
        return untestable("it depends on the processor's features");
    }
    let debug_only = differs(&release) || !release.unstable.is_subset(&run.unstable);
    let knows_its_place = run.isolated.as_ref().is_some_and(|it| it.knows_its_place);
    let has_file = |it: &Isolated| it.found.files.values().any(Option::is_some);
    let keeps_its_way = knows_its_place
        && run.isolated.as_deref().is_some_and(has_file)
        && run.unstable.is_empty()
        && (1..PLACES).all(|world| {
            let mut there = Taken::default();
            let conditions = Conditions {
                world,
                ..conditions
            };
            let other = machine.run_monitored(entry, tape, conditions, &mut there);
            other.outcome == run.outcome && there.0 == taken.0
        });
    if run.unstable.is_empty() && is_worldly || knows_its_place {
        run.unstable.insert(Instability::Address);
    }
    if !ends_in_allowed_effect && run.unstable.is_empty() {
        return Ok(Harmless { run, debug_only });
    }
    // Where it goes otherwise in another world, that may have begun earlier.
    let fork_of = |it: &Run| it.of_binary().and_then(|it| it.fork.clone());
    let has_stopped =
        matches!(&elsewhere.outcome, Outcome::Unmodelled(it) if it.starts_with(VECTOR_OPERATION));
    let fork = fork_of(&run).filter(|it| {
        !ends_in_allowed_effect && (has_stopped || fork_of(&elsewhere).as_ref() == Some(it))
    });
    if fork.as_ref().is_some_and(Vec::is_empty) && (has_stopped || !is_worldly) {
        return Ok(Harmless { run, debug_only });
    }
    // A run that an effect stopped may have choices left. One that panics has none, or it is blocked.
    let mut reach = match run.outcome {
        Outcome::Effect(_) => graph.reach(entry),
        _ => graph.reach_on_tape(entry, |procedure, block| {
            taken.0.contains(&machine.block_number(procedure, block))
        }),
    };
    if ends_in_allowed_effect {
        run.unstable.extend(&reach.unstable);
    }
    let mut later = fork.and_then(|it| aftermath::reach(machine, graph, (entry, tape, usual), &it));
    if run.of_binary().is_some() {
        for reach in later.iter_mut().chain([&mut reach]) {
            for effects in [&mut reach.effects, &mut reach.inner_effects] {
                effects.retain(|it| !PROCESS_EFFECTS.contains(&it.as_str()));
            }
        }
    }
    // Code that searches upwards for a file stops at the one in its folder, wherever that is.
    let only_reads = || !reach.confined.iter().any(|it| may_change_files(it));
    let escapes = |it: &Isolated| {
        !(keeps_its_way && only_reads())
            && may_escape(graph, [&reach, later.as_ref().unwrap_or(&reach)], it, tape)
    };
    insist_on_no_effect(
        later.as_ref().unwrap_or(&reach),
        &mut run,
        escapes,
        settings,
    )?;
    Ok(Harmless { run, debug_only })
}

/// A run that can be isolated from the effects within its reach then needs that.
fn insist_on_no_effect(
    reach: &Reach,
    run: &mut Run,
    escapes: impl FnOnce(&Isolated) -> bool,
    settings: &Settings,
) -> Result<(), Reason> {
    let (mut effects, mut unmodelled) = (reach.effects.clone(), reach.unmodelled.clone());
    if let Some(isolated) = run.isolated.as_mut().filter(|_| !reach.confined.is_empty()) {
        isolated.is_needed = true;
        effects.retain(|it| !reach.confined.contains(it));
        effects.extend(reach.inner_effects.iter().cloned());
        unmodelled.extend(reach.inner_unmodelled.iter().cloned());
        if matches!(&run.outcome, Outcome::Effect(name) if reach.confined.contains(name)) {
            return Err(Reason::SideEffect(OUTSIDE.into()));
        }
        if effects.contains(OUTSIDE) && !escapes(isolated) {
            effects.remove(OUTSIDE);
        }
    }
    if let Some(effect) = effects
        .into_iter()
        .find(|it| it == OUTSIDE || !settings.allows_effect(it))
    {
        return Err(Reason::SideEffect(effect));
    }
    unmodelled
        .pop_first()
        .map_or(Ok(()), |it| Err(Reason::NotModelled(it)))
}

/// Why a run that ended this way makes no test.
pub fn obstacle(outcome: &Outcome) -> Option<Reason> {
    let suspect = |why: &str| Reason::untestable(Remedy::SuspectBug, why);
    let untestable = |why: &str| Reason::untestable(Remedy::OwnTest, why);
    Some(match outcome {
        Outcome::Returned | Outcome::Panicked(_) => return None,
        Outcome::Effect(name) => Reason::SideEffect(name.clone()),
        Outcome::Unmodelled(what) => Reason::NotModelled(what.clone()),
        Outcome::Undefined(what) => suspect(&format!("it has undefined behaviour: {what}")),
        Outcome::Blocked => untestable("it does not give the value that the test needs next"),
        Outcome::Aborted => suspect("it aborts"),
        Outcome::Limit(Limit::Steps) => suspect("it hangs, or passes our limit on steps"),
        Outcome::Limit(Limit::Depth) => {
            suspect("it overflows the stack, or passes our limit on its depth")
        }
        Outcome::Limit(Limit::Memory) => untestable("it passes our limit on memory"),
    })
}
