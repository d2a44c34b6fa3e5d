//! How operators and builtins are written. The parser and the printer read the same tables.

use crate::lang::ast::{
    BinOp, Builtin, Failure, Hint, Instability, Isolation, Loan, Notion, Numbers, Origin, Rounding,
    Setting, Sort, SourceOperator, Symbol, Threading, UnOp,
};

/// Words that are no variable's name unless quoted.
pub(super) const RESERVED: [&str; 9] = [
    "assert", "assume", "call", "false", "goto", "proc", "returns", "true", "unwind",
];

pub(super) const ORIGINS: [(&str, Origin); 3] = [
    ("dependency", Origin::Dependency),
    ("std", Origin::Std),
    ("recipe", Origin::Recipe),
];

/// Precedences, from the loosest; they follow Rust's.
pub(super) const IMPLICATION: u8 = 1;
pub(super) const CONJUNCTION: u8 = 3;
pub(super) const COMPARISON: u8 = 4;
pub(super) const PREFIX: u8 = 11;

/// `==>`, `!=`, `>` and `>=` are written in terms of these.
pub(super) const INFIX: [(&str, BinOp, u8); 15] = [
    ("||", BinOp::Or, 2),
    ("&&", BinOp::And, CONJUNCTION),
    ("==", BinOp::Eq, COMPARISON),
    ("<", BinOp::Lt, COMPARISON),
    ("<=", BinOp::Le, COMPARISON),
    ("|", BinOp::Or, 5),
    ("^", BinOp::Xor, 6),
    ("&", BinOp::And, 7),
    ("<<", BinOp::Shl, 8),
    (">>", BinOp::Shr, 8),
    ("+", BinOp::Add, 9),
    ("-", BinOp::Sub, 9),
    ("*", BinOp::Mul, 10),
    ("/", BinOp::Div, 10),
    ("%", BinOp::Rem, 10),
];

pub(super) const BINARY: [(&str, BinOp); 16] = [
    ("signed_div", BinOp::SignedDiv),
    ("signed_rem", BinOp::SignedRem),
    ("signed_shr", BinOp::SignedShr),
    ("signed_lt", BinOp::SignedLt),
    ("signed_le", BinOp::SignedLe),
    ("concat", BinOp::Concat),
    ("offset", BinOp::Offset),
    ("mul_overflows", BinOp::MulOverflows),
    ("signed_mul_overflows", BinOp::SignedMulOverflows),
    ("float_add", BinOp::FloatAdd),
    ("float_sub", BinOp::FloatSub),
    ("float_mul", BinOp::FloatMul),
    ("float_div", BinOp::FloatDiv),
    ("float_eq", BinOp::FloatEq),
    ("float_lt", BinOp::FloatLt),
    ("float_le", BinOp::FloatLe),
];

/// The unary functions that take these numbers after their operand.
pub(super) fn unary(numbers: &[u8]) -> Vec<(&'static str, UnOp)> {
    match *numbers {
        [] => vec![
            ("count_ones", UnOp::CountOnes),
            ("leading_zeros", UnOp::LeadingZeros),
            ("trailing_zeros", UnOp::TrailingZeros),
            ("float_sqrt", UnOp::FloatSqrt),
            ("float_floor", UnOp::FloatRound(Rounding::Down)),
            ("float_ceil", UnOp::FloatRound(Rounding::Up)),
            ("float_trunc", UnOp::FloatRound(Rounding::TowardZero)),
            ("float_round", UnOp::FloatRound(Rounding::NearestAway)),
            ("float_round_even", UnOp::FloatRound(Rounding::NearestEven)),
        ],
        [width] => vec![
            ("zero_extend", UnOp::ZeroExtend(width)),
            ("sign_extend", UnOp::SignExtend(width)),
            ("float_to_float", UnOp::FloatToFloat(width)),
            ("signed_to_float", UnOp::SignedToFloat(width)),
            ("unsigned_to_float", UnOp::UnsignedToFloat(width)),
            ("float_to_signed", UnOp::FloatToSigned(width)),
            ("float_to_unsigned", UnOp::FloatToUnsigned(width)),
        ],
        [low, width] => vec![("extract", UnOp::Extract { low, width })],
        _ => Vec::new(),
    }
}

/// The name of a unary function, and the numbers after its operand.
pub(super) fn spell_unary(op: UnOp) -> Option<(&'static str, Vec<u8>)> {
    let numbers = match (op, op.sort(Sort::Int)) {
        (UnOp::Extract { low, width }, _) => vec![low, width],
        (_, Sort::Bits(width)) => vec![width],
        _ => Vec::new(),
    };
    Some((
        unary(&numbers).into_iter().find(|it| it.1 == op)?.0,
        numbers,
    ))
}

pub(super) fn sort(sort: Sort) -> String {
    match sort {
        Sort::Bool => "bool".to_owned(),
        Sort::Int => "int".to_owned(),
        Sort::Bits(width) => format!("bv{width}"),
    }
}

/// What follows a builtin's name, before its arguments.
#[derive(Clone, Copy)]
pub(super) enum Detail<'a> {
    None,
    Text(&'a str),
    Number(u32),
}

/// The builtins that take this detail.
pub(super) fn builtins(detail: Detail) -> Vec<(String, Builtin)> {
    use Builtin::*;
    let lend = |unique, plain| Hint(self::Hint::Lend(Loan { unique, plain }));
    let named: Vec<(&str, Builtin)> = match detail {
        Detail::Number(number) => {
            let hints = [
                ("hint.at", self::Hint::At(number)),
                ("hint.pure", self::Hint::Pure(number)),
            ];
            let hints = hints.map(|(name, hint)| (name.to_owned(), Hint(hint)));
            return [operators(number), hints.into(), notions(number)].concat();
        }
        Detail::Text(text) => vec![
            ("maths", Maths(text.to_owned())),
            ("effect", Effect(text.to_owned())),
            ("confined", Confined(text.to_owned())),
            ("unmodelled", Unmodelled(text.to_owned())),
            ("undefined", Undefined(text.to_owned())),
        ],
        Detail::None => vec![
            ("local", Local { writable: true }),
            ("local.frozen", Local { writable: false }),
            ("allocate", Allocate),
            ("free", Free),
            ("copy", Copy),
            ("fill", Fill),
            ("compare", Compare),
            ("contrast", Contrast),
            ("input", Input),
            ("observe", Observe),
            ("emit", Emit),
            (
                "setting.overflow_checks",
                Setting(self::Setting::OverflowChecks),
            ),
            (
                "setting.debug_assertions",
                Setting(self::Setting::DebugAssertions),
            ),
            ("fail", Fail(Failure::Explicit)),
            ("fail.overflow", Fail(Failure::Overflow)),
            ("fail.division", Fail(Failure::Division)),
            ("fail.index", Fail(Failure::Index)),
            ("fail.unwrap", Fail(Failure::Unwrap)),
            ("fail.expect", Fail(Failure::Expect)),
            ("panic_message", PanicMessage),
            ("unstable.clock", Unstable(Instability::Clock)),
            ("unstable.environment", Unstable(Instability::Environment)),
            ("unstable.hash_seed", Unstable(Instability::HashSeed)),
            ("unstable.global_state", Unstable(Instability::GlobalState)),
            ("unstable.address", Unstable(Instability::Address)),
            ("unstable.maths", Unstable(Instability::Maths)),
            ("unstable.build", Unstable(Instability::Build)),
            ("unstable.wording", Unstable(Instability::Wording)),
            ("unstable.processor", Unstable(Instability::Processor)),
            ("unstable.static", Unstable(Instability::Static)),
            ("unstable.last_error", Unstable(Instability::LastError)),
            ("unstable.random", Unstable(Instability::Random)),
            ("unstable.threads", Unstable(Instability::Threads)),
            ("thread.atomic_read", Threading(self::Threading::AtomicRead)),
            (
                "thread.atomic_write",
                Threading(self::Threading::AtomicWrite),
            ),
            ("thread.own", Threading(self::Threading::Own)),
            ("thread.spawn", Threading(self::Threading::Spawn)),
            ("thread.wait", Threading(self::Threading::Wait)),
            ("thread.wake", Threading(self::Threading::Wake)),
            ("isolation.enter", Isolation(self::Isolation::Enter)),
            ("isolation.leave", Isolation(self::Isolation::Leave)),
            ("isolation.need", Isolation(self::Isolation::Need)),
            ("isolation.locate", Isolation(self::Isolation::Locate)),
            (
                "isolation.found_file",
                Isolation(self::Isolation::FoundFile),
            ),
            (
                "isolation.found_folder",
                Isolation(self::Isolation::FoundFolder),
            ),
            (
                "isolation.found_variable",
                Isolation(self::Isolation::FoundVariable),
            ),
            ("isolation.left_file", Isolation(self::Isolation::LeftFile)),
            (
                "isolation.left_folder",
                Isolation(self::Isolation::LeftFolder),
            ),
            (
                "isolation.left_variable",
                Isolation(self::Isolation::LeftVariable),
            ),
            ("isolation.stdout", Isolation(self::Isolation::Stdout)),
            ("isolation.stderr", Isolation(self::Isolation::Stderr)),
            ("isolation.command", Isolation(self::Isolation::Command)),
            (
                "isolation.found_input",
                Isolation(self::Isolation::FoundInput),
            ),
            (
                "isolation.asked_path",
                Isolation(self::Isolation::AskedPath),
            ),
            (
                "isolation.asked_variable",
                Isolation(self::Isolation::AskedVariable),
            ),
            ("isolation.launch", Isolation(self::Isolation::Launch)),
            ("isolation.exit", Isolation(self::Isolation::Exit)),
            ("isolation.pause", Isolation(self::Isolation::Pause)),
            ("abort", Abort),
            ("unknown", Unknown),
            ("opaque", Opaque),
            ("hint.configured", Hint(self::Hint::Configured)),
            ("hint.configured_call", Hint(self::Hint::ConfiguredCall)),
            ("hint.narrow", Hint(self::Hint::Narrow)),
            ("hint.hide", Hint(self::Hint::Hide)),
            ("hint.library", Hint(self::Hint::Library)),
            ("hint.lend", lend(false, false)),
            ("hint.lend_plain", lend(false, true)),
            ("hint.lend_unique", lend(true, false)),
            ("hint.lend_unique_plain", lend(true, true)),
        ],
    };
    named
        .into_iter()
        .map(|(name, builtin)| (name.to_owned(), builtin))
        .collect()
}

fn notions(number: u32) -> Vec<(String, Builtin)> {
    use Notion::*;
    let all = [
        Text, TextLacks, TextCopies, Contains, Has, Added, Removed, NoNewKeys, NoKeysLost, Guard,
        Guarded,
    ];
    let named = |notion| {
        (
            format!("hint.{notion:?}").to_lowercase(),
            Builtin::Hint(Hint::Contract { notion, number }),
        )
    };
    all.map(named).into()
}

fn operators(site: u32) -> Vec<(String, Builtin)> {
    use Symbol::*;
    let symbols = [
        Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, Skip, Eq, Ne, Lt, Le, Gt, Ge,
    ];
    let kinds = [
        ("", Numbers::Unsigned),
        ("signed_", Numbers::Signed),
        ("float_", Numbers::Floats),
    ];
    let operator = |symbol: Symbol, (prefix, numbers): (&str, Numbers)| {
        let name = format!("operator.{prefix}{symbol:?}");
        (
            name.to_lowercase(),
            Builtin::Operator(SourceOperator {
                site,
                symbol,
                numbers,
            }),
        )
    };
    symbols
        .into_iter()
        .flat_map(|it| kinds.map(|kind| operator(it, kind)))
        .collect()
}

pub(super) fn spell_builtin(builtin: &Builtin) -> (String, Detail<'_>) {
    use Builtin::*;
    let detail = match builtin {
        Maths(text) | Effect(text) | Confined(text) | Unmodelled(text) | Undefined(text) => {
            Detail::Text(text)
        }
        Operator(operator) => Detail::Number(operator.site),
        Hint(
            self::Hint::At(number) | self::Hint::Pure(number) | self::Hint::Contract { number, .. },
        ) => Detail::Number(*number),
        _ => Detail::None,
    };
    let found = builtins(detail).into_iter().find(|it| it.1 == *builtin);
    (found.expect("every builtin has a name").0, detail)
}
