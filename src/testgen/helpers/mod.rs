//! The few files of code that tests share. Each is written beside them once a test needs it, and is then the user's.

pub struct Helper {
    /// It starts with `bicd_`, which tells the analysis that its statics pass nothing between tests.
    pub module: &'static str,
    /// For the file's first line.
    pub topic: &'static str,
    pub source: &'static str,
}

pub const ALL: [Helper; 1] = [Helper {
    module: "bicd_turns",
    topic: "Keeps tests with side effects apart",
    source: include_str!("turns.rs.in"),
}];

/// The first statement of a test with a side effect, which another such test could disturb.
pub const TAKE_TURN: &str = "let _turn = «crate::bicd_turns::take_turn»();";

/// All of them as inline modules, for a crate that holds tests apart from their files.
pub fn inline() -> String {
    let module = |it: &Helper| format!("pub mod {} {{\n{}}}\n", it.module, it.source);
    ALL.iter().map(module).collect()
}
