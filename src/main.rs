//! The `cargo-bicd` binary.

fn main() -> std::process::ExitCode {
    cargo_bicd::cli::main()
}
