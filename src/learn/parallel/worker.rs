//! A thread that alone touches one device, so that a device that fails or hangs stops only that thread.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use burn::tensor::{Device, Tensor};

use crate::{Error, Result};

/// What lives on a device between steps.
pub(super) struct Shard {
    pub(super) device: Device,
    /// Its samples. They arrive in pieces, which are then joined.
    pub(super) pieces: Vec<Tensor<2>>,
}

type Job = Box<dyn FnOnce(&mut Shard) + Send>;

pub(super) struct Worker {
    name: String,
    jobs: Sender<Job>,
    timeout: Duration,
}

/// A job that was handed over.
pub(super) struct Ticket<'a, T> {
    worker: &'a Worker,
    since: Instant,
    answer: Receiver<Result<T, String>>,
}

impl Worker {
    /// The thread ends with the worker, unless it hangs.
    pub(super) fn start(name: String, device: Device, timeout: Duration) -> Result<Self> {
        let (jobs, queue) = channel::<Job>();
        let serve = move || {
            let mut shard = Shard { device, pieces: Vec::new() };
            queue.into_iter().for_each(|job| job(&mut shard));
        };
        match std::thread::Builder::new().name(name.replace('\0', "")).spawn(serve) {
            Ok(_) => Ok(Self { name, jobs, timeout }),
            Err(cause) => Err(Error::Device { name, problem: format!("got no thread: {cause}") }),
        }
    }

    pub(super) fn submit<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Shard) -> Result<T, String> + Send + 'static,
    ) -> Ticket<'_, T> {
        let (reply, answer) = channel();
        // If either end has gone, the ticket says so or nobody is waiting.
        let _ = self.jobs.send(Box::new(move |shard| {
            let outcome = catch_unwind(AssertUnwindSafe(|| job(shard))).unwrap_or_else(|panic| {
                let text = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref::<&str>().copied());
                Err(text.unwrap_or("its backend panicked").into())
            });
            let _ = reply.send(outcome);
        }));
        Ticket { worker: self, since: Instant::now(), answer }
    }
}

impl<T> Ticket<'_, T> {
    pub(super) fn wait(self) -> Result<T> {
        let Worker { name, timeout, .. } = self.worker;
        let problem = match self.answer.recv_timeout(timeout.saturating_sub(self.since.elapsed())) {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(cause)) => format!(
                "failed: {}",
                cause.lines().take(3).map(str::trim).collect::<Vec<_>>().join(" ")
            ),
            Err(RecvTimeoutError::Timeout) => format!("did not answer within {timeout:?}"),
            Err(RecvTimeoutError::Disconnected) => "stopped".into(),
        };
        Err(Error::Device { name: name.clone(), problem })
    }
}

/// Copies `tensor` to `device` by way of the host, with an error if its own device has gone.
pub(super) fn carry<const D: usize>(
    tensor: Tensor<D>,
    device: &Device,
) -> Result<Tensor<D>, String> {
    let data = tensor.try_into_data().map_err(|cause| cause.to_string())?;
    let dtype = data.dtype();
    Ok(Tensor::from_data(data, (device, dtype)))
}
