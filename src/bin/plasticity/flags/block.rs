//! The flags of a convolutional block, and `--block`, which holds them for one block.

use burn_plasticity::prelude::*;
use clap::{CommandFactory, Parser};

use super::keys::{flag_for, same_key, unknown};
use super::rule::RuleFlags;
use super::values::set;
use super::values::{Shape, shape};

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Convolutions")]
pub struct BlockFlags {
    /// The distance between patches, such as 2 or 2x1 [default: 1]
    #[arg(long, value_parser = shape)]
    stride: Option<Shape>,
    /// The distance between a kernel's pixels [default: 1]
    #[arg(long, value_parser = shape)]
    dilation: Option<Shape>,
    /// same, valid, or pixels such as 2 or 2x0 [default: same]
    #[arg(long, value_parser = padding)]
    padding: Option<Padding>,
    /// zeros or reflect [default: zeros]
    #[arg(long, value_name = "MODE")]
    padding_mode: Option<PaddingMode>,
    /// How many random patches of each image a step learns from; 0 for all
    #[arg(long, value_name = "N")]
    patches: Option<usize>,
    /// Whether each patch has its mean subtracted
    #[arg(long, value_name = "BOOL")]
    centre_patches: Option<bool>,
    /// Whether each patch is brought to the same contrast
    #[arg(long, value_name = "BOOL")]
    normalize_patches: Option<bool>,
    /// Whether patches are whitened by ZCA
    #[arg(long, value_name = "BOOL")]
    whiten: Option<bool>,
    /// The share of the mean eigenvalue that whitening adds to each [default: 0.1, or 4 in a later Hopfield block]
    #[arg(long, value_name = "SHARE")]
    whiten_epsilon: Option<f64>,
    /// Whether each channel of a block's input is normalized [default: true]
    #[arg(long, value_name = "BOOL")]
    batch_norm: Option<bool>,
    /// What follows the convolution: triangle, both_signs (the triangle of u and of -u), or any of the 19 activations
    #[arg(long, value_name = "NAME", value_parser = block_activation)]
    block_activation: Option<BlockActivation>,
    /// The triangle's exponent [default: 1, or 0.5 for Hopfield's both signs]
    #[arg(long, value_name = "POWER")]
    triangle_power: Option<f64>,
    /// max, average, soft, grid, soft_grid or none [default: by the rule, and a grid in the last block]
    #[arg(long, value_name = "KIND", value_parser = pool)]
    pool: Option<Pool>,
    /// The side of a window, or of the grid [default: 2, or 4 for the grid]
    #[arg(long, value_name = "N")]
    pool_size: Option<usize>,
    /// The distance between windows [default: their side]
    #[arg(long, value_name = "N")]
    pool_stride: Option<usize>,
    /// How far windows reach beyond the edges [default: 0]
    #[arg(long, value_name = "N")]
    pool_padding: Option<usize>,
    /// A block learns at this times --lr
    #[arg(long, value_name = "FACTOR")]
    lr_factor: Option<f64>,
}

#[derive(Clone, Copy)]
struct Pool(Option<Pooling>);

fn pool(text: &str) -> Result<Pool, String> {
    let kind = (!text.eq_ignore_ascii_case("none")).then(|| text.parse());
    kind.transpose().map(Pool).map_err(|error| format!("{error}, none"))
}

fn padding(text: &str) -> Result<Padding, &'static str> {
    match text.to_lowercase().as_str() {
        "same" => Ok(Padding::Same),
        "valid" | "none" => Ok(Padding::Valid),
        pixels => {
            let pixels = pixels.split('x').map(|len| len.trim().parse().ok());
            pixels
                .collect::<Option<_>>()
                .map(Padding::Explicit)
                .ok_or("write same, valid, 2 or 2x0")
        }
    }
}

fn block_activation(text: &str) -> Result<BlockActivation, String> {
    if text.eq_ignore_ascii_case("triangle") {
        return Ok(BlockActivation::Triangle { power: 1.0 });
    }
    if same_key(text, "both_signs") {
        return Ok(BlockActivation::BothSigns { power: 1.0 });
    }
    text.parse()
        .map(BlockActivation::Pointwise)
        .map_err(|error| format!("{error}, triangle, both_signs"))
}

impl BlockFlags {
    /// `block` with every flag that was given.
    pub fn applied_to(&self, mut block: BlockConfig) -> BlockConfig {
        let conv = &mut block.conv;
        set(&mut conv.stride, self.stride.clone().map(|stride| stride.0));
        set(&mut conv.dilation, self.dilation.clone().map(|dilation| dilation.0));
        set(&mut conv.padding, self.padding.clone());
        set(&mut conv.padding_mode, self.padding_mode);
        set(&mut conv.patches_per_image, self.patches.map(|count| (count > 0).then_some(count)));
        set(&mut conv.centre, self.centre_patches);
        set(&mut conv.normalize, self.normalize_patches);
        set(&mut conv.whiten, self.whiten);
        set(&mut conv.whiten_epsilon, self.whiten_epsilon);
        set(&mut block.batch_norm, self.batch_norm);
        set(&mut block.activation, self.block_activation);
        if let BlockActivation::Triangle { power } | BlockActivation::BothSigns { power } =
            &mut block.activation
        {
            set(power, self.triangle_power);
        }
        set(&mut block.rate_factor, self.lr_factor);
        set(&mut block.pooling, self.pool.map(|pool| pool.0));
        block.pooling = block.pooling.map(|pooling| {
            let sized = self.pool_size.map_or(pooling, |size| pooling.with_size(size));
            sized.with_spacing(self.pool_stride, self.pool_padding)
        });
        block
    }

    pub fn any_is_given(&self) -> bool {
        let Self { stride, dilation, padding, padding_mode, block_activation, pool, .. } = self;
        let switches = [self.centre_patches, self.normalize_patches, self.whiten, self.batch_norm];
        let counts = [self.patches, self.pool_size, self.pool_stride, self.pool_padding];
        let numbers = [self.whiten_epsilon, self.triangle_power, self.lr_factor];
        [stride.is_some(), dilation.is_some(), padding.is_some(), padding_mode.is_some()]
            .into_iter()
            .chain([block_activation.is_some(), pool.is_some()])
            .chain(switches.map(|flag| flag.is_some()))
            .chain(counts.map(|flag| flag.is_some()))
            .chain(numbers.map(|flag| flag.is_some()))
            .any(|given| given)
    }
}

/// The settings of one block.
#[derive(Parser, Clone)]
#[command(no_binary_name = true, disable_help_flag = true)]
pub struct BlockSpec {
    #[arg(long, value_parser = shape)]
    pub kernel: Shape,
    #[command(flatten)]
    pub rule: RuleFlags,
    #[command(flatten)]
    pub block: BlockFlags,
}

/// Reads `key=value,key=value`.
pub fn block_spec(text: &str) -> Result<BlockSpec, String> {
    let (command, mut flags) = (BlockSpec::command(), Vec::new());
    for setting in text.split(',').filter(|setting| !setting.trim().is_empty()) {
        let pair = setting.split_once('=').map(|(key, value)| (key.trim(), value.trim()));
        let (key, value) = pair.ok_or("write it as kernel=5,rule=softhebb,units=96")?;
        if key == "activation" && value.eq_ignore_ascii_case("triangle") {
            return Err("`activation` is BCM's own; write `block_activation`".into());
        }
        let flag = flag_for(key, &command).ok_or_else(|| unknown(key, &command, []))?;
        flags.push(format!("--{}={value}", flag.0));
    }
    if !flags.iter().any(|flag| flag.starts_with("--kernel=")) {
        return Err("a block needs `kernel`, such as 5 or 5x3".into());
    }
    BlockSpec::try_parse_from(flags).map_err(|error| {
        error.to_string().lines().next().unwrap_or_default().replacen("error: ", "", 1)
    })
}
