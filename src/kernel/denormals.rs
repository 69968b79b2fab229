//! Flushing denormals to zero.
//!
//! The weights of an input that is always zero decay geometrically, and arithmetic on the
//! denormals they become is about a hundred times slower.

use std::marker::PhantomData;

/// Flushes denormals on this thread until dropped, then restores the caller's mode.
pub(super) struct FlushDenormals {
    callers_mode: register::Mode,
    same_thread: PhantomData<*const ()>,
}

impl FlushDenormals {
    pub(super) fn new() -> Self {
        let callers_mode = register::read();
        register::write(callers_mode | register::FLUSH);
        Self { callers_mode, same_thread: PhantomData }
    }
}

impl Drop for FlushDenormals {
    fn drop(&mut self) {
        register::write(self.callers_mode);
    }
}

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    pub(super) type Mode = u32;
    /// Flush-to-zero and denormals-are-zero.
    pub(super) const FLUSH: Mode = 0x8040;

    pub(super) fn read() -> Mode {
        let mut mode: Mode = 0;
        // SAFETY: stores MXCSR, which every x86-64 has, into a local of its size.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack)) };
        mode
    }

    pub(super) fn write(mode: Mode) {
        // SAFETY: `mode` was read from MXCSR and differs at most in `FLUSH`. That changes only
        // results below 1.2e-38, and no index or pointer in a kernel depends on those.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    pub(super) type Mode = u64;
    pub(super) const FLUSH: Mode = 1 << 24;

    pub(super) fn read() -> Mode {
        let mode: Mode;
        // SAFETY: reads FPCR, which user code may do on every AArch64.
        unsafe { asm!("mrs {}, fpcr", out(reg) mode, options(nostack)) };
        mode
    }

    pub(super) fn write(mode: Mode) {
        // SAFETY: `mode` was read from FPCR and differs at most in `FLUSH`. That changes only
        // results below 1.2e-38, and no index or pointer in a kernel depends on those.
        unsafe { asm!("msr fpcr, {}", in(reg) mode, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    pub(super) type Mode = u32;
    pub(super) const FLUSH: Mode = 0;

    pub(super) fn read() -> Mode {
        0
    }

    pub(super) fn write(_: Mode) {}
}

#[cfg(all(test, any(target_arch = "x86_64", target_arch = "aarch64")))]
mod tests {
    use super::*;
    use std::hint::black_box;

    fn half_the_smallest_normal() -> u32 {
        black_box(black_box(f32::MIN_POSITIVE) * 0.5).to_bits()
    }

    #[test]
    fn denormals_are_flushed_only_while_the_guard_lives() {
        let guard = FlushDenormals::new();
        assert_eq!(half_the_smallest_normal(), 0);
        drop(guard);
        assert_eq!(half_the_smallest_normal(), 0x0040_0000);
    }
}
