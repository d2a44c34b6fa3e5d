//! Hash-consed terms, their simplifier, and the interface to SMT solvers.

mod answer;
mod encode;
mod engine;
mod enumerate;
mod linked;
mod model;
mod process;
mod script;
mod simplify;
mod solver;
mod term;
#[cfg(test)]
mod tests;
mod watchdog;

pub use answer::Answer;
pub use model::Model;
pub use script::script;
pub use solver::Solver;
pub use term::{Node, Term, Terms, Theories};
