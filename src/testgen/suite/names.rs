//! Tells new tests of one name apart by what differs between them. A number is the last resort.

use super::module::words;
use crate::testgen::render::{Draft, spelt};
use crate::testgen::snippet::{in_short, snake_case};
use std::collections::BTreeMap;

/// They say nothing about a case.
const IDLE_WORDS: &str = "let mut assert assert_eq unwrap for in input expected to_string collect take Vec vec String from as else panic";
/// How many words of its body a name may get.
const WORDS_OF_BODY: usize = 2;

/// One for each of a module's new tests.
pub fn distinct(drafts: &[&Draft], is_taken: impl Fn(&str) -> bool) -> Vec<String> {
    let mut names = Vec::from_iter(drafts.iter().map(|it| it.title.name.clone()));
    let facets = drafts
        .iter()
        .map(|it| it.title.facets.len())
        .max()
        .unwrap_or_default();
    for level in 0..facets + WORDS_OF_BODY {
        let mut alike: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        (names.iter().enumerate())
            .for_each(|(index, it)| alike.entry(it.clone()).or_default().push(index));
        for (name, group) in alike.iter().filter(|it| it.1.len() > 1 || is_taken(it.0)) {
            let members = Vec::from_iter(group.iter().map(|&it| drafts[it]));
            let facet = |it: &&Draft| it.title.facets.get(level).cloned().unwrap_or_default();
            let endings = match level < facets {
                true => members.iter().map(facet).collect(),
                false => telling_words(&members, name),
            };
            if group.len() == 1 || endings.iter().any(|it| *it != endings[0]) {
                for (&index, ending) in group.iter().zip(endings).filter(|it| !it.1.is_empty()) {
                    names[index] += &format!("_{ending}");
                }
            }
        }
    }
    names
}

/// For each, the word of its body that the fewest of the others have.
fn telling_words(drafts: &[&Draft], name: &str) -> Vec<String> {
    let words_of = |draft: &&Draft| {
        let text = in_short(&draft.body).replace("\\u{", "0");
        // What holds for a whole table says more than one of its rows.
        let (rows, shared) = text.split_once("\n] {\n").unwrap_or(("", &text));
        let code =
            (shared.lines().chain(rows.lines())).map(|it| it.split("// ").next().unwrap_or(it));
        let all = code
            .flat_map(words)
            .filter(|word| !IDLE_WORDS.split(' ').any(|it| it == *word));
        let is_telling = |it: &String| {
            (2..=24).contains(&it.len())
                && it.starts_with(char::is_alphabetic)
                && !name.contains(it.as_str())
        };
        Vec::from_iter(all.map(|it| snake_case(spelt(it))).filter(is_telling))
    };
    let all = Vec::from_iter(drafts.iter().map(words_of));
    let holders = |word: &&String| all.iter().filter(|it| it.contains(word)).count();
    let rarest = |own: &Vec<String>| {
        let word = own
            .iter()
            .min_by_key(holders)
            .filter(|it| all.len() == 1 || holders(it) < all.len());
        word.map(|it| format!("with_{it}")).unwrap_or_default()
    };
    all.iter().map(rarest).collect()
}
