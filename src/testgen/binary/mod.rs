//! What is particular to a binary: its one recipe, its native runs, and the text of its tests.

mod clap;
mod expectations;
mod render;
mod replay;

pub use render::Renderer;
pub use replay::Replayer;

use super::analyser::Analyser;
use super::prepare::{Binary, Entries, Lowered, Subject, leave_out, with_kept};
use super::recipes::{self, Source};
use super::rustc;
use super::suite::Kept;
use crate::lang::ast::Program;
use crate::model::grammar::Recipe;
use crate::model::invocation::Invocation;
use anyhow::Result;

const ENTRY: &str = "bicd_entry_main";

/// The part of the recipe that may not compile with the package's version of clap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Questioning;

fn source(name: &str, questions: Option<&String>) -> Source<Questioning> {
    let mut source = Source::new(&recipes::preamble(recipes::INTERPRETED));
    source.push(None, &format!("const NAME: &str = {name:?};"));
    source.push(None, include_str!("recipe.rs.in"));
    if let Some(questions) = questions {
        source.push(Some(Questioning), questions);
    }
    source
}

impl Analyser<'_> {
    /// Also says whether it has its own allocator. The inner error completes "it cannot be tested, since".
    pub fn lower_binary(
        &self,
        name: &str,
        kept: &[(String, Kept)],
    ) -> Result<Result<(Lowered<'static>, bool), String>> {
        let (file, mut is_refused) = (self.work.join("recipes.rs"), vec![false; kept.len()]);
        let mut ways = self.dependencies().flat_map(|it| clap::questions(it.0));
        let mut questions = ways.next();
        let ((program, forms), has_allocator): ((Program, _), bool) = loop {
            let source = with_kept(source(name, questions.as_ref()), kept, &is_refused);
            let refusals = match self.drive("binary", &file, &source.text)? {
                Ok(lowered) => break lowered,
                Err(refusals) => refusals,
            };
            if refusals.iter().any(rustc::Refusal::is_of_second_std) {
                return Ok(Err(
                    "it has its own panic handler, or another part of std".to_owned()
                ));
            }
            let mut is_unanswered = false;
            leave_out((&file, &source), &refusals, &mut is_refused, |_| {
                !std::mem::replace(&mut is_unanswered, true)
            })?;
            if is_unanswered {
                questions = ways.next();
            }
        };
        let (entries, (grammar, input)) = (Entries::of(&program), Invocation::grammar());
        if !program
            .procedures
            .iter()
            .any(|it| it.name.starts_with("bicd_models::binary::call_main"))
        {
            return Ok(Err("it has no `main` that Rust's runtime calls".to_owned()));
        }
        let questions = questions.map(|_| entries.find(clap::ENTRY)).transpose()?;
        let lowered = Lowered {
            recipes: vec![Recipe {
                name: name.to_owned(),
                entry: entries.find(ENTRY)?,
                input,
                function: None,
                rank: 0,
                is_isolated: false,
                is_binary: true,
                is_vague: false,
            }],
            suppliers: Vec::new(),
            kept: entries.kept(&is_refused)?,
            subject: Subject::Binary(Binary {
                name: name.to_owned(),
                version: self.target.package.version.to_string(),
                grammar,
                forms,
                syntax: questions.and_then(|it| clap::syntax(&program, it)),
            }),
            program,
        };
        Ok(Ok((lowered, has_allocator)))
    }
}
