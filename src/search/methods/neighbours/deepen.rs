//! Takes one input through a parser's checks, by always going on from the one that has entered the most regions.

use super::comparisons;
use crate::search::inputs::{other_digits, steered};
use crate::search::turn::Turn;

const STEERED: usize = 300;

pub fn deepen(turn: &mut Turn<'_, '_>) {
    let (grammar, shape) = (turn.generator.grammar, turn.recipe.input);
    while turn.has_budget() {
        // Of equals the latest, which may have a further letter of a keyword.
        let untried = (turn.corpus.iter()).filter(|it| turn.tries(("deepen", &it.input)) == 0);
        let Some(deepest) = untried.max_by_key(|it| it.regions.len()) else {
            return;
        };
        let (input, depth) = (deepest.input.clone(), deepest.regions.len());
        turn.may_try(("deepen", &input), 1);
        let seen = comparisons(turn, &input);
        let generator = &mut turn.generator;
        let neighbours = [
            steered(generator, shape, &input, &seen.latest(&input), STEERED),
            other_digits(grammar, shape, &input),
            steered(generator, shape, &input, &seen, STEERED),
        ];
        for neighbour in neighbours.into_iter().flatten() {
            let (is_new, run) = turn.run(neighbour);
            if is_new && run.regions.len() > depth {
                break;
            }
        }
    }
}
