//! Reads the LCOV files of `--covered`, and refuses one that is not about today's sources.

use crate::console;
use crate::exit::usage;
use crate::testgen::Lines;
use crate::workspace::Target;
use anyhow::Result;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

const CURE: &str = "`cargo llvm-cov --lcov --output-path FILE` writes a new one";
/// A checkout or a copy writes its files within this time, in any order.
const ONE_CHECKOUT: Duration = Duration::from_secs(60);

pub struct Tracefile {
    path: PathBuf,
    /// By the paths of their sources, with `/` between folders.
    records: BTreeMap<String, Record>,
}

#[derive(Default)]
struct Record {
    /// Each with whether it was executed.
    lines: BTreeMap<u32, bool>,
    /// Those on which a function starts, each with the symbols that it has there.
    heads: BTreeMap<u32, String>,
}

/// The error has the number of the first line that makes no sense.
fn parse(text: &str) -> Result<BTreeMap<String, Record>, usize> {
    let (mut records, mut source) = (BTreeMap::<String, Record>::new(), None);
    for (number, line) in (1_usize..).zip(text.trim_start_matches('\u{feff}').lines()) {
        let (kind, value) = line.trim().split_once(':').unwrap_or_default();
        let mut fields = value.split(',');
        if kind == "SF" {
            source = Some(value.replace('\\', "/"));
        } else if matches!(kind, "DA" | "FN") {
            let record = records.entry(source.clone().ok_or(number)?).or_default();
            let line: u32 = fields.next().and_then(|it| it.parse().ok()).ok_or(number)?;
            if kind == "FN" {
                record.heads.entry(line).or_default().extend(fields);
                continue;
            }
            let count: f64 = fields.next().and_then(|it| it.parse().ok()).ok_or(number)?;
            *record.lines.entry(line).or_default() |= count > 0.0;
        }
    }
    Ok(records)
}

impl Record {
    /// How it shows that it was made from another text.
    fn misfit(&self, text: &str) -> Option<String> {
        let lines = Vec::from_iter(text.lines().map(str::trim));
        let line = |number: u32| lines.get((number as usize).checked_sub(1)?);
        if let Some(last) = self
            .lines
            .keys()
            .last()
            .filter(|&&it| it as usize > lines.len())
        {
            return Some(format!("has no line {last}"));
        }
        // A closure's or an `async` body's code may start on the line after its head.
        let is_code = |it: &&str| !it.is_empty() && !it.starts_with("//") && *it != "}";
        let odd = self
            .heads
            .keys()
            .find(|&&it| !line(it).is_some_and(is_code));
        if let Some(head) = odd {
            return Some(format!("has no function on line {head}"));
        }
        let fits = |(&number, symbols): (&u32, &String)| {
            let head = line(number).copied().unwrap_or_default();
            let mut words = head
                .split(|it: char| !it.is_alphanumeric() && !"_$".contains(it))
                .filter(|it| !it.is_empty());
            match words.position(|it| it == "fn").and_then(|_| words.next()) {
                Some(name) if name.is_ascii() && !name.starts_with('$') => symbols.contains(name),
                Some(_) => true,
                None => ["|", "!", "#[", "async"].iter().any(|it| head.contains(it)),
            }
        };
        let fitting = self.heads.iter().filter(|&it| fits(it)).count();
        (2 * fitting < self.heads.len()).then(|| "has other functions on those lines".to_owned())
    }
}

impl Tracefile {
    pub fn read(path: &Path) -> Result<Tracefile> {
        let shown = path.display();
        let bytes = fs::read(path).map_err(|it| usage(format!("cannot read `{shown}`: {it}")))?;
        let why = match parse(&String::from_utf8_lossy(&bytes)) {
            Ok(records) if !records.is_empty() => {
                let path = path.to_owned();
                return Ok(Tracefile { path, records });
            }
            Ok(_) => "it names no line of any source".to_owned(),
            Err(line) => format!("its line {line} is malformed"),
        };
        Err(usage(format!(
            "`{shown}` is not an LCOV file: {why}\n{CURE}"
        )))
    }

    /// It may have been made in another checkout. That is the folder in which it has most of the sources.
    fn records_of<'n>(
        &self,
        names: &BTreeSet<&'n String>,
        root: &Path,
    ) -> Vec<(&'n String, &Record)> {
        let mut folders: BTreeMap<&str, Vec<(&String, &Record)>> = BTreeMap::new();
        for (path, record) in &self.records {
            for &name in names {
                let folder = path.strip_suffix(&name.replace('\\', "/"));
                if let Some(folder) = folder.filter(|it| it.is_empty() || it.ends_with('/')) {
                    folders.entry(folder).or_default().push((name, record));
                }
            }
        }
        // A folder that is here, and has another package, is no checkout of this one.
        let manifest = |folder: &Path| fs::read(folder.join("Cargo.toml")).ok();
        folders.retain(|it, _| {
            it.is_empty() || manifest(it.as_ref()).is_none_or(|it| Some(it) == manifest(root))
        });
        let best = folders
            .into_iter()
            .max_by_key(|it| (Path::new(it.0) == root, it.1.len(), Reverse(it.0.len())));
        best.map(|it| it.1).unwrap_or_default()
    }

    fn is_older_than(&self, source: &Path) -> bool {
        let time = |path: &Path| fs::metadata(path).and_then(|it| it.modified()).ok();
        (time(&self.path).zip(time(source))).is_some_and(|(own, other)| own + ONE_CHECKOUT < other)
    }
}

pub fn executed_lines(tracefiles: &[Tracefile], targets: &[Target], root: &Path) -> Result<Lines> {
    let names = BTreeSet::from_iter(targets.iter().flat_map(|it| &it.analysis.source.files));
    let mut executed = Lines::new();
    for tracefile in tracefiles {
        let (shown, records) = (tracefile.path.display(), tracefile.records_of(&names, root));
        if records.is_empty() {
            let first = tracefile.records.keys().next().cloned().unwrap_or_default();
            return Err(usage(format!(
                "`{shown}` is from another project: it names `{first}`, and none of the sources here\n{CURE}"
            )));
        }
        for &(name, record) in &records {
            let text = fs::read_to_string(root.join(name)).unwrap_or_default();
            if let Some(why) = record.misfit(&text) {
                return Err(usage(format!(
                    "`{shown}` is stale, or from another project: `{name}` {why}\n{CURE}"
                )));
            }
            let run = record.lines.iter().filter(|it| *it.1).map(|it| *it.0);
            executed.entry(name.clone()).or_default().extend(run);
        }
        if let Some((name, _)) = records
            .iter()
            .find(|it| tracefile.is_older_than(&root.join(it.0)))
        {
            console::warning(format_args!(
                "`{shown}` may be stale, since `{name}` has changed after it; {CURE}"
            ));
        }
    }
    Ok(executed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_of_one_source_add_up() {
        let text = "\u{feff}TN:\r\nSF:C:\\a\\b.rs\r\nFN:1,f\r\nDA:1,0\r\nDA:2,3,sum\r\nend_of_record\r\nSF:C:/a/b.rs\nDA:2,0\nDA:3,0";
        let lines = &parse(text).unwrap()["C:/a/b.rs"].lines;
        assert_eq!(*lines, BTreeMap::from([(1, false), (2, true), (3, false)]));
        assert_eq!(parse("SF:a\nDA:x,1").err(), Some(2));
        assert_eq!(parse("DA:1,1").err(), Some(1));
    }

    #[test]
    fn moved_functions_show_that_it_is_stale() {
        let record = &parse("SF:a\nFN:1,f\nDA:1,1\nDA:3,1").unwrap()["a"];
        assert_eq!(record.misfit("fn f() {\n    g()\n}"), None);
        assert_eq!(
            record.misfit("static F: L = L::new(|| {\n    g()\n});"),
            None
        );
        for text in [
            "fn f() {}",
            "fn other() {\n    g()\n}",
            "/// New.\nfn f() {\n}",
            "use a::b;\nfn f() {\n}",
        ] {
            assert!(record.misfit(text).is_some(), "{text}");
        }
    }
}
