//! Prints the postage of each weight in a file, which has one on each line.

use parcels::{postage, Zone};
use std::process::ExitCode;

fn run(arguments: &[&str]) -> Result<(), String> {
    let (path, zone) = match arguments {
        [path] => (path, Zone::Local),
        ["--abroad", path] => (path, Zone::Abroad),
        _ => return Err("usage: parcels [--abroad] FILE".to_owned()),
    };
    let weights = std::fs::read_to_string(path).map_err(|_| format!("cannot read {path}"))?;
    for line in weights.lines() {
        match line.parse() {
            Ok(grams) => println!("{grams} g: {} cents", postage(grams, zone)),
            Err(_) => return Err(format!("`{line}` is no weight")),
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match run(&Vec::from_iter(arguments.iter().map(String::as_str))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("{message}");
            ExitCode::FAILURE
        }
    }
}
