//! Five ways to train one network. Each ends as a `SparseNetwork`.

use burn::nn::Linear;
use burn::nn::loss::CrossEntropyLossConfig;
use burn::optim::{AdamConfig, GradientsParams};
use burn::prelude::*;
use burn::tensor::activation::relu;
use burn_plasticity::data::DeviceRows;
use burn_plasticity::learn::{PlannedStep, StepPlan};
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::{
    GradualSchedule, Growth, LotteryTicket, Magnitude, Pruner, PrunerConfig, RegrowthConfig, Scope,
    SparseLinear, SparseNetwork, SparseNetworkConfig, Strategy,
};

use crate::common::{Fallible, progress};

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
    pub plan: StepPlan,
}

impl Task<'_> {
    pub fn train(&self, method: Method, sparsity: f64) -> Fallible<SparseNetwork> {
        let (device, seed, steps) = (
            self.images.device().clone().autodiff(),
            self.plan.seed,
            self.plan.step_count(self.labels.len()),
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
                self.train_pruned(model, self.plan, &mut pruning.init(Magnitude), None)?
            }
            Method::Magnitude => {
                let schedule =
                    GradualSchedule::new(sparsity, steps * 3 / 5).with_first_step(steps / 10);
                self.train_pruned(model, self.plan, &mut pruning.init(Magnitude), Some(schedule))?
            }
            Method::Lottery => {
                let mut pruner = pruning.init(LotteryTicket::new(&model));
                let briefly = StepPlan::new(
                    self.plan.epochs.div_ceil(4),
                    self.plan.batch_size,
                    self.plan.learning_rate,
                )
                .with_seed(seed);
                for sparsity in LotteryTicket::rounds(sparsity, 3) {
                    model = self.train_pruned(model, briefly, &mut pruner, None)?;
                    pruner.prune(&mut model, sparsity, None)?.warning().iter().for_each(warn);
                }
                self.train_pruned(model, self.plan, &mut pruner, None)?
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

    fn train_pruned(
        &self,
        mut model: Perceptron,
        plan: StepPlan,
        pruner: &mut Pruner<impl Strategy>,
        schedule: Option<GradualSchedule>,
    ) -> Fallible<Perceptron> {
        let mut adam = AdamConfig::new().with_epsilon(1e-8).init();
        for step in plan.steps(self.labels.len())?.inspect(progress::training()) {
            if let Some(sparsity) = schedule.as_ref().and_then(|schedule| schedule.due(step.index))
            {
                pruner.prune(&mut model, sparsity, None)?.warning().iter().for_each(warn);
            }
            let loss = self.loss(model.forward(self.images.select(&step.rows)?.autodiff()), &step);
            let gradients = GradientsParams::from_grads(loss.backward(), &model);
            model = pruner.step(&mut adam, step.learning_rate, model, gradients);
        }
        Ok(model)
    }

    fn loss(&self, scores: Tensor<2>, step: &PlannedStep) -> Tensor<1> {
        let labels = step.labels(self.labels, self.images.device());
        CrossEntropyLossConfig::new().init(&scores.device()).forward(scores, labels)
    }

    fn regrow(&self, growth: Growth, sparsity: f64, steps: u64) -> Fallible<SparseNetwork> {
        let config = SparseNetworkConfig::new(self.sizes.into())
            .with_sparsity(sparsity)
            .with_seed(self.plan.seed);
        let mut network = config.try_init(&self.images.device().clone().autodiff())?;
        let adam = AdamConfig::new().with_epsilon(1e-8).build();
        let mut regrowth =
            RegrowthConfig::new(growth, steps * 3 / 4).with_seed(self.plan.seed).init(adam);
        for step in self.plan.steps(self.labels.len())?.inspect(progress::training()) {
            let images = self.images.select(&step.rows)?.autodiff();
            let loss = |network: &SparseNetwork| self.loss(network.forward(images.clone()), &step);
            let gradients = network.gradients(loss(&network));
            network = regrowth.step(step.learning_rate, network, gradients);
            regrowth.rewire(&mut network, loss)?;
        }
        Ok(network.valid())
    }
}

fn warn(warning: &String) {
    eprintln!("warning: {warning}");
}
