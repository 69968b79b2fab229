//! Asking for memory before it is needed.
//!
//! The weights outgrow the second-level cache, and a shuffled batch lies all over main memory.
//! Loops that are busy multiplying fetch what comes next, a cache line an iteration.

use super::batch::Batch;

const LINE: usize = 64;

/// The cache lines of some values that are yet to be fetched. It borrows nothing, since a
/// prefetch is only a hint.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Prefetch {
    next: usize,
    end: usize,
}

impl Prefetch {
    #[inline(always)]
    pub(super) fn of(values: &[f32]) -> Self {
        let range = values.as_ptr_range();
        Self { next: range.start.addr() & !(LINE - 1), end: range.end.addr() }
    }

    #[inline(always)]
    pub(super) fn one_line(&mut self) {
        if self.next < self.end {
            fetch(self.next);
            self.next += LINE;
        }
    }

    #[inline(always)]
    pub(super) fn all_lines(self) {
        (self.next..self.end).step_by(LINE).for_each(fetch);
    }
}

/// What the product on one tile fetches: the next tile, then its share of the next batch.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Lookahead<'a> {
    current: Prefetch,
    /// What follows `current`, before the rows.
    queued: [Prefetch; 2],
    values: &'a [f32],
    width: usize,
    rows: &'a [u32],
}

impl<'a> Lookahead<'a> {
    /// One for each of `tiles`.
    pub(super) fn plan<'t>(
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
    pub(super) fn after(self, urgent: [&[f32]; 2]) -> Self {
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
    pub(super) fn take_run(&mut self, most: usize) -> Run {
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
pub(super) struct Run {
    pub(super) len: usize,
    next: usize,
    stride: usize,
}

impl Run {
    #[inline(always)]
    pub(super) fn one_line(&mut self) {
        fetch(self.next);
        self.next += self.stride;
    }

    #[inline(always)]
    pub(super) fn all_lines(mut self) {
        (0..self.len).for_each(|_| self.one_line());
    }
}

#[inline(always)]
#[allow(unused_variables)]
fn fetch(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch neither faults nor changes anything, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(address));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch neither faults nor changes anything, whatever the address.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
}
