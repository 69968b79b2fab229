//! The flags that say how to learn. Each one changes a config that is already whole.

use std::path::PathBuf;

use burn_plasticity::hebbian::RuleName;
use burn_plasticity::learn::Convergence;
use burn_plasticity::model::{BlockOutline, LayerConfig, ModelConfig, ModelSettings, NamedWeights};
use burn_plasticity::prelude::*;

use super::block::{BlockFlags, BlockSpec, block_spec};
use super::rule::RuleFlags;
use super::values::{Shape, set, shape};
use crate::output::note;

#[derive(clap::Args)]
#[command(next_help_heading = "Learning (defaults are chosen from the data, and printed)")]
pub struct Settings {
    /// Settings from a TOML file or a `plasticity` configuration file. Flags win
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    #[command(flatten)]
    pub rule: RuleFlags,
    /// Samples in a step
    #[arg(long, value_name = "N")]
    batch: Option<usize>,
    /// Passes over the data. 0 leaves the layer at its start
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
    /// Stop once the rule's statistic has been steady for this many epochs [default: never]
    #[arg(long, value_name = "N")]
    converge_epochs: Option<usize>,
    /// How steady [default: 0.01]
    #[arg(long, value_name = "ATOL")]
    converge_tolerance: Option<f64>,
    /// So many times in the first half, start dead and duplicate units again from badly covered samples [default: 0]
    #[arg(long, value_name = "TIMES")]
    restarts: Option<usize>,
    /// The seed of everything random [default: 0]
    #[arg(long)]
    seed: Option<u64>,
    /// Visit the samples in the file's order
    #[arg(long)]
    no_shuffle: bool,
    /// Learn on our kernels (tuned) or in Burn's tensor operations (tensor) [default: tuned where it exists]
    #[arg(long = "path", value_name = "NAME")]
    compute_path: Option<ComputePath>,
    /// Steps, separated by commas: scale, bytes (divide by 255), binarize, centre, standardize, unit_length,
    /// whiten:DEGREE or whiten:DEGREE:COMPONENTS; or none
    #[arg(long, value_name = "STEPS", value_parser = steps)]
    preprocess: Option<Steps>,
    /// No preprocessing at all
    #[arg(long, overrides_with = "preprocess")]
    no_normalize: bool,
    /// Let a dense layer learn from fragments of the samples [default: under a readout on images, if a trial speaks for it]
    #[arg(long, value_name = "BOOL")]
    fragments: Option<bool>,
    /// Let the layer also learn from the labels, as extra inputs
    #[arg(long)]
    pub label_inputs: bool,

    /// Also train a classifier on the features. It needs labels
    #[arg(long, help_heading = "Readout")]
    pub readout: bool,
    /// Spread the labels to the samples that have none [default: where labels are few, unless cross-validation speaks against it]
    #[arg(long, overrides_with = "no_spread", help_heading = "Readout")]
    spread: bool,
    /// Let it learn from the labelled samples alone
    #[arg(long, help_heading = "Readout")]
    no_spread: bool,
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
    /// The share of its features that each step drops
    #[arg(long, value_name = "SHARE", help_heading = "Readout")]
    readout_dropout: Option<f64>,
    /// `balanced` makes all classes count the same; or give weights, as in fault=20,warning=5
    #[arg(long, value_name = "WEIGHTS", value_parser = named_weights, allow_hyphen_values = true, help_heading = "Readout")]
    class_weights: Option<NamedWeights>,
    /// The share of each score, from 0 to 1, that a linear model on the inputs gives [default: what held-out samples choose]
    #[arg(long, value_name = "SHARE", help_heading = "Readout")]
    linear_share: Option<f64>,
    /// Its features are narrowed to 16 bits above this, and then go to a temporary file [default: 2048]
    #[arg(long, value_name = "MIB", help_heading = "Readout")]
    readout_memory: Option<u32>,
    /// With convolutions: it also learns from mirrored copies of the samples
    #[arg(long, help_heading = "Readout")]
    flip: bool,
    /// With convolutions: it also learns from copies that are moved by up to this many pixels
    #[arg(long, value_name = "PIXELS", help_heading = "Readout")]
    shift: Option<usize>,
    /// The number of such copies of each sample [default: 1]
    #[arg(long, value_name = "N", help_heading = "Readout")]
    copies: Option<usize>,

    /// Learn from patches of this size, such as 5 or 5x3
    #[arg(long, value_name = "KERNEL", value_parser = shape, conflicts_with = "block", help_heading = "Convolutions")]
    conv: Option<Shape>,
    /// A block of a stack, such as kernel=5,rule=softhebb,units=96; repeat it for each. Its other
    /// keys are the flags of rules and convolutions, which outside it apply to every block
    #[arg(long, value_name = "SETTINGS", value_parser = block_spec, help_heading = "Convolutions")]
    block: Vec<BlockSpec>,
    /// Let the blocks learn one after another, each for --epochs
    #[arg(long, help_heading = "Convolutions")]
    layer_by_layer: bool,
    /// The first block, counted from 1, whose output the readout sees [default: the last]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..), help_heading = "Convolutions")]
    output_from: Option<u16>,
    /// Give an image and its mirror image the same outputs, in twice the time. For photographs; not for digits
    #[arg(long, help_heading = "Convolutions")]
    mirror: bool,
    #[command(flatten)]
    every_block: BlockFlags,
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

fn named_weights(text: &str) -> Result<NamedWeights, &'static str> {
    if text.eq_ignore_ascii_case("balanced") {
        return Ok(NamedWeights::Balanced);
    }
    let pair = |pair: &str| {
        let (name, weight) = pair.rsplit_once('=')?;
        Some((name.trim().into(), weight.trim().parse().ok()?))
    };
    let pairs: Option<_> = text.split(',').map(pair).collect();
    pairs
        .map(NamedWeights::Each)
        .ok_or("write `balanced`, or classes with their weights, as in fault=20,warning=5")
}

impl Settings {
    /// The rule of the layer, and of the blocks that name none.
    pub fn rule_name(&self) -> RuleName {
        self.rule.rule.unwrap_or(RuleName::Hopfield)
    }

    /// The blocks that were asked for; none for a dense layer.
    pub fn outlines(&self) -> Vec<BlockOutline> {
        let outline = |kernel: &Shape, own: &RuleFlags| {
            BlockOutline::new(own.rule.unwrap_or(self.rule_name()), kernel.0.clone())
                .with_units(own.units.or(self.rule.units))
        };
        let single = self.conv.iter().map(|kernel| outline(kernel, &self.rule));
        single.chain(self.block.iter().map(|block| outline(&block.kernel, &block.rule))).collect()
    }

    /// The flags that a trainer must know to be given. [`adjust`](Self::adjust) has the others.
    pub fn for_trainer(&self) -> ModelSettings {
        ModelSettings::new()
            .with_rule(self.rule.rule)
            .with_units(self.rule.units)
            .with_blocks(self.outlines())
            .with_readout(Some(self.readout))
            .with_seed(self.seed)
            .with_preprocess(
                self.preprocess.clone().map(|steps| steps.0).or(self.no_normalize.then(Vec::new)),
            )
            .with_initializer(self.rule.init)
            .with_fragments(self.fragments)
            .with_competition(self.rule.competition())
            .with_k(self.rule.k)
            .with_delta(self.rule.delta)
            .with_epochs(self.epochs)
            .with_learning_rate(self.lr)
            .with_optimizer(self.optimizer)
            .with_restarts(self.restarts)
            .with_readout_power(self.readout_power)
            .with_readout_learning_rate(self.readout_lr)
            .with_readout_weight_decay(self.readout_decay)
            .with_linear_share(self.linear_share)
            .with_class_weights(self.class_weights.clone())
    }

    fn applied_to_stack(&self, stack: &StackConfig) -> StackConfig {
        let mut changed = StackConfig::new(stack.shape.clone()).with_output_from(
            self.output_from.map(|number| usize::from(number) - 1).or(stack.output_from),
        );
        changed.mirror = self.mirror.then_some(true).or(stack.mirror);
        for (index, (rule, block)) in stack.blocks.iter().cloned().enumerate() {
            let (mut rule, mut block) =
                (self.rule.applied_to(rule), self.every_block.applied_to(block));
            if let Some(own) = self.block.get(index) {
                (rule, block) = (own.rule.applied_to(rule), own.block.applied_to(block));
            }
            changed = changed.with_block(rule, block);
        }
        changed
    }

    pub fn adjust(&self, config: &mut ModelConfig) {
        match &mut config.layer {
            LayerConfig::Dense(rule) => *rule = self.rule.applied_to(rule.clone()),
            LayerConfig::Stack(stack) => *stack = self.applied_to_stack(stack),
            _ => {}
        }
        self.apply_to_fit(&mut config.fit);
        config.label_inputs |= self.label_inputs;
        set(&mut config.spread, (self.spread || self.no_spread).then_some(Some(self.spread)));
        set(&mut config.readout_fit.path, self.compute_path.map(Some));
        set(&mut config.readout_fit.epochs, self.readout_epochs);
        set(&mut config.readout_fit.dropout, self.readout_dropout);
        set(
            &mut config.readout_fit.memory,
            self.readout_memory.map(|mib| Some(u64::from(mib) << 20)),
        );
        if self.flip || self.shift.or(self.copies).is_some() {
            let mut copies = config.readout_fit.augmentation.unwrap_or(Augmentation::new());
            copies.flip |= self.flip;
            set(&mut copies.shift, self.shift);
            set(&mut copies.copies, self.copies);
            let is_off =
                self.copies == Some(0) || (self.copies.is_none() && copies == Augmentation::new());
            config.readout_fit.augmentation = (!is_off).then_some(copies);
        }
    }

    fn apply_to_fit(&self, fit: &mut FitConfig) {
        set(&mut fit.batch_size, self.batch);
        set(&mut fit.schedule, self.schedule);
        set(&mut fit.rate_decay, self.lr_decay);
        set(&mut fit.min_rate, self.lr_min);
        set(&mut fit.max_rate, self.lr_max.map(Some));
        set(&mut fit.path, self.compute_path.map(Some));
        fit.shuffle &= !self.no_shuffle;
        fit.layer_by_layer |= self.layer_by_layer;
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

    /// A file may hold the keys of every rule, but a typed flag that does nothing is a mistake.
    /// `self` is what was typed, and `whole` has the file's settings too.
    pub fn warn_of_unused_flags(&self, whole: &Self) {
        let mut rules: Vec<RuleName> = whole.outlines().iter().map(|block| block.rule).collect();
        let in_blocks =
            whole.block.iter().zip(&rules).filter_map(|(own, &rule)| own.rule.unused_by(&[rule]));
        in_blocks.for_each(note);
        if rules.is_empty() {
            rules.push(whole.rule_name());
            if self.every_block.any_is_given()
                || self.layer_by_layer
                || self.mirror
                || self.output_from.is_some()
            {
                note("warning: the flags of convolutions apply only with --conv or --block");
            }
        }
        self.rule.unused_by(&rules).into_iter().for_each(note);
    }
}
