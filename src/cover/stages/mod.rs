//! Shows what the cover of a procedure works on, after each step of the paper.

mod passive;
mod unwound;

use super::calls::CallGraph;
use super::inputs::Inputs;
use crate::lang::ast::{Block, BlockId, ProcId, Program, Stmt, Terminator};
use crate::lang::text::print;
use crate::smt::{self, Terms};
use crate::transform::{BlockClone, Bounds, Start, Unwinder};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Stage {
    /// As it comes from the compiler, with everything that it calls
    Lowered,
    /// Without loops or calls
    Unwound,
    /// Without assignments or memory
    Passive,
    /// The reachability verification condition, in SMT-LIB
    Smt,
}

/// Every stage but `Smt` is a program that the parser reads.
pub fn show(program: &Program, id: ProcId, stage: Stage, bounds: Bounds) -> String {
    if stage == Stage::Lowered {
        return print(program);
    }
    let (mut terms, calls) = (Terms::new(), CallGraph::new(program));
    let inputs = Inputs::new(&mut terms, program, &calls, id);
    let start = Start {
        arbitrary_locals: !calls.traits(id).partial,
        ..inputs.start()
    };
    let passive = Unwinder::new(program).unwind(id, &mut terms, bounds, start);
    if stage == Stage::Unwound {
        return print(&unwound::unwound(program, id, &passive));
    }
    if stage == Stage::Passive {
        return print(&passive::as_program(
            &mut terms, program, id, &inputs, &passive,
        ));
    }
    let named = inputs.named(program, id).into_iter().enumerate();
    let mut named: Vec<_> = named
        .map(|(index, (name, term))| (format!("input {index} {name}"), term))
        .collect();
    let clones = passive.blocks.iter().enumerate();
    named.extend(clones.map(|(index, it)| (format!("R {index} {}", label(program, it)), it.guard)));
    let terminates = passive.terminates(&mut terms);
    smt::script(&terms, &named, &[terminates])
}

/// The printer tells clones of one block apart.
fn label(program: &Program, clone: &BlockClone) -> String {
    let own = &program.procedure(clone.procedure).blocks[clone.block.index()].label;
    let own = if own.is_empty() {
        format!("b{}", clone.block.0)
    } else {
        own.clone()
    };
    in_frame(clone.frame, &own)
}

fn in_frame(frame: u32, name: &str) -> String {
    if frame == 0 {
        name.to_owned()
    } else {
        format!("call{frame}.{name}")
    }
}

/// Adds a block that goes on to one of `next`.
fn add_block(
    blocks: &mut Vec<Block>,
    label: &str,
    statements: Vec<Stmt>,
    next: Vec<BlockId>,
) -> BlockId {
    blocks.push(Block {
        label: label.to_owned(),
        statements,
        terminator: Terminator::Goto(next),
    });
    BlockId::new(blocks.len() - 1)
}
