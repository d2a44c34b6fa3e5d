//! Shows what the cover of a procedure works on, after each step of the paper.

mod lowered;
mod passive;
mod unwound;

pub use lowered::excerpt;

use super::calls::CallGraph;
use super::inputs::Inputs;
use crate::lang::ast::{Block, BlockId, ProcId, Program, Stmt, Terminator};
use crate::lang::text::{print, quoted};
use crate::smt::{self, Terms};
use crate::transform::{BlockClone, Bounds, Passive, Start, Unwinder};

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
pub fn show(program: &Program, roots: &[ProcId], stage: Stage, bounds: Bounds) -> String {
    if stage == Stage::Lowered {
        return print(program);
    }
    let (unwinder, calls) = (Unwinder::new(program), CallGraph::new(program));
    let mut shown = if stage == Stage::Unwound {
        unwound::surroundings(program)
    } else {
        Program::default()
    };
    let mut scripts = Vec::new();
    for &id in roots {
        let mut terms = Terms::new();
        let inputs = Inputs::new(&mut terms, program, &calls, id);
        let start = Start {
            arbitrary_locals: !calls.traits(id).partial,
            ..inputs.start()
        };
        let passive = unwinder.unwind(id, &mut terms, bounds, start);
        match stage {
            Stage::Unwound => shown
                .procedures
                .push(unwound::unwound(program, id, &passive)),
            Stage::Passive => (shown.procedures).push(passive::as_procedure(
                &mut terms, program, id, &inputs, &passive,
            )),
            _ => scripts.push(script(&mut terms, program, id, &inputs, &passive)),
        }
    }
    if stage == Stage::Smt {
        scripts.join("(reset)\n\n")
    } else {
        print(&shown)
    }
}

/// Names each input and each clone's reachability, and asserts that the execution terminates.
fn script(
    terms: &mut Terms,
    program: &Program,
    id: ProcId,
    inputs: &Inputs,
    passive: &Passive,
) -> String {
    let terminates = passive.terminates(terms);
    let mut guards: Vec<_> = passive.blocks.iter().map(|it| it.guard).collect();
    guards.push(terminates);
    let cone = terms.cone(&guards);
    let used = (inputs.named(program, id).into_iter().enumerate())
        .filter(|it| cone.binary_search(&it.1.1).is_ok());
    let mut named: Vec<_> = used
        .map(|(index, (name, term))| (format!("input {index} {name}"), term))
        .collect();
    let clones = passive.blocks.iter().enumerate();
    named.extend(clones.map(|(index, it)| (format!("R {index} {}", label(program, it)), it.guard)));
    format!(
        "; {}\n{}",
        quoted(&program.procedure(id).name),
        smt::script(terms, &named, &[terminates])
    )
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
