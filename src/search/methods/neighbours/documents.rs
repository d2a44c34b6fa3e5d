//! Gives a recipe documents for the types that it deserialises, since mutated bytes do not get past a parser.
//! Which argument takes them, in which format, and which texts their parts want, is all found by running.

use crate::model::forms::Form;
use crate::model::grammar::{Shape, Value};
use crate::model::isolation::{Find, IsolatedInput};
use crate::search::inputs::{Composer, Format, Leaves, USUAL_TEXTS, as_value, parts, with_part};
use crate::search::reach::Part;
use crate::search::turn::Turn;
use serde_json::Value as Json;

/// The work that one recipe gets for this, once and besides its budget.
const WORK: u64 = 60_000_000;
const MAX_FORMS: usize = 6;
const MAX_ARGUMENTS: usize = 3;
const MAX_POOLED: usize = 24;
const VARIATIONS: usize = 150;

/// Runs an input with this text in one of its places, and says how far that got.
pub type Place<'a> = Box<dyn Fn(&mut Turn<'_, '_>, &str) -> usize + 'a>;

/// How to put a document of one form in a place.
struct Slot<'a> {
    place: &'a Place<'a>,
    form: &'a Form,
    format: Format,
}

pub(super) fn try_documents(turn: &mut Turn<'_, '_>) {
    let (subject, survey) = (turn.bench.subject, turn.survey.clone());
    let form_of = |part: &Part| {
        subject
            .forms
            .iter()
            .find(|it| Part::Procedure(it.0) == *part)
    };
    // The outermost types come first.
    let forms = Vec::from_iter(
        survey
            .reach
            .parts
            .iter()
            .filter_map(form_of)
            .take(MAX_FORMS),
    );
    if forms.is_empty() || turn.goals.is_empty() || !turn.may_try("documents", 1) {
        return;
    }
    let (grammar, spent) = (&subject.grammar, turn.result.work);
    let (base, end) = (base_input(turn), spent + subject.settings.scaled(WORK));
    let places = parts(grammar, turn.recipe.input, &base)
        .into_iter()
        .enumerate();
    let places = places.filter(|(_, (shape, _))| as_value(grammar, *shape, "a").is_some());
    let place = |(index, (shape, _))| -> Place {
        let base = &base;
        // The regions of the derived code count too.
        Box::new(move |turn, text| {
            let value = as_value(grammar, shape, text);
            value.map_or(0, |it| {
                turn.attempt_with_regions(with_part(base, index, it))
            })
        })
    };
    let places = Vec::from_iter(places.take(MAX_ARGUMENTS).map(place));
    let furthest = turn.attempt_with_regions(base.clone());
    try_in(
        turn,
        &places,
        &Vec::from_iter(forms.iter().map(|it| &it.1)),
        furthest,
        end,
    );
    turn.budget += turn.result.work - spent;
}

/// Finds the place, form and format that get beyond `furthest`, and varies that document until the work is at `end`.
pub fn try_in(
    turn: &mut Turn<'_, '_>,
    places: &[Place],
    forms: &[&Form],
    mut furthest: usize,
    end: u64,
) {
    let mut best = None;
    for place in places {
        for &form in forms.iter().take(MAX_FORMS) {
            for format in Format::ALL {
                let slot = Slot {
                    place,
                    form,
                    format,
                };
                let reached = slot.attempt_whole(turn, &mut Leaves::new());
                if reached > furthest {
                    (best, furthest) = (Some(slot), reached);
                }
            }
        }
    }
    if let Some(slot) = best {
        let mut leaves = slot.fit_leaves(turn, end);
        for _ in 0..VARIATIONS {
            if turn.result.work < end && !turn.goals.is_empty() {
                slot.attempt_variation(turn, &mut leaves);
            }
        }
    }
}

/// The simplest input. An isolated one finds a file, and has a name for it in each of its texts.
pub(super) fn base_input(turn: &Turn<'_, '_>) -> Value {
    let (grammar, shape) = (turn.generator.grammar, turn.recipe.input);
    let simplest = turn.generator.simplest(shape);
    if !turn.recipe.is_isolated {
        return simplest;
    }
    let texts = parts(grammar, shape, &simplest).into_iter().enumerate();
    let texts = texts.filter(|(_, (_, part))| matches!(part, Value::Text(_)));
    let named = texts.fold(simplest.clone(), |input, (index, _)| {
        with_part(&input, index, Value::Text("a".into()))
    });
    IsolatedInput::of(&named).with_finds(vec![Find::Text.value()])
}

impl Slot<'_> {
    fn attempt(&self, turn: &mut Turn<'_, '_>, documents: &[Json]) -> usize {
        let columns = match self.form {
            Form::Record(members) => members.iter().filter_map(|it| it.name.as_deref()).collect(),
            _ => Vec::new(),
        };
        let text = self.format.write(documents, &columns);
        text.map_or(0, |it| (self.place)(turn, &it))
    }

    fn attempt_whole(&self, turn: &mut Turn<'_, '_>, leaves: &mut Leaves) -> usize {
        let document = Composer {
            leaves,
            random: None,
        }
        .compose(self.form, "");
        self.attempt(turn, document.as_slice())
    }

    fn attempt_variation(&self, turn: &mut Turn<'_, '_>, leaves: &mut Leaves) {
        let count = turn.generator.rng.usize(1..=3);
        let mut composer = Composer {
            leaves,
            random: Some(&mut turn.generator),
        };
        let documents = Vec::from_iter((0..count).filter_map(|_| composer.compose(self.form, "")));
        self.attempt(turn, &documents);
    }

    /// Changes one leaf at a time, for as long as that takes the run further.
    fn fit_leaves(&self, turn: &mut Turn<'_, '_>, end: u64) -> Leaves {
        let grammar = turn.generator.grammar;
        let pools = turn
            .generator
            .pool
            .iter()
            .filter(|it| *grammar.shape(*it.0) == Shape::Text);
        let pooled = pools
            .flat_map(|it| it.1)
            .take(MAX_POOLED)
            .filter_map(|it| match it {
                Value::Text(text) => Some(Json::from(&**text)),
                _ => None,
            });
        let candidates = Vec::from_iter(
            USUAL_TEXTS
                .map(Json::from)
                .into_iter()
                .chain([1.into()])
                .chain(pooled),
        );
        let mut leaves = Leaves::new();
        let mut furthest = self.attempt_whole(turn, &mut leaves);
        let mut open = Vec::from_iter(leaves.keys().cloned());
        // The parser stops at the first bad leaf, which may be any of them.
        'further: loop {
            for candidate in &candidates {
                let mut all = leaves.clone();
                all.extend(open.iter().map(|it| (it.clone(), candidate.clone())));
                if turn.result.work >= end || self.attempt_whole(turn, &mut all) <= furthest {
                    continue;
                }
                for index in 0..open.len() {
                    let mut one = leaves.clone();
                    one.insert(open[index].clone(), candidate.clone());
                    let reached = self.attempt_whole(turn, &mut one);
                    if reached > furthest {
                        (leaves, furthest) = (one, reached);
                        open.remove(index);
                        continue 'further;
                    }
                }
            }
            return leaves;
        }
    }
}
