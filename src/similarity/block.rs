//! The inverted lists of a stretch of samples.

/// The samples in a block. Their numbers fit 16 bits, and their counters a core's cache.
pub(super) const BLOCK: usize = 1 << 16;
/// Counters that are passed over together if none is high enough.
const STRETCH: usize = 64;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Block {
    /// For each unit, the samples that have it, in order.
    pub(super) lists: Vec<Vec<u16>>,
    pub(super) len: usize,
}

impl Block {
    pub(super) fn new(width: usize) -> Self {
        Self { lists: vec![Vec::new(); width], len: 0 }
    }

    pub(super) fn push(&mut self, code: &[u32]) {
        code.iter().for_each(|&unit| self.lists[unit as usize].push(self.len as u16));
        self.len += 1;
    }

    /// Calls `visit` with each sample that shares at least `least` units with `code`, and their
    /// number. It returns the least for the samples after that one.
    pub(super) fn scan(
        &self,
        code: &[u32],
        counters: &mut [u8; BLOCK],
        mut least: u8,
        mut visit: impl FnMut(usize, u8) -> u8,
    ) -> u8 {
        let used = self.len.next_multiple_of(STRETCH);
        counters[..used].fill(0);
        for &unit in code {
            self.lists[unit as usize].iter().for_each(|&sample| counters[usize::from(sample)] += 1);
        }
        for (number, stretch) in counters[..used].as_chunks::<STRETCH>().0.iter().enumerate() {
            if stretch.iter().fold(0, |most, &shared| shared.max(most)) < least {
                continue;
            }
            for (sample, &shared) in (number * STRETCH..self.len).zip(stretch) {
                if shared >= least {
                    least = visit(sample, shared);
                }
            }
        }
        least
    }
}
