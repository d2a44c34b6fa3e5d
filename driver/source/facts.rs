//! Divides a body into the pieces that a warning can point at: conditions, definitions, statements.

use super::outline::has_alternatives;
use super::text::{self, SpanKey, key};
use crate::model::regions::FactKind;
use rustc_hir::intravisit::{self, Visitor};
use rustc_hir::{self as hir, BinOpKind, ExprKind, MatchSource, StmtKind};
use rustc_middle::ty::TyCtxt;
use rustc_span::def_id::LocalDefId;
use rustc_span::{ExpnKind, Span};
use std::collections::HashMap;

#[derive(Default)]
pub struct Facts {
    pub all: Vec<(FactKind, Span)>,
    /// The innermost fact that holds the node with this span.
    owners: HashMap<SpanKey, u32>,
    /// How many operations and calls have this span in MIR, and the whole of one.
    operations: HashMap<SpanKey, (u32, Span)>,
}

impl Facts {
    pub fn of(tcx: TyCtxt<'_>, definition: LocalDefId) -> Facts {
        let mut reader = Reader {
            tcx,
            facts: Facts::default(),
            current: None,
            copies: 1,
        };
        reader.visit_expr(tcx.hir_body_owned_by(definition).value);
        reader.facts
    }

    pub fn at(&self, span: Span) -> Option<u32> {
        self.owners.get(&key(span)).copied()
    }

    /// The operation that the author wrote here, unless a macro made copies of it.
    pub fn written_once(&self, span: Span) -> Option<Span> {
        let &(copies, whole) = self.operations.get(&key(span))?;
        (copies == 1 && !span.from_expansion()).then_some(whole)
    }
}

struct Reader<'tcx> {
    tcx: TyCtxt<'tcx>,
    facts: Facts,
    current: Option<u32>,
    /// How many times MIR has the current code, at least.
    copies: u32,
}

impl<'tcx> Reader<'tcx> {
    fn own(&mut self, span: Span) {
        self.facts
            .owners
            .extend(self.current.map(|fact| (key(span), fact)));
    }

    fn note_operation(&mut self, span: Span, operation: &hir::Expr<'_>) {
        if !super::defensive::spells_a_panic(operation) {
            self.facts
                .operations
                .entry(key(span))
                .or_insert((0, operation.span))
                .0 += self.copies;
        }
    }

    fn add(&mut self, kind: FactKind, span: Span) -> Option<u32> {
        if self.is_in_assertion() {
            return self.current;
        }
        self.facts.all.push((kind, span.source_callsite()));
        Some(self.facts.all.len() as u32 - 1)
    }

    fn is_in_assertion(&self) -> bool {
        (self.current).is_some_and(|fact| self.facts.all[fact as usize].0 == FactKind::Assertion)
    }

    fn within(&mut self, fact: Option<u32>, read: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.current, fact);
        read(self);
        self.current = outer;
    }

    /// A long statement is shown by its first part.
    fn shown(&self, whole: Span, first: Span) -> Span {
        if self.tcx.sess.source_map().is_multiline(whole) {
            first
        } else {
            whole
        }
    }

    fn read_condition(&mut self, condition: &'tcx hir::Expr<'tcx>) {
        let kind = match condition.kind {
            _ if text::is_from_macro(condition.span) => FactKind::Condition,
            ExprKind::Binary(op, left, right)
                if matches!(op.node, BinOpKind::And | BinOpKind::Or) =>
            {
                self.read_condition(left);
                return self.read_condition(right);
            }
            ExprKind::Unary(hir::UnOp::Not, inner) | ExprKind::DropTemps(inner) => {
                return self.read_condition(inner);
            }
            ExprKind::Let(_) => FactKind::Pattern,
            _ => FactKind::Condition,
        };
        let fact = self.add(kind, condition.span);
        self.within(fact, |this| this.visit_expr(condition));
    }

    fn read_match(
        &mut self,
        whole: Span,
        kind: FactKind,
        value: &'tcx hir::Expr<'tcx>,
        arms: &'tcx [hir::Arm<'tcx>],
    ) {
        let fact = self.add(kind, value.span);
        self.within(fact, |this| {
            this.own(whole.shrink_to_lo().to(value.span));
            this.visit_expr(value);
            arms.iter().for_each(|arm| this.visit_pat(arm.pat));
        });
        for arm in arms {
            let outer = self.copies;
            self.copies += u32::from(has_alternatives(arm.pat));
            arm.guard
                .into_iter()
                .for_each(|guard| self.read_condition(guard));
            self.copies = outer;
            self.visit_expr(arm.body);
        }
    }

    fn read_parts(&mut self, expr: &'tcx hir::Expr<'tcx>) {
        self.own(expr.span);
        match expr.kind {
            _ if text::is_from_macro(expr.span) => intravisit::walk_expr(self, expr),
            ExprKind::If(condition, then, otherwise) => {
                self.read_condition(condition);
                [then]
                    .into_iter()
                    .chain(otherwise)
                    .for_each(|arm| self.visit_expr(arm));
            }
            ExprKind::Match(value, arms, MatchSource::Normal) => {
                self.read_match(expr.span, FactKind::Pattern, value, arms);
            }
            ExprKind::Match(value, arms @ [_], MatchSource::ForLoopDesugar) => {
                self.read_match(expr.span, FactKind::Iteration, value, arms);
                // The calls of `next` have the span of what is iterated over, too.
                let fact = self.facts.all.iter().rposition(|(kind, span)| {
                    *kind == FactKind::Iteration && *span == value.span.source_callsite()
                });
                self.within(fact.map(|fact| fact as u32), |this| this.own(value.span));
            }
            _ => intravisit::walk_expr(self, expr),
        }
    }
}

impl<'tcx> Visitor<'tcx> for Reader<'tcx> {
    fn visit_expr(&mut self, expr: &'tcx hir::Expr<'tcx>) {
        use ExprKind::*;
        if let Call(..) | MethodCall(..) | Binary(..) | Unary(..) | AssignOp(..) | Index(..) =
            expr.kind
        {
            self.note_operation(expr.span, expr);
        }
        // A call of `Index::index` has the span of its brackets.
        if let Index(_, _, brackets) = expr.kind {
            self.own(brackets);
            self.note_operation(brackets, expr);
        }
        let fact = match expr.kind {
            _ if is_assertion(expr.span) => self.add(FactKind::Assertion, expr.span),
            _ if expr.span.from_expansion() => self.current,
            Assign(target, ..) | AssignOp(_, target, _) => {
                let kind = FactKind::Definition(text::quote(self.tcx, target.span));
                self.add(kind, self.shown(expr.span, target.span))
            }
            MethodCall(name, receiver, _, call) if name.ident.as_str() == "expect" => {
                self.visit_expr(receiver);
                let fact = self.add(FactKind::Assertion, call);
                return self.within(fact, |this| this.own(expr.span));
            }
            _ => self.current,
        };
        rustc_data_structures::stack::ensure_sufficient_stack(|| {
            self.within(fact, |this| this.read_parts(expr));
        });
    }

    fn visit_stmt(&mut self, statement: &'tcx hir::Stmt<'tcx>) {
        let fact = match statement.kind {
            _ if statement.span.from_expansion() && self.current.is_some() => self.current,
            StmtKind::Let(binding) if !binding.span.from_expansion() => {
                let names = match binding.pat.kind {
                    hir::PatKind::Binding(_, _, name, None) => name.span,
                    _ => binding.pat.span,
                };
                let kind = FactKind::Definition(text::quote(self.tcx, names));
                self.add(kind, self.shown(binding.span, binding.pat.span))
            }
            StmtKind::Semi(expr) | StmtKind::Expr(expr)
                if text::is_from_macro(expr.span) || is_simple(expr) =>
            {
                self.add(FactKind::Statement, expr.span)
            }
            _ => self.current,
        };
        self.within(fact, |this| intravisit::walk_stmt(this, statement));
    }

    fn visit_pat(&mut self, pattern: &'tcx hir::Pat<'tcx>) {
        pattern.walk_always(|part| self.own(part.span));
    }
}

fn is_simple(expr: &hir::Expr<'_>) -> bool {
    matches!(
        expr.kind,
        ExprKind::Call(..)
            | ExprKind::MethodCall(..)
            | ExprKind::Match(_, _, MatchSource::TryDesugar(_))
    )
}

/// Whether the outermost macro that wrote this code is `assert!` or one of its kin.
fn is_assertion(span: Span) -> bool {
    span.macro_backtrace().last().is_some_and(|expansion| {
        matches!(expansion.kind, ExpnKind::Macro(_, name) if name.as_str().contains("assert"))
    })
}
