//! Writes the short cases of one function, or of a family such as `get_u8` and `get_u16`, which no table can hold, one after the other in one test.

use super::Styled;
use super::tables::{MOST_STEPS, ROW_WIDTH, case_of};
use crate::model::witness::Witness;
use crate::testgen::render::Draft;
use crate::testgen::render::naming::Title;
use std::collections::{BTreeMap, BTreeSet};

/// A longer case reads better with a name of its own.
const LONGEST_CASE: usize = 5;
const MOST_LINES: usize = 30;
/// Of the functions of one type whose names start with one word.
const SMALLEST_FAMILY: usize = 4;

fn length(test: &Styled) -> usize {
    test.applicant.draft.body.lines().count()
}

/// The others stay as they are. All go in the order of their first rows.
pub fn gather(
    mut tests: Vec<Styled>,
    witnesses: &[&Witness],
    may_share: impl Fn(usize) -> bool,
) -> Vec<Styled> {
    tests.sort_by_key(|it| it.rows[0]);
    let steps = |test: &Styled| witnesses[test.rows[0]].run.steps;
    let (short, mut all): (Vec<_>, Vec<_>) = tests.into_iter().partition(|it| {
        let draft = &it.applicant.draft;
        it.rows.len() == 1
            && length(it) <= LONGEST_CASE
            && may_share(it.rows[0])
            // A guard, or the definition of a fake, would last into the next case.
            && !draft.body.replace("let _ =", "").contains("let _")
            && !draft.body.contains("\n\n")
    });
    let mut families: BTreeMap<_, BTreeSet<String>> = BTreeMap::new();
    for Styled { applicant, .. } in &short {
        let title = &applicant.draft.title;
        let family = families.entry((applicant.file.clone(), title.family().topic()));
        family.or_default().insert(title.label.clone());
    }
    let mut groups: BTreeMap<_, Vec<Vec<Styled>>> = BTreeMap::new();
    for test in short {
        let (file, title) = (&test.applicant.file, &test.applicant.draft.title);
        let mut key = (file.clone(), title.family().topic());
        if families[&key].len() < SMALLEST_FAMILY {
            key.1 = title.topic();
        }
        let has_room = |series: &&mut Vec<Styled>| {
            let cases = || series.iter().chain([&test]);
            cases().map(length).sum::<usize>() <= MOST_LINES
                && cases().map(steps).sum::<u64>() <= MOST_STEPS
        };
        let own = groups.entry(key).or_default();
        match own.last_mut().filter(has_room) {
            Some(series) => series.push(test),
            None => own.push(vec![test]),
        }
    }
    all.extend(groups.into_values().flatten().map(written));
    all.sort_by_key(|it| it.rows[0]);
    all
}

fn written(mut cases: Vec<Styled>) -> Styled {
    let rows = Vec::from_iter(cases.iter().map(|it| it.rows[0]));
    cases.dedup_by(|one, other| one.applicant.draft.body == other.applicant.draft.body);
    let mut applicant = cases[0].applicant.clone();
    if let [_, _, ..] = cases[..] {
        let drafts = Vec::from_iter(cases.iter().map(|it| &it.applicant.draft));
        let titles = Vec::from_iter(drafts.iter().map(|it| &it.title));
        let paragraph = |draft: &&Draft| match Title::have_one_case(&titles) || draft.title.is_plain
        {
            true => draft.body.clone(),
            false => format!("// {}\n{}", case_of(draft, ROW_WIDTH), draft.body),
        };
        let paragraphs = Vec::from_iter(drafts.iter().map(paragraph));
        // Without a gap, a comment would seem to be about the next case too.
        let is_list = cases.iter().all(|it| length(it) == 1)
            && paragraphs.is_sorted_by_key(|it| it.starts_with("//"));
        applicant.sees_addresses = cases.iter().any(|it| it.applicant.sees_addresses);
        applicant.draft = Draft {
            title: match titles.iter().all(|it| it.topic() == titles[0].topic()) {
                true => Title::of_several(&titles),
                false => Title::of_family(&titles),
            },
            body: paragraphs.join(if is_list { "\n" } else { "\n\n" }),
            unabridged: None,
            ..applicant.draft
        };
    }
    Styled { applicant, rows }
}
