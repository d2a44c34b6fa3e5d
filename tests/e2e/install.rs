//! The binary works wherever it was installed from, after that place is gone.
#![cfg(unix)]

use crate::support::{Project, in_repository, run};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Cargo with a home of its own, so that its git clones can be removed. The build folder outlives
/// the test, since the dependencies take a minute to compile.
fn cargo(project: &Project) -> Command {
    let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join("install");
    let usual_home = std::env::var_os("CARGO_HOME")
        .map_or(std::env::home_dir().unwrap().join(".cargo"), PathBuf::from);
    fs::create_dir_all(kept.join("home")).unwrap();
    for shared in ["registry", "config.toml"]
        .into_iter()
        .filter(|it| usual_home.join(it).exists())
    {
        let _ = std::os::unix::fs::symlink(usual_home.join(shared), kept.join("home").join(shared));
    }
    let mut cargo = project.command(env!("CARGO"));
    cargo
        .env("CARGO_HOME", kept.join("home"))
        .env("CARGO_TARGET_DIR", kept.join("target"));
    cargo
        .env("CARGO_PROFILE_DEV_OPT_LEVEL", "0")
        .env("CARGO_INCREMENTAL", "0");
    cargo
}

fn does_its_job(prefix: &Path) {
    let project = Project::copy_of("examples/parcels");
    let path = format!(
        "{}:{}",
        prefix.join("bin").display(),
        std::env::var("PATH").unwrap()
    );
    run(cargo(&project)
        .env("PATH", path)
        .env_remove("CARGO_TARGET_DIR")
        .arg("bicd"))
    .succeeds()
    .says("bicd::dead_branch");
    project
        .cargo(&["test", "--test", "bicd"])
        .succeeds()
        .never_says(" 0 passed");
}

#[test]
fn it_works_when_installed_from_its_package_or_from_git() {
    let (checkout, prefixes) = (Project::empty(), Project::empty());
    let files = checkout.git(&[
        "-C",
        env!("CARGO_MANIFEST_DIR"),
        "ls-files",
        "-z",
        "--cached",
        "--others",
        "--exclude-standard",
    ]);
    for file in files
        .stdout
        .split_terminator('\0')
        .filter(|it| in_repository(it).is_file())
    {
        fs::create_dir_all(checkout.path(file).parent().unwrap()).unwrap();
        fs::copy(in_repository(file), checkout.path(file)).unwrap();
    }
    checkout.git(&["init", "-q"]);
    checkout.git(&["add", "."]);
    checkout.git(&["commit", "-qm", "snapshot"]);

    // A kept run of the build script watches the `driver` of a checkout that is gone, and misses new files.
    run(cargo(&checkout).args(["clean", "--package=cargo-bicd"])).succeeds();
    let install = |prefix: &str, source: [&str; 3]| {
        let mut command = cargo(&checkout);
        run(command
            .args(["install", "--debug", "--locked", "--root"])
            .arg(prefixes.path(prefix))
            .args(source))
        .succeeds();
    };
    install(
        "git",
        [
            "--git",
            &format!("file://{}", checkout.root().display()),
            "cargo-bicd",
        ],
    );
    run(cargo(&checkout).args(["package", "--no-verify", "--target-dir=target"])).succeeds();
    let package = concat!("cargo-bicd-", env!("CARGO_PKG_VERSION"));
    run(checkout.command("tar").args([
        "-xmf",
        &format!("target/package/{package}.crate"),
        "-C",
        "..",
    ]))
    .succeeds();
    install("package", ["--path", &format!("../{package}"), "--quiet"]);

    drop(checkout);
    fs::remove_dir_all(Path::new(env!("CARGO_TARGET_TMPDIR")).join("install/home/git")).unwrap();
    does_its_job(&prefixes.path("git"));
    does_its_job(&prefixes.path("package"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_missing_z3_fails_the_build_with_advice() {
    let project = Project::library("");
    let linker = project.script(
        "linker",
        "case \"$*\" in *-lz3*) exit 1 ;; esac; exec cc \"$@\"",
    );
    let package = "[build-dependencies]\npkg-config = \"0.3\"";
    project
        .write("Cargo.toml", &crate::support::manifest("subject", package))
        .write("driver/main.rs", "");
    fs::copy(in_repository("build.rs"), project.path("build.rs")).unwrap();
    project.write(
        "Cargo.toml",
        &project.read("Cargo.toml").replace("2021", "2024"),
    );
    project.cargo(&["check", "--offline"]).succeeds();
    project.write(
        ".cargo/config.toml",
        &format!("target.'cfg(unix)'.linker = {linker:?}"),
    );
    project
        .cargo(&["check", "--offline"])
        .exits(101)
        .says("apt-get install libz3-dev")
        .says("brew install z3");
}
