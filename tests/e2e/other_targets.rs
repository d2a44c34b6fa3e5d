//! Warnings for another target than the host.

use crate::support::{Project, faulty, manifest};

const WASM: &str = "wasm32-unknown-unknown";
const FIRMWARE: &str = "thumbv7em-none-eabihf";

fn configure(project: &Project, target: &str) {
    project.write(
        ".cargo/config.toml",
        &format!("build.target = \"{target}\""),
    );
}

#[test]
fn the_flag_or_the_configuration_chooses_the_target() {
    let source = [
        "#[cfg(target_arch = \"wasm32\")]\n",
        &faulty("in_browser"),
        "#[cfg(not(target_arch = \"wasm32\"))]\n",
        &faulty("at_home"),
        "pub fn block(x: u8) {\n#[cfg(target_arch = \"wasm32\")]\nif x > 9 && x < 5 { println!() }\nprintln!(\"{x}\") }\n",
    ];
    let project = Project::library(&source.concat());
    let for_wasm = ["dead_branch src/lib.rs:2", "dead_branch src/lib.rs:7"];
    assert_eq!(project.findings(&["--target", WASM]), for_wasm);
    assert_eq!(project.findings(&[]), ["dead_branch src/lib.rs:4"]);
    configure(&project, WASM);
    assert_eq!(project.findings(&[]), for_wasm);
    assert_eq!(
        project.findings(&["--target=host-tuple"]),
        ["dead_branch src/lib.rs:4"]
    );

    let ran = project
        .bicd(&["--message-format=json"])
        .succeeds()
        .says("tests run on the host");
    assert_eq!(
        ran.findings(),
        [&for_wasm[..], &["dead_branch src/lib.rs:4"]].concat()
    );
    project.tests_pass(&["--target=host-tuple"]);
}

#[test]
fn firmware_needs_no_linker() {
    let project = Project::empty();
    let source = [
        "#![no_std]\n#![no_main]\n",
        "fn level(x: u8) -> u8 { let v = unsafe { (0x4000_0000 as *const u8).read_volatile() }; if v > 9 && v < 5 { 1 } else { x } }\n",
        "#[no_mangle] extern \"C\" fn _start() -> ! { loop { unsafe { core::arch::asm!(\"wfi\", in(\"r0\") level(1)) } } }
        #[panic_handler] fn halt(_: &core::panic::PanicInfo) -> ! { loop {} }",
    ];
    project
        .write("Cargo.toml", &manifest("board", ""))
        .write("src/main.rs", &source.concat());
    assert_eq!(
        project.findings(&["--target", FIRMWARE]),
        ["dead_branch src/main.rs:3"]
    );
    let ran = project.bicd(&["--target", FIRMWARE]).exits(3);
    ran.says("dead_branch")
        .says("what does not build for the host gets no tests");
}

#[test]
fn a_proof_for_32_bits_follows_their_arithmetic() {
    let project = Project::library(
        "#![cfg(target_pointer_width = \"32\")]
        pub fn wraps(x: u64) -> u8 { if x > 1 << 32 && (x as usize) < 5 { 1 } else { 2 } }
        pub fn sums(x: u32) -> u8 { if x > 9 && (x as usize).wrapping_add(1) == 0 { 1 } else { 2 } }
        pub fn longest(x: &[u16]) -> u8 { if x.len() == (1 << 30) - 1 { 1 } else { 2 } }
        pub fn behind(x: &mut [u32; 4], i: usize) -> u8 { x[3] = 1; x[i] = 2; if x[3] == 2 { 1 } else { 2 } }
        pub fn through(x: &(&[u8], &str)) -> u8 { if x.0.is_empty() && x.0.first().is_some() { 1 } else { 2 } }",
    );
    assert_eq!(
        project.findings(&["--target", WASM]),
        ["dead_branch src/lib.rs:6"]
    );
}

#[test]
fn no_element_of_a_generic_array_lies_on_another_field() {
    let project = Project::library(
        "pub fn far<const N: usize>(a: &mut ([u8; N], u8), i: usize) -> u8 { a.1 = 0; a.0[i] = 1; if i == 1 << 26 && a.1 == 0 { 1 } else { 2 } }
        #[cfg(target_pointer_width = \"32\")]
        pub fn near<const N: usize>(a: &mut ([u8; N], u8)) -> u8 { a.1 = 0; a.0[1] = 1; a.0[..][1] = 1; if a.1 == 0 { 1 } else { 2 } }
        pub fn beside<T, const N: usize>(a: &mut ([Option<T>; N], u8)) -> u8 { a.1 = 0; if a.1 == 1 { 1 } else { 2 } }",
    );
    for target in ["host-tuple", WASM] {
        assert_eq!(
            project.findings(&["--target", target]),
            ["dead_branch src/lib.rs:4"]
        );
    }
}

#[test]
fn what_holds_only_for_32_bits_is_no_warning() {
    let project =
        Project::library("pub fn fits(x: usize) -> u8 { if x as u64 > 1 << 40 { 1 } else { 2 } }");
    let flags = ["--target", WASM, "-Wconfig_dead"];
    assert_eq!(project.findings(&flags), ["config_dead src/lib.rs:1"]);
}

#[test]
fn a_target_without_true_proofs_is_refused() {
    let project = Project::library(&faulty("f"));
    for (target, why) in [
        ("powerpc64-unknown-linux-gnu", "big-endian"),
        ("msp430-none-elf", "neither 32 nor 64 bits"),
        ("board.json", "no built-in target"),
        ("wasm33", "has no such target"),
    ] {
        project
            .bicd(&["check", "--target", target])
            .exits(2)
            .says(why);
    }
    configure(&project, "powerpc64-unknown-linux-gnu");
    project
        .bicd(&["check"])
        .succeeds()
        .says("the warnings are for the host")
        .says("dead_branch");
}
