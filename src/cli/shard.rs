//! `--shard K/N`: which part of the work falls to this machine.

use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    /// K modulo N, so that a matrix from 0 to N - 1 and one from 1 to N both add up.
    index: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Shard = Shard { index: 0, count: 1 };

    /// Deals items out in turn, starting with shard 1.
    pub fn takes(self, item: usize) -> bool {
        (item + 1) % self.count == self.index
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text
            .split_once('/')
            .and_then(|(k, n)| Some((k.parse::<usize>().ok()?, n.parse().ok()?)));
        match numbers {
            Some((k, count @ 1..)) if k <= count => Ok(Shard {
                index: k % count,
                count,
            }),
            _ => Err("expected K/N, such as 2/4, with N at least 1 and K at most N"),
        }
    }
}
