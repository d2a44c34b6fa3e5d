//! Fuzzes the `.bicd` parser, and all that then works on what it accepted.

use crate::cover::stages::{Stage, show};
use crate::lang::ast::ProcId;
use crate::lang::text::{decode, parse, print};
use fastrand::Rng;

const PAPER: &str = include_str!("../../../examples/paper.bicd");
const EVERYTHING: &str = include_str!("../../lang/text/every_construct.bicd");

/// Whatever parses must also print, parse again and unwind.
#[test]
fn damaged_files_are_refused_or_understood() {
    let pieces: Vec<&str> = [EVERYTHING, PAPER]
        .iter()
        .flat_map(|it| it.split_inclusive(|it: char| !it.is_alphanumeric()))
        .collect();
    let mut accepted = 0;
    for seed in 0..std::env::var("BICD_TEST_SEEDS").map_or(20_000, |it| it.parse().unwrap()) {
        let mut random = Rng::with_seed(seed);
        let mut bytes = random
            .choice([EVERYTHING, EVERYTHING, PAPER])
            .unwrap()
            .as_bytes()
            .to_vec();
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..bytes.len());
            let noise = [random.u8(..)];
            let piece = random.choice(&pieces).unwrap().as_bytes();
            let new = random
                .choice([&noise[..], &[], piece, &piece[..piece.len() - 1]])
                .unwrap();
            bytes.splice(
                start..bytes.len().min(start + random.usize(..4)),
                new.iter().copied(),
            );
        }
        let text = decode(&bytes);
        match parse(&text) {
            Err(error) => assert!(
                error.place.line as usize <= text.split('\n').count(),
                "{error}\n{text}"
            ),
            Ok(parsed) => {
                accepted += 1;
                let once = parse(&print(&parsed.program))
                    .unwrap_or_else(|it| panic!("{it}\n{text}"))
                    .program;
                assert_eq!(
                    parse(&print(&once)).map(|it| it.program),
                    Ok(once),
                    "{text}"
                );
                let bounds = crate::transform::Bounds {
                    unwind: 1,
                    constant_trips_are_free: false,
                    steps: 1000,
                };
                for id in (0..parsed.program.procedures.len()).map(ProcId::new) {
                    assert!(
                        show(&parsed.program, &[id], Stage::Smt, bounds).ends_with("(check-sat)\n")
                    );
                }
            }
        }
    }
    assert!(accepted > 200, "{accepted}");
}
