//! Chooses which of all the looks at a call's results its test asserts: what the call gave or changed, each thing once.

use super::seen::{self, Seen};
use crate::model::api::TypeId;
use crate::model::witness::Witness;
use crate::testgen::plan::{Level, Plan, Probe, Sight, View, Whole};
use std::cmp::Reverse;
use std::ops::Range;

/// Besides those that are pinned.
const GETTERS_OF_RESULT: usize = 4;
const GETTERS_OF_STATE: usize = 2;

/// At the result, or at an argument after the call.
pub struct Look {
    pub ty: TypeId,
    pub level: Level,
    pub seen: Seen,
}

/// A part of an output tape.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    start: usize,
    entries: &'a [u128],
}

impl<'a> Stretch<'a> {
    fn range(self) -> Range<usize> {
        self.start..self.start + self.entries.len()
    }

    fn take(&mut self, count: usize) -> Stretch<'a> {
        let (entries, rest) = self.entries.split_at(count.min(self.entries.len()));
        let taken = Stretch { entries, ..*self };
        (self.start, self.entries) = (self.start + entries.len(), rest);
        taken
    }

    fn take_value(&mut self, plan: &Plan, ty: TypeId, level: Level) -> Stretch<'a> {
        let mut rest = self.entries;
        seen::read(plan, ty, level, &mut rest);
        self.take(self.entries.len() - rest.len())
    }

    /// The probes of the value that a test cannot write, if it is one or an `Option` or `Result` of one.
    fn probes(
        mut self,
        plan: &Plan,
        ty: TypeId,
        level: Level,
    ) -> Option<Vec<(Probe, Stretch<'a>)>> {
        match plan.view(ty, level) {
            _ if level == Level::Nested => None,
            View::Behind(target, level) => self.probes(plan, target, level),
            View::Variants(adt, level) => {
                let variant = adt.variants.get(*self.take(1).entries.first()? as usize)?;
                self.probes(plan, variant.fields.first()?.ty, level)
            }
            View::Probes(probes, Whole::Unknown) => {
                let with_stretch = |it: Probe| {
                    let stretch = self.take_value(plan, it.ty, Level::Nested);
                    (it, stretch)
                };
                Some(probes.into_iter().map(with_stretch).collect())
            }
            _ => None,
        }
    }
}

pub struct Economy<'a> {
    pub plan: &'a Plan<'a>,
    pub witness: &'a Witness,
    /// The parts of its tape that are not asserted.
    pub dropped: Vec<Range<usize>>,
}

impl Economy<'_> {
    /// `before` is the tape of the `states` without the call.
    pub fn trim(
        &mut self,
        result: Option<&mut Look>,
        states: &mut [Look],
        before: Option<&[u128]>,
    ) {
        let (plan, entries) = (self.plan, &self.witness.run.emitted[..]);
        let mut after = Stretch { start: 0, entries };
        after.take(1);
        let mut tells = false;
        if let Some(look) = result {
            let stretch = after.take_value(plan, look.ty, look.level);
            self.trim_probes(look, stretch, None, GETTERS_OF_RESULT);
            tells = look.seen.tells(plan, look.ty, look.level);
        }
        let mut before = before.map(|entries| Stretch { start: 0, entries });
        let stretches = Vec::from_iter(states.iter().map(|it| {
            let old = before
                .as_mut()
                .map(|old| old.take_value(plan, it.ty, it.level));
            (after.take_value(plan, it.ty, it.level), old)
        }));
        let is_same = |(new, old): &(Stretch, Option<Stretch>)| {
            old.is_some_and(|it| it.entries == new.entries)
        };
        let shows_change =
            |(look, pair): (&Look, _)| !is_same(pair) && look.seen.tells(plan, look.ty, look.level);
        // That nothing changes may be all that there is to say.
        tells |= states.iter().zip(&stretches).any(shows_change);
        for (look, pair) in states.iter_mut().zip(stretches) {
            if tells && is_same(&pair) && !self.is_pinned(pair.0) {
                look.seen = Seen::Nothing;
                self.dropped.push(pair.0.range());
            } else {
                self.trim_probes(look, pair.0, pair.1.filter(|_| tells), GETTERS_OF_STATE);
            }
        }
    }

    fn is_pinned(&self, stretch: Stretch) -> bool {
        let Range { start, end } = stretch.range();
        self.witness
            .pins
            .range(start as u32..end as u32)
            .next()
            .is_some()
    }

    fn trim_probes(&mut self, look: &mut Look, new: Stretch, old: Option<Stretch>, most: usize) {
        let (plan, has_variant) = (self.plan, matches!(look.seen, Seen::Variant(..)));
        let (Some(probes), Some(seen)) =
            (new.probes(plan, look.ty, look.level), look.seen.parts_mut())
        else {
            return;
        };
        let old = old.and_then(|it| it.probes(plan, look.ty, look.level));
        let is_news = |index: usize| {
            let (probe, stretch) = &probes[index];
            let was = old.as_ref().and_then(|it| it.get(index));
            was.is_none_or(|it| it.1.entries != stretch.entries)
                && seen[index].tells(plan, probe.ty, Level::Nested)
        };
        let is_firm = |index: usize| match (&seen[index], probes[index].0.sight) {
            (Seen::Excerpt(..) | Seen::Long(_), Sight::Debug) | (_, Sight::Step) => false,
            (seen, _) => !seen.is_all_foreign(),
        };
        let is_needed = |&index: &usize| {
            let (probe, stretch) = &probes[index];
            let is_late =
                (self.witness.late.iter()).any(|it| stretch.range().contains(&(it.1 as usize)));
            probe.drives && old.is_none()
                || self.is_pinned(*stretch) && (is_firm(index) || is_late)
                || matches!(probe.sight, Sight::Field | Sight::Whole)
                    && is_news(index)
                    && is_firm(index)
        };
        let all = 0..probes.len().min(seen.len());
        let mut kept = Vec::from_iter(all.clone().filter(is_needed));
        let is_whole = kept
            .iter()
            .any(|&it| probes[it].0.sight == Sight::Whole && is_firm(it));
        let mut getters = Vec::from_iter(
            all.clone()
                .filter(|&it| probes[it].0.sight == Sight::Getter && is_news(it) && is_firm(it)),
        );
        getters.sort_by_key(|&it| Reverse(matches!(seen[it], Seen::List(_) | Seen::Text(_))));
        for getter in getters.into_iter().filter(|_| !is_whole) {
            let is_implied =
                |&other: &usize| implies(&seen[other], &probes[getter].0, &seen[getter]);
            if kept.len() < most && !kept.iter().any(is_implied) {
                kept.push(getter);
            }
        }
        if kept.is_empty() {
            let telling = all
                .clone()
                .filter(|&it| is_news(it) && (is_firm(it) || !has_variant));
            kept.extend(telling.min_by_key(|&it| !is_firm(it)));
        }
        if !kept.is_empty() {
            kept.extend(all.clone().filter(|&it| probes[it].0.sight == Sight::Step));
        }
        for index in all.filter(|it| !kept.contains(it)) {
            seen[index] = Seen::Nothing;
            self.dropped.push(probes[index].1.range());
        }
    }
}

fn implies(known: &Seen, probe: &Probe, seen: &Seen) -> bool {
    let length = match known {
        Seen::List(items) => Some(items.len()),
        Seen::Text(text) => Some(text.len()),
        _ => None,
    };
    known == seen
        || probe.form.ends_with("is_empty()")
        || length.is_some() && length == seen.bits().map(|it| it as usize)
}
