//! Holds each of the prover's contracts against the real std, on seeded random values.

mod calls;
mod values;

use cargo_bicd::model::contracts::{
    Contract, Effect, Keys, Operator, Subject, Term, Text, contracts,
};
use std::collections::BTreeSet;
use values::Seen;

const RUNS: usize = 600;

#[derive(Debug)]
pub struct Call {
    this: Seen,
    other: Seen,
    after: Seen,
    /// None if it panicked.
    result: Option<Seen>,
}

impl Call {
    fn subject(&self, subject: Subject) -> Option<&Seen> {
        match subject {
            Subject::This => Some(&self.this),
            Subject::Other => Some(&self.other),
            Subject::After => Some(&self.after),
            Subject::Result => self.result.as_ref(),
            Subject::Item => self.result.as_ref()?.item.as_ref()?.as_deref(),
        }
    }

    fn value(&self, term: &Term) -> Option<u64> {
        let seen = || self.subject(term.subject()?);
        Some(match term {
            Term::Number(number) => *number,
            Term::Value(_) => seen()?.number?,
            Term::Length(_) => seen()?.length?,
            Term::First(_) => (*seen()?.bytes.as_ref()?.first().unwrap_or(&b' ')).into(),
            Term::Last(_) => (*seen()?.bytes.as_ref()?.last().unwrap_or(&b' ')).into(),
            Term::Fewest(_) => seen()?.bounds?.0,
            Term::Most(_) => seen()?.bounds?.1,
            Term::Found => self.result.as_ref()?.item.as_ref()?.is_some().into(),
            Term::Has => self
                .this
                .keys
                .as_ref()?
                .contains(&self.other.number?)
                .into(),
            Term::Contains => {
                let character = || {
                    Some(
                        char::from_u32(self.other.number? as u32)?
                            .to_string()
                            .into_bytes(),
                    )
                };
                holds_part(
                    self.this.bytes.as_ref()?,
                    &self.other.bytes.clone().or_else(character)?,
                )
                .into()
            }
            Term::Spanned => self.other.range.clone()?.count() as u64,
            Term::Operation(left, operator, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                match operator {
                    Operator::Add => left.wrapping_add(right),
                    Operator::Sub => left.wrapping_sub(right),
                    Operator::Or => (left != 0 || right != 0).into(),
                    Operator::Equal => (left == right).into(),
                    Operator::AtMost => (left <= right).into(),
                }
            }
        })
    }

    fn has_keys(&self, keys: Keys) -> Option<bool> {
        let (old, new) = (self.this.keys.as_ref()?, self.after.keys.as_ref()?);
        let other = BTreeSet::from_iter(self.other.number);
        Some(match keys {
            Keys::WithOther => *new == old | &other,
            Keys::WithoutOther => *new == old - &other,
            Keys::NoNew => new.is_subset(old),
            Keys::NoneLost => old.is_subset(new),
        })
    }

    fn has_text(&self, text: &Text) -> Option<bool> {
        let given = self
            .subject(Subject::Item)
            .or(self.result.as_ref())?
            .bytes
            .as_ref()?;
        let source = self.this.bytes.as_ref()?;
        Some(match text {
            Text::Same => given == source,
            Text::Prefix => source.starts_with(given),
            Text::Suffix => source.ends_with(given),
            Text::Part => holds_part(source, given),
            Text::Lacks(ranges) => !given
                .iter()
                .any(|byte| ranges.iter().any(|it| it.contains(byte))),
        })
    }

    /// Whether each clause of the contract holds, where it says anything of this call.
    fn clauses(&self, contract: &Contract) -> Vec<Option<bool>> {
        let returned = self.result.is_some();
        let promises = contract
            .promises
            .iter()
            .map(|it| self.value(it).map(|it| it != 0));
        let keys = contract.keys.map(|it| self.has_keys(it));
        let text = contract.text.as_ref().map(|it| self.has_text(it));
        let is_unchanged =
            (contract.effect != Effect::Changes).then_some(Some(self.this == self.after));
        let after_return = promises
            .chain(keys)
            .chain(text)
            .chain(is_unchanged)
            .map(|it| it.filter(|_| returned));
        let required = contract
            .requires
            .as_ref()
            .map(|it| self.value(it).map(|it| (it != 0) == returned));
        after_return.chain(required).collect()
    }
}

fn holds_part(whole: &[u8], part: &[u8]) -> bool {
    part.is_empty() || whole.windows(part.len()).any(|it| it == part)
}

#[test]
fn std_keeps_each_clause_of_each_contract() {
    // Some of the calls are meant to panic.
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let (cases, mut random, mut faults) =
        (calls::all(), fastrand::Rng::with_seed(7), BTreeSet::new());
    for contract in contracts() {
        for function in contract.functions.split(' ') {
            let own = cases.iter().filter(|it| it.function == function);
            let mut calls = Vec::from_iter(
                own.flat_map(|case| Vec::from_iter((0..RUNS).map(|_| (case.run)(&mut random)))),
            );
            calls.retain(|call| {
                contract.only.is_none_or(|(subject, kinds)| {
                    kinds
                        .split(' ')
                        .any(|it| it == call.subject(subject).unwrap().kind)
                })
            });
            let outcomes = Vec::from_iter(calls.iter().map(|it| it.clauses(&contract)));
            for clause in 0..outcomes.first().map_or(1, Vec::len) {
                if let Some(broken) = outcomes.iter().position(|it| it[clause] == Some(false)) {
                    faults.insert(format!(
                        "{function} breaks clause {clause}: {:?}",
                        calls[broken]
                    ));
                } else if outcomes.iter().all(|it| it[clause].is_none()) {
                    faults.insert(format!("no call of {function} tries clause {clause}"));
                }
            }
        }
    }
    std::panic::set_hook(hook);
    assert!(faults.is_empty(), "{faults:#?}");
}
