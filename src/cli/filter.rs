//! Which functions to analyse, by their names and their files.

use crate::exit::usage;
use anyhow::Result;
use glob::{MatchOptions, Pattern};
use regex_lite::Regex;
use std::path::Path;

#[derive(clap::Args, Clone, Default)]
#[command(about = None, long_about = None)]
pub struct Filter {
    /// Only this function, or those in this module or type; `*` matches any text
    #[arg(long, value_name = "NAME")]
    pub function: Vec<String>,
    /// Leave out this function, or those in this module or type
    #[arg(long, value_name = "NAME")]
    pub exclude_function: Vec<String>,
    /// Only the functions whose paths match this regular expression
    #[arg(long, value_name = "REGEX")]
    pub re: Vec<String>,
    /// Leave out the functions whose paths match this regular expression
    #[arg(long, value_name = "REGEX")]
    pub exclude_re: Vec<String>,
    /// Only the functions in this file or folder; may be a glob
    #[arg(short, long, value_name = "PATH")]
    pub file: Vec<String>,
    /// Leave out the functions in this file or folder
    #[arg(long, value_name = "PATH")]
    pub exclude_file: Vec<String>,
}

/// A filter whose patterns are ready to be tried.
pub struct Matcher {
    names: Vec<Regex>,
    excluded_names: Vec<Regex>,
    files: Vec<Pattern>,
    excluded_files: Vec<Pattern>,
}

impl Filter {
    /// Whether it names something to keep, which the user then expects to exist.
    pub fn includes_any(&self) -> bool {
        !(self.function.is_empty() && self.re.is_empty() && self.file.is_empty())
    }

    /// What `later` includes replaces what this one does, and exclusions add up.
    pub fn apply(&mut self, later: &Filter) -> Result<()> {
        later.matcher()?;
        if later.includes_any() {
            (self.function, self.re, self.file) =
                (later.function.clone(), later.re.clone(), later.file.clone());
        }
        self.exclude_function
            .extend_from_slice(&later.exclude_function);
        self.exclude_re.extend_from_slice(&later.exclude_re);
        self.exclude_file.extend_from_slice(&later.exclude_file);
        Ok(())
    }

    pub fn matcher(&self) -> Result<Matcher> {
        Ok(Matcher {
            names: name_patterns(&self.function, &self.re)?,
            excluded_names: name_patterns(&self.exclude_function, &self.exclude_re)?,
            files: file_patterns(&self.file)?,
            excluded_files: file_patterns(&self.exclude_file)?,
        })
    }
}

impl Matcher {
    /// `path` is the function's path within its crate, and `file` is absolute.
    pub fn selects(&self, crate_name: &str, path: &str, file: &Path, root: &Path) -> bool {
        let names = [path.to_owned(), format!("{crate_name}::{}", plain(path))];
        let is_named = |patterns: &[Regex]| {
            patterns
                .iter()
                .any(|it| names.iter().any(|name| it.is_match(name)))
        };
        let is_in = |patterns: &[Pattern]| patterns.iter().any(|it| holds(it, file, root));
        (self.names.is_empty() || is_named(&self.names))
            && (self.files.is_empty() || is_in(&self.files))
            && !is_named(&self.excluded_names)
            && !is_in(&self.excluded_files)
    }
}

/// A path as one would call it: `<Stack<T> as Display>::fmt` becomes `Stack::fmt`.
fn plain(path: &str) -> String {
    let mut path = path.replace("->", "");
    while let Some(close) = path.find('>')
        && let Some(open) = path[..close].rfind('<')
    {
        let inner = &path[open + 1..close];
        let implementor = match inner.strip_prefix("impl ") {
            Some(rest) => rest.rsplit(" for ").next(),
            None => inner.split_once(" as ").map(|it| it.0),
        };
        path = format!(
            "{}{}{}",
            &path[..open],
            implementor.unwrap_or(""),
            &path[close + 1..]
        );
    }
    path.replace("::::", "::")
}

/// A name matches whole segments anywhere in a path, so a function brings its closures.
fn name_patterns(names: &[String], expressions: &[String]) -> Result<Vec<Regex>> {
    let segments = |name: &String| {
        let parts: Vec<String> = name
            .trim_start_matches("crate::")
            .split('*')
            .map(regex_lite::escape)
            .collect();
        format!("(^|::){}($|::)", parts.join(".*"))
    };
    let compile = |it: String| {
        Regex::new(&it)
            .map_err(|error| usage(format!("`{it}` is not a regular expression: {error}")))
    };
    names
        .iter()
        .map(segments)
        .chain(expressions.iter().cloned())
        .map(compile)
        .collect()
}

fn file_patterns(globs: &[String]) -> Result<Vec<Pattern>> {
    let compile = |it: &String| {
        let pattern = Pattern::new(it.trim_start_matches("./").trim_end_matches('/'));
        pattern.map_err(|error| usage(format!("`{it}` is not a glob: {}", error.msg)))
    };
    globs.iter().map(compile).collect()
}

/// Whether the pattern names the file or a folder above it, from any folder within the workspace.
fn holds(pattern: &Pattern, file: &Path, root: &Path) -> bool {
    let options = MatchOptions {
        require_literal_separator: true,
        ..MatchOptions::new()
    };
    let matches = |path: &Path| pattern.matches_path_with(path, options);
    file.ancestors().take_while(|&it| it != root).any(|path| {
        let mut bases = path.ancestors().take_while(|it| it.starts_with(root));
        matches(path) || bases.any(|base| path.strip_prefix(base).is_ok_and(matches))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn selects(filter: Filter, path: &str) -> bool {
        let root = Path::new("/home/root");
        filter
            .matcher()
            .unwrap()
            .selects("shop", path, &root.join("shop/src/cart/line.rs"), root)
    }

    #[test]
    fn a_name_matches_whole_segments() {
        let named = |name: &str, path| {
            selects(
                Filter {
                    function: vec![name.into()],
                    ..Filter::default()
                },
                path,
            )
        };
        for name in [
            "total",
            "cart",
            "Cart::total",
            "shop::cart::Cart",
            "crate::cart",
            "to*",
        ] {
            assert!(
                named(name, "cart::Cart::<'a, T>::total::{closure#0}"),
                "{name}"
            );
        }
        assert!(named(
            "Cart::fmt",
            "<cart::Cart<T> as std::fmt::Display>::fmt"
        ));
        assert!(named(
            "Cart::from",
            "convert::<impl From<fn() -> u8> for Cart>::from"
        ));
        assert!(!named("total", "cart::subtotal") && !named("tot", "cart::total"));
    }

    #[test]
    fn a_file_pattern_starts_in_any_folder_of_the_workspace() {
        let in_file = |glob: &str| {
            selects(
                Filter {
                    file: vec![glob.into()],
                    ..Filter::default()
                },
                "f",
            )
        };
        for glob in [
            "line.rs",
            "src/cart/",
            "./shop/src/cart/line.rs",
            "src/**/*.rs",
            "/home/root/shop",
        ] {
            assert!(in_file(glob), "{glob}");
        }
        for glob in ["ine.rs", "src/*.rs", "home", "root"] {
            assert!(!in_file(glob), "{glob}");
        }
    }
}
