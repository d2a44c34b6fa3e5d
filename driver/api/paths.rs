//! The names by which a dependent crate reaches the library's items and std's.

use rustc_hir::def::{DefKind, Res};
use rustc_hir::def_id::{CrateNum, DefId};
use rustc_middle::ty::print::with_no_trimmed_paths;
use rustc_middle::ty::{Ty, TyCtxt};
use rustc_span::Symbol;
use rustc_span::edition::Edition;
use std::collections::{HashMap, HashSet, VecDeque};

/// What every edition's prelude names.
const PRELUDE: &str = "Option Result Vec String Box From Into Default Clone Iterator IntoIterator \
    DoubleEndedIterator ExactSizeIterator Extend AsRef AsMut PartialEq PartialOrd Ord ToString \
    ToOwned Send Sync Fn FnMut FnOnce";

pub struct Paths<'tcx> {
    tcx: TyCtxt<'tcx>,
    pub library: CrateNum,
    exported: HashMap<DefId, String>,
    aliases: HashMap<Ty<'tcx>, String>,
    /// Every exported item, those with the shortest paths first.
    pub items: Vec<DefId>,
}

impl<'tcx> Paths<'tcx> {
    /// Walks the modules of each crate breadth first, and what `doc(hidden)` hides last.
    pub fn new(tcx: TyCtxt<'tcx>, crates: &[(CrateNum, String)]) -> Self {
        let mut paths = Self {
            tcx,
            library: crates[0].0,
            exported: HashMap::new(),
            aliases: HashMap::new(),
            items: Vec::new(),
        };
        for with_hidden in [false, true] {
            for (krate, name) in crates {
                paths.walk(*krate, name, with_hidden);
            }
        }
        paths
    }

    fn walk(&mut self, krate: CrateNum, name: &str, with_hidden: bool) {
        let tcx = self.tcx;
        let mut seen = HashSet::from([krate.as_def_id()]);
        let mut queue = VecDeque::from([(krate.as_def_id(), identifier(Symbol::intern(name)))]);
        while let Some((module, prefix)) = queue.pop_front() {
            for child in tcx.module_children(module) {
                let Res::Def(kind, def) = child.res else {
                    continue;
                };
                if !child.vis.is_public()
                    || child.ident.as_str() == "_"
                    || is_std(tcx, def)
                    || is_unstable(tcx, def)
                    || !with_hidden && tcx.is_doc_hidden(def)
                {
                    continue;
                }
                let path = format!("{prefix}::{}", identifier(child.ident.name));
                if kind == DefKind::Mod {
                    if seen.insert(def) {
                        queue.push_back((def, path));
                    }
                } else if !self.exported.contains_key(&def) {
                    if kind == DefKind::TyAlias && tcx.generics_of(def).is_empty() {
                        let ty = tcx.type_of(def).instantiate_identity();
                        self.aliases.entry(ty).or_insert(format!("«{path}»"));
                    }
                    self.exported.insert(def, path);
                    self.items.push(def);
                }
            }
        }
    }

    /// The snippet that names an item, if users can.
    pub fn of(&self, def: DefId) -> Option<String> {
        let tcx = self.tcx;
        // The catalogue's own types are the helpers, and those that each test which needs one defines.
        if def.is_local() {
            let (name, module) = (tcx.item_name(def), tcx.parent(def));
            return Some(match module.is_crate_root() {
                true => name.to_string(),
                false => format!("«crate::{}::{name}»", tcx.item_name(module)),
            });
        }
        if !is_std(tcx, def) {
            return self.exported.get(&def).map(|path| format!("«{path}»"));
        }
        if is_unstable(tcx, def) {
            return None;
        }
        let path = with_no_trimmed_paths!(tcx.def_path_str(def));
        let name = tcx.item_name(def);
        let in_prelude = PRELUDE.split_whitespace().any(|word| word == name.as_str());
        if in_prelude && !path.contains("::io::") {
            return Some(name.to_string());
        }
        // rustc may reach std through the library's own `extern crate`.
        let segments: Vec<&str> = path.split("::").collect();
        match segments
            .iter()
            .position(|segment| matches!(*segment, "std" | "core" | "alloc"))
        {
            Some(root) => Some(format!("«std::{}»", segments[root + 1..].join("::"))),
            None => self.within_std(def),
        }
    }

    /// For an item that rustc names by some dependency's `pub use` of it.
    fn within_std(&self, def: DefId) -> Option<String> {
        let tcx = self.tcx;
        let std = tcx
            .crates(())
            .iter()
            .find(|&&it| tcx.crate_name(it).as_str() == "std")?;
        let mut queue = VecDeque::from([(std.as_def_id(), "std".to_owned())]);
        let mut seen = HashSet::new();
        while let Some((module, prefix)) = queue.pop_front() {
            for child in tcx
                .module_children(module)
                .iter()
                .filter(|it| it.vis.is_public())
            {
                let path = || format!("{prefix}::{}", identifier(child.ident.name));
                match child.res {
                    Res::Def(_, found) if found == def => return Some(format!("«{}»", path())),
                    Res::Def(DefKind::Mod, inner)
                        if !is_unstable(tcx, inner) && seen.insert(inner) =>
                    {
                        queue.push_back((inner, path()))
                    }
                    _ => {}
                }
            }
        }
        None
    }

    pub fn alias(&self, ty: Ty<'tcx>) -> Option<String> {
        self.aliases.get(&ty).cloned()
    }
}

pub fn is_std(tcx: TyCtxt<'_>, def: DefId) -> bool {
    matches!(tcx.crate_name(def.krate).as_str(), "core" | "alloc" | "std")
}

/// Whether `def` is the item of std with this name.
pub fn is_std_item(tcx: TyCtxt<'_>, def: DefId, name: &str) -> bool {
    is_std(tcx, def) && tcx.item_name(def).as_str() == name
}

pub fn is_unstable(tcx: TyCtxt<'_>, def: DefId) -> bool {
    tcx.lookup_stability(def)
        .is_some_and(|stability| stability.is_unstable())
}

/// The name, raw if any edition reserves it.
pub fn identifier(name: Symbol) -> String {
    if name.can_be_raw() && name.is_reserved(|| Edition::Edition2024) {
        format!("r#{name}")
    } else {
        name.to_string()
    }
}

pub fn is_serde_bound(tcx: TyCtxt<'_>, def: DefId) -> bool {
    tcx.crate_name(def.krate).as_str().starts_with("serde")
        && matches!(
            tcx.item_name(def).as_str(),
            "Serialize" | "Deserialize" | "DeserializeOwned"
        )
}
