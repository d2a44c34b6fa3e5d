//! What the clock shows at each moment.

use super::order::LONGEST_STALL;
use crate::model::run::MOMENTS;

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;
/// Dates repeat after four years, and there are this many such cycles from 2020 to 2099.
const CYCLES: i128 = 20;
/// The model adds the time to the 15th of January 2027, which is this many days after the first cycle starts.
const FIRST_DAY: i128 = -2_571;

/// How much time passes between two readings. The search sees the most, since a test must bear it.
/// From moment 6 on, every other run of six has uneven steps.
pub fn step(moment: u32, random: &mut fastrand::Rng) -> u64 {
    const STEPS: [u64; 6] = [LONGEST_STALL, 1_000, 0, 1_000_000, 20_000_000, 300_000_000];
    let is_jolted = moment / 6 % 2 == 1 && random.u8(..3) == 0;
    STEPS[if is_jolted {
        random.usize(..6)
    } else {
        moment as usize % 6
    }]
}

/// In nanoseconds after that of moment 0. The next two are the earliest and the latest, and
/// those after them fall on each day of a cycle.
pub fn date(moment: u32) -> i128 {
    let (number, cycle) = (i128::from(moment), i128::from(MOMENTS - 3));
    let day = match moment {
        0 => return 0,
        1 => 0,
        2 => CYCLES * cycle - 1,
        _ => number * 577 % cycle + number * 7 % CYCLES * cycle,
    };
    let time_of_day = number * 31_337_123_456_789 % DAY;
    (FIRST_DAY + day) * DAY + time_of_day
}

/// It grows with the moment, so that it never goes back in a process that runs through them.
pub fn uptime(moment: u32) -> i128 {
    i128::from(moment) * 100 * SECOND
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn the_moments_fall_on_each_day_of_four_years_and_in_each_hour() {
        let since_2020 = || (1..MOMENTS).map(|it| date(it) - FIRST_DAY * DAY);
        let days = BTreeSet::from_iter(since_2020().map(|it| it / DAY % 1_461));
        let hours = BTreeSet::from_iter(since_2020().map(|it| it % DAY * 24 / DAY));
        assert_eq!((days.len(), hours.len()), (1_461, 24));
    }
}
