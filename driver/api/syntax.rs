//! How a user writes a call of a function: as a method, an operator, a path or a `format!`.

use super::paths::{identifier, is_std};
use super::text::{Printer, angled, turbofish};
use crate::model::api::Receiver;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{self, GenericArgsRef, Ty, TypeVisitableExt};

/// std's formatting traits, each with the letter that selects it.
const FORMATS: [(&str, &str); 9] = [
    ("Display", ""),
    ("Debug", "?"),
    ("LowerHex", "x"),
    ("UpperHex", "X"),
    ("Binary", "b"),
    ("Octal", "o"),
    ("LowerExp", "e"),
    ("UpperExp", "E"),
    ("Pointer", "p"),
];
const FORMAT_FLAGS: [&str; 10] = ["", "#", "12", ">12", "*^12", "<2", ".0", ".3", "+", "012"];

const OPERATORS: [(&str, &str); 16] = [
    ("add", "+"),
    ("sub", "-"),
    ("mul", "*"),
    ("div", "/"),
    ("rem", "%"),
    ("bitand", "&"),
    ("bitor", "|"),
    ("bitxor", "^"),
    ("shl", "<<"),
    ("shr", ">>"),
    ("eq", "=="),
    ("ne", "!="),
    ("lt", "<"),
    ("le", "<="),
    ("gt", ">"),
    ("ge", ">="),
];

/// A way to run a function's body.
#[derive(Clone)]
pub struct Syntax<'tcx> {
    pub name: String,
    pub forms: Vec<String>,
    /// Each with its name, and whether the call fixes its type.
    pub inputs: Vec<(String, Ty<'tcx>, bool)>,
    pub output: Ty<'tcx>,
    pub receiver: Receiver,
}

/// The mark that brings the trait with this path into scope, if it is not there anyway.
fn in_scope(path: &str) -> String {
    match path.strip_prefix('«') {
        Some(rest) => format!("‹{}›", rest.trim_end_matches('»')),
        None => String::new(),
    }
}

impl<'tcx> Printer<'_, 'tcx> {
    /// The function's signature, with `forms` as the ways to call it.
    pub fn signature_of(
        self,
        def: DefId,
        arguments: GenericArgsRef<'tcx>,
        name: String,
        form: String,
    ) -> Syntax<'tcx> {
        let tcx = self.tcx;
        let declared = tcx.fn_sig(def).instantiate_identity().skip_binder();
        let signature =
            tcx.instantiate_bound_regions_with_erased(tcx.fn_sig(def).instantiate(tcx, arguments));
        let names = tcx.fn_arg_idents(def);
        let inputs = signature.inputs().iter().enumerate().map(|(index, &ty)| {
            let name = names
                .get(index)
                .copied()
                .flatten()
                .map(|name| name.to_string());
            let fixed = !declared.inputs()[index].has_non_region_param()
                && !form.contains(&format!("@{index}"));
            (name.unwrap_or_default(), ty, fixed)
        });
        Syntax {
            name,
            inputs: inputs.collect(),
            forms: vec![form],
            output: signature.output(),
            receiver: Receiver::None,
        }
    }

    /// The ways to run this instance of a function. There are none if users cannot name it.
    pub fn syntaxes(
        self,
        def: DefId,
        arguments: GenericArgsRef<'tcx>,
        string: Ty<'tcx>,
    ) -> Option<Vec<Syntax<'tcx>>> {
        let tcx = self.tcx;
        let trait_ref = match (tcx.trait_impl_of_assoc(def), tcx.trait_of_assoc(def)) {
            (Some(parent), _) => tcx.impl_trait_ref(parent).instantiate(tcx, arguments),
            (_, Some(parent)) => ty::TraitRef::from_assoc(tcx, parent, arguments),
            _ => return Some(vec![self.direct(def, arguments)?]),
        };
        let trait_ref = tcx
            .try_normalize_erasing_regions(ty::TypingEnv::fully_monomorphized(), trait_ref)
            .ok()?;
        let syntax = self.through_trait(def, arguments, trait_ref)?;
        Some(match is_std(tcx, trait_ref.def_id) {
            true => self.idiomatic(syntax, def, trait_ref, string),
            false => vec![syntax],
        })
    }

    /// One call, and then a method of its result.
    pub fn followed_by(
        self,
        first: &Syntax<'tcx>,
        def: DefId,
        arguments: GenericArgsRef<'tcx>,
    ) -> Option<Syntax<'tcx>> {
        let tcx = self.tcx;
        let in_scope = match tcx.trait_of_assoc(def) {
            Some(parent) => in_scope(&self.paths.of(parent)?),
            None => String::new(),
        };
        let (own, needed) = self.own_arguments(def, arguments)?;
        let method =
            identifier(tcx.item_name(def)) + &turbofish(if needed { own } else { Vec::new() });
        let second = self.signature_of(def, arguments, String::new(), String::new());
        let holes = (first.inputs.len()..).take(second.inputs.len() - 1);
        let holes = Vec::from_iter(holes.map(|it| format!("${it}"))).join(", ");
        Some(Syntax {
            name: format!("{}().{method}", first.name),
            forms: vec![format!("{in_scope}{}.{method}({holes})", first.forms[0])],
            inputs: [&first.inputs[..], &second.inputs[1..]].concat(),
            output: second.output,
            receiver: first.receiver,
        })
    }

    /// The function's own generic arguments, and whether a call must spell them out.
    fn own_arguments(
        self,
        def: DefId,
        arguments: GenericArgsRef<'tcx>,
    ) -> Option<(Vec<String>, bool)> {
        let tcx = self.tcx;
        let inputs = tcx
            .fn_sig(def)
            .instantiate_identity()
            .skip_binder()
            .inputs();
        let (mut texts, mut needed) = (Vec::new(), false);
        for parameter in &tcx.generics_of(def).own_params {
            if parameter.kind.is_ty_or_const() && !parameter.kind.is_synthetic() {
                texts.push(self.argument(arguments[parameter.index as usize])?);
                needed |= !self.is_inferred(def, parameter, inputs);
            }
        }
        Some((texts, needed))
    }

    /// Whether the types of the arguments, or a bound such as `Item = T`, determine `parameter`.
    fn is_inferred(self, def: DefId, parameter: &ty::GenericParamDef, inputs: &[Ty<'tcx>]) -> bool {
        let wanted = self.tcx.mk_param_from_def(parameter);
        let clauses = self.tcx.predicates_of(def).predicates.iter();
        let projected = clauses
            .filter_map(|(clause, _)| clause.as_projection_clause()?.skip_binder().term.as_type());
        inputs
            .iter()
            .copied()
            .chain(projected)
            .any(|ty| !ty.has_aliases() && ty.walk().any(|part| part == wanted))
    }

    fn holes(self, def: DefId, from: usize) -> String {
        let count = self
            .tcx
            .fn_sig(def)
            .skip_binder()
            .inputs()
            .skip_binder()
            .len();
        let holes: Vec<String> = (from..count).map(|index| format!("${index}")).collect();
        format!("({})", holes.join(", "))
    }

    /// A type before `::`, as in `Stack::<u8>::new` or `<[u8; 4]>::from_hex`.
    pub fn qualifier(self, ty: Ty<'tcx>) -> Option<String> {
        let text = self.ty(ty)?;
        // In an expression, a parameter's default counts only between angle brackets.
        let hides_default = matches!(*ty.kind(), ty::Adt(adt, arguments)
            if !is_std(self.tcx, adt.did()) && !text.contains('<') && arguments.non_erasable_generics().count() > 0);
        Some(match ty.is_adt() && !hides_default || ty.is_primitive() {
            true => text.replacen('<', "::<", 1),
            false => format!("<{text}>"),
        })
    }

    /// Whether one of the library's traits has a method of this name that takes `self`, which Rust prefers to `&self`.
    fn may_be_hidden(self, method: DefId) -> bool {
        let tcx = self.tcx;
        let borrows = |def: DefId| tcx.fn_sig(def).skip_binder().inputs().skip_binder()[0].is_ref();
        let traits = tcx.traits(self.paths.library).iter();
        let mut namesakes = traits.flat_map(|&it| {
            (tcx.associated_items(it)).filter_by_name_unhygienic(tcx.item_name(method))
        });
        borrows(method) && namesakes.any(|it| it.is_method() && !borrows(it.def_id))
    }

    /// A free function, or a function of an inherent impl.
    fn direct(self, def: DefId, arguments: GenericArgsRef<'tcx>) -> Option<Syntax<'tcx>> {
        let tcx = self.tcx;
        let (own, needed) = self.own_arguments(def, arguments)?;
        let spelt = if needed {
            turbofish(own.clone())
        } else {
            String::new()
        };
        let Some(parent) = tcx.inherent_impl_of_assoc(def) else {
            let path = self.paths.of(def)?;
            let form = format!("{path}{spelt}{}", self.holes(def, 0));
            return Some(self.signature_of(def, arguments, path + &turbofish(own), form));
        };
        let method = identifier(tcx.item_name(def));
        let owner =
            tcx.erase_and_anonymize_regions(tcx.type_of(parent).instantiate(tcx, arguments));
        let is_method = tcx.associated_item(def).is_method();
        // A method can be called on a value whose type has no name.
        let bare = self.bare_owner(def, owner);
        let owner = self
            .qualifier(owner)
            .or_else(|| is_method.then(|| owner.to_string()))?;
        let form = match is_method && !self.may_be_hidden(def) {
            true => format!("@0.{method}{spelt}{}", self.holes(def, 1)),
            false => format!(
                "{}::{method}{spelt}{}",
                bare.as_ref().unwrap_or(&owner),
                self.holes(def, 0)
            ),
        };
        let name = format!("{owner}::{method}{}", turbofish(own));
        let receiver = if is_method {
            Receiver::Inherent
        } else {
            Receiver::None
        };
        let mut syntax = self.signature_of(def, arguments, name, form);
        // The receiver has fixed the parameters of its type.
        let declared = tcx.fn_sig(def).skip_binder().skip_binder().inputs();
        for (input, &ty) in syntax.inputs.iter_mut().zip(declared).skip(1) {
            input.2 |= is_method && !ty.has_aliases() && self.has_only_owners_parameters(def, ty);
        }
        Some(Syntax { receiver, ..syntax })
    }

    fn has_only_owners_parameters(self, def: DefId, ty: Ty<'tcx>) -> bool {
        let generics = self.tcx.generics_of(def);
        let own = generics
            .own_params
            .iter()
            .filter(|it| it.kind.is_ty_or_const());
        own.map(|it| self.tcx.mk_param_from_def(it))
            .all(|parameter| ty.walk().all(|part| part != parameter))
    }

    /// The type without its arguments, if the function's name and inputs determine them.
    fn bare_owner(self, def: DefId, owner: Ty<'tcx>) -> Option<String> {
        let (tcx, adt) = (self.tcx, owner.ty_adt_def()?.did());
        let inputs = tcx.fn_sig(def).skip_binder().skip_binder().inputs();
        let mut parameters = tcx.generics_of(tcx.parent(def)).own_params.iter();
        let namesakes = tcx.inherent_impls(adt).iter().flat_map(|&it| {
            (tcx.associated_items(it)).filter_by_name_unhygienic(tcx.item_name(def))
        });
        let is_evident = namesakes.count() == 1
            && parameters.all(|it| !it.kind.is_ty_or_const() || self.is_inferred(def, it, inputs));
        self.paths.of(adt).filter(|_| is_evident)
    }

    fn through_trait(
        self,
        def: DefId,
        arguments: GenericArgsRef<'tcx>,
        trait_ref: ty::TraitRef<'tcx>,
    ) -> Option<Syntax<'tcx>> {
        let tcx = self.tcx;
        let path = self.paths.of(trait_ref.def_id)?;
        let trait_arguments = self.arguments(trait_ref.def_id, trait_ref.args)?;
        let owner = trait_ref.self_ty();
        let qualified = format!("<{} as {path}{}>", self.ty(owner)?, angled(trait_arguments));
        let (own, needed) = self.own_arguments(def, arguments)?;
        let method = identifier(tcx.item_name(def));
        let name = format!("{qualified}::{method}{}", turbofish(own.clone()));
        let method = if needed {
            method + &turbofish(own)
        } else {
            method
        };

        let item = tcx.associated_item(def);
        let declaration = item.trait_item_def_id().unwrap_or(def);
        let declared_inputs = tcx
            .fn_sig(declaration)
            .instantiate_identity()
            .skip_binder()
            .inputs();
        let mut parameters = tcx.generics_of(trait_ref.def_id).own_params.iter().skip(1);
        let is_evident = parameters.all(|it| {
            !it.kind.is_ty_or_const() || self.is_inferred(declaration, it, declared_inputs)
        });
        let has_namesake = |parent: DefId| {
            let mut namesakes = tcx
                .associated_items(parent)
                .filter_by_name_unhygienic(item.name());
            namesakes.next().is_some()
        };
        // One test may need both of two traits in scope.
        let is_rival = |&other: &DefId| {
            other != trait_ref.def_id
                && has_namesake(other)
                && tcx.non_blanket_impls_for_ty(other, owner).next().is_some()
        };
        let is_unique = owner.ty_adt_def().is_some_and(|adt| {
            !tcx.inherent_impls(adt.did())
                .iter()
                .any(|&it| has_namesake(it))
                && !tcx.traits(trait_ref.def_id.krate).iter().any(is_rival)
        });
        let is_own_type = owner
            .ty_adt_def()
            .is_some_and(|adt| !is_std(tcx, adt.did()));
        let in_scope = in_scope(&path);
        let form = match (is_evident, item.is_method()) {
            (true, true) if is_unique && is_own_type => {
                format!("{in_scope}@0.{method}{}", self.holes(def, 1))
            }
            (true, true) => format!("{path}::{method}{}", self.holes(def, 0)),
            (true, false) if is_unique => {
                format!(
                    "{in_scope}{}::{method}{}",
                    self.qualifier(owner)?,
                    self.holes(def, 0)
                )
            }
            _ => format!("{qualified}::{method}{}", self.holes(def, 0)),
        };
        let mut syntax = self.signature_of(def, arguments, name, form);
        for (index, (input, declared)) in syntax.inputs.iter_mut().zip(declared_inputs).enumerate()
        {
            input.2 &= !declared.has_non_region_param() && (index > 0 || !item.is_method());
        }
        if item.is_method() {
            syntax.receiver = Receiver::Trait;
        }
        Some(syntax)
    }

    /// Rewrites a call of a std trait's method the way that people write it.
    fn idiomatic(
        self,
        mut syntax: Syntax<'tcx>,
        def: DefId,
        trait_ref: ty::TraitRef<'tcx>,
        string: Ty<'tcx>,
    ) -> Vec<Syntax<'tcx>> {
        let tcx = self.tcx;
        let (trait_name, method) = (tcx.item_name(trait_ref.def_id), tcx.item_name(def));
        let (trait_name, method) = (trait_name.as_str(), method.as_str());
        if let Some((_, letter)) = FORMATS.iter().find(|(name, _)| *name == trait_name) {
            return self.formatting(syntax, letter, string);
        }
        let symbol = |name: &str| OPERATORS.iter().find(|it| it.0 == name).map(|it| it.1);
        let by_reference = syntax.inputs.iter().any(|input| input.1.is_ref());
        let form = match (trait_name, method) {
            ("Drop", _) => return Vec::new(),
            ("Iterator", "next") => {
                syntax.receiver = Receiver::Iterator;
                None
            }
            // Hash values change between Rust versions, but whether two are equal does not.
            ("Hash", "hash") => {
                let (_, ty, _) = syntax.inputs[0];
                syntax.inputs = vec![
                    ("left".to_owned(), ty, false),
                    ("right".to_owned(), ty, false),
                ];
                syntax.output = Ty::new_tup(tcx, &[tcx.types.bool; 2]);
                syntax.receiver = Receiver::Incidental;
                Some(
                    "let hasher = «std::hash::BuildHasherDefault»::<«std::collections::hash_map::DefaultHasher»>::default();\n\
                     let hashes = (‹std::hash::BuildHasher›hasher.hash_one($0), hasher.hash_one($1));\n\
                     (hashes.0 == hashes.1, hashes.0 == hasher.hash_one(()))"
                        .to_owned(),
                )
            }
            ("PartialEq" | "PartialOrd", _) => {
                symbol(method).map(|symbol| format!("@0 {symbol} @1"))
            }
            ("Neg", _) if !by_reference => Some("-@0".to_owned()),
            ("Not", _) if !by_reference => Some("!@0".to_owned()),
            _ => match method.strip_suffix("_assign").and_then(symbol) {
                Some(symbol) => Some(format!("@0 {symbol}= $1")),
                None if by_reference => None,
                None => symbol(method).map(|symbol| format!("@0 {symbol} @1")),
            },
        };
        syntax.forms = form.map_or(syntax.forms, |form| vec![form]);
        vec![syntax]
    }

    fn formatting(
        self,
        mut syntax: Syntax<'tcx>,
        letter: &str,
        string: Ty<'tcx>,
    ) -> Vec<Syntax<'tcx>> {
        let placeholder = |flags: &str| match format!("{flags}{letter}") {
            spec if spec.is_empty() => "\"{}\"".to_owned(),
            spec => format!("\"{{:{spec}}}\""),
        };
        syntax.inputs.truncate(1);
        syntax.receiver = Receiver::Incidental;
        // A buffer that fills up reaches the code that passes a writer's error on.
        let mut failing = syntax.clone();
        failing.name += " to a full buffer";
        failing
            .inputs
            .push(("room".to_owned(), self.tcx.types.u8, false));
        failing.output = self.tcx.types.bool;
        failing.forms = vec![format!(
            "let mut buffer = vec![0u8; usize::from($1)];\n\
             ‹std::io::Write›write!(buffer.as_mut_slice(), {}, @0).is_err()",
            placeholder("")
        )];
        syntax.output = string;
        syntax.forms = FORMAT_FLAGS
            .map(|flags| format!("format!({}, @0)", placeholder(flags)))
            .into();
        if letter.is_empty() {
            syntax.forms[0] = "@0.to_string()".to_owned();
        }
        vec![syntax, failing]
    }
}
