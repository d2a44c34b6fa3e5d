//! Puts the notes on panics in order, the likeliest bugs first, and folds those that say the same.

use super::Level;
use super::diagnostic::Diagnostic;
use crate::console::{self, Verbosity};
use crate::model::verdicts::Trigger;

/// Those of one function and kind become one note, and all that need an extreme size one line.
/// A warning or an error stands alone, and so does each under `--verbose`. `panics` are in order.
pub fn folded(panics: &[Diagnostic]) -> Vec<Diagnostic> {
    let is_extreme = |it: &Diagnostic| it.panic.is_some_and(|it| it.0 == Trigger::ExtremeSize);
    let belong_together = |a: &Diagnostic, b: &Diagnostic| {
        let is_alike = (&a.target, &a.function, a.panic) == (&b.target, &b.function, b.panic);
        (is_alike || is_extreme(a) && is_extreme(b) && a.package == b.package)
            && (a.level, b.level) == (Level::Note, Level::Note)
            && console::verbosity() < Verbosity::Verbose
    };
    let mut notes: Vec<Diagnostic> = Vec::new();
    for panic in panics {
        match notes.iter_mut().find(|it| belong_together(it, panic)) {
            Some(note) => (note.labels).push((
                panic.place().clone(),
                "and here, on another input".to_owned(),
            )),
            None => notes.push(panic.clone()),
        }
    }
    for note in notes
        .iter_mut()
        .filter(|it| is_extreme(it) && it.labels.len() > 1)
    {
        note.is_brief = true;
        note.labels[0].1.clear();
        note.message = format!(
            "{} panics need an extreme index or size, such as the one at {}; `-v` shows each",
            note.labels.len(),
            note.place()
        );
    }
    notes
}
