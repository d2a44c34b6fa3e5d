//! Finds `if`s that are written alike. One of them may be needless, and still be kept for the symmetry.

use rustc_hir::def::Res;
use rustc_hir::{self as hir, BinOpKind, ExprKind};
use rustc_lexer::{FrontmatterAllowed, TokenKind, tokenize};
use rustc_middle::ty::TyCtxt;
use rustc_span::Span;
use std::collections::BTreeMap;

/// Fewer comparisons than this are no ladder.
const FEWEST_RUNGS: usize = 3;

pub struct If<'tcx> {
    pub branch: usize,
    pub condition: &'tcx hir::Expr<'tcx>,
    pub then: &'tcx hir::Expr<'tcx>,
}

fn text(tcx: TyCtxt<'_>, span: Span) -> Option<String> {
    tcx.sess.source_map().span_to_snippet(span).ok()
}

fn grouped<'a, 'tcx, K: Ord>(
    ifs: impl IntoIterator<Item = &'a If<'tcx>>,
    key: impl Fn(&If<'tcx>) -> Option<K>,
) -> Vec<Vec<&'a If<'tcx>>> {
    let mut groups: BTreeMap<K, Vec<&If<'tcx>>> = BTreeMap::new();
    for (key, member) in ifs.into_iter().filter_map(|it| Some((key(it)?, it))) {
        groups.entry(key).or_default().push(member);
    }
    groups.into_values().filter(|it| it.len() > 1).collect()
}

/// The tokens of some code, with all literals alike.
fn shape(code: &str) -> Vec<String> {
    let mut rest = code;
    let word = |token: rustc_lexer::Token| {
        let (word, after) = rest.split_at(token.len as usize);
        rest = after;
        match token.kind {
            TokenKind::Whitespace
            | TokenKind::LineComment { .. }
            | TokenKind::BlockComment { .. } => None,
            TokenKind::Literal { .. } => Some(String::new()),
            _ => Some(word.to_owned()),
        }
    };
    tokenize(code, FrontmatterAllowed::No)
        .filter_map(word)
        .collect()
}

/// The first of each set of branches that have the same condition, and the same body but for its literals.
pub fn first_blocks<'tcx>(tcx: TyCtxt<'tcx>, ifs: &[If<'tcx>]) -> Vec<usize> {
    let same_condition = grouped(ifs, |it| text(tcx, it.condition.span));
    let alike = same_condition
        .into_iter()
        .flat_map(|group| grouped(group, |it| Some(shape(&text(tcx, it.then.span)?))));
    alike.map(|it| it[0].branch).collect()
}

/// The first and last of each set of branches that compare one value with a constant in the same way.
pub fn ends_of_ladders<'tcx>(tcx: TyCtxt<'tcx>, ifs: &[If<'tcx>]) -> Vec<usize> {
    let rung = |it: &If<'tcx>| match it.condition.peel_drop_temps().kind {
        ExprKind::Binary(op, left, right)
            if matches!(
                op.node,
                BinOpKind::Lt | BinOpKind::Le | BinOpKind::Gt | BinOpKind::Ge
            ) =>
        {
            let value = [(left, right), (right, left)]
                .into_iter()
                .find(|it| is_constant(it.1))?
                .0;
            Some((op.node.as_str(), text(tcx, value.span)?))
        }
        _ => None,
    };
    let ladders = grouped(ifs, rung)
        .into_iter()
        .filter(|it| it.len() >= FEWEST_RUNGS);
    ladders
        .flat_map(|it| [it[0].branch, it[it.len() - 1].branch])
        .collect()
}

fn is_constant(expr: &hir::Expr<'_>) -> bool {
    match expr.kind {
        ExprKind::Lit(_) => true,
        ExprKind::Path(path) => !matches!(
            path,
            hir::QPath::Resolved(
                _,
                hir::Path {
                    res: Res::Local(_),
                    ..
                }
            )
        ),
        ExprKind::Unary(_, inner) | ExprKind::Cast(inner, _) => is_constant(inner),
        ExprKind::Binary(_, left, right) => is_constant(left) && is_constant(right),
        _ => false,
    }
}
