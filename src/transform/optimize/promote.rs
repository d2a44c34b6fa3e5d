//! Turning a local object into variables, when inlining has left it only loads and stores.

use super::rewrite::constant;
use crate::lang::ast::*;
use std::collections::BTreeMap;

/// An address that is a variable plus a constant.
fn split(address: &Expr) -> Option<(VarId, u128)> {
    match address {
        Expr::Var(base) => Some((*base, 0)),
        Expr::Binary {
            op: BinOp::Offset,
            left,
            right,
        } => split(left)
            .filter(|it| it.1 == 0)
            .and_then(|(base, _)| Some((base, constant(right)?))),
        _ => None,
    }
}

/// Says whether anything changed.
pub fn locals(procedure: &mut Procedure) -> bool {
    let mut slots: BTreeMap<(VarId, u128), VarId> = BTreeMap::new();
    for (local, accesses) in candidates(procedure) {
        for (offset, size) in accesses {
            slots.insert((local, offset), VarId::new(procedure.variables.len()));
            procedure.variables.push(Variable {
                name: String::new(),
                sort: Sort::Bits(size * 8),
            });
        }
    }
    for statement in procedure
        .blocks
        .iter_mut()
        .flat_map(|block| &mut block.statements)
    {
        let slot = |address: &Expr| slots.get(&split(address)?).copied();
        let replacement = match statement {
            Stmt::Load { target, address } => slot(address).map(|slot| Stmt::Assign {
                target: *target,
                value: Expr::Var(slot),
            }),
            Stmt::Store { address, value } => slot(address).map(|target| Stmt::Assign {
                target,
                value: value.clone(),
            }),
            _ => None,
        };
        if let Some(replacement) = replacement {
            *statement = replacement;
        }
    }
    !slots.is_empty()
}

/// The locals whose every use is an access, in bounds, to one of some disjoint ranges; and those ranges.
fn candidates(procedure: &Procedure) -> BTreeMap<VarId, Vec<(u128, u8)>> {
    let mut found: BTreeMap<VarId, (u128, Vec<(u128, u8)>)> = BTreeMap::new();
    for statement in &procedure.blocks[0].statements {
        if let Stmt::Builtin {
            results,
            builtin: Builtin::Local { .. },
            arguments,
        } = statement
        {
            found.extend(constant(&arguments[0]).map(|size| (results[0], (size, Vec::new()))));
        }
    }
    for block in &procedure.blocks {
        for statement in &block.statements {
            let access = match statement {
                Stmt::Load { target, address } => {
                    split(address).zip(Some(procedure.variables[target.index()].sort))
                }
                Stmt::Store { address, value } => {
                    split(address).zip(Some(value.sort(&procedure.variables, &[])))
                }
                _ => None,
            };
            if let Some(((local, offset), sort)) = access {
                found
                    .entry(local)
                    .and_modify(|(_, accesses)| accesses.push((offset, sort.width() / 8)));
            }
            for operand in statement.operands().skip(access.is_some().into()) {
                operand.for_each_variable(&mut |variable| _ = found.remove(&variable));
            }
        }
        if let Terminator::Switch { value, .. } = &block.terminator {
            value.for_each_variable(&mut |variable| _ = found.remove(&variable));
        }
    }
    let promotable = found
        .into_iter()
        .filter_map(|(local, (size, mut accesses))| {
            accesses.sort_unstable();
            accesses.dedup();
            let starts = accesses
                .iter()
                .skip(1)
                .map(|(offset, _)| *offset)
                .chain([size]);
            let disjoint = accesses
                .iter()
                .zip(starts)
                .all(|(&(offset, size), next)| offset + u128::from(size) <= next);
            disjoint.then_some((local, accesses))
        });
    promotable.collect()
}
