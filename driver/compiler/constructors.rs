//! Finds the functions that a program runs though no Rust code calls them.

use super::{Compiler, Function};
use crate::lang::ast::Origin;
use rustc_hir::def::DefKind;
use rustc_hir::def_id::{DefId, DefIndex};
use rustc_metadata::creader::CStore;
use rustc_middle::mir::interpret::GlobalAlloc;
use rustc_middle::ty::Instance;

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
    /// Those of every crate but std. Each is under `constructor` and its path if it runs before or
    /// after `main`, and under `replacement` if the linker puts it in the place of the C library's.
    pub fn constructors(&mut self) -> Vec<(String, Function<'tcx>)> {
        let (tcx, mut found) = (self.tcx, Vec::new());
        for item in self.statics_and_functions() {
            let attributes = tcx.codegen_fn_attrs(item);
            if tcx.def_kind(item) == DefKind::Fn {
                let symbol = || {
                    attributes
                        .symbol_name
                        .unwrap_or_else(|| tcx.item_name(item))
                };
                if attributes.contains_extern_indicator()
                    && tcx.generics_of(item).is_empty()
                    && is_in_c_library(symbol().as_str())
                {
                    found.push((
                        format!("replacement {}", self.path(item)),
                        self.function(Instance::mono(tcx, item)),
                    ));
                }
            } else if attributes
                .link_section
                .is_some_and(|name| SECTIONS.iter().any(|it| name.as_str().contains(it)))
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
    fn statics_and_functions(&mut self) -> Vec<DefId> {
        let (tcx, is_wanted) = (self.tcx, |kind| {
            matches!(kind, DefKind::Static { nested: false, .. } | DefKind::Fn)
        });
        let own = tcx.hir_body_owners().map(|it| it.to_def_id());
        let mut items = Vec::from_iter(own.filter(|&it| is_wanted(tcx.def_kind(it))));
        for &krate in tcx.crates(()) {
            if !tcx.crate_dep_kind(krate).macros_only()
                && self.origin_of(krate.as_def_id()) != Origin::Std
            {
                let store = CStore::from_tcx(tcx);
                let all = (0..store.num_def_ids_untracked(krate)).map(|it| DefId {
                    krate,
                    index: DefIndex::from_usize(it),
                });
                items.extend(all.filter(|&it| is_wanted(store.def_kind_untracked(tcx, it))));
            }
        }
        items.retain(|&it| !tcx.is_foreign_item(it));
        items
    }
}

/// This program has loaded it too, with its maths.
#[cfg(target_os = "linux")]
fn is_in_c_library(symbol: &str) -> bool {
    unsafe extern "C" {
        fn dlsym(
            library: *mut std::ffi::c_void,
            name: *const std::ffi::c_char,
        ) -> *mut std::ffi::c_void;
    }
    // SAFETY: the name is a C string, null stands for every loaded library, and the address is not used.
    std::ffi::CString::new(symbol)
        .is_ok_and(|it| unsafe { !dlsym(std::ptr::null_mut(), it.as_ptr()).is_null() })
}

#[cfg(not(target_os = "linux"))]
fn is_in_c_library(_: &str) -> bool {
    false
}
