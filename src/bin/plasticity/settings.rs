//! The flags that say how to learn. Each one changes a config that is already whole.

use std::path::PathBuf;

use burn_plasticity::learn::Convergence;
use burn_plasticity::model::{LayerConfig, ModelConfig, RuleName};
use burn_plasticity::prelude::*;

use crate::output::note;

#[derive(clap::Args)]
#[command(next_help_heading = "Learning (defaults are chosen from the data, and printed)")]
pub struct Settings {
    /// Settings from a TOML file or a `plasticity` configuration file. Flags win
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// hopfield or bcm [default: hopfield]
    #[arg(long)]
    pub rule: Option<RuleName>,
    /// Units in the layer
    #[arg(long, value_name = "N")]
    pub units: Option<usize>,
    /// Samples in a step
    #[arg(long, value_name = "N")]
    batch: Option<usize>,
    /// Passes over the data. 0 gives the untrained control
    #[arg(long, value_name = "N")]
    epochs: Option<usize>,
    /// The learning rate
    #[arg(long)]
    lr: Option<f64>,
    /// constant or linear [default: linear, falling to 0]
    #[arg(long)]
    schedule: Option<Schedule>,
    /// After step t, also divide the rate by 1 + DECAY * t, compounding
    #[arg(long, value_name = "DECAY")]
    lr_decay: Option<f64>,
    /// The lowest rate
    #[arg(long, value_name = "LR")]
    lr_min: Option<f64>,
    /// The highest rate
    #[arg(long, value_name = "LR")]
    lr_max: Option<f64>,
    /// sgd, momentum, nesterov_momentum, adagrad, rmsprop, adadelta, adam or adamax
    #[arg(long)]
    optimizer: Option<Optimizer>,
    /// For both kinds of momentum [default: 0.9]
    #[arg(long)]
    momentum: Option<f64>,
    /// For adam and adamax [default: 0.9]
    #[arg(long)]
    beta1: Option<f64>,
    /// For adam and adamax [default: 0.999]
    #[arg(long)]
    beta2: Option<f64>,
    /// For rmsprop and adadelta [default: 0.9]
    #[arg(long)]
    rho: Option<f64>,
    /// Subtract DECAY * W from each change [default: 0]
    #[arg(long, value_name = "DECAY")]
    weight_decay: Option<f64>,
    /// Stop once the rule's statistic has been steady for this many epochs [default: never]
    #[arg(long, value_name = "N")]
    converge_epochs: Option<usize>,
    /// How steady [default: 0.01]
    #[arg(long, value_name = "ATOL")]
    converge_tolerance: Option<f64>,
    /// samples, zeros, ones, uniform, normal, truncated_normal, orthogonal, or lecun_, glorot_ or he_ with uniform or normal
    #[arg(long, value_name = "NAME")]
    init: Option<Initializer>,
    /// For normal and truncated_normal [default: 0]
    #[arg(long, value_name = "MEAN")]
    init_mean: Option<f64>,
    /// For normal and truncated_normal [default: 1]
    #[arg(long, value_name = "STD")]
    init_std: Option<f64>,
    /// For uniform [default: 1]
    #[arg(long, value_name = "SCALE")]
    init_scale: Option<f64>,
    /// The seed of the starting weights [default: --seed]
    #[arg(long, value_name = "SEED")]
    init_seed: Option<u64>,
    /// The seed of everything random [default: 0]
    #[arg(long)]
    seed: Option<u64>,
    /// Visit the samples in the file's order
    #[arg(long)]
    no_shuffle: bool,
    /// Steps, separated by commas: scale, bytes (divide by 255), binarize, centre, standardize, unit_length; or none
    #[arg(long, value_name = "STEPS", value_parser = steps)]
    preprocess: Option<Steps>,
    /// No preprocessing at all
    #[arg(long, overrides_with = "preprocess")]
    no_normalize: bool,
    /// Let the layer also learn from the labels, as extra inputs
    #[arg(long)]
    pub label_inputs: bool,

    /// The norm that rows converge to [default: 2]
    #[arg(long, help_heading = "Hopfield")]
    p: Option<f64>,
    /// The rank of the unit that is pushed away [default: 2]
    #[arg(long, help_heading = "Hopfield")]
    k: Option<usize>,
    /// How hard it is pushed [default: 0.4]
    #[arg(long, help_heading = "Hopfield")]
    delta: Option<f64>,
    /// linear (W x) or current (the powered current) [default: linear]
    #[arg(long, value_name = "KIND", help_heading = "Hopfield")]
    output_kind: Option<HopfieldOutput>,

    /// relu, logistic, tanh or any other  of the 19
    #[arg(long, value_name = "NAME", help_heading = "BCM")]
    activation: Option<Activation>,
    /// The strength of lateral interaction; below 0 it inhibits
    #[arg(long, value_name = "S", help_heading = "BCM")]
    interaction: Option<f64>,
    /// The share of the moving threshold that a step keeps [default: 0.5]
    #[arg(long, value_name = "M", help_heading = "BCM")]
    memory_factor: Option<f64>,
    /// batch or moving [default: batch]
    #[arg(long, help_heading = "BCM")]
    threshold: Option<BcmThreshold>,

    /// Also train a classifier on the features. It needs labels
    #[arg(long, help_heading = "Readout")]
    pub readout: bool,
    /// Its passes over the data
    #[arg(long, value_name = "N", help_heading = "Readout")]
    readout_epochs: Option<usize>,
    /// Its learning rate
    #[arg(long, value_name = "LR", help_heading = "Readout")]
    readout_lr: Option<f64>,
    /// Its L2 penalty
    #[arg(long, value_name = "DECAY", help_heading = "Readout")]
    readout_decay: Option<f64>,
    /// The exponent n of its features ReLU(y)^n
    #[arg(long, value_name = "N", help_heading = "Readout")]
    readout_power: Option<f64>,
}

#[derive(Clone)]
struct Steps(Vec<Preprocess>);

fn steps(text: &str) -> burn_plasticity::Result<Steps> {
    text.split(',')
        .filter(|step| !step.trim().eq_ignore_ascii_case("none"))
        .map(str::parse)
        .collect::<Result<_, _>>()
        .map(Steps)
}

/// Changes `setting` if its flag was given.
fn set<T>(setting: &mut T, flag: Option<T>) {
    if let Some(value) = flag {
        *setting = value;
    }
}

impl Settings {
    /// `config` with every flag that was given. The rule and the readout are the caller's to choose.
    pub fn applied_to(&self, mut config: ModelConfig) -> ModelConfig {
        match &mut config.layer {
            LayerConfig::Hopfield(layer) => {
                set(&mut layer.p, self.p);
                set(&mut layer.k, self.k);
                set(&mut layer.delta, self.delta);
                set(&mut layer.output, self.output_kind);
                self.apply_shared(
                    &mut layer.units,
                    &mut layer.weight_decay,
                    &mut layer.initializer,
                    &mut layer.seed,
                );
            }
            LayerConfig::Bcm(layer) => {
                set(&mut layer.activation, self.activation);
                set(&mut layer.interaction, self.interaction);
                set(&mut layer.memory_factor, self.memory_factor);
                set(&mut layer.threshold, self.threshold);
                self.apply_shared(
                    &mut layer.units,
                    &mut layer.weight_decay,
                    &mut layer.initializer,
                    &mut layer.seed,
                );
            }
            _ => {}
        }
        self.apply_to_fit(&mut config.fit);
        set(
            &mut config.preprocess,
            self.preprocess.clone().map(|steps| steps.0).or(self.no_normalize.then(Vec::new)),
        );
        config.label_inputs |= self.label_inputs;
        set(&mut config.readout_fit.seed, self.seed);
        set(&mut config.readout_fit.epochs, self.readout_epochs);
        set(&mut config.readout_fit.learning_rate, self.readout_lr);
        set(&mut config.readout_fit.weight_decay, self.readout_decay);
        config.readout.iter_mut().for_each(|readout| set(&mut readout.power, self.readout_power));
        config
    }

    fn apply_shared(
        &self,
        units: &mut usize,
        weight_decay: &mut f64,
        initializer: &mut Initializer,
        seed: &mut u64,
    ) {
        set(units, self.units);
        set(weight_decay, self.weight_decay);
        set(seed, self.init_seed.or(self.seed));
        set(initializer, self.init);
        match initializer {
            Initializer::Uniform { scale } => set(scale, self.init_scale),
            Initializer::Normal { mean, std } | Initializer::TruncatedNormal { mean, std } => {
                set(mean, self.init_mean);
                set(std, self.init_std);
            }
            _ => {}
        }
    }

    fn apply_to_fit(&self, fit: &mut FitConfig) {
        set(&mut fit.batch_size, self.batch);
        set(&mut fit.epochs, self.epochs);
        set(&mut fit.learning_rate, self.lr);
        set(&mut fit.schedule, self.schedule);
        set(&mut fit.rate_decay, self.lr_decay);
        set(&mut fit.min_rate, self.lr_min);
        set(&mut fit.max_rate, self.lr_max.map(Some));
        set(&mut fit.seed, self.seed);
        set(&mut fit.optimizer, self.optimizer);
        fit.shuffle &= !self.no_shuffle;
        set(
            &mut fit.convergence,
            self.converge_epochs.map(|epochs| Some(Convergence::new(epochs))),
        );
        fit.convergence
            .iter_mut()
            .for_each(|convergence| set(&mut convergence.tolerance, self.converge_tolerance));
        match &mut fit.optimizer {
            Optimizer::Momentum { momentum } | Optimizer::NesterovMomentum { momentum } => {
                set(momentum, self.momentum)
            }
            Optimizer::RmsProp { rho, .. } | Optimizer::Adadelta { rho, .. } => set(rho, self.rho),
            Optimizer::Adam { beta_1, beta_2, .. } | Optimizer::Adamax { beta_1, beta_2, .. } => {
                set(beta_1, self.beta1);
                set(beta_2, self.beta2);
            }
            _ => {}
        }
    }

    /// A file may hold the keys of both rules, but a typed flag that does nothing is a mistake.
    pub fn warn_of_other_rules_flags(&self) {
        let hopfield = self.p.is_some()
            || self.k.is_some()
            || self.delta.is_some()
            || self.output_kind.is_some();
        let bcm = self.activation.is_some()
            || self.interaction.is_some()
            || self.memory_factor.is_some()
            || self.threshold.is_some();
        match self.rule.or(self.config.is_none().then_some(RuleName::Hopfield)) {
            Some(RuleName::Hopfield) if bcm => note(
                "warning: --activation, --interaction, --memory-factor and --threshold apply only to --rule bcm",
            ),
            Some(RuleName::Bcm) if hopfield => {
                note("warning: --p, --k, --delta and --output-kind apply only to --rule hopfield")
            }
            _ => {}
        }
    }
}
