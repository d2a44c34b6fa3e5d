//! The lints that `main.rs` allows, less any that the package forbids.

use crate::testgen::native::Native;
use anyhow::Result;
use std::collections::BTreeSet;

/// Lints that object to the very calls that these tests are there to make, and the opt-in lints
/// that a manifest may turn on for all of its targets.
const ALLOWED: &str = "// Tests of edge cases make calls that other code should not.
#![allow(deprecated, unstable_name_collisions, clippy::approx_constant)]
#![allow(clippy::clone_on_copy, clippy::default_constructed_unit_structs)]
#![allow(clippy::eq_op, clippy::erasing_op, clippy::identity_op)]
#![allow(clippy::iter_nth_zero, clippy::needless_borrows_for_generic_args)]
#![allow(clippy::neg_cmp_op_on_partial_ord, clippy::nonminimal_bool)]
#![allow(clippy::reversed_empty_ranges, clippy::unit_arg, clippy::useless_vec)]
#![allow(clippy::almost_complete_range, clippy::arc_with_non_send_sync)]
#![allow(clippy::box_default, clippy::modulo_one)]
#![allow(irrefutable_let_patterns, let_underscore_lock, unused_imports)]
// The names are the library's.
#![allow(confusable_idents, mixed_script_confusables, nonstandard_style)]
#![allow(non_ascii_idents, uncommon_codepoints)]
// A manifest's opt-in lints are meant for code that people write.
#![allow(clippy::nursery, clippy::pedantic, clippy::restriction, trivial_casts)]
#![allow(let_underscore_drop, unused_crate_dependencies, unused_qualifications)]
#![allow(rust_2018_idioms, trivial_numeric_casts)]
#![allow(unreachable_pub, unused_results)]";

fn names(line: &str) -> Option<impl Iterator<Item = &str>> {
    Some(
        line.strip_prefix("#![allow(")?
            .strip_suffix(")]")?
            .split(", "),
    )
}

/// The compiler is asked, since it knows which groups hold a forbidden lint.
pub fn allowed(native: &Native) -> Result<String> {
    let (all, forbidden) = (
        Vec::from_iter(ALLOWED.lines().filter_map(names).flatten()),
        native.forbidden_lints(),
    );
    let mut refused: BTreeSet<&str> = BTreeSet::new();
    if !forbidden.is_empty() {
        let clippy = native.clippy();
        if clippy.is_none() && forbidden.iter().any(|it| it.starts_with("clippy::")) {
            refused.extend(all.iter().filter(|it| it.starts_with("clippy::")));
        }
        let compiler = clippy
            .map_or_else(|| native.rustc(), |it| native.compiler(it))
            .with(native.only_check());
        let text = String::from_iter(all.iter().map(|it| format!("#![allow({it})]\n")));
        let refusals = compiler
            .with(["--test", "--deny=forbidden_lint_groups"])
            .compile_text(&native.file("lints.rs"), &text)?;
        let about_levels = refusals
            .iter()
            .filter(|it| matches!(it.code.as_deref(), Some("E0453" | "forbidden_lint_groups")));
        refused.extend(about_levels.filter_map(|it| all.get(it.lines().next()? - 1)));
    }
    let without_refused = |line: &str| match names(line)
        .map(|it| Vec::from_iter(it.filter(|it| !refused.contains(it))))
    {
        Some(left) => (!left.is_empty()).then(|| format!("#![allow({})]", left.join(", "))),
        None => Some(line.to_owned()),
    };
    Ok(Vec::from_iter(ALLOWED.lines().filter_map(without_refused)).join("\n"))
}
