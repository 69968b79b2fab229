//! Learning on several devices at once, each with its own shard of the samples.

mod pool;
mod replica;
mod worker;

use std::time::Duration;

use burn::tensor::Device;

pub(super) use pool::WorkerPool;

use crate::Result;
use crate::error::{require, require_positive, require_some};

/// The devices that share a fit, and how. See [`Learn::fit_on`](super::Learn::fit_on).
///
/// Each keeps a shard of the samples. In a step it gets the weights, and returns the rule's
/// [sums](crate::hebbian::Rule::sums) over its part of the batch, so the result is that of one device
/// up to rounding. The layer and the optimizer stay on the layer's own device.
#[derive(Debug, Clone)]
pub struct DataParallel {
    members: Vec<Member>,
    average_every: Option<usize>,
    timeout: Duration,
}

#[derive(Debug, Clone)]
struct Member {
    name: String,
    device: Device,
    share: f64,
}

impl DataParallel {
    /// How long a device may take to answer, unless [`with_timeout`](Self::with_timeout) says otherwise.
    pub const TIMEOUT: Duration = Duration::from_secs(30);

    /// Equal shards on `devices`, which errors call `device 1`, `device 2` and so on.
    pub fn new(devices: impl IntoIterator<Item = Device>) -> Self {
        Self::named(
            devices
                .into_iter()
                .zip(1..)
                .map(|(device, number)| (format!("device {number}"), device)),
        )
    }

    /// The same, with a name for each device.
    pub fn named(devices: impl IntoIterator<Item = (String, Device)>) -> Self {
        let member = |(name, device): (String, Device)| Member {
            name,
            device: device.without_autodiff(),
            share: 1.0,
        };
        Self {
            members: devices.into_iter().map(member).collect(),
            average_every: None,
            timeout: Self::TIMEOUT,
        }
    }

    /// Makes the shards' sizes proportional to `shares`, such as the devices' speeds.
    pub fn with_shares(mut self, shares: &[f64]) -> Result<Self> {
        let each = format_args!("{}, one for each device", self.members.len());
        require(shares.len() == self.members.len(), "the number of shares", shares.len(), each)?;
        self.members.iter_mut().zip(shares).for_each(|(member, &share)| member.share = share);
        self.validate().map(|()| self)
    }

    /// Lets each device learn alone from its parts of `steps` batches, and then averages the copies.
    ///
    /// That divides the traffic by about `steps`, and changes the result. A callback then runs only
    /// after an averaging, which also ends each epoch.
    pub fn with_average_every(self, steps: Option<usize>) -> Self {
        Self { average_every: steps, ..self }
    }

    /// Sets how long a device may take over a step, or over all those between two averagings.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<()> {
        require_some("the number of devices", self.members.len())?;
        require_some("average_every", self.average_every.unwrap_or(1))?;
        require_positive("the timeout in seconds", self.timeout.as_secs_f64())?;
        self.members.iter().try_for_each(|member| require_positive("a share", member.share))?;
        require_positive(
            "the sum of the shares",
            self.members.iter().map(|member| member.share).sum(),
        )
    }
}
