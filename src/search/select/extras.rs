//! How the witnesses of slips, mishaps and paths join those that cover the regions, or take their places.

use super::Selection;
use crate::lang::ast::RegionId;
use crate::model::grammar::Value;
use crate::model::witness::{Purpose, Witness};
use crate::search::inputs::size;
use crate::search::jobs::Reply;
use crate::search::witnesses::is_telling;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Extras {
    found: Vec<Witness>,
    shown: BTreeMap<(u32, Value), Vec<Shown>>,
}

/// A slip that a call is the first to show.
struct Shown {
    function: u32,
    /// On the call's output tape.
    place: u32,
}

fn call(witness: &Witness) -> (u32, Value) {
    (witness.recipe, witness.input.clone())
}

/// Those that its test enters before it looks at the results.
fn early(witness: &Witness) -> impl Iterator<Item = RegionId> {
    let regions = witness.run.regions.iter().copied();
    regions.filter(|id| witness.late.iter().all(|it| it.0 != *id))
}

/// Whether it makes the same call, to the same end, and is no less sure to pass.
fn is_like(new: &Witness, old: &Witness) -> bool {
    (new.recipe, &new.run.outcome) == (old.recipe, &old.run.outcome)
        && new.debug_only <= old.debug_only
        && new.run.unstable.is_empty()
}

/// Whether it shows a slip, and enters the region that the other is there for.
fn can_take_over(new: &Witness, old: &Witness) -> bool {
    matches!(new.purpose, Purpose::Boundary(_) | Purpose::Effect(_))
        && early(new).any(|it| it == old.purpose.region())
}

fn others(witnesses: &[Witness], index: usize) -> impl Iterator<Item = (usize, &Witness)> + Clone {
    (witnesses.iter().enumerate()).filter(move |it| it.0 != index)
}

/// The witness of a slip that can take over the purpose of this one, if the like calls enter all its regions.
fn successor(witnesses: &[Witness], index: usize) -> Option<usize> {
    let old = &witnesses[index];
    let mut like = others(witnesses, index).filter(|it| is_like(it.1, old));
    let entered = BTreeSet::from_iter(like.clone().flat_map(|it| early(it.1)));
    let successor = like.find(|it| can_take_over(it.1, old))?;
    early(old)
        .all(|it| entered.contains(&it))
        .then_some(successor.0)
}

impl Extras {
    pub fn new(chosen: &[Witness], replies: impl Iterator<Item = Reply>) -> Extras {
        let mut known = BTreeSet::from_iter(chosen.iter().map(call));
        let mut extras = Extras::default();
        for reply in replies {
            let found = match reply {
                Reply::Witnesses(found) => found,
                Reply::Discriminated(found) => {
                    let function = found.function;
                    for (call, place) in found.pins {
                        (extras.shown.entry(call).or_default()).push(Shown { function, place });
                    }
                    found.witnesses
                }
                _ => continue,
            };
            (extras.found).extend(found.into_iter().filter(|it| known.insert(call(it))));
        }
        extras
    }

    /// Adds them all. One of a slip takes the place of a like call that shows no slip.
    pub fn add(mut self, witnesses: &mut Vec<Witness>) {
        witnesses.append(&mut self.found);
        for index in (0..witnesses.len()).rev() {
            let own = &witnesses[index];
            if matches!(own.purpose, Purpose::Covers(_))
                && self.shown_by(own).is_empty()
                && own.pins.is_empty()
                && let Some(better) = successor(witnesses, index)
            {
                witnesses[better].purpose = witnesses[index].purpose;
                witnesses.remove(index);
            }
        }
        self.pin(witnesses);
    }

    /// Adds none. Each call gives way to the like one that shows most, if no wanted region is lost by that.
    pub fn substitute(mut self, witnesses: &mut [Witness], selection: &Selection<'_>) {
        for index in 0..witnesses.len() {
            let old = &witnesses[index];
            let rest = others(witnesses, index).flat_map(|it| it.1.sure_regions());
            let own = old
                .sure_regions()
                .filter(|it| selection.wanted.contains(it));
            let needed = &BTreeSet::from_iter(own) - &BTreeSet::from_iter(rest);
            let is_fit = |new: &Witness| {
                is_like(new, old)
                    && can_take_over(new, old)
                    && needed.iter().all(|it| new.run.regions.contains(it))
            };
            let fit = (0..self.found.len()).filter(|&it| is_fit(&self.found[it]));
            // What its set-up and its observers could get wrong is not what the test is about.
            let subjects = [
                selection.recipes[old.recipe as usize].function,
                Some(selection.source.region(old.purpose.region()).function),
            ];
            let merit = |witness: &Witness| {
                let shown = self.shown_by(witness).iter();
                let own = shown.filter(|it| subjects.contains(&Some(it.function)));
                (own.count(), is_telling(&witness.run))
            };
            let best = fit
                .min_by_key(|&it| (Reverse(merit(&self.found[it])), size(&self.found[it].input)));
            // Where both show as much, the plainest call is the emptiest: `contains` says little of an empty set.
            if let Some(best) = best
                && (merit(&self.found[best]), size(&self.found[best].input))
                    > (merit(old), size(&old.input))
            {
                let mut new = self.found.remove(best);
                new.purpose = old.purpose;
                let looks = new.late.iter().filter(|it| needed.contains(&it.0));
                new.pins.extend(looks.map(|it| it.1));
                witnesses[index] = new;
            }
        }
        self.pin(witnesses);
    }

    fn shown_by(&self, witness: &Witness) -> &[Shown] {
        self.shown.get(&call(witness)).map_or(&[], Vec::as_slice)
    }

    fn pin(&self, witnesses: &mut [Witness]) {
        for witness in witnesses {
            let places = self.shown_by(witness).iter().map(|it| it.place);
            witness.pins.extend(places);
        }
    }
}
