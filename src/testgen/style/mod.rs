//! Makes the drafts as short as a person would: like cases share a test, and types are left to inference.
//!
//! The user's compiler says which of the shorter texts it accepts. Each means what the longer one does, if it compiles at all.

mod inference;
mod inlining;
mod rows;
mod series;
mod tables;
mod tokens;
mod verdicts;
mod widths;

use super::admission::Applicant;
use super::builds::Build;
use super::loss::Loss;
use super::render::Draft;
use super::suite::Suite;
use super::trial::Trial;
use crate::model::settings::Goal;
use crate::model::witness::Witness;
use anyhow::Result;

/// A test that stands for one or several of the drafts.
pub struct Styled {
    pub applicant: Applicant,
    /// Their indices.
    pub rows: Vec<usize>,
}

impl Styled {
    /// The next longer way to write a single case, if what was left out may be why it is lost.
    pub fn fuller(&self, original: &Applicant, loss: &Loss) -> Option<Styled> {
        let (own, mut applicant) = (&self.applicant.draft, original.clone());
        match loss {
            Loss::Failed(_) if own.unabridged.is_some() => {
                applicant.draft = *own.unabridged.clone()?
            }
            Loss::Refused(_) | Loss::Failed(_)
                if own.unabridged.is_none() == applicant.draft.unabridged.is_none()
                    && own.body != applicant.draft.body => {}
            _ => return None,
        }
        let rows = self.rows.clone();
        Some(Styled { applicant, rows })
    }
}

struct Pending {
    rows: Vec<usize>,
    /// The ways to write it that are left, the shortest last.
    drafts: Vec<Draft>,
}

impl Pending {
    fn new(rows: Vec<usize>, mut draft: Draft, witnesses: &[&Witness]) -> Self {
        // Inlining may change the order of calls.
        let may_inline = rows.iter().all(|&it| witnesses[it].is_self_contained());
        draft.body = verdicts::plain(&draft.body);
        let mut bodies = [vec![draft.body.clone()], inference::shorter(&draft.body)].concat();
        let narrow = bodies.iter().map(|it| widths::narrowed(it));
        let inlined = (bodies.iter().filter(|_| may_inline))
            .map(|it| widths::narrowed(&inlining::inlined(it)));
        for body in Vec::from_iter(narrow.chain(inlined)) {
            if !bodies.contains(&body) {
                bodies.push(body);
            }
        }
        let with_body = |body| Draft {
            body,
            ..draft.clone()
        };
        let drafts = bodies.into_iter().map(with_body).collect();
        Pending { rows, drafts }
    }

    fn shortest(&self) -> Draft {
        self.drafts[self.drafts.len() - 1].clone()
    }
}

pub struct Stylist<'a> {
    pub suite: &'a Suite,
    pub trial: &'a Trial<'a>,
    pub given: &'a Build,
}

impl Stylist<'_> {
    /// In the order of their first rows.
    pub fn style(&self, witnesses: &[&Witness], applicants: &[Applicant]) -> Result<Vec<Styled>> {
        let single =
            |index: usize| Pending::new(vec![index], applicants[index].draft.clone(), witnesses);
        // A later run knows a path only by the whole of a test.
        let is_shared = self.trial.settings.goal == Goal::Statements;
        let may_share =
            |it: usize| is_shared && tables::can_be_row(witnesses[it], &applicants[it].draft);
        let (shared, apart): (Vec<_>, Vec<_>) =
            (0..applicants.len()).partition(|&it| may_share(it));
        let tabled = |rows: &[usize]| {
            let rows = (rows.iter()).map(|&it| (it, witnesses[it], &applicants[it].draft));
            let tables = tables::gather(rows).into_iter();
            Vec::from_iter(tables.map(|(rows, draft)| Pending::new(rows, draft, witnesses)))
        };
        let mut pending = tabled(&shared);
        pending.extend(apart.into_iter().map(single));
        let mut styled = Vec::new();
        let mut accept = |it: Pending| {
            let applicant = Applicant {
                draft: it.shortest(),
                ..applicants[it.rows[0]].clone()
            };
            styled.push(Styled {
                applicant,
                rows: it.rows,
            });
        };
        // One error can hide another, so only a round without any counts.
        loop {
            let plain = pending.extract_if(.., |it| it.rows.len() == 1 && it.drafts.len() == 1);
            plain.for_each(&mut accept);
            let refusals = self.refusals(&pending, applicants)?;
            if !refusals.contains(&true) {
                break;
            }
            for (mut it, is_refused) in std::mem::take(&mut pending).into_iter().zip(refusals) {
                match (is_refused, it.drafts.len()) {
                    // One row must not cost the others their table.
                    (true, 1) => {
                        pending.extend(it.rows.chunks(it.rows.len().div_ceil(2)).flat_map(tabled))
                    }
                    (_, count) => {
                        it.drafts.truncate(count - usize::from(is_refused));
                        pending.push(it);
                    }
                }
            }
        }
        pending.into_iter().for_each(accept);
        Ok(series::gather(styled, witnesses, may_share))
    }

    fn refusals(&self, pending: &[Pending], applicants: &[Applicant]) -> Result<Vec<bool>> {
        if pending.is_empty() {
            return Ok(Vec::new());
        }
        let drafts = pending
            .iter()
            .map(|it| (it.shortest(), applicants[it.rows[0]].file.clone()));
        let (placed, mut suite) = (
            self.suite.place(&Vec::from_iter(drafts)),
            self.suite.clone(),
        );
        suite.add(&Vec::from_iter(placed.iter().flatten()));
        let kept = self.suite.kept().map(|(module, test)| test.path_in(module));
        let refused = (self.trial).refused(self.given, suite.staged().without(&kept.collect()))?;
        let is_refused = |path: String| refused.as_ref().is_none_or(|it| it.contains_key(&path));
        Ok(placed
            .iter()
            .map(|it| it.as_ref().is_some_and(|it| is_refused(it.path())))
            .collect())
    }
}
