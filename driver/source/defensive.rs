//! Recognises arms that their author wants even if nothing reaches them.

use rustc_hir::{self as hir, ExprKind, PatKind, StmtKind};
use rustc_middle::ty::{TyCtxt, TypeckResults};
use rustc_span::{ExpnKind, Span};

/// Whether the arm ends in a panic or an exit, or asserts that it is not reached.
pub fn only_fails<'tcx>(
    tcx: TyCtxt<'tcx>,
    types: &TypeckResults<'tcx>,
    body: &hir::Expr<'_>,
) -> bool {
    if asserts_false(tcx, body.span) {
        return true;
    }
    match body.kind {
        ExprKind::Block(block, _) => block_only_fails(tcx, types, block),
        ExprKind::Call(..) | ExprKind::MethodCall(..) => types.expr_ty(body).is_never(),
        ExprKind::DropTemps(inner) | ExprKind::Ret(Some(inner)) => only_fails(tcx, types, inner),
        // `match never {}`
        ExprKind::Match(_, [], _) => true,
        _ => false,
    }
}

pub fn block_only_fails<'tcx>(
    tcx: TyCtxt<'tcx>,
    types: &TypeckResults<'tcx>,
    block: &hir::Block<'_>,
) -> bool {
    let statements = block.stmts.iter().filter_map(|it| match it.kind {
        StmtKind::Expr(expr) | StmtKind::Semi(expr) => Some(expr),
        StmtKind::Let(_) | StmtKind::Item(_) => None,
    });
    statements
        .chain(block.expr)
        .any(|expr| only_fails(tcx, types, expr))
}

fn asserts_false(tcx: TyCtxt<'_>, span: Span) -> bool {
    span.macro_backtrace().any(|expansion| {
        let ExpnKind::Macro(_, name) = expansion.kind else {
            return false;
        };
        let call = || {
            tcx.sess
                .source_map()
                .span_to_snippet(expansion.call_site)
                .ok()
        };
        name.as_str().ends_with("assert")
            && call().is_some_and(|call| {
                let arguments = call.split_once('(').unwrap_or_default().1;
                arguments.split([',', ')']).next().map(str::trim) == Some("false")
            })
    })
}

/// Whether this is a roundabout `panic!`: `Err(error).unwrap()`, or `["message"][index]` in old `const` code.
pub fn spells_a_panic(expr: &hir::Expr<'_>) -> bool {
    match expr.kind {
        ExprKind::MethodCall(_, receiver, ..) => {
            matches!(receiver.kind, ExprKind::Call(..)) && reports_failure(receiver)
        }
        ExprKind::Index(
            hir::Expr {
                kind: ExprKind::Array([only]),
                ..
            },
            ..,
        ) => {
            matches!(only.kind, ExprKind::Lit(literal) if literal.node.is_str())
        }
        _ => false,
    }
}

/// Whether the condition is an `if let` that binds something, which is the way to get at it without a panic.
pub fn unpacks(condition: &hir::Expr<'_>) -> bool {
    let mut binds = false;
    if let ExprKind::Let(binding) = condition.peel_drop_temps().kind {
        binding.pat.each_binding(|_, _, _, _| binds = true);
    }
    binds
}

pub fn calls_own_function(types: &TypeckResults<'_>, expr: &hir::Expr<'_>) -> bool {
    let callee = match expr.kind {
        ExprKind::MethodCall(..) => types.type_dependent_def_id(expr.hir_id),
        ExprKind::Call(
            hir::Expr {
                kind: ExprKind::Path(path),
                hir_id,
                ..
            },
            _,
        ) => types.qpath_res(path, *hir_id).opt_def_id(),
        _ => None,
    };
    callee.is_some_and(|it| it.is_local())
}

/// Whether the arm does nothing but give an `Err`.
pub fn reports_failure(body: &hir::Expr<'_>) -> bool {
    match body.kind {
        ExprKind::Ret(Some(inner)) => reports_failure(inner),
        ExprKind::Block(block, _) => match (block.stmts, block.expr) {
            ([], Some(inner))
            | (
                &[
                    hir::Stmt {
                        kind: StmtKind::Semi(inner),
                        ..
                    },
                ],
                None,
            ) => reports_failure(inner),
            _ => false,
        },
        ExprKind::Call(
            hir::Expr {
                kind: ExprKind::Path(path),
                ..
            },
            _,
        ) => last_name(path).is_some_and(|name| name.as_str() == "Err"),
        _ => false,
    }
}

/// Whether the arm only takes what the arms before it leave, which the compiler demands.
pub fn is_catch_all(arm: &hir::Arm<'_>, earlier: &[hir::Arm<'_>]) -> bool {
    arm.guard.is_none() && takes_the_rest(arm.pat, earlier)
}

fn takes_the_rest(pattern: &hir::Pat<'_>, earlier: &[hir::Arm<'_>]) -> bool {
    match pattern.kind {
        PatKind::Range(None, ..) | PatKind::Range(_, None, _) => true,
        PatKind::Range(Some(low), Some(high), _) => is_limit(low) || is_limit(high),
        PatKind::Or(choices) => (choices.iter()).all(|choice| takes_the_rest(choice, earlier)),
        // `Some(_)`, after arms for particular values in a `Some`.
        PatKind::TupleStruct(path, fields, _) => {
            fields.iter().all(is_wildcard)
                && earlier.iter().any(|other| {
                    matches!(other.pat.kind, PatKind::TupleStruct(other, ..)
                        if last_name(&other) == last_name(&path))
                })
        }
        _ => is_wildcard(pattern),
    }
}

fn is_wildcard(pattern: &hir::Pat<'_>) -> bool {
    match pattern.kind {
        PatKind::Wild | PatKind::Binding(.., None) => true,
        PatKind::Binding(.., Some(inner)) | PatKind::Ref(inner, ..) => is_wildcard(inner),
        PatKind::Tuple(parts, _) => parts.iter().all(is_wildcard),
        PatKind::Slice([], Some(_), []) => true,
        _ => false,
    }
}

fn is_limit(bound: &hir::PatExpr<'_>) -> bool {
    matches!(&bound.kind, hir::PatExprKind::Path(path)
        if last_name(path).is_some_and(|name| matches!(name.as_str(), "MIN" | "MAX")))
}

fn last_name(path: &hir::QPath<'_>) -> Option<rustc_span::Symbol> {
    match path {
        hir::QPath::Resolved(_, path) => path.segments.last().map(|last| last.ident.name),
        hir::QPath::TypeRelative(_, last) => Some(last.ident.name),
    }
}
