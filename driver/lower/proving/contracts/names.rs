//! The names by which the table knows std's functions and types.

use crate::compiler::Function;
use crate::lower::builder::BodyLowering;
use crate::model::contracts::{Contract, contracts};
use rustc_data_structures::fx::FxHashMap;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{self, TyCtxt};
use rustc_public::mir::{Operand, TerminatorKind};
use rustc_public::rustc_internal::internal;
use std::rc::Rc;

/// How many blocks after `entry` its use is looked for.
const LONGEST_WAY: usize = 12;

pub struct Index {
    /// By the name of a function: the rest of each path that ends in it, with its contract.
    by_name: FxHashMap<String, Vec<(String, Rc<Contract>)>>,
    found: FxHashMap<(DefId, bool), Rc<[Rc<Contract>]>>,
}

impl Default for Index {
    fn default() -> Index {
        let mut by_name: FxHashMap<String, Vec<_>> = FxHashMap::default();
        for contract in contracts().into_iter().map(Rc::new) {
            for (owner, name) in contract
                .functions
                .split(' ')
                .filter_map(|it| it.rsplit_once("::"))
            {
                by_name
                    .entry(name.to_owned())
                    .or_default()
                    .push((format!("::{owner}"), contract.clone()));
            }
        }
        Index {
            by_name,
            found: FxHashMap::default(),
        }
    }
}

/// The path of one of std's structs, or a word for a primitive type. Any other has none.
fn type_path<'tcx>(tcx: TyCtxt<'tcx>, ty: ty::Ty<'tcx>) -> String {
    match *ty.kind() {
        ty::Adt(adt, _)
            if !adt.did().is_local()
                && tcx.lookup_stability(adt.did().krate.as_def_id()).is_some() =>
        {
            tcx.def_path(adt.did()).to_string_no_crate_verbose()
        }
        ty::Str => "::str".to_owned(),
        ty::Slice(_) => "::slice".to_owned(),
        ty::Int(_) | ty::Uint(_) => "::integer".to_owned(),
        ty::Float(_) => "::float".to_owned(),
        ty::Bool => "::bool".to_owned(),
        ty::Char => "::char".to_owned(),
        _ => String::new(),
    }
}

/// The paths of its type and its trait, or of its module.
fn owners(tcx: TyCtxt<'_>, function: DefId) -> Vec<String> {
    let path = |it: DefId| tcx.def_path(it).to_string_no_crate_verbose();
    let Some(block) = tcx.impl_of_assoc(function) else {
        return vec![path(tcx.parent(function))];
    };
    let own = type_path(tcx, tcx.type_of(block).skip_binder());
    [own]
        .into_iter()
        .chain(tcx.impl_opt_trait_id(block).map(path))
        .collect()
}

impl<'tcx> BodyLowering<'_, 'tcx> {
    /// The last word of the path of a type, or of the one that it refers to.
    pub(in crate::lower::proving) fn kind_of(&self, ty: rustc_public::ty::Ty) -> String {
        let path = type_path(self.tcx(), internal(self.tcx(), ty).peel_refs());
        path.rsplit("::").next().unwrap_or_default().to_owned()
    }

    pub(super) fn contracts_of(&mut self, function: Function<'tcx>) -> Rc<[Rc<Contract>]> {
        let (tcx, id) = (self.tcx(), function.instance.def_id());
        let Some(name) = tcx
            .opt_item_name(id)
            .filter(|_| self.lowering.compiler.is_item(function))
        else {
            return Rc::new([]);
        };
        let inserts =
            name.as_str() == "entry" && self.next_use().is_some_and(|it| it.starts_with("or_"));
        let Index { by_name, found } = &mut self.lowering.proof.contracts;
        let find = || {
            let rows = by_name.get(if inserts {
                "entry_or_insert"
            } else {
                name.as_str()
            });
            let owners = rows.map(|_| owners(tcx, id)).unwrap_or_default();
            let own = rows
                .into_iter()
                .flatten()
                .filter(|row| owners.iter().any(|it| it.ends_with(&row.0)));
            own.map(|it| it.1.clone()).collect()
        };
        found.entry((id, inserts)).or_insert_with(find).clone()
    }

    /// The name of std's method that takes the result of the current call, if no branch lies between the two.
    fn next_use(&self) -> Option<String> {
        let mut terminator = &self.body.blocks[self.position.0].terminator.kind;
        let TerminatorKind::Call { destination, .. } = terminator else {
            return None;
        };
        for _ in 0..LONGEST_WAY {
            let (&TerminatorKind::Call {
                target: Some(target),
                ..
            }
            | &TerminatorKind::Goto { target }
            | &TerminatorKind::Assert { target, .. }) = terminator
            else {
                return None;
            };
            terminator = &self.body.blocks[target].terminator.kind;
            if let TerminatorKind::Call { func, args, .. } = terminator
                && matches!(args.first(), Some(Operand::Move(place)) if place == destination)
            {
                let callee = self
                    .callee_of(func)
                    .filter(|&it| self.tcx().trait_of_assoc(it).is_none())?;
                return Some(self.tcx().item_name(callee).to_string());
            }
        }
        None
    }

    /// The function of std's that an operand names.
    pub(in crate::lower::proving) fn callee_of(&self, function: &Operand) -> Option<DefId> {
        let tcx = self.tcx();
        match *internal(tcx, function.ty(self.body.locals()).ok()?).kind() {
            ty::FnDef(id, _)
                if !id.is_local() && tcx.lookup_stability(id.krate.as_def_id()).is_some() =>
            {
                Some(id)
            }
            _ => None,
        }
    }
}
