//! Reading and printing: the paper's examples, errors, limits and round trips.

use super::spelling::{self, BINARY, Detail, INFIX};
use super::{decode, parse, print};
use crate::lang::ast::*;
use fastrand::Rng;

const PAPER: &str = include_str!("../../../examples/paper.bicd");

const EVERYTHING: &str = include_str!("every_construct.bicd");

#[test]
fn the_papers_examples_parse_as_printed() {
    let program = parse(PAPER).unwrap().program;
    assert_eq!(
        (program.procedures.len(), program.procedures[0].blocks.len()),
        (2, 4)
    );
    let summarised =
        "proc bar(x) returns z {\n l1: assume a0=x; assume b0=1; assume Sum; assume z1=c1; }";
    let variables = parse(summarised)
        .unwrap()
        .program
        .procedures
        .remove(0)
        .variables;
    let booleans: Vec<_> = variables
        .iter()
        .filter(|it| it.sort == Sort::Bool)
        .map(|it| &it.name)
        .collect();
    assert_eq!(booleans, ["Sum"]);
}

#[test]
fn how_a_file_was_saved_changes_nothing() {
    let expected = parse(EVERYTHING).unwrap().program;
    let windows = format!(
        "\u{feff}{}",
        EVERYTHING.replace('\n', "\r\n").replace("  ", "\t")
    );
    let wide =
        |write: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(write).collect::<Vec<u8>>();
    let latin = [b"// caf\xe9\r", EVERYTHING.replace('\n', "\r").as_bytes()].concat();
    for bytes in [
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
        windows.clone().into_bytes(),
        latin,
    ] {
        assert_eq!(parse(&decode(&bytes)).unwrap().program, expected);
    }
}

#[test]
fn an_error_points_at_its_line_and_column() {
    let cases = [
        ("x := 1 y := 2;", 8, "expected `;`, found `y`"),
        (
            "goto l, l2;",
            9,
            "there is no label `l2`; did you mean `l`?",
        ),
        ("l:", 1, "the label `l` is defined twice"),
        (
            "assume x + 1;",
            8,
            "expected `bool`, found a value of sort `int`",
        ),
        (
            "x := 1; assume x;",
            16,
            "expected `bool`, found a value of sort `int`",
        ),
        (
            "x := true + 1;",
            6,
            "expected `int` or a bit-vector, found a value of sort `bool`",
        ),
        (
            "x := 1bv8 + 1bv9;",
            13,
            "expected `bv8`, found a value of sort `bv9`",
        ),
        ("x := 1bv8 + 256;", 13, "this number does not fit in 8 bits"),
        ("x := call nope();", 11, "there is no procedure `nope`"),
        ("call main(1);", 6, "this procedure takes 0 values, not 1"),
        (
            "x := call main();",
            11,
            "this procedure returns 0 values, not 1",
        ),
        (
            "assume 0 < x < 2;",
            14,
            "comparisons cannot be chained; join them with `&&`",
        ),
        ("é := 1 $ 2;", 8, "unexpected character `$`"),
        ("goto l; x := 1;", 9, "expected a label or `}`, found `x`"),
        ("/* open", 1, "this comment never ends; close it with `*/`"),
    ];
    for (line, column, message) in cases {
        let error = parse(&format!("proc main() {{ l:\n{line}\n}}")).unwrap_err();
        assert_eq!(error.to_string(), format!("2:{column}: {message}"));
    }
    assert_eq!(
        parse("").unwrap_err().to_string(),
        "1:1: expected `proc`, found the end of the file"
    );
}

#[test]
fn what_passes_a_limit_is_refused() {
    let assignment = |value: String| parse(&format!("proc main(y) {{ l: x := {value}; }}"));
    for repeated in ["(", "-", "y + ", "ite(", "y ==> ", "9"] {
        let error = assignment(repeated.repeat(100_000) + "1").unwrap_err();
        assert!(error.message.contains("passes the limit"), "{error}");
    }
    for within in [
        "(".repeat(200) + "y" + &")".repeat(200),
        "y + ".repeat(1000) + "y",
    ] {
        let program = assignment(within).unwrap().program;
        assert_eq!(parse(&print(&program)).unwrap().program, program);
    }
}

struct Generator {
    random: Rng,
    variables: Vec<Variable>,
}

const SORTS: [Sort; 6] = [
    Sort::Bool,
    Sort::Int,
    Sort::Bits(8),
    Sort::Bits(32),
    Sort::Bits(64),
    Sort::Bits(128),
];

impl Generator {
    fn expression(&mut self, sort: Sort, depth: u32) -> Expr {
        use BinOp::*;
        let (width, other) = (sort.width(), self.random.choice(SORTS).unwrap());
        if depth == 0 {
            return match (self.random.bool(), sort) {
                (true, _) => Expr::Var(VarId::new(
                    self.variables
                        .iter()
                        .position(|it| it.sort == sort)
                        .unwrap(),
                )),
                (_, Sort::Bool) => Expr::Bool(self.random.bool()),
                (_, Sort::Int) => Expr::Int(self.random.i128(..).to_string()),
                _ => Expr::bits(width, self.random.u128(..)),
            };
        }
        let is_float = |it: Sort| matches!(it.width(), 32 | 64);
        let mut binary: Vec<(BinOp, Sort)> =
            (INFIX.iter().map(|it| it.1).chain(BINARY.map(|it| it.1)))
                .flat_map(|op| [(op, sort), (op, other)])
                .collect();
        binary.retain(|&(op, from)| match op {
            Concat => from.width() == 32 && width == 64,
            _ if op.sort(from, from) != sort => false,
            Eq => true,
            And | Or | Xor => from != Sort::Int,
            Add | Sub | Mul | Div | Rem | Lt | Le => from != Sort::Bool,
            FloatAdd | FloatSub | FloatMul | FloatDiv | FloatEq | FloatLt | FloatLe => {
                is_float(from)
            }
            _ => from.width() > 1,
        });
        let mut unary = vec![(
            if sort == Sort::Int {
                UnOp::Neg
            } else {
                UnOp::Not
            },
            sort,
        )];
        if is_float(sort) {
            let functions = [
                spelling::unary(&[]),
                spelling::unary(&[width]),
                spelling::unary(&[0, width]),
            ];
            unary.extend(
                functions
                    .concat()
                    .into_iter()
                    .map(|it| (it.1, sort))
                    .chain([(UnOp::Neg, sort)]),
            );
        }
        let below = self.random.u32(..depth);
        match self.random.u8(..8) {
            0 => (self.expression(Sort::Bool, below))
                .ite(self.expression(sort, below), self.expression(sort, 0)),
            1 | 2 => {
                let (op, from) = self.random.choice(unary).unwrap();
                self.expression(from, below).unary(op)
            }
            _ => {
                let (op, from) = self.random.choice(binary).unwrap();
                self.expression(from, below)
                    .binary(op, self.expression(from, depth - 1))
            }
        }
    }

    fn statement(&mut self) -> Stmt {
        let target = VarId::new(self.random.usize(..SORTS.len()));
        let mut of = |sort| self.expression(sort, 4);
        match target.0 {
            0 => Stmt::Assume(of(Sort::Bool)),
            2 => Stmt::Store {
                address: of(Sort::POINTER),
                value: of(Sort::Bits(32)),
            },
            5 => Stmt::Load {
                target,
                address: of(Sort::POINTER),
            },
            _ => Stmt::Assign {
                target,
                value: of(SORTS[target.index()]),
            },
        }
    }
}

#[test]
fn a_printed_program_parses_to_itself() {
    for seed in 0..500 {
        let mut random = Rng::with_seed(seed);
        let mut names = [
            "x",
            "goto",
            "var",
            "mark",
            "a::b<'_>",
            "true",
            "1",
            "\"\\\n\u{202e}",
            "é",
            "ite",
            "bv8",
        ];
        random.shuffle(&mut names);
        let variables: Vec<Variable> = (names.iter().zip(SORTS))
            .map(|(name, sort)| Variable {
                name: name.to_string(),
                sort,
            })
            .collect();
        let mut generator = Generator {
            random,
            variables: variables.clone(),
        };
        let block = |label: &&str| Block {
            label: label.to_string(),
            statements: (0..generator.random.usize(..4))
                .map(|_| generator.statement())
                .collect(),
            terminator: Terminator::Goto(
                (0..generator.random.usize(..3))
                    .map(|_| BlockId(generator.random.u32(..4)))
                    .collect(),
            ),
        };
        let blocks = names[..4].iter().map(block).collect();
        let (name, parameters, returns) = (
            names[0].to_owned(),
            vec![VarId(0), VarId(1)],
            vec![VarId(2)],
        );
        let procedure = Procedure {
            name,
            origin: Origin::Subject,
            library: None,
            variables,
            parameters,
            returns,
            blocks,
        };
        let program = Program {
            procedures: vec![procedure],
            ..Program::default()
        };
        let text = print(&program);
        assert_eq!(parse(&text).map(|it| it.program), Ok(program), "{text}");
    }
}

#[test]
fn every_builtin_has_a_spelling_of_its_own() {
    for detail in [Detail::None, Detail::Text("x"), Detail::Number(1)] {
        let all = spelling::builtins(detail);
        for (name, builtin) in &all {
            assert_eq!(spelling::spell_builtin(builtin).0, *name);
            assert_eq!(all.iter().filter(|it| it.0 == *name).count(), 1);
        }
    }
}
