//! Running the crate without the GIL, on a given number of threads, and stopping it on Ctrl-C.

use std::cell::RefCell;
use std::fmt::Display;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::failure::{Failure, Outcome};

/// How often the calling thread looks for a signal, and shows the progress.
const INTERVAL: Duration = Duration::from_millis(50);
/// That of a program's main thread, which the crate is written for.
const STACK: usize = 8 << 20;

thread_local! {
    /// This thread's last pool, and the process that made it. With one for each, Python's threads
    /// do not wait for each other.
    static POOL: RefCell<Option<(u32, Rc<ThreadPool>)>> = const { RefCell::new(None) };
}

fn pool_of(threads: usize) -> Outcome<Rc<ThreadPool>> {
    POOL.with_borrow_mut(|kept| {
        let process = std::process::id();
        // The child of a fork has none of its parent's threads, and must not wake them.
        std::mem::forget(kept.take_if(|(owner, _)| *owner != process));
        if let Some((_, pool)) =
            kept.as_ref().filter(|(_, pool)| pool.current_num_threads() == threads)
        {
            return Ok(pool.clone());
        }
        let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK).build();
        let refused = |error| {
            Failure::invalid(format_args!("{threads} threads cannot start ({error}); lower n_jobs"))
        };
        Ok(kept.insert((process, Rc::new(pool.map_err(refused)?))).1.clone())
    })
}

type Call = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

/// What running work and the thread that waits for it tell each other.
pub struct Watch {
    /// To the waiting thread. `None` tells it that the work is done.
    calls: Sender<Option<Call>>,
    must_stop: AtomicBool,
    /// The stage, and where that stands. `None` once it was shown.
    status: Mutex<Option<(&'static str, String)>>,
}

impl Watch {
    /// Has the thread that started the work run `call`, and waits for that. Another could not draw, nor use the estimator.
    pub fn call(&self, call: impl FnOnce(Python<'_>) -> PyResult<()> + Send + 'static) {
        let (done, wait) = channel::<()>();
        let _ = self.calls.send(Some(Box::new(move |py| {
            let _done = done;
            call(py)
        })));
        // The sender is dropped however the call ends.
        let _ = wait.recv();
    }

    /// A callback for the crate: it notes the progress, and breaks if Python has raised.
    pub fn show(&self, stage: &'static str, state: impl Display) -> ControlFlow<()> {
        let mut status = self.status.lock().expect("nothing panics under the lock");
        if status.as_ref().is_none_or(|(waiting, _)| *waiting != stage) {
            *status = Some((stage, state.to_string()));
        }
        match self.must_stop.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

/// How a call is to run: on how many threads, and with which function to show its progress.
#[pyclass(frozen, module = "burn_plasticity._native")]
pub struct Work {
    threads: usize,
    progress: Option<Py<PyAny>>,
}

#[pymethods]
impl Work {
    #[new]
    #[pyo3(signature = (threads, progress = None))]
    pub fn new(threads: usize, progress: Option<Py<PyAny>>) -> Self {
        Self { threads, progress }
    }
}

impl Work {
    /// Runs short `work` on one thread.
    pub fn briefly<T: Send>(
        py: Python<'_>,
        work: impl FnOnce() -> Outcome<T> + Send,
    ) -> Outcome<T> {
        Self::new(1, None).run(py, |_| work())
    }

    /// Runs `work` in a pool. This thread waits, since only Python's main thread sees a signal.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Watch) -> Outcome<T> + Send,
    ) -> Outcome<T> {
        let (calls, waiting) = channel();
        let watch = &Watch { calls, must_stop: AtomicBool::new(false), status: Mutex::default() };
        py.detach(|| {
            let mut result = None;
            let kept = &mut result;
            pool_of(self.threads)?
                .in_place_scope(move |scope| {
                    scope.spawn(move |_| {
                        *kept = Some(catch_unwind(AssertUnwindSafe(|| work(watch))));
                        let _ = watch.calls.send(None);
                    });
                    loop {
                        let attended = match waiting.recv_timeout(INTERVAL) {
                            Ok(None) => return Ok(()),
                            Ok(Some(call)) => {
                                Python::attach(|py| call(py).and_then(|()| self.attend(py, watch)))
                            }
                            Err(_) => Python::attach(|py| self.attend(py, watch)),
                        };
                        // The scope then waits for the work's next step.
                        attended.inspect_err(|_| watch.must_stop.store(true, Ordering::Relaxed))?;
                    }
                })
                .map_err(|error: PyErr| Failure::from(error))?;
            result.expect("the work has ended").map_err(Failure::of_panic)?
        })
    }

    fn attend(&self, py: Python<'_>, watch: &Watch) -> PyResult<()> {
        py.check_signals()?;
        let status = watch.status.lock().expect("nothing panics under the lock").take();
        match self.progress.as_ref().zip(status) {
            Some((progress, status)) => progress.call1(py, status).map(drop),
            None => Ok(()),
        }
    }
}
