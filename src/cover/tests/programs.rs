//! Random programs that are small enough to run on every input with every choice.

use crate::interpreter::{Machine, Replay};
use crate::lang::ast::{BlockId, ProcId, Program};
use crate::model::run::Outcome;
use fastrand::Rng;
use num_bigint::BigInt;

/// `x`, `y` and the global `g` each start below this.
pub const DOMAIN: u32 = 3;
/// No execution takes more back edges and recursive calls than this.
pub const FUEL: u32 = 2;

struct Writer {
    random: Rng,
    text: String,
    procedures: usize,
}

/// Has overlapping guards, loops with several entries, recursion, assertions and a global.
pub fn random_program(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let sort = if random.bool() { "int" } else { "bv3" };
    let text = format!("global g: {sort}, fuel: bv2;\n");
    let mut writer = Writer {
        procedures: random.usize(1..4),
        random,
        text,
    };
    for index in 0..writer.procedures {
        let name = name(index);
        writer.text +=
            &format!("proc {name}(x: {sort}, y: {sort}) returns z: {sort} {{\n start: z := 0;\n");
        if index == 0 {
            let bounds = ["x", "y", "g"].map(|it| format!("assume 0 <= {it} && {it} < {DOMAIN};"));
            writer.text += &format!("{} fuel := {FUEL};\n", bounds.concat());
        }
        writer.body(index);
    }
    writer.text
}

fn name(index: usize) -> String {
    if index == 0 {
        "main".to_owned()
    } else {
        format!("f{index}")
    }
}

impl Writer {
    fn pick(&mut self, choices: &str) -> String {
        self.random
            .choice(choices.split(' ').collect::<Vec<_>>())
            .unwrap()
            .to_owned()
    }

    fn value(&mut self) -> String {
        let (a, b) = (self.pick("x y z g x y 1"), self.pick("x y z g 1 2"));
        self.pick(&format!("{a} {a}+{b} {a}-{b} 2*{a} {a}%2"))
    }

    fn condition(&mut self) -> String {
        format!(
            "{} {} {}",
            self.pick("x y z g"),
            self.pick("< <= == != > >="),
            self.value()
        )
    }

    fn body(&mut self, procedure: usize) {
        const BURN: &str = "assume fuel > 0; fuel := fuel - 1;";
        let (count, mut back_edges) = (self.random.usize(3..7), String::new());
        self.text += " goto l0, l1;\n";
        for block in 0..count {
            let mut text = format!(" l{block}:");
            for place in 0..self.random.usize(..3) {
                let callee = self.random.usize(..self.procedures);
                let call = format!(
                    "{} := call {}({}, {});",
                    self.pick("z y g"),
                    name(callee),
                    self.value(),
                    self.value()
                );
                text += &match self.random.u8(..12) {
                    0..5 if place == 0 => format!(" assume {};", self.condition()),
                    0..9 if callee > procedure => format!(" {call}"),
                    5 if callee > 0 => format!(" {BURN} {call}"),
                    9 => format!(" assert {};", self.condition()),
                    _ => format!(" {} := {};", self.pick("x y z g"), self.value()),
                };
            }
            if block + 1 < count {
                let mut targets: Vec<String> = (0..self.random.usize(1..3))
                    .map(|_| format!("l{}", self.random.usize(block + 1..count)))
                    .collect();
                if self.random.u8(..6) == 0 {
                    targets.push(format!("back{block}"));
                    back_edges += &format!(
                        " back{block}: {BURN} goto l{};\n",
                        self.random.usize(..=block)
                    );
                }
                text += &format!(" goto {};", targets.join(", "));
            }
            self.text += &(text + "\n");
        }
        self.text += &(back_edges + "}\n");
    }
}

pub type Path = Vec<(ProcId, BlockId)>;

/// The paths of all terminating executions of `main` from these values of `x`, `y` and `g`.
pub fn executions(program: &Program, inputs: [BigInt; 3]) -> Vec<Path> {
    let (main, [x, y, g]) = (ProcId(0), inputs);
    let parameters: Vec<_> = program
        .procedure(main)
        .parameters
        .iter()
        .copied()
        .zip([x, y])
        .collect();
    let (mut paths, mut pending) = (Vec::new(), vec![Vec::new()]);
    while let Some(mut choices) = pending.pop() {
        let mut next = 0;
        let choose = |enabled: &[BlockId]| {
            if next == choices.len() {
                pending.extend((1..enabled.len()).map(|other| [&choices[..], &[other]].concat()));
                choices.push(0);
            }
            next += 1;
            Some(enabled[choices[next - 1]])
        };
        let Replay {
            outcome, blocks, ..
        } = Machine::replay(
            program,
            main,
            &parameters,
            std::slice::from_ref(&g),
            &[],
            choose,
        );
        match outcome {
            Outcome::Returned | Outcome::Panicked(_) => paths.push(blocks),
            other => assert_eq!(other, Outcome::Blocked),
        }
    }
    paths
}
