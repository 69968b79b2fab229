//! The settings and the random start of a sparse layer.

use burn::prelude::*;
use rand::RngExt;
use rand::seq::index::sample;
use rand_distr::StandardNormal;

use super::matrix::{Entry, MAX_LEN};
use super::{SparseFormat, SparseLinear, SparseMatrix};
use crate::Error;
use crate::error::{require, require_fraction};
use crate::nn::Activation;
use crate::random::{Purpose, generator};

/// Configuration of a [`SparseLinear`] layer.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct SparseLinearConfig {
    /// The number of inputs.
    pub inputs: usize,
    /// The number of outputs.
    pub units: usize,
    /// The share of the possible weights that the layer lacks, below 1. Default: 0.9
    #[config(default = 0.9)]
    pub sparsity: f64,
    /// Whether each unit has a bias, which starts at 0. Default: true
    #[config(default = true)]
    pub bias: bool,
    /// Default: none
    #[config(default = "Activation::Linear")]
    pub activation: Activation,
    /// The seed of the connections and their weights. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl SparseLinearConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        for (name, len) in [("inputs", self.inputs), ("units", self.units)] {
            require((1..=MAX_LEN).contains(&len), name, len, format_args!("from 1 to {MAX_LEN}"))?;
        }
        require_fraction("sparsity", self.sparsity)?;
        let leaves = format_args!("one that leaves from 1 to {MAX_LEN} weights");
        require((1..=MAX_LEN).contains(&self.connections()), "sparsity", self.sparsity, leaves)
    }

    fn connections(&self) -> usize {
        let possible = self.inputs * self.units;
        possible.saturating_sub((self.sparsity * possible as f64).round_ties_even() as usize)
    }

    init!((device: &Device) -> SparseLinear);

    /// Makes the layer, with connections placed uniformly and never a dense matrix in memory.
    ///
    /// A unit's weights are normal with variance 1 over its own number of connections, or 2 under ReLU.
    pub fn try_init(&self, device: &Device) -> Result<SparseLinear, Error> {
        self.validate()?;
        let random = &mut generator(self.seed, Purpose::Weights);
        let mut places = sample(random, self.inputs * self.units, self.connections()).into_vec();
        places.sort_unstable();
        let gain = if self.activation == Activation::Relu { 2.0 } else { 1.0 };
        let mut entries: Vec<Entry> = Vec::with_capacity(places.len());
        for row in places.chunk_by(|a, b| a / self.inputs == b / self.inputs) {
            let spread = (gain / row.len() as f32).sqrt();
            for at in row {
                let place = [(at / self.inputs) as u32, (at % self.inputs) as u32];
                entries.push((place, spread * random.sample::<f32, _>(StandardNormal)));
            }
        }
        let weights =
            SparseMatrix::from_entries([self.units, self.inputs], entries, SparseFormat::Csr)?;
        let bias = self.bias.then(|| Tensor::zeros([self.units], device));
        Ok(SparseLinear::from_matrix(&weights, bias, device)?.with_activation(self.activation))
    }
}
