//! Finds the expressions of one body whose values are configuration.

use super::{Configuration, Names, is_std};
use crate::source::text::{SpanKey, key};
use rustc_hir::def::{DefKind, Res};
use rustc_hir::intravisit::{self, Visitor, VisitorExt};
use rustc_hir::{self as hir, BinOpKind, ExprKind, HirId, MatchSource};
use rustc_middle::hir::nested_filter;
use rustc_middle::ty::{self, TyCtxt, TypeckResults};
use rustc_span::def_id::{DefId, LocalDefId};
use rustc_span::{ExpnKind, Span};
use std::collections::{HashMap, HashSet};

/// Std's macros and functions whose results depend on the build.
const BUILD_MACROS: &[&str] = &[
    "cfg",
    "env",
    "option_env",
    "include",
    "include_str",
    "include_bytes",
    "offset_of",
];
const TARGET_FUNCTIONS: &[&str] = &[
    "size_of",
    "size_of_val",
    "align_of",
    "align_of_val",
    "needs_drop",
    "to_ne_bytes",
    "from_ne_bytes",
    "to_be",
    "to_le",
    "from_be",
    "from_le",
    "transmute",
];

#[derive(Default)]
pub struct Configured {
    /// The expressions and tests that may come out differently.
    spans: HashSet<SpanKey>,
    /// What `for` loops iterate over, where that is made only of constants.
    pub fixed: Vec<Span>,
    /// Whether anything in the body depends on the target or the build.
    pub(super) any: bool,
    /// Whether its value is made only of constants.
    is_constant: bool,
}

impl Configured {
    pub fn contains(&self, span: Span) -> bool {
        !self.spans.is_empty() && self.spans.contains(&key(span))
    }

    pub(super) fn find(configuration: &mut Configuration<'_>, owner: LocalDefId) -> Configured {
        let tcx = configuration.tcx;
        let body = tcx.hir_body_owned_by(owner);
        let mut changed = Changed {
            tcx,
            locals: HashSet::new(),
        };
        changed.visit_body(body);
        let mut reader = Reader {
            configuration,
            owner,
            types: tcx.typeck(owner),
            changed: changed.locals,
            locals: HashMap::new(),
            parts: Vec::new(),
            found: Configured::default(),
        };
        reader.read_parameters(tcx.hir_node_by_def_id(owner).fn_decl(), body);
        reader.found.is_constant = reader.read(body.value).constant;
        reader.found
    }
}

#[derive(Clone, Copy, Default)]
struct Nature {
    /// It is made only of literals, constants, and locals that keep such a value.
    constant: bool,
    /// It is a constant that depends on the target or the build.
    configured: bool,
    /// Its type depends on them.
    platform: bool,
}

struct Reader<'a, 'tcx> {
    configuration: &'a mut Configuration<'tcx>,
    owner: LocalDefId,
    types: &'tcx TypeckResults<'tcx>,
    changed: HashSet<HirId>,
    locals: HashMap<HirId, Nature>,
    /// Those of the expressions read so far within the current one.
    parts: Vec<Nature>,
    found: Configured,
}

impl<'tcx> Reader<'_, 'tcx> {
    fn tcx(&self) -> TyCtxt<'tcx> {
        self.configuration.tcx
    }

    fn is_platform_type(&mut self, ty: Option<&'tcx hir::Ty<'tcx>>) -> bool {
        ty.is_some_and(|ty| self.configuration.is_platform_type(ty, self.owner))
    }

    fn read_parameters(
        &mut self,
        declaration: Option<&'tcx hir::FnDecl<'tcx>>,
        body: &hir::Body<'tcx>,
    ) {
        for (parameter, ty) in body
            .params
            .iter()
            .zip(declaration.iter().flat_map(|it| it.inputs))
        {
            let is_gated = hir::find_attr!(self.tcx().hir_attrs(parameter.hir_id), CfgTrace(..));
            let platform = is_gated || self.is_platform_type(Some(ty));
            self.bind(
                parameter.pat,
                Nature {
                    platform,
                    ..Nature::default()
                },
            );
        }
    }

    fn bind(&mut self, pattern: &hir::Pat<'_>, mut value: Nature) {
        pattern.walk_always(|part| value.platform |= self.unpacks_platform_field(part));
        pattern.walk_always(|part| {
            if let hir::PatKind::Binding(mode, id, ..) = part.kind {
                let keeps = mode.1.is_not() || !self.changed.contains(&id);
                self.locals.insert(
                    id,
                    Nature {
                        constant: value.constant && keeps,
                        ..value
                    },
                );
            }
        });
    }

    fn unpacks_platform_field(&mut self, pattern: &hir::Pat<'_>) -> bool {
        let (hir::PatKind::Struct(path, ..) | hir::PatKind::TupleStruct(path, ..)) = &pattern.kind
        else {
            return false;
        };
        self.types.pat_ty(pattern).ty_adt_def().is_some_and(|adt| {
            let variant = adt.variant_of_res(self.types.qpath_res(path, pattern.hir_id));
            (variant.fields.iter())
                .any(|field| self.configuration.is_platform_field(field.did, self.owner))
        })
    }

    /// Reads a pattern that a value is tested against, and says whether the test is configuration.
    fn read_pattern(&mut self, pattern: &'tcx hir::Pat<'tcx>, value: Nature) -> bool {
        self.bind(pattern, value);
        let mut configured = value.constant || value.platform;
        let mut paths = Paths(Vec::new());
        paths.visit_pat(pattern);
        for (path, id) in paths.0 {
            configured |= self.read_path(path, id).configured;
        }
        if configured {
            pattern.walk_always(|part| _ = self.found.spans.insert(key(part.span)));
        }
        configured
    }

    /// Reads a condition, in which each test that is made only of constants is configuration.
    fn read_condition(&mut self, condition: &'tcx hir::Expr<'tcx>) -> Nature {
        let nature = match condition.kind {
            ExprKind::Unary(hir::UnOp::Not, inner) | ExprKind::DropTemps(inner) => {
                self.read_condition(inner)
            }
            _ => self.read(condition),
        };
        if nature.constant {
            self.found.spans.insert(key(condition.span));
        }
        nature
    }

    fn read(&mut self, expr: &'tcx hir::Expr<'tcx>) -> Nature {
        let outer = std::mem::take(&mut self.parts);
        let mut nature =
            rustc_data_structures::stack::ensure_sufficient_stack(|| self.read_kind(expr));
        let parts = std::mem::replace(&mut self.parts, outer);
        let is_operation = matches!(
            expr.kind,
            ExprKind::Binary(..)
                | ExprKind::Unary(..)
                | ExprKind::Cast(..)
                | ExprKind::Index(..)
                | ExprKind::Call(..)
                | ExprKind::MethodCall(..)
                | ExprKind::AssignOp(..)
        );
        let on_platform_type =
            is_operation && (nature.platform || parts.iter().any(|it| it.platform));
        nature.configured |= is_from_build_macro(expr.span);
        nature.configured |=
            nature.constant && (on_platform_type || parts.iter().any(|it| it.configured));
        if nature.configured || on_platform_type {
            self.found.spans.insert(key(expr.span));
            self.found.any = true;
        }
        nature
    }

    /// The nature of an expression that is constant if all of `self.parts` are.
    fn combined(&self) -> Nature {
        Nature {
            constant: self.parts.iter().all(|part| part.constant),
            configured: false,
            platform: self.parts.iter().any(|part| part.platform),
        }
    }

    fn read_kind(&mut self, expr: &'tcx hir::Expr<'tcx>) -> Nature {
        use ExprKind::*;
        match expr.kind {
            Path(ref path) => return self.read_path(path, expr.hir_id),
            If(condition, then, otherwise) => {
                self.parts = vec![self.read_condition(condition)];
                [then]
                    .into_iter()
                    .chain(otherwise)
                    .for_each(|arm| self.visit_expr(arm));
            }
            Binary(op, left, right) if matches!(op.node, BinOpKind::And | BinOpKind::Or) => {
                self.parts = vec![self.read_condition(left), self.read_condition(right)];
            }
            Let(binding) => {
                self.visit_expr(binding.init);
                self.read_pattern(binding.pat, self.parts[0]);
            }
            Match(value, arms, source) => self.read_match(expr.span, value, arms, source),
            Closure(closure) => {
                let body = self.tcx().hir_body(closure.body);
                self.read_parameters(Some(closure.fn_decl), body);
                self.read(body.value);
            }
            ConstBlock(block) => self.visit_expr(self.tcx().hir_body(block.body).value),
            _ => intravisit::walk_expr(self, expr),
        }
        let nature = self.combined();
        match expr.kind {
            Cast(value, ty) => {
                let adt = self.types.expr_ty_opt(value).and_then(|ty| ty.ty_adt_def());
                let is_renumbered = adt
                    .is_some_and(|adt| self.configuration.has_configured_numbers(adt, self.owner));
                Nature {
                    platform: is_renumbered || self.is_platform_type(Some(ty)),
                    ..nature
                }
            }
            Field(base, _) => Nature {
                platform: self.is_platform_field(base, expr),
                ..nature
            },
            Repeat(_, length) => {
                let mut names = Names::new(self.tcx());
                names.visit_const_arg_unambig(length);
                Nature {
                    platform: self.configuration.any_is_configured(names, self.owner),
                    ..nature
                }
            }
            Call(callee, _) => match self.types.expr_ty_opt(callee).map(|ty| ty.kind()) {
                Some(&ty::FnDef(function, _)) => self.read_call(expr, function, nature),
                _ => Nature::default(),
            },
            MethodCall(..) => match self.types.type_dependent_def_id(expr.hir_id) {
                Some(function) => self.read_call(expr, function, nature),
                None => Nature::default(),
            },
            Binary(..) | Let(_) if self.types.expr_ty_opt(expr).is_some_and(|ty| ty.is_bool()) => {
                Nature {
                    platform: false,
                    ..nature
                }
            }
            Lit(_) | Unary(..) | Binary(..) | Index(..) | AddrOf(..) | Tup(_) | Array(_)
            | Struct(..) | DropTemps(_) | Block(..) | If(..) | Match(..) | ConstBlock(_) => nature,
            _ => Nature::default(),
        }
    }

    fn read_match(
        &mut self,
        whole: Span,
        value: &'tcx hir::Expr<'tcx>,
        arms: &'tcx [hir::Arm<'tcx>],
        source: MatchSource,
    ) {
        self.visit_expr(value);
        let mut nature = self.parts[0];
        if let (MatchSource::ForLoopDesugar, ExprKind::Call(_, [iterated])) = (source, value.kind) {
            // The desugaring's own calls and tests say nothing about the configuration.
            if arms.len() == 1 && nature.constant {
                self.found.fixed.push(iterated.span);
            }
            nature.constant = false;
        }
        for arm in arms {
            if self.read_pattern(arm.pat, nature) {
                self.found
                    .spans
                    .insert(key(whole.shrink_to_lo().to(value.span)));
            }
            let guard = arm.guard.map(|guard| self.read_condition(guard));
            self.parts.extend(guard);
            self.visit_expr(arm.body);
        }
    }

    fn read_path(&mut self, path: &'tcx hir::QPath<'tcx>, id: HirId) -> Nature {
        let name = self.types.qpath_res(path, id);
        let platform = match *path {
            hir::QPath::TypeRelative(ty, _) => self.is_platform_type(Some(ty)),
            hir::QPath::Resolved(ty, _) => self.is_platform_type(ty),
        };
        let platform = platform
            || self.has_configured_spelling(path)
            || name
                .opt_def_id()
                .is_some_and(|it| self.is_target_function(it));
        match name {
            // Where a local was given a configured value, that has been marked already.
            Res::Local(local) => Nature {
                configured: false,
                ..self.locals.get(&local).copied().unwrap_or_default()
            },
            Res::Def(DefKind::Static { .. }, item) => {
                let declared = item
                    .as_local()
                    .and_then(|it| self.tcx().hir_node_by_def_id(it).ty());
                Nature {
                    platform: self.is_platform_type(declared),
                    ..Nature::default()
                }
            }
            Res::Def(DefKind::Const { .. } | DefKind::AssocConst { .. }, constant) => {
                let declared = constant
                    .as_local()
                    .and_then(|it| self.tcx().hir_node_by_def_id(it).ty());
                Nature {
                    constant: true,
                    configured: platform || self.configuration.is_configured_name(name, self.owner),
                    platform: platform || self.is_platform_type(declared),
                }
            }
            _ => Nature {
                constant: true,
                configured: false,
                platform,
            },
        }
    }

    fn is_platform_field(&mut self, base: &hir::Expr<'_>, access: &hir::Expr<'_>) -> bool {
        let adt = self
            .types
            .expr_ty_adjusted_opt(base)
            .and_then(|ty| ty.ty_adt_def());
        let Some((adt, index)) = adt.zip(self.types.opt_field_index(access.hir_id)) else {
            return false;
        };
        let field = adt.non_enum_variant().fields[index].did;
        self.configuration.is_platform_field(field, self.owner)
    }

    /// Whether the path starts with a name, or has a generic argument, that the configuration chooses.
    fn has_configured_spelling(&mut self, path: &'tcx hir::QPath<'tcx>) -> bool {
        let mut names = Names::new(self.tcx());
        let segments = match *path {
            hir::QPath::Resolved(_, path) => path.segments,
            hir::QPath::TypeRelative(_, last) => std::slice::from_ref(last),
        };
        names.roots.extend(segments.first().map(|it| it.ident.name));
        segments.iter().for_each(|it| names.visit_path_segment(it));
        self.configuration.any_is_configured(names, self.owner)
    }

    fn is_target_function(&self, function: DefId) -> bool {
        let name = self
            .tcx()
            .opt_item_name(function)
            .filter(|_| is_std(self.tcx(), function));
        name.is_some_and(|name| TARGET_FUNCTIONS.contains(&name.as_str()))
    }

    fn read_call(&mut self, call: &hir::Expr<'_>, function: DefId, arguments: Nature) -> Nature {
        let tcx = self.tcx();
        let is_constructor = tcx.is_constructor(function);
        let is_pure = is_constructor
            || tcx.is_const_fn(function)
            || is_std(tcx, function) && tcx.crate_name(function.krate).as_str() == "core";
        let environment = ty::TypingEnv::non_body_analysis(tcx, self.owner);
        let mut nature = arguments;
        nature.constant &= is_pure
            && self
                .types
                .expr_ty_opt(call)
                .is_some_and(|ty| ty.is_freeze(tcx, environment));
        nature.platform &= self.types.expr_ty_opt(call).is_some_and(|ty| !ty.is_bool());
        match function.as_local().filter(|_| !is_constructor) {
            Some(local) => {
                let output = tcx.hir_node_by_def_id(local).fn_decl().map(|it| it.output);
                nature.platform = matches!(output, Some(hir::FnRetTy::Return(ty)) if self.is_platform_type(Some(ty)));
                let is_plain = tcx.trait_of_assoc(function).is_none()
                    && tcx
                        .hir_maybe_body_owned_by(local)
                        .is_some_and(|body| is_pure || is_one_expression(body));
                if is_plain {
                    let callee = self.configuration.of_body(local);
                    nature.constant |= callee.is_constant;
                    nature.configured = nature.constant
                        && (callee.any || self.configuration.has_other_versions(local, self.owner));
                }
            }
            None => {
                nature.configured = self.is_target_function(function);
                // A C string's characters are signed on some targets only.
                let path = tcx.def_path(function).to_string_no_crate_verbose();
                nature.platform |= path.starts_with("::ffi::c_str::") && path.ends_with("::as_ptr");
            }
        }
        nature
    }
}

impl<'tcx> Visitor<'tcx> for Reader<'_, 'tcx> {
    fn visit_expr(&mut self, expr: &'tcx hir::Expr<'tcx>) {
        let nature = self.read(expr);
        self.parts.push(nature);
    }

    fn visit_local(&mut self, binding: &'tcx hir::LetStmt<'tcx>) {
        let mut value = binding.init.map(|init| self.read(init)).unwrap_or_default();
        value.platform |= self.is_platform_type(binding.ty);
        self.parts.push(value);
        match binding.els {
            Some(otherwise) => {
                self.read_pattern(binding.pat, value);
                self.visit_block(otherwise);
            }
            None => self.bind(binding.pat, value),
        }
    }
}

fn is_one_expression(body: &hir::Body<'_>) -> bool {
    matches!(
        body.value.kind,
        ExprKind::Block(
            hir::Block {
                stmts: [],
                expr: Some(_),
                ..
            },
            _
        )
    )
}

pub(super) fn is_from_build_macro(span: Span) -> bool {
    span.from_expansion()
        && matches!(span.ctxt().outer_expn_data().kind, ExpnKind::Macro(_, name)
            if BUILD_MACROS.contains(&name.as_str().rsplit("::").next().unwrap_or_default()))
}

/// Collects the paths in a pattern.
struct Paths<'tcx>(Vec<(&'tcx hir::QPath<'tcx>, HirId)>);

impl<'tcx> Visitor<'tcx> for Paths<'tcx> {
    fn visit_qpath(&mut self, path: &'tcx hir::QPath<'tcx>, id: HirId, _: Span) {
        self.0.push((path, id));
    }
}

/// Collects the locals that are used in any way that could change them.
struct Changed<'tcx> {
    tcx: TyCtxt<'tcx>,
    locals: HashSet<HirId>,
}

impl<'tcx> Visitor<'tcx> for Changed<'tcx> {
    type NestedFilter = nested_filter::OnlyBodies;

    fn maybe_tcx(&mut self) -> TyCtxt<'tcx> {
        self.tcx
    }

    fn visit_expr(&mut self, expr: &'tcx hir::Expr<'tcx>) {
        if let ExprKind::Path(hir::QPath::Resolved(None, path)) = expr.kind
            && let Res::Local(local) = path.res
        {
            let only_read = matches!(self.tcx.parent_hir_node(expr.hir_id), hir::Node::Expr(user)
                if matches!(user.kind, ExprKind::Binary(..) | ExprKind::Cast(..) | ExprKind::If(..)
                    | ExprKind::DropTemps(_) | ExprKind::Unary(hir::UnOp::Not | hir::UnOp::Neg, _)));
            self.locals.extend((!only_read).then_some(local));
        }
        rustc_data_structures::stack::ensure_sufficient_stack(|| intravisit::walk_expr(self, expr));
    }
}
