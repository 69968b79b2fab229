//! A thread that alone touches one device, so that a device that fails or hangs stops only that thread.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use burn::tensor::{DType, Device, Tensor};

use crate::backend::MemoryLimits;
use crate::backend::failure::{device_failed, panic_text};
use crate::data::{DeviceRows, Upload};
use crate::{Error, Result};

/// What lives on a device between steps.
pub(super) struct Shard {
    pub(super) device: Device,
    /// Its samples while they arrive, and then.
    upload: Option<Upload>,
    rows: Option<DeviceRows>,
}

impl Shard {
    /// Takes about `values` more of `samples`, and says whether any are left to take.
    pub(super) fn receive(
        &mut self,
        samples: &Tensor<2>,
        dtype: DType,
        values: usize,
    ) -> Result<bool> {
        let mut upload = match self.upload.take() {
            Some(upload) => upload,
            None => DeviceRows::streamed(samples, &self.device, dtype)?.upload(),
        };
        let is_left = upload.advance(values)?;
        if is_left {
            self.upload = Some(upload);
        } else {
            self.rows = Some(upload.finish());
        }
        self.device.sync().map(|()| is_left).map_err(device_failed)
    }

    /// Its samples with these numbers.
    pub(super) fn select(&self, rows: &[u32]) -> Result<Tensor<2>> {
        self.rows.as_ref().expect("a worker gets its samples first").select(rows)
    }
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
    answer: Receiver<Result<T>>,
}

impl Worker {
    /// The thread ends with the worker, unless it hangs.
    pub(super) fn start(name: String, device: Device, timeout: Duration) -> Result<Self> {
        let (jobs, queue) = channel::<Job>();
        let limits = MemoryLimits::applied();
        let serve = move || {
            let mut shard = Shard { device, upload: None, rows: None };
            limits.apply(|| queue.into_iter().for_each(|job| job(&mut shard)));
        };
        match std::thread::Builder::new().name(name.replace('\0', "")).spawn(serve) {
            Ok(_) => Ok(Self { name, jobs, timeout }),
            Err(cause) => Err(Error::Device { name, problem: format!("got no thread: {cause}") }),
        }
    }

    pub(super) fn submit<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Shard) -> Result<T> + Send + 'static,
    ) -> Ticket<'_, T> {
        let (reply, answer) = channel();
        // If either end has gone, the ticket says so or nobody is waiting.
        let _ = self.jobs.send(Box::new(move |shard| {
            let outcome = catch_unwind(AssertUnwindSafe(|| job(shard)))
                .unwrap_or_else(|panic| Err(device_failed(panic_text(&*panic))));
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
            Ok(Err(Error::DeviceFailed { cause })) => format!("failed: {cause}"),
            Ok(Err(error @ Error::TooLarge { .. })) => return Err(error),
            Ok(Err(cause)) => format!("failed: {cause}"),
            Err(RecvTimeoutError::Timeout) => format!("did not answer within {timeout:?}"),
            Err(RecvTimeoutError::Disconnected) => "stopped".into(),
        };
        Err(Error::Device { name: name.clone(), problem })
    }
}
