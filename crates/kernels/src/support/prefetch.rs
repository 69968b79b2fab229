//! Asking for memory before it is needed.
//!
//! The weights outgrow the second-level cache, and a shuffled batch lies all over main memory.
//! Loops that are busy multiplying fetch what comes next, a cache line an iteration.

const LINE: usize = 64;

/// The cache lines of some values that are yet to be fetched. It borrows nothing, since a
/// prefetch is only a hint.
#[derive(Debug, Clone, Copy, Default)]
pub struct Prefetch {
    pub next: usize,
    pub end: usize,
}

impl Prefetch {
    #[inline(always)]
    pub fn of(values: &[f32]) -> Self {
        if values.is_empty() {
            return Self::default();
        }
        let range = values.as_ptr_range();
        Self { next: range.start.addr() & !(LINE - 1), end: range.end.addr() }
    }

    #[inline(always)]
    pub fn one_line(&mut self) {
        if self.next < self.end {
            fetch(self.next);
            self.next += LINE;
        }
    }

    #[inline(always)]
    pub fn all_lines(self) {
        (self.next..self.end).step_by(LINE).for_each(fetch);
    }
}

#[inline(always)]
#[allow(unused_variables)]
pub fn fetch(address: usize) {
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
