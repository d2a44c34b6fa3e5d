//! The syntax tree: the paper's assign, assume, call and goto, with bit-vectors and memory.
//!
//! A float is a bit-vector that float operators read. A pointer is a 64-bit vector. Memory is a
//! set of objects of little-endian bytes.

macro_rules! ids {
    ($($(#[$meta:meta])* $name:ident),*) => {$(
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);
        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids!(
    /// An index into [`Program::procedures`].
    ProcId,
    /// An index into [`Program::globals`].
    GlobalId,
    /// An index into [`Program::objects`].
    ObjectId,
    /// An index into the analysed crate's table of source regions.
    RegionId,
    /// An index into [`Procedure::blocks`]; block 0 is the entry.
    BlockId,
    /// An index into [`Procedure::variables`].
    VarId
);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    pub globals: Vec<Variable>,
    pub objects: Vec<Object>,
    pub procedures: Vec<Procedure>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    /// Empty for a temporary, which is printed by its number.
    pub name: String,
    pub sort: Sort,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sort {
    Bool,
    /// The paper's unbounded integers.
    Int,
    /// A bit-vector of 1 to 128 bits.
    Bits(u8),
}

/// Memory that exists before the program starts.
#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    pub kind: ObjectKind,
    pub bytes: Vec<u8>,
    /// At each of these offsets, the eight bytes are an offset into the other object.
    pub pointers: Vec<(u32, ObjectId)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ObjectKind {
    Constant,
    /// A static that can change. `shared` says that one test could see what another left there.
    Static {
        name: String,
        shared: bool,
    },
    /// What a function pointer points at.
    Function(ProcId),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Procedure {
    pub name: String,
    pub origin: Origin,
    /// The crate that defines a dependency's procedure, in a program that is to be run.
    pub library: Option<String>,
    pub variables: Vec<Variable>,
    pub parameters: Vec<VarId>,
    pub returns: Vec<VarId>,
    pub blocks: Vec<Block>,
}

/// Whose code a procedure is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// The crate or `.bicd` file under analysis.
    Subject,
    Dependency,
    /// The standard library, compiler-made glue, and our models of either.
    Std,
    /// Our recipes, and the tests kept from an earlier run.
    Recipe,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// Empty for a block that is printed by its number.
    pub label: String,
    pub statements: Vec<Stmt>,
    pub terminator: Terminator,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Terminator {
    /// A non-deterministic choice of successor. With none, the procedure returns.
    Goto(Vec<BlockId>),
    /// Short for a `goto` to blocks that assume `value == case`, and one that assumes it equals
    /// none. The cases are distinct. For a Boolean value they are 0 and 1.
    Switch {
        value: Expr,
        cases: Vec<(u128, BlockId)>,
        otherwise: BlockId,
    },
    /// Leaves the procedure by the caller's `cleanup` block, or else leaves the caller too.
    Unwind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Stmt {
    Assign {
        target: VarId,
        value: Expr,
    },
    AssignGlobal {
        target: GlobalId,
        value: Expr,
    },
    Assume(Expr),
    Call {
        results: Vec<VarId>,
        callee: Callee,
        arguments: Vec<Expr>,
        cleanup: Option<BlockId>,
    },
    /// Reads as many bytes as the target is wide.
    Load {
        target: VarId,
        address: Expr,
    },
    Store {
        address: Expr,
        value: Expr,
    },
    Builtin {
        results: Vec<VarId>,
        builtin: Builtin,
        arguments: Vec<Expr>,
    },
    /// Execution has entered a source region.
    Mark(RegionId),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Callee {
    Direct(ProcId),
    /// The address of an [`ObjectKind::Function`].
    Pointer(Expr),
}

/// A procedure that the language provides. Sizes and addresses are 64 bits wide.
#[derive(Clone, Debug, PartialEq)]
pub enum Builtin {
    /// `(size) -> address` of a new object that lives until the procedure ends. `writable` is
    /// false when only this procedure's own stores can change it: it holds no cell, and is
    /// only ever borrowed as `&`.
    Local {
        writable: bool,
    },
    /// `(size) -> address` of a new heap object.
    Allocate,
    /// `(address)`.
    Free,
    /// `(to, from, size)`; the two may overlap.
    Copy,
    /// `(to, byte, size)`.
    Fill,
    /// `(left, right, size) -> -1, 0 or 1` in 32 bits, by the first bytes that differ.
    Compare,
    /// `(left, size, right, size)` of two texts that are about to be tested for equality. Changes nothing; the search
    /// reads it, since no byte is compared where the sizes differ.
    Contrast,
    /// `() -> value`: the next entry of the input tape.
    Input,
    /// The call under test is over, and what follows only looks at its results.
    Observe,
    /// `(value)`: appends to the output tape.
    Emit,
    /// `() -> Boolean`: how the code was built.
    Setting(Setting),
    /// A panic starts. The statements after it only build its message and unwind.
    Fail(Failure),
    /// `(address, size)` of the text of the panic that is starting.
    PanicMessage,
    /// `(floats) -> float` from the platform's maths library, by its C name.
    Maths(String),
    /// `() -> values` that differ from one run to the next.
    Unstable(Instability),
    Threading(Threading),
    /// A side effect, by name. Covering stops here.
    Effect(String),
    /// The same, unless the run is isolated. Then the rest of the procedure runs, on the test's own folder.
    Confined(String),
    Isolation(Isolation),
    /// A construct without a model, by name. Covering stops here; proving treats it as `Opaque`.
    Unmodelled(String),
    /// Undefined behaviour, by name: no valid execution gets here.
    Undefined(String),
    /// The process aborts.
    Abort,
    /// `(left, right) -> result`: the subject's source has just computed `result` with this
    /// operator. Changes nothing; the search reads it to find boundaries.
    Operator(SourceOperator),
    /// Proving only. `() -> any values`, and nothing else changes.
    Unknown,
    /// Proving only. `(values) -> any values`, from code that may do anything with its arguments.
    Opaque,
    /// Proving only.
    Hint(Hint),
}

/// What threads do to each other. Another may take over at any of these but `Own`, and nowhere else.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Threading {
    /// `(address)` of the atomic operation that follows.
    AtomicRead,
    AtomicWrite,
    /// `(address) -> address` of this thread's copy of a static.
    Own,
    /// `(function, argument)`.
    Spawn,
    /// `(address, nanoseconds) -> whether it was woken`. The largest number stands for no limit.
    Wait,
    /// `(address, most) -> how many were woken`.
    Wake,
}

/// What the models say of a run that has a process and a folder to itself. A name and some bytes
/// follow as `(address, size, address, size)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Isolation {
    Enter,
    Leave,
    /// It does what only an isolated test may do.
    Need,
    /// `() -> number` that says where the folder is, which differs between worlds.
    Locate,
    /// What was there from the start.
    FoundFile,
    FoundFolder,
    FoundVariable,
    /// What is there at the end.
    LeftFile,
    LeftFolder,
    LeftVariable,
    Stdout,
    Stderr,
    /// A binary's `main` is about to start, on these words, each of which ends in a zero.
    Command,
    FoundInput,
    /// It takes the next of its finds for this path, or for standard input if that is empty.
    AskedPath,
    AskedVariable,
    /// `(function, argument) -> whether it panicked`: calls that with statics and threads of its own.
    Launch,
    /// Ends what was launched, or else the run, and drops nothing.
    Exit,
    /// The rest of the tape has not mattered so far, so a later run may start here.
    Pause,
}

/// The effect of naming a file that an isolated test does not own.
pub const OUTSIDE: &str = "a path outside the test's folder";

/// The name of a first parameter that is the address to which the procedure writes its result.
pub const RESULT_ADDRESS: &str = "return";

/// Starts the name of a [`Builtin::Unmodelled`] construct that only computes, and so hides no effect.
pub const VECTOR_OPERATION: &str = "the vector operation";

/// What a proof needs to know about Rust code besides what it computes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hint {
    /// What follows comes from this site of the function's source.
    At(u32),
    /// `(values) -> the same values`, which another configuration may change.
    Configured,
    /// The next call may do something else in another configuration.
    ConfiguredCall,
    /// `() -> Boolean`: whether `usize` has 32 bits, as it may in another configuration.
    Narrow,
    /// `(pointer) -> any pointer`, which may be the same one.
    Hide,
    /// `(pointer)` or `(pointer, size)`: the next opaque call gets this reference.
    Lend(Loan),
    /// Like `Opaque`, but the callee is known not to end the process.
    Library,
    /// `(values) -> values` that depend only on this number, the arguments and what they point at.
    Pure(u32),
    /// What a contract of std speaks of. The meaning of the number depends on that.
    Contract { notion: Notion, number: u32 },
}

/// A *token* is a word of a `String` or a collection that gets a new, unknown value whenever its
/// contents may change. A *key* is as many texts as the number says, each as an address and a
/// length, and then any numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notion {
    /// `(token) -> address` of bytes that never change. With the number 1, only until any unseen write.
    Text,
    /// `(token)`: those bytes are in neither of two ranges, whose ends are the number's bytes.
    TextLacks,
    /// `(token, address)`: they are the ones that are at the address now.
    TextCopies,
    /// `(address, length, address, length)` or `(address, length, char)`, and then a byte that is 1 if
    /// the first text holds the second: gives that byte again.
    Contains,
    /// `(token, key) -> Boolean`.
    Has,
    /// `(new token, old token, key)`: how the keys have changed.
    Added,
    Removed,
    /// `(new token, old token)`.
    NoNewKeys,
    NoKeysLost,
    /// `(address)` of a word that holds the address of a `RefCell` while a guard is alive, which is a unique one if the number is 1.
    Guard,
    /// `(address) -> Boolean`: whether such a guard rules a borrow out, which is a unique one if the number is 1.
    Guarded,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loan {
    /// Whether the borrower may write. If not, nobody does.
    pub unique: bool,
    /// Whether the referent holds no reference or raw pointer of its own.
    pub plain: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Setting {
    OverflowChecks,
    DebugAssertions,
}

/// Why a panic starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Failure {
    /// Arithmetic that wraps when overflow checks are off.
    Overflow,
    /// Division by zero, or of the smallest integer by -1.
    Division,
    Index,
    Unwrap,
    Expect,
    /// `panic!`, `assert!` and their kin, written in the procedure that holds the statement.
    Explicit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Instability {
    /// As a builtin it takes a Boolean, for the date rather than the time since the machine started.
    Clock,
    Environment,
    HashSeed,
    /// What tests in one process share in a way that no run shows: a stream's lock, or a static that nothing guards.
    GlobalState,
    /// A memory address, or the caller's place in the source.
    Address,
    /// The last bits of a result from the platform's maths library.
    Maths,
    /// What the compiler chooses, such as a type's id. All native runs of one build agree on it.
    Build,
    /// The message of a caught panic or of the system, which the user's may word otherwise than ours.
    Wording,
    /// Which instructions the processor has. World 0 has only the baseline.
    Processor,
    /// A write to a static that other tests can read, so that one of those may have made it first.
    Static,
    /// The C library's `errno`, which only a side effect sets to anything known.
    LastError,
    /// Random numbers, and the number of cores.
    Random,
    /// The order in which threads run.
    Threads,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SourceOperator {
    /// Which operator of the subject this is; the same in every instance of a generic function.
    pub site: u32,
    pub symbol: Symbol,
    pub numbers: Numbers,
}

/// How an operator reads the bits of its operands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numbers {
    Unsigned,
    Signed,
    Floats,
}

/// An operator as Rust spells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Symbol {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    /// No operator, but 0. With 1, up to the right operand, the statement or the body that follows is left out.
    Skip,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Var(VarId),
    Global(GlobalId),
    Bool(bool),
    /// Decimal digits, perhaps after a minus sign.
    Int(String),
    Bits {
        width: u8,
        value: u128,
    },
    Address(ObjectId),
    Unary {
        op: UnOp,
        operand: Box<Expr>,
    },
    Binary {
        op: BinOp,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    Ite {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
}

/// A number in a variant is the width of the result. `ops` defines what each one computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnOp {
    /// Of a Boolean, or of every bit.
    Not,
    Neg,
    /// Also turns a Boolean into 0 or 1.
    ZeroExtend(u8),
    SignExtend(u8),
    Extract {
        low: u8,
        width: u8,
    },
    CountOnes,
    LeadingZeros,
    TrailingZeros,
    FloatSqrt,
    FloatRound(Rounding),
    FloatToFloat(u8),
    SignedToFloat(u8),
    UnsignedToFloat(u8),
    /// Saturates, and takes NaN to zero, like `as`.
    FloatToSigned(u8),
    FloatToUnsigned(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rounding {
    Down,
    Up,
    TowardZero,
    NearestAway,
    NearestEven,
}

/// Both operands have one sort, except in `Concat`. Division by zero and long shifts are as in
/// SMT-LIB. On integers, `Div` and `Rem` are Euclidean; on bit-vectors the plain forms are unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    SignedDiv,
    SignedRem,
    /// `And`, `Or` and `Xor` are also the Boolean connectives.
    And,
    Or,
    Xor,
    Shl,
    Shr,
    SignedShr,
    /// The left operand gives the high bits.
    Concat,
    /// Adds bytes to a pointer, which stays within its object.
    Offset,
    Eq,
    Lt,
    Le,
    SignedLt,
    SignedLe,
    MulOverflows,
    SignedMulOverflows,
    FloatAdd,
    FloatSub,
    FloatMul,
    FloatDiv,
    FloatEq,
    FloatLt,
    FloatLe,
}

/// The value with the lowest `width` bits set.
#[inline]
pub fn mask(width: u8) -> u128 {
    u128::MAX >> (128 - u32::from(width))
}

impl Sort {
    pub const POINTER: Sort = Sort::Bits(64);

    /// The number of bits in a value: one for a Boolean, and zero for an unbounded integer.
    pub fn width(self) -> u8 {
        match self {
            Sort::Bool => 1,
            Sort::Int => 0,
            Sort::Bits(width) => width,
        }
    }
}

impl UnOp {
    pub fn sort(self, operand: Sort) -> Sort {
        use UnOp::*;
        match self {
            Not | Neg | CountOnes | LeadingZeros | TrailingZeros | FloatSqrt | FloatRound(_) => {
                operand
            }
            ZeroExtend(width)
            | SignExtend(width)
            | Extract { width, .. }
            | FloatToFloat(width)
            | SignedToFloat(width)
            | UnsignedToFloat(width)
            | FloatToSigned(width)
            | FloatToUnsigned(width) => Sort::Bits(width),
        }
    }
}

impl BinOp {
    pub fn sort(self, left: Sort, right: Sort) -> Sort {
        use BinOp::*;
        match self {
            Eq | Lt | Le | SignedLt | SignedLe | MulOverflows | SignedMulOverflows | FloatEq
            | FloatLt | FloatLe => Sort::Bool,
            Concat => Sort::Bits(left.width() + right.width()),
            _ => left,
        }
    }
}

impl Symbol {
    /// The operator that computes it, whether the operands swap, and whether the result is negated.
    /// Floats have none for `%` and the operators on bits, which read them as unsigned.
    pub fn meaning(self, numbers: Numbers) -> (BinOp, bool, bool) {
        let pick = |unsigned: BinOp, signed: BinOp, floats: BinOp| match numbers {
            Numbers::Unsigned => unsigned,
            Numbers::Signed => signed,
            Numbers::Floats => floats,
        };
        let op = match self {
            Symbol::Add => pick(BinOp::Add, BinOp::Add, BinOp::FloatAdd),
            Symbol::Sub => pick(BinOp::Sub, BinOp::Sub, BinOp::FloatSub),
            Symbol::Mul => pick(BinOp::Mul, BinOp::Mul, BinOp::FloatMul),
            Symbol::Div => pick(BinOp::Div, BinOp::SignedDiv, BinOp::FloatDiv),
            Symbol::Rem => pick(BinOp::Rem, BinOp::SignedRem, BinOp::Rem),
            Symbol::And | Symbol::Skip => BinOp::And,
            Symbol::Or => BinOp::Or,
            Symbol::Xor => BinOp::Xor,
            Symbol::Shl => BinOp::Shl,
            Symbol::Shr => pick(BinOp::Shr, BinOp::SignedShr, BinOp::Shr),
            Symbol::Eq | Symbol::Ne => pick(BinOp::Eq, BinOp::Eq, BinOp::FloatEq),
            Symbol::Lt | Symbol::Gt => pick(BinOp::Lt, BinOp::SignedLt, BinOp::FloatLt),
            Symbol::Le | Symbol::Ge => pick(BinOp::Le, BinOp::SignedLe, BinOp::FloatLe),
        };
        (
            op,
            matches!(self, Symbol::Gt | Symbol::Ge),
            self == Symbol::Ne,
        )
    }

    pub fn compares(self) -> bool {
        self >= Symbol::Eq
    }
}

impl Numbers {
    pub fn integers(signed: bool) -> Numbers {
        if signed {
            Numbers::Signed
        } else {
            Numbers::Unsigned
        }
    }
}

impl SourceOperator {
    pub fn compares_integers(&self) -> bool {
        self.symbol.compares() && self.numbers != Numbers::Floats
    }
}

impl Expr {
    pub fn bits(width: u8, value: u128) -> Expr {
        Expr::Bits {
            width,
            value: value & mask(width),
        }
    }

    pub fn unary(self, op: UnOp) -> Expr {
        Expr::Unary {
            op,
            operand: Box::new(self),
        }
    }

    pub fn binary(self, op: BinOp, right: Expr) -> Expr {
        Expr::Binary {
            op,
            left: Box::new(self),
            right: Box::new(right),
        }
    }

    pub fn ite(self, then: Expr, otherwise: Expr) -> Expr {
        Expr::Ite {
            condition: Box::new(self),
            then: Box::new(then),
            otherwise: Box::new(otherwise),
        }
    }

    pub fn sort(&self, variables: &[Variable], globals: &[Variable]) -> Sort {
        match self {
            Expr::Var(id) => variables[id.index()].sort,
            Expr::Global(id) => globals[id.index()].sort,
            Expr::Bool(_) => Sort::Bool,
            Expr::Int(_) => Sort::Int,
            Expr::Bits { width, .. } => Sort::Bits(*width),
            Expr::Address(_) => Sort::POINTER,
            Expr::Unary { op, operand } => op.sort(operand.sort(variables, globals)),
            Expr::Binary { op, left, right } => op.sort(
                left.sort(variables, globals),
                right.sort(variables, globals),
            ),
            Expr::Ite { then, .. } => then.sort(variables, globals),
        }
    }

    pub fn for_each_variable(&self, visit: &mut impl FnMut(VarId)) {
        self.walk(&mut |part| {
            if let Expr::Var(variable) = part {
                visit(*variable);
            }
        });
    }

    /// Visits this expression and everything inside it.
    pub fn walk(&self, visit: &mut impl FnMut(&Expr)) {
        visit(self);
        match self {
            Expr::Unary { operand, .. } => operand.walk(visit),
            Expr::Binary { left, right, .. } => {
                left.walk(visit);
                right.walk(visit);
            }
            Expr::Ite {
                condition,
                then,
                otherwise,
            } => {
                condition.walk(visit);
                then.walk(visit);
                otherwise.walk(visit);
            }
            _ => {}
        }
    }
}

impl Stmt {
    /// The expressions that the statement evaluates.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        let (first, rest): (Option<&Expr>, &[Expr]) = match self {
            Stmt::Assign { value, .. } | Stmt::AssignGlobal { value, .. } | Stmt::Assume(value) => {
                (Some(value), &[])
            }
            Stmt::Call {
                callee: Callee::Pointer(pointer),
                arguments,
                ..
            } => (Some(pointer), arguments),
            Stmt::Call { arguments, .. } | Stmt::Builtin { arguments, .. } => (None, arguments),
            Stmt::Load { address, .. } => (Some(address), &[]),
            Stmt::Store { address, value } => (Some(address), std::slice::from_ref(value)),
            Stmt::Mark(_) => (None, &[]),
        };
        first.into_iter().chain(rest)
    }

    /// The variables that the statement overwrites.
    pub fn targets(&self) -> &[VarId] {
        match self {
            Stmt::Assign { target, .. } | Stmt::Load { target, .. } => std::slice::from_ref(target),
            Stmt::Builtin {
                builtin: Builtin::Operator(_),
                ..
            } => &[],
            Stmt::Call { results, .. } | Stmt::Builtin { results, .. } => results,
            _ => &[],
        }
    }
}

impl Terminator {
    /// Where control can go next, leaving out the `cleanup` blocks of calls.
    pub fn successors(&self) -> Vec<BlockId> {
        match self {
            Terminator::Goto(targets) => targets.clone(),
            Terminator::Switch {
                cases, otherwise, ..
            } => cases
                .iter()
                .map(|(_, target)| *target)
                .chain([*otherwise])
                .collect(),
            Terminator::Unwind => Vec::new(),
        }
    }
}

impl Block {
    /// The conditions that the block assumes before it does anything else.
    pub fn guards(&self) -> impl Iterator<Item = &Expr> {
        self.statements
            .iter()
            .map_while(|statement| match statement {
                Stmt::Assume(condition) => Some(condition),
                _ => None,
            })
    }
}

impl ObjectId {
    /// An address has its object's number, from 1, in the high half and an offset in the low half.
    pub fn address(self) -> u64 {
        (u64::from(self.0) + 1) << 32
    }

    /// The object that an address is in, and the offset; `None` for null and dangling addresses.
    pub fn at(address: u64) -> Option<(ObjectId, u32)> {
        Some((
            ObjectId(((address >> 32) as u32).checked_sub(1)?),
            address as u32,
        ))
    }
}

impl Object {
    /// Its bytes with the pointers filled in.
    pub fn image(&self) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        for &(offset, to) in &self.pointers {
            if let Some(word) = bytes
                .get_mut(offset as usize..)
                .and_then(|rest| rest.first_chunk_mut::<8>())
            {
                *word = u64::from_le_bytes(*word)
                    .wrapping_add(to.address())
                    .to_le_bytes();
            }
        }
        bytes
    }
}

impl Program {
    pub fn procedure(&self, id: ProcId) -> &Procedure {
        &self.procedures[id.index()]
    }

    pub fn find(&self, name: &str) -> Option<ProcId> {
        self.procedures
            .iter()
            .position(|procedure| procedure.name == name)
            .map(ProcId::new)
    }
}

impl Procedure {
    pub fn statements(&self) -> impl Iterator<Item = &Stmt> {
        self.blocks.iter().flat_map(|block| &block.statements)
    }

    /// The effect that all of a std function stands for, outside an isolated test.
    pub fn confined_effect(&self) -> Option<&str> {
        self.statements().find_map(|statement| match statement {
            Stmt::Builtin {
                builtin: Builtin::Confined(name),
                ..
            } => Some(name.as_str()),
            _ => None,
        })
    }
}
