//! The slips that code could hold, such as `<` for `<=` or a statement too few, and the monitors that try them.

use crate::interpreter::Monitor;
use crate::lang::ast::{BinOp, Numbers, RegionId, SourceOperator, Symbol};
use crate::lang::ops;
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slip {
    Operator(Symbol),
    /// The left operand is one more, or one less.
    OffByOne {
        up: bool,
    },
    /// A statement or a body is left out, in this way.
    Omission(u8),
}

fn slips(operator: &SourceOperator, right: u128) -> Vec<Slip> {
    use Symbol::*;
    let is_float = operator.numbers == Numbers::Floats;
    let (others, shifts): (&[Symbol], &[bool]) = match operator.symbol {
        Skip => return (1..=right as u8).map(Slip::Omission).collect(),
        Div if is_float => (&[Mul], &[]),
        Lt if is_float => (&[Le, Eq, Gt], &[]),
        Le if is_float => (&[Lt, Gt], &[]),
        Gt if is_float => (&[Ge, Eq, Lt], &[]),
        Ge if is_float => (&[Gt, Lt], &[]),
        Add => (&[Sub, Mul], &[]),
        Sub => (&[Add, Div], &[]),
        Mul => (&[Add, Div], &[]),
        Div => (&[Rem, Mul], &[]),
        Rem => (&[Div, Add], &[]),
        And => (&[Or, Xor], &[]),
        Or => (&[And, Xor], &[]),
        Xor => (&[Or, And], &[]),
        Shl => (&[Shr], &[]),
        Shr => (&[Shl], &[]),
        Eq => (&[Ne], &[]),
        Ne => (&[Eq], &[]),
        Lt => (&[Eq, Gt], &[true, false]),
        Le => (&[Gt], &[true, false]),
        Gt => (&[Eq, Lt], &[true, false]),
        Ge => (&[Lt], &[true, false]),
    };
    shifts
        .iter()
        .map(|&up| Slip::OffByOne { up })
        .chain(others.iter().copied().map(Slip::Operator))
        .collect()
}

fn apply(symbol: Symbol, numbers: Numbers, width: u8, left: u128, right: u128) -> u128 {
    let (op, swapped, negated) = symbol.meaning(numbers);
    (if swapped {
        ops::binary(op, width, right, left)
    } else {
        ops::binary(op, width, left, right)
    }) ^ u128::from(negated)
}

impl Slip {
    fn result(self, operator: &SourceOperator, width: u8, left: u128, right: u128) -> u128 {
        match self {
            Slip::Omission(way) => way.into(),
            Slip::Operator(symbol) => apply(symbol, operator.numbers, width, left, right),
            Slip::OffByOne { up } => {
                let moved = ops::binary(if up { BinOp::Add } else { BinOp::Sub }, width, left, 1);
                let wrapped = apply(
                    if up { Symbol::Lt } else { Symbol::Gt },
                    operator.numbers,
                    width,
                    moved,
                    left,
                ) != 0;
                apply(
                    operator.symbol,
                    operator.numbers,
                    width,
                    if wrapped { left } else { moved },
                    right,
                )
            }
        }
    }
}

/// The slips that would have changed what an operator computed in a run, by site.
#[derive(Default)]
pub struct Operators {
    region: Option<RegionId>,
    pub sites: BTreeMap<u32, Site>,
}

pub struct Site {
    pub region: RegionId,
    /// Each with whether it made a difference.
    pub slips: Vec<(Slip, bool)>,
}

impl Monitor for Operators {
    fn mark(&mut self, region: RegionId) {
        self.region = Some(region);
    }

    fn operator(
        &mut self,
        operator: &SourceOperator,
        width: u8,
        left: u128,
        right: u128,
    ) -> Option<u128> {
        let region = self.region?;
        let new = || Site {
            region,
            slips: slips(operator, right)
                .into_iter()
                .map(|slip| (slip, false))
                .collect(),
        };
        let result = apply(operator.symbol, operator.numbers, width, left, right);
        for (slip, differs) in self
            .sites
            .entry(operator.site)
            .or_insert_with(new)
            .slips
            .iter_mut()
            .filter(|it| !it.1)
        {
            *differs = slip.result(operator, width, left, right) != result;
        }
        None
    }
}

impl Operators {
    /// Slip 0 stands for none.
    pub fn boundaries(
        &self,
        region: impl Fn(u32) -> Option<RegionId>,
    ) -> Vec<(RegionId, (u32, u8))> {
        let mut found = Vec::new();
        for (&number, site) in &self.sites {
            let differing = (1..).zip(&site.slips).filter(|(_, (_, differs))| *differs);
            let slips = [0].into_iter().chain(differing.map(|it| it.0));
            found.extend(slips.filter_map(|it| Some((region(number)?, (number, it)))));
        }
        found
    }

    pub fn could_show(&self, mutant: Mutant) -> bool {
        self.sites
            .get(&mutant.site)
            .is_some_and(|site| site.slips.contains(&(mutant.slip, true)))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mutant {
    pub site: u32,
    pub slip: Slip,
}

impl Monitor for Mutant {
    fn operator(
        &mut self,
        operator: &SourceOperator,
        width: u8,
        left: u128,
        right: u128,
    ) -> Option<u128> {
        (operator.site == self.site).then(|| self.slip.result(operator, width, left, right))
    }
}
