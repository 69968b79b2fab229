//! Every config refuses each invalid setting by its name, from `try_init` where it has one.

use burn::optim::AdamConfig;
use burn_plasticity::htm::*;
use burn_plasticity::learn::StepPlan;
use burn_plasticity::nn::*;
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::*;
use burn_plasticity::spiking::*;
use burn_plasticity::{ErrorKind, Result};

use crate::common::*;

/// A module of tests. Each changes one setting of a valid config, and expects words in the error.
macro_rules! refusals {
    (
        $name:ident: $config:ty = $valid:expr, $make:ident($($argument:expr),*);
        $($test:ident: $set:ident($value:expr) => $words:literal,)*
    ) => {
        mod $name {
            use super::*;

            fn make(config: $config) -> Result<()> {
                config.$make($($argument),*).map(drop)
            }

            $(#[test]
            fn $test() {
                make($valid).unwrap();
                assert_refused(make($valid.$set($value)), $words);
            })*
        }
    };
}

fn assert_refused(result: Result<()>, words: &str) {
    assert_eq!(result.as_ref().map_err(|error| error.kind()), Err(ErrorKind::InvalidSetting));
    assert_fails(result, &[words]);
}

fn rule() -> Oja {
    OjaConfig::new(9, 2).init(&cpu())
}

refusals! {
    hopfield: HopfieldConfig = HopfieldConfig::new(4, 5), try_init(&cpu());
    k_cannot_exceed_the_units: with_k(6) => "k is 6",
    the_start_cannot_need_samples: with_initializer(Initializer::Samples) => "init_for",
    the_spread_cannot_be_negative: with_initializer(Initializer::Normal { mean: 0.0, std: -1.0 }) => "std is -1",
}

refusals! {
    bcm: BcmConfig = BcmConfig::new(4, 5), try_init(&cpu());
    the_interaction_cannot_be_nan: with_interaction(f64::NAN) => "interaction is NaN",
}

refusals! {
    soft_hebb: SoftHebbConfig = SoftHebbConfig::new(4, 5), try_init(&cpu());
    the_temperature_cannot_be_zero: with_inverse_temperature(0.0) => "inverse_temperature is 0",
    the_initial_scale_cannot_be_zero: with_initial_scale(0.0) => "initial_scale is 0",
}

refusals! {
    oja: OjaConfig = OjaConfig::new(4, 5), try_init(&cpu());
    weight_decay_cannot_be_negative: with_weight_decay(-1.0) => "weight_decay is -1",
}

refusals! {
    sanger: SangerConfig = SangerConfig::new(4, 5), try_init(&cpu());
    weight_decay_cannot_be_negative: with_weight_decay(-1.0) => "weight_decay is -1",
}

refusals! {
    conv: ConvConfig = ConvConfig::new(vec![3, 3]), try_init(rule());
    the_stride_cannot_be_zero: with_stride(vec![0]) => "stride is [0]",
    the_dilation_cannot_have_a_third_axis: with_dilation(vec![1; 3]) => "dilation is [1, 1, 1]",
    an_image_cannot_give_no_patches: with_patches_per_image(Some(0)) => "patches_per_image is 0",
    normalizing_needs_an_epsilon: with_normalize_epsilon(0.0) => "normalize_epsilon is 0",
    whitening_needs_an_epsilon: with_whiten_epsilon(0.0) => "whiten_epsilon is 0",
}

refusals! {
    block: BlockConfig = BlockConfig::new(ConvConfig::new(vec![3, 3])), try_init(rule());
    the_power_cannot_be_zero: with_activation(BlockActivation::Triangle { power: 0.0 }) => "power is 0",
    the_grid_cannot_be_empty: with_pooling(Some(Pooling::Grid { size: 0 })) => "size is 0",
    the_rate_factor_cannot_be_negative: with_rate_factor(-1.0) => "rate_factor is -1",
}

refusals! {
    stack: StackConfig = StackConfig::new(vec![1, 8, 8]).with_block(OjaConfig::new(9, 2), BlockConfig::new(ConvConfig::new(vec![3, 3]))), try_init(&cpu());
    there_must_be_a_block: with_blocks(Vec::new()) => "blocks is 0",
}

refusals! {
    learner: LearnerConfig = LearnerConfig::new(), try_init();
    threads_cannot_be_zero: with_threads(Some(0)) => "threads is 0",
}

refusals! {
    classifier: ClassifierConfig = ClassifierConfig::new(2), try_init(rule());
    the_power_cannot_be_below_one: with_power(0.5) => "power is 0.5",
    the_leak_cannot_be_one: with_leak(1.0) => "leak is 1",
    smoothing_cannot_pass_the_whole_target: with_loss(ReadoutLoss::Smoothed { share: 1.5 }) => "share is 1.5",
    beta_cannot_be_zero: with_loss(ReadoutLoss::Tanh { beta: 0.0, m: 2.0 }) => "beta is 0",
}

refusals! {
    readout_fit: ReadoutFitConfig = ReadoutFitConfig::new(), validate();
    epochs_cannot_be_zero: with_epochs(0) => "epochs is 0",
    the_batch_cannot_be_empty: with_batch_size(0) => "batch_size is 0",
    dropout_cannot_be_one: with_dropout(1.0) => "dropout is 1",
    the_rate_cannot_be_zero: with_learning_rate(0.0) => "learning_rate is 0",
}

refusals! {
    neurons: NeuronsConfig = NeuronsConfig::new(), try_init(3, &cpu());
    the_time_step_cannot_be_zero: with_time_step(0.0) => "time_step is 0",
    tau_cannot_be_zero: with_model(Leaky::new().with_tau(0.0).into()) => "tau is 0",
}

refusals! {
    spiking_layer: SpikingLayerConfig = SpikingLayerConfig::new(4, 2), try_init(&cpu());
    the_start_cannot_need_samples: with_initializer(Initializer::Samples) => "initializer is",
}

refusals! {
    spiking_network: SpikingNetworkConfig = SpikingNetworkConfig::new(vec![4, 2]), try_init(&cpu());
    steps_cannot_be_zero: with_steps(0) => "steps is 0",
    the_rate_cannot_be_zero: with_encoder(SpikeEncoder::Poisson { max_rate: 0.0 }) => "max_rate is 0",
}

refusals! {
    stdp: StdpConfig = StdpConfig::new(4, 4), try_init_recurrent(&cpu());
    a_trace_must_decay: with_trace_decay(1.5) => "trace_decay is 1.5",
    the_bounds_cannot_cross: with_max_weight(-9.0) => "max_weight is -9",
}

refusals! {
    diehl_cook: DiehlCookConfig = DiehlCookConfig::new(4, 2), try_init(&cpu());
    the_step_cannot_outlast_the_refractory_period: with_time_step(6.0) => "time_step is 6",
    steps_cannot_be_zero: with_steps(0) => "steps is 0",
    inhibition_cannot_be_negative: with_inhibition(-1.0) => "inhibition is -1",
    the_rate_cannot_exceed_one: with_learning_rate(2.0) => "learning_rate is 2",
    the_mean_weight_cannot_be_zero: with_mean_weight(0.0) => "mean_weight is 0",
}

refusals! {
    pooler: SpatialPoolerConfig = SpatialPoolerConfig::new(8), try_init(&cpu());
    columns_cannot_be_zero: with_columns(0) => "columns is 0",
    some_column_must_win: with_density(0.0) => "density is 0",
    the_pool_cannot_be_empty: with_pool_share(0.0) => "pool_share is 0",
    boosting_cannot_be_negative: with_boost_strength(-1.0) => "boost_strength is -1",
}

refusals! {
    memory: TemporalMemoryConfig = TemporalMemoryConfig::new(), try_init();
    a_column_needs_a_cell: with_cells_per_column(0) => "cells_per_column is 0",
    activation_cannot_need_more_than_is_sampled: with_activation_threshold(100) => "activation_threshold is 100",
    punishment_cannot_exceed_one: with_punishment(2.0) => "punishment is 2",
}

refusals! {
    htm_network: HtmNetworkConfig = HtmNetworkConfig::for_encoders(vec![SdrEncoder::Category { categories: 3, active: 21 }]), try_init(&cpu());
    a_head_needs_two_classes: with_head(Some(HtmHeadConfig::new(Target::Class { classes: 1 }))) => "at least 2",
}

refusals! {
    detector: AnomalyDetectorConfig = AnomalyDetectorConfig::new(), try_init(&cpu());
    some_evidence_must_count: with_ignored(Some(Evidence::all().collect())) => "ignore fewer",
}

refusals! {
    sparse_linear: SparseLinearConfig = SparseLinearConfig::new(20, 20), try_init(&cpu());
    sparsity_cannot_be_one: with_sparsity(1.0) => "sparsity is 1",
    some_weight_must_be_left: with_sparsity(0.9999) => "leaves from 1",
}

refusals! {
    sparse_network: SparseNetworkConfig = SparseNetworkConfig::new(vec![20, 20]), try_init(&cpu());
    the_clipping_cannot_be_zero: with_max_gradient_norm(Some(0.0)) => "max_gradient_norm is 0",
}

refusals! {
    pruner: PrunerConfig = PrunerConfig::new(), try_init(Magnitude);
    a_block_cannot_be_empty: with_pattern(Pattern::Blocks { rows: 0, columns: 2 }) => "rows is 0",
}

refusals! {
    schedule: GradualSchedule = GradualSchedule::new(0.9, 10), validate();
    the_interval_cannot_be_zero: with_interval(0) => "interval is 0",
    it_cannot_start_after_its_end: with_first_step(11) => "first_step is 11",
}

refusals! {
    regrowth: RegrowthConfig = RegrowthConfig::new(Growth::Set, 10), try_init(AdamConfig::new().build());
    the_interval_cannot_be_zero: with_interval(0) => "interval is 0",
    not_all_connections_can_move: with_share(1.0) => "share is 1",
}

refusals! {
    unet: UNet3dConfig = UNet3dConfig::new(1, 2).with_filters(2).with_blocks(2), try_init(&cpu());
    blocks_cannot_be_zero: with_blocks(0) => "blocks is 0",
    filters_cannot_be_zero: with_filters(0) => "filters is 0",
    groups_must_divide_the_filters: with_norm(UNetNorm::Group(3)) => "groups is 3",
}

refusals! {
    max_pool: MaxPool3dConfig = MaxPool3dConfig::new([2; 3]), try_init();
    a_stride_cannot_be_zero: with_strides(Some([0; 3])) => "strides is [0, 0, 0]",
}

refusals! {
    avg_pool: AvgPool3dConfig = AvgPool3dConfig::new([2; 3]), try_init();
    padding_cannot_exceed_half_the_window: with_padding([2; 3]) => "padding is [2, 2, 2]",
}

refusals! {
    dice: DiceLossConfig = DiceLossConfig::new(), try_init();
    smoothing_cannot_be_zero: with_smoothing(0.0) => "smoothing is 0",
}

#[test]
fn an_upsampling_factor_cannot_be_zero() {
    assert_refused(Upsample3dConfig::new([2, 0, 2]).try_init().map(drop), "factors is [2, 0, 2]");
}

#[test]
fn an_octonion_layer_needs_a_unit() {
    assert_refused(OctonionLinearConfig::new(1, 0).try_init(&cpu()).map(drop), "units is 0");
}

#[test]
fn a_crop_cannot_leave_nothing() {
    assert_refused(CropConfig::Centred(vec![0]).try_init().map(drop), "size is 0");
}

#[test]
fn recurrent_synapses_must_be_square() {
    assert_refused(StdpConfig::new(4, 3).try_init_recurrent(&cpu()).map(drop), "units is 3");
}

#[test]
fn a_planned_batch_cannot_be_empty() {
    assert_refused(StepPlan::new(1, 0, 0.1).steps(5).map(drop), "batch_size is 0");
    assert_refused(StepPlan::new(1, 2, 0.1).steps(0).map(drop), "samples is 0");
}
