//! Finds the expressions of one body whose values are configuration.

use super::types::Varying;
use super::{
    Configuration, attributes, is_from_chosen_macro, is_from_dependency, is_std, parts_of, spelled,
};
use crate::source::text::{SpanKey, key};
use rustc_hir::def::{DefKind, Res};
use rustc_hir::intravisit::{self, Visitor};
use rustc_hir::{self as hir, BinOpKind, ExprKind, HirId, MatchSource};
use rustc_middle::hir::nested_filter;
use rustc_middle::ty::adjustment::{Adjust, PointerCoercion};
use rustc_middle::ty::{self, TyCtxt, TypeckResults};
use rustc_span::def_id::{DefId, LocalDefId};
use rustc_span::{BytePos, Span};
use std::collections::{BTreeSet, HashMap, HashSet};

/// Std's functions whose results depend on the target.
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
    /// The parts that may be compiled otherwise, though no `#[cfg]` stands before them.
    pub uncertain: Vec<Span>,
    pub is_unsettled: bool,
    pub uses_dependency: bool,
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
        let parts = configuration.conditional_parts(owner).iter();
        let texts = parts.filter_map(|&it| tcx.sess.source_map().span_to_snippet(it).ok());
        let mut reader = Reader {
            rebound: texts
                .flat_map(|it| attributes::names_bound_in(&it))
                .collect(),
            varying: Varying::of_body(configuration, owner),
            configuration,
            owner,
            whole: tcx.hir_span_with_body(tcx.local_def_id_to_hir_id(owner)),
            types: tcx.typeck(owner),
            changed: changed.locals,
            locals: HashMap::new(),
            parts: Vec::new(),
            starts: BTreeSet::new(),
            found: Configured::default(),
        };
        reader.found.is_constant = reader.read(body.value).constant;
        // A macro that drops its arguments here may keep them elsewhere.
        let mut uncertain = parts_of(tcx, owner, attributes::calls_with_effects);
        uncertain.retain(|it| reader.starts.range(it.lo()..it.hi()).next().is_none());
        Configured {
            any: reader.found.any || reader.varying.is_unsettled,
            is_unsettled: reader.varying.is_unsettled,
            uses_dependency: reader.varying.uses_dependency,
            uncertain,
            ..reader.found
        }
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
    whole: Span,
    types: &'tcx TypeckResults<'tcx>,
    varying: Varying<'tcx>,
    /// The names that the statements under `#[cfg]` bind.
    rebound: HashSet<String>,
    changed: HashSet<HirId>,
    /// Whether each keeps a constant.
    locals: HashMap<HirId, bool>,
    /// Where the code that was compiled starts, or the calls of the macros that wrote it end.
    starts: BTreeSet<BytePos>,
    /// Those of the expressions read so far within the current one.
    parts: Vec<Nature>,
    found: Configured,
}

impl<'tcx> Reader<'_, 'tcx> {
    fn tcx(&self) -> TyCtxt<'tcx> {
        self.configuration.tcx
    }

    fn bind(&mut self, pattern: &hir::Pat<'_>, value: Nature) {
        pattern.walk_always(|part| {
            if let hir::PatKind::Binding(mode, id, ..) = part.kind {
                let keeps = mode.1.is_not() || !self.changed.contains(&id);
                self.locals.insert(id, value.constant && keeps);
            }
        });
    }

    fn note_compiled(&mut self, span: Span) {
        self.starts.insert(match span.from_expansion() {
            true => span.source_callsite().hi() - BytePos(1),
            false => span.lo(),
        });
    }

    /// Whether it comes from another file than the body around it, by `include!`.
    fn is_included(&self, span: Span) -> bool {
        !span.from_expansion()
            && !self.whole.from_expansion()
            && !span.is_dummy()
            && !self.whole.overlaps(span)
            && !self.whole.contains(span)
    }

    /// Reads a pattern that a value is tested against, and says whether the test is configuration.
    fn read_pattern(&mut self, pattern: &'tcx hir::Pat<'tcx>, value: Nature) -> bool {
        self.bind(pattern, value);
        let mut configured = value.constant || value.platform;
        pattern.walk_always(|part| configured |= self.varying.includes(self.types.pat_ty(part)));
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
        self.note_compiled(expr.span);
        nature.platform |= self.types.expr_ty_opt(expr).is_some_and(|it| {
            self.varying.includes(it) && !spelled::has_spelled_type(self.tcx(), expr)
        });
        let mut adjustments = self.types.expr_adjustments(expr).iter();
        let is_operation = adjustments
            .any(|it| matches!(it.kind, Adjust::Pointer(PointerCoercion::Unsize)))
            || matches!(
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
        nature.configured |=
            is_from_chosen_macro(self.tcx(), expr.span) || self.is_included(expr.span);
        nature.configured |=
            matches!(expr.kind, ExprKind::Lit(_)) && is_from_dependency(self.tcx(), expr.span);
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
            ..Nature::default()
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
            Closure(closure) => _ = self.read(self.tcx().hir_body(closure.body).value),
            ConstBlock(block) => self.visit_expr(self.tcx().hir_body(block.body).value),
            _ => intravisit::walk_expr(self, expr),
        }
        let nature = self.combined();
        match expr.kind {
            Cast(value, _) => {
                let adt = self.types.expr_ty_opt(value).and_then(|ty| ty.ty_adt_def());
                Nature {
                    platform: adt.is_some_and(|adt| {
                        self.configuration.has_configured_numbers(adt, self.owner)
                    }),
                    ..nature
                }
            }
            // What one field of a union shows of another depends on the order of bytes.
            Field(base, _) => {
                let is_union = self
                    .types
                    .expr_ty_adjusted_opt(base)
                    .is_some_and(|it| it.is_union());
                Nature {
                    configured: is_union,
                    platform: is_union,
                    ..nature
                }
            }
            Call(callee, _) => match self.types.expr_ty_opt(callee).map(|ty| ty.kind()) {
                Some(&ty::FnDef(function, _)) => self.read_call(expr, function, nature),
                _ => Nature::default(),
            },
            MethodCall(_, receiver, ..) => match self.types.type_dependent_def_id(expr.hir_id) {
                Some(function) => {
                    let steps = self
                        .types
                        .expr_adjustments(receiver)
                        .iter()
                        .map(|it| it.target);
                    let mut tried = steps.chain(self.types.expr_ty_opt(receiver));
                    let is_shadowed =
                        tried.any(|it| self.configuration.may_be_shadowed(function, it));
                    let mut nature = self.read_call(expr, function, nature);
                    nature.platform |= is_shadowed;
                    nature
                }
                None => Nature::default(),
            },
            Lit(_) | Let(_) | Repeat(..) | Unary(..) | Binary(..) | Index(..) | AddrOf(..)
            | Tup(_) | Array(_) | Struct(..) | DropTemps(_) | Block(..) | If(..) | Match(..)
            | ConstBlock(_) => nature,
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
        let segments = match *path {
            hir::QPath::Resolved(_, path) => path.segments,
            hir::QPath::TypeRelative(..) => &[],
        };
        let is_rebound = self
            .configuration
            .imports
            .doubt_about(name, segments)
            .is_some()
            || segments
                .first()
                .is_some_and(|it| self.rebound.contains(it.ident.as_str()))
            || self.rebound.contains("*") && !matches!(name, Res::Local(_));
        let owner = match *path {
            hir::QPath::TypeRelative(ty, _) | hir::QPath::Resolved(Some(ty), _) => {
                self.types.node_type_opt(ty.hir_id)
            }
            hir::QPath::Resolved(None, _) => None,
        };
        let platform = is_rebound
            || name
                .opt_def_id()
                .zip(owner)
                .is_some_and(|(member, ty)| self.configuration.may_be_shadowed(member, ty))
            || owner.is_some_and(|it| self.varying.includes(it))
            || name
                .opt_def_id()
                .is_some_and(|it| self.is_target_function(it));
        let (constant, configured) = match name {
            // Where a local was given a configured value, that has been marked already.
            Res::Local(local) => (self.locals.get(&local) == Some(&true), false),
            Res::Def(DefKind::Static { .. }, item) => {
                // A constant may read it.
                let is_plain = |it: &LocalDefId| !self.tcx().is_foreign_item(*it);
                let local = item.as_local().filter(is_plain);
                self.found.any |= local.is_none_or(|it| self.configuration.of_body(it).any);
                (false, false)
            }
            Res::Def(DefKind::Const { .. } | DefKind::AssocConst { .. }, constant) => {
                let has_varying_argument = self
                    .types
                    .node_args(id)
                    .iter()
                    .any(|it| it.as_type().is_some_and(|it| self.varying.includes(it)));
                (
                    true,
                    platform
                        || has_varying_argument
                        || self
                            .configuration
                            .is_configured_constant(constant, self.owner),
                )
            }
            _ => (true, false),
        };
        Nature {
            constant,
            configured,
            platform,
        }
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
        // A register lies at a constant address, but does not hold a constant.
        let is_volatile =
            (tcx.opt_item_name(function)).is_some_and(|it| it.as_str().contains("volatile"));
        nature.constant &= is_pure
            && !is_volatile
            && self
                .types
                .expr_ty_opt(call)
                .is_some_and(|ty| ty.is_freeze(tcx, environment));
        match function.as_local().filter(|_| !is_constructor) {
            Some(local) => {
                let is_plain = tcx.trait_of_assoc(function).is_none()
                    && tcx
                        .hir_maybe_body_owned_by(local)
                        .is_some_and(|body| is_pure || is_one_expression(body));
                if is_plain {
                    let callee = self.configuration.of_body(local);
                    let varies =
                        callee.any || self.configuration.has_other_versions(local, self.owner);
                    nature.constant |= callee.is_constant;
                    nature.configured = nature.constant && varies;
                    // The compiler may run this call, and leave only its result.
                    self.found.any |= is_pure && varies;
                }
            }
            None if is_constructor || is_std(tcx, function) => {
                nature.configured = self.is_target_function(function)
            }
            None => {
                nature.configured = nature.constant;
                self.found.any |= is_pure;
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

    fn visit_nested_item(&mut self, item: hir::ItemId) {
        self.note_compiled(self.tcx().hir_item(item).span);
    }

    fn visit_local(&mut self, binding: &'tcx hir::LetStmt<'tcx>) {
        self.note_compiled(binding.span);
        let value = binding.init.map(|init| self.read(init)).unwrap_or_default();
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
