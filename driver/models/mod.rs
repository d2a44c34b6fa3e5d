//! Plain Rust that stands in for the std and C functions which cannot be lowered as they are.
//!
//! This is the crate `bicd_models`, beside each one that is lowered to be run. A model is found by
//! its name alone, and `driver/lower/library.rs` says what each stands for.

// Only the driver calls these, each under the contract of the function that it replaces.
#![allow(clippy::missing_safety_doc)]

pub mod allocator;
pub mod apple;
pub mod binary;
pub mod clock;
pub mod descriptors;
pub mod environment;
pub mod errors;
mod events;
pub mod facts;
pub mod hashing;
pub mod isolation;
pub mod listings;
pub mod panics;
pub mod paths;
mod per_thread;
pub mod polling;
pub mod printing;
pub mod process;
pub mod processor;
pub mod random;
mod sources;
pub mod text;
pub mod threads;
mod tree;
pub mod type_ids;
mod variables;
pub mod windows;

/// The value for the C library of Linux, or else for that of macOS.
const fn by_system<T: Copy>(linux: T, apple: T) -> T {
    if cfg!(target_vendor = "apple") {
        apple
    } else {
        linux
    }
}
