//! The three ways of finding inputs. Each is one function that spends a [`Turn`], and knows neither
//! the others nor the scheduler.

mod along;
mod bounded;
mod neighbours;
mod slicer;

pub use neighbours::deepen;

use super::turn::Turn;
use crate::model::witness::Method;

/// To measure what each side achieves alone, the benchmark sets `BICD_METHODS` to `solver` or `concrete`.
pub fn enabled() -> Vec<Method> {
    match std::env::var("BICD_METHODS").as_deref() {
        Ok("solver") => vec![Method::Along, Method::Bounded],
        Ok("concrete") => vec![Method::Neighbours],
        _ => Method::ALL.to_vec(),
    }
}

/// Offers inputs to [`Turn::attempt`] until the turn's budget is spent, or the method has no more.
pub fn spend(method: Method, turn: &mut Turn<'_, '_>) {
    match method {
        Method::Bounded => bounded::spend(turn),
        Method::Along => along::spend(turn),
        Method::Neighbours => neighbours::spend(turn),
    }
}
