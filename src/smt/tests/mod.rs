//! Checks the simplifier, the evaluator and the solvers against the language's own operators.

mod random;
mod rules;
mod solving;
