//! Which functions may call which. The best recipe for a function gets there in its call, and not only in a set-up.

use crate::lang::ast::{Callee, ObjectKind, Procedure, Program, Sort, Stmt};
use crate::model::regions::SourceMap;
use crate::search::reach;
use std::collections::{BTreeMap, BTreeSet};

fn signature(procedure: &Procedure) -> Vec<Sort> {
    let parameters = procedure.parameters.iter();
    Vec::from_iter(parameters.map(|it| procedure.variables[it.index()].sort))
}

/// Both by function.
pub struct Leads {
    pub callers: Vec<BTreeSet<u32>>,
    /// All that may get to it, in order: itself, those, and whatever calls it through other procedures.
    pub sources: Vec<Vec<u32>>,
}

pub fn leads(program: &Program, source: &SourceMap) -> Leads {
    let function_of = |procedure: &Procedure| {
        procedure.statements().find_map(|it| match it {
            Stmt::Mark(region) => Some(source.region(*region).function),
            _ => None,
        })
    };
    let functions = Vec::from_iter(program.procedures.iter().map(function_of));
    let callers = callers(program, &functions, source.functions.len());
    let above = reach::callers(program);
    let mut instances = vec![Vec::new(); callers.len()];
    for (index, function) in functions.iter().enumerate() {
        function.inspect(|&it| instances[it as usize].push(index));
    }
    let mut visitor = vec![usize::MAX; above.len()];
    let sources = |(function, mut pending): (usize, Vec<usize>)| {
        let mut sources = callers[function].clone();
        while let Some(index) = pending.pop() {
            if std::mem::replace(&mut visitor[index], function) != function {
                sources.extend(functions[index]);
                pending.extend(&above[index]);
            }
        }
        Vec::from_iter(sources)
    };
    Leads {
        sources: instances.into_iter().enumerate().map(sources).collect(),
        callers,
    }
}

/// `functions` are those of the procedures. A call through a pointer may go to any with such parameters whose address is taken.
fn callers(program: &Program, functions: &[Option<u32>], count: usize) -> Vec<BTreeSet<u32>> {
    let mut pointed_to: BTreeMap<Vec<Sort>, BTreeSet<u32>> = BTreeMap::new();
    for object in &program.objects {
        if let ObjectKind::Function(id) = object.kind {
            let alike = pointed_to.entry(signature(program.procedure(id)));
            alike.or_default().extend(functions[id.index()]);
        }
    }
    let mut callers = vec![BTreeSet::new(); count];
    for (procedure, caller) in program.procedures.iter().zip(functions) {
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
