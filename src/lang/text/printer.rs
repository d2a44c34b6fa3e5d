//! Prints a program so that the parser reads it back.

use super::names::{Names, quote};
use super::spelling::{self, BINARY, COMPARISON, CONJUNCTION, Detail, INFIX, ORIGINS, PREFIX};
use crate::lang::ast::*;

const LINE_WIDTH: usize = 100;

pub fn print(program: &Program) -> String {
    let mut shared = Names::default();
    let globals = shared.all("g", program.globals.iter().map(|it| &it.name));
    let procedures = Names::default().all("p", program.procedures.iter().map(|it| &it.name));
    let mut sections = Vec::new();
    for (procedure, name) in program.procedures.iter().zip(&procedures) {
        let mut label_names = Names::default();
        let mut printer = Printer {
            program,
            procedure,
            procedures: &procedures,
            globals: &globals,
            variables: shared
                .clone()
                .all("_", procedure.variables.iter().map(|it| &it.name)),
            labels: label_names.all("b", procedure.blocks.iter().map(|it| &it.label)),
            label_names,
        };
        sections.push(printer.procedure(name));
    }
    let declare = |(name, global): (&String, &Variable)| {
        format!("global {name}: {};\n", spelling::sort(global.sort))
    };
    sections.insert(
        0,
        globals.iter().zip(&program.globals).map(declare).collect(),
    );
    sections.push(
        (program.objects.iter().enumerate())
            .map(|(index, it)| object(index, it, &procedures))
            .collect(),
    );
    sections.retain(|it| !it.is_empty());
    sections.join("\n")
}

fn text(text: &str) -> String {
    quote(text.chars(), |it| it == ' ' || it.is_ascii_graphic())
}

fn object(index: usize, object: &Object, procedures: &[String]) -> String {
    let mut out = format!("object @{index} ");
    out += &match &object.kind {
        ObjectKind::Constant => "constant".to_owned(),
        ObjectKind::Static { name, shared } => format!(
            "static {}{}",
            text(name),
            if *shared { " shared" } else { "" }
        ),
        ObjectKind::Function(id) => format!("function {}", procedures[id.index()]),
    };
    if !object.bytes.is_empty() {
        out += &format!(
            " = {}",
            text(
                &object
                    .bytes
                    .iter()
                    .copied()
                    .map(char::from)
                    .collect::<String>()
            )
        );
    }
    out.extend((object.pointers.iter()).map(|(offset, to)| format!(", {offset}: @{}", to.0)));
    out + ";\n"
}

struct Printer<'a> {
    program: &'a Program,
    procedure: &'a Procedure,
    procedures: &'a [String],
    globals: &'a [String],
    variables: Vec<String>,
    labels: Vec<String>,
    label_names: Names,
}

/// One way out of a `Switch`.
struct Arm {
    guards: Vec<Expr>,
    target: BlockId,
}

impl Printer<'_> {
    fn sort(&self, expr: &Expr) -> Sort {
        expr.sort(&self.procedure.variables, &self.program.globals)
    }

    fn declaration(&self, id: VarId) -> String {
        let sort = spelling::sort(self.procedure.variables[id.index()].sort);
        format!("{}: {sort}", self.variables[id.index()])
    }

    fn procedure(&mut self, name: &str) -> String {
        let procedure = self.procedure;
        let origin = ORIGINS.iter().find(|it| it.1 == procedure.origin);
        let mut out = origin.map(|it| format!("{} ", it.0)).unwrap_or_default();
        out += &format!(
            "proc {name}({})",
            list(&procedure.parameters, |&it| self.declaration(it))
        );
        if !procedure.returns.is_empty() {
            out += &format!(
                " returns {}",
                list(&procedure.returns, |&it| self.declaration(it))
            );
        }
        out += " {\n";
        let mut lines: Vec<String> = Vec::new();
        let in_header =
            |id: &VarId| procedure.parameters.contains(id) || procedure.returns.contains(id);
        for id in (0..procedure.variables.len())
            .map(VarId::new)
            .filter(|it| !in_header(it))
        {
            let declaration = self.declaration(id);
            match lines
                .last_mut()
                .filter(|it| it.len() + declaration.len() + 3 <= LINE_WIDTH)
            {
                Some(line) => *line += &format!(", {declaration}"),
                None => lines.push(format!("  var {declaration}")),
            }
        }
        out.extend(lines.into_iter().map(|it| it + ";\n"));
        out + &self.blocks() + "}\n"
    }

    /// A `Switch` becomes a `goto`. Each guard goes at the top of its target if nothing else leads
    /// there, and else in a block of its own.
    fn blocks(&mut self) -> String {
        let blocks = &self.procedure.blocks;
        let mut entries = vec![0; blocks.len()];
        let cleanups = blocks
            .iter()
            .flat_map(|it| &it.statements)
            .filter_map(|statement| match statement {
                Stmt::Call { cleanup, .. } => *cleanup,
                _ => None,
            });
        let edges = blocks.iter().flat_map(|it| it.terminator.successors());
        (edges.chain(cleanups).chain([BlockId(0)])).for_each(|it| entries[it.index()] += 1);
        let (mut heads, mut tails) = (vec![String::new(); blocks.len()], Vec::new());
        for (index, block) in blocks.iter().enumerate() {
            let (mut targets, mut extra) = (Vec::new(), String::new());
            for Arm { guards, target } in self.arms(&block.terminator) {
                let assumes: String = guards
                    .into_iter()
                    .map(|it| self.statement(&Stmt::Assume(it)))
                    .collect();
                let label = &self.labels[target.index()];
                if assumes.is_empty() || entries[target.index()] == 1 {
                    heads[target.index()] += &assumes;
                    targets.push(label.clone());
                } else {
                    let own = self
                        .label_names
                        .unique(&format!("b{index}_to_b{}", target.0));
                    extra += &format!("  {own}:\n{assumes}    goto {label};\n");
                    targets.push(own);
                }
            }
            tails.push(match block.terminator {
                Terminator::Unwind => "    unwind;\n".to_owned(),
                _ if targets.is_empty() => String::new(),
                _ => format!("    goto {};\n{extra}", targets.join(", ")),
            });
        }
        let mut out = String::new();
        for (index, block) in blocks.iter().enumerate() {
            out += &format!("  {}:\n{}", self.labels[index], heads[index]);
            out.extend(block.statements.iter().map(|it| self.statement(it)));
            out += &tails[index];
        }
        out
    }

    fn arms(&self, terminator: &Terminator) -> Vec<Arm> {
        let Terminator::Switch {
            value,
            cases,
            otherwise,
        } = terminator
        else {
            let unguarded = |target| Arm {
                guards: Vec::new(),
                target,
            };
            return terminator.successors().into_iter().map(unguarded).collect();
        };
        let test = |case: u128, equal: bool| {
            let (test, holds) = match self.sort(value) {
                Sort::Bool => (value.clone(), equal == (case != 0)),
                Sort::Int => (
                    value.clone().binary(BinOp::Eq, Expr::Int(case.to_string())),
                    equal,
                ),
                Sort::Bits(width) => (
                    value.clone().binary(BinOp::Eq, Expr::bits(width, case)),
                    equal,
                ),
            };
            match test {
                _ if holds => test,
                Expr::Unary {
                    op: UnOp::Not,
                    operand,
                } => *operand,
                _ => test.unary(UnOp::Not),
            }
        };
        let last = Arm {
            guards: cases.iter().map(|it| test(it.0, false)).collect(),
            target: *otherwise,
        };
        let arms = cases.iter().map(|&(case, target)| Arm {
            guards: vec![test(case, true)],
            target,
        });
        arms.chain([last]).collect()
    }

    fn statement(&self, statement: &Stmt) -> String {
        let expr = |it: &Expr| self.expression(it, 0);
        let variable = |it: &VarId| self.variables[it.index()].clone();
        let call = |results: &[VarId], callee: String, arguments: &[Expr]| {
            let assignment = if results.is_empty() { "" } else { " := " };
            format!(
                "{}{assignment}call {callee}({})",
                list(results, variable),
                list(arguments, expr)
            )
        };
        let line = match statement {
            Stmt::Assign { target, value } => format!("{} := {}", variable(target), expr(value)),
            Stmt::AssignGlobal { target, value } => {
                format!("{} := {}", self.globals[target.index()], expr(value))
            }
            Stmt::Assume(condition) => format!("assume {}", expr(condition)),
            Stmt::Load { target, address } => {
                format!("{} := [{}]", variable(target), expr(address))
            }
            Stmt::Store { address, value } => format!("[{}] := {}", expr(address), expr(value)),
            Stmt::Mark(region) => format!("mark {}", region.0),
            Stmt::Call {
                results,
                callee,
                arguments,
                cleanup,
            } => {
                let callee = match callee {
                    Callee::Direct(id) => self.procedures[id.index()].clone(),
                    Callee::Pointer(pointer) => format!("[{}]", expr(pointer)),
                };
                let cleanup = cleanup.map(|it| format!(" cleanup {}", self.labels[it.index()]));
                call(results, callee, arguments) + &cleanup.unwrap_or_default()
            }
            Stmt::Builtin {
                results,
                builtin,
                arguments,
            } => {
                let callee = match spelling::spell_builtin(builtin) {
                    (name, Detail::None) => format!("#{name}"),
                    (name, Detail::Text(detail)) => format!("#{name} {} ", text(detail)),
                    (name, Detail::Number(detail)) => format!("#{name} {detail} "),
                };
                call(results, callee, arguments)
            }
        };
        format!("    {line};\n")
    }

    /// In brackets unless it binds at least this tightly.
    fn expression(&self, expr: &Expr, least: u8) -> String {
        let plain = |it: &Expr| self.expression(it, 0);
        let (text, precedence) = match expr {
            Expr::Var(id) => return self.variables[id.index()].clone(),
            Expr::Global(id) => return self.globals[id.index()].clone(),
            Expr::Bool(value) => return value.to_string(),
            Expr::Int(digits) => return digits.clone(),
            Expr::Bits { width, value } if *value >= 1 << 32 => {
                return format!("{value:#x}bv{width}");
            }
            Expr::Bits { width, value } => return format!("{value}bv{width}"),
            Expr::Address(object) => return format!("@{}", object.0),
            Expr::Ite {
                condition,
                then,
                otherwise,
            } => {
                return format!(
                    "ite({})",
                    list(&[condition, then, otherwise], |it| plain(it))
                );
            }
            Expr::Unary { op, operand } => match (op, &**operand, spelling::spell_unary(*op)) {
                (_, _, Some((name, numbers))) => {
                    let numbers: String = numbers.iter().map(|it| format!(", {it}")).collect();
                    return format!("{name}({}{numbers})", plain(operand));
                }
                (
                    UnOp::Not,
                    Expr::Binary {
                        op: BinOp::Eq,
                        left,
                        right,
                    },
                    _,
                ) => self.infix(left, "!=", COMPARISON, right),
                (UnOp::Not, ..) => (format!("!{}", self.expression(operand, PREFIX)), PREFIX),
                (_, Expr::Int(digits), _) => (format!("-({digits})"), PREFIX),
                _ => (format!("-{}", self.expression(operand, PREFIX)), PREFIX),
            },
            Expr::Binary { op, left, right } => {
                if let Some((name, _)) = BINARY.iter().find(|it| it.1 == *op) {
                    return format!("{name}({}, {})", plain(left), plain(right));
                }
                let fits = |it: &(_, BinOp, u8)| {
                    it.1 == *op && (it.2 > CONJUNCTION || self.sort(right) == Sort::Bool)
                };
                let (symbol, _, precedence) = INFIX
                    .into_iter()
                    .find(fits)
                    .expect("every operator has a spelling");
                match symbol {
                    "<" if is_literal(left) && !is_literal(right) => {
                        self.infix(right, ">", precedence, left)
                    }
                    "<=" if is_literal(left) && !is_literal(right) => {
                        self.infix(right, ">=", precedence, left)
                    }
                    _ => self.infix(left, symbol, precedence, right),
                }
            }
        };
        if precedence < least {
            format!("({text})")
        } else {
            text
        }
    }

    fn infix(&self, left: &Expr, symbol: &str, precedence: u8, right: &Expr) -> (String, u8) {
        let left = self.expression(left, precedence + u8::from(precedence == COMPARISON));
        (
            format!("{left} {symbol} {}", self.expression(right, precedence + 1)),
            precedence,
        )
    }
}

fn is_literal(expr: &Expr) -> bool {
    matches!(expr, Expr::Int(_) | Expr::Bits { .. })
}

fn list<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(", ")
}
