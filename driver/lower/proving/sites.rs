//! Tells the prover which piece of the source each statement comes from.

use crate::lang::ast::{Builtin, Hint};
use crate::lower::builder::BodyLowering;
use crate::model::regions::{Body, Fact, Site};
use crate::source::configuration::Configuration;
use crate::source::facts::Facts;
use crate::source::text::locate;
use rustc_data_structures::fx::FxHashMap;
use rustc_hir::def_id::LocalDefId;
use rustc_middle::ty::TyCtxt;
use rustc_public::rustc_internal::internal;
use rustc_span::Span;

pub struct Sites {
    facts: Facts,
    /// Each with its fact, and its span if it holds an attempt.
    all: Vec<(Option<u32>, Option<Span>)>,
    /// The one site for all of a fact's other statements.
    plain: FxHashMap<Option<u32>, u32>,
}

impl Sites {
    pub fn new(tcx: TyCtxt<'_>, definition: LocalDefId) -> Sites {
        Sites {
            facts: Facts::of(tcx, definition),
            all: Vec::new(),
            plain: FxHashMap::default(),
        }
    }

    fn at(&mut self, span: Span, may_panic: bool) -> u32 {
        let fact = self.facts.at(span);
        let mut add = |attempt| {
            self.all.push((fact, attempt));
            self.all.len() as u32 - 1
        };
        if let Some(operation) = self.facts.written_once(span).filter(|_| may_panic) {
            return add(Some(operation));
        }
        *self.plain.entry(fact).or_insert_with(|| add(None))
    }

    pub fn describe<'tcx>(
        self,
        tcx: TyCtxt<'tcx>,
        definition: LocalDefId,
        configuration: &mut Configuration<'tcx>,
        files: &mut Vec<String>,
    ) -> Body {
        let mut locate = |span| locate(tcx, files, span);
        let configured = configuration.of_body(definition);
        let (sites, facts) = (self.all.into_iter(), self.facts.all.into_iter());
        Body {
            procedure: None,
            sites: sites
                .map(|(fact, attempt)| Site {
                    fact,
                    attempt: attempt.map(&mut locate),
                })
                .collect(),
            facts: facts
                .map(|(kind, span)| Fact {
                    kind,
                    span: locate(span),
                })
                .collect(),
            conditional: (configuration.conditional_parts(definition).iter())
                .chain(&configured.uncertain)
                .map(|&it| locate(it))
                .collect(),
            fixed: configured.fixed.iter().map(|&it| locate(it)).collect(),
            is_unsettled: configured.is_unsettled,
            uses_dependency: configured.uses_dependency,
        }
    }
}

/// A macro may paste its argument into several functions, and it need not fail in all of them.
pub fn drop_copied_attempts(bodies: &mut [Body]) {
    let mut owners = FxHashMap::default();
    for (index, body) in bodies.iter().enumerate() {
        for attempt in body.sites.iter().filter_map(|site| site.attempt) {
            owners
                .entry(attempt)
                .or_insert(Some(index))
                .take_if(|owner| *owner != index);
        }
    }
    for site in bodies.iter_mut().flat_map(|body| &mut body.sites) {
        site.attempt.take_if(|attempt| owners[attempt].is_none());
    }
}

impl BodyLowering<'_, '_> {
    pub(super) fn enter_site(&mut self, span: rustc_public::ty::Span, may_panic: bool) {
        let tcx = self.tcx();
        let root = self.proof.definition.filter(|_| self.proof.is_root);
        if let Some(sites) = root.and_then(|root| self.lowering.proof.sites.get_mut(&root)) {
            let here = (self.position.0, sites.at(internal(tcx, span), may_panic));
            if self.proof.site.replace(here) != Some(here) {
                self.perform(Builtin::Hint(Hint::At(here.1)), Vec::new());
            }
        }
    }
}
