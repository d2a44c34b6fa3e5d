//! The programs of the paper's experiment, made from its description and a seed.
//!
//! A diamond is two levels of `if`, so it has four paths. Each block has three statements over ten
//! to twenty unbounded integers.

mod enumerate;

pub use enumerate::Answers;

use fastrand::Rng;
use std::fmt::Write;

/// The guards read only the first few variables, so that they depend on each other.
const STEERING: usize = 5;

/// A constant, plus multiples of variables.
struct Sum {
    terms: Vec<(i64, usize)>,
    constant: i64,
}

/// `sum > bound`, or its negation.
struct Guard {
    sum: Sum,
    bound: i64,
    holds: bool,
}

struct Block {
    label: String,
    guard: Option<Guard>,
    assignments: Vec<(usize, Sum)>,
    successors: Vec<usize>,
}

pub struct Diamonds {
    variables: usize,
    blocks: Vec<Block>,
}

/// Of a diamond's blocks, in order: the end of each label, and the offsets of its successors.
const SHAPE: [(&str, &[usize]); 7] = [
    ("", &[1, 4]),
    ("_t", &[2, 3]),
    ("_tt", &[7]),
    ("_te", &[7]),
    ("_e", &[5, 6]),
    ("_et", &[7]),
    ("_ee", &[7]),
];

impl Diamonds {
    pub fn new(diamonds: usize, seed: u64) -> Diamonds {
        let mut rng = Rng::with_seed(seed << 8 | diamonds as u64);
        let variables = rng.usize(10..=20);
        let mut blocks: Vec<Block> = Vec::new();
        for index in 0..=diamonds * SHAPE.len() {
            let (diamond, offset) = (index / SHAPE.len(), index % SHAPE.len());
            let (suffix, successors) = SHAPE[offset];
            let successors = successors.iter().filter(|_| diamond < diamonds);
            let statements = if offset == 0 { 3 } else { 2 };
            blocks.push(Block {
                label: format!("d{diamond}{suffix}"),
                guard: None,
                assignments: (0..statements)
                    .map(|_| assignment(&mut rng, variables))
                    .collect(),
                successors: successors.map(|it| index - offset + it).collect(),
            });
        }
        for index in 0..blocks.len() {
            let [then, otherwise] = blocks[index].successors[..] else {
                continue;
            };
            let first = rng.usize(..STEERING);
            let mut terms = vec![(1, first)];
            terms.extend(
                rng.bool()
                    .then(|| (-1, (first + rng.usize(1..STEERING)) % STEERING)),
            );
            let bound = rng.i64(0..=20);
            for (arm, holds) in [(then, true), (otherwise, false)] {
                let sum = Sum {
                    terms: terms.clone(),
                    constant: 0,
                };
                blocks[arm].guard = Some(Guard { sum, bound, holds });
            }
        }
        Diamonds { variables, blocks }
    }

    /// The program as a `.bicd` file.
    pub fn text(&self) -> String {
        let parameters = Vec::from_iter((0..self.variables).map(|it| format!("v{it}")));
        let mut text = format!("proc main({}) {{\n", parameters.join(", "));
        for block in &self.blocks {
            _ = writeln!(text, "  {}:", block.label);
            if let Some(Guard { sum, bound, holds }) = &block.guard {
                let operator = if *holds { ">" } else { "<=" };
                _ = writeln!(text, "    assume {} {operator} {bound};", sum.text());
            }
            for (target, sum) in &block.assignments {
                _ = writeln!(text, "    v{target} := {};", sum.text());
            }
            let labels = Vec::from_iter(block.successors.iter().map(|&it| &*self.blocks[it].label));
            if !labels.is_empty() {
                _ = writeln!(text, "    goto {};", labels.join(", "));
            }
        }
        text + "}\n"
    }
}

/// Moves a steering variable by a constant or copies one to another; or combines any two into one of the rest.
fn assignment(rng: &mut Rng, variables: usize) -> (usize, Sum) {
    let [steering, other] = [(); 2].map(|()| rng.usize(..STEERING));
    let [first, second] = [(); 2].map(|()| rng.usize(..variables));
    let sign = |rng: &mut Rng| if rng.bool() { 1 } else { -1 };
    let (target, terms) = match rng.u8(..10) {
        0 | 1 => (steering, vec![(1, steering)]),
        2 => (steering, vec![(1, other)]),
        _ => (
            rng.usize(STEERING..variables),
            vec![(rng.i64(1..=3), first), (sign(rng), second)],
        ),
    };
    let constant = sign(rng) * rng.i64(1..=9);
    (target, Sum { terms, constant })
}

impl Sum {
    fn text(&self) -> String {
        let products = self
            .terms
            .iter()
            .map(|&(factor, variable)| match factor.abs() {
                1 => (factor, format!("v{variable}")),
                size => (factor, format!("{size} * v{variable}")),
            });
        let constant =
            (self.constant != 0).then(|| (self.constant, self.constant.abs().to_string()));
        let signed =
            |(sign, text): (i64, String)| format!(" {} {text}", if sign < 0 { '-' } else { '+' });
        let text: String = products.chain(constant).map(signed).collect();
        text.trim_start_matches(" + ").to_owned()
    }
}
