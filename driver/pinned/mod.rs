//! What the main program has to know about the pinned compiler. `docs/architecture.md` says how to move to another.

pub mod std_paths;

/// The compiler whose internals the driver is written against.
pub const RUST_VERSION: &str = "1.96.0";

/// For every crate that the driver compiles or reads. They come last, so they beat the user's.
pub const FLAGS: [&str; 5] = [
    "-Zalways-encode-mir",
    // Any optimisation folds `cfg!` and `debug_assert!` away, which makes live code look dead.
    "-Zmir-opt-level=0",
    "-Zmir-preserve-ub",
    "-Zub-checks=no",
    "-Cpanic=unwind",
];

/// For a standard library with full MIR.
pub const STD_FLAGS: [&str; 6] = [
    "-Zalways-encode-mir",
    "-Zforce-unstable-if-unmarked",
    "-Zinline-mir=no",
    "-Cdebug-assertions=no",
    "-Coverflow-checks=no",
    // Cargo learns from a warning which kinds of crate a target lacks.
    "--cap-lints=warn",
];
/// `optimize_for_size` selects simpler algorithms, which are easier on the solver.
pub const STD_FEATURES: &str = "panic-unwind,optimize_for_size";

/// The manifest of a crate that has cargo build the compiler's libraries, where no `rustc-dev` is to be had.
pub const COMPILER_USER: &str = r#"[package]
name = "member"
version = "0.0.0"
edition = "2021"

[dependencies]
rustc_driver = { path = "../compiler/rustc_driver" }
rustc_driver_impl = { path = "../compiler/rustc_driver_impl", features = ["max_level_info"] }
rustc_public = { path = "../compiler/rustc_public", features = ["rustc_internal"] }
"#;

/// What that build reads. `version` is what `rustc -V` prints after its first word.
pub fn compiler_variables<'a>(version: &'a str, host: &'a str) -> [(&'static str, &'a str); 7] {
    [
        ("CFG_RELEASE", RUST_VERSION),
        ("CFG_RELEASE_CHANNEL", "stable"),
        ("CFG_COMPILER_HOST_TRIPLE", host),
        // Unless this matches exactly, the driver refuses the real compiler's metadata.
        ("CFG_VERSION", version),
        ("CFG_DEFAULT_CODEGEN_BACKEND", "dummy"),
        ("CFG_LIBDIR_RELATIVE", "lib"),
        ("RUSTC_INSTALL_BINDIR", "bin"),
    ]
}
