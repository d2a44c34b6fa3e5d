//! Seeded random Rust functions over every kind of value that the lowering models.

use fastrand::Rng;

const INTEGERS: [&str; 12] = [
    "u8", "i8", "u16", "i16", "u32", "i32", "u64", "i64", "u128", "i128", "usize", "isize",
];

/// What the templates below refer to.
pub const PRELUDE: &str = r#"
#![allow(warnings, arithmetic_overflow, unconditional_panic)]
use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::num::NonZeroU8;
use std::rc::Rc;
#[derive(Clone, Copy, PartialEq, PartialOrd, Debug)]
#[repr(i16)]
enum Level { Low = -7, Mid = 300, High }
#[derive(Clone, Copy, PartialEq, PartialOrd, Debug)]
enum Nested { Empty, Flag(bool), Pair(u8, Option<Level>), Other }
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Packed { a: u8, b: u32, c: u16 }
union Halves { whole: u32, parts: [u16; 2] }
struct Counted<'a>(&'a mut u8);
impl Drop for Counted<'_> { fn drop(&mut self) { *self.0 = self.0.wrapping_mul(3) } }
trait Weigh { fn weigh(&self) -> u8; }
impl Weigh for u8 { fn weigh(&self) -> u8 { *self / 2 } }
impl Weigh for Level { fn weigh(&self) -> u8 { *self as u8 } }
const TABLE: [u16; 5] = [3, 1, 400, 1, 50_000];
static WORDS: [&str; 3] = ["a", "bc", "\u{e9}!"];
fn opaque<T>(value: T) -> T { value }
fn digits(n: u8) -> u8 { if n < 10 { 1 } else { 1 + digits(n / 10) } }
"#;

/// `<type>` is a hole. `<I>` is the result's own integer type, and `<J>` is any integer type.
const ANY_INTEGER: &[&str] = &[
    "(<I> + <I>)",
    "(<I> - <I>)",
    "(<I> * <I>)",
    "(<I> / <I>)",
    "(<I> % <I>)",
    "(<I> ^ <I>)",
    "(<I> & <I>)",
    "(<I> | <I>)",
    "(!<I>)",
    "(<I> << (<u8> % 9))",
    "(<I> >> (<u8> % 9))",
    "<I>.wrapping_add(<I>)",
    "<I>.wrapping_mul(<I>)",
    "<I>.wrapping_neg()",
    "<I>.wrapping_shl(<u32>)",
    "<I>.wrapping_shr(<u32>)",
    "<I>.saturating_add(<I>)",
    "<I>.saturating_sub(<I>)",
    "<I>.checked_add(<I>).unwrap_or(<I>)",
    "<I>.checked_sub(<I>).unwrap_or(<I>)",
    "<I>.checked_mul(<I>).unwrap_or(<I>)",
    "<I>.rotate_left(<u32>)",
    "<I>.rotate_right(<u32>)",
    "<I>.swap_bytes()",
    "<I>.reverse_bits()",
    "<I>.min(<I>)",
    "<I>.rem_euclid(<I>)",
    "(<J>.count_ones() as $)",
    "(<J>.leading_zeros() as $)",
    "(<J>.trailing_zeros() as $)",
    "(<J> as $)",
    "(<J> as $)",
    "(<bool> as $)",
    "(<char> as $)",
    "(<f32> as $)",
    "(<f64> as $)",
    "(<Level> as $)",
    "(<I>.cmp(&<I>) as $)",
    "(if <bool> { <I> } else { <I> })",
    "[<I>, <I>, <I>][<usize> % 4]",
    "(<I>, <u8>, <I>).2",
    "$::try_from(<J>).unwrap_or(<I>)",
    "$::from_be_bytes(<I>.to_le_bytes())",
    "{ let mut x = <I>; let y = &mut x; *y ^= <I>; x }",
    "(*Box::new(<I>))",
    "{ let (mut x, mut y) = (<I>, <I>); std::mem::swap(&mut x, &mut y); x.wrapping_sub(y) }",
    "*Rc::new(<I>).clone()",
    "{ let mut x = <I>; for i in 0..<u8> % 3 { x = x.wrapping_add(i as $) } x }",
    "{ let k = <I>; (move |x: $| x ^ k)(<I>) }",
    "(if <bool> { $::wrapping_add as fn($, $) -> $ } else { $::wrapping_sub })(<I>, <I>)",
    "(TABLE[<usize> % 5] as $)",
    "(match <Nested> { Nested::Pair(x, Some(l)) => x ^ l as u8, Nested::Flag(f) => f as u8, Nested::Empty => 7, _ => 9 } as $)",
    "(NonZeroU8::new(<u8>).map_or(1, |n| n.get()) as $)",
    "(Packed { a: <u8>, b: <u32>, c: <u16> }.b as $)",
    "(unsafe { Halves { whole: <u32> }.parts[1] } as $)",
    "({ let mut x = <u8>; drop(Counted(&mut x)); x } as $)",
    "({ let (x, l) = (<u8>, <Level>); let w: &dyn Weigh = if <bool> { &x } else { &l }; w.weigh() } as $)",
    "(digits(<u8>) as $)",
    "(<bytes>.len() as $)",
    "(<bytes>.iter().fold(0u8, |x, y| x.wrapping_mul(3) ^ y) as $)",
    "(<bytes>[<usize> % 3] as $)",
    "(<bytes>.iter().rev().position(|&x| x > 100).unwrap_or(9) as $)",
    "(<bytes>.last().copied().unwrap_or(<u8>) as $)",
    "(unsafe { *data.as_ptr().add(<usize> % 4) } as $)",
    "(<str>.len() as $)",
    "(<str>.chars().count() as $)",
    "(<str>.find('b').unwrap_or(7) as $)",
    "(<str>.parse::<u8>().unwrap_or(<u8>) as $)",
    "(<Vec>.pop().unwrap_or(3) as $)",
    "(<Vec>.into_iter().zip(1u8..).map(|(x, i)| (x ^ i) as u32).sum::<u32>() as $)",
];

const OTHER: &[(&str, &[&str])] = &[
    (
        "bool",
        &[
            "(data[0] > 99)",
            "(<I> < <I>)",
            "(<I> >= <I>)",
            "(<I> == <I>)",
            "(<bool> && <bool>)",
            "(!<bool>)",
            "(<f32> <= <f32>)",
            "(<f64> != <f64>)",
            "<f64>.is_nan()",
            "(<Nested> < <Nested>)",
            "(<bytes> < <bytes>)",
            "(<str> == <str>)",
            "<char>.is_ascii_alphabetic()",
            "<bytes>.contains(&<u8>)",
            "<str>.starts_with(<str>)",
        ],
    ),
    (
        "char",
        &[
            "(data[1] as char)",
            "char::from_u32(<u32>).unwrap_or('x')",
            "<char>.to_ascii_uppercase()",
            "<str>.chars().next_back().unwrap_or('y')",
        ],
    ),
    (
        "f32",
        &[
            "f32::from_bits(a as u32)",
            "(<J> as f32)",
            "(<f64> as f32)",
            "(<f32> + <f32>)",
            "(<f32> * 0.5)",
            "(-<f32>)",
            "<f32>.abs()",
            "<f32>.floor()",
        ],
    ),
    (
        "f64",
        &[
            "(b as i8 as f64)",
            "(<J> as f64)",
            "(<f32> as f64)",
            "(<f64> - <f64>)",
            "(<f64> / 4.0)",
            "<f64>.round()",
            "<f64>.trunc()",
            "<f64>.ceil()",
        ],
    ),
    (
        "Level",
        &[
            "Level::Mid",
            "[Level::Low, Level::Mid, Level::High][<usize> % 3]",
        ],
    ),
    (
        "Nested",
        &[
            "Nested::Other",
            "Nested::Flag(<bool>)",
            "Nested::Pair(<u8>, <bool>.then_some(<Level>))",
            "(if <bool> { <Nested> } else { Nested::Empty })",
        ],
    ),
    (
        "bytes",
        &[
            "(&data[..])",
            "(&data[<usize> % 3..])",
            "<bytes>.split_at(1).1",
            "<str>.as_bytes()",
            "(if let [_, middle @ .., _] = <bytes> { middle } else { &[] })",
        ],
    ),
    (
        "str",
        &[
            "WORDS[a as usize % 3]",
            "std::str::from_utf8(&data[..2]).unwrap_or(\"12\")",
            "<str>.trim()",
            "<str>.strip_prefix('b').unwrap_or(\"7\")",
        ],
    ),
    (
        "Vec",
        &[
            "data.to_vec()",
            "vec![<u8>, <u8>]",
            "{ let mut v = <Vec>; v.push(<u8>); v }",
            "{ let mut v = <Vec>; v.reverse(); v }",
            "{ let mut v = <Vec>; v.extend_from_slice(<bytes>); v }",
            "Cow::Borrowed(<bytes>).into_owned()",
            "<str>.to_string().into_bytes()",
        ],
    ),
];

/// Too large to unwind on every path at once, so the solver sees these only along one execution.
const LARGE: &[&str] = &[
    "format!(\"{:>5}|{:?}|{:#x}\", <J>, <Nested>, <u16>).into_bytes()",
    "format!(\"{} {:.2}\", <f32>, <f64>).into_bytes()",
    "{ let mut v = <Vec>; v.sort(); v.dedup(); v }",
    "<Vec>.into_iter().filter(|x| x % 2 == 0).collect()",
    "<Vec>.into_iter().map(|x| (x % 4, x)).collect::<BTreeMap<_, _>>().into_values().collect()",
    "{ let m: HashMap<u8, u8> = <Vec>.into_iter().map(|x| (x % 4, x)).collect(); (0..4).filter_map(|k| m.get(&k).copied()).collect() }",
    "{ let mut q = VecDeque::from(<Vec>); q.push_front(<u8>); q.rotate_left(1); q.into() }",
    "String::from_utf8_lossy(<bytes>).to_uppercase().replace('A', <str>).into_bytes()",
    "<str>.split(\"b\").chain([<str>]).collect::<Vec<_>>().join(\"--\").into_bytes()",
    "vec![std::panic::catch_unwind(|| <u8> + 200).unwrap_or(1)]",
    "(Box::new(move || <Vec>) as Box<dyn FnOnce() -> Vec<u8>>)()",
];

pub struct Function {
    /// The body of `fn(a: u64, b: u64, data: [u8; 4]) -> u128`.
    pub body: String,
    pub is_large: bool,
}

/// Functions that use each template in turn, with random things in its holes.
pub fn functions(rng: &mut Rng) -> Vec<Function> {
    let mut functions = Vec::new();
    let others = OTHER
        .iter()
        .flat_map(|(ty, templates)| templates.iter().map(move |template| (*ty, *template)));
    let all = ANY_INTEGER
        .iter()
        .map(|it| ("I", *it))
        .chain(others)
        .chain(LARGE.iter().map(|it| ("large", *it)));
    for (ty, template) in all {
        let integer = INTEGERS[rng.usize(..INTEGERS.len())];
        let value = fill(rng, template, integer, 1);
        let fold = ".iter().fold(1u128, |all, &x| all.rotate_left(9) ^ x as u128)";
        let body = match ty {
            "f32" | "f64" => {
                format!("let x = {value}; if x.is_nan() {{ 1 }} else {{ x.to_bits() as u128 }}")
            }
            "Nested" => format!("({value} == Nested::Flag(true)) as u128"),
            "str" => format!("({value}).as_bytes(){fold}"),
            "bytes" | "Vec" | "large" => format!(
                "let x: Vec<u8> = ({value}){}; x{fold}",
                if ty == "bytes" { ".to_vec()" } else { "" }
            ),
            _ => format!("({value}) as u128"),
        };
        functions.push(Function {
            body,
            is_large: ty == "large",
        });
    }
    functions
}

fn expression(rng: &mut Rng, ty: &str, depth: u32) -> String {
    if let Some((_, templates)) = OTHER.iter().find(|(name, _)| *name == ty) {
        let template = templates[if depth == 0 {
            0
        } else {
            rng.usize(..templates.len())
        }];
        let integer = INTEGERS[rng.usize(..INTEGERS.len())];
        return fill(rng, template, integer, depth.saturating_sub(1));
    }
    if depth > 0 && rng.bool() {
        let template = ANY_INTEGER[rng.usize(..ANY_INTEGER.len())];
        return format!("opaque::<{ty}>({})", fill(rng, template, ty, depth - 1));
    }
    let leaves = [
        "a",
        "b",
        "(a as i64 as i128 * b as u32 as i128)",
        "(b >> 56)",
        "data[2]",
        "opaque(3)",
    ];
    format!("({} as {ty})", leaves[rng.usize(..leaves.len())])
}

fn fill(rng: &mut Rng, template: &str, integer: &str, depth: u32) -> String {
    let (mut text, mut rest) = (String::new(), template);
    while let Some((before, after)) = rest.split_once('<') {
        text += before;
        let is_hole = |(name, _): &(&str, &str)| {
            let known = ["I", "J"].contains(name)
                || INTEGERS.contains(name)
                || OTHER.iter().any(|(ty, _)| ty == name);
            known && !before.ends_with("::") && !before.ends_with("Vec")
        };
        let Some((name, later)) = after.split_once('>').filter(is_hole) else {
            (text, rest) = (text + "<", after);
            continue;
        };
        let ty = match name {
            "I" => integer,
            "J" => INTEGERS[rng.usize(..INTEGERS.len())],
            other => other,
        };
        (text, rest) = (text + &expression(rng, ty, depth), later);
    }
    (text + rest).replace('$', integer)
}
