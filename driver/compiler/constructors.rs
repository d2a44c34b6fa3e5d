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

/// Asks the libraries that this program has loaded, and that for maths, which it does not need itself.
#[cfg(target_os = "linux")]
fn is_in_c_library(symbol: &str) -> bool {
    use std::ffi::{CString, c_char, c_int, c_void};
    const LAZY_AND_GLOBAL: c_int = 0x101;
    unsafe extern "C" {
        fn dlopen(file: *const c_char, flags: c_int) -> *mut c_void;
        fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
    }
    // SAFETY: the names are C strings, null stands for every loaded library, and no address is used.
    CString::new(symbol).is_ok_and(|it| unsafe {
        dlopen(c"libm.so.6".as_ptr(), LAZY_AND_GLOBAL);
        !dlsym(std::ptr::null_mut(), it.as_ptr()).is_null()
    })
}

#[cfg(not(target_os = "linux"))]
fn is_in_c_library(_: &str) -> bool {
    false
}
