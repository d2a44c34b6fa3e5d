//! Finds the functions that a program runs before or after `main`.

use super::{Compiler, Function};
use crate::lang::ast::Origin;
use rustc_hir::def::DefKind;
use rustc_hir::def_id::{DefId, DefIndex};
use rustc_metadata::creader::CStore;
use rustc_middle::mir::interpret::GlobalAlloc;

/// Parts of the names of the sections in which a loader looks for them.
const SECTIONS: &[&str] = &[
    "init_array",
    "fini_array",
    ".ctors",
    ".dtors",
    "__mod_init_func",
    "__mod_term_func",
    ".CRT$X",
];

impl<'tcx> Compiler<'tcx> {
    /// Those of every crate but std, each under `constructor` and its path.
    pub fn constructors(&mut self) -> Vec<(String, Function<'tcx>)> {
        let (tcx, mut found) = (self.tcx, Vec::new());
        for item in self.statics() {
            let section = tcx.codegen_fn_attrs(item).link_section;
            if section.is_some_and(|name| SECTIONS.iter().any(|it| name.as_str().contains(it)))
                && let Ok(memory) = tcx.eval_static_initializer(item)
            {
                for (_, target) in memory.inner().provenance().ptrs().iter() {
                    if let GlobalAlloc::Function { instance } = tcx.global_alloc(target.alloc_id())
                    {
                        found.push((
                            format!("constructor {}", self.path(item)),
                            self.function(instance),
                        ));
                    }
                }
            }
        }
        found
    }

    /// A crate that was only checked has no list of its symbols, so all of its definitions are read.
    fn statics(&mut self) -> Vec<DefId> {
        let (tcx, is_static) = (self.tcx, |kind| {
            matches!(kind, DefKind::Static { nested: false, .. })
        });
        let own = tcx.hir_body_owners().map(|it| it.to_def_id());
        let mut statics = Vec::from_iter(own.filter(|&it| is_static(tcx.def_kind(it))));
        for &krate in tcx.crates(()) {
            if !tcx.crate_dep_kind(krate).macros_only()
                && self.origin_of(krate.as_def_id()) != Origin::Std
            {
                let store = CStore::from_tcx(tcx);
                let all = (0..store.num_def_ids_untracked(krate)).map(|it| DefId {
                    krate,
                    index: DefIndex::from_usize(it),
                });
                statics.extend(all.filter(|&it| is_static(store.def_kind_untracked(tcx, it))));
            }
        }
        statics.retain(|&it| !tcx.is_foreign_item(it));
        statics
    }
}
