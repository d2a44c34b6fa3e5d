//! The few files of code that tests share. Each is written beside them once a test needs it, and is then the user's.

#[derive(Clone, Copy)]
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

pub const COLLECTOR: Helper = Helper {
    module: "bicd_collector",
    topic: "A collection that keeps an iterator's size hints",
    source: include_str!("collector.rs.in"),
    twin: None,
};

pub const FUTURES: Helper = Helper {
    module: "bicd_futures",
    topic: "Runs the futures that need no runtime",
    source: include_str!("futures.rs.in"),
    twin: None,
};

/// Its files take turns with those that both such helpers have. It gives a `$result` with the files that are left.
/// A change of its words costs the copies that users have their twin.
macro_rules! with_folder {
    ($module:literal, $topic:literal, $stem:literal, $result:literal) => {
        Helper {
            module: $module,
            topic: $topic,
            source: concat!(
                with_folder!($stem, $result),
                include_str!(concat!($stem, "_native.rs.in")),
                include_str!("folder.rs.in"),
                include_str!(concat!($stem, "_run.rs.in"))
            ),
            twin: Some(concat!(
                with_folder!($stem, $result),
                include_str!(concat!($stem, "_interpreted.rs.in"))
            )),
        }
    };
    ($stem:literal, $result:literal) => {
        concat!(
            include_str!(concat!($stem, ".rs.in")),
            include_str!("setting.rs.in"),
            "}\n\nimpl ",
            $result,
            " {\n",
            include_str!("left_files.rs.in"),
            "}\n"
        )
    };
}

pub const ISOLATION: Helper = with_folder!(
    "bicd_isolation",
    "Gives a test its own process and folder",
    "isolation",
    "Traces"
);

pub const PROGRAM: Helper = with_folder!(
    "bicd_program",
    "Runs a binary in a folder of its own",
    "program",
    "Output"
);

pub const TURNS: Helper = Helper {
    module: "bicd_turns",
    topic: "Keeps tests with side effects apart",
    source: include_str!("turns.rs.in"),
    twin: None,
};

/// Tokio looks for switches of its own among the variables. They bear on any test on it, and count as unset.
macro_rules! runtime {
    ($module:literal, $settings:literal) => {
        Helper {
            module: $module,
            topic: "Builds the runtime for futures that need one",
            source: runtime!($settings within ""),
            twin: Some(runtime!($settings within "let _unset = bicd_models::environment::count_as_unset();")),
        }
    };
    ($settings:literal within $first:literal) => {
        concat!(
            "/// It runs on the test's own thread, and has no driver for input and output.\n",
            "/// As a macro, it needs tokio only in the builds that have a test on it.\n",
            "#[allow(unused_macros)]\nmacro_rules! new_runtime {\n    () => {{\n        ",
            $first,
            "tokio::runtime::Builder::new_current_thread()",
            $settings,
            ".build().unwrap()\n    }};\n}\n",
            "#[allow(unused_imports)]\npub(crate) use new_runtime;\n"
        )
    };
}

/// The best first. Each needs fewer of tokio's features than the one before.
pub const RUNTIMES: [Helper; 3] = [
    runtime!("bicd_paused_runtime", ".enable_time().start_paused(true)"),
    runtime!("bicd_runtime", ".enable_time()"),
    runtime!("bicd_untimed_runtime", ""),
];

macro_rules! data_model {
    ($library:literal) => {
        Helper {
            module: concat!("bicd_", $library),
            topic: "Writes and reads each kind of value that serde knows",
            source: concat!(
                "#![allow(dead_code)]\n\nuse ",
                $library,
                "::{de, ser};\n",
                include_str!("data_model.rs.in")
            ),
            twin: None,
        }
    };
}

/// For each crate that has serde's traits.
pub const DATA_MODELS: [Helper; 2] = [data_model!("serde"), data_model!("serde_core")];

pub fn all() -> impl Iterator<Item = Helper> {
    [COLLECTOR, FAKES, FUTURES, ISOLATION, PROGRAM, TURNS]
        .into_iter()
        .chain(RUNTIMES)
        .chain(DATA_MODELS)
}

pub fn named(module: &str) -> Option<Helper> {
    all().find(|it| it.module == module)
}

/// The first statement of a test with a side effect, which another such test could disturb.
pub const TAKE_TURN: &str = "let _turn = «crate::bicd_turns::take_turn»();";
pub const ANSWERS: &str = "«crate::bicd_fakes::answers»";
pub const BLOCK_ON: &str = "«crate::bicd_futures::block_on»";
pub const ISOLATED: &str = "«crate::bicd_isolation::Isolated»";

impl Helper {
    /// As a module, for a crate that the driver reads and that holds tests apart from their files.
    pub fn inline(&self) -> String {
        self.module_of(self.twin.unwrap_or(self.source))
    }

    pub fn inline_natively(&self) -> String {
        self.module_of(self.source)
    }

    fn module_of(&self, source: &str) -> String {
        format!("pub mod {} {{\n{source}}}\n", self.module)
    }
}
