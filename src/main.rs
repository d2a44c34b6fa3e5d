//! The `cargo-bicd` binary.

/// The search makes and frees small values all the time, which the C library's allocator is slow at.
#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cargo_bicd::cli::main()
}
