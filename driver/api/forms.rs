//! Reads the form of a type's documents from its fields and its `#[serde]` attributes. A wrong one only makes a poor input.

use super::generics::normalize;
use super::paths::is_std;
use crate::compiler::full_path;
use crate::model::forms::{Form, Member};
use rustc_hir::def::CtorKind;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{self, AdtDef, GenericArgsRef, Ty, TyCtxt, TypeVisitableExt, VariantDef};
use rustc_span::Symbol;
use std::collections::{HashMap, HashSet};

/// How many types may go into one form.
const MAX_TYPES: u32 = 600;

pub struct Forms<'tcx> {
    tcx: TyCtxt<'tcx>,
    /// Those of `Deserialize` that its derive wrote, and their types.
    impls: Vec<DefId>,
    derived: HashSet<DefId>,
}

impl<'tcx> Forms<'tcx> {
    pub fn new(tcx: TyCtxt<'tcx>) -> Self {
        let traits = (tcx.all_traits_including_private())
            .filter(|&it| tcx.item_name(it).as_str() == "Deserialize");
        let impls = traits.flat_map(|it| tcx.all_impls(it));
        let impls = Vec::from_iter(impls.filter(|&it| tcx.is_automatically_derived(it)));
        let adt = |&id: &DefId| Some(tcx.type_of(id).skip_binder().ty_adt_def()?.did());
        Forms {
            tcx,
            derived: impls.iter().filter_map(adt).collect(),
            impls,
        }
    }

    pub fn of(&self, ty: Ty<'tcx>) -> Form {
        let mut reader = Reader {
            tcx: self.tcx,
            derived: &self.derived,
            within: Vec::new(),
            types_left: MAX_TYPES,
        };
        reader.form(ty)
    }

    /// For each type that derives `Deserialize` and `is_wanted`, with the path of the function that does it.
    pub fn of_derived(&self, is_wanted: impl Fn(DefId) -> bool) -> Vec<(String, Form)> {
        let tcx = self.tcx;
        let describe = |&id: &DefId| {
            let ty = normalize(self.tcx, tcx.type_of(id).skip_binder());
            let ty = ty.filter(|it| !it.has_param())?;
            // The derive declares types of its own, within the function.
            let is_own = |def: DefId| tcx.item_name(def).as_str().starts_with("__");
            ty.ty_adt_def()
                .filter(|it| is_wanted(it.did()) && !is_own(it.did()))?;
            let function = *tcx.associated_item_def_ids(id).first()?;
            Some((full_path(tcx, function), self.of(ty)))
        };
        self.impls.iter().filter_map(describe).collect()
    }
}

/// The words of an item's `#[serde]` attributes, each with its value.
struct Attributes(HashMap<String, String>);

impl Attributes {
    /// The compiler does not keep a derive's attributes, so they are read from the source.
    fn of(tcx: TyCtxt<'_>, item: DefId) -> Attributes {
        // The closure's type of error is rustc's choice.
        #[allow(clippy::result_large_err)]
        let before = |source: &str, start: usize, _| {
            Ok(attributes_ending(source.get(..start).unwrap_or_default()).to_owned())
        };
        let text = tcx
            .sess
            .source_map()
            .span_to_source(tcx.def_span(item), before)
            .unwrap_or_default();
        let mut words = HashMap::new();
        for list in text.split("serde(").skip(1) {
            let (mut outer, list) = ("", list.split(")]").next().unwrap_or_default());
            for entry in list.split(',') {
                let (mut name, value) = entry.split_once('=').unwrap_or((entry, ""));
                if let Some(nested) = name.split_once('(') {
                    (outer, name) = nested;
                }
                let name = if name.trim() == "deserialize" {
                    outer
                } else {
                    name
                };
                let value = value.split('"').nth(1).unwrap_or_default();
                words.insert(
                    name.trim().trim_end_matches(')').to_owned(),
                    value.to_owned(),
                );
            }
        }
        Attributes(words)
    }

    fn get(&self, words: &[&str]) -> Option<&str> {
        words
            .iter()
            .find_map(|&it| self.0.get(it))
            .map(String::as_str)
    }

    fn has(&self, words: &[&str]) -> bool {
        self.get(words).is_some()
    }

    /// `rule` is that of the item around it.
    fn name(&self, own: Symbol, rule: Option<&str>) -> String {
        self.get(&["rename"]).map_or_else(
            || renamed(own.as_str(), rule.unwrap_or_default()),
            str::to_owned,
        )
    }
}

/// The attributes and comments at the end of a text.
fn attributes_ending(text: &str) -> &str {
    let mut rest = text.trim_end();
    loop {
        let line = rest.rfind('\n').map_or(0, |it| it + 1);
        let start = match rest[line..].trim_start() {
            comment if comment.starts_with("//") => Some(line),
            _ if rest.ends_with(']') => rest.rfind("#["),
            _ => None,
        };
        match start {
            Some(start) => rest = rest[..start].trim_end(),
            None => return &text[rest.len()..],
        }
    }
}

fn renamed(name: &str, rule: &str) -> String {
    let mut snake = String::new();
    for (index, letter) in name.char_indices() {
        snake.extend((index > 0 && letter.is_uppercase()).then_some('_'));
        snake.push(letter.to_ascii_lowercase());
    }
    let capitalised = |word: &str| {
        word.split_at_checked(1)
            .map(|it| it.0.to_uppercase() + it.1)
    };
    let (first, rest) = snake.split_once('_').unwrap_or((&snake, ""));
    match rule {
        "lowercase" => name.to_lowercase(),
        "UPPERCASE" => name.to_uppercase(),
        "PascalCase" => snake.split('_').filter_map(capitalised).collect(),
        "camelCase" => {
            first.to_owned() + &String::from_iter(rest.split('_').filter_map(capitalised))
        }
        "snake_case" => snake,
        "SCREAMING_SNAKE_CASE" => snake.to_uppercase(),
        "kebab-case" => snake.replace('_', "-"),
        "SCREAMING-KEBAB-CASE" => snake.replace('_', "-").to_uppercase(),
        _ => name.to_owned(),
    }
}

struct Reader<'a, 'tcx> {
    tcx: TyCtxt<'tcx>,
    derived: &'a HashSet<DefId>,
    /// The types whose forms are being read. One may hold itself once.
    within: Vec<Ty<'tcx>>,
    types_left: u32,
}

impl<'tcx> Reader<'_, 'tcx> {
    fn form(&mut self, ty: Ty<'tcx>) -> Form {
        let (tcx, ty) = (self.tcx, ty.peel_refs());
        if self.types_left == 0 || self.within.iter().filter(|&&it| it == ty).count() > 1 {
            return Form::Choice(Vec::new());
        }
        self.types_left -= 1;
        self.within.push(ty);
        let form = match *ty.kind() {
            ty::Bool => Form::Bool,
            ty::Int(_) | ty::Uint(_) => Form::Int {
                width: ty.primitive_size(tcx).bits() as u8,
                signed: ty.is_signed(),
            },
            ty::Float(_) => Form::Float,
            ty::Str | ty::Char => Form::Text,
            ty::Slice(element) => Form::List(Box::new(self.form(element))),
            ty::Array(element, length) => {
                let length = length.try_to_target_usize(tcx).unwrap_or_default().min(32);
                Form::Tuple(vec![self.form(element); length as usize])
            }
            ty::Tuple(parts) if parts.is_empty() => Form::Null,
            ty::Tuple(parts) => Form::Tuple(parts.iter().map(|it| self.form(it)).collect()),
            ty::Adt(adt, arguments) if self.derived.contains(&adt.did()) => {
                self.derived(adt, arguments)
            }
            ty::Adt(adt, arguments) => self.container(adt, arguments),
            _ => Form::Unknown,
        };
        self.within.pop();
        form
    }

    /// Collections of other crates follow std's names.
    fn container(&mut self, adt: AdtDef<'tcx>, arguments: GenericArgsRef<'tcx>) -> Form {
        let (name, is_std) = (self.tcx.item_name(adt.did()), is_std(self.tcx, adt.did()));
        let is_list = ["Vec", "Set", "Deque", "List", "Heap"]
            .iter()
            .any(|it| name.as_str().ends_with(it));
        match (name.as_str(), &Vec::from_iter(arguments.types())[..]) {
            ("String" | "PathBuf", _) if is_std => Form::Text,
            ("Duration", _) if is_std => {
                let field = |name: &str| {
                    member(
                        name,
                        Form::Int {
                            width: 16,
                            signed: false,
                        },
                    )
                };
                Form::Record(vec![field("secs"), field("nanos")])
            }
            ("CString", _) if is_std => Form::Text,
            ("PhantomData", _) if is_std => Form::Null,
            ("Range" | "RangeInclusive", &[end]) if is_std => {
                Form::Record(["start", "end"].map(|it| member(it, self.form(end))).into())
            }
            ("Result", &[ok, error]) if is_std => self.variants([("Ok", ok), ("Err", error)]),
            ("Bound", &[end]) if is_std => Form::Choice(vec![
                Form::Word("Unbounded".to_owned()),
                self.variants([("Included", end), ("Excluded", end)]),
            ]),
            ("Option", &[inner]) => Form::Optional(Box::new(self.form(inner))),
            (name, &[key, value, ..]) if name.ends_with("Map") => Form::Map {
                key: Box::new(self.form(key)),
                value: Box::new(self.form(value)),
            },
            (_, &[element, ..]) if is_list => Form::List(Box::new(self.form(element))),
            (_, &[inner, ..]) if is_std => self.form(inner),
            _ => Form::Unknown,
        }
    }

    fn variants(&mut self, all: [(&str, Ty<'tcx>); 2]) -> Form {
        let variant = |(name, ty)| Form::Record(vec![member(name, self.form(ty))]);
        Form::Choice(all.map(variant).into())
    }

    fn derived(&mut self, adt: AdtDef<'tcx>, arguments: GenericArgsRef<'tcx>) -> Form {
        let whole = Attributes::of(self.tcx, adt.did());
        if whole.has(&["from", "try_from"]) {
            return Form::Unknown;
        } else if !adt.is_enum() {
            return self.fields(
                adt.non_enum_variant(),
                arguments,
                &whole,
                whole.get(&["rename_all"]),
            );
        }
        let mut choices = Vec::new();
        for variant in adt.variants() {
            let own = Attributes::of(self.tcx, variant.def_id);
            if own.has(&["skip", "skip_deserializing"]) {
                continue;
            }
            let name = own.name(variant.name, whole.get(&["rename_all"]));
            let rule = own
                .get(&["rename_all"])
                .or(whole.get(&["rename_all_fields"]));
            let form = self.fields(variant, arguments, &own, rule);
            choices.push(match (whole.get(&["tag"]), whole.get(&["content"])) {
                _ if whole.has(&["untagged"]) || own.has(&["untagged"]) => form,
                (Some(tag), content) => {
                    let content = Member {
                        name: content.map(str::to_owned),
                        form,
                    };
                    Form::Record(vec![member(tag, Form::Word(name)), content])
                }
                _ if form == Form::Null => Form::Word(name),
                _ => Form::Record(vec![member(&name, form)]),
            });
        }
        Form::Choice(choices)
    }

    fn fields(
        &mut self,
        variant: &VariantDef,
        arguments: GenericArgsRef<'tcx>,
        whole: &Attributes,
        rule: Option<&str>,
    ) -> Form {
        let mut members = Vec::new();
        for field in &variant.fields {
            let own = Attributes::of(self.tcx, field.did);
            let mut form = match normalize(self.tcx, field.ty(self.tcx, arguments)) {
                _ if own.has(&["skip", "skip_deserializing"]) => continue,
                Some(ty) if !own.has(&["with", "deserialize_with"]) => self.form(ty),
                _ => Form::Unknown,
            };
            if own.has(&["default"]) || whole.has(&["default"]) {
                form = Form::Optional(Box::new(form));
            }
            let name = (!own.has(&["flatten"])).then(|| own.name(field.name, rule));
            members.push(Member { name, form });
        }
        match variant.ctor_kind() {
            Some(CtorKind::Const) => Form::Null,
            kind if members.len() == 1 && (kind.is_some() || whole.has(&["transparent"])) => {
                members.remove(0).form
            }
            Some(CtorKind::Fn) => Form::Tuple(members.into_iter().map(|it| it.form).collect()),
            None => Form::Record(members),
        }
    }
}

fn member(name: &str, form: Form) -> Member {
    Member {
        name: Some(name.to_owned()),
        form,
    }
}
