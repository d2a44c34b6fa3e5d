//! What the walk needs to know about a procedure's graph: its order, and each loop's variables.

use crate::lang::ast::{Expr, Procedure, Terminator, VarId};
use crate::lang::order::Order;
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Shape {
    pub order: Order,
    /// By a header's position: the variables that its loop assigns, and whose values outlast an iteration.
    pub carried: FxHashMap<usize, Vec<VarId>>,
}

impl Shape {
    pub fn of(procedure: &Procedure) -> Shape {
        let order = Order::of(procedure);
        let mut carried: FxHashMap<usize, Vec<VarId>> = FxHashMap::default();
        if order.loop_end.iter().any(Option::is_some) {
            let uses = Uses::of(procedure, &order);
            for (variable, writes) in uses.writes.iter().enumerate() {
                for header in uses.live_blocks(variable) {
                    let Some(end) = order.loop_end[header] else {
                        continue;
                    };
                    if writes.iter().any(|write| (header..end).contains(write)) {
                        carried
                            .entry(header)
                            .or_default()
                            .push(VarId::new(variable));
                    }
                }
            }
        }
        Shape { order, carried }
    }
}

/// Blocks are named by their positions, in ascending order.
struct Uses {
    /// By variable: the blocks that read it before they assign it.
    reads: Vec<Vec<usize>>,
    writes: Vec<Vec<usize>>,
    predecessors: Vec<Vec<usize>>,
}

impl Uses {
    fn of(procedure: &Procedure, order: &Order) -> Uses {
        let mut uses = Uses {
            reads: vec![Vec::new(); procedure.variables.len()],
            writes: vec![Vec::new(); procedure.variables.len()],
            predecessors: vec![Vec::new(); order.blocks.len()],
        };
        for (position, block) in order.blocks.iter().enumerate() {
            let block = &procedure.blocks[block.index()];
            for statement in &block.statements {
                statement.operands().for_each(|it| uses.read(it, position));
                for target in statement.targets() {
                    uses.writes[target.index()].push(position);
                }
            }
            match &block.terminator {
                Terminator::Switch { value, .. } => uses.read(value, position),
                Terminator::Goto(targets) if targets.is_empty() => {
                    for &result in &procedure.returns {
                        uses.read(&Expr::Var(result), position);
                    }
                }
                _ => {}
            }
            for next in block.terminator.successors() {
                uses.predecessors[order.position[next.index()]].push(position);
            }
        }
        uses
    }

    fn read(&mut self, value: &Expr, position: usize) {
        value.walk(&mut |part| {
            if let Expr::Var(variable) = part
                && self.writes[variable.index()].last() != Some(&position)
            {
                self.reads[variable.index()].push(position);
            }
        });
    }

    /// The blocks at whose start the variable's value may still be read.
    fn live_blocks(&self, variable: usize) -> FxHashSet<usize> {
        let mut live = FxHashSet::default();
        let writes = &self.writes[variable];
        let mut waiting = self.reads[variable].clone();
        while let Some(block) = waiting.pop().filter(|_| !writes.is_empty()) {
            if live.insert(block) {
                let before = self.predecessors[block].iter();
                waiting.extend(before.filter(|block| writes.binary_search(block).is_err()));
            }
        }
        live
    }
}
