//! The algorithms that ours are measured against, as the paper gives them: one incarnation for each
//! assignment, the variables `B` and `R` for each block, and nothing simplified or guessed.

use cargo_bicd::lang::ast::{BinOp, Expr, Procedure, Stmt, UnOp};
use cargo_bicd::lang::order::Order;
use std::collections::BTreeSet;
use z3::ast::{Bool, Int};
use z3::{Model, SatResult, Solver};

/// What a cover of the blocks found.
pub struct Found {
    pub queries: u64,
    pub infeasible: BTreeSet<usize>,
}

/// A loop-free procedure over integers, asserted in a solver.
struct Condition {
    solver: Solver,
    queries: u64,
    /// By block.
    reached: Vec<Bool>,
    /// The last incarnation of each helper variable.
    helpers: Vec<Int>,
}

fn integer(expr: &Expr, state: &[Int]) -> Int {
    match expr {
        Expr::Var(id) => state[id.index()].clone(),
        Expr::Int(digits) => digits.parse().expect("a number"),
        Expr::Unary {
            op: UnOp::Neg,
            operand,
        } => -integer(operand, state),
        Expr::Binary {
            op: BinOp::Add,
            left,
            right,
        } => integer(left, state) + integer(right, state),
        Expr::Binary {
            op: BinOp::Sub,
            left,
            right,
        } => integer(left, state) - integer(right, state),
        Expr::Binary {
            op: BinOp::Mul,
            left,
            right,
        } => integer(left, state) * integer(right, state),
        _ => panic!("the experiment is linear arithmetic, not {expr:?}"),
    }
}

fn formula(expr: &Expr, state: &[Int]) -> Bool {
    match expr {
        Expr::Binary {
            op: BinOp::Lt,
            left,
            right,
        } => integer(left, state).lt(integer(right, state)),
        Expr::Binary {
            op: BinOp::Le,
            left,
            right,
        } => integer(left, state).le(integer(right, state)),
        _ => panic!("the experiment's guards are inequalities, not {expr:?}"),
    }
}

fn successors(procedure: &Procedure, block: usize) -> Vec<usize> {
    (procedure.blocks[block].terminator.successors().iter())
        .map(|it| it.index())
        .collect()
}

fn predecessors(procedure: &Procedure, block: usize) -> Vec<usize> {
    (0..procedure.blocks.len())
        .filter(|&it| successors(procedure, it).contains(&block))
        .collect()
}

impl Condition {
    /// Each of the `marked` blocks sets a helper variable of the program, which starts as 0, to 1.
    /// The two older algorithms have those instead of `R`.
    fn new(procedure: &Procedure, marked: &[usize]) -> Condition {
        let (solver, count, own) = (
            Solver::new(),
            procedure.blocks.len(),
            procedure.variables.len(),
        );
        let order: Vec<usize> = Order::of(procedure)
            .blocks
            .iter()
            .map(|it| it.index())
            .collect();
        let (mut states, mut assumed) = (
            vec![Vec::<Int>::new(); count],
            vec![Vec::<Bool>::new(); count],
        );
        for &block in &order {
            let before = predecessors(procedure, block);
            let mut state = Vec::new();
            while state.len() < own + marked.len() {
                let variable = state.len();
                let first = before.first().map(|&it| &states[it][variable]);
                let shared =
                    first.filter(|&first| before.iter().all(|&it| states[it][variable] == *first));
                state.push(shared.cloned().unwrap_or_else(|| {
                    let joined = Int::fresh_const("v");
                    (before.iter())
                        .for_each(|&it| assumed[it].push(joined.eq(&states[it][variable])));
                    assumed[block]
                        .extend((before.is_empty() && variable >= own).then(|| joined.eq(0)));
                    joined
                }));
            }
            for statement in &procedure.blocks[block].statements {
                assumed[block].push(match statement {
                    Stmt::Assume(condition) => formula(condition, &state),
                    Stmt::Assign { target, value } => {
                        let value = integer(value, &state);
                        state[target.index()] = Int::fresh_const("v");
                        state[target.index()].eq(value)
                    }
                    _ => panic!("the experiment has no {statement:?}"),
                });
            }
            if let Some(helper) = marked.iter().position(|&it| it == block) {
                state[own + helper] = Int::fresh_const("v");
                assumed[block].push(state[own + helper].eq(1));
            }
            states[block] = state;
        }
        let [ends, reached] = ["B", "R"].map(|name| {
            (0..count)
                .map(|_| Bool::fresh_const(name))
                .collect::<Vec<_>>()
        });
        let any = |of: &[Bool], blocks: Vec<usize>| match blocks.is_empty() {
            true => Bool::from_bool(true),
            false => Bool::or(&blocks.iter().map(|&it| of[it].clone()).collect::<Vec<_>>()),
        };
        for block in 0..count {
            solver.assert(
                ends[block]
                    .eq(Bool::and(&assumed[block]) & any(&ends, successors(procedure, block))),
            );
            if marked.is_empty() {
                solver.assert(
                    reached[block].eq(&ends[block] & any(&reached, predecessors(procedure, block))),
                );
            }
        }
        solver.assert(&ends[0]);
        let helpers = states[order[order.len() - 1]][own..].to_vec();
        Condition {
            solver,
            queries: 0,
            reached,
            helpers,
        }
    }

    fn check(&mut self, also: &Bool) -> Option<Model> {
        self.queries += 1;
        self.solver.push();
        self.solver.assert(also);
        let model = match self.solver.check() {
            SatResult::Sat => self.solver.get_model(),
            SatResult::Unsat => None,
            SatResult::Unknown => panic!("linear arithmetic is decidable"),
        };
        self.solver.pop(1);
        model
    }
}

fn holds(model: &Model, formula: &Bool) -> bool {
    model.eval(formula, true).and_then(|it| it.as_bool()) == Some(true)
}

/// The paper's second algorithm.
pub fn literal_statement_cover(procedure: &Procedure) -> Found {
    let mut condition = Condition::new(procedure, &[]);
    let mut open: BTreeSet<usize> = (0..procedure.blocks.len()).collect();
    loop {
        let enabling_clause: Vec<Bool> = open
            .iter()
            .map(|&it| condition.reached[it].clone())
            .collect();
        let Some(model) = condition.check(&Bool::or(&enabling_clause)) else {
            return Found {
                queries: condition.queries,
                infeasible: open,
            };
        };
        open.retain(|&it| !holds(&model, &condition.reached[it]));
    }
}

/// In a diamond, the blocks through which fewest executions pass: the innermost arms.
pub fn minimal_blocks(procedure: &Procedure) -> Vec<usize> {
    let is_arm = |&block: &usize| matches!(successors(procedure, block)[..], [join] if predecessors(procedure, join).len() > 1);
    (0..procedure.blocks.len()).filter(is_arm).collect()
}

/// One query for each minimal block.
pub fn query_per_block(procedure: &Procedure) -> Found {
    let minimal = minimal_blocks(procedure);
    let mut condition = Condition::new(procedure, &minimal);
    let helpers = condition.helpers.clone();
    let infeasible = (minimal.iter().zip(helpers))
        .filter(|(_, helper)| condition.check(&helper.eq(1)).is_none());
    Found {
        infeasible: infeasible.map(|it| *it.0).collect(),
        queries: condition.queries,
    }
}

/// Asks for a path through as many new minimal blocks as any path has, and halves that on failure.
pub fn query_optimal(procedure: &Procedure) -> Found {
    let minimal = minimal_blocks(procedure);
    let mut condition = Condition::new(procedure, &minimal);
    let joins: BTreeSet<usize> = minimal
        .iter()
        .flat_map(|&it| successors(procedure, it))
        .collect();
    let mut open: Vec<(usize, Int)> = minimal.into_iter().zip(condition.helpers.clone()).collect();
    let mut wanted = joins.len();
    while wanted > 0 && !open.is_empty() {
        wanted = wanted.min(open.len());
        let new = Int::add(&open.iter().map(|it| it.1.clone()).collect::<Vec<_>>());
        match condition.check(&new.ge(wanted as u64)) {
            Some(model) => open.retain(|it| !holds(&model, &it.1.eq(1))),
            None => wanted /= 2,
        }
    }
    Found {
        queries: condition.queries,
        infeasible: open.into_iter().map(|it| it.0).collect(),
    }
}
