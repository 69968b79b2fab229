//! How far a signal usually strays, in a way that a few wild values do not change.

use serde::{Deserialize, Serialize};

use super::statistics::{append, quantile, sorted};

/// With fewer blocks, nothing is judged.
const FEWEST_BLOCKS: usize = 16;
/// Until blocks have their full length, so many are joined in pairs.
const JOINED_BLOCKS: usize = 64;
const MOST_BLOCKS: usize = 256;
/// The share of the blocks that stay within a side's edge.
const EDGE: f64 = 0.7;
/// The shares at which its spread is measured. The twentieth beyond them changes nothing.
const TAIL: [f64; 6] = [0.85, 0.87, 0.89, 0.91, 0.93, 0.95];
/// The spreads beyond the edge that make an alarm.
const ALARM: f64 = 6.3;
/// What has happened so many times is usual, and an alarm lies so many times as far out.
const RECURRING: usize = 12;
const BEYOND_RECURRING: f64 = 3.0;
/// In a series with few rows a day, blocks still grow to this length once there are `MOST_BLOCKS`.
const LEAST_FULL_ROWS: u32 = 16;

/// The high side of a signal, or of its negative.
#[derive(Debug, Clone, Copy)]
pub(super) struct Side {
    pub(super) edge: f64,
    pub(super) spread: f64,
    /// The third highest block's peak, which two wild values do not move.
    pub(super) peak: f64,
}

impl Side {
    /// From the peak of each block, sorted and in their own order.
    fn of(peaks: &[f64], in_order: impl Iterator<Item = f64>) -> Self {
        let edge = quantile(peaks, EDGE);
        // A mean of roots changes smoothly as the share of blocks with spikes grows.
        let roots = TAIL.map(|share| (quantile(peaks, share) - edge).max(0.0).sqrt());
        let spread = (roots.iter().sum::<f64>() / TAIL.len() as f64).powi(2);
        // One long excursion counts once.
        let (mut highest, mut before) = ([0.0; RECURRING], 0.0);
        for excess in in_order.map(|peak| peak - edge) {
            if excess > highest[0] && excess > 2.0 * before {
                highest[0] = excess;
                highest.sort_unstable_by(f64::total_cmp);
            }
            before = excess;
        }
        let spread = spread.max(highest[0] * BEYOND_RECURRING / ALARM);
        Self { edge, spread, peak: peaks[peaks.len() - 3] }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Usual {
    pub(super) centre: f64,
    pub(super) high: Side,
    /// That of the negated signal.
    pub(super) low: Side,
}

impl Usual {
    /// How far `value` is above the usual ones, where 1 is an alarm. `least` is added to the spread.
    pub(super) fn above(&self, value: f64, least: f64) -> f64 {
        level(value, self.centre, self.high, least)
    }

    pub(super) fn below(&self, value: f64, least: f64) -> f64 {
        level(-value, -self.centre, self.low, least)
    }
}

fn level(value: f64, centre: f64, side: Side, least: f64) -> f64 {
    // The middle term serves a signal with a hard bound, and the last one covers rounding.
    let spread = side.spread + least + 0.1 * (side.edge - centre).abs() + 1e-12 * centre.abs();
    if value > side.edge { ((value - side.edge) / (ALARM * spread)).min(1e6) } else { 0.0 }
}

/// The lowest, the mean and the highest value of each of a signal's last blocks of rows.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Tails {
    /// The negated lowest, the mean and the highest of each block, the oldest first.
    #[serde(skip)]
    pub(super) blocks: Vec<f64>,
    /// The same for the rows since the last block, with their sum for their mean.
    open: [f64; 3],
    open_rows: u32,
    /// A block has 2 to this power of rows.
    doublings: u8,
    pub(super) rows: u64,
    // The rest follows from `blocks`.
    #[serde(skip)]
    columns: [Vec<f64>; 3],
    #[serde(skip)]
    usual: Option<Usual>,
}

impl Tails {
    pub(super) fn usual(&self) -> Option<&Usual> {
        self.usual.as_ref()
    }

    pub(super) fn block_rows(&self) -> u32 {
        1 << self.doublings.min(16)
    }

    /// The lowest and the highest value that it remembers.
    pub(super) fn bounds(&self) -> Option<[f64; 2]> {
        let closed = self.columns[0].last().zip(self.columns[2].last());
        let open = (self.open_rows > 0).then_some((&self.open[0], &self.open[2]));
        let both = closed.into_iter().chain(open).map(|(&low, &high)| [-low, high]);
        both.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    /// Takes the next value. Blocks grow until they have `full_rows` or more.
    pub(super) fn learn(&mut self, value: f64, full_rows: u32) {
        let [low, sum, high] = self.open;
        self.open = match self.open_rows {
            0 => [-value, value, value],
            _ => [low.max(-value), sum + value, high.max(value)],
        };
        (self.open_rows, self.rows) =
            (self.open_rows.saturating_add(1), self.rows.saturating_add(1));
        if self.open_rows >= self.block_rows() {
            self.open[1] /= f64::from(std::mem::take(&mut self.open_rows));
            self.close_block(full_rows);
        }
    }

    fn close_block(&mut self, full_rows: u32) {
        let place = |column: &[f64], value: f64| {
            column.partition_point(|other| other.total_cmp(&value).is_lt())
        };
        for (index, column) in self.columns.iter_mut().enumerate() {
            if column.len() == MOST_BLOCKS {
                column.remove(place(column, self.blocks[index]));
            }
            column.insert(place(column, self.open[index]), self.open[index]);
        }
        append(&mut self.blocks, &self.open, MOST_BLOCKS);
        let count = self.columns[0].len();
        let grows = count >= JOINED_BLOCKS && self.block_rows() < full_rows
            || count == MOST_BLOCKS && self.block_rows() < LEAST_FULL_ROWS;
        if grows && count.is_multiple_of(2) {
            let joined = |&[a, b, c, d, e, f]: &[f64; 6]| [a.max(d), b.midpoint(e), c.max(f)];
            self.blocks = self.blocks.as_chunks().0.iter().flat_map(joined).collect();
            self.doublings += 1;
            self.restore();
        } else {
            self.measure();
        }
    }

    /// Works out what follows from `blocks`. False if they are not as `learn` leaves them.
    pub(super) fn restore(&mut self) -> bool {
        let (blocks, rest) = self.blocks.as_chunks::<3>();
        self.columns = [0, 1, 2].map(|index| sorted(blocks.iter().map(|block| block[index])));
        let is_whole = rest.is_empty() && blocks.len() <= MOST_BLOCKS;
        self.measure();
        is_whole
    }

    fn measure(&mut self) {
        let [lows, means, highs] = &self.columns;
        let in_order =
            |index: usize| self.blocks.as_chunks::<3>().0.iter().map(move |block| block[index]);
        self.usual = (means.len() >= FEWEST_BLOCKS).then(|| Usual {
            centre: quantile(means, 0.5),
            high: Side::of(highs, in_order(2)),
            low: Side::of(lows, in_order(0)),
        });
    }
}
