//! Turns a parsed file into a program: names become indices, and each `assert` becomes a choice.

mod check;

use super::infer::{Sorts, signature};
use super::syntax::{self, Name, Statement};
use super::{Assertion, Error, MAX_VARIABLES, Parsed, Place, quoted};
use crate::lang::ast::*;
use check::{Wanted, same_sort};
use rustc_hash::FxHashMap;

type Table<'f> = FxHashMap<&'f str, usize>;

fn table<'f>(
    what: &str,
    names: impl Iterator<Item = (usize, &'f Name)>,
) -> Result<Table<'f>, Error> {
    let mut table = Table::default();
    for (index, name) in names {
        if table.insert(&name.text, index).is_some() {
            return (name.place).error(format!(
                "the {what} `{}` is defined twice",
                quoted(&name.text)
            ));
        }
    }
    Ok(table)
}

fn find(table: &Table, what: &str, name: &Name) -> Result<usize, Error> {
    if let Some(&index) = table.get(name.text.as_str()) {
        return Ok(index);
    }
    let near = |it: &&&str| {
        it.len().max(name.text.len()) < 100 && strsim::damerau_levenshtein(it, &name.text) == 1
    };
    let hint =
        (table.keys().filter(near).min()).map(|it| format!("; did you mean `{}`?", quoted(it)));
    (name.place).error(format!(
        "there is no {what} `{}`{}",
        quoted(&name.text),
        hint.unwrap_or_default()
    ))
}

fn count(place: Place, verb: &str, wanted: usize, found: usize) -> Result<(), Error> {
    let plural = if wanted == 1 { "" } else { "s" };
    match wanted == found {
        true => Ok(()),
        false => place.error(format!("this {verb} {wanted} value{plural}, not {found}")),
    }
}

/// What every procedure can see.
pub(super) struct FileScope<'f> {
    syntax: &'f syntax::File,
    procedures: Table<'f>,
    globals: Table<'f>,
    objects: Table<'f>,
    pub sorts: Sorts<'f>,
    assertions: Vec<Assertion>,
}

pub(super) fn resolve(syntax: &syntax::File) -> Result<Parsed, Error> {
    let procedures = table(
        "procedure",
        syntax.procedures.iter().map(|it| &it.name).enumerate(),
    )?;
    let mut file = FileScope {
        syntax,
        globals: table(
            "global",
            syntax.globals.iter().map(|it| &it.name).enumerate(),
        )?,
        objects: table(
            "object",
            syntax.objects.iter().map(|it| &it.name).enumerate(),
        )?,
        sorts: Sorts::of(syntax, &procedures),
        procedures,
        assertions: Vec::new(),
    };
    let mut program = Program::default();
    for global in &syntax.globals {
        let sort = file.sorts.variable(None, &global.name.text);
        program.globals.push(Variable {
            name: global.name.text.clone(),
            sort,
        });
    }
    for object in &syntax.objects {
        program.objects.push(file.define_object(object)?);
    }
    for index in 0..syntax.procedures.len() {
        let scope = Scope {
            file: &mut file,
            index,
            labels: Table::default(),
            locals: Table::default(),
            variables: Vec::new(),
        };
        program.procedures.push(scope.procedure()?);
    }
    Ok(Parsed {
        program,
        assertions: file.assertions,
    })
}

impl FileScope<'_> {
    pub fn object(&self, name: &str, place: Place) -> Result<ObjectId, Error> {
        match self.objects.get(name) {
            Some(&index) => Ok(ObjectId::new(index)),
            None => place.error(format!("there is no object `@{name}`")),
        }
    }

    fn define_object(&self, object: &syntax::Object) -> Result<Object, Error> {
        let kind = match &object.kind {
            syntax::ObjectKind::Constant => ObjectKind::Constant,
            syntax::ObjectKind::Static { name, shared } => ObjectKind::Static {
                name: name.clone(),
                shared: *shared,
            },
            syntax::ObjectKind::Function(name) => {
                ObjectKind::Function(ProcId::new(find(&self.procedures, "procedure", name)?))
            }
        };
        let pointers = (object.pointers.iter())
            .map(|(offset, to)| Ok((*offset, self.object(&to.text, to.place)?)));
        Ok(Object {
            kind,
            bytes: object.bytes.clone(),
            pointers: pointers.collect::<Result<_, _>>()?,
        })
    }
}

#[derive(Clone, Copy)]
pub(super) enum Target {
    Local(VarId),
    Global(GlobalId),
}

/// One procedure.
pub(super) struct Scope<'s, 'f> {
    pub file: &'s mut FileScope<'f>,
    index: usize,
    labels: Table<'f>,
    locals: Table<'f>,
    variables: Vec<Variable>,
}

impl<'f> Scope<'_, 'f> {
    fn procedure(mut self) -> Result<Procedure, Error> {
        let syntax = &self.file.syntax.procedures[self.index];
        let starts = syntax.blocks.iter().scan(0, |next, block| {
            let assertions = block
                .statements
                .iter()
                .filter(|it| matches!(it, Statement::Assert(..)));
            Some((
                std::mem::replace(next, *next + 1 + 2 * assertions.count()),
                &block.label,
            ))
        });
        self.labels = table("label", starts)?;
        let declared = syntax.parameters.iter().chain(&syntax.locals);
        table("variable", declared.map(|it| &it.name).enumerate())?;
        let (parameters, returns) = (
            self.declare(&syntax.parameters)?,
            self.declare(&syntax.returns)?,
        );
        self.declare(&syntax.locals)?;
        let mut blocks = Vec::new();
        for block in &syntax.blocks {
            self.block(block, &mut blocks)?;
        }
        Ok(Procedure {
            name: syntax.name.text.clone(),
            origin: syntax.origin,
            library: None,
            variables: self.variables,
            parameters,
            returns,
            blocks,
        })
    }

    fn declare(&mut self, declarations: &'f [syntax::Declaration]) -> Result<Vec<VarId>, Error> {
        let mut declared = Vec::new();
        for syntax::Declaration { name, sort } in declarations {
            let (Target::Local(id), found) = self.lookup(&name.text, name.place)? else {
                return (name.place).error(format!(
                    "`{}` is already the name of a global",
                    quoted(&name.text)
                ));
            };
            same_sort(name.place, found, sort.unwrap_or(found))?;
            declared.push(id);
        }
        Ok(declared)
    }

    /// A name that is nothing else yet becomes a local variable.
    pub fn lookup(&mut self, name: &'f str, place: Place) -> Result<(Target, Sort), Error> {
        if let Some(&index) = self.file.globals.get(name) {
            return Ok((
                Target::Global(GlobalId::new(index)),
                self.file.sorts.variable(None, name),
            ));
        }
        let index = *self.locals.entry(name).or_insert(self.variables.len());
        if index == self.variables.len() {
            if index >= MAX_VARIABLES {
                return place.error(format!(
                    "this procedure passes the limit of {MAX_VARIABLES} variables"
                ));
            }
            let sort = self.file.sorts.variable(Some(self.index), name);
            self.variables.push(Variable {
                name: name.to_owned(),
                sort,
            });
        }
        Ok((Target::Local(VarId::new(index)), self.variables[index].sort))
    }

    /// A local variable to take a result. For a global, `after` gets the statement that copies it.
    fn result(&mut self, name: &'f Name, after: &mut Vec<Stmt>) -> Result<(VarId, Sort), Error> {
        Ok(match self.lookup(&name.text, name.place)? {
            (Target::Local(id), sort) => (id, sort),
            (Target::Global(target), sort) => {
                let id = VarId::new(self.variables.len());
                self.variables.push(Variable {
                    name: String::new(),
                    sort,
                });
                after.push(Stmt::AssignGlobal {
                    target,
                    value: Expr::Var(id),
                });
                (id, sort)
            }
        })
    }

    fn label(&self, name: &Name) -> Result<BlockId, Error> {
        find(&self.labels, "label", name).map(BlockId::new)
    }

    fn block(&mut self, block: &'f syntax::Block, blocks: &mut Vec<Block>) -> Result<(), Error> {
        let within = BlockId::new(blocks.len());
        let (mut label, mut statements, mut after) =
            (block.label.text.clone(), Vec::new(), Vec::new());
        for statement in &block.statements {
            let built = match statement {
                Statement::Assert(place, condition) => {
                    let [fails, holds] = [1, 2].map(|it| BlockId::new(blocks.len() + it));
                    let value = self.expect(condition, Sort::Bool)?;
                    let terminator = Terminator::Switch {
                        value,
                        cases: vec![(0, fails)],
                        otherwise: holds,
                    };
                    let (label, statements) =
                        (std::mem::take(&mut label), std::mem::take(&mut statements));
                    blocks.extend([
                        Block {
                            label,
                            statements,
                            terminator,
                        },
                        failing_block(),
                    ]);
                    let (place, procedure) = (*place, ProcId::new(self.index));
                    (self.file.assertions).push(Assertion {
                        place,
                        procedure,
                        within,
                        fails,
                        holds,
                    });
                    continue;
                }
                Statement::Assign { target, value } => {
                    match self.lookup(&target.text, target.place)? {
                        (Target::Local(target), sort) => Stmt::Assign {
                            target,
                            value: self.expect(value, sort)?,
                        },
                        (Target::Global(target), sort) => Stmt::AssignGlobal {
                            target,
                            value: self.expect(value, sort)?,
                        },
                    }
                }
                Statement::Assume(condition) => Stmt::Assume(self.expect(condition, Sort::Bool)?),
                Statement::Load {
                    target: name,
                    address,
                } => {
                    let (target, sort) = self.result(name, &mut after)?;
                    Wanted::Bytes.check(name.place, sort)?;
                    Stmt::Load {
                        target,
                        address: self.expect(address, Sort::POINTER)?,
                    }
                }
                Statement::Store {
                    address,
                    value: stored,
                } => {
                    let (address, (value, sort)) = (
                        self.expect(address, Sort::POINTER)?,
                        self.expression(stored)?,
                    );
                    Wanted::Bytes.check(stored.place, sort)?;
                    Stmt::Store { address, value }
                }
                Statement::Call(call) => self.call(call, &mut after)?,
                Statement::Mark(region) => Stmt::Mark(RegionId(*region)),
            };
            statements.push(built);
            statements.append(&mut after);
        }
        let terminator = match &block.successors {
            Some(names) => Terminator::Goto(
                names
                    .iter()
                    .map(|it| self.label(it))
                    .collect::<Result<_, _>>()?,
            ),
            None => Terminator::Unwind,
        };
        blocks.push(Block {
            label,
            statements,
            terminator,
        });
        Ok(())
    }

    fn call(&mut self, call: &'f syntax::Call, after: &mut Vec<Stmt>) -> Result<Stmt, Error> {
        let (mut arguments, mut results, mut taken, mut given) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for name in &call.results {
            let (result, sort) = self.result(name, after)?;
            results.push(result);
            given.push((name.place, sort));
        }
        for argument in &call.arguments {
            let (value, sort) = self.expression(argument)?;
            arguments.push(value);
            taken.push((argument.place, sort));
        }
        let callee = match &call.callee {
            syntax::Callee::Builtin(builtin) => {
                check_builtin(builtin, call.place, &taken, &given)?;
                return Ok(Stmt::Builtin {
                    results,
                    builtin: builtin.clone(),
                    arguments,
                });
            }
            syntax::Callee::Pointer(pointer) => {
                Callee::Pointer(self.expect(pointer, Sort::POINTER)?)
            }
            syntax::Callee::Direct(name) => {
                let index = find(&self.file.procedures, "procedure", name)?;
                let callee = &self.file.syntax.procedures[index];
                count(
                    call.place,
                    "procedure takes",
                    callee.parameters.len(),
                    taken.len(),
                )?;
                if !given.is_empty() {
                    count(
                        call.place,
                        "procedure returns",
                        callee.returns.len(),
                        given.len(),
                    )?;
                }
                for (&(place, found), formal) in
                    (taken.iter().zip(&callee.parameters)).chain(given.iter().zip(&callee.returns))
                {
                    same_sort(
                        place,
                        self.file.sorts.variable(Some(index), &formal.name.text),
                        found,
                    )?;
                }
                Callee::Direct(ProcId::new(index))
            }
        };
        let cleanup = call.cleanup.as_ref().map(|it| self.label(it)).transpose()?;
        Ok(Stmt::Call {
            results,
            callee,
            arguments,
            cleanup,
        })
    }
}

fn failing_block() -> Block {
    let builtin = Builtin::Fail(Failure::Explicit);
    Block {
        label: String::new(),
        statements: vec![Stmt::Builtin {
            results: Vec::new(),
            builtin,
            arguments: Vec::new(),
        }],
        terminator: Terminator::Unwind,
    }
}

fn check_builtin(
    builtin: &Builtin,
    place: Place,
    taken: &[(Place, Sort)],
    given: &[(Place, Sort)],
) -> Result<(), Error> {
    let all = |wanted: Wanted| {
        (taken.iter().chain(given)).try_for_each(|&(place, sort)| wanted.check(place, sort))
    };
    let Some((takes, gives)) = signature(builtin) else {
        return match builtin {
            Builtin::Maths(_) => {
                count(place, "builtin gives", 1, given.len()).and(all(Wanted::Float))
            }
            Builtin::Operator(_) => {
                count(place, "builtin takes", 2, taken.len()).and(all(Wanted::BoolOrBits))
            }
            _ => all(Wanted::BoolOrBits),
        };
    };
    count(place, "builtin takes", takes.len(), taken.len())?;
    count(place, "builtin gives", gives.len(), given.len())?;
    (taken.iter().zip(takes).chain(given.iter().zip(gives))).try_for_each(
        |(&(place, found), wanted)| match wanted {
            Some(wanted) => same_sort(place, *wanted, found),
            None => Wanted::Bits.check(place, found),
        },
    )
}
