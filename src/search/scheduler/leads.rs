//! Which functions may call which. A recipe that has got to a caller has a chance at a function that none has entered.

use crate::lang::ast::{Callee, ObjectKind, Procedure, Program, Sort, Stmt};
use crate::model::regions::SourceMap;
use std::collections::{BTreeMap, BTreeSet};

fn signature(procedure: &Procedure) -> Vec<Sort> {
    let parameters = procedure.parameters.iter();
    Vec::from_iter(parameters.map(|it| procedure.variables[it.index()].sort))
}

/// By function. A call through a pointer may go to any function with such parameters whose address is taken.
pub fn callers(program: &Program, source: &SourceMap) -> Vec<BTreeSet<u32>> {
    let function_of = |procedure: &Procedure| {
        procedure.statements().find_map(|it| match it {
            Stmt::Mark(region) => Some(source.region(*region).function),
            _ => None,
        })
    };
    let functions = Vec::from_iter(program.procedures.iter().map(function_of));
    let mut pointed_to: BTreeMap<Vec<Sort>, BTreeSet<u32>> = BTreeMap::new();
    for object in &program.objects {
        if let ObjectKind::Function(id) = object.kind {
            let alike = pointed_to.entry(signature(program.procedure(id)));
            alike.or_default().extend(functions[id.index()]);
        }
    }
    let mut callers = vec![BTreeSet::new(); source.functions.len()];
    for (procedure, caller) in program.procedures.iter().zip(&functions) {
        let Some(caller) = *caller else { continue };
        for statement in procedure.statements() {
            let Stmt::Call {
                callee, arguments, ..
            } = statement
            else {
                continue;
            };
            let callees = match callee {
                Callee::Direct(id) => BTreeSet::from_iter(functions[id.index()]),
                Callee::Pointer(_) => {
                    let sorts = (arguments.iter())
                        .map(|it| it.sort(&procedure.variables, &program.globals));
                    (pointed_to.get(&Vec::from_iter(sorts)).cloned()).unwrap_or_default()
                }
            };
            for callee in callees {
                callers[callee as usize].insert(caller);
            }
        }
    }
    callers
}
