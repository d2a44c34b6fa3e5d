//! Recognises arms that their author wants even if nothing reaches them.

use rustc_hir::def::{DefKind, Res};
use rustc_hir::{self as hir, ExprKind, PatKind, StmtKind};
use rustc_middle::ty::{TyCtxt, TypeckResults};
use rustc_span::{ExpnKind, Span, Symbol};

/// The methods of `Result` and `Option` that leave success and failure as they are.
const PASS_ON: &[&str] = &[
    "as_mut",
    "as_ref",
    "map",
    "map_err",
    "ok",
    "ok_or",
    "ok_or_else",
];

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

/// Whether this is a roundabout `panic!`: `Err(error).unwrap()`, or `[][index]` or `["message"][index]` in old `const` code.
pub fn spells_a_panic(expr: &hir::Expr<'_>) -> bool {
    match expr.kind {
        ExprKind::MethodCall(_, receiver, ..) => {
            matches!(receiver.kind, ExprKind::Call(..)) && reports_failure(receiver)
        }
        ExprKind::Index(array, ..) => match array.kind {
            ExprKind::Array([]) => true,
            ExprKind::Array([only]) => matches!(only.kind, ExprKind::Lit(it) if it.node.is_str()),
            _ => false,
        },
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

/// Whether the value is what one of the crate's functions has returned, perhaps under a name.
pub fn is_own_result(tcx: TyCtxt<'_>, types: &TypeckResults<'_>, expr: &hir::Expr<'_>) -> bool {
    let is_own = |inner| is_own_result(tcx, types, inner);
    match expr.peel_drop_temps().kind {
        ExprKind::MethodCall(name, receiver, ..) if PASS_ON.contains(&name.ident.as_str()) => {
            is_own(receiver)
        }
        ExprKind::MethodCall(..) => types
            .type_dependent_def_id(expr.hir_id)
            .is_some_and(|it| it.is_local()),
        ExprKind::Call(
            hir::Expr {
                kind: ExprKind::Path(path),
                hir_id,
                ..
            },
            _,
        ) => {
            matches!(types.qpath_res(path, *hir_id), Res::Def(DefKind::Fn | DefKind::AssocFn, it) if it.is_local())
        }
        ExprKind::AddrOf(.., inner) => is_own(inner),
        ExprKind::Path(hir::QPath::Resolved(
            _,
            &hir::Path {
                res: Res::Local(local),
                ..
            },
        )) => {
            matches!(tcx.parent_hir_node(local), hir::Node::LetStmt(hir::LetStmt { init: Some(value), pat, .. })
                if matches!(pat.kind, PatKind::Binding(hir::BindingMode::NONE, ..)) && is_own(value))
        }
        _ => false,
    }
}

/// Whether the pattern is any `Err` or `None`; or, as `false`, an `Ok` or `Some`.
pub fn is_failure(pattern: &hir::Pat<'_>) -> Option<bool> {
    let path = match &pattern.kind {
        PatKind::TupleStruct(path, ..)
        | PatKind::Expr(hir::PatExpr {
            kind: hir::PatExprKind::Path(path),
            ..
        }) => path,
        _ => return None,
    };
    match last_name(path)?.as_str() {
        "Err" | "None" => Some(true),
        "Ok" | "Some" => Some(false),
        _ => None,
    }
}

/// If the condition asks whether one of the crate's functions has failed: its truth when it has.
pub fn own_failure_tested(
    tcx: TyCtxt<'_>,
    types: &TypeckResults<'_>,
    condition: &hir::Expr<'_>,
) -> Option<bool> {
    let (value, truth) = match condition.peel_drop_temps().kind {
        ExprKind::Unary(hir::UnOp::Not, inner) => {
            return own_failure_tested(tcx, types, inner).map(|it| !it);
        }
        ExprKind::Let(binding) => (binding.init, is_failure(binding.pat)?),
        ExprKind::MethodCall(name, receiver, [], _) => match name.ident.as_str() {
            "is_err" | "is_none" => (receiver, true),
            "is_ok" | "is_some" => (receiver, false),
            _ => return None,
        },
        _ => return None,
    };
    is_own_result(tcx, types, value).then_some(truth)
}

/// The last part of its path, if it is one.
fn name_of(expr: &hir::Expr<'_>) -> Option<Symbol> {
    match &expr.kind {
        ExprKind::Path(path) => last_name(path),
        _ => None,
    }
}

fn is_named(expr: &hir::Expr<'_>, wanted: &str) -> bool {
    name_of(expr).is_some_and(|it| it.as_str() == wanted)
}

/// Whether the arm does nothing but give an `Err`, or return `None`.
pub fn reports_failure(body: &hir::Expr<'_>) -> bool {
    match body.kind {
        ExprKind::Ret(Some(inner)) => reports_failure(inner) || is_named(inner, "None"),
        ExprKind::Block(block, _) => block_reports_failure(block),
        ExprKind::Call(callee, _) => is_named(callee, "Err"),
        _ => false,
    }
}

pub fn block_reports_failure(block: &hir::Block<'_>) -> bool {
    match (block.stmts, block.expr) {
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
    }
}

/// Whether the arm is `None => None` or `Err(error) => Err(error)`, which `map` or `?` would do unseen.
pub fn passes_failure_on(arm: &hir::Arm<'_>) -> bool {
    let is_same = match (arm.pat.kind, arm.body.kind) {
        (PatKind::TupleStruct(_, [field], _), ExprKind::Call(_, [value])) => {
            let bound = field.simple_ident().map(|it| it.name);
            reports_failure(arm.body) && bound.is_some() && bound == name_of(value)
        }
        (PatKind::Expr(_), _) => is_named(arm.body, "None"),
        _ => false,
    };
    is_same && arm.guard.is_none() && is_failure(arm.pat) == Some(true)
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

fn last_name(path: &hir::QPath<'_>) -> Option<Symbol> {
    match path {
        hir::QPath::Resolved(_, path) => path.segments.last().map(|last| last.ident.name),
        hir::QPath::TypeRelative(_, last) => Some(last.ident.name),
    }
}
