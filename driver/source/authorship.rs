//! Tells the user's code from the bookkeeping that a dependency's macro adds, such as that of logging.
//!
//! A macro that can leave the code around it, as `ensure!` and `select!` can, makes a choice for its user. Its tests count.

use super::text::{self, SpanKey, key};
use rustc_hir as hir;
use rustc_hir::intravisit::{self, Visitor};
use rustc_middle::ty::{TyCtxt, TypeckResults};
use rustc_span::def_id::LocalDefId;
use rustc_span::{ExpnData, ExpnKind, MacroKind, Span};
use std::collections::HashSet;

pub struct Authorship<'tcx> {
    tcx: TyCtxt<'tcx>,
    types: &'tcx TypeckResults<'tcx>,
    /// The calls of macros that can leave the code around them.
    deciding: HashSet<SpanKey>,
    has_users_code: bool,
}

impl<'tcx> Authorship<'tcx> {
    pub fn of(tcx: TyCtxt<'tcx>, definition: LocalDefId) -> Self {
        let mut authorship = Authorship {
            tcx,
            types: tcx.typeck(definition),
            deciding: HashSet::new(),
            has_users_code: false,
        };
        authorship.visit_expr(tcx.hir_body_owned_by(definition).value);
        authorship
    }

    pub fn is_bookkeeping(&self, span: Span) -> bool {
        (self.dependencys_macro(span)).is_some_and(|it| !self.deciding.contains(&key(it.call_site)))
    }

    pub fn is_bookkeeping_closure(&self, definition: LocalDefId) -> bool {
        let written_by = self.dependencys_macro(self.tcx.def_span(definition));
        self.tcx.is_closure_like(definition.to_def_id())
            && written_by.is_some_and(|it| is_called(&it))
            && !self.has_users_code
    }

    /// The macro of another crate than std that wrote this, as the user's own code calls it.
    fn dependencys_macro(&self, span: Span) -> Option<ExpnData> {
        let is_dependencys = |it: &ExpnData| {
            // Only the crates of the sysroot carry stability attributes.
            (it.macro_def_id)
                .is_some_and(|it| self.tcx.lookup_stability(it.krate.as_def_id()).is_none())
        };
        let mut found = None;
        for expansion in span.macro_backtrace() {
            if expansion.macro_def_id.is_some_and(|it| it.is_local()) {
                break;
            }
            let is_called_by_user = !text::is_from_foreign_macro(self.tcx, expansion.call_site);
            found = is_dependencys(&expansion).then_some(expansion).or(found);
            if is_called_by_user {
                break;
            }
        }
        found
    }
}

fn is_called(expansion: &ExpnData) -> bool {
    matches!(expansion.kind, ExpnKind::Macro(MacroKind::Bang, _))
}

impl<'tcx> Visitor<'tcx> for Authorship<'tcx> {
    fn visit_expr(&mut self, expr: &'tcx hir::Expr<'tcx>) {
        self.has_users_code |= !text::is_from_foreign_macro(self.tcx, expr.span);
        if self.types.expr_ty_opt(expr).is_some_and(|it| it.is_never())
            && let Some(expansion) = self.dependencys_macro(expr.span).filter(is_called)
        {
            self.deciding.insert(key(expansion.call_site));
        }
        rustc_data_structures::stack::ensure_sufficient_stack(|| intravisit::walk_expr(self, expr));
    }
}
