//! Prepares the analysis toolchain, a standard library with full MIR, and the driver, once per user.

mod debian;
mod driver;
mod platform;
mod rustup;
mod standard_library;
mod step;
mod store;
mod toolchain;

pub use platform::Platform;
pub use toolchain::{Toolchain, build_in};

use crate::console;
use crate::exit::{build, usage};
use crate::pinned::RUST_VERSION;
use anyhow::Result;
use debian::Build;
use std::env;
use std::path::PathBuf;
use store::Store;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub offline: bool,
    /// Whether a compiler library that we build ourselves must be optimised.
    pub optimize: bool,
}

impl Options {
    /// Cargo's variable counts as its flag does.
    pub fn new(offline: bool, optimize: bool) -> Options {
        let offline = offline || env::var("CARGO_NET_OFFLINE").is_ok_and(|it| it == "true");
        Options { offline, optimize }
    }
}

/// All that an analysis runs.
#[derive(Clone, Debug)]
pub struct Tools {
    pub toolchain: Toolchain,
    /// The target that code is analysed for.
    pub triple: String,
    /// The sysroot whose standard library has full MIR.
    pub mir_sysroot: PathBuf,
    pub driver: PathBuf,
    /// Changes whenever the driver does.
    pub driver_key: String,
    /// Whether the driver takes many times as long as the real compiler.
    pub is_unoptimized: bool,
}

/// Does whatever is still to do. When nothing is, this starts no process.
pub fn prepare(options: Options) -> Result<Tools> {
    let store = Store::locate()?;
    let toolchain = match find_toolchain(&store, options)? {
        Some(toolchain) => toolchain,
        None => install_toolchain(&store, options)?,
    };
    let mir_sysroot =
        standard_library::ensure(&store, &toolchain, &Platform::host(&toolchain), options)?;
    let (driver, driver_key) = driver::ensure(&store, &toolchain)?;
    Ok(Tools {
        is_unoptimized: is_unoptimized(&store, &toolchain),
        triple: toolchain.triple.clone(),
        toolchain,
        mir_sysroot,
        driver,
        driver_key,
    })
}

impl Tools {
    /// The same for another target, whose standard library is built on first use.
    pub fn for_platform(&self, platform: &Platform, options: Options) -> Result<Tools> {
        let store = Store::locate()?;
        Ok(Tools {
            mir_sysroot: standard_library::ensure(&store, &self.toolchain, platform, options)?,
            triple: platform.triple.clone(),
            ..self.clone()
        })
    }

    pub fn are_for_host(&self) -> bool {
        self.triple == self.toolchain.triple
    }
}

fn is_unoptimized(store: &Store, toolchain: &Toolchain) -> bool {
    debian::installed(store, Build::Quick).as_ref() == Some(toolchain)
}

fn find_toolchain(store: &Store, options: Options) -> Result<Option<Toolchain>> {
    if let Some(name) = variable("BICD_TOOLCHAIN") {
        let sysroot = if name.is_dir() {
            Some(name.clone())
        } else {
            rustup::sysroot(&name.to_string_lossy())
        };
        let opened = sysroot.map_or(
            Err("is neither a folder nor an installed rustup toolchain"),
            |it| Toolchain::open(&it),
        );
        return opened.map(Some).map_err(|problem| {
            usage(format!(
                "BICD_TOOLCHAIN names `{}`, which {problem}\n\
                 name Rust {RUST_VERSION} with the components `rustc-dev`, `rust-src` and `llvm-tools`, or unset the variable",
                name.display()
            ))
        });
    }
    let built = || match debian::installed(store, Build::Optimized) {
        None if !options.optimize => debian::installed(store, Build::Quick),
        optimized => optimized,
    };
    Ok(rustup::installed().or_else(built))
}

fn install_toolchain(store: &Store, options: Options) -> Result<Toolchain> {
    let no_rustup = match rustup::absence() {
        _ if options.offline => "cargo is offline",
        Some(why) => why,
        None => return rustup::install(store),
    };
    if options.offline || !debian::is_available() {
        let no_debian = if options.offline {
            "cargo is offline"
        } else {
            "this system has no `apt-get`"
        };
        return Err(build(format!(
            "cannot get the analysis toolchain, Rust {RUST_VERSION} with `rustc-dev`\n\
             from rustup: {no_rustup}\n\
             from Debian's packages: {no_debian}\n\
             run `rustup {}` while online, or name such a toolchain in BICD_TOOLCHAIN",
            rustup::INSTALL.join(" ")
        )));
    }
    console::note(format_args!(
        "using Debian's packages, not rustup: {no_rustup}"
    ));
    debian::install(
        store,
        if options.optimize {
            Build::Optimized
        } else {
            Build::Quick
        },
    )
}

/// What is installed and where, as lines for the user. Changes nothing.
pub fn status(triple: Option<&str>) -> Result<Vec<String>> {
    let store = Store::locate()?;
    let toolchain = find_toolchain(&store, Options::default())?;
    let library = toolchain
        .as_ref()
        .and_then(|it| standard_library::installed(&store, it, triple.unwrap_or(&it.triple)));
    let driver = toolchain
        .as_ref()
        .and_then(|it| driver::installed(&store, it));
    let line = |part: &str, path: Option<PathBuf>| match path {
        Some(path) => format!("{part}: {}", path.display()),
        None => format!("{part}: not installed; `cargo bicd setup` prepares it"),
    };
    let mut lines = vec![
        format!(
            "cache: {} ({} MiB)",
            store.folder().display(),
            store.size() >> 20
        ),
        format!("rust: {RUST_VERSION}"),
        line("toolchain", toolchain.as_ref().map(|it| it.sysroot.clone())),
        line("standard library", library),
        line("driver", driver),
    ];
    if toolchain.is_some_and(|it| is_unoptimized(&store, &it)) {
        lines.push("the compiler's libraries are unoptimised; `cargo bicd setup --optimize` builds faster ones".into());
    }
    Ok(lines)
}

/// Removes all that set-up put in the cache.
pub fn remove() -> Result<()> {
    let store = Store::locate()?;
    let size = store.size();
    store.remove()?;
    console::status(
        "Removed",
        format_args!("{} ({} MiB)", store.folder().display(), size >> 20),
    );
    if rustup::installed().is_some() {
        console::note(format_args!(
            "rustup's toolchain stays; `rustup toolchain uninstall {RUST_VERSION}` removes it"
        ));
    }
    Ok(())
}

/// A path from the environment, where an empty value counts as none.
fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name)
        .filter(|it| !it.is_empty())
        .map(PathBuf::from)
}
