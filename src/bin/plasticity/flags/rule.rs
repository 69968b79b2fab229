//! The flags of one rule. A block of a stack takes them too.

use burn_plasticity::hebbian::{RuleConfig, RuleName};
use burn_plasticity::prelude::*;

use super::values::set;

#[derive(clap::Args, Clone)]
pub struct RuleFlags {
    /// hopfield, bcm, softhebb, oja or sanger [default: hopfield]
    #[arg(long)]
    pub rule: Option<RuleName>,
    /// Units in the layer, or filters in a convolution
    #[arg(long, value_name = "N")]
    pub units: Option<usize>,
    /// Subtract DECAY * W from each change [default: 0]
    #[arg(long, value_name = "DECAY")]
    weight_decay: Option<f64>,
    /// samples, zeros, ones, uniform, normal, truncated_normal, orthogonal, or lecun_, glorot_ or he_ with uniform or normal
    #[arg(long, value_name = "NAME")]
    pub init: Option<Initializer>,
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
    /// The norm that rows converge to [default: 2]
    #[arg(long, help_heading = "Hopfield")]
    p: Option<f64>,
    /// The rank of the unit that is pushed away [default: 2]
    #[arg(long, help_heading = "Hopfield")]
    pub k: Option<usize>,
    /// How hard it is pushed [default: 0.1; on sparse images, 0.4]
    #[arg(long, help_heading = "Hopfield")]
    pub delta: Option<f64>,
    /// linear (W x) or current (the powered current) [default: linear]
    #[arg(long, value_name = "KIND", help_heading = "Hopfield")]
    output_kind: Option<HopfieldOutput>,

    /// relu, logistic, tanh or any other of the 19
    #[arg(long, value_name = "NAME", help_heading = "BCM")]
    activation: Option<Activation>,
    /// The strength of lateral interaction; below 0 it inhibits [default: -0.5]
    #[arg(long, value_name = "S", help_heading = "BCM")]
    interaction: Option<f64>,
    /// What the `plasticity` package's configuration files imply
    #[arg(long, hide = true)]
    any_interaction: bool,
    /// The share of the moving threshold that a step keeps [default: 0.9]
    #[arg(long, value_name = "M", help_heading = "BCM")]
    memory_factor: Option<f64>,
    /// batch or moving [default: moving]
    #[arg(long, help_heading = "BCM")]
    threshold: Option<BcmThreshold>,

    /// Whether a dense layer's strongest units compete for each sample [default: under a readout on images, unless its other settings are given]
    #[arg(long, value_name = "BOOL", help_heading = "BCM")]
    competition: Option<bool>,

    /// t: the higher it is, the more the winner alone learns [default: 10; in a convolution, 1]
    #[arg(long, value_name = "T", help_heading = "SoftHebb")]
    inverse_temperature: Option<f64>,
    /// About the length of a row at the start [default: 1; in a convolution, 25]
    #[arg(long, value_name = "SCALE", help_heading = "SoftHebb")]
    initial_scale: Option<f64>,
    /// Whether a unit slows down as its length nears 1 [default: only in a convolution]
    #[arg(long, value_name = "BOOL", help_heading = "SoftHebb")]
    unit_rates: Option<bool>,
}

impl RuleFlags {
    /// `config` with every flag that was given. Which rule it is, is the caller's to choose.
    pub fn applied_to(&self, mut config: RuleConfig) -> RuleConfig {
        match &mut config {
            RuleConfig::Hopfield(rule) => {
                set(&mut rule.p, self.p);
                set(&mut rule.k, self.k);
                set(&mut rule.delta, self.delta);
                set(&mut rule.output, self.output_kind);
            }
            RuleConfig::Bcm(rule) => {
                set(&mut rule.activation, self.activation);
                set(&mut rule.interaction, self.interaction);
                set(&mut rule.any_interaction, self.any_interaction.then_some(Some(true)));
                set(&mut rule.memory_factor, self.memory_factor);
                set(&mut rule.threshold, self.threshold);
            }
            RuleConfig::SoftHebb(rule) => {
                set(&mut rule.inverse_temperature, self.inverse_temperature);
                set(&mut rule.initial_scale, self.initial_scale);
                set(&mut rule.unit_rates, self.unit_rates);
            }
            _ => {}
        }
        let mut initializer = self.init.unwrap_or(config.initializer());
        match &mut initializer {
            Initializer::Uniform { scale } => set(scale, self.init_scale),
            Initializer::Normal { mean, std } | Initializer::TruncatedNormal { mean, std } => {
                set(mean, self.init_mean);
                set(std, self.init_std);
            }
            _ => {}
        }
        let [units, inputs] = config.shape();
        config =
            config.with_shape([self.units.unwrap_or(units), inputs]).with_initializer(initializer);
        config = self.weight_decay.into_iter().fold(config, RuleConfig::with_weight_decay);
        self.init_seed.into_iter().fold(config, RuleConfig::with_seed)
    }

    /// The flags of the classical rule ask for that rule.
    pub fn competition(&self) -> Option<bool> {
        let is_classical = self.interaction.or(self.memory_factor).is_some()
            || self.activation.is_some()
            || self.threshold.is_some();
        self.competition.or(is_classical.then_some(false))
    }

    /// A warning, if a flag was given that none of `rules` has.
    pub fn unused_by(&self, rules: &[RuleName]) -> Option<String> {
        let groups = [
            (
                RuleName::Hopfield,
                "--p, --k, --delta and --output-kind",
                self.p.or(self.delta).is_some() || self.k.is_some() || self.output_kind.is_some(),
            ),
            (
                RuleName::Bcm,
                "--competition, --activation, --interaction, --memory-factor and --threshold",
                self.competition().is_some(),
            ),
            (
                RuleName::SoftHebb,
                "--inverse-temperature, --initial-scale and --unit-rates",
                self.inverse_temperature.or(self.initial_scale).is_some()
                    || self.unit_rates.is_some(),
            ),
        ];
        let (rule, flags, _) =
            groups.iter().find(|(rule, _, given)| *given && !rules.contains(rule))?;
        Some(format!("warning: {flags} apply only to --rule {rule}"))
    }
}
