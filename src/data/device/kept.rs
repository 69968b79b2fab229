//! Batches that are computed once and used in every epoch.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use burn::tensor::{DType, Device, Tensor, TensorData};
use bytemuck::{cast_slice, cast_slice_mut};

use crate::backend::MemoryLimits;
use crate::backend::host::Values;
use crate::backend::place::{host_of, is_cpu};
use crate::backend::transfer::carry;
use crate::{Error, Result};
use bytesize::ByteSize;
use kernels::{Isa, Outputs};

/// The host's memory for batches, unless the user sets it.
const DEFAULT_MEMORY: u64 = 2 << 30;

/// They stay on a GPU while its budget lasts, and the rest wait on the host. If those are more than
/// the host's budget, they are narrowed to 16 bits, and what is still too much goes to a temporary file.
#[derive(Debug)]
pub(crate) struct KeptBatches {
    batches: Vec<Kept>,
    device: Device,
    dtype: DType,
    limits: MemoryLimits,
    /// What is left of the GPU's budget, and of the host's.
    device_room: u64,
    host_room: u64,
    narrows: bool,
    /// The host's budget, if the user set one. Otherwise memory stands in for a file that fails.
    memory: Option<u64>,
    file: Option<File>,
    /// The last batch that was read from the file.
    read: Vec<f32>,
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant)] // Each stands for far more than its own size.
enum Kept {
    Whole(Tensor<2>),
    Narrowed { dims: [usize; 2], words: Vec<f32> },
    Spilled { dims: [usize; 2], start: u64, words: usize },
}

impl KeptBatches {
    /// For batches of `dtype` that have `dims` all together, within `memory` bytes on the host.
    pub(crate) fn new(
        (device, dtype): (&Device, DType),
        dims: [usize; 2],
        memory: Option<u64>,
    ) -> Result<Self> {
        let limits = MemoryLimits::of(device)?;
        let device_room = if is_cpu(device) { 0 } else { limits.budget.unwrap_or(u64::MAX) };
        let host_room = memory.unwrap_or(DEFAULT_MEMORY);
        Ok(Self {
            batches: Vec::new(),
            device: device.clone(),
            dtype,
            device_room,
            host_room,
            limits,
            narrows: limits.bytes_of(&dims, dtype).saturating_sub(device_room) > host_room,
            memory,
            file: None,
            read: Vec::new(),
        })
    }

    /// Keeps a batch, and returns its number.
    pub(crate) fn push(&mut self, batch: Tensor<2>) -> Result<usize> {
        let room = self.device_room.checked_sub(self.limits.bytes_of(&batch.dims(), batch.dtype()));
        self.device_room = room.unwrap_or(0);
        let kept = match room {
            Some(_) => Kept::Whole(batch),
            None if self.narrows => self.narrow(&batch)?,
            None => Kept::Whole(carry(batch, &host_of(&self.device))?),
        };
        self.batches.push(kept);
        Ok(self.batches.len() - 1)
    }

    fn narrow(&mut self, batch: &Tensor<2>) -> Result<Kept> {
        let (dims @ [rows, width], values) = (batch.dims(), Values::try_of(batch)?);
        let whole = Outputs { words: &values, is_narrowed: false, rows, width };
        let words = whole.narrowed(Isa::chosen());
        if let Some(room) = self.host_room.checked_sub(size_of_val(&words[..]) as u64) {
            self.host_room = room;
            return Ok(Kept::Narrowed { dims, words });
        }
        match (self.append(&words), self.memory) {
            (Ok(start), _) => Ok(Kept::Spilled { dims, start, words: words.len() }),
            (Err(_), None) => Ok(Kept::Narrowed { dims, words }),
            (Err(cause), Some(memory)) => {
                let problem = format!(
                    "{cause}. The readout's features above {} go there; give it more memory, or set TMPDIR to a folder with room",
                    ByteSize(memory)
                );
                Err(Error::writing(&std::env::temp_dir())(io::Error::other(problem)))
            }
        }
    }

    /// The file has no name, so it goes when the process does, however that ends.
    fn append(&mut self, words: &[f32]) -> io::Result<u64> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(cast_slice(words)).map(|()| start)
    }

    /// Lends a batch to the CPU's kernels.
    pub(crate) fn lend<T>(
        &mut self,
        index: usize,
        work: impl FnOnce(Outputs<'_>) -> T,
    ) -> Result<T> {
        let (words, [rows, width]) = match self.batches[index] {
            Kept::Whole(ref batch) => {
                let ([rows, width], words) = (batch.dims(), &Values::try_of(batch)?);
                return Ok(work(Outputs { words, is_narrowed: false, rows, width }));
            }
            Kept::Narrowed { dims, ref words } => (words, dims),
            Kept::Spilled { dims, start, words } => {
                let file = self.file.as_mut().expect("the batch was written to it");
                self.read.resize(words, 0.0);
                file.seek(SeekFrom::Start(start))
                    .and_then(|_| file.read_exact(cast_slice_mut(&mut self.read)))
                    .map_err(|cause| Error::reading(&std::env::temp_dir())(cause))?;
                (&self.read, dims)
            }
        };
        Ok(work(Outputs { words, is_narrowed: true, rows, width }))
    }

    /// A batch, on the device.
    pub(crate) fn get(&mut self, index: usize) -> Result<Tensor<2>> {
        if let Kept::Whole(batch) = &self.batches[index] {
            return carry(batch.clone(), &self.device);
        }
        let data =
            self.lend(index, |batch| TensorData::new(batch.to_vec(), [batch.rows, batch.width]))?;
        Ok(Tensor::from_data(data, (&self.device, self.dtype)))
    }
}
