//! Turns a procedure into the flat instructions of [`Code`].

use super::code::*;
use super::signature::Signature;
use super::tally::Counters;
use crate::lang::ast::*;
use crate::lang::liveness::live_variables;
use rustc_hash::FxHashMap;

struct Compiler<'a, 'p> {
    program: &'p Program,
    procedure: &'p Procedure,
    registers: &'a mut Registers,
    counters: &'a Counters,
    base: Register,
    wide: Vec<Register>,
    constants: FxHashMap<u128, Register>,
    instructions: Vec<Instruction<'p>>,
}

pub fn compile<'p>(
    program: &'p Program,
    id: ProcId,
    counters: &Counters,
    traced: bool,
    registers: &mut Registers,
) -> Code<'p> {
    let procedure = program.procedure(id);
    let variables = registers.values.len()..registers.values.len() + procedure.variables.len();
    registers.values.resize(variables.end, 0);
    let base = variables.start as Register;
    let mut compiler = Compiler {
        program,
        procedure,
        registers,
        counters,
        base,
        wide: (procedure.variables.iter().zip(base..))
            .filter_map(|(it, register)| (it.sort.width() > 64).then_some(register))
            .collect(),
        constants: FxHashMap::default(),
        instructions: Vec::new(),
    };
    let mut starts: Vec<u32> = Vec::new();
    for (index, block) in procedure.blocks.iter().enumerate() {
        starts.push(compiler.instructions.len() as u32);
        compiler
            .instructions
            .extend(traced.then_some(Instruction::Visit(BlockId::new(index))));
        block
            .statements
            .iter()
            .for_each(|statement| compiler.statement(statement));
        compiler.terminator(&block.terminator, BlockId::new(index + 1));
    }
    (compiler.instructions.iter_mut()).for_each(|it| it.place_targets(&starts));
    let unset = live_variables(procedure)
        .swap_remove(0)
        .into_iter()
        .filter(|it| !procedure.parameters.contains(it));
    let widths = |all: &[VarId]| all.iter().map(|it| compiler.width_of(*it)).collect();
    Code {
        id,
        parameter_widths: widths(&procedure.parameters),
        return_widths: widths(&procedure.returns),
        origin: procedure.origin,
        is_hidden: false,
        role: super::roles::Role::of(procedure),
        parameters: compiler.all(&procedure.parameters),
        returns: compiler.all(&procedure.returns),
        cleared: compiler.all(&unset.collect::<Vec<_>>()),
        instructions: compiler.instructions,
        starts,
        first_block: counters.first_blocks[id.index()],
        wide: compiler.wide,
        tier: Default::default(),
        variables,
        constant: Signature::of(procedure),
    }
}

impl<'p> Compiler<'_, 'p> {
    fn all(&self, variables: &[VarId]) -> Vec<Register> {
        variables
            .iter()
            .map(|variable| self.base + variable.0)
            .collect()
    }

    fn width_of(&self, variable: VarId) -> u8 {
        self.procedure.variables[variable.index()].sort.width()
    }

    fn sort(&self, expr: &Expr) -> Sort {
        expr.sort(&self.procedure.variables, &self.program.globals)
    }

    fn register(&mut self, value: u128) -> Register {
        self.registers.values.push(value);
        self.registers.values.len() as Register - 1
    }

    fn constant(&mut self, value: u128) -> Register {
        if !self.constants.contains_key(&value) {
            let register = self.register(value);
            self.constants.insert(value, register);
        }
        self.constants[&value]
    }

    /// The register that holds the expression's value.
    fn operand(&mut self, expr: &Expr) -> Register {
        match expr {
            Expr::Var(variable) => self.base + variable.0,
            Expr::Global(global) => global.0,
            Expr::Bool(value) => self.constant((*value).into()),
            Expr::Bits { value, .. } => self.constant(*value),
            Expr::Address(object) => self.constant(object.address().into()),
            Expr::Int(digits) => {
                let index = self.registers.intern(digits.parse().unwrap_or_default());
                self.constant(index)
            }
            Expr::Unary {
                op: UnOp::ZeroExtend(_),
                operand,
            } => self.operand(operand),
            _ => {
                let to = self.register(0);
                self.wide
                    .extend((self.sort(expr).width() > 64).then_some(to));
                self.compute(to, expr);
                to
            }
        }
    }

    fn compute(&mut self, to: Register, expr: &Expr) {
        let instruction = match expr {
            Expr::Unary {
                op: UnOp::ZeroExtend(_),
                operand,
            } => return self.compute(to, operand),
            Expr::Unary { op, operand } => match (*op, self.sort(operand), self.operand(operand)) {
                (_, Sort::Int, right) => {
                    let left = self.constant(0);
                    Instruction::Integer(BinOp::Sub, Operands { to, left, right })
                }
                (UnOp::Extract { low, width }, Sort::Bits(..=64), from) => Instruction::Extract {
                    to,
                    from,
                    shift: low,
                    mask: mask(width) as u64,
                },
                (op, sort, from) => Instruction::Unary {
                    op,
                    width: sort.width(),
                    to,
                    from,
                },
            },
            &Expr::Binary {
                op,
                ref left,
                ref right,
            } => {
                let sort = self.sort(right);
                let (left, right, width) = (self.operand(left), self.operand(right), sort.width());
                let operands = Operands { to, left, right };
                match (op, sort) {
                    (_, Sort::Int) => Instruction::Integer(op, operands),
                    (BinOp::Mul, Sort::Bits(64)) => Instruction::MultiplyWords(operands),
                    (BinOp::Xor, _) => Instruction::Xor(operands),
                    (BinOp::Add | BinOp::Offset, Sort::Bits(64)) => Instruction::AddWords(operands),
                    (BinOp::Sub, Sort::Bits(64)) => Instruction::SubtractWords(operands),
                    (BinOp::And, _) => Instruction::And(operands),
                    (BinOp::Or, _) => Instruction::Or(operands),
                    (BinOp::Eq, Sort::Bits(_)) => Instruction::Equal(width, operands),
                    (BinOp::Lt, Sort::Bits(_)) => Instruction::Less(width, operands),
                    (_, Sort::Bits(_)) if op.sort(sort, sort) == Sort::Bool => {
                        Instruction::Compare(op, width, operands)
                    }
                    _ => Instruction::Binary(op, width, operands),
                }
            }
            Expr::Ite {
                condition,
                then,
                otherwise,
            } => {
                let (condition, then, otherwise) = (
                    self.operand(condition),
                    self.operand(then),
                    self.operand(otherwise),
                );
                Instruction::Select {
                    to,
                    condition,
                    then,
                    otherwise,
                }
            }
            _ => Instruction::Move {
                to,
                from: self.operand(expr),
            },
        };
        self.instructions.push(instruction);
    }

    fn address(&mut self, address: &Expr) -> (Register, u32) {
        if let Expr::Binary {
            op: BinOp::Offset,
            left,
            right,
        } = address
            && let Expr::Bits { value, .. } = **right
            && let Ok(offset) = u32::try_from(value)
        {
            return (self.operand(left), offset);
        }
        (self.operand(address), 0)
    }

    fn statement(&mut self, statement: &'p Stmt) {
        let width_of = |variable: &VarId| self.procedure.variables[variable.index()].sort.width();
        let instruction = match statement {
            Stmt::Assign { target, value } => return self.compute(self.base + target.0, value),
            Stmt::AssignGlobal { target, value } => return self.compute(target.0, value),
            Stmt::Assume(condition) => Instruction::Assume(self.operand(condition)),
            Stmt::Mark(region) => Instruction::Mark(*region),
            Stmt::Load { target, address } => {
                let (size, (address, offset)) = (width_of(target) / 8, self.address(address));
                let value = self.base + target.0;
                let access = Access {
                    value,
                    address,
                    offset,
                };
                match size {
                    1 => Instruction::LoadByte(access),
                    8 => Instruction::LoadWord(access),
                    _ => Instruction::Load(size, access),
                }
            }
            Stmt::Store { address, value } => {
                let (address, offset) = self.address(address);
                let (size, value) = (self.sort(value).width() / 8, self.operand(value));
                let access = Access {
                    value,
                    address,
                    offset,
                };
                match size {
                    1 => Instruction::StoreByte(access),
                    8 => Instruction::StoreWord(access),
                    _ => Instruction::Store(size, access),
                }
            }
            Stmt::Call {
                results,
                callee,
                arguments,
                cleanup,
            } => Instruction::Call(Box::new(Call {
                callee: match callee {
                    Callee::Direct(id) => Ok(*id),
                    Callee::Pointer(pointer) => Err(self.operand(pointer)),
                },
                arguments: arguments
                    .iter()
                    .map(|argument| self.operand(argument))
                    .collect(),
                results: self.all(results),
                cleanup: *cleanup,
            })),
            Stmt::Builtin {
                results,
                builtin: Builtin::Local { .. },
                arguments,
            } => Instruction::Local {
                to: self.base + results[0].0,
                size: self.operand(&arguments[0]),
            },
            Stmt::Builtin {
                results,
                builtin: Builtin::Setting(setting),
                ..
            } if results.len() == 1 => Instruction::Setting {
                to: self.base + results[0].0,
                setting: *setting,
            },
            Stmt::Builtin {
                builtin: Builtin::Copy,
                arguments,
                ..
            } => Instruction::Copy {
                to: self.operand(&arguments[0]),
                from: self.operand(&arguments[1]),
                size: self.operand(&arguments[2]),
            },
            Stmt::Builtin {
                results,
                builtin,
                arguments,
            } => Instruction::Builtin(Box::new(BuiltinCall {
                builtin,
                counter: match builtin {
                    Builtin::Operator(it) if it.compares_integers() => {
                        self.counters.comparisons.get(&it.site).copied()
                    }
                    _ => None,
                },
                results: self
                    .all(results)
                    .into_iter()
                    .zip(results.iter().map(width_of))
                    .collect(),
                width: arguments
                    .first()
                    .map_or(0, |first| self.sort(first).width()),
                arguments: arguments
                    .iter()
                    .map(|argument| self.operand(argument))
                    .collect(),
            })),
        };
        self.instructions.push(instruction);
    }

    fn terminator(&mut self, terminator: &Terminator, following: BlockId) {
        let fork = |then: BlockId, otherwise: BlockId| Fork {
            then: Target::unplaced(then),
            otherwise: Target::unplaced(otherwise),
        };
        let instruction = match terminator {
            Terminator::Unwind => Instruction::Unwind,
            Terminator::Goto(targets) => match targets[..] {
                [] => Instruction::Return,
                [target] if target == following => return,
                [target] => Instruction::Jump(Target::unplaced(target)),
                _ => Instruction::Choose(
                    targets
                        .iter()
                        .map(|&target| (self.guard_of(target), target))
                        .collect(),
                ),
            },
            Terminator::Switch {
                value,
                cases,
                otherwise,
            } => match (self.sort(value), &cases[..]) {
                (Sort::Bool, &[(0, target)]) => self.branch(value, fork(*otherwise, target)),
                (Sort::Bool, &[(_, target)]) => self.branch(value, fork(target, *otherwise)),
                (Sort::Bits(width), &[(case, target)]) => {
                    let sides = [self.operand(value), self.constant(case)];
                    Instruction::Case(width, sides, fork(target, *otherwise))
                }
                (sort, _) => {
                    let mut cases = cases.clone();
                    cases.sort();
                    Instruction::Switch(Box::new(Switch {
                        value: self.operand(value),
                        width: sort.width(),
                        cases,
                        otherwise: *otherwise,
                    }))
                }
            },
        };
        self.instructions.push(instruction);
    }

    fn branch(&mut self, condition: &Expr, fork: Fork) -> Instruction<'p> {
        if let Expr::Binary {
            op: op @ (BinOp::Eq | BinOp::Lt | BinOp::Le),
            left,
            right,
        } = condition
            && let Sort::Bits(width) = self.sort(right)
        {
            let sides = [self.operand(left), self.operand(right)];
            return match op {
                BinOp::Eq => Instruction::BranchIfEqual(width, sides, fork),
                BinOp::Lt => Instruction::BranchIfLess(width, sides, fork),
                _ => Instruction::BranchIfAtMost(width, sides, fork),
            };
        }
        Instruction::Branch(self.operand(condition), fork)
    }

    fn guard_of(&mut self, block: BlockId) -> Register {
        let mut all = self.constant(1);
        for guard in self.procedure.blocks[block.index()].guards() {
            let (right, to) = (self.operand(guard), self.register(0));
            self.instructions.push(Instruction::And(Operands {
                to,
                left: all,
                right,
            }));
            all = to;
        }
        all
    }
}
