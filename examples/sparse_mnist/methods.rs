//! Five ways to train one network. Each ends as a `SparseNetwork`.

use burn::nn::Linear;
use burn::optim::AdamConfig;
use burn::prelude::*;
use burn::tensor::activation::relu;
use burn_plasticity::data::DeviceRows;
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::{
    GradualSchedule, Growth, LotteryTicket, Magnitude, Pruner, PrunerConfig, RegrowthConfig, Scope,
    SparseLinear, SparseNetwork, SparseNetworkConfig, Strategy,
};

use crate::common::{Descent, Fallible};

#[derive(Clone, Copy, PartialEq, Debug, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// No pruning, as the baseline
    Dense,
    /// Prune the smallest weights, gradually, while training
    Magnitude,
    /// Train briefly, prune and rewind, three times; then train what is left
    Lottery,
    /// Start sparse, and move the weakest connections to random places
    Set,
    /// Start sparse, and move them to where the gradient is largest
    Rigl,
}

/// An ordinary Burn model, which knows nothing of pruning.
#[derive(Module, Debug)]
struct Perceptron {
    layers: [Linear; 3],
}

impl Perceptron {
    fn forward(&self, images: Tensor<2>) -> Tensor<2> {
        let [first, second, last] = &self.layers;
        last.forward(relu(second.forward(relu(first.forward(images)))))
    }
}

pub struct Task<'a> {
    pub sizes: [usize; 4],
    pub images: &'a DeviceRows,
    pub labels: &'a [usize],
    pub descent: Descent,
}

impl Task<'_> {
    pub fn train(&self, method: Method, sparsity: f64) -> Fallible<SparseNetwork> {
        let (device, seed, steps) = (
            self.images.device().clone().autodiff(),
            self.descent.seed,
            self.descent.steps(self.labels.len()) as u64,
        );
        let linear = |at: usize| {
            Initializer::HeNormal.linear(
                self.sizes[at],
                self.sizes[at + 1],
                true,
                3 * seed + at as u64,
                &device,
            )
        };
        let (mut model, pruning) = (
            Perceptron { layers: [0, 1, 2].map(linear) },
            PrunerConfig::new().with_scope(Scope::Global),
        );
        let model = match method {
            Method::Set => return self.regrow(Growth::Set, sparsity, steps),
            Method::Rigl => return self.regrow(Growth::Rigl, sparsity, steps),
            Method::Dense => {
                self.descend(model, self.descent, &mut pruning.init(Magnitude), None)?
            }
            Method::Magnitude => {
                let schedule =
                    GradualSchedule::new(sparsity, steps * 3 / 5).with_first_step(steps / 10);
                self.descend(model, self.descent, &mut pruning.init(Magnitude), Some(schedule))?
            }
            Method::Lottery => {
                let mut pruner = pruning.init(LotteryTicket::new(&model));
                let briefly = Descent { epochs: self.descent.epochs.div_ceil(4), ..self.descent };
                for sparsity in LotteryTicket::rounds(sparsity, 3) {
                    model = self.descend(model, briefly, &mut pruner, None)?;
                    pruner.prune(&mut model, sparsity, None)?.warning().iter().for_each(warn);
                }
                self.descend(model, self.descent, &mut pruner, None)?
            }
        };
        let activations = [Activation::Relu, Activation::Relu, Activation::Linear];
        let layers = model
            .layers
            .iter()
            .zip(activations)
            .map(|(layer, after)| SparseLinear::from_linear(layer).with_activation(after));
        Ok(SparseNetwork::from_layers(layers.collect())?.valid())
    }

    fn descend(
        &self,
        mut model: Perceptron,
        descent: Descent,
        pruner: &mut Pruner<impl Strategy>,
        schedule: Option<GradualSchedule>,
    ) -> Fallible<Perceptron> {
        let mut adam = Descent::adam();
        for batch in descent.batches(self.images, self.labels) {
            let batch = batch?;
            if let Some(sparsity) =
                schedule.as_ref().and_then(|schedule| schedule.due(batch.step as u64))
            {
                pruner.prune(&mut model, sparsity, None)?.warning().iter().for_each(warn);
            }
            let gradients = batch.gradients(model.forward(batch.images.clone()), &model);
            model = pruner.step(&mut adam, batch.rate, model, gradients);
        }
        Ok(model)
    }

    fn regrow(&self, growth: Growth, sparsity: f64, steps: u64) -> Fallible<SparseNetwork> {
        let config = SparseNetworkConfig::new(self.sizes.into())
            .with_sparsity(sparsity)
            .with_seed(self.descent.seed);
        config.validate()?;
        let mut network = config.init(&self.images.device().clone().autodiff());
        let adam = AdamConfig::new().with_epsilon(1e-8).build();
        let mut regrowth =
            RegrowthConfig::new(growth, steps * 3 / 4).with_seed(self.descent.seed).init(adam);
        for batch in self.descent.batches(self.images, self.labels) {
            let batch = batch?;
            let loss = |network: &SparseNetwork| batch.loss(network.forward(batch.images.clone()));
            let gradients = network.gradients(loss(&network));
            network = regrowth.step(batch.rate, network, gradients);
            regrowth.rewire(&mut network, loss)?;
        }
        Ok(network.valid())
    }
}

fn warn(warning: &String) {
    eprintln!("warning: {warning}");
}
