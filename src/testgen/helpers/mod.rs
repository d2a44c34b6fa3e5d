//! The few files of code that tests share. Each is written beside them once a test needs it, and is then the user's.

pub struct Helper {
    /// It starts with `bicd_`, which tells the analysis that its statics pass nothing between tests.
    pub module: &'static str,
    /// For the file's first line.
    pub topic: &'static str,
    pub source: &'static str,
    /// What the interpreter gets in its place, for as long as the user has not changed it.
    pub twin: Option<&'static str>,
}

pub const FAKES: Helper = Helper {
    module: "bicd_fakes",
    topic: "What fakes are made of",
    source: include_str!("fakes.rs.in"),
    twin: None,
};

pub const FUTURES: Helper = Helper {
    module: "bicd_futures",
    topic: "Runs the futures that need no runtime",
    source: include_str!("futures.rs.in"),
    twin: None,
};

pub const ISOLATION: Helper = Helper {
    module: "bicd_isolation",
    topic: "Gives a test its own process and folder",
    source: concat!(
        include_str!("isolation.rs.in"),
        include_str!("isolation_native.rs.in")
    ),
    twin: Some(concat!(
        include_str!("isolation.rs.in"),
        include_str!("isolation_interpreted.rs.in")
    )),
};

pub const TURNS: Helper = Helper {
    module: "bicd_turns",
    topic: "Keeps tests with side effects apart",
    source: include_str!("turns.rs.in"),
    twin: None,
};

pub const ALL: [Helper; 4] = [FAKES, FUTURES, ISOLATION, TURNS];

/// The first statement of a test with a side effect, which another such test could disturb.
pub const TAKE_TURN: &str = "let _turn = «crate::bicd_turns::take_turn»();";
pub const BLOCK_ON: &str = "«crate::bicd_futures::block_on»";
pub const ISOLATED: &str = "«crate::bicd_isolation::Isolated»";

impl Helper {
    /// As a module, for a crate that the driver reads and that holds tests apart from their files.
    pub fn inline(&self) -> String {
        let source = self.twin.unwrap_or(self.source);
        format!("pub mod {} {{\n{source}}}\n", self.module)
    }
}
