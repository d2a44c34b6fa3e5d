//! Finds the numbers whose type the function itself spells out, so that no alias or other item has a say in it.

use rustc_hir::def::Res;
use rustc_hir::{self as hir, BinOpKind, ExprKind, HirId, Node, QPath};
use rustc_middle::ty::TyCtxt;

pub fn has_spelled_type(tcx: TyCtxt<'_>, expr: &hir::Expr<'_>) -> bool {
    match (expr.kind, tcx.parent_hir_node(expr.hir_id)) {
        (ExprKind::Lit(_), Node::Expr(user)) => is_on_spelled_types(tcx, user),
        _ => gives_spelled_type(tcx, expr),
    }
}

fn gives_spelled_type(tcx: TyCtxt<'_>, expr: &hir::Expr<'_>) -> bool {
    match expr.kind {
        ExprKind::Path(QPath::Resolved(None, path)) => {
            matches!(path.res, Res::Local(local) if declared_type(tcx, local).is_some_and(is_primitive))
        }
        _ => is_on_spelled_types(tcx, expr),
    }
}

/// Whether it is an operator on two such numbers, or on one and a literal, which then takes its type.
fn is_on_spelled_types(tcx: TyCtxt<'_>, expr: &hir::Expr<'_>) -> bool {
    let ExprKind::Binary(op, left, right) = expr.kind else {
        return false;
    };
    match (left.kind, right.kind) {
        (_, ExprKind::Lit(_)) => gives_spelled_type(tcx, left),
        (ExprKind::Lit(_), _) => {
            !matches!(op.node, BinOpKind::Shl | BinOpKind::Shr) && gives_spelled_type(tcx, right)
        }
        _ => gives_spelled_type(tcx, right) && gives_spelled_type(tcx, left),
    }
}

/// Of a parameter or `let` that is there in every configuration.
fn declared_type(tcx: TyCtxt<'_>, local: HirId) -> Option<&hir::Ty<'_>> {
    let owner = tcx.parent_hir_id(local);
    if hir::find_attr!(tcx.hir_attrs(owner), CfgTrace(..)) {
        return None;
    }
    match tcx.hir_node(owner) {
        Node::LetStmt(binding) => binding.ty,
        Node::Param(_) => {
            let function = tcx.parent_hir_node(owner);
            let parameters = tcx.hir_body(function.body_id()?).params.iter();
            let mut typed = parameters.zip(function.fn_decl()?.inputs);
            typed.find(|it| it.0.hir_id == owner).map(|it| it.1)
        }
        _ => None,
    }
}

fn is_primitive(ty: &hir::Ty<'_>) -> bool {
    let hir::TyKind::Path(QPath::Resolved(None, path)) = ty.kind else {
        return false;
    };
    matches!((path.res, path.segments), (Res::PrimTy(it), [only]) if only.ident.name == it.name())
        && !ty.span.from_expansion()
}
