//! Hash-consed terms, their simplifier, and the interface to SMT solvers.

mod facts;
mod model;
mod simplify;
mod term;

pub use model::Model;
pub use term::{Node, Term, Terms, Theories};
