//! Parses expressions, by precedence.

use super::lexer::Token;
use super::parser::Parser;
use super::spelling::{self, BINARY, COMPARISON, CONJUNCTION, IMPLICATION, INFIX, PREFIX};
use super::syntax::{Expr, ExprKind};
use super::{Error, MAX_DEPTH, MAX_NESTING, Place};
use crate::lang::ast::{BinOp, UnOp};

fn node(place: Place, kind: ExprKind) -> Result<Expr, Error> {
    let operands = match &kind {
        ExprKind::Unary(_, operand) => std::slice::from_ref(&**operand),
        ExprKind::Binary { operands, .. } => &operands[..],
        ExprKind::Ite(operands) => &operands[..],
        _ => &[],
    };
    let depth = operands.iter().map(|it| it.depth + 1).max().unwrap_or(0);
    if depth > MAX_DEPTH {
        return place.error(format!("this expression passes the limit of {MAX_DEPTH} operators in a row; assign a part of it to a variable"));
    }
    Ok(Expr { place, depth, kind })
}

fn binary(place: Place, op: BinOp, logical: bool, operands: [Expr; 2]) -> Result<Expr, Error> {
    node(
        place,
        ExprKind::Binary {
            op,
            logical,
            operands: Box::new(operands),
        },
    )
}

fn not(operand: Expr) -> Result<Expr, Error> {
    node(operand.place, ExprKind::Unary(UnOp::Not, Box::new(operand)))
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Result<Expr, Error> {
        self.binding(IMPLICATION)
    }

    /// The operator at the current token, and its precedence.
    fn infix(&self) -> Option<(&'static str, BinOp, u8)> {
        let Token::Symbol(symbol) = self.token else {
            return None;
        };
        let (_, op, precedence) = match symbol {
            "==>" => (symbol, BinOp::Or, IMPLICATION),
            "=" | "!=" => (symbol, BinOp::Eq, COMPARISON),
            ">" => (symbol, BinOp::Lt, COMPARISON),
            ">=" => (symbol, BinOp::Le, COMPARISON),
            _ => INFIX.into_iter().find(|it| it.0 == symbol)?,
        };
        Some((symbol, op, precedence))
    }

    /// An expression whose operators bind at least this tightly.
    fn binding(&mut self, least: u8) -> Result<Expr, Error> {
        if self.nesting > MAX_NESTING {
            return (self.place).error(format!(
                "this expression passes the limit of {MAX_NESTING} levels of nesting"
            ));
        }
        self.nesting += 1;
        let place = self.place;
        let mut left = self.operand()?;
        while let Some((symbol, op, precedence)) = self.infix().filter(|it| it.2 >= least) {
            self.advance()?;
            let right = self.binding(precedence + u8::from(precedence != IMPLICATION))?;
            left = match symbol {
                "==>" => binary(place, op, true, [not(left)?, right])?,
                "!=" => not(binary(place, op, false, [left, right])?)?,
                ">" | ">=" => binary(place, op, false, [right, left])?,
                _ => binary(place, op, precedence <= CONJUNCTION, [left, right])?,
            };
            if precedence == COMPARISON && self.infix().is_some_and(|it| it.2 == COMPARISON) {
                return self
                    .place
                    .error("comparisons cannot be chained; join them with `&&`");
            }
        }
        self.nesting -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expr, Error> {
        let place = self.place;
        let kind = match &self.token {
            Token::Symbol("(") => {
                self.advance()?;
                let inner = self.expression()?;
                self.expect(")")?;
                return Ok(inner);
            }
            Token::Symbol("-" | "!") => return self.prefixed(),
            Token::Symbol("@") => return node(place, ExprKind::Address(self.object_name()?.text)),
            Token::Number(number) => ExprKind::Number(number.clone()),
            &Token::Bits { width, value } => ExprKind::Bits { width, value },
            _ if self.at("true") || self.at("false") => ExprKind::Bool(self.at("true")),
            _ if self.before(&["("]) => return self.function(),
            _ => return node(place, ExprKind::Name(self.name("an expression")?.text)),
        };
        self.advance()?;
        node(place, kind)
    }

    fn prefixed(&mut self) -> Result<Expr, Error> {
        let (place, op) = (self.place, if self.at("-") { UnOp::Neg } else { UnOp::Not });
        self.advance()?;
        if let (UnOp::Neg, Token::Number(number)) = (op, &self.token) {
            let negative = ExprKind::Number(-number);
            self.advance()?;
            return node(place, negative);
        }
        node(place, ExprKind::Unary(op, Box::new(self.binding(PREFIX)?)))
    }

    fn function(&mut self) -> Result<Expr, Error> {
        let name = self.name("an expression")?;
        let mut arguments = self.bracketed(Self::expression)?;
        let (place, name) = (name.place, name.text);
        let misused = |usage: &str| place.error(format!("`{name}` takes {usage}"));
        if name == "ite" {
            return match arguments.try_into() {
                Ok(operands) => node(place, ExprKind::Ite(operands)),
                Err(_) => misused("a condition and two values"),
            };
        }
        if let Some((_, op)) = BINARY.into_iter().find(|it| it.0 == name) {
            return match arguments.try_into() {
                Ok(operands) => binary(place, op, false, operands),
                Err(_) => misused("two values"),
            };
        }
        let named = |numbers: &[u8]| spelling::unary(numbers).into_iter().find(|it| it.0 == name);
        let number = |argument: &Expr| match &argument.kind {
            ExprKind::Number(number) => u8::try_from(number).ok().filter(|&it| it <= 128),
            _ => None,
        };
        let numbers: Option<Vec<u8>> = arguments.iter().skip(1).map(number).collect();
        let numbers = numbers.filter(|it| !arguments.is_empty() && it.last() != Some(&0));
        match numbers.and_then(|it| named(&it)) {
            Some((_, op)) => node(
                place,
                ExprKind::Unary(op, Box::new(arguments.swap_remove(0))),
            ),
            None if named(&[]).is_some() => misused("one value"),
            None if named(&[1]).is_some() => misused("a value and a width from 1 to 128"),
            None if named(&[0, 1]).is_some() => {
                misused("a value, its lowest bit to keep, and a width")
            }
            None => place.error(format!(
                "there is no function `{0}`; a procedure is called as `x := call {0}(...);`",
                super::quoted(&name)
            )),
        }
    }
}
