//! Krotov and Hopfield's rule at `p` 2 with no push, where each unit has a rate of its own. A sample
//! is rebuilt as in Vincent and Bengio, "K-local hyperplane and convex distance nearest neighbor algorithms", 2001.

use burn::module::Param;
use burn::prelude::*;
use burn::tensor::DType;
use kernels::{Budget, Distances, Isa, Members, Rebuilder, Units, add_scaled};

// Without a GPU, only tensors are left for what is not on the host.
#[cfg(feature = "_gpu")]
use super::on_gpu;
#[cfg(not(feature = "_gpu"))]
use super::tensors as on_gpu;
use super::{MemoryConfig, tensors};
use crate::backend::ComputePath;
use crate::backend::failure::guarded;
use crate::backend::host::{Values, check_finite, check_shape, is_host, tensor_of};
use crate::backend::limits::check_weights_on;
use crate::backend::param::{assign, frozen};
use crate::backend::place::{is_cpu, is_gpu};
use crate::display::module_display;
use crate::error::{assert_width, or_panic};
use crate::{Error, Result};

/// Units that each are the mean of some samples.
///
/// Every sample `x` first becomes a unit with a count `c` of 1. When there is no room left, the units
/// that are cheapest to give up join their winners:
///
/// ```text
/// j    = argmin |x - w_j|^2 c n_j / (c + n_j)
/// n_j += c
/// w_j += (x - w_j) c / n_j
/// ```
///
/// A sample is rebuilt from its nearest units, with shares `a` that add up to 1:
///
/// ```text
/// error       = min |x - sum(a_i w_i)|^2 + lambda sum(a_i^2 |x - w_i|^2)
/// familiarity = -ln(error)
/// ```
///
/// It compares plain distances in `f32`, so give it samples that are centred or of length 1.
/// Make one with [`MemoryConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct Memory {
    /// `W`, `[units, inputs]`. The rows that are not in use yet are the last, and hold zeros.
    pub weight: Param<Tensor<2>>,
    /// `n`, `[units]`: the number of samples that each unit stands for.
    pub counts: Param<Tensor<1>>,
    /// Which settled units must next earn their place, `[1]`.
    turn: Param<Tensor<1>>,
    neighbours: usize,
    ridge: f64,
    #[module(skip)]
    path: Option<ComputePath>,
}

module_display!(Memory, |memory| {
    inputs: memory.weight.dims()[1],
    units: memory.weight.dims()[0],
    neighbours: memory.neighbours,
    ridge: memory.ridge,
});

/// What a [`Memory`] makes of some samples.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Recall {
    /// Each sample as its nearest units rebuild it, `[batch, inputs]`.
    pub reconstruction: Tensor<2>,
    /// How well they do, `[batch]`. Higher is better.
    pub familiarity: Tensor<1>,
}

impl MemoryConfig {
    /// Makes an empty memory.
    pub fn try_init(&self, device: &Device) -> Result<Memory> {
        self.validate()?;
        check_weights_on(device, &[self.units, self.inputs])?;
        ComputePath::resolve(self.path, is_cpu(device) || is_gpu(device), "a memory")?;
        Ok(Memory {
            weight: frozen(Tensor::zeros([self.units, self.inputs], (device, DType::F32))),
            counts: frozen(Tensor::zeros([self.units], (device, DType::F32))),
            turn: frozen(Tensor::zeros([1], (device, DType::F32))),
            neighbours: self.neighbours,
            ridge: self.ridge,
            path: self.path,
        })
    }

    init!((device: &Device) -> Memory);
}

impl Memory {
    /// The number of units in use. On a GPU this waits for the device.
    pub fn len(&self) -> usize {
        Values::of(&self.counts).iter().take_while(|&&count| count > 0.0).count()
    }

    /// Whether it has learned nothing.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The path that it learns on. Samples under autodiff are always rebuilt in tensor operations.
    pub fn path(&self) -> ComputePath {
        let on_gpu = self.weight.dtype() == DType::F32 && is_gpu(&self.weight.device());
        match (on_gpu || is_host(&self.weight)) && self.path != Some(ComputePath::Tensor) {
            true => ComputePath::Tuned,
            false => ComputePath::Tensor,
        }
    }

    /// Learns `samples`, `[batch, inputs]`, in their order. How a stream is cut into batches changes nothing.
    /// After an error it is as it was.
    pub fn learn(&mut self, samples: Tensor<2>) -> Result<()> {
        let counts = vec![1.0; samples.dims()[0]];
        self.add(samples, &counts)
    }

    /// Learns the units of `other`, each of which counts as the samples that it stands for.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        match other.len() {
            0 => Ok(()),
            len => self
                .add(other.weight.val().narrow(0, 0, len), &Values::try_of(&other.counts)?[..len]),
        }
    }

    fn add(&mut self, samples: Tensor<2>, counts: &[f32]) -> Result<()> {
        let (shape @ [units, inputs], device) =
            (self.weight.dims(), &self.weight.device().without_autodiff());
        check_shape(samples.dims(), inputs)?;
        let samples = samples.without_autodiff().to_device(device).cast(DType::F32);
        check_finite(&samples)?;
        let (budget, len) = (Budget::new(units), self.len());
        let (own_counts, rounds) =
            (Values::try_of(&self.counts)?[..len].to_vec(), Values::try_of(&self.turn)?[0] as u64);
        let is_tuned = self.path() == ComputePath::Tuned;
        let (weight, mut counts, rounds) = if is_tuned && is_cpu(device) {
            let values = Values::of(&self.weight)[..len * inputs].to_vec();
            let (mut own, isa) = (
                Units { values, counts: own_counts, members: vec![Members::UNKNOWN; len], rounds },
                Isa::chosen(),
            );
            for (row, &count) in Values::of(&samples).chunks(inputs).zip(counts) {
                own.push(isa, budget, (row, count, Members::UNKNOWN), None);
            }
            own.values.resize(units * inputs, 0.0);
            (tensor_of(own.values, shape, device), own.counts, own.rounds)
        } else {
            let weight = self.weight.val().without_autodiff().cast(DType::F32);
            let learn = if is_tuned { on_gpu::learn } else { tensors::learn };
            guarded(device, || learn((weight, own_counts, rounds), samples, counts))?
        };
        counts.resize(units, 0.0);
        assign(&mut self.weight, weight);
        assign(&mut self.counts, tensor_of(counts, [units], device));
        assign(
            &mut self.turn,
            tensor_of(vec![(rounds % budget.settled as u64) as f32], [1], device),
        );
        Ok(())
    }

    /// Rebuilds `samples`, `[batch, inputs]`.
    ///
    /// # Panics
    /// If they have another width, or it has learned nothing.
    pub fn recall(&self, samples: Tensor<2>) -> Recall {
        let (shape @ [batch, inputs], len) = (samples.dims(), self.len());
        assert_width(inputs, self.weight.dims()[1]);
        or_panic::<()>(if len > 0 { Ok(()) } else { Err(Error::nothing_learned()) });
        let (neighbours, ridge, device) =
            (self.neighbours.min(len), self.ridge as f32, &samples.device());
        let is_tuned = self.path() == ComputePath::Tuned && !device.is_autodiff();
        if !is_tuned || !is_host(&samples) {
            let rebuild =
                if is_tuned && is_gpu(device) { on_gpu::rebuild } else { tensors::rebuild };
            let (units, dtype) =
                (self.weight.val().without_autodiff().narrow(0, 0, len), samples.dtype());
            let (reconstruction, errors) =
                rebuild(units.cast(DType::F32), samples.cast(DType::F32), neighbours, ridge);
            return Recall {
                reconstruction: reconstruction.cast(dtype),
                familiarity: -errors.log().cast(dtype),
            };
        }
        let (weight, isa) = (Values::of(&self.weight), Isa::chosen());
        let units = &weight[..len * inputs];
        let distances = &Distances::of(isa, units, inputs);
        let (mut rebuilt, mut familiarity) = (vec![0.0; batch * inputs], Vec::new());
        let rebuilder = Rebuilder { units, distances, neighbours, ridge };
        rebuilder.rebuild(
            isa,
            &Values::of(&samples),
            |_| None,
            |own| {
                let out = &mut rebuilt[familiarity.len() * inputs..][..inputs];
                for (unit, share) in own.shares() {
                    add_scaled(isa, out, share, &units[unit * inputs..][..inputs]);
                }
                familiarity.push(-own.error.ln());
            },
        );
        Recall {
            reconstruction: tensor_of(rebuilt, shape, device),
            familiarity: tensor_of(familiarity, [batch], device),
        }
    }

    /// The reconstruction of [`recall`](Self::recall), through which gradients pass. It panics as that does.
    pub fn forward(&self, samples: Tensor<2>) -> Tensor<2> {
        self.recall(samples).reconstruction
    }

    /// The familiarity of [`recall`](Self::recall). It panics as that does.
    pub fn familiarity(&self, samples: Tensor<2>) -> Tensor<1> {
        self.recall(samples).familiarity
    }
}
