//! Runs a test in the interpreter, which sees the misuses of memory that unwinding does not.

use super::Test;
use crate::cover::inputs::POINTEE_BYTES;
use crate::interpreter::Machine;
use crate::lang::ast::{Object, ObjectKind, ProcId, Program, Terminator};
use crate::model::run::Outcome;
use crate::transform::Passive;

/// Whether the interpreter takes the test's path, whose clones these are, without undefined behaviour.
pub(super) fn is_defined(
    program: &Program,
    id: ProcId,
    test: &Test,
    passive: &Passive,
    clones: &[usize],
) -> bool {
    // Unwinding gave the pointees the addresses right after the program's own objects.
    let mut program = std::borrow::Cow::Borrowed(program);
    for (_, start) in &test.inputs.pointees {
        let mut bytes: Vec<u8> = start.iter().map(|&it| it as u8).collect();
        bytes.resize(POINTEE_BYTES as usize, 0);
        let kind = ObjectKind::Static {
            name: String::new(),
            shared: false,
        };
        (program.to_mut().objects).push(Object {
            kind,
            bytes,
            pointers: Vec::new(),
        });
    }
    let mut choices = clones.windows(2).filter_map(|pair| {
        let (from, to) = (&passive.blocks[pair[0]], &passive.blocks[pair[1]]);
        let terminator = &program.procedure(from.procedure).blocks[from.block.index()].terminator;
        let chooses = matches!(terminator, Terminator::Goto(targets) if targets.len() > 1);
        (chooses && from.frame == to.frame && to.first_statement == 0).then_some(to.block)
    });
    let inputs = &test.inputs;
    let choose = |enabled: &[_]| {
        choices
            .next()
            .or(enabled.first().copied())
            .filter(|it| enabled.contains(it))
    };
    let replay = Machine::replay(
        &program,
        id,
        &inputs.variables,
        &inputs.globals,
        &inputs.tape,
        choose,
    );
    replay.blocks.starts_with(&test.path)
        && (test.failure.is_some()
            || !matches!(replay.outcome, Outcome::Undefined(_) | Outcome::Blocked))
}
