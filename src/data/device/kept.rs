//! Batches that are computed once and used in every epoch.

use burn::tensor::{Device, Tensor};

use crate::Result;
use crate::backend::MemoryLimits;
use crate::backend::limits::bytes_of;
use crate::backend::place::host_of;
use crate::backend::transfer::carry;

/// They stay on the device while its budget lasts, and the rest wait on the host.
#[derive(Debug)]
pub(crate) struct KeptBatches {
    batches: Vec<Tensor<2>>,
    device: Device,
    /// What is left of the budget.
    room: u64,
}

impl KeptBatches {
    pub(crate) fn new(device: &Device) -> Result<Self> {
        let room = MemoryLimits::of(device)?.budget.unwrap_or(u64::MAX);
        Ok(Self { batches: Vec::new(), device: device.clone(), room })
    }

    pub(crate) fn push(&mut self, batch: Tensor<2>) -> Result<()> {
        let room = self.room.checked_sub(bytes_of(&batch.dims(), batch.dtype()));
        self.room = room.unwrap_or(0);
        let place = if room.is_some() { self.device.clone() } else { host_of(&self.device) };
        self.batches.push(carry(batch, &place)?);
        Ok(())
    }

    /// The rows in all batches.
    pub(crate) fn rows(&self) -> usize {
        self.batches.iter().map(|batch| batch.dims()[0]).sum()
    }

    /// A batch, on the device.
    pub(crate) fn get(&self, index: usize) -> Result<Tensor<2>> {
        carry(self.batches[index].clone(), &self.device)
    }

    /// `term` of each batch, joined by `join`, on the device.
    pub(crate) fn reduce<T>(
        &self,
        term: impl Fn(Tensor<2>) -> T,
        join: impl Fn(T, T) -> T,
    ) -> Result<T> {
        let mut rest = 1..self.batches.len();
        rest.try_fold(term(self.get(0)?), |joined, index| Ok(join(joined, term(self.get(index)?))))
    }

    /// Replaces each batch by `change` of it, which keeps its size and runs on the device.
    pub(crate) fn map(self, change: impl Fn(Tensor<2>) -> Tensor<2>) -> Result<Self> {
        let changed = self.batches.into_iter().map(|batch| {
            let place = batch.device();
            carry(change(carry(batch, &self.device)?), &place)
        });
        Ok(Self { batches: changed.collect::<Result<_>>()?, ..self })
    }
}
