//! Deciding which MIR locals are plain variables, and which are objects in memory.

use rustc_public::mir::visit::{Location, MirVisitor, PlaceContext};
use rustc_public::mir::{Body, BorrowKind, Place, ProjectionElem, Rvalue};

#[derive(Clone, Copy, Default)]
pub struct Usage {
    /// It is borrowed, or indexed by a variable.
    pub addressed: bool,
    /// A pointer that may write to it is made.
    pub lent: bool,
    pub writes: u32,
    pub is_read: bool,
}

struct Survey(Vec<Usage>);

/// How the body uses each of its locals.
pub fn survey(body: &Body) -> Vec<Usage> {
    let mut survey = Survey(vec![Usage::default(); body.locals().len()]);
    survey.0[1..=body.arg_locals().len()]
        .iter_mut()
        .for_each(|argument| argument.writes = 1);
    survey.visit_body(body);
    survey.0
}

/// The projections that stay within the local itself.
fn inside(place: &Place) -> impl Iterator<Item = &ProjectionElem> {
    place
        .projection
        .iter()
        .take_while(|element| **element != ProjectionElem::Deref)
}

fn is_direct(place: &Place) -> bool {
    inside(place).count() == place.projection.len()
}

impl MirVisitor for Survey {
    fn visit_rvalue(&mut self, rvalue: &Rvalue, location: Location) {
        if let Rvalue::Ref(_, _, place) | Rvalue::AddressOf(_, place) = rvalue
            && is_direct(place)
        {
            self.0[place.local].addressed = true;
            self.0[place.local].lent |= !matches!(rvalue, Rvalue::Ref(_, BorrowKind::Shared, _));
        }
        self.super_rvalue(rvalue, location);
    }

    fn visit_place(&mut self, place: &Place, context: PlaceContext, _: Location) {
        let usage = &mut self.0[place.local];
        usage.addressed |= inside(place).any(|element| matches!(element, ProjectionElem::Index(_)));
        usage.writes += u32::from(context.is_mutating() && is_direct(place));
        usage.is_read |= !context.is_mutating() || !is_direct(place);
    }

    fn visit_terminator(&mut self, terminator: &rustc_public::mir::Terminator, location: Location) {
        if let rustc_public::mir::TerminatorKind::Drop { place, .. } = &terminator.kind {
            self.0[place.local].lent |= is_direct(place);
        }
        self.super_terminator(terminator, location);
    }
}
