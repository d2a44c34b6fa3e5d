//! Writes a passive form as a procedure of nothing but assumptions.

use super::{add_block, in_frame, label};
use crate::cover::inputs::Inputs;
use crate::cover::reachability::Reachability;
use crate::lang::ast::*;
use crate::smt::{Node, Term, Terms};
use crate::transform::Passive;
use rustc_hash::FxHashMap;

/// A deeper expression gets a variable of its own.
const MAX_DEPTH: u32 = 4;

pub(super) fn as_procedure(
    terms: &mut Terms,
    program: &Program,
    id: ProcId,
    inputs: &Inputs,
    passive: &Passive,
) -> Procedure {
    let (mut blocks, assumed) = graph(terms, program, passive);
    let named_inputs = inputs.named(program, id);
    let mut names: FxHashMap<Term, String> = named_inputs
        .iter()
        .map(|(name, term)| (*term, name.clone()))
        .collect();
    names.extend(passive.choices.iter().map(|&it| (it, "choice".to_owned())));
    let mut roots = assumed.clone();
    for (index, clone) in passive.blocks.iter().enumerate() {
        for &(variable, value) in clone
            .assignments
            .iter()
            .filter(|it| terms.node(it.1).operands().next().is_some())
        {
            let name = &program.procedure(clone.procedure).variables[variable.index()].name;
            if !name.is_empty() {
                names
                    .entry(value)
                    .or_insert_with(|| in_frame(clone.frame, name));
                roots.push((BlockId::new(index), value));
            }
        }
    }
    let (mut variables, mut parameters) = (Vec::new(), Vec::new());
    let mut built: FxHashMap<Term, (Expr, u32)> = FxHashMap::default();
    let mut definitions = Vec::new();
    for (term, Use { home, count }) in uses(terms, &blocks, &roots) {
        let (node, sort) = (terms.node(term), terms.sort(term));
        let of = |operand: Term| built[&operand].0.clone();
        let value = match node {
            Node::Const(value) if sort == Sort::Bool => Some(Expr::Bool(value != 0)),
            Node::Const(value) => Some(Expr::bits(sort.width(), value)),
            Node::Int(_) => terms.integer(term).map(|it| Expr::Int(it.to_string())),
            Node::Var(_) => None,
            Node::Unary(op, a) => Some(of(a).unary(op)),
            Node::Binary(op, a, b) => Some(of(a).binary(op, of(b))),
            Node::Ite(c, a, b) => Some(of(c).ite(of(a), of(b))),
        };
        let depth = node
            .operands()
            .map(|it| built[&it].1 + 1)
            .max()
            .unwrap_or(0);
        let needs_name =
            names.contains_key(&term) || depth >= MAX_DEPTH || (depth > 1 && count > 1);
        match value {
            Some(value) if depth == 0 || !needs_name => _ = built.insert(term, (value, depth)),
            value => {
                let variable = VarId::new(variables.len());
                variables.push(Variable {
                    name: names.remove(&term).unwrap_or_default(),
                    sort,
                });
                parameters.extend(
                    named_inputs
                        .iter()
                        .any(|it| it.1 == term)
                        .then_some(variable),
                );
                definitions
                    .extend(value.map(|it| (home, Expr::Var(variable).binary(BinOp::Eq, it))));
                built.insert(term, (Expr::Var(variable), 0));
            }
        }
    }
    let conditions = assumed
        .iter()
        .filter(|it| it.1 != Term::TRUE)
        .map(|it| (it.0, built[&it.1].0.clone()));
    for (block, condition) in conditions.chain(definitions) {
        blocks[block.index()]
            .statements
            .push(Stmt::Assume(condition));
    }
    let (name, origin) = (program.procedure(id).name.clone(), Origin::Subject);
    Procedure {
        name,
        origin,
        library: None,
        variables,
        parameters,
        returns: Vec::new(),
        blocks,
    }
}

/// The empty blocks in topological order of their clones, and the condition that each assumes.
fn graph(
    terms: &mut Terms,
    program: &Program,
    passive: &Passive,
) -> (Vec<Block>, Vec<(BlockId, Term)>) {
    let (reachability, clones) = (Reachability::of(passive), &passive.blocks);
    let (mut blocks, mut assumed) = (Vec::new(), Vec::new());
    for clone in clones {
        let before = clone
            .predecessors
            .first()
            .map(|&it| clones[it].guard)
            .filter(|_| clone.predecessors.len() == 1);
        let new = match terms.node(clone.guard) {
            _ if before == Some(clone.guard) => Term::TRUE,
            Node::Binary(BinOp::And, a, b) if before == Some(a) => b,
            Node::Binary(BinOp::And, a, b) if before == Some(b) => a,
            _ => clone.guard,
        };
        assumed.push((
            add_block(&mut blocks, &label(program, clone), Vec::new(), Vec::new()),
            new,
        ));
    }
    let end = add_block(&mut blocks, "terminates", Vec::new(), Vec::new());
    assumed.push((end, passive.terminates(terms)));
    for index in 0..clones.len() {
        let (successors, mut targets) = (reachability.successors(index), Vec::new());
        for (place, &next) in successors.iter().enumerate() {
            targets.push(BlockId::new(next));
            // The guard of a join also holds for the ways into it through the earlier successors.
            if place > 0 && clones[next].predecessors.len() > 1 {
                let detours = terms.any(successors[..place].iter().map(|&it| clones[it].guard));
                targets[place] =
                    add_block(&mut blocks, "edge", Vec::new(), vec![BlockId::new(next)]);
                assumed.push((targets[place], terms.not(detours)));
            }
        }
        targets.extend(successors.is_empty().then_some(end));
        blocks[index].terminator = Terminator::Goto(targets);
    }
    (blocks, assumed)
}

#[derive(Clone, Copy)]
struct Use {
    /// The last block that every use comes after.
    home: BlockId,
    count: u32,
}

/// Every term within the roots, operands first.
fn uses(terms: &Terms, blocks: &[Block], roots: &[(BlockId, Term)]) -> Vec<(Term, Use)> {
    // By block: its immediate dominator, and its depth in their tree.
    let mut tree: Vec<Option<(BlockId, u32)>> = vec![None; blocks.len()];
    tree[0] = Some((BlockId(0), 0));
    let meet = |tree: &[Option<(BlockId, u32)>], mut a: BlockId, mut b: BlockId| {
        while let (true, Some(left), Some(right)) = (a != b, tree[a.index()], tree[b.index()]) {
            if left.1 > right.1 {
                a = left.0
            } else {
                b = right.0
            }
        }
        a
    };
    let mut waiting = vec![0; blocks.len()];
    (blocks.iter().flat_map(|it| it.terminator.successors()))
        .for_each(|it| waiting[it.index()] += 1);
    let mut ready = vec![BlockId(0)];
    while let Some(block) = ready.pop() {
        for next in blocks[block.index()].terminator.successors() {
            let dominator = tree[next.index()].map_or(block, |it| meet(&tree, it.0, block));
            tree[next.index()] = tree[dominator.index()].map(|it| (dominator, it.1 + 1));
            waiting[next.index()] -= 1;
            ready.extend((waiting[next.index()] == 0).then_some(next));
        }
    }
    let mut uses: FxHashMap<Term, Use> = FxHashMap::default();
    let note = |uses: &mut FxHashMap<Term, Use>, term: Term, home: BlockId| {
        let known = uses.entry(term).or_insert(Use { home, count: 0 });
        *known = Use {
            home: meet(&tree, known.home, home),
            count: known.count + 1,
        };
    };
    roots
        .iter()
        .for_each(|&(home, term)| note(&mut uses, term, home));
    let cone = terms.cone(&roots.iter().map(|it| it.1).collect::<Vec<_>>());
    for &term in cone.iter().rev() {
        let home = uses[&term].home;
        (terms.node(term).operands()).for_each(|it| note(&mut uses, it, home));
    }
    cone.into_iter().map(|it| (it, uses[&it])).collect()
}
