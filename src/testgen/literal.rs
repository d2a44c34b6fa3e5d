//! Values written the way that a person would write them.

use crate::lang::ops::mask;
use crate::model::api::{Adt, Api, Family, Style, TypeId, TypeKind};

/// A `bool`, `char` or number. With `typed`, the text alone fixes its type.
pub fn scalar(api: &Api, ty: TypeId, bits: u128, typed: bool) -> String {
    let name = &api.ty(ty).text;
    let suffix = if typed { name.as_str() } else { "" };
    match *api.kind(ty) {
        TypeKind::Int { width, signed } => integer(name, suffix, width, signed, bits & mask(width)),
        TypeKind::Float(width) => float(name, suffix, width, bits),
        TypeKind::Char => match char::from_u32(bits as u32).unwrap_or_default() {
            '"' => "'\"'".to_owned(),
            '\'' => r"'\''".to_owned(),
            other => format!("'{}'", escape(other)),
        },
        _ => (bits != 0).to_string(),
    }
}

fn integer(name: &str, suffix: &str, width: u8, signed: bool, bits: u128) -> String {
    let max = mask(width) >> u8::from(signed);
    let (magnitude, sign) = if bits > max {
        (bits.wrapping_neg() & mask(width), "-")
    } else {
        (bits, "")
    };
    // The digits of a size's limits would be wrong on another machine.
    let nearby = match width {
        _ if name.ends_with("size") => 1 << 16,
        ..=16 => 0,
        _ => 2,
    };
    match (max >> 1)
        .checked_sub(bits)
        .filter(|&it| name == "usize" && it <= nearby)
    {
        Some(0) => return "isize::MAX as usize".to_owned(),
        Some(distance) => return format!("isize::MAX as usize - {distance}"),
        None => {}
    }
    match (sign, max.abs_diff(magnitude - u128::from(bits > max))) {
        ("", 0) => return format!("{name}::MAX"),
        ("", distance) if distance <= nearby => return format!("{name}::MAX - {distance}"),
        (_, 0) => return format!("{name}::MIN"),
        (_, distance) if distance <= nearby => return format!("{name}::MIN + {distance}"),
        _ => {}
    }
    let is_mask =
        magnitude > 4096 && (magnitude.trailing_zeros() >= 12 || magnitude.trailing_ones() >= 12);
    let digits = if is_mask && !magnitude.is_multiple_of(1000) {
        format!("0x{}", group(&format!("{magnitude:x}"), 4))
    } else if magnitude >= 10_000 {
        group(&magnitude.to_string(), 3)
    } else {
        magnitude.to_string()
    };
    let gap = if digits.contains(['_', 'x']) && !suffix.is_empty() {
        "_"
    } else {
        ""
    };
    format!("{sign}{digits}{gap}{suffix}")
}

fn group(digits: &str, size: usize) -> String {
    let groups = digits.as_bytes().rchunks(size).rev();
    groups
        .map(String::from_utf8_lossy)
        .collect::<Vec<_>>()
        .join("_")
}

pub fn float_value(width: u8, bits: u128) -> f64 {
    match width {
        32 => f64::from(f32::from_bits(bits as u32)),
        _ => f64::from_bits(bits as u64),
    }
}

fn float(name: &str, suffix: &str, width: u8, bits: u128) -> String {
    let value = float_value(width, bits);
    let (max, usual_nan, digits) = match width {
        32 => (
            f64::from(f32::MAX),
            0x7fc0_0000,
            format!("{:?}", value as f32),
        ),
        _ => (f64::MAX, 0x7ff8 << 48, format!("{value:?}")),
    };
    match value {
        _ if bits == usual_nan => format!("{name}::NAN"),
        _ if value.is_nan() => format!("{name}::from_bits(0x{})", group(&format!("{bits:x}"), 4)),
        f64::INFINITY => format!("{name}::INFINITY"),
        f64::NEG_INFINITY => format!("{name}::NEG_INFINITY"),
        _ if value == max => format!("{name}::MAX"),
        _ if value == -max => format!("{name}::MIN"),
        _ => format!("{digits}{suffix}"),
    }
}

/// A character inside double quotes. Snippets' marks and what may not show are escaped.
fn escape(c: char) -> String {
    match c {
        '\'' => c.to_string(),
        '«' | '»' | '‹' | '›' => c.escape_unicode().to_string(),
        _ if c.is_ascii()
            || matches!(c, '\u{a1}'..='\u{ac}' | '\u{ae}'..='\u{17f}' | '€' | '─'..='▟') =>
        {
            c.escape_debug().to_string()
        }
        _ => c.escape_unicode().to_string(),
    }
}

/// Keeps `\0` from looking like the start of an octal escape.
fn without_octal(escaped: impl Iterator<Item = String>) -> String {
    let parts: Vec<String> = escaped.collect();
    let is_before_digit = |index: usize| {
        parts
            .get(index + 1)
            .is_some_and(|next| next.starts_with(|c: char| c.is_ascii_digit()))
    };
    let indexed = parts.iter().enumerate();
    indexed
        .map(|(index, part)| {
            if part == r"\0" && is_before_digit(index) {
                r"\x00"
            } else {
                part
            }
        })
        .collect()
}

pub fn text(value: &str) -> String {
    let is_plain = |it: char| it == '"' || escape(it) == it.to_string();
    // A document is easier to read without escapes.
    if value.matches('"').count() >= 4 && value.chars().all(is_plain) && !value.contains("\"#") {
        return format!("r#\"{value}\"#");
    }
    format!("\"{}\"", without_octal(value.chars().map(escape)))
}

/// `b"..."`, if most of the bytes are text.
pub fn byte_string(
    api: &Api,
    element: TypeId,
    bytes: impl Iterator<Item = Option<u128>>,
) -> Option<String> {
    if *api.kind(element)
        != (TypeKind::Int {
            width: 8,
            signed: false,
        })
    {
        return None;
    }
    let bytes: Vec<u8> = bytes.map(|bits| Some(bits? as u8)).collect::<Option<_>>()?;
    let printable = bytes
        .iter()
        .filter(|byte| matches!(byte, b' '..=b'~'))
        .count();
    let spaces = bytes.iter().filter(|it| b"\t\n\r".contains(it)).count();
    let is_text = printable > 0 && (printable + spaces) * 2 > bytes.len();
    let escaped = bytes.iter().map(|&byte| match byte {
        0 | b'\'' => escape(char::from(byte)),
        _ => byte.escape_ascii().to_string(),
    });
    is_text.then(|| format!("b\"{}\"", without_octal(escaped)))
}

/// `[a, b]`, or `[a; n]` if `may_repeat` allows it.
pub fn array(elements: &[String], may_repeat: bool) -> String {
    match elements {
        [first, second, rest @ ..]
            if may_repeat
                && rest.len() > 1
                && first.starts_with(second.as_str())
                && rest.iter().all(|it| it == second)
                && is_same_value(first, second) =>
        {
            format!("[{first}; {}]", elements.len())
        }
        _ => format!("[{}]", elements.join(", ")),
    }
}

/// Whether two literals differ at most in the first one's type suffix.
fn is_same_value(first: &str, second: &str) -> bool {
    first == second
        || first[second.len()..]
            .trim_start_matches('_')
            .starts_with(['u', 'i', 'f'])
}

pub fn tuple(fields: &[String]) -> String {
    match fields {
        [only] => format!("({only},)"),
        _ => format!("({})", fields.join(", ")),
    }
}

fn variant_path(adt: &Adt, index: usize, typed: bool) -> String {
    let (path, name) = (&adt.path, &adt.variants[index].name);
    let turbofish = if typed { adt.turbofish.as_str() } else { "" };
    match adt.family {
        Family::Option if name == "Some" => name.clone(),
        Family::Option | Family::Result => format!("{name}{turbofish}"),
        // Before such a variant, rustc refuses the arguments of a type that has a lifetime.
        _ if adt.is_enum && adt.variants[index].style == Style::Named => {
            format!("{path}::{name}{turbofish}")
        }
        _ if adt.is_enum => format!("{path}{turbofish}::{name}"),
        _ => format!("{path}{turbofish}"),
    }
}

/// A struct or variant with all of its fields.
pub fn construct(adt: &Adt, index: usize, typed: bool, values: &[String]) -> String {
    let (variant, path) = (&adt.variants[index], variant_path(adt, index, typed));
    match variant.style {
        Style::Unit => path,
        Style::Tuple => format!("{path}({})", values.join(", ")),
        Style::Named => format!(
            "{path} {{ {} }}",
            named_fields(adt, index, values).join(", ")
        ),
    }
}

fn named_fields(adt: &Adt, index: usize, values: &[String]) -> Vec<String> {
    let fields = adt.variants[index].fields.iter().zip(values);
    let written = fields.map(|(field, value)| match &field.name {
        name if name == value => name.clone(),
        name => format!("{name}: {value}"),
    });
    written.collect()
}

/// A pattern for a variant, with one for each of its public fields.
pub fn variant_pattern(adt: &Adt, index: usize, patterns: &[String]) -> String {
    let variant = &adt.variants[index];
    if variant.complete && (variant.style != Style::Named || patterns.iter().all(|it| it != "_")) {
        return construct(adt, index, false, patterns);
    }
    let mut fields = named_fields(adt, index, patterns);
    fields.retain(|field| !field.ends_with(": _"));
    fields.push("..".to_owned());
    format!(
        "{} {{ {} }}",
        variant_path(adt, index, false),
        fields.join(", ")
    )
}

/// Such as `|x: u8, _: &str|`, with `first` as the first parameter's name.
pub fn closure_head(api: &Api, closure: TypeId, first: &str) -> String {
    let TypeKind::Closure { parameters, .. } = api.kind(closure) else {
        unreachable!("only closures have parameters");
    };
    let names = std::iter::once(first).chain(std::iter::repeat("_"));
    let typed: Vec<String> = names
        .zip(parameters)
        .map(|(name, &ty)| format!("{name}: {}", api.ty(ty).text))
        .collect();
    format!("|{}|", typed.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_use_limits_groups_and_hex() {
        let written = |width, signed, value: i128| {
            integer("T", "", width, signed, value as u128 & mask(width))
        };
        assert_eq!(written(32, false, -1), "T::MAX");
        assert_eq!(written(32, true, i128::from(i32::MIN) + 1), "T::MIN + 1");
        assert_eq!(written(128, true, i128::MIN), "T::MIN");
        assert_eq!(written(8, true, -127), "-127");
        assert_eq!(written(64, true, -1_234_567), "-1_234_567");
        assert_eq!(written(64, false, 1 << 32), "0x1_0000_0000");
    }

    #[test]
    fn text_reads_back_as_itself() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let mut character = || match random.u8(..3) {
                0 => random.char(..),
                _ => random
                    .choice("\"'\\\n\r\0{7«›\u{202e}".chars().collect::<Vec<_>>())
                    .unwrap(),
            };
            let value: String = (0..6).map(|_| character()).collect();
            let written = text(&value);
            assert!(!written.contains(['«', '›', '\n', '\u{202e}']), "{written}");
            assert_eq!(
                syn::parse_str::<syn::LitStr>(&written).unwrap().value(),
                value
            );
        }
    }

    #[test]
    fn only_equal_elements_are_repeated() {
        let elements = |texts: [&str; 4]| texts.map(str::to_owned);
        assert_eq!(array(&elements(["1u8", "1", "1", "1"]), true), "[1u8; 4]");
        assert_eq!(
            array(&elements(["10", "1", "1", "1"]), true),
            "[10, 1, 1, 1]"
        );
    }
}
