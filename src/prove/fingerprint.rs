//! A hash of everything that a function's verdicts depend on, and of nothing that other edits move.

use crate::lang::ast::{Callee, Expr, ObjectId, ProcId, Procedure, RegionId, Stmt, Terminator};
use crate::model::regions::{Analysis, Span};
use crate::model::wire::Wire;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

/// By function. Two with the same fingerprint, in any versions of a crate, have the same verdicts.
pub fn fingerprints(analysis: &Analysis) -> Vec<u128> {
    let program = &analysis.program;
    let mut nodes: Vec<Node> = (0..program.procedures.len())
        .map(|id| procedure(analysis, ProcId::new(id)))
        .collect();
    let first_object = nodes.len();
    nodes.extend(program.objects.iter().map(|object| {
        let (offsets, targets): (Vec<u32>, Vec<ObjectId>) = object.pointers.iter().copied().unzip();
        Node {
            hash: xxh3_128(&(object.bytes.clone(), offsets).to_wire()),
            uses: targets
                .iter()
                .map(|target| first_object + target.index())
                .collect(),
        }
    }));
    let of_function = |function: usize| {
        let mut bytes = outline(analysis, function);
        analysis.is_narrow.put(&mut bytes);
        // What it reaches is numbered in the order of discovery, which no other function affects.
        let mut reached: Vec<usize> = analysis.bodies[function]
            .procedure
            .iter()
            .map(|id| id.index())
            .collect();
        let mut numbers: FxHashMap<usize, usize> = reached.iter().map(|&root| (root, 0)).collect();
        let mut next = 0;
        while let Some(&node) = reached.get(next) {
            bytes.extend(nodes[node].hash.to_le_bytes());
            for &used in &nodes[node].uses {
                let number = numbers.entry(used).or_insert_with(|| {
                    reached.push(used);
                    reached.len() - 1
                });
                number.put(&mut bytes);
            }
            next += 1;
        }
        xxh3_128(&bytes)
    };
    (0..analysis.bodies.len()).map(of_function).collect()
}

/// A procedure or an object: its hash without the numbers of others, and those that it mentions.
struct Node {
    hash: u128,
    uses: Vec<usize>,
}

fn procedure(analysis: &Analysis, id: ProcId) -> Node {
    let original = analysis.program.procedure(id);
    let first_object = analysis.program.procedures.len();
    let mut copy = Procedure {
        name: String::new(),
        ..original.clone()
    };
    let mut uses = Vec::new();
    for block in &mut copy.blocks {
        for statement in &mut block.statements {
            match statement {
                Stmt::Call {
                    callee: Callee::Direct(callee),
                    ..
                } => {
                    uses.push(std::mem::replace(callee, ProcId(0)).index());
                }
                Stmt::Mark(region) => *region = within_function(analysis, *region),
                _ => {}
            }
            for operand in operands(statement) {
                take_objects(operand, &mut |object| {
                    uses.push(first_object + object.index())
                });
            }
        }
        if let Terminator::Switch { value, .. } = &mut block.terminator {
            take_objects(value, &mut |object| {
                uses.push(first_object + object.index())
            });
        }
    }
    let mut bytes = copy.to_wire();
    analysis.references[id.index()].put(&mut bytes);
    Node {
        hash: xxh3_128(&bytes),
        uses,
    }
}

fn within_function(analysis: &Analysis, region: RegionId) -> RegionId {
    let function = analysis.source.region(region).function;
    RegionId::new(region.index() - analysis.source.regions_of(function).start)
}

fn operands(statement: &mut Stmt) -> Vec<&mut Expr> {
    match statement {
        Stmt::Assign { value, .. } | Stmt::AssignGlobal { value, .. } | Stmt::Assume(value) => {
            vec![value]
        }
        Stmt::Call { arguments, .. } | Stmt::Builtin { arguments, .. } => {
            arguments.iter_mut().collect()
        }
        Stmt::Load { address, .. } => vec![address],
        Stmt::Store { address, value } => vec![address, value],
        Stmt::Mark(_) => Vec::new(),
    }
}

fn take_objects(expr: &mut Expr, found: &mut impl FnMut(ObjectId)) {
    match expr {
        Expr::Address(object) => found(std::mem::replace(object, ObjectId(0))),
        Expr::Unary { operand, .. } => take_objects(operand, found),
        Expr::Binary { left, right, .. } => [left, right]
            .into_iter()
            .for_each(|it| take_objects(it, found)),
        Expr::Ite {
            condition,
            then,
            otherwise,
        } => {
            [condition, then, otherwise]
                .into_iter()
                .for_each(|it| take_objects(it, found));
        }
        _ => {}
    }
}

/// What the source says about a function, with its lines counted from the function's first.
fn outline(analysis: &Analysis, function: usize) -> Vec<u8> {
    let (source, mut body) = (&analysis.source, analysis.bodies[function].clone());
    let start = source.functions[function].span;
    let mut branches = source.branches_of(function as u32).to_vec();
    let mut regions = source.regions[source.regions_of(function as u32)].to_vec();
    let mut spans: Vec<&mut Span> = body.conditional.iter_mut().chain(&mut body.fixed).collect();
    spans.extend(body.sites.iter_mut().flat_map(|site| &mut site.attempt));
    spans.extend(body.facts.iter_mut().map(|fact| &mut fact.span));
    for region in &mut regions {
        region.function = 0;
        region.lines.clear();
        spans.push(&mut region.span);
    }
    for branch in &mut branches {
        branch.function = 0;
        spans.push(&mut branch.condition);
        for arm in &mut branch.arms {
            arm.region = within_function(analysis, arm.region);
            spans.extend(&mut arm.guard);
        }
    }
    for span in spans {
        if span.file == start.file {
            (span.line, span.end_line) = (
                span.line.wrapping_sub(start.line),
                span.end_line.wrapping_sub(start.line),
            );
        }
        span.file = u32::from(span.file != start.file);
    }
    body.procedure = None;
    (body, (branches, regions)).to_wire()
}
