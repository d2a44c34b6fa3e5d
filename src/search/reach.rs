//! What a recipe can reach, judged without running it: regions, side effects and constants.

use super::binary::{Binary, START};
use super::excuses;
use super::ways::following;
use crate::lang::ast::*;
use crate::model::grammar::{Grammar, Shape, ShapeId};
use crate::model::wire::Wire;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    Procedure(ProcId),
    Object(ObjectId),
}

impl Part {
    pub fn procedure(self) -> Option<ProcId> {
        match self {
            Part::Procedure(id) => Some(id),
            Part::Object(_) => None,
        }
    }

    fn object(self) -> Option<ObjectId> {
        match self {
            Part::Object(id) => Some(id),
            Part::Procedure(_) => None,
        }
    }
}

/// Where a reach starts.
pub enum Root {
    Whole(Part),
    /// Only these blocks of a procedure.
    Rest(ProcId, Vec<Block>),
}

/// Calls, function pointers and vtables all lead through here, and so do cleanup paths.
pub struct Graph<'p> {
    program: &'p Program,
    procedures: Vec<Node>,
    /// By object: what it points to.
    objects: Vec<Vec<Part>>,
    /// By site: a region of the function that the operator is in.
    operators: FxHashMap<u32, RegionId>,
    pub binary: Option<&'p Binary>,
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
    /// Whether only an isolated run gets past its start, and its effect on any other.
    is_gate: bool,
    confined: Option<String>,
    /// Of its code, without the numbers of other parts, which shift when anything changes.
    content: u128,
}

#[derive(Default)]
pub struct Reach {
    pub parts: Vec<Part>,
    pub regions: BTreeSet<RegionId>,
    pub effects: BTreeSet<String>,
    /// Any of these could hide an effect.
    pub unmodelled: BTreeSet<String>,
    pub unstable: BTreeSet<Instability>,
    /// Those of the effects that an isolated run does not have.
    pub confined: BTreeSet<String>,
    /// What such a run may meet behind them instead.
    pub inner_effects: BTreeSet<String>,
    pub inner_unmodelled: BTreeSet<String>,
    /// The parts that are not only behind those.
    pub open_parts: Vec<Part>,
}

impl<'p> Graph<'p> {
    pub fn new(program: &'p Program) -> Self {
        let mut procedures: Vec<Node> = (program.procedures.iter())
            .map(|it| Node::of(it.blocks.clone()))
            .collect();
        let objects =
            |node: &Node| Vec::from_iter(node.mentions.iter().filter_map(|it| it.object()));
        let mentions = procedures.iter().map(objects);
        let excuses = excuses::Excuses::new(program, mentions);
        let has_binary = program.procedures.iter().any(|it| it.name == START);
        for (procedure, node) in program.procedures.iter().zip(&mut procedures) {
            node.effects.retain(|it| !excuses.covers(procedure, it));
            if has_binary && excuses::is_question(procedure) {
                node.mentions.clear();
            }
            node.is_gate = procedure.confined_effect().is_some();
            node.confined = (procedure.confined_effect())
                .filter(|it| !excuses.covers(procedure, it))
                .map(str::to_owned);
        }
        let sites = procedures.iter().flat_map(|node| {
            node.operators
                .iter()
                .filter_map(|&site| Some((site, *node.regions.first()?)))
        });
        Graph {
            program,
            operators: sites.collect(),
            binary: None,
            objects: program.objects.iter().map(pointed_to).collect(),
            procedures,
        }
    }

    pub fn function_of_operator(&self, site: u32) -> Option<RegionId> {
        self.operators.get(&site).copied()
    }

    fn mentions(&self, part: Part) -> &[Part] {
        match part {
            Part::Procedure(id) => &self.procedures[id.index()].mentions,
            Part::Object(id) => &self.objects[id.index()],
        }
    }

    fn part_count(&self) -> usize {
        self.procedures.len() + self.objects.len()
    }

    /// A number below that count.
    fn place(&self, part: Part) -> usize {
        match part {
            Part::Procedure(id) => id.index(),
            Part::Object(id) => self.procedures.len() + id.index(),
        }
    }

    pub fn reach(&self, entry: ProcId) -> Reach {
        self.reach_from(vec![Root::Whole(Part::Procedure(entry))], None, |_| None)
    }

    /// What any run on one tape can reach, in which a choice that is read from the tape leads only to blocks that are `taken`.
    pub fn reach_on_tape(&self, entry: ProcId, taken: impl Fn(ProcId, BlockId) -> bool) -> Reach {
        self.reach_from(vec![Root::Whole(Part::Procedure(entry))], None, |id| {
            let blocks = &self.program.procedure(id).blocks;
            let is_narrower = self.procedures[id.index()].reads_choices;
            is_narrower.then(|| chosen_blocks(blocks, |block| taken(id, block)))
        })
    }

    /// It does not go into `cut`, and of some procedures only into the `narrower` blocks.
    pub fn reach_from(
        &self,
        roots: Vec<Root>,
        cut: Option<ProcId>,
        narrower: impl Fn(ProcId) -> Option<Vec<Block>>,
    ) -> Reach {
        let mut reach = Reach::default();
        // Each part, with whether it lies behind a gate.
        let mut visits: Vec<(Part, bool)> = Vec::new();
        let (mut seen, mut regions) = (vec![[false; 2]; self.part_count()], Vec::new());
        let mut is_new = |&(part, is_inner): &(Part, bool)| {
            !std::mem::replace(&mut seen[self.place(part)][usize::from(is_inner)], true)
        };
        cut.inspect(|&it| _ = is_new(&(Part::Procedure(it), false)));
        for root in roots {
            let parts = match root {
                Root::Whole(part) => vec![part],
                Root::Rest(id, blocks) => {
                    let mut node = Node::of(blocks);
                    (node.effects).retain(|it| self.procedures[id.index()].effects.contains(it));
                    reach.take_in(&node, false);
                    regions.append(&mut node.regions);
                    reach.open_parts.push(Part::Procedure(id));
                    node.mentions
                }
            };
            visits.extend(parts.into_iter().map(|it| (it, false)).filter(&mut is_new));
        }
        let mut next = 0;
        while let Some(&(part, mut is_inner)) = visits.get(next) {
            next += 1;
            if !is_inner {
                reach.open_parts.push(part);
            }
            let own = part.procedure().and_then(&narrower).map(Node::of);
            let mentions = match part {
                Part::Procedure(id) => {
                    let whole = &self.procedures[id.index()];
                    let node = own.as_ref().unwrap_or(whole);
                    if !is_inner {
                        reach.confined.extend(whole.confined.clone());
                    }
                    is_inner |= whole.is_gate;
                    reach.take_in(node, is_inner);
                    regions.extend(&node.regions);
                    &node.mentions
                }
                Part::Object(id) => {
                    let kind = &self.program.objects[id.index()].kind;
                    let is_shared = matches!(kind, ObjectKind::Static { shared: true, .. });
                    (reach.unstable).extend(is_shared.then_some(Instability::GlobalState));
                    self.mentions(part)
                }
            };
            // Std may call back into its user's code.
            let stays_inner = |other: Part| match other {
                Part::Procedure(id) => is_inner && self.program.procedure(id).origin == Origin::Std,
                Part::Object(_) => is_inner,
            };
            let others = mentions.iter().map(|&it| (it, stays_inner(it)));
            visits.extend(others.filter(&mut is_new));
        }
        reach.regions = regions.into_iter().collect();
        let mut listed = vec![false; self.part_count()];
        let parts = visits.into_iter().map(|it| it.0);
        reach.parts = parts
            .filter(|&it| !std::mem::replace(&mut listed[self.place(it)], true))
            .collect();
        // Only a path gets there, and each is named behind a gate.
        reach.effects.remove(OUTSIDE);
        reach.effects.extend(reach.confined.iter().cloned());
        reach
    }

    /// The parts that a procedure names, and all that the objects among them point to.
    fn named_by(&self, id: ProcId) -> Vec<Part> {
        let (mut pending, mut seen) = (vec![Part::Procedure(id)], FxHashSet::default());
        let mut named = Vec::new();
        while let Some(part) = pending.pop() {
            for other in self
                .mentions(part)
                .iter()
                .copied()
                .filter(|&it| seen.insert(it))
            {
                named.push(other);
                pending.extend(other.procedure().is_none().then_some(other));
            }
        }
        named
    }

    pub fn constants_of(&self, id: ProcId) -> impl Iterator<Item = &'p [u8]> {
        self.named_by(id).into_iter().filter_map(|part| match part {
            Part::Object(id) => Some(self.program.objects[id.index()].bytes.as_slice()),
            Part::Procedure(_) => None,
        })
    }

    pub fn callees_of(&self, id: ProcId) -> impl Iterator<Item = ProcId> {
        self.named_by(id)
            .into_iter()
            .filter_map(|it| it.procedure())
    }

    /// The libraries beside a binary are the user's code too.
    pub fn author(&self, id: ProcId) -> Origin {
        match self.program.procedure(id) {
            procedure if self.binary.is_some_and(|it| it.owns(procedure)) => Origin::Subject,
            procedure => procedure.origin,
        }
    }

    pub fn program(&self) -> &'p Program {
        self.program
    }

    /// Of all the code that is reached. It survives any edit elsewhere.
    pub fn hash(&self, reach: &Reach) -> u128 {
        let mut hash = Xxh3::new();
        let mut numbers: Vec<u32> = vec![0; self.part_count()];
        (reach.parts.iter().zip(0..))
            .for_each(|(&part, number)| numbers[self.place(part)] = number);
        let mut named: Vec<u8> = Vec::new();
        for &part in &reach.parts {
            match part {
                Part::Procedure(id) => {
                    hash.update(&self.procedures[id.index()].content.to_le_bytes())
                }
                Part::Object(id) => hash.update(&self.program.objects[id.index()].bytes),
            }
            self.mentions(part).len().put(&mut named);
            (self.mentions(part).iter()).for_each(|&it| numbers[self.place(it)].put(&mut named));
        }
        hash.update(&named);
        hash.digest128()
    }
}

/// It survives any change to other shapes.
pub fn hash_of_shape(grammar: &Grammar, root: ShapeId) -> u128 {
    let (mut hash, shapes) = (Xxh3::new(), shapes_within(grammar, root));
    let numbers = FxHashMap::from_iter(shapes.iter().copied().zip(0..));
    let renumber = |id: &ShapeId| ShapeId(numbers[id]);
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

fn pointed_to(object: &Object) -> Vec<Part> {
    match object.kind {
        ObjectKind::Function(procedure) => vec![Part::Procedure(procedure)],
        _ => (object.pointers.iter().map(|it| Part::Object(it.1))).collect(),
    }
}

/// By procedure: those that call it, or that name it through their constants.
pub fn callers(program: &Program) -> Vec<Vec<usize>> {
    let graph = Graph::new(program);
    let mut callers = vec![Vec::new(); program.procedures.len()];
    for caller in 0..program.procedures.len() {
        let parts = graph.named_by(ProcId::new(caller)).into_iter();
        for callee in parts.filter_map(Part::procedure) {
            callers[callee.index()].push(caller);
        }
    }
    callers
}

/// A shape and all that can be inside it, in the order of discovery.
pub fn shapes_within(grammar: &Grammar, root: ShapeId) -> Vec<ShapeId> {
    let (mut shapes, mut seen, mut next) = (vec![root], BTreeSet::from([root]), 0);
    while let Some(&id) = shapes.get(next) {
        next += 1;
        let inside = grammar.shape(id).inner();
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
    let chosen = |block: &Block| {
        let mut next = block.terminator.successors();
        if switches_on_input(block) {
            next.retain(|&it| taken(it));
        }
        next
    };
    (following(blocks, vec![BlockId(0)], chosen).cloned()).collect()
}

impl Reach {
    /// Whether it holds a procedure whose name starts with one of these.
    pub fn has_any(&self, program: &Program, names: &[&str]) -> bool {
        (self.open_parts.iter().filter_map(|it| it.procedure())).any(|id| {
            let name = &program.procedure(id).name;
            names.iter().any(|it| name.starts_with(it))
        })
    }

    fn take_in(&mut self, node: &Node, is_inner: bool) {
        let (effects, unmodelled) = match is_inner {
            true => (&mut self.inner_effects, &mut self.inner_unmodelled),
            false => (&mut self.effects, &mut self.unmodelled),
        };
        effects.extend(node.effects.iter().cloned());
        unmodelled.extend(node.unmodelled.iter().cloned());
        self.unstable
            .extend(node.unstable.iter().filter(|_| !is_inner));
    }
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
