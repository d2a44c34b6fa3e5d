//! Parses declarations, blocks and statements.

use super::lexer::{self, Lexer, Token};
use super::spelling::{self, Detail, ORIGINS, RESERVED};
use super::syntax::*;
use super::{Error, MAX_BLOCKS, MAX_REGION, Place};
use crate::lang::ast::{Builtin, Origin, Sort};

pub(super) fn parse(text: &str) -> Result<File, Error> {
    let mut lexer = Lexer::new(text);
    let (token, place) = lexer.next_token()?;
    let ahead = lexer.next_token();
    Parser {
        lexer,
        token,
        place,
        ahead,
        nesting: 0,
    }
    .file()
}

pub(super) struct Parser<'t> {
    lexer: Lexer<'t>,
    pub token: Token,
    pub place: Place,
    /// An error here waits its turn, so that the first one in the file is reported.
    ahead: Result<(Token, Place), Error>,
    pub nesting: u32,
}

impl Parser<'_> {
    pub fn advance(&mut self) -> Result<Token, Error> {
        let (token, place) = std::mem::replace(&mut self.ahead, self.lexer.next_token())?;
        self.place = place;
        Ok(std::mem::replace(&mut self.token, token))
    }

    /// Whether the current token is this symbol or word.
    pub fn at(&self, text: &str) -> bool {
        match &self.token {
            Token::Symbol(symbol) => *symbol == text,
            Token::Word(word) => word == text,
            _ => false,
        }
    }

    pub fn before(&self, symbols: &[&str]) -> bool {
        matches!(&self.ahead, Ok((Token::Symbol(symbol), _)) if symbols.contains(symbol))
    }

    pub fn eat(&mut self, text: &str) -> Result<bool, Error> {
        let found = self.at(text);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, text: &str) -> Result<(), Error> {
        if self.eat(text)? {
            Ok(())
        } else {
            self.expected(&format!("`{text}`"))
        }
    }

    pub fn expected<T>(&self, what: &str) -> Result<T, Error> {
        self.place
            .error(format!("expected {what}, found {}", self.token))
    }

    pub fn name(&mut self, what: &str) -> Result<Name, Error> {
        let text = match &self.token {
            Token::Word(word) if !RESERVED.contains(&word.as_str()) => word.clone(),
            Token::Quoted(text) if !text.is_empty() => text.clone(),
            _ => return self.expected(what),
        };
        let place = self.place;
        self.advance()?;
        Ok(Name { text, place })
    }

    fn small_number(&mut self, limit: u32) -> Result<u32, Error> {
        let Token::Number(number) = &self.token else {
            return self.expected("a number");
        };
        let Some(number) = u32::try_from(number).ok().filter(|&it| it <= limit) else {
            return self
                .place
                .error(format!("this number passes the limit of {limit}"));
        };
        self.advance()?;
        Ok(number)
    }

    pub fn object_name(&mut self) -> Result<Name, Error> {
        let place = self.place;
        self.expect("@")?;
        Ok(Name {
            text: self.small_number(u32::MAX)?.to_string(),
            place,
        })
    }

    /// One item or more, with commas between them.
    fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let mut items = vec![item(self)?];
        while self.eat(",")? {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn bracketed<T>(
        &mut self,
        item: impl FnMut(&mut Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        self.expect("(")?;
        let items = if self.at(")") {
            Vec::new()
        } else {
            self.list(item)?
        };
        self.expect(")")?;
        Ok(items)
    }

    fn file(&mut self) -> Result<File, Error> {
        let mut file = File::default();
        while self.token != Token::End || file.procedures.is_empty() {
            if self.eat("global")? || self.eat("var")? {
                file.globals.extend(self.list(Self::declaration)?);
                self.expect(";")?;
            } else if self.eat("object")? {
                file.objects.push(self.object()?);
            } else {
                file.procedures.push(self.procedure()?);
            }
        }
        Ok(file)
    }

    fn declaration(&mut self) -> Result<Declaration, Error> {
        let name = self.name("a variable")?;
        if !self.eat(":")? {
            return Ok(Declaration { name, sort: None });
        }
        let sort = match &self.token {
            _ if self.at("int") => Some(Sort::Int),
            _ if self.at("bool") => Some(Sort::Bool),
            Token::Word(word) => word
                .strip_prefix("bv")
                .and_then(lexer::width)
                .map(Sort::Bits),
            _ => None,
        };
        if sort.is_none() {
            return self.expected("a sort (`int`, `bool`, or `bv1` to `bv128`)");
        }
        self.advance()?;
        Ok(Declaration { name, sort })
    }

    fn text(&mut self) -> Result<String, Error> {
        let Token::Quoted(text) = self.token.clone() else {
            return self.expected("text in quotes");
        };
        self.advance()?;
        Ok(text)
    }

    fn object(&mut self) -> Result<Object, Error> {
        let name = self.object_name()?;
        let kind = if self.eat("constant")? {
            ObjectKind::Constant
        } else if self.eat("function")? {
            ObjectKind::Function(self.name("a procedure's name")?)
        } else if self.eat("static")? {
            ObjectKind::Static {
                name: self.text()?,
                shared: self.eat("shared")?,
            }
        } else {
            return self.expected("`constant`, `static` or `function`");
        };
        let mut object = Object {
            name,
            kind,
            bytes: Vec::new(),
            pointers: Vec::new(),
        };
        if self.eat("=")? {
            let place = self.place;
            let Ok(bytes) = self.text()?.chars().map(u8::try_from).collect() else {
                return place.error("each character here is one byte, so at most `\\u{ff}`");
            };
            object.bytes = bytes;
        }
        while self.eat(",")? {
            let (place, offset) = (self.place, self.small_number(u32::MAX)?);
            if u64::from(offset) + 8 > object.bytes.len() as u64 {
                return place.error("the object has no room for a pointer at this offset");
            }
            self.expect(":")?;
            object.pointers.push((offset, self.object_name()?));
        }
        self.expect(";")?;
        Ok(object)
    }

    fn procedure(&mut self) -> Result<Procedure, Error> {
        let origin = ORIGINS.into_iter().find(|it| self.at(it.0));
        if origin.is_some() {
            self.advance()?;
        }
        self.expect("proc")?;
        let mut procedure = Procedure {
            name: self.name("a procedure's name")?,
            origin: origin.map_or(Origin::Subject, |it| it.1),
            parameters: self.bracketed(Self::declaration)?,
            returns: if self.eat("returns")? {
                self.list(Self::declaration)?
            } else {
                Vec::new()
            },
            locals: Vec::new(),
            blocks: Vec::new(),
        };
        self.expect("{")?;
        while !self.before(&[":"]) && self.eat("var")? {
            procedure.locals.extend(self.list(Self::declaration)?);
            self.expect(";")?;
        }
        while procedure.blocks.is_empty() || !self.eat("}")? {
            if procedure.blocks.len() == MAX_BLOCKS {
                return self.place.error(format!(
                    "this procedure passes the limit of {MAX_BLOCKS} blocks"
                ));
            }
            if !self.before(&[":"]) {
                return self.expected(if procedure.blocks.is_empty() {
                    "a label, such as `l0:`"
                } else {
                    "a label or `}`"
                });
            }
            procedure.blocks.push(self.block()?);
        }
        Ok(procedure)
    }

    fn block(&mut self) -> Result<Block, Error> {
        let mut block = Block {
            label: self.name("a label")?,
            statements: Vec::new(),
            successors: Some(Vec::new()),
        };
        self.expect(":")?;
        while !self.at("}") && !self.before(&[":"]) {
            if self.eat("goto")? {
                block.successors = Some(self.list(|it| it.name("a label"))?);
            } else if self.eat("unwind")? {
                block.successors = None;
            } else {
                block.statements.push(self.statement()?);
                self.expect(";")?;
                continue;
            }
            self.expect(";")?;
            break;
        }
        Ok(block)
    }

    fn statement(&mut self) -> Result<Statement, Error> {
        let place = self.place;
        if self.eat("assume")? {
            return Ok(Statement::Assume(self.expression()?));
        }
        if self.eat("assert")? {
            return Ok(Statement::Assert(place, self.expression()?));
        }
        if !self.before(&[":=", ","]) && self.eat("mark")? {
            return Ok(Statement::Mark(self.small_number(MAX_REGION)?));
        }
        if self.at("call") {
            return self.call(Vec::new());
        }
        if self.at("[") {
            let address = self.address()?;
            self.expect(":=")?;
            return Ok(Statement::Store {
                address,
                value: self.expression()?,
            });
        }
        let mut targets = self.list(|it| it.name("a statement, a label or `}`"))?;
        self.expect(":=")?;
        if self.at("call") || targets.len() > 1 {
            return self.call(targets);
        }
        let target = targets.remove(0);
        Ok(match self.at("[") {
            true => Statement::Load {
                target,
                address: self.address()?,
            },
            false => Statement::Assign {
                target,
                value: self.expression()?,
            },
        })
    }

    fn address(&mut self) -> Result<Expr, Error> {
        self.expect("[")?;
        let address = self.expression()?;
        self.expect("]")?;
        Ok(address)
    }

    fn call(&mut self, results: Vec<Name>) -> Result<Statement, Error> {
        self.expect("call")?;
        let place = self.place;
        let callee = match self.token {
            Token::Symbol("[") => Callee::Pointer(self.address()?),
            Token::Symbol("#") => Callee::Builtin(self.builtin()?),
            _ => Callee::Direct(self.name("a procedure's name")?),
        };
        let arguments = self.bracketed(Self::expression)?;
        let unwinds = !matches!(callee, Callee::Builtin(_)) && self.eat("cleanup")?;
        let cleanup = unwinds.then(|| self.name("a label")).transpose()?;
        Ok(Statement::Call(Box::new(Call {
            place,
            results,
            callee,
            arguments,
            cleanup,
        })))
    }

    fn builtin(&mut self) -> Result<Builtin, Error> {
        self.expect("#")?;
        let name = self.name("a builtin's name")?;
        let candidates = match self.token {
            Token::Quoted(_) => spelling::builtins(Detail::Text(&self.text()?)),
            Token::Number(_) => spelling::builtins(Detail::Number(self.small_number(u32::MAX)?)),
            _ => spelling::builtins(Detail::None),
        };
        match candidates.into_iter().find(|it| it.0 == name.text) {
            Some((_, builtin)) => Ok(builtin),
            None => name.place.error(format!(
                "there is no builtin `#{}` of this form",
                super::quoted(&name.text)
            )),
        }
    }
}
