//! Reads an output tape back into the values that it describes.

use crate::model::api::TypeId;
use crate::testgen::plan::{Level, MAX_LIST, MAX_TEXT, Plan, View};
use crate::testgen::wording::{self, Anchor, Doubts};

/// What a run showed of one value, in the terms of its [`View`].
#[derive(Clone, Debug, PartialEq)]
pub enum Seen {
    Nothing,
    Scalar(u128),
    Text(String),
    /// The part of a text that no update of std or of a dependency changes, which may be empty.
    Excerpt(String, Anchor),
    List(Vec<Seen>),
    /// The results of the probes.
    Parts(Vec<Seen>),
    Variant(usize, Vec<Seen>),
    /// The length of a text or list that is too long to write.
    Long(usize),
    /// The tape ends here: reading this value panicked.
    Cut,
}

pub fn read(plan: &Plan, ty: TypeId, level: Level, tape: &mut &[u128]) -> Seen {
    try_read(plan, ty, level, tape).unwrap_or(Seen::Cut)
}

fn try_read(plan: &Plan, ty: TypeId, level: Level, tape: &mut &[u128]) -> Option<Seen> {
    Some(match plan.view(ty, level) {
        View::Nothing => Seen::Nothing,
        View::Scalar => Seen::Scalar(*tape.split_off_first()?),
        View::Behind(target, level) => read(plan, target, level, tape),
        View::Text => match *tape.split_off_first()? as usize {
            length if length > MAX_TEXT => Seen::Long(length),
            length => {
                let bytes = tape.split_off(..length)?.iter().map(|&byte| byte as u8);
                String::from_utf8(bytes.collect()).map_or(Seen::Nothing, Seen::Text)
            }
        },
        View::List(element) => match *tape.split_off_first()? as usize {
            length if length > MAX_LIST => Seen::Long(length),
            length => Seen::List(
                (0..length)
                    .map(|_| read(plan, element, Level::Nested, tape))
                    .collect(),
            ),
        },
        View::Variants(adt, level) => {
            let index = *tape.split_off_first()? as usize;
            adt.variants.get(index).map_or(Seen::Nothing, |variant| {
                let fields = variant
                    .fields
                    .iter()
                    .map(|field| read(plan, field.ty, level, tape));
                Seen::Variant(index, fields.collect())
            })
        }
        View::Probes(probes, _) => Seen::Parts(
            probes
                .iter()
                .map(|probe| read(plan, probe.ty, Level::Nested, tape))
                .collect(),
        ),
    })
}

impl Seen {
    /// Whether there is anything in it to assert.
    pub fn tells(&self, plan: &Plan, ty: TypeId, level: Level) -> bool {
        !self.is_blank() && plan.is_observable(ty, level)
    }

    fn is_blank(&self) -> bool {
        match self {
            Seen::Parts(parts) => !parts.is_empty() && parts.iter().all(Seen::is_blank),
            other => *other == Seen::Nothing,
        }
    }

    /// The parts on which two runs agree. They must panic at the same one, if at any.
    /// Where the order may vary, a list that differs keeps only its length, since an element may stay in place by chance.
    pub fn common(self, other: Seen, is_shuffled: bool) -> Option<Seen> {
        let parts = |own: Vec<Seen>, others: Vec<Seen>| -> Option<Vec<Seen>> {
            own.into_iter()
                .zip(others)
                .map(|(a, b)| a.common(b, is_shuffled))
                .collect()
        };
        Some(match (self, other) {
            (own, other) if own == other => own,
            (Seen::List(own), Seen::List(others)) if own.len() == others.len() => {
                let kept = |it: Seen| {
                    if is_shuffled && !it.is_cut() {
                        Seen::Nothing
                    } else {
                        it
                    }
                };
                Seen::List(parts(own, others)?.into_iter().map(kept).collect())
            }
            (Seen::Parts(own), Seen::Parts(others)) if own.len() == others.len() => {
                Seen::Parts(parts(own, others)?)
            }
            (Seen::Variant(index, own), Seen::Variant(other, others)) if index == other => {
                Seen::Variant(index, parts(own, others)?)
            }
            (own, other) if own.is_cut() || other.is_cut() => return None,
            _ => Seen::Nothing,
        })
    }

    /// Leaves out of each text the words that differ in the `reworded` run, or that are doubtful.
    pub fn keep_what_lasts(&mut self, reworded: Option<&Seen>, doubts: Doubts) {
        match self {
            Seen::Text(text) => {
                let other = match reworded {
                    Some(Seen::Text(other)) => Some(other.as_str()),
                    _ => None,
                };
                let parts = doubts.lasting_parts(text, other);
                if parts.len() > 1 {
                    let (part, anchor) = wording::excerpt(&parts);
                    *self = Seen::Excerpt(part, anchor);
                }
            }
            Seen::List(parts) | Seen::Parts(parts) | Seen::Variant(_, parts) => {
                let others = match reworded {
                    Some(Seen::List(all) | Seen::Parts(all) | Seen::Variant(_, all)) => &all[..],
                    _ => &[],
                };
                for (index, part) in parts.iter_mut().enumerate() {
                    part.keep_what_lasts(others.get(index), doubts);
                }
            }
            _ => {}
        }
        // That a variant's text is not empty says no more than the variant does.
        if let Seen::Variant(_, fields) = self {
            let is_idle = |it: &&mut Seen| it.is_all_foreign();
            fields
                .iter_mut()
                .filter(is_idle)
                .for_each(|it| *it = Seen::Nothing);
        }
    }

    /// Whether it is a text of which nothing lasts.
    pub fn is_all_foreign(&self) -> bool {
        match self {
            Seen::Excerpt(part, _) => part.is_empty(),
            Seen::Parts(parts) => matches!(&parts[..], [only] if only.is_all_foreign()),
            _ => false,
        }
    }

    /// The results of its probes, or of those of what its variant holds.
    pub fn parts_mut(&mut self) -> Option<&mut Vec<Seen>> {
        match self {
            Seen::Parts(parts) => Some(parts),
            Seen::Variant(_, fields) => fields.first_mut()?.parts_mut(),
            _ => None,
        }
    }

    /// Whether it is a list with nothing in it but such lists.
    pub fn is_hollow(&self) -> bool {
        matches!(self, Seen::List(elements) if elements.iter().all(Seen::is_hollow))
    }

    pub fn is_cut(&self) -> bool {
        match self {
            Seen::List(parts) | Seen::Parts(parts) | Seen::Variant(_, parts) => {
                parts.iter().any(Seen::is_cut)
            }
            other => *other == Seen::Cut,
        }
    }

    pub fn bits(&self) -> Option<u128> {
        match self {
            Seen::Scalar(bits) => Some(*bits),
            _ => None,
        }
    }
}
