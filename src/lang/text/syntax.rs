//! A file as it was written, before its names are resolved and its sorts are known.

use super::Place;
use crate::lang::ast::{BinOp, Builtin, Origin, Sort, UnOp};
use num_bigint::BigInt;

#[derive(Default)]
pub(super) struct File {
    pub globals: Vec<Declaration>,
    pub objects: Vec<Object>,
    pub procedures: Vec<Procedure>,
}

pub(super) struct Name {
    pub text: String,
    pub place: Place,
}

pub(super) struct Declaration {
    pub name: Name,
    pub sort: Option<Sort>,
}

pub(super) struct Object {
    /// Its number, without the `@`.
    pub name: Name,
    pub kind: ObjectKind,
    pub bytes: Vec<u8>,
    pub pointers: Vec<(u32, Name)>,
}

pub(super) enum ObjectKind {
    Constant,
    Static { name: String, shared: bool },
    Function(Name),
}

pub(super) struct Procedure {
    pub name: Name,
    pub origin: Origin,
    pub parameters: Vec<Declaration>,
    pub returns: Vec<Declaration>,
    pub locals: Vec<Declaration>,
    pub blocks: Vec<Block>,
}

pub(super) struct Block {
    pub label: Name,
    pub statements: Vec<Statement>,
    /// `None` for `unwind`.
    pub successors: Option<Vec<Name>>,
}

pub(super) enum Statement {
    Assign { target: Name, value: Expr },
    Assume(Expr),
    Assert(Place, Expr),
    Load { target: Name, address: Expr },
    Store { address: Expr, value: Expr },
    Call(Box<Call>),
    Mark(u32),
}

pub(super) struct Call {
    pub place: Place,
    pub results: Vec<Name>,
    pub callee: Callee,
    pub arguments: Vec<Expr>,
    pub cleanup: Option<Name>,
}

pub(super) enum Callee {
    Direct(Name),
    Pointer(Expr),
    Builtin(Builtin),
}

pub(super) struct Expr {
    /// Where it starts.
    pub place: Place,
    pub depth: u32,
    pub kind: ExprKind,
}

pub(super) enum ExprKind {
    Name(String),
    Bool(bool),
    /// An integer, or a bit-vector where it meets one.
    Number(BigInt),
    Bits {
        width: u8,
        value: u128,
    },
    Address(String),
    Unary(UnOp, Box<Expr>),
    /// `logical` says that it was spelled in the way that only Booleans allow.
    Binary {
        op: BinOp,
        logical: bool,
        operands: Box<[Expr; 2]>,
    },
    Ite(Box<[Expr; 3]>),
}
