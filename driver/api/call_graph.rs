//! Which of the library's functions may call which, whatever their generic arguments.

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
    for (index, def) in (0..)
        .zip(definitions)
        .filter(|it| tcx.is_mir_available(it.1))
    {
        let mut mentions = Mentions::default();
        mentions.visit_body(tcx.optimized_mir(def));
        let callees = mentions.0.iter().filter_map(|it| meant.get(it)).flatten();
        edges.extend(callees.map(|&it| (index, it)));
    }
    edges.into_iter().collect()
}
