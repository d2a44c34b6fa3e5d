//! Types as Rust source text.

use super::paths::{Paths, identifier};
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{self, GenericArg, GenericArgKind, Ty, TyCtxt};

#[derive(Clone, Copy)]
pub struct Printer<'a, 'tcx> {
    pub tcx: TyCtxt<'tcx>,
    pub paths: &'a Paths<'tcx>,
    /// Whether the text is for a recipe's signature, where nothing is inferred.
    pub signature: bool,
    /// Whether the text is for an item in which the type parameters are in scope.
    pub names_parameters: bool,
}

impl<'tcx> Printer<'_, 'tcx> {
    /// `None` if users cannot write the type.
    pub fn ty(self, ty: Ty<'tcx>) -> Option<String> {
        if let Some(closure) = closure_signature(self.tcx, ty) {
            return Some(match self.signature {
                true => format!("&'static (dyn Fn{} + Send + Sync)", self.arrow(closure)?),
                false => "_".to_owned(),
            });
        }
        Some(match *ty.kind() {
            ty::Bool | ty::Char | ty::Int(_) | ty::Uint(_) | ty::Float(_) | ty::Str => {
                ty.to_string()
            }
            ty::Slice(element) => format!("[{}]", self.ty(element)?),
            ty::Array(element, length) => {
                let length = length.try_to_target_usize(self.tcx)?;
                format!("[{}; {length}]", self.ty(element)?)
            }
            ty::Tuple(fields) if fields.len() == 1 => format!("({},)", self.ty(fields[0])?),
            ty::Tuple(fields) => format!("({})", self.list(fields)?),
            ty::Ref(region, target, mutability) => {
                let lifetime = match self.signature && !region.is_bound() {
                    true => "'static ",
                    false => "",
                };
                let mut target = self.ty(target)?;
                if target.starts_with("dyn ") && target.contains('+') {
                    target = format!("({target})");
                }
                format!("&{lifetime}{}{target}", mutability.prefix_str())
            }
            ty::RawPtr(target, mutability) => {
                format!(
                    "*{} {}",
                    if mutability.is_mut() { "mut" } else { "const" },
                    self.ty(target)?
                )
            }
            ty::Adt(adt, arguments) => match self.paths.of(adt.did()) {
                Some(path) => path + &angled(self.arguments(adt.did(), arguments)?),
                None => self.paths.alias(ty)?,
            },
            // An impl may leave out the bounds of an `impl Trait`.
            ty::Param(parameter) if self.names_parameters => match parameter.name.as_str() {
                name if name.starts_with("impl ") => "impl Sized".to_owned(),
                name => name.to_owned(),
            },
            ty::FnPtr(..) => format!("fn{}", self.arrow(ty.fn_sig(self.tcx))?),
            ty::Dynamic(bounds, _) => self.object(bounds)?,
            _ => return None,
        })
    }

    fn list(self, types: impl IntoIterator<Item = Ty<'tcx>>) -> Option<String> {
        let texts: Option<Vec<String>> = types.into_iter().map(|ty| self.ty(ty)).collect();
        Some(texts?.join(", "))
    }

    fn arrow(self, signature: ty::PolyFnSig<'tcx>) -> Option<String> {
        let signature = signature.skip_binder();
        let inputs = self.list(signature.inputs().iter().copied())?;
        Some(format!("({inputs}) -> {}", self.ty(signature.output())?))
    }

    /// An item's own generic arguments, without `Self` and those that equal their default.
    pub fn arguments(self, def: DefId, all: ty::GenericArgsRef<'tcx>) -> Option<Vec<String>> {
        let own = self
            .tcx
            .generics_of(def)
            .own_args_no_defaults(self.tcx, all);
        own.iter()
            .filter(|argument| self.signature || argument.as_region().is_none())
            .map(|argument| self.argument(*argument))
            .collect()
    }

    pub fn argument(self, argument: GenericArg<'tcx>) -> Option<String> {
        match argument.kind() {
            GenericArgKind::Lifetime(region) if region.is_bound() => Some("'_".to_owned()),
            GenericArgKind::Lifetime(_) => Some("'static".to_owned()),
            GenericArgKind::Type(ty) => self.ty(ty),
            GenericArgKind::Const(constant) => Some(constant.to_string()),
        }
    }

    fn object(self, bounds: &'tcx ty::List<ty::PolyExistentialPredicate<'tcx>>) -> Option<String> {
        let tcx = self.tcx;
        let mut parts = Vec::new();
        if let Some(principal) = bounds.principal().map(|bound| bound.skip_binder()) {
            let path = self.paths.of(principal.def_id)?;
            let mut projections = bounds.projection_bounds().map(|bound| bound.skip_binder());
            if tcx.fn_trait_kind_from_def_id(principal.def_id).is_some() {
                let inputs = self.list(principal.args.type_at(0).tuple_fields())?;
                let output = self.ty(projections.next()?.term.as_type()?)?;
                parts.push(format!("{path}({inputs}) -> {output}"));
            } else {
                let arguments = principal
                    .args
                    .iter()
                    .map(|argument| self.argument(argument));
                let projections = projections.map(|bound| {
                    let name = identifier(tcx.item_name(bound.def_id));
                    Some(format!("{name} = {}", self.ty(bound.term.as_type()?)?))
                });
                parts.push(path + &angled(arguments.chain(projections).collect::<Option<_>>()?));
            }
        }
        for marker in bounds.auto_traits() {
            parts.push(self.paths.of(marker)?);
        }
        Some(format!("dyn {}", parts.join(" + ")))
    }
}

/// `<A, B>`, or nothing.
pub fn angled(arguments: Vec<String>) -> String {
    if arguments.is_empty() {
        String::new()
    } else {
        format!("<{}>", arguments.join(", "))
    }
}

/// `::<A, B>`, or nothing.
pub fn turbofish(arguments: Vec<String>) -> String {
    if arguments.is_empty() {
        String::new()
    } else {
        format!("::{}", angled(arguments))
    }
}

/// The signature of the closure that `ty` stands for. A reference to a function pointer meets
/// every bound that a closure can, and real signatures hardly ever have one.
pub fn closure_signature<'tcx>(tcx: TyCtxt<'tcx>, ty: Ty<'tcx>) -> Option<ty::PolyFnSig<'tcx>> {
    match ty.kind() {
        ty::Ref(_, target, ty::Mutability::Not) if target.is_fn_ptr() => Some(target.fn_sig(tcx)),
        _ => None,
    }
}
