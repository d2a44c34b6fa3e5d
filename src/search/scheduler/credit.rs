//! The statement cover's long shots seldom win and cost most. They draw on a credit, which only a win renews.

/// Where the cover has little chance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LongShot {
    /// No formula holds the whole recipe.
    LargeRecipe,
    /// The solver has given up on the formula before.
    LastResort,
}

/// By the kind of long shot: at the start, for each wanted region, and for each region won.
const AT_START: [u64; 2] = [100_000_000, 3_600_000_000];
const PER_WANTED: [u64; 2] = [200_000, 0];
const PER_WIN: [u64; 2] = [100_000_000, 1_200_000_000];

pub struct Credit([i64; 2]);

impl Credit {
    pub fn new(wanted: usize) -> Credit {
        Credit(std::array::from_fn(|it| {
            (AT_START[it] + PER_WANTED[it] * wanted as u64) as i64
        }))
    }

    /// Says whether any was left.
    pub fn draw(&mut self, kind: LongShot, work: u64) -> bool {
        let has_some = self.0[kind as usize] > 0;
        self.0[kind as usize] -= if has_some { work as i64 } else { 0 };
        has_some
    }

    /// A turn seldom spends just what was drawn for it.
    pub fn settle(&mut self, kind: LongShot, (drawn, spent): (u64, u64), won: usize) {
        self.0[kind as usize] +=
            (drawn + PER_WIN[kind as usize] * won as u64) as i64 - spent as i64;
    }
}
