//! What a product fetches while it multiplies: the next tile, and the next batch.

use super::batch::Batch;
use crate::support::prefetch::Prefetch;
use crate::support::team::Team;

/// What the product on one tile fetches: its thread's next tile, then its share of the next batch.
#[derive(Debug, Clone, Copy, Default)]
pub struct Lookahead<'a> {
    current: Prefetch,
    /// What follows `current`, before the rows.
    queued: [Prefetch; 2],
    values: &'a [f32],
    width: usize,
    rows: &'a [u32],
}

impl<'a> Lookahead<'a> {
    pub fn of(values: &[f32]) -> Self {
        Self { current: Prefetch::of(values), ..Self::default() }
    }

    /// One for each of `tiles`, which `team` is about to share.
    pub fn plan<'t>(
        team: &Team,
        tiles: impl ExactSizeIterator<Item = &'t [f32]>,
        batch: Batch<'a>,
    ) -> Vec<Self> {
        let len = tiles.len();
        let mut shares = batch.upcoming.chunks(batch.upcoming.len().div_ceil(len).max(1));
        let own = |(at, tile)| Prefetch::of(if team.starts_share(at, len) { &[] } else { tile });
        let successors = tiles.enumerate().skip(1).map(own).chain([Prefetch::default()]);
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
    pub fn after(self, urgent: [&[f32]; 2]) -> Self {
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

    /// The next lines that lie in a row, for a loop to fetch. There are none once all are done.
    #[inline(always)]
    pub fn take(&mut self) -> Prefetch {
        if self.current.next >= self.current.end {
            if self.queued[0].end != 0 {
                (self.current, self.queued) =
                    (self.queued[0], [self.queued[1], Prefetch::default()]);
            } else if let Some((&row, rest)) = self.rows.split_first() {
                self.current =
                    Prefetch::of(&self.values[row as usize * self.width..][..self.width]);
                self.rows = rest;
            }
        }
        self.current
    }

    /// Goes on where a loop left what it took.
    #[inline(always)]
    pub fn resume(&mut self, left: Prefetch) {
        self.current.next = left.next;
    }
}
