//! The threads that share a step.
//!
//! A step lasts well under a millisecond and has up to five phases, so waking a sleeping pool
//! for each would cost as much as the work. Helpers here spin for a moment between phases, and
//! each thread starts on the same share of the items every time, which keeps its weights in its
//! own cache. The caller works too, and never waits for a helper that has not begun.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Values that a thread takes on at a time.
pub const SHARE: usize = 1 << 15;

/// A thread pays for itself from about this many multiply-adds a step.
const WORK_PER_THREAD: usize = 3_000_000;
/// How long an idle helper spins before it sleeps.
const SPIN: Duration = Duration::from_micros(300);

// `SharedState::state` holds, from the lowest bit: helpers inside the job, `OPEN`, the job's number.
const OPEN: u64 = 1 << 20;
const INSIDE: u64 = OPEN - 1;
const NEXT_JOB: u64 = OPEN << 1;

type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Debug, Default)]
struct SharedState {
    state: AtomicU64,
    /// Points to a `Job` while `OPEN` is set or a helper is inside.
    job: AtomicPtr<()>,
    panicked: AtomicBool,
    dismissed: AtomicBool,
}

#[derive(Debug)]
pub struct Team {
    shared: Arc<SharedState>,
    helpers: Vec<JoinHandle<()>>,
    /// The process that the helpers run in.
    process: u32,
    limit: usize,
    active: usize,
}

impl Team {
    /// A team of at most `limit` threads, the caller's included. None starts until it is needed.
    pub fn new(limit: usize) -> Self {
        Self { shared: Arc::default(), helpers: Vec::new(), process: 0, limit, active: 1 }
    }

    /// The child of a `fork` has none of the helpers, and must neither join nor detach them.
    fn forget_helpers_after_fork(&mut self) {
        if !self.helpers.is_empty() && self.process != std::process::id() {
            self.helpers.drain(..).for_each(std::mem::forget);
            (self.shared, self.active) = (Arc::default(), 1);
        }
    }

    /// Chooses how many threads share a step of `work` multiply-adds over `tiles` tiles.
    pub fn size_for(&mut self, work: usize, tiles: usize) -> usize {
        let wanted = (work / WORK_PER_THREAD).min(tiles).min(self.limit).max(1);
        self.forget_helpers_after_fork();
        while self.helpers.len() + 1 < wanted {
            self.process = std::process::id();
            let (shared, member) = (self.shared.clone(), self.helpers.len() + 1);
            let builder = thread::Builder::new().name("plasticity".into());
            match builder.spawn(move || help(&shared, member)) {
                Ok(helper) => self.helpers.push(helper),
                // The result is the same on fewer threads.
                Err(_) => break,
            }
        }
        self.active = wanted.min(self.helpers.len() + 1);
        self.active
    }

    /// Whether item `at` of `len` is the first that some thread takes in [`for_each`](Self::for_each).
    pub fn starts_share(&self, at: usize, len: usize) -> bool {
        (0..self.active).any(|member| len * member / self.active == at)
    }

    /// Runs `work` once on every item, with a scratch value a thread.
    pub fn for_each<T: Send, S: Default + Send>(
        &mut self,
        items: impl Iterator<Item = T>,
        scratch: &mut Vec<S>,
        work: impl Fn(T, &mut S) + Sync,
    ) {
        let members = self.active;
        if scratch.len() < members {
            scratch.resize_with(members, S::default);
        }
        if members == 1 {
            return items.for_each(|item| work(item, &mut scratch[0]));
        }
        let slots: Vec<Mutex<Option<T>>> = items.map(|item| Mutex::new(Some(item))).collect();
        let scratch: Vec<Mutex<&mut S>> = scratch.iter_mut().map(Mutex::new).collect();
        let share = |member: usize| {
            &slots[slots.len() * member / members..slots.len() * (member + 1) / members]
        };
        let take = |slot: &Mutex<Option<T>>| lock(slot).take();
        self.broadcast(&|member| {
            if member >= members {
                return;
            }
            let mut scratch = lock(&scratch[member]);
            let own = share(member).iter().filter_map(take);
            let stolen = (1..members)
                .flat_map(|offset| share((member + offset) % members).iter().rev().map_while(take));
            own.chain(stolen).for_each(|item| work(item, &mut scratch));
            // A helper may never have come, and `stolen` stops where another thief has been.
            if member == 0 && members > 2 {
                slots.iter().filter_map(take).for_each(|item| work(item, &mut scratch));
            }
        });
    }

    /// Runs `job(0)` here, and `job(member)` on every helper that arrives before that ends.
    fn broadcast(&mut self, job: Job<'_>) {
        let shared = &*self.shared;
        shared.job.store((&raw const job).cast_mut().cast(), Ordering::Relaxed);
        shared.state.fetch_add(NEXT_JOB | OPEN, Ordering::Release);
        let closing = CloseOnDrop(shared);
        for helper in &self.helpers[..self.active - 1] {
            helper.thread().unpark();
        }
        job(0);
        drop(closing);
        assert!(!shared.panicked.swap(false, Ordering::Relaxed), "a kernel thread panicked");
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.forget_helpers_after_fork();
        self.shared.dismissed.store(true, Ordering::Release);
        for helper in self.helpers.drain(..) {
            helper.thread().unpark();
            // A helper catches the panics of its jobs, so this cannot fail.
            let _ = helper.join();
        }
    }
}

/// Closes the job and waits for the helpers to leave it, also when the caller unwinds.
struct CloseOnDrop<'a>(&'a SharedState);

impl Drop for CloseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.state.fetch_and(!OPEN, Ordering::Relaxed);
        let mut spins = 0;
        while self.0.state.load(Ordering::Acquire) & INSIDE != 0 {
            pause(&mut spins);
        }
    }
}

fn help(shared: &SharedState, member: usize) {
    let (mut last_job, mut spins, mut idle_since) = (0, 0, Instant::now());
    while !shared.dismissed.load(Ordering::Acquire) {
        let state = shared.state.load(Ordering::Relaxed);
        if state & OPEN == 0 || state / NEXT_JOB == last_job {
            if pause(&mut spins) && idle_since.elapsed() > SPIN {
                thread::park();
                idle_since = Instant::now();
            }
            continue;
        }
        let enter =
            shared.state.compare_exchange(state, state + 1, Ordering::Acquire, Ordering::Relaxed);
        if enter.is_err() {
            continue;
        }
        // SAFETY: this helper entered while the job was open, and `broadcast`, whose frame holds
        // the job, neither returns nor unwinds until every helper has left.
        let job = unsafe { *shared.job.load(Ordering::Relaxed).cast::<Job<'_>>() };
        if catch_unwind(AssertUnwindSafe(|| job(member))).is_err() {
            shared.panicked.store(true, Ordering::Relaxed);
        }
        shared.state.fetch_sub(1, Ordering::Release);
        (last_job, idle_since) = (state / NEXT_JOB, Instant::now());
    }
}

/// Spins once. Now and then it yields, in case the awaited thread needs this core, and says so.
fn pause(spins: &mut u32) -> bool {
    *spins = spins.wrapping_add(1);
    let yielding = spins.is_multiple_of(256);
    if yielding {
        thread::yield_now()
    } else {
        std::hint::spin_loop()
    }
    yielding
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn team_of(threads: usize) -> Team {
        let mut team = Team::new(threads);
        team.size_for(usize::MAX, usize::MAX);
        team
    }

    #[test]
    fn every_item_is_visited_exactly_once() {
        for threads in [1, 2, 3, 7] {
            let mut team = team_of(threads);
            for len in (0..40).cycle().take(2000) {
                let mut visits = vec![0; len];
                team.for_each(visits.iter_mut(), &mut Vec::new(), |visit, _: &mut ()| *visit += 1);
                assert_eq!(visits, vec![1; len]);
            }
        }
    }

    #[test]
    fn a_panic_on_any_thread_reaches_the_caller() {
        let mut team = team_of(2);
        for bad in 0..8 {
            let run = AssertUnwindSafe(|| {
                team.for_each(0..8, &mut Vec::new(), |item, _: &mut ()| {
                    thread::sleep(Duration::from_millis(1));
                    assert_ne!(item, bad);
                })
            });
            assert!(catch_unwind(run).is_err());
        }
    }

    #[test]
    fn a_small_step_starts_no_thread() {
        let mut team = Team::new(8);
        team.size_for(WORK_PER_THREAD, 100);
        assert!(team.helpers.is_empty());
    }
}
