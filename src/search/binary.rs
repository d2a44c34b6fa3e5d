//! What the search knows of a binary besides its code, and how it spares itself clap's work.

use crate::lang::ast::{Block, Builtin, Origin, Procedure, Program, Stmt, Terminator};
use crate::model::syntax::Syntax;
use crate::model::wire::wire;

/// With it, the binary's own process starts.
pub const START: &str = "bicd_models::binary::live";

wire! {
    #[derive(Clone)]
    pub struct Binary {
        /// Without one, it is guessed from the constants.
        pub syntax: Option<Syntax>,
        /// The libraries of its workspace. A way through them counts as progress too.
        pub own_crates: Vec<String>,
    }
}

impl Binary {
    pub fn owns(&self, procedure: &Procedure) -> bool {
        let is_own = |name: &str| self.own_crates.iter().any(|it| it == name);
        procedure.origin == Origin::Subject || procedure.library.as_deref().is_some_and(is_own)
    }

    /// Clap checks the definition on each run of a debug build, and has already passed this one.
    pub fn drop_self_checks(&self, program: &mut Program) {
        let is_check =
            |it: &&mut Procedure| is_claps(it) && it.name.ends_with("::debug_asserts::assert_app");
        for procedure in
            (program.procedures.iter_mut().filter(is_check)).filter(|_| self.syntax.is_some())
        {
            procedure.blocks = vec![Block {
                statements: Vec::new(),
                terminator: Terminator::Goto(Vec::new()),
                ..procedure.blocks[0].clone()
            }];
        }
    }
}

pub fn is_claps(procedure: &Procedure) -> bool {
    let library = procedure.library.as_deref();
    matches!(library, Some("clap" | "clap_builder" | "clap_lex"))
}

/// What it compares and where it branches tells nothing about the program.
pub fn is_noise(procedure: &Procedure) -> bool {
    is_claps(procedure)
        || procedure.origin == Origin::Recipe
        || procedure.name.starts_with("bicd_models::")
}

/// Whether it must not be inlined. A caller that read something unstable itself could go anywhere within itself.
pub fn is_landmark(procedure: &Procedure) -> bool {
    let is_unstable = |it: &Stmt| {
        matches!(
            it,
            Stmt::Builtin {
                builtin: Builtin::Unstable(_),
                ..
            }
        )
    };
    procedure.name == START
        || super::excuses::is_question(procedure)
        || procedure.statements().any(is_unstable)
}
