//! A target that code is compiled for, and whether it can be analysed.

use super::Toolchain;
use crate::exit::usage;
use crate::pinned::RUST_VERSION;
use anyhow::{Context, Result};
use serde_json::Value;

pub struct Platform {
    pub triple: String,
    /// Firmware has only `core` and `alloc`.
    pub has_std: bool,
}

impl Platform {
    pub fn host(toolchain: &Toolchain) -> Platform {
        Platform {
            triple: toolchain.triple.clone(),
            has_std: true,
        }
    }

    /// Refuses one on which no proof would be true.
    pub fn named(toolchain: &Toolchain, triple: &str) -> Result<Platform> {
        let refusal = |why: &str| usage(format!("cannot analyse for `{triple}`: {why}"));
        if triple.ends_with(".json") {
            return Err(refusal(
                "it is no built-in target\nname the nearest one that `rustc --print target-list` shows",
            ));
        }
        let mut rustc = toolchain.command(toolchain.rustc());
        rustc
            .env("RUSTC_BOOTSTRAP", "1")
            .env_remove("RUST_TARGET_PATH");
        rustc.args(["-Zunstable-options", "--print=target-spec-json"]);
        let output = rustc.arg(format!("--target={triple}")).output();
        let output = output.context("cannot run the analysis toolchain's rustc")?;
        let Ok(spec) = serde_json::from_slice::<Value>(&output.stdout) else {
            return Err(refusal(&format!(
                "Rust {RUST_VERSION} has no such target\n`rustc --print target-list` shows the names"
            )));
        };
        let why = match spec["target-pointer-width"].as_u64() {
            _ if spec["target-endian"] == "big" => "it is big-endian",
            Some(32 | 64) => {
                return Ok(Platform {
                    triple: triple.to_owned(),
                    has_std: spec["metadata"]["std"] != false
                        && spec["os"].as_str().is_some_and(|it| it != "none"),
                });
            }
            _ => "its pointers have neither 32 nor 64 bits",
        };
        Err(refusal(&format!(
            "{why}, which the proofs do not model\nname a little-endian target of 32 or 64 bits"
        )))
    }
}
