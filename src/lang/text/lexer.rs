//! Splits text into tokens, one at a time.

use super::{Error, MAX_DIGITS, Place};
use num_bigint::BigInt;
use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    /// A name or a keyword.
    Word(String),
    /// A name that is never a keyword, or some text.
    Quoted(String),
    Number(BigInt),
    Bits {
        width: u8,
        value: u128,
    },
    Symbol(&'static str),
    End,
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Token::Word(word) => write!(f, "`{word:.40}`"),
            Token::Quoted(_) => write!(f, "a quoted name"),
            Token::Number(_) | Token::Bits { .. } => write!(f, "a number"),
            Token::Symbol(symbol) => write!(f, "`{symbol}`"),
            Token::End => write!(f, "the end of the file"),
        }
    }
}

/// Each one comes before its prefixes.
const SYMBOLS: [&str; 33] = [
    "==>", ":=", "==", "!=", "<=", ">=", "<<", ">>", "&&", "||", "(", ")", "{", "}", "[", "]", ",",
    ";", ":", "=", "<", ">", "+", "-", "*", "/", "%", "&", "|", "^", "!", "#", "@",
];

pub(super) fn starts_word(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

pub(super) fn continues_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_' || character == '.'
}

/// Reads the `8` of `bv8`.
pub(super) fn width(digits: &str) -> Option<u8> {
    digits.parse().ok().filter(|it| (1..=128).contains(it))
}

pub(super) struct Lexer<'t> {
    rest: &'t str,
    place: Place,
}

impl<'t> Lexer<'t> {
    pub fn new(text: &'t str) -> Self {
        Lexer {
            rest: text,
            place: Place { line: 1, column: 1 },
        }
    }

    fn take(&mut self, bytes: usize) -> &'t str {
        let taken;
        (taken, self.rest) = self.rest.split_at(bytes);
        for character in taken.chars() {
            self.place.column += 1;
            if character == '\n' {
                self.place = Place {
                    line: self.place.line + 1,
                    column: 1,
                };
            }
        }
        taken
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'t str {
        self.take(self.rest.find(|it| !belongs(it)).unwrap_or(self.rest.len()))
    }

    fn skip_blanks(&mut self) -> Result<(), Error> {
        loop {
            // Joined files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
            self.take_while(|it| it.is_whitespace() || it == '\u{feff}' || it == '\u{1a}');
            if self.rest.starts_with("//") {
                self.take_while(|it| it != '\n');
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                let Some(length) = comment.find("*/") else {
                    return self
                        .place
                        .error("this comment never ends; close it with `*/`");
                };
                self.take(length + 4);
            } else {
                return Ok(());
            }
        }
    }

    pub fn next_token(&mut self) -> Result<(Token, Place), Error> {
        self.skip_blanks()?;
        let place = self.place;
        let token = match self.rest.chars().next() {
            None => Token::End,
            Some('"') => Token::Quoted(self.quoted()?),
            Some('0'..='9') => number(self.take_while(continues_word), place)?,
            Some(first) if starts_word(first) => {
                Token::Word(self.take_while(continues_word).to_owned())
            }
            Some('\0' | '\u{fffd}') => {
                return place.error("this is not UTF-8 text; save the file as UTF-8");
            }
            Some(first) => {
                let Some(symbol) = SYMBOLS.into_iter().find(|it| self.rest.starts_with(it)) else {
                    return place.error(format!("unexpected character `{}`", first.escape_debug()));
                };
                self.take(symbol.len());
                Token::Symbol(symbol)
            }
        };
        Ok((token, place))
    }

    fn quoted(&mut self) -> Result<String, Error> {
        let (start, mut text) = (self.place, String::new());
        self.take(1);
        loop {
            text += self.take_while(|it| !matches!(it, '"' | '\\' | '\n'));
            let place = self.place;
            match self.rest.as_bytes() {
                [b'"', ..] => {
                    self.take(1);
                    return Ok(text);
                }
                [b'\\', b'"' | b'\\', ..] => text += &self.take(2)[1..],
                [b'\\', b'u', b'{', ..] => {
                    self.take(3);
                    let code =
                        u32::from_str_radix(self.take_while(|it| it.is_ascii_hexdigit()), 16);
                    match code.ok().and_then(char::from_u32) {
                        Some(character) if self.rest.starts_with('}') => text.push(character),
                        _ => return place.error("expected a character's code, as in `\\u{a}`"),
                    }
                    self.take(1);
                }
                [b'\\', ..] => return place.error("the escapes are `\\\"`, `\\\\` and `\\u{...}`"),
                _ => return start.error("this quotation does not end on its line"),
            }
        }
    }
}

fn number(text: &str, place: Place) -> Result<Token, Error> {
    if text.len() > MAX_DIGITS {
        return place.error(format!(
            "this number passes the limit of {MAX_DIGITS} digits"
        ));
    }
    let (digits, suffix) = text
        .split_once("bv")
        .map_or((text, None), |it| (it.0, Some(it.1)));
    let value = match digits.strip_prefix("0x") {
        Some(digits) => BigInt::parse_bytes(digits.as_bytes(), 16),
        None => BigInt::parse_bytes(digits.as_bytes(), 10),
    };
    match (value, suffix.map(width)) {
        (Some(value), None) => Ok(Token::Number(value)),
        (Some(value), Some(Some(width))) => match u128::try_from(&value) {
            Ok(bits) if value.bits() <= width.into() => Ok(Token::Bits { width, value: bits }),
            _ => place.error(format!("this number does not fit in {width} bits")),
        },
        (Some(_), Some(None)) => place.error("a bit-vector has 1 to 128 bits"),
        (None, _) => place.error("expected a whole number, such as `12`, `0xff` or `255bv8`"),
    }
}
