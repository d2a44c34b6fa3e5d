//! Holds the code to the map in `docs/architecture.md`: what each part may use, and no circles.

mod imports;

use imports::Import;
use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const CRATES: [&str; 3] = ["src/lib.rs", "driver/main.rs", "driver/models/mod.rs"];

/// For each part, those that its row names.
type Table = BTreeMap<String, Vec<String>>;

fn read(path: &Path) -> Option<String> {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).ok()
}

fn project_imports() -> BTreeSet<Import> {
    CRATES
        .iter()
        .flat_map(|root| imports::of_crate(root.as_ref(), &read))
        .collect()
}

fn table(page: &str) -> Table {
    let quoted = |cell: &str| Vec::from_iter(cell.split('`').skip(1).step_by(2).map(String::from));
    let rows = page
        .lines()
        .skip_while(|it| !it.ends_with("| May use |"))
        .skip(2);
    let mut table = Table::new();
    for row in rows.take_while(|it| it.starts_with('|')) {
        let cells: Vec<&str> = row.split('|').collect();
        table.extend(
            quoted(cells[1])
                .into_iter()
                .map(|part| (part, quoted(cells[3]))),
        );
    }
    table
}

/// `src/a/b.rs` and `src/a/b/mod.rs` are both `src/a/b`, and a crate's root is its folder.
fn module_of(file: &Path) -> PathBuf {
    match file.file_name().unwrap().to_str().unwrap() {
        "mod.rs" | "lib.rs" | "main.rs" => file.parent().unwrap().to_owned(),
        _ => file.with_extension(""),
    }
}

fn part_of<'t>(file: &Path, table: &'t Table) -> Option<&'t str> {
    let module = module_of(file);
    let place = module.strip_prefix("src").unwrap_or(&module);
    table
        .keys()
        .rfind(|part| place.starts_with(part))
        .map(String::as_str)
}

/// A part may use those that its row names, and whatever they may use.
fn may_use(table: &Table, user: &str, used: &str) -> bool {
    user == used || table[user].iter().any(|it| may_use(table, it, used))
}

fn wrong_imports(imports: &BTreeSet<Import>, table: &Table) -> Vec<String> {
    let is_wrong = |(user, used): &&Import| match (part_of(user, table), part_of(used, table)) {
        (Some(user), Some(used)) => !may_use(table, user, used),
        _ => ![user, used].iter().any(|it| it.ends_with("lib.rs")),
    };
    imports.iter().filter(is_wrong).map(shown).collect()
}

/// The imports that are in a circle. Within each folder, a subfolder counts as one file, so that a
/// circle cannot hide in it. A parent and its own children may name each other.
fn circular_imports(imports: &BTreeSet<Import>) -> Vec<String> {
    let between_siblings = |import: &Import| {
        // Both programs use it, so it counts as lying beside them.
        let place = |file: &Path| {
            module_of(
                file.strip_prefix("driver")
                    .ok()
                    .filter(|it| it.starts_with("pinned"))
                    .unwrap_or(file),
            )
        };
        let (user, used) = (place(&import.0), place(&import.1));
        let shared = user.iter().zip(&used).position(|(a, b)| a != b)?;
        let sibling = |module: &Path| PathBuf::from_iter(module.iter().take(shared + 1));
        Some((sibling(&user), sibling(&used), shown(import)))
    };
    let edges: Vec<_> = imports.iter().filter_map(between_siblings).collect();
    let graph = DiGraphMap::<_, ()>::from_edges(edges.iter().map(|it| (&it.0, &it.1)));
    let circles = tarjan_scc(&graph);
    let in_circle = edges.iter().filter(|(user, used, _)| {
        circles
            .iter()
            .any(|it| it.contains(&user) && it.contains(&used))
    });
    in_circle.map(|it| it.2.clone()).collect()
}

fn shown((user, used): &Import) -> String {
    format!("{} uses {}", user.display(), used.display()).replace('\\', "/")
}

#[test]
fn each_part_uses_only_what_the_map_allows() {
    let table = table(&read("docs/architecture.md".as_ref()).unwrap());
    let imports = project_imports();
    let wrong = wrong_imports(&imports, &table);
    assert!(
        wrong.is_empty(),
        "docs/architecture.md does not allow these:\n{}",
        wrong.join("\n")
    );

    for part in table.keys() {
        let places = [
            format!("src/{part}.rs"),
            format!("src/{part}/mod.rs"),
            format!("{part}/mod.rs"),
        ];
        let mut places = places.iter().map(String::as_str).chain(CRATES);
        let is_its =
            |it: &str| part_of(it.as_ref(), &table) == Some(part) && read(it.as_ref()).is_some();
        assert!(places.any(is_its), "there is no part `{part}`");
    }
}

#[test]
fn the_map_keeps_the_two_directions_and_the_report_apart() {
    let table = table(&read("docs/architecture.md".as_ref()).unwrap());
    assert!(!may_use(&table, "prove", "cover") && !may_use(&table, "testgen", "prove"));
    let users = table.keys().filter(|it| may_use(&table, it, "report"));
    assert_eq!(Vec::from_iter(users), ["cli", "report"]);
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let circular = circular_imports(&project_imports());
    assert!(
        circular.is_empty(),
        "these make a circle:\n{}",
        circular.join("\n")
    );
}

#[test]
fn the_map_names_only_files_that_exist() {
    let page = read("docs/architecture.md".as_ref()).unwrap();
    let quoted = page.split('`').skip(1).step_by(2);
    let files: Vec<&str> = quoted
        .filter(|it| it.ends_with(".rs") && it.matches('/').count() > 1)
        .collect();
    assert!(files.len() > 10);
    for file in files
        .into_iter()
        .filter(|it| !it.starts_with("tests/bicd/"))
    {
        assert!(read(file.as_ref()).is_some(), "there is no `{file}`");
    }
}

#[test]
fn an_import_is_found_however_it_is_spelt() {
    let table =
        table("| Part | Job | May use |\n|-|-|-|\n| `low` | | nothing |\n| `high` | | `low` |");
    let faults = |a: &str| {
        let files = BTreeMap::from([
            ("src/lib.rs", "mod high; mod low; pub use high::Top;"),
            ("src/high.rs", "use crate::low::B; pub struct Top;"),
            (
                "src/low/mod.rs",
                "mod a; mod b; pub use b::B; pub struct Own;",
            ),
            ("src/low/a.rs", a),
            ("src/low/b/mod.rs", "mod inner; pub struct B;"),
            ("src/low/b/inner.rs", "use crate::low::a::A;"),
        ]);
        let read = |path: &Path| {
            Some(
                files
                    .iter()
                    .find(|it| path == Path::new(it.0))?
                    .1
                    .to_string(),
            )
        };
        let imports = imports::of_crate("src/lib.rs".as_ref(), &read);
        (wrong_imports(&imports, &table), circular_imports(&imports))
    };
    assert_eq!(faults("use super::*; fn f(b: Own) {}"), (vec![], vec![]));
    for upward in [
        "use crate::{high as h};",
        "use crate::Top;",
        "fn f() { use super::super::high::*; }",
        "m! { field: crate::high::Top }",
        "#[cfg(test)] mod tests { fn f(_: crate::high::Top) {} }",
    ] {
        assert_eq!(
            faults(upward).0,
            ["src/low/a.rs uses src/high.rs"],
            "{upward}"
        );
    }
    for sideways in [
        "use super::b::B;",
        "use super::B;",
        "use super::*; fn f(_: B) {}",
    ] {
        let circle = [
            "src/low/a.rs uses src/low/b/mod.rs",
            "src/low/b/inner.rs uses src/low/a.rs",
        ];
        assert_eq!(faults(sideways).1, circle, "{sideways}");
    }
}

#[test]
fn only_the_drivers_folder_knows_the_pinned_compiler() {
    let files = BTreeSet::from_iter(project_imports().into_iter().map(|it| it.0));
    let version = cargo_bicd::pinned::RUST_VERSION;
    let signs = [
        version.rsplit_once('.').unwrap().0,
        "rustc_middle::",
        "rustc_public",
        "std::sys::",
        "-Zmir",
    ];
    let knows = |file: &&PathBuf| signs.iter().any(|it| read(file).unwrap().contains(it));
    let knowing = Vec::from_iter(files.iter().filter(knows));
    let outside = Vec::from_iter(knowing.iter().filter(|it| !it.starts_with("driver")));
    assert!(outside.is_empty() && !knowing.is_empty(), "{outside:?}");
}
