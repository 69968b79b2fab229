//! What a product fetches while it multiplies: the next tile, and the next batch.

use super::batch::Batch;
use crate::kernel::support::prefetch::{LINE, Prefetch, fetch};

/// What the product on one tile fetches: the next tile, then its share of the next batch.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Lookahead<'a> {
    current: Prefetch,
    /// What follows `current`, before the rows.
    queued: [Prefetch; 2],
    values: &'a [f32],
    width: usize,
    rows: &'a [u32],
}

impl<'a> Lookahead<'a> {
    /// One for each of `tiles`.
    pub(crate) fn plan<'t>(
        tiles: impl ExactSizeIterator<Item = &'t [f32]>,
        batch: Batch<'a>,
    ) -> Vec<Self> {
        let mut shares = batch.upcoming.chunks(batch.upcoming.len().div_ceil(tiles.len()).max(1));
        let successors = tiles.skip(1).map(Prefetch::of).chain([Prefetch::default()]);
        let Batch { values, width, .. } = batch;
        successors
            .map(|current| Self {
                current,
                queued: Default::default(),
                values,
                width,
                rows: shares.next().unwrap_or_default(),
            })
            .collect()
    }

    /// Fetches `urgent` before anything else.
    pub(crate) fn after(self, urgent: [&[f32]; 2]) -> Self {
        if urgent[0].is_empty() {
            return self;
        }
        let [first, second] = urgent.map(Prefetch::of);
        let queued = if urgent[1].is_empty() {
            [self.current, Prefetch::default()]
        } else {
            [second, self.current]
        };
        Self { current: first, queued, ..self }
    }

    /// The next lines that lie in a row: at least one, and at most `most`.
    #[inline(always)]
    pub(crate) fn take_run(&mut self, most: usize) -> Run {
        while self.current.next >= self.current.end {
            if self.queued[0].end != 0 {
                (self.current, self.queued) =
                    (self.queued[0], [self.queued[1], Prefetch::default()]);
            } else if let Some((&row, rest)) = self.rows.split_first() {
                self.current =
                    Prefetch::of(&self.values[row as usize * self.width..][..self.width]);
                self.rows = rest;
            } else {
                return Run { len: most, next: std::ptr::from_mut(self).addr(), stride: 0 };
            }
        }
        let Prefetch { next, end } = self.current;
        let len = (end - next).div_ceil(LINE).min(most);
        self.current.next += len * LINE;
        Run { len, next, stride: LINE }
    }
}

/// Lines that a loop fetches without a branch. With nothing left to fetch, it repeats a cached line.
pub(crate) struct Run {
    pub(crate) len: usize,
    next: usize,
    stride: usize,
}

impl Run {
    #[inline(always)]
    pub(crate) fn one_line(&mut self) {
        fetch(self.next);
        self.next += self.stride;
    }

    #[inline(always)]
    pub(crate) fn all_lines(mut self) {
        (0..self.len).for_each(|_| self.one_line());
    }
}
