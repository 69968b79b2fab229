//! Going on in the child of a `fork`, which has none of its parent's other threads.

use std::sync::atomic::{AtomicU32, Ordering};

/// The process that last did any work.
static PROCESS: AtomicU32 = AtomicU32::new(0);

/// In a new child, gives this thread a rayon pool of its own. Burn's CPU backends would otherwise
/// wait for ever on the parent's.
pub(crate) fn renew_pool_after_fork() {
    let here = std::process::id();
    if ![0, here].contains(&PROCESS.swap(here, Ordering::Relaxed)) {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads());
        // It serves until the process ends. If there is none, this thread was in a pool already.
        std::mem::forget(builder.use_current_thread().build());
    }
}
