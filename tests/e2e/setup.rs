//! Set-up, against stand-ins for rustup, apt and the toolchain, in a cache of its own.
#![cfg(target_os = "linux")]

use crate::support::{Project, manifest, run, within};
use cargo_bicd::pinned::RUST_VERSION;
use std::fs;
use std::process::{Command, Stdio};

const RUSTUP: &str = r#"
[ "$*" = default ] && [ -e "$HOME/no-default" ] && echo "error: no default toolchain is configured" >&2 && exit 1
[ $# -gt 1 ] && [ "$1" != which ] || exit 0
echo "rustup $*" >> "$HOME/calls"
[ "$1" = toolchain ] || exit 0
[ -e "$HOME/no-network" ] && echo "could not download" >&2 && exit 1
mkdir -p "$HOME/.rustup/toolchains"
cp -rT "$HOME/sysroot" "$HOME/.rustup/toolchains/$3-$(uname -m)-unknown-linux-gnu""#;

const RUSTC: &str = r#"
[ "$1" = -V ] && echo "rustc $VERSION (stand-in)" && exit
echo "rustc $1" >> "$HOME/calls"
for output; do :; done
echo "a driver" > "$output"
[ -e "$HOME/hang" ] && touch "$HOME/hanging" && sleep 600
[ -e "$HOME/no-linker" ] && echo "linker not found" >&2 && exit 1
test -s "$1""#;

const CARGO: &str = r#"
echo "cargo $1" >> "$HOME/calls"
mkdir -p "$CARGO_TARGET_DIR/host" && echo std > "$CARGO_TARGET_DIR/host/libstd.rmeta"
printf '{"reason":"compiler-artifact","package_id":"std","manifest_path":"","features":[],"fresh":false,'
printf '"target":{"name":"std","kind":["lib"],"src_path":""},"filenames":["%s"],' "$CARGO_TARGET_DIR/host/libstd.rmeta"
echo '"profile":{"opt_level":"0","debug_assertions":false,"overflow_checks":false,"test":false}}'"#;

/// The project's folder is the home of a user who has nothing installed.
fn machine() -> Project {
    let home = Project::empty();
    home.script("bin/rustup", RUSTUP);
    home.script("bin/apt-get", "echo 'no such package' >&2; exit 100");
    home.script("sysroot/bin/rustc", RUSTC);
    home.script("sysroot/bin/cargo", CARGO);
    home.write("sysroot/lib/rustlib/host/lib/librustc_middle-0.rmeta", "")
        .write("sysroot/lib/rustlib/src/rust/library/Cargo.toml", "")
        .write("calls", "");
    home
}

fn setup(home: &Project, flags: &[&str]) -> Command {
    let mut command = home.bicd_command(&[&["setup"], flags].concat());
    let path = format!("{}:/usr/bin:/bin", home.path("bin").display());
    command
        .env_clear()
        .env("HOME", home.root())
        .env("VERSION", RUST_VERSION)
        .env("PATH", path);
    command
}

/// What the stand-ins were asked to do since the last look.
fn calls(home: &Project) -> Vec<String> {
    let calls = home.read("calls").lines().map(String::from).collect();
    home.write("calls", "");
    calls
}

#[test]
fn rustup_is_called_once_however_many_ask_at_once() {
    let home = machine();
    run(&mut setup(&home, &["--status"]))
        .succeeds()
        .says("toolchain: not installed");
    let runs = [(); 3].map(|()| setup(&home, &[]).stderr(Stdio::null()).spawn().unwrap());
    assert!(
        runs.map(|mut it| it.wait().unwrap())
            .iter()
            .all(|it| it.success())
    );
    let install = format!(
        "rustup toolchain install {RUST_VERSION} --profile=minimal --component=rustc-dev,rust-src,llvm-tools --no-self-update"
    );
    assert_eq!(
        calls(&home),
        [&install, "cargo check", "rustc driver/main.rs"]
    );
    run(&mut setup(&home, &[])).succeeds().says("Ready");
    assert!(calls(&home).is_empty());

    let status = run(&mut setup(&home, &["--status"]))
        .succeeds()
        .says(&format!(".rustup/toolchains/{RUST_VERSION}"))
        .never_says("not installed");
    let driver = status
        .stdout
        .lines()
        .find_map(|it| it.strip_prefix("driver: "))
        .unwrap();
    fs::write(driver, "cut").unwrap();
    run(&mut setup(&home, &[]))
        .succeeds()
        .says("Building the driver (once; ");
    assert_eq!(calls(&home), ["rustc driver/main.rs"]);

    home.write(".cache/cargo-bicd/the-users-own", "");
    run(&mut setup(&home, &["--remove"]))
        .succeeds()
        .says(&format!("rustup toolchain uninstall {RUST_VERSION}"));
    assert_eq!(
        fs::read_dir(home.path(".cache/cargo-bicd"))
            .unwrap()
            .count(),
        1
    );
    run(&mut setup(&home, &["--status"])).says("driver: not installed");
}

#[test]
fn an_interrupted_or_failed_step_is_done_again() {
    let home = machine();
    home.write("hang", "");
    let mut child = setup(&home, &[]).stderr(Stdio::null()).spawn().unwrap();
    within(120, "the driver's build starts", || {
        home.path("hanging").exists()
    });
    run(home
        .command("sh")
        .args(["-c", "kill $0", &child.id().to_string()]))
    .succeeds();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    run(&mut setup(&home, &["--status"])).says("driver: not installed");
    calls(&home);

    fs::rename(home.path("hang"), home.path("no-linker")).unwrap();
    let failed = run(&mut setup(&home, &[]))
        .exits(3)
        .says("set-up failed while building the driver")
        .says("needs a C linker");
    let log = failed
        .stderr
        .split("the log is `")
        .nth(1)
        .and_then(|it| it.split('`').next())
        .unwrap();
    assert!(
        fs::read_to_string(log)
            .unwrap()
            .contains("linker not found")
    );

    fs::remove_file(home.path("no-linker")).unwrap();
    run(&mut setup(&home, &[])).succeeds();
    assert_eq!(calls(&home), ["rustc driver/main.rs"; 2]);
}

#[test]
fn rustup_is_left_alone_when_it_may_not_install() {
    let home = machine();
    run(&mut setup(&home, &["--offline"]))
        .exits(3)
        .says("cargo is offline")
        .says(&format!("rustup toolchain install {RUST_VERSION}"));
    run(setup(&home, &[]).env("CARGO_NET_OFFLINE", "true"))
        .exits(3)
        .says("cargo is offline");
    run(setup(&home, &[]).env("RUSTUP_AUTO_INSTALL", "0"))
        .exits(3)
        .says("downloading Debian's packages")
        .says("no such package");
    assert!(calls(&home).is_empty());
    home.write("no-network", "");
    run(&mut setup(&home, &[]))
        .exits(3)
        .says("could not download")
        .never_says("no such package");
}

#[test]
fn the_toolchain_does_not_become_the_default_and_has_each_component() {
    let home = machine();
    home.write("no-default", "")
        .write("sysroot/lib/rustlib/components", "rustc-dev\nrust-src\n");
    run(&mut setup(&home, &[]))
        .exits(3)
        .says("lacks the `llvm-tools` component");
    assert_eq!(calls(&home)[1..], ["rustup default none"]);
    home.write(
        "sysroot/lib/rustlib/components",
        "llvm-tools-preview-host\n",
    );
    run(&mut setup(&home, &[])).succeeds();
    assert!(calls(&home)[0].contains("llvm-tools"));
}

#[test]
fn debians_packages_are_asked_for_by_version_and_verified() {
    let home = machine();
    home.script(
        "bin/apt-get",
        r#"
        echo "apt-get $*" >> "$HOME/calls"
        touch "${4#Dir::Cache=}/archives/rustc.deb""#,
    );
    home.script("bin/dpkg", r#"cp -rT "$HOME/sysroot" "$3/usr""#);
    // The compiler starts only if it is shown the libraries of a 32-bit Debian.
    home.script("sysroot/bin/rustc", r#"
        echo "$LD_LIBRARY_PATH" | grep -q usr/lib/i386-linux-gnu && echo "rustc $(cat "${0%/*}/version")""#);
    home.write("sysroot/lib/rustlib/host/lib/libstd-0.rlib", "")
        .write("sysroot/lib/i386-linux-gnu/libLLVM.so", "");
    let attempt = |version: &str| {
        home.write("sysroot/bin/version", version);
        run(setup(&home, &[]).env("RUSTUP_AUTO_INSTALL", "0")).exits(3)
    };
    attempt("1.999.0")
        .says("rustc 1.999.0")
        .says("let rustup install that Rust");
    let asked = calls(&home).join("\n");
    assert!(
        asked.contains(&format!(" rustc-web={RUST_VERSION}* ")),
        "{asked}"
    );
    // The stand-in has no compiler's source, which is what the next part copies.
    attempt(RUST_VERSION)
        .says("cannot copy")
        .says("rust/compiler");
}

#[test]
fn the_standard_library_is_built_whatever_lies_above_the_cache() {
    let home = machine();
    fs::remove_file(home.path("sysroot/bin/cargo")).unwrap();
    let library = "sysroot/lib/rustlib/src/rust/library";
    let features = "[features]\npanic-unwind = []\noptimize_for_size = []\n[workspace]";
    home.write(
        &format!("{library}/Cargo.toml"),
        &manifest("sysroot", features),
    )
    .write(
        &format!("{library}/src/lib.rs"),
        "#[cfg(panic = \"abort\")] compile_error!(\"swayed\");",
    )
    .write("{project}/.cargo/config.toml", "not even TOML")
    .write(".cargo/config.toml", "profile.dev.panic = \"abort\"");
    let tools = cargo_bicd::setup::prepare(Default::default()).unwrap();
    let rustc = std::path::Path::new(env!("CARGO")).with_file_name("rustc");
    let real = format!(
        "[ \"$1\" = -V ] && echo \"rustc $VERSION\" || exec '{}' \"$@\"",
        rustc.display()
    );
    home.script("sysroot/bin/rustc", &real);
    let rustlib = home.path("sysroot/lib/rustlib");
    fs::rename(rustlib.join("host"), rustlib.join(tools.triple)).unwrap();
    let mut command = setup(&home, &[]);
    command.envs([
        ("BICD_TOOLCHAIN", "sysroot"),
        ("BICD_CACHE_DIR", "{project}/cache"),
    ]);
    run(command
        .env("CARGO", env!("CARGO"))
        .env("BICD_DRIVER", tools.driver))
    .succeeds();
}

#[test]
fn a_named_toolchain_is_used_or_refused() {
    let home = machine();
    let named = |name: &str| {
        let mut command = setup(&home, &[]);
        command
            .env("BICD_TOOLCHAIN", name)
            .env("BICD_CACHE_DIR", "elsewhere");
        command
    };
    run(&mut named("absent"))
        .exits(2)
        .says("neither a folder nor an installed rustup toolchain");
    run(&mut named("bin")).exits(2).says("has no `bin/rustc`");
    run(named("sysroot").env("VERSION", "1.90.0"))
        .exits(2)
        .says(&format!("needs Rust {RUST_VERSION}"))
        .says("rustc 1.90.0");
    run(&mut named("sysroot")).succeeds();
    fs::create_dir_all(home.path(".rustup/toolchains")).unwrap();
    fs::rename(home.path("sysroot"), home.path(".rustup/toolchains/mine")).unwrap();
    run(&mut named("mine")).succeeds().says("toolchains/mine");
    assert!(home.path("elsewhere").is_dir() && !home.path(".cache").exists());
    assert!(!calls(&home).iter().any(|it| it.starts_with("rustup")));
}
