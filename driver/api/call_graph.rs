//! Which functions may call which, whatever their generic arguments.

use super::paths::is_std;
use crate::compiler::full_path;
use crate::model::regions::SourceMap;
use rustc_hir::def_id::{CrateNum, DefId, DefIndex};
use rustc_middle::mir::{self, visit::Visitor};
use rustc_middle::ty::{self, Ty, TyCtxt};
use std::collections::{BTreeSet, HashMap};

#[derive(Default)]
struct Mentions(Vec<DefId>);

impl<'tcx> Visitor<'tcx> for Mentions {
    fn visit_ty(&mut self, ty: Ty<'tcx>, _: mir::visit::TyContext) {
        if let ty::Closure(def, _) | ty::Coroutine(def, _) = ty.kind() {
            self.0.push(*def);
        }
    }

    fn visit_const_operand(&mut self, constant: &mir::ConstOperand<'tcx>, _: mir::Location) {
        if let ty::FnDef(def, _) | ty::Closure(def, _) = constant.ty().kind() {
            self.0.push(*def);
        }
    }
}

fn mentioned_by(tcx: TyCtxt<'_>, def: DefId) -> Vec<DefId> {
    let mut mentions = Mentions::default();
    if tcx.is_mir_available(def) {
        mentions.visit_body(tcx.optimized_mir(def));
    }
    mentions.0
}

/// Where the functions of its own crate that it names are written. A macro's copies that differ in those run other code.
pub fn own_callees(tcx: TyCtxt<'_>, def: DefId) -> BTreeSet<u32> {
    let own = (mentioned_by(tcx, def).into_iter()).filter(|it| it.krate == def.krate);
    own.map(|it| tcx.def_span(it).lo().0).collect()
}

/// Whether these functions seem to use files, variables, sockets or programs. This is a guess: it only ranks choices.
pub fn touches_world(tcx: TyCtxt<'_>, functions: impl IntoIterator<Item = DefId>) -> bool {
    const WORLD: [&str; 4] = ["std::env::", "std::fs::", "std::net::", "std::process::"];
    const MOST_FUNCTIONS: usize = 200;
    let mut found = Vec::from_iter(functions);
    let mut next = 0;
    while let Some(&def) = found.get(next).filter(|_| next < MOST_FUNCTIONS) {
        next += 1;
        if is_std(tcx, def) {
            let path = full_path(tcx, def);
            if WORLD.iter().any(|it| path.starts_with(it)) {
                return true;
            }
            continue;
        }
        for callee in mentioned_by(tcx, def) {
            if !found.contains(&callee) {
                found.push(callee);
            }
        }
    }
    false
}

/// A call of a method of one of the library's traits may run each impl.
pub fn edges(tcx: TyCtxt<'_>, subject: &SourceMap, krate: CrateNum) -> Vec<(u32, u32)> {
    let definitions = subject.functions.iter().map(|it| DefId {
        krate,
        index: DefIndex::from_u32(it.definition),
    });
    let mut meant: HashMap<DefId, Vec<u32>> = HashMap::new();
    for (index, def) in (0..).zip(definitions.clone()) {
        let declaration = tcx
            .opt_associated_item(def)
            .and_then(|it| it.trait_item_def_id());
        for name in [def]
            .into_iter()
            .chain(declaration.filter(|it| it.krate == krate))
        {
            meant.entry(name).or_default().push(index);
        }
    }
    let mut edges = BTreeSet::new();
    for (index, def) in (0..).zip(definitions) {
        let mentions = mentioned_by(tcx, def);
        let callees = mentions.iter().filter_map(|it| meant.get(it)).flatten();
        edges.extend(callees.map(|&it| (index, it)));
    }
    edges.into_iter().collect()
}
