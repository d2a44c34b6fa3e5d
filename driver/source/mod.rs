//! Finds the crate's functions and their source regions, and ties each region to a place in MIR.

mod alike;
mod anchors;
mod authorship;
pub mod configuration;
mod defensive;
mod edges;
pub mod facts;
mod failures;
mod lines;
mod outline;
mod promises;
pub mod text;

use crate::lang::ast::RegionId;
use crate::model::regions::{Anchor, Arm, Branch, Function, Region, RegionKind, SourceMap};
use authorship::Authorship;
use failures::Failures;
use outline::Outline;
use rustc_hir::ConstContext;
use rustc_hir::def::DefKind;
use rustc_middle::mir;
use rustc_middle::ty::TyCtxt;
use rustc_middle::ty::print::with_no_trimmed_paths;
use rustc_span::Span;
use rustc_span::def_id::{LOCAL_CRATE, LocalDefId};
use std::collections::{HashMap, HashSet, VecDeque};

/// The regions of every function, method, closure and `async` body of the crate being compiled.
pub fn source_map(tcx: TyCtxt<'_>) -> SourceMap {
    let mut mapper = Mapper {
        tcx,
        map: SourceMap {
            crate_name: tcx.crate_name(LOCAL_CRATE).to_string(),
            ..SourceMap::default()
        },
        anchors: HashSet::new(),
        failures: Failures::new(tcx),
    };
    for definition in tcx.hir_body_owners() {
        if runs_at_run_time(tcx, definition) {
            mapper.add_function(definition);
        }
    }
    mark_copies(&mut mapper.map.branches);
    mapper.map
}

/// The subject's map, tied to the code of the crate being compiled, which is the same one under `cfg(test)`.
pub fn for_unit_tests(tcx: TyCtxt<'_>, mut subject: SourceMap) -> SourceMap {
    let own = source_map(tcx);
    let place = |map: &SourceMap, span: crate::model::regions::Span| {
        let file = map.files[span.file as usize].clone();
        (file, span.line, span.column, span.end_line, span.end_column)
    };
    // A macro's copies have one place, and keep their order.
    let mut twins: HashMap<_, VecDeque<u32>> = HashMap::new();
    for (index, function) in (0..).zip(&own.functions) {
        (twins.entry(place(&own, function.span)).or_default()).push_back(index);
    }
    for function in 0..subject.functions.len() {
        let twin = twins.get_mut(&place(&subject, subject.functions[function].span));
        let twin = twin.and_then(VecDeque::pop_front);
        subject.functions[function].definition =
            twin.map_or(u32::MAX, |it| own.functions[it as usize].definition);
        let mut left = Vec::from_iter(twin.iter().flat_map(|&it| &own.regions[own.regions_of(it)]));
        for index in subject.regions_of(function as u32) {
            let region = &subject.regions[index];
            let same = left.iter().position(|it| {
                (place(&own, it.span), &it.description)
                    == (place(&subject, region.span), &region.description)
            });
            subject.regions[index].anchor =
                same.map_or(Anchor::Block(u32::MAX), |it| left.remove(it).anchor);
        }
    }
    subject
}

fn runs_at_run_time(tcx: TyCtxt<'_>, definition: LocalDefId) -> bool {
    let kind = tcx.def_kind(definition);
    matches!(kind, DefKind::Fn | DefKind::AssocFn | DefKind::Closure)
        && matches!(
            tcx.hir_body_const_context(definition),
            None | Some(ConstContext::ConstFn)
        )
}

/// A macro may use its argument twice, and what is dead in one copy may be live in the other.
fn mark_copies(branches: &mut [Branch]) {
    let mut copies: HashMap<_, usize> = HashMap::new();
    for branch in branches.iter() {
        *copies.entry(branch.condition).or_default() += 1;
    }
    for branch in branches {
        branch.generated |= copies[&branch.condition] > 1;
    }
}

struct Mapper<'tcx> {
    tcx: TyCtxt<'tcx>,
    map: SourceMap,
    /// The anchors that the current function's regions have taken.
    anchors: HashSet<Anchor>,
    failures: Failures<'tcx>,
}

impl<'tcx> Mapper<'tcx> {
    fn add_function(&mut self, definition: LocalDefId) {
        let tcx = self.tcx;
        let span = tcx.hir_span_with_body(tcx.local_def_id_to_hir_id(definition));
        let authorship = Authorship::of(tcx, definition);
        let function = Function {
            name: with_no_trimmed_paths!(tcx.def_path_str(definition)),
            definition: definition.local_def_index.as_u32(),
            span: text::locate(tcx, &mut self.map.files, span),
            derived: is_derived(tcx, definition) || authorship.is_bookkeeping_closure(definition),
            parses: promises::parses(tcx, definition),
            announces_panics: promises::announces_panics(tcx, definition),
        };
        let (first, is_derived) = (self.map.regions.len(), function.derived);
        self.map.functions.push(function);
        self.anchors.clear();
        let entry = "it is called".to_owned();
        self.add_region(RegionKind::Entry, Anchor::Block(0), span, entry);

        let body = tcx.optimized_mir(definition);
        let outline = Outline::of(tcx, definition);
        self.add_arms(body, &outline);
        let mut outcomes = edges::outcomes(tcx, body, &outline, &self.anchors);
        if !is_derived {
            outcomes.extend(self.failures.of_calls(body));
        }
        for edge in outcomes {
            if !authorship.is_bookkeeping(edge.span) && !outline.is_invented_test(edge.span) {
                self.add_region(edge.kind, edge.anchor, edge.span, edge.description);
            }
        }
        let SourceMap { files, regions, .. } = &mut self.map;
        lines::assign(tcx, (body, span), files, &mut regions[first..]);
    }

    fn add_arms(&mut self, body: &mir::Body<'tcx>, outline: &Outline) {
        let anchors = anchors::of_arms(body, outline);
        for branch in outline.branches.iter().filter(|it| !it.is_invented) {
            let mut arms = Vec::new();
            for &index in &branch.arms {
                let arm = &outline.arms[index];
                let region = anchors[index].and_then(|anchor| {
                    self.add_region(RegionKind::Arm, anchor, arm.span, arm.description.clone())
                });
                let guard = arm.guard.map(|guard| self.locate(guard));
                arms.extend(region.map(|region| Arm {
                    region,
                    role: arm.role,
                    guard,
                    is_wildcard: arm.is_wildcard,
                    defensive: arm.defensive,
                    idiom: arm.idiom,
                }));
            }
            let condition = self.locate(branch.condition);
            self.map.branches.push(Branch {
                function: self.map.functions.len() as u32 - 1,
                kind: branch.kind,
                condition,
                generated: branch.generated,
                arms,
            });
        }
    }

    /// Adds a region to the last function, unless another has its anchor.
    fn add_region(
        &mut self,
        kind: RegionKind,
        anchor: Anchor,
        span: Span,
        description: String,
    ) -> Option<RegionId> {
        self.anchors.insert(anchor).then(|| {
            let span = self.locate(span);
            self.map.regions.push(Region {
                function: self.map.functions.len() as u32 - 1,
                kind,
                anchor,
                span,
                description,
                lines: Vec::new(),
            });
            RegionId::new(self.map.regions.len() - 1)
        })
    }

    fn locate(&mut self, span: Span) -> crate::model::regions::Span {
        text::locate(self.tcx, &mut self.map.files, span)
    }
}

fn is_derived(tcx: TyCtxt<'_>, definition: LocalDefId) -> bool {
    let mut owners = std::iter::successors(Some(definition), |it| tcx.opt_local_parent(*it));
    owners.any(|owner| {
        tcx.def_span(owner).in_derive_expansion()
            || matches!(tcx.def_kind(owner), DefKind::Impl { .. })
                && tcx.is_automatically_derived(owner.to_def_id())
    })
}
