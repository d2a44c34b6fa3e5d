//! Reads a body's branches and arms from its HIR, and notes which arm each piece of code is in.
//!
//! MIR statements carry the spans of the HIR nodes that they came from, so exact spans connect the
//! two. Containment would not: a macro's argument lies outside the arm that it is pasted into.

use super::text::{self, SpanKey, key};
use super::{alike, defensive};
use crate::model::regions::{BranchKind, Idiom, Role};
use rustc_hir::intravisit::{self, Visitor};
use rustc_hir::{self as hir, BinOpKind, ExprKind, LoopSource, MatchSource, StmtKind};
use rustc_middle::ty::{TyCtxt, TypeckResults};
use rustc_span::Span;
use rustc_span::def_id::LocalDefId;
use std::collections::{HashMap, HashSet};

#[derive(Default)]
pub struct Outline {
    pub branches: Vec<Branch>,
    /// An arm comes after the arm around it.
    pub arms: Vec<Arm>,
    /// The innermost arm that holds every node with this span.
    owners: HashMap<SpanKey, Option<usize>>,
    /// The branch whose tests have this span, if there is only one.
    tests: HashMap<SpanKey, Option<usize>>,
    patterns: HashSet<SpanKey>,
}

pub struct Branch {
    pub kind: BranchKind,
    pub condition: Span,
    pub generated: bool,
    /// Whether a procedural macro wrote it, and gave it a place in the user's code.
    pub is_invented: bool,
    pub arms: Vec<usize>,
}

pub struct Arm {
    pub parent: Option<usize>,
    pub role: Role,
    pub span: Span,
    pub guard: Option<Span>,
    pub is_wildcard: bool,
    pub defensive: bool,
    pub idiom: Option<Idiom>,
    /// Whether it may leave no statement in MIR although it can be reached.
    pub may_be_empty: bool,
    pub description: String,
}

impl Outline {
    pub fn of(tcx: TyCtxt<'_>, definition: LocalDefId) -> Outline {
        let mut reader = Reader {
            tcx,
            types: tcx.typeck(definition),
            outline: Outline::default(),
            current: None,
            is_copied: false,
            ifs: Vec::new(),
        };
        reader.visit_expr(tcx.hir_body_owned_by(definition).value);
        for branch in alike::first_blocks(tcx, &reader.ifs) {
            for &arm in &reader.outline.branches[branch].arms {
                reader.outline.arms[arm]
                    .idiom
                    .get_or_insert(Idiom::FirstOfAlike);
            }
        }
        for branch in alike::ends_of_ladders(tcx, &reader.ifs) {
            for &arm in &reader.outline.branches[branch].arms {
                let arm = &mut reader.outline.arms[arm];
                arm.defensive |= arm.role == Role::ImpliedElse;
            }
        }
        reader.outline
    }

    pub fn arm_at(&self, span: Span) -> Option<usize> {
        *self.owners.get(&key(span))?
    }

    pub fn is_invented_test(&self, span: Span) -> bool {
        let mut invented = self.branches.iter().filter(|it| it.is_invented);
        invented.any(|it| key(it.condition) == key(span))
    }

    pub fn is_pattern(&self, span: Span) -> bool {
        self.patterns.contains(&key(span))
    }

    pub fn branch_tested_at(&self, span: Span) -> Option<usize> {
        *self.tests.get(&key(span))?
    }
}

struct Reader<'tcx> {
    tcx: TyCtxt<'tcx>,
    types: &'tcx TypeckResults<'tcx>,
    outline: Outline,
    current: Option<usize>,
    /// Whether MIR has several copies of the current code, so that no one place stands for an arm in it.
    is_copied: bool,
    ifs: Vec<alike::If<'tcx>>,
}

impl<'tcx> Reader<'tcx> {
    /// Notes that the current arm has a node with this span.
    fn own(&mut self, span: Span) {
        let owner = self.outline.owners.entry(key(span)).or_insert(self.current);
        let mut other = self.current;
        while *owner != other {
            let later = if *owner > other {
                &mut *owner
            } else {
                &mut other
            };
            *later = later.and_then(|arm| self.outline.arms[arm].parent);
        }
    }

    fn add_branch(&mut self, kind: BranchKind, whole: Span, condition: Span) -> usize {
        let is_invented = !text::is_from_macro(whole) && !self.is_as_written(kind, whole);
        self.outline.branches.push(Branch {
            kind,
            condition: condition.find_ancestor_inside(whole).unwrap_or(condition),
            generated: text::is_from_macro(whole) || is_invented,
            is_invented,
            arms: Vec::new(),
        });
        self.outline.branches.len() - 1
    }

    /// A procedural macro can give the code that it writes the span of anything in its input.
    fn is_as_written(&self, kind: BranchKind, whole: Span) -> bool {
        let keyword = match kind {
            BranchKind::If | BranchKind::ElseIf => "if",
            BranchKind::While => "while",
            BranchKind::For => "for",
            BranchKind::Match => "match",
            BranchKind::LetElse => "let",
        };
        // The closure's type of error is rustc's choice.
        #[allow(clippy::result_large_err)]
        let starts_so = |source: &str, start: usize, end: usize| {
            let text = source.get(start..end).unwrap_or_default();
            let text = text.trim_start_matches(|c: char| c == '(' || c.is_whitespace());
            Ok(text.starts_with(keyword) || text.starts_with('\''))
        };
        let sources = self.tcx.sess.source_map();
        sources.span_to_source(whole, starts_so).unwrap_or(false)
    }

    /// Adds an arm and makes it the current one.
    fn enter_arm(
        &mut self,
        branch: usize,
        role: Role,
        span: Span,
        description: String,
    ) -> &mut Arm {
        let index = self.outline.arms.len();
        self.outline.branches[branch].arms.push(index);
        self.outline.arms.push(Arm {
            parent: self.current.replace(index),
            role,
            span,
            guard: None,
            is_wildcard: false,
            defensive: false,
            idiom: None,
            may_be_empty: role == Role::ImpliedElse,
            description,
        });
        &mut self.outline.arms[index]
    }

    fn leave_arm(&mut self) {
        self.current = self.current.and_then(|arm| self.outline.arms[arm].parent);
    }

    /// Reads the body of the current arm, and leaves the arm.
    fn read_body(&mut self, body: &'tcx hir::Expr<'tcx>) {
        if let Some(arm) = self.current {
            let arm = &mut self.outline.arms[arm];
            arm.defensive |= defensive::only_fails(self.tcx, self.types, body);
            arm.may_be_empty |= only_continues(body);
        }
        match body.kind {
            ExprKind::If(..) if self.current_role() == Some(Role::Else) => {
                self.own(body.span);
                self.read_if(body, BranchKind::ElseIf);
            }
            _ => self.visit_expr(body),
        }
        self.leave_arm();
    }

    fn current_role(&self) -> Option<Role> {
        self.current.map(|arm| self.outline.arms[arm].role)
    }

    fn note_test(&mut self, branch: usize, span: Span) {
        let known = self.outline.tests.entry(key(span)).or_insert(Some(branch));
        known.take_if(|known| *known != branch);
    }

    fn note_pattern_tests(&mut self, branch: usize, pattern: &hir::Pat<'_>) {
        pattern.walk_always(|part| self.note_test(branch, part.span));
    }

    fn note_condition_tests(&mut self, branch: usize, condition: &hir::Expr<'_>) {
        match condition.kind {
            ExprKind::Binary(op, left, right)
                if matches!(op.node, BinOpKind::And | BinOpKind::Or) =>
            {
                self.note_condition_tests(branch, left);
                self.note_condition_tests(branch, right);
            }
            ExprKind::Unary(hir::UnOp::Not, inner) | ExprKind::DropTemps(inner) => {
                self.note_test(branch, condition.span);
                self.note_condition_tests(branch, inner);
            }
            ExprKind::Let(binding) => self.note_pattern_tests(branch, binding.pat),
            _ => self.note_test(branch, condition.span),
        }
    }

    /// How to say that the condition holds, and that it does not.
    fn outcomes(&self, condition: &hir::Expr<'_>) -> (String, String) {
        match condition.peel_drop_temps().kind {
            ExprKind::Let(binding) => self.match_outcomes(binding.init.span, binding.pat.span),
            _ => {
                let quote = text::quote(self.tcx, condition.span);
                (format!("{quote} is true"), format!("{quote} is false"))
            }
        }
    }

    fn match_outcomes(&self, value: Span, pattern: Span) -> (String, String) {
        // Where a macro gives the value, its call says more than its body.
        let value = value.find_ancestor_in_same_ctxt(pattern).unwrap_or(value);
        let (value, pattern) = (text::quote(self.tcx, value), text::quote(self.tcx, pattern));
        (
            format!("{value} matches {pattern}"),
            format!("{value} does not match {pattern}"),
        )
    }

    fn read_if(&mut self, whole: &'tcx hir::Expr<'tcx>, kind: BranchKind) {
        let ExprKind::If(condition, then, otherwise) = whole.kind else {
            return self.visit_expr(whole);
        };
        let branch = self.add_branch(kind, whole.span, condition.span);
        let (holds, fails) = self.outcomes(condition);
        self.note_condition_tests(branch, condition);
        self.visit_expr(condition);
        let fails_if = defensive::own_failure_tested(self.tcx, self.types, condition);
        let handles = |truth: bool| (fails_if == Some(truth)).then_some(Idiom::HandlesFailure);
        let closes =
            |is_plain: bool| (is_plain && kind == BranchKind::ElseIf).then_some(Idiom::ClosesChain);
        self.ifs
            .extend((kind != BranchKind::While).then_some(alike::If {
                branch,
                condition,
                then,
            }));
        self.enter_arm(branch, Role::Then, then.span, holds).idiom = handles(true);
        self.read_body(then);
        match otherwise {
            Some(otherwise) if kind != BranchKind::While => {
                let only_reports = defensive::reports_failure(otherwise);
                let arm = self.enter_arm(branch, Role::Else, otherwise.span, fails);
                arm.idiom = handles(false).or(closes(only_reports));
                arm.defensive = only_reports && defensive::unpacks(condition);
                self.read_body(otherwise);
            }
            _ => {
                let span = self.outline.branches[branch].condition;
                let arm = self.enter_arm(branch, Role::ImpliedElse, span, fails);
                arm.idiom = handles(false)
                    .filter(|_| kind != BranchKind::While)
                    .or(closes(true));
                arm.defensive = kind != BranchKind::While && defensive::unpacks(condition);
                // Where the compiler puts the `()` of a missing `else`, or the `break` of a `while`.
                self.own(otherwise.map_or(whole.span.shrink_to_hi(), |exit| exit.span));
                self.leave_arm();
            }
        }
    }

    fn read_match(
        &mut self,
        whole: Span,
        value: &'tcx hir::Expr<'tcx>,
        arms: &'tcx [hir::Arm<'tcx>],
    ) {
        let branch = self.add_branch(BranchKind::Match, whole, value.span);
        self.note_test(branch, whole.shrink_to_lo().to(value.span));
        self.visit_expr(value);
        let is_own_call = defensive::is_own_result(self.tcx, self.types, value);
        for (index, arm) in arms.iter().enumerate() {
            let (mut description, _) = self.match_outcomes(value.span, arm.pat.span);
            self.note_pattern_tests(branch, arm.pat);
            self.visit_pat(arm.pat);
            if let Some(guard) = arm.guard {
                description = format!("{description} and {}", self.outcomes(guard).0);
                self.note_condition_tests(branch, guard);
                let outer = self.is_copied;
                self.is_copied |= has_alternatives(arm.pat);
                self.visit_expr(guard);
                self.is_copied = outer;
            }
            let entered = self.enter_arm(branch, Role::Then, arm.span, description);
            entered.guard = arm.guard.map(|guard| guard.span);
            entered.is_wildcard = arm.guard.is_none() && matches!(arm.pat.kind, hir::PatKind::Wild);
            entered.defensive =
                defensive::is_catch_all(arm, &arms[..index]) || defensive::passes_failure_on(arm);
            let is_about_failure = defensive::reports_failure(arm.body)
                || defensive::is_failure(arm.pat) == Some(true);
            let skips_failure =
                defensive::is_failure(arm.pat) == Some(true) && only_continues(arm.body);
            entered.idiom =
                (is_own_call && is_about_failure || skips_failure).then_some(Idiom::HandlesFailure);
            self.read_body(arm.body);
        }
    }

    /// Reads the `match` on the iterator's next item that a `for` loop stands for.
    fn read_for(&mut self, next: &'tcx hir::Expr<'tcx>, end: &hir::Arm<'_>, item: &hir::Arm<'tcx>) {
        let branch = self.add_branch(BranchKind::For, item.span, next.span);
        let quote = text::quote(self.tcx, next.span);
        self.note_test(branch, next.span);
        self.visit_expr(next);
        self.visit_pat(item.pat);
        self.own(end.span);
        let more = format!("{quote} has an item");
        self.enter_arm(branch, Role::Then, item.body.span, more);
        self.read_body(item.body);
        let done = format!("{quote} has no more items");
        self.enter_arm(branch, Role::ImpliedElse, next.span, done);
        self.leave_arm();
    }

    /// Leaves the arm for a matching value open: it is the rest of the enclosing block.
    fn read_let_else(
        &mut self,
        binding: &'tcx hir::LetStmt<'tcx>,
        value: &'tcx hir::Expr<'tcx>,
        otherwise: &'tcx hir::Block<'tcx>,
    ) {
        let branch = self.add_branch(BranchKind::LetElse, binding.span, value.span);
        let (holds, fails) = self.match_outcomes(value.span, binding.pat.span);
        self.note_pattern_tests(branch, binding.pat);
        self.visit_expr(value);
        self.visit_pat(binding.pat);
        let defensive = defensive::block_only_fails(self.tcx, self.types, otherwise)
            || defensive::block_reports_failure(otherwise);
        let handles = defensive::is_failure(binding.pat) == Some(false)
            && defensive::is_own_result(self.tcx, self.types, value);
        let arm = self.enter_arm(branch, Role::Else, otherwise.span, fails);
        arm.idiom = handles.then_some(Idiom::HandlesFailure);
        (arm.defensive, arm.may_be_empty) = (defensive, block_only_continues(otherwise));
        self.visit_block(otherwise);
        self.leave_arm();
        self.enter_arm(branch, Role::Then, binding.pat.span, holds)
            .may_be_empty = true;
    }
}

impl<'tcx> Visitor<'tcx> for Reader<'tcx> {
    fn visit_expr(&mut self, expr: &'tcx hir::Expr<'tcx>) {
        self.own(expr.span);
        rustc_data_structures::stack::ensure_sufficient_stack(|| match expr.kind {
            _ if self.is_copied || text::is_from_foreign_macro(self.tcx, expr.span) => {
                intravisit::walk_expr(self, expr);
            }
            ExprKind::If(..) => self.read_if(expr, BranchKind::If),
            ExprKind::Loop(
                &hir::Block {
                    expr: Some(test), ..
                },
                _,
                LoopSource::While,
                _,
            ) => {
                self.read_if(test, BranchKind::While);
            }
            ExprKind::Match(value, arms @ [_, _, ..], MatchSource::Normal) => {
                self.read_match(expr.span, value, arms);
            }
            ExprKind::Match(next, [end, item], MatchSource::ForLoopDesugar) => {
                self.read_for(next, end, item);
            }
            _ => intravisit::walk_expr(self, expr),
        });
    }

    fn visit_block(&mut self, block: &'tcx hir::Block<'tcx>) {
        self.own(block.span);
        let outer = self.current;
        for statement in block.stmts {
            match statement.kind {
                StmtKind::Let(binding)
                    if let (Some(value), Some(otherwise)) = (binding.init, binding.els)
                        && !self.is_copied
                        && !text::is_from_foreign_macro(self.tcx, binding.span) =>
                {
                    self.read_let_else(binding, value, otherwise);
                }
                _ => self.visit_stmt(statement),
            }
        }
        if let Some(tail) = block.expr {
            self.visit_expr(tail);
        }
        self.current = outer;
    }

    fn visit_pat(&mut self, pattern: &'tcx hir::Pat<'tcx>) {
        pattern.walk_always(|part| {
            self.own(part.span);
            self.outline.patterns.insert(key(part.span));
        });
    }
}

/// The compiler copies a guard for each alternative of the pattern before it.
pub fn has_alternatives(pattern: &hir::Pat<'_>) -> bool {
    !pattern.walk_short(|part| !matches!(part.kind, hir::PatKind::Or(_)))
}

fn only_continues(body: &hir::Expr<'_>) -> bool {
    match body.kind {
        ExprKind::Continue(_) => true,
        ExprKind::Block(block, _) => block_only_continues(block),
        _ => false,
    }
}

fn block_only_continues(block: &hir::Block<'_>) -> bool {
    match (block.stmts, block.expr) {
        ([], Some(only)) => only_continues(only),
        ([only], None) => matches!(only.kind, StmtKind::Semi(only) if only_continues(only)),
        _ => false,
    }
}
