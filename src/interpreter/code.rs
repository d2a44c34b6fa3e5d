//! Procedures compiled to flat instructions over one file of registers.
//!
//! Each procedure owns a fixed range of registers, which also holds its constants. A recursive
//! call saves and restores the range.

use super::signature::Signature;
use crate::lang::ast::*;
use num_bigint::BigInt;
use std::ops::Range;

pub type Register = u32;

pub enum Instruction<'p> {
    Move {
        to: Register,
        from: Register,
    },
    /// The commonest operators have their own, which saves a second jump. Words have 64 bits.
    AddWords(Operands),
    SubtractWords(Operands),
    And(Operands),
    Or(Operands),
    MultiplyWords(Operands),
    Xor(Operands),
    Equal(u8, Operands),
    Less(u8, Operands),
    /// Keeps the bits of a word that are in the mask, once it is shifted right.
    Extract {
        to: Register,
        from: Register,
        shift: u8,
        mask: u64,
    },
    LoadByte(Access),
    LoadWord(Access),
    StoreByte(Access),
    StoreWord(Access),
    Unary {
        op: UnOp,
        width: u8,
        to: Register,
        from: Register,
    },
    Binary(BinOp, u8, Operands),
    Compare(BinOp, u8, Operands),
    /// The registers of unbounded integers hold indices into a table of them.
    Integer(BinOp, Operands),
    Select {
        to: Register,
        condition: Register,
        then: Register,
        otherwise: Register,
    },
    Load(u8, Access),
    Store(u8, Access),
    Assume(Register),
    Mark(RegionId),
    Setting {
        to: Register,
        setting: Setting,
    },
    /// Only when replaying.
    Visit(BlockId),
    Local {
        to: Register,
        size: Register,
    },
    Call(Box<Call>),
    Builtin(Box<BuiltinCall<'p>>),
    Copy {
        to: Register,
        from: Register,
        size: Register,
    },
    Jump(Target),
    Branch(Register, Fork),
    BranchIfEqual(u8, [Register; 2], Fork),
    BranchIfLess(u8, [Register; 2], Fork),
    BranchIfAtMost(u8, [Register; 2], Fork),
    /// A switch on the first, with the second as its only case.
    Case(u8, [Register; 2], Fork),
    Switch(Box<Switch>),
    /// A `goto` with several targets, each with a register that says whether its guards hold.
    Choose(Box<[(Register, BlockId)]>),
    Return,
    Unwind,
}

#[derive(Clone, Copy)]
pub struct Operands {
    pub to: Register,
    pub left: Register,
    pub right: Register,
}

#[derive(Clone, Copy)]
pub struct Target {
    pub block: BlockId,
    /// The place of its first instruction.
    pub start: u32,
}

#[derive(Clone, Copy)]
pub struct Fork {
    pub then: Target,
    pub otherwise: Target,
}

impl Target {
    pub fn unplaced(block: BlockId) -> Target {
        Target { block, start: 0 }
    }
}

impl Instruction<'_> {
    pub fn place_targets(&mut self, starts: &[u32]) {
        let place = |target: &mut Target| target.start = starts[target.block.index()];
        match self {
            Instruction::Jump(target) => place(target),
            Instruction::Branch(_, fork)
            | Instruction::BranchIfEqual(_, _, fork)
            | Instruction::BranchIfLess(_, _, fork)
            | Instruction::BranchIfAtMost(_, _, fork)
            | Instruction::Case(_, _, fork) => [&mut fork.then, &mut fork.otherwise]
                .into_iter()
                .for_each(place),
            _ => {}
        }
    }
}

#[derive(Clone, Copy)]
pub struct Access {
    pub value: Register,
    pub address: Register,
    pub offset: u32,
}

pub struct Call {
    pub callee: Result<ProcId, Register>,
    pub arguments: Vec<Register>,
    pub results: Vec<Register>,
    pub cleanup: Option<BlockId>,
}

pub struct BuiltinCall<'p> {
    pub builtin: &'p Builtin,
    pub arguments: Vec<Register>,
    /// With their widths.
    pub results: Vec<(Register, u8)>,
    /// The width of the first argument.
    pub width: u8,
    /// For a comparison in the subject's source: the counter for equal sides.
    pub counter: Option<u32>,
}

impl BuiltinCall<'_> {
    /// Whether it may move control to another thread or process, or keep the calls under way.
    pub fn needs_frames(&self) -> bool {
        match *self.builtin {
            Builtin::Threading(operation) => operation != Threading::Own,
            Builtin::Isolation(event) => matches!(event, Isolation::Launch | Isolation::Pause),
            _ => false,
        }
    }
}

pub struct Switch {
    pub value: Register,
    pub width: u8,
    /// In ascending order.
    pub cases: Vec<(u128, BlockId)>,
    pub otherwise: BlockId,
}

pub struct Code<'p> {
    pub id: ProcId,
    pub origin: Origin,
    /// From selective monitors.
    pub is_hidden: bool,
    pub role: super::roles::Role,
    pub instructions: Vec<Instruction<'p>>,
    pub starts: Vec<u32>,
    /// The number of its block 0 among all the blocks of the program.
    pub first_block: u32,
    pub variables: Range<usize>,
    pub parameters: Vec<Register>,
    pub returns: Vec<Register>,
    pub parameter_widths: Vec<u8>,
    pub return_widths: Vec<u8>,
    /// Its variables and intermediate values of over 64 bits, in ascending order.
    pub wide: Vec<Register>,
    /// The variables that may be read before they are written. They start as zero.
    pub cleared: Vec<Register>,
    /// If a call of it may depend on nothing.
    pub constant: Option<Signature>,
    pub tier: super::tier::Tier,
}

/// The register file. The program's globals come first.
pub struct Registers {
    pub values: Vec<u128>,
    /// Entry 0 is zero.
    pub integers: Vec<BigInt>,
}

impl Registers {
    pub fn intern(&mut self, integer: BigInt) -> u128 {
        self.integers.push(integer);
        self.integers.len() as u128 - 1
    }
}
