//! Which uses of std's hash maps can show their random seed. A map that is only filled and searched does not.

use crate::compiler::{Compiler, Function};
use crate::lang::ast::Origin;
use rustc_data_structures::fx::FxHashSet;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{self, Ty, TypingEnv};
use rustc_span::sym;

pub const SEEDED: &str = "std::hash::random::RandomState";
const TABLES: [&str; 2] = [
    "std::collections::hash::map::HashMap",
    "std::collections::hash::set::HashSet",
];
/// The methods that give the same whatever the order of the entries.
const BLIND: &str = "clear contains contains_key default entry extend extend_one extend_reserve from from_iter get \
    get_key_value get_mut index insert is_empty len new remove remove_entry replace reserve take with_capacity \
    with_capacity_and_hasher with_hasher";

/// Whether it is a method of a map or set with a random seed, whose caller could tell one seed from another.
pub fn shows_seed<'tcx>(compiler: &mut Compiler<'tcx>, function: Function<'tcx>) -> bool {
    let (tcx, instance) = (compiler.tcx, function.instance);
    let Some(parent) = tcx.impl_of_assoc(instance.def_id()) else {
        return false;
    };
    let owner = tcx.type_of(parent).instantiate(tcx, instance.args);
    let ty::Adt(table, arguments) = *owner.peel_refs().kind() else {
        return false;
    };
    if !TABLES.contains(&&*compiler.path(table.did())) {
        return false;
    }
    let mut adts = arguments.types().filter_map(Ty::ty_adt_def);
    if !adts.any(|it| &*compiler.path(it.did()) == SEEDED) {
        return false;
    }
    let name = tcx.item_name(instance.def_id());
    // The entries are dropped in the table's order, and a key is compared with those that the seed puts beside it.
    let drops_visibly =
        |it: Ty<'tcx>| it.has_significant_drop(tcx, TypingEnv::fully_monomorphized());
    let key = arguments.type_at(0);
    // What is left of a lookup's type arguments is the type that it borrows the keys as.
    let mut borrowed = Vec::from_iter(instance.args.types());
    for own in arguments.types() {
        let place = borrowed.iter().position(|&it| it == own);
        place.map(|it| borrowed.remove(it));
    }
    borrowed.retain(|&it| it != key && !matches!(name.as_str(), "extend" | "from_iter"));
    let mut parts = borrowed
        .iter()
        .flat_map(|it| it.walk())
        .filter_map(|it| it.as_type());
    let is_users_borrow = parts.any(|it| match it.kind() {
        ty::Adt(adt, _) => compiler.origin_of(adt.did()) != Origin::Std,
        _ => it.is_trait(),
    });
    !BLIND.split_whitespace().any(|it| it == name.as_str())
        || arguments.types().any(drops_visibly)
        || is_users_borrow
        || !hashes_as_it_compares(compiler, key, &mut FxHashSet::default())
}

/// Whether std or a `derive` wrote all that hashes, compares and borrows it, so that equal keys hash alike.
fn hashes_as_it_compares<'tcx>(
    compiler: &mut Compiler<'tcx>,
    key: Ty<'tcx>,
    seen: &mut FxHashSet<Ty<'tcx>>,
) -> bool {
    let tcx = compiler.tcx;
    let parts: Vec<Ty<'tcx>> = match *key.kind() {
        _ if !seen.insert(key) || key.is_primitive() || key.is_str() => Vec::new(),
        ty::Ref(_, part, _) | ty::Slice(part) | ty::Array(part, _) => vec![part],
        ty::Tuple(parts) => parts.to_vec(),
        ty::Adt(adt, arguments) if compiler.origin_of(adt.did()) == Origin::Std => {
            arguments.types().collect()
        }
        ty::Adt(adt, arguments) => {
            let traits =
                [sym::Hash, sym::PartialEq, sym::Borrow].map(|it| tcx.get_diagnostic_item(it));
            let traits = traits.into_iter().flatten();
            let mut impls = traits.flat_map(|it| tcx.non_blanket_impls_for_ty(it, key));
            let is_derived_by_std = |it: DefId| {
                let author = tcx.def_span(it).ctxt().outer_expn_data().macro_def_id;
                author.is_some_and(|it| compiler.origin_of(it) == Origin::Std)
            };
            if !impls.all(is_derived_by_std) {
                return false;
            }
            adt.all_fields().map(|it| it.ty(tcx, arguments)).collect()
        }
        _ => return false,
    };
    (parts.into_iter()).all(|it| hashes_as_it_compares(compiler, it, seen))
}
