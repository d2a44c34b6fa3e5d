//! The encoding of the language's syntax tree. rustc refuses a list that lacks a field or a variant.

use super::encode;
use crate::lang::ast::*;

encode! {
    struct ProcId(_);
    struct GlobalId(_);
    struct ObjectId(_);
    struct RegionId(_);
    struct BlockId(_);
    struct VarId(_);

    struct Program { globals, objects, procedures }
    struct Variable { name, sort }
    enum Sort { Bool, Int, Bits(_) }
    struct Object { kind, bytes, pointers }
    enum ObjectKind { Constant, Static { name, shared }, Function(_) }
    struct Procedure { name, origin, library, variables, parameters, returns, blocks }
    enum Origin { Subject, Dependency, Std, Recipe }
    struct Block { label, statements, terminator }
    enum Terminator { Goto(_), Switch { value, cases, otherwise }, Unwind }
    enum Stmt {
        Assign { target, value }, AssignGlobal { target, value }, Assume(_),
        Call { results, callee, arguments, cleanup }, Load { target, address },
        Store { address, value }, Builtin { results, builtin, arguments }, Mark(_),
    }
    enum Callee { Direct(_), Pointer(_) }
    enum Builtin {
        Local { writable }, Allocate, Free, Copy, Fill, Compare, Input, Observe, Emit, Setting(_),
        Fail(_), PanicMessage, Maths(_), Unstable(_), Effect(_), Unmodelled(_), Undefined(_), Abort,
        Operator(_), Unknown, Opaque, Hint(_), Threading(_), Confined(_), Isolation(_), Contrast,
    }
    enum Isolation {
        Enter, Leave, Need, Locate, FoundFile, FoundFolder, FoundVariable, LeftFile, LeftFolder,
        LeftVariable, Stdout, Stderr, Command, FoundInput, AskedPath, AskedVariable, Launch, Exit,
        Pause,
    }
    enum Threading { AtomicRead, AtomicWrite, Own, Spawn, Wait, Wake }
    enum Hint { At(_), Configured, ConfiguredCall, Narrow, Hide, Lend(_), Library, Pure(_), Contract { notion, number } }
    enum Notion {
        Text, TextLacks, TextCopies, Contains, Has, Added, Removed, NoNewKeys, NoKeysLost, Guard,
        Guarded,
    }
    struct Loan { unique, plain }
    enum Setting { OverflowChecks, DebugAssertions }
    enum Failure { Overflow, Division, Index, Unwrap, Expect, Explicit }
    enum Instability { Clock, Environment, HashSeed, GlobalState, Address, Maths, Build, Wording, Processor, Static, LastError, Random, Threads }
    struct SourceOperator { site, symbol, numbers }
    enum Numbers { Unsigned, Signed, Floats }
    enum Symbol { Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, Skip, Eq, Ne, Lt, Le, Gt, Ge }
    enum Expr {
        Var(_), Global(_), Bool(_), Int(_), Bits { width, value }, Address(_),
        Unary { op, operand }, Binary { op, left, right }, Ite { condition, then, otherwise },
    }
    enum UnOp {
        Not, Neg, ZeroExtend(_), SignExtend(_), Extract { low, width }, CountOnes, LeadingZeros,
        TrailingZeros, FloatSqrt, FloatRound(_), FloatToFloat(_), SignedToFloat(_),
        UnsignedToFloat(_), FloatToSigned(_), FloatToUnsigned(_),
    }
    enum Rounding { Down, Up, TowardZero, NearestAway, NearestEven }
    enum BinOp {
        Add, Sub, Mul, Div, Rem, SignedDiv, SignedRem, And, Or, Xor, Shl, Shr, SignedShr, Concat,
        Offset, Eq, Lt, Le, SignedLt, SignedLe, MulOverflows, SignedMulOverflows, FloatAdd,
        FloatSub, FloatMul, FloatDiv, FloatEq, FloatLt, FloatLe,
    }
}
