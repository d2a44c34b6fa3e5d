//! What a recipe can reach, judged without running it: regions, side effects and constants.

use crate::lang::ast::*;
use crate::model::grammar::{Grammar, Shape, ShapeId};
use crate::model::wire::Wire;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    Procedure(ProcId),
    Object(ObjectId),
}

/// A library that cannot get random numbers from a system call reads them from this device, with these functions.
const RANDOM_DEVICE: &[u8] = b"/dev/urandom";
const READING: [&str; 6] = ["close", "dlsym", "open", "open64", "poll", "read"];

/// Calls, function pointers and vtables all lead through here, and so do cleanup paths.
pub struct Graph<'p> {
    program: &'p Program,
    procedures: Vec<Node>,
    /// By site: a region of the function that the operator is in.
    operators: FxHashMap<u32, RegionId>,
}

#[derive(Default)]
struct Node {
    mentions: Vec<Part>,
    regions: Vec<RegionId>,
    effects: Vec<String>,
    unmodelled: Vec<String>,
    unstable: Vec<Instability>,
    operators: Vec<u32>,
    reads_choices: bool,
    /// Of its code, without the numbers of other parts, which shift when anything changes.
    content: u128,
}

pub struct Reach {
    pub parts: Vec<Part>,
    pub regions: BTreeSet<RegionId>,
    pub effects: BTreeSet<String>,
    /// Any of these could hide an effect.
    pub unmodelled: BTreeSet<String>,
    pub unstable: BTreeSet<Instability>,
}

impl<'p> Graph<'p> {
    pub fn new(program: &'p Program) -> Self {
        let mut procedures: Vec<Node> = (program.procedures.iter())
            .map(|it| Node::of(it.blocks.clone()))
            .collect();
        excuse_random_device(program, &mut procedures);
        let sites = procedures.iter().flat_map(|node| {
            node.operators
                .iter()
                .filter_map(|&site| Some((site, *node.regions.first()?)))
        });
        Graph {
            program,
            operators: sites.collect(),
            procedures,
        }
    }

    pub fn function_of_operator(&self, site: u32) -> Option<RegionId> {
        self.operators.get(&site).copied()
    }

    fn mentions(&self, part: Part) -> Vec<Part> {
        match part {
            Part::Procedure(id) => self.procedures[id.index()].mentions.clone(),
            Part::Object(id) => match &self.program.objects[id.index()] {
                Object {
                    kind: ObjectKind::Function(procedure),
                    ..
                } => vec![Part::Procedure(*procedure)],
                object => object
                    .pointers
                    .iter()
                    .map(|(_, to)| Part::Object(*to))
                    .collect(),
            },
        }
    }

    pub fn reach(&self, entry: ProcId) -> Reach {
        self.reach_through(entry, |_| None)
    }

    /// What any run on one tape can reach, in which a choice that is read from the tape leads only to blocks that are `taken`.
    pub fn reach_on_tape(&self, entry: ProcId, taken: impl Fn(ProcId, BlockId) -> bool) -> Reach {
        self.reach_through(entry, |id| {
            let blocks = &self.program.procedure(id).blocks;
            let is_narrower = self.procedures[id.index()].reads_choices;
            is_narrower.then(|| Node::of(chosen_blocks(blocks, |block| taken(id, block))))
        })
    }

    fn reach_through(&self, entry: ProcId, narrower: impl Fn(ProcId) -> Option<Node>) -> Reach {
        let mut reach = Reach {
            parts: vec![Part::Procedure(entry)],
            regions: BTreeSet::new(),
            effects: BTreeSet::new(),
            unmodelled: BTreeSet::new(),
            unstable: BTreeSet::new(),
        };
        let mut seen: rustc_hash::FxHashSet<Part> = reach.parts.iter().copied().collect();
        let mut next = 0;
        while let Some(&part) = reach.parts.get(next) {
            next += 1;
            let mentions = match part {
                Part::Procedure(id) => {
                    let own = narrower(id);
                    let node = own.as_ref().unwrap_or(&self.procedures[id.index()]);
                    reach.regions.extend(&node.regions);
                    reach.effects.extend(node.effects.iter().cloned());
                    reach.unmodelled.extend(node.unmodelled.iter().cloned());
                    reach.unstable.extend(&node.unstable);
                    node.mentions.clone()
                }
                Part::Object(id) => {
                    let kind = &self.program.objects[id.index()].kind;
                    let is_shared = matches!(kind, ObjectKind::Static { shared: true, .. });
                    (reach.unstable).extend(is_shared.then_some(Instability::GlobalState));
                    self.mentions(part)
                }
            };
            (reach.parts).extend(mentions.into_iter().filter(|&other| seen.insert(other)));
        }
        reach
    }

    /// Of all the code that is reached. It survives any edit elsewhere.
    pub fn hash(&self, reach: &Reach) -> Xxh3 {
        let mut hash = Xxh3::new();
        let numbers: FxHashMap<Part, usize> = reach.parts.iter().copied().zip(0..).collect();
        for &part in &reach.parts {
            match part {
                Part::Procedure(id) => {
                    hash.update(&self.procedures[id.index()].content.to_le_bytes())
                }
                Part::Object(id) => hash.update(&self.program.objects[id.index()].bytes),
            }
            hash.update(
                &self
                    .mentions(part)
                    .iter()
                    .map(|other| numbers[other])
                    .collect::<Vec<usize>>()
                    .to_wire(),
            );
        }
        hash
    }

    /// That, and the input's shape.
    pub fn fingerprint(&self, reach: &Reach, grammar: &Grammar, input: ShapeId) -> u128 {
        let (mut hash, shapes) = (self.hash(reach), shapes_within(grammar, input));
        let renumber = |id: &ShapeId| {
            ShapeId(
                shapes
                    .iter()
                    .position(|other| other == id)
                    .unwrap_or_default() as u32,
            )
        };
        for &id in &shapes {
            let shape = match grammar.shape(id) {
                Shape::List { element, min, max } => Shape::List {
                    element: renumber(element),
                    min: *min,
                    max: *max,
                },
                Shape::Tuple(fields) => Shape::Tuple(fields.iter().map(renumber).collect()),
                Shape::Choice(alternatives) => {
                    Shape::Choice(alternatives.iter().map(renumber).collect())
                }
                leaf => leaf.clone(),
            };
            hash.update(&shape.to_wire());
        }
        hash.digest128()
    }
}

/// The system call never fails in the interpreter, so the device would count against every random number.
/// A run that does get to one of these functions still has an effect.
fn excuse_random_device(program: &Program, nodes: &mut [Node]) {
    let library = |procedure: &'_ Procedure| {
        let name = procedure.name.trim_start_matches('<').split("::").next();
        name.filter(|_| procedure.origin == Origin::Dependency)
            .map(str::to_owned)
    };
    let is_device = |part: &Part| matches!(part, Part::Object(id) if program.objects[id.index()].bytes.starts_with(RANDOM_DEVICE));
    let naming =
        (program.procedures.iter().zip(&*nodes)).filter(|it| it.1.mentions.iter().any(is_device));
    let libraries = BTreeSet::from_iter(naming.filter_map(|it| library(it.0)));
    for (procedure, node) in program.procedures.iter().zip(nodes) {
        if !node.effects.is_empty() && library(procedure).is_some_and(|it| libraries.contains(&it))
        {
            node.effects.retain(|it| !READING.contains(&it.as_str()));
        }
    }
}

/// A shape and all that can be inside it, in the order of discovery.
pub fn shapes_within(grammar: &Grammar, root: ShapeId) -> Vec<ShapeId> {
    let (mut shapes, mut seen, mut next) = (vec![root], BTreeSet::from([root]), 0);
    while let Some(&id) = shapes.get(next) {
        next += 1;
        let inside = match grammar.shape(id) {
            Shape::List { element, .. } => std::slice::from_ref(element),
            Shape::Tuple(inside) | Shape::Choice(inside) => inside,
            _ => &[],
        };
        shapes.extend(inside.iter().filter(|&&other| seen.insert(other)));
    }
    shapes
}

/// Whether the block ends in a switch on what it has just read from the tape.
fn switches_on_input(block: &Block) -> bool {
    let Terminator::Switch {
        value: Expr::Var(value),
        ..
    } = block.terminator
    else {
        return false;
    };
    let mut statements = block.statements.iter().rev();
    let definition = statements.find(|it| it.targets().contains(&value));
    matches!(
        definition,
        Some(Stmt::Builtin {
            builtin: Builtin::Input,
            ..
        })
    )
}

fn chosen_blocks(blocks: &[Block], taken: impl Fn(BlockId) -> bool) -> Vec<Block> {
    let (mut seen, mut pending) = (BTreeSet::from([BlockId(0)]), vec![BlockId(0)]);
    while let Some(id) = pending.pop() {
        let block = &blocks[id.index()];
        let mut next = block.terminator.successors();
        if switches_on_input(block) {
            next.retain(|&it| taken(it));
        }
        next.extend(block.statements.iter().filter_map(|it| match it {
            Stmt::Call { cleanup, .. } => *cleanup,
            _ => None,
        }));
        pending.extend(next.into_iter().filter(|&it| seen.insert(it)));
    }
    seen.iter().map(|it| blocks[it.index()].clone()).collect()
}

impl Node {
    fn of(mut blocks: Vec<Block>) -> Node {
        let mut node = Node {
            reads_choices: blocks.iter().any(switches_on_input),
            ..Node::default()
        };
        for statement in blocks.iter_mut().flat_map(|block| &mut block.statements) {
            match statement {
                Stmt::Call {
                    callee: Callee::Direct(id),
                    ..
                } => node
                    .mentions
                    .push(Part::Procedure(std::mem::replace(id, ProcId(0)))),
                Stmt::Mark(region) => node.regions.push(std::mem::replace(region, RegionId(0))),
                Stmt::Builtin {
                    builtin: Builtin::Effect(name),
                    ..
                } => node.effects.push(name.clone()),
                Stmt::Builtin {
                    builtin: Builtin::Unmodelled(what),
                    ..
                } if !what.starts_with(VECTOR_OPERATION) => node.unmodelled.push(what.clone()),
                Stmt::Builtin {
                    builtin: Builtin::Unstable(source),
                    ..
                } => node.unstable.push(*source),
                Stmt::Builtin {
                    builtin: Builtin::Operator(operator),
                    ..
                } => node.operators.push(operator.site),
                _ => {}
            }
        }
        for block in &mut blocks {
            crate::transform::rewrite_expressions(block, &mut |expr| {
                if let Expr::Address(object) = expr {
                    node.mentions
                        .push(Part::Object(std::mem::replace(object, ObjectId(0))));
                }
            });
        }
        node.content = xxh3_128(&blocks.to_wire());
        node
    }
}
