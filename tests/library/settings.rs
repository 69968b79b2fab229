//! Each invalid setting has an error that names it.

use burn_plasticity::backend::ComputePath::{Tensor, Tuned};
use burn_plasticity::data::{ReadConfig, SeriesConfig};
use burn_plasticity::htm::{HtmHeadConfig, HtmNetworkConfig, SdrEncoder, Target};
use burn_plasticity::learn::{Convergence, InstructionSet};
use burn_plasticity::nn::{CropConfig, UNetPooling};
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::{Allocation, Growth, Scope, SparseNetworkConfig};
use burn_plasticity::spiking::{Bounds, SpikingNetworkConfig};

use crate::common::*;

#[test]
fn k_cannot_exceed_the_units() {
    assert_fails(
        HopfieldConfig::new(4, 5).with_k(6).validate(),
        &["k is 6", "units, 5", "lower k"],
    );
}

#[test]
fn k_cannot_be_the_winner() {
    assert_fails(HopfieldConfig::new(4, 5).with_k(1).validate(), &["k is 1", "delta to 0"]);
}

#[test]
fn p_cannot_be_below_one_or_nan() {
    assert_fails(HopfieldConfig::new(4, 5).with_p(0.5).validate(), &["p is 0.5", "1 or more"]);
    assert_fails(HopfieldConfig::new(4, 5).with_p(f64::NAN).validate(), &["p is NaN"]);
}

#[test]
fn delta_and_weight_decay_cannot_be_negative() {
    assert_fails(HopfieldConfig::new(4, 5).with_delta(-1.0).validate(), &["delta is -1"]);
    assert_fails(BcmConfig::new(4, 5).with_weight_decay(-1.0).validate(), &["weight_decay is -1"]);
}

#[test]
fn units_and_inputs_cannot_be_zero_or_absurd() {
    assert_fails(HopfieldConfig::new(4, 0).validate(), &["units is 0", "at least 1"]);
    assert_fails(BcmConfig::new(0, 4).validate(), &["inputs is 0"]);
    assert_fails(BcmConfig::new(784, usize::MAX).validate(), &["at most 2739137"]);
}

#[test]
fn the_interaction_cannot_be_singular() {
    assert_fails(BcmConfig::new(4, 5).with_interaction(-1.0).validate(), &["singular"]);
    assert_fails(BcmConfig::new(4, 5).with_interaction(0.25).validate(), &["singular", "0.25"]);
}

#[test]
fn the_memory_factor_cannot_be_one() {
    assert_fails(BcmConfig::new(4, 5).with_memory_factor(1.0).validate(), &["memory_factor is 1"]);
}

#[test]
fn batch_size_and_threads_cannot_be_zero() {
    assert_fails(FitConfig::new().with_batch_size(0).validate(), &["batch_size is 0"]);
    assert_fails(FitConfig::new().with_threads(Some(0)).validate(), &["threads is 0"]);
}

#[test]
fn rates_cannot_be_negative_or_cross() {
    assert_fails(FitConfig::new().with_learning_rate(-0.1).validate(), &["learning_rate is -0.1"]);
    assert_fails(
        FitConfig::new().with_min_rate(0.2).with_max_rate(Some(0.1)).validate(),
        &["max_rate is 0.1"],
    );
}

#[test]
fn momentum_cannot_be_one() {
    assert_fails(
        FitConfig::new().with_optimizer(Optimizer::Momentum { momentum: 1.0 }).validate(),
        &["momentum is 1"],
    );
}

#[test]
fn a_classifier_needs_two_classes() {
    assert_fails(ClassifierConfig::new(1).validate(), &["classes is 1"]);
}

#[test]
fn readers_check_their_settings_without_a_file() {
    assert_fails(ReadConfig::new().with_delimiter(Some('"')).validate(), &["delimiter", "quote"]);
    assert_fails(ReadConfig::new().with_image_size(Some([0, 8])).validate(), &["size is 0x8"]);
    assert_fails(SeriesConfig::new().with_delimiter(Some('\n')).validate(), &["delimiter"]);
}

#[test]
fn the_parts_of_a_config_can_be_checked_alone() {
    assert_fails(Convergence::new(0).validate(), &["epochs is 0"]);
    assert_fails(HtmHeadConfig::new(Target::Class { classes: 1 }).validate(), &["at least 2"]);
}

#[test]
fn a_crop_cannot_leave_nothing() {
    assert_fails(CropConfig::Centred(vec![3, 0]).validate(), &["size is 0"]);
}

#[test]
fn every_network_is_tuned_on_a_cpu_unless_told_otherwise() {
    let sparse = SparseNetworkConfig::new(vec![8, 8, 2]).with_sparsity(0.5).init(&cpu());
    let spiking = SpikingNetworkConfig::new(vec![8, 8, 2]).init(&cpu());
    let encoder = SdrEncoder::Category { categories: 3, active: 21 };
    let htm = HtmNetworkConfig::for_encoders(vec![encoder]).init(&cpu());
    assert_eq!([sparse.path(), spiking.path(), htm.path()].map(Result::unwrap), [Tuned; 3]);
    let forced = [
        sparse.with_path(Tensor).layers[1].path(),
        spiking.with_path(Tensor).layers[1].path(),
        htm.with_path(Tensor).path(),
    ];
    assert_eq!(forced.map(Result::unwrap), [Tensor; 3]);
}

#[test]
fn given_weights_must_have_the_layers_shape() {
    assert_fails(
        BcmConfig::new(4, 5).init_with_weights(uniform([4, 5], 0, &cpu())),
        &["[4, 5]", "[5, 4]"],
    );
}

#[test]
#[should_panic(expected = "k is 6")]
fn init_panics_with_the_same_message() {
    HopfieldConfig::new(4, 5).with_k(6).init(&cpu());
}

#[test]
#[should_panic(expected = "each sample has 3 values, but 4 are expected")]
fn forward_panics_on_a_wrong_width() {
    HopfieldConfig::new(4, 5).init(&cpu()).forward(uniform([2, 3], 0, &cpu()));
}

#[test]
fn names_are_read_in_any_case_and_unknown_ones_list_the_choices() {
    for optimizer in OPTIMIZERS {
        assert_eq!(optimizer.to_string().to_uppercase().parse::<Optimizer>().unwrap(), optimizer);
    }
    assert_eq!("NesterovMomentum".parse::<Optimizer>().unwrap(), Optimizer::NESTEROV_MOMENTUM);
    assert_eq!("Erdos_Renyi".parse::<Allocation>().unwrap(), Allocation::ErdosRenyi);
    assert_eq!("RigL".parse::<Growth>().unwrap(), Growth::Rigl);
    assert_eq!("AVX-512".parse::<InstructionSet>().unwrap(), InstructionSet::Avx512);
    assert_eq!(
        format!("{} {} {}", Scope::Global, Bounds::Soft, UNetPooling::Max),
        "global soft max"
    );
    assert_fails("tpu".parse::<Backend>(), &["`tpu`", "flex, ndarray, wgpu, cuda, rocm"]);
}

#[test]
fn a_backend_and_its_adapter_are_named_as_they_are_parsed() {
    let named = [
        ("ndarray", Backend::NdArray),
        ("wgpu", Backend::Wgpu),
        ("cuda", Backend::Cuda),
        ("wgpu:1", Backend::WgpuAdapter(1)),
        ("cuda:0", Backend::CudaAdapter(0)),
        ("rocm:12", Backend::RocmAdapter(12)),
    ];
    for (name, backend) in named {
        assert_eq!(name.to_uppercase().parse::<Backend>().unwrap(), backend);
        assert_eq!(serde_json::to_value(backend).unwrap(), name);
        assert_eq!(serde_json::from_value::<Backend>(name.into()).unwrap(), backend);
    }
    for name in ["flex:0", "wgpu:-1", "wgpu:first", "cuda:7878"] {
        assert_fails(name.parse::<Backend>(), &[name, "as in wgpu:1"]);
    }
}

#[cfg(not(feature = "cuda"))]
#[test]
fn an_adapter_of_a_missing_backend_names_its_feature() {
    assert_fails(Backend::CudaAdapter(1).device(), &["cuda:1", "the feature `cuda`"]);
}

#[cfg(feature = "_wgpu")]
#[test]
fn a_listed_adapter_opens_and_one_beyond_them_does_not() {
    assert!(Backend::adapters().contains(&Backend::WgpuAdapter(0)));
    let selection = Backend::select(Some(Backend::WgpuAdapter(0))).unwrap();
    assert_eq!(values(&(matrix(vec![2.0], 1, &selection.device) + 1.0)), [3.0]);
    assert_eq!(selection.host, cpu());
    assert_fails(Backend::WgpuAdapter(200).device(), &["wgpu:200", "numbered from 0"]);
}

#[cfg(not(feature = "_wgpu"))]
#[test]
fn a_backend_that_is_not_compiled_in_names_its_feature() {
    assert_fails(Backend::Wgpu.device(), &["not compiled in", "the feature `wgpu`"]);
    assert!(Backend::select(None).unwrap().reason.contains("wgpu is not compiled in"));
}

#[test]
fn an_interaction_that_acts_against_its_sign_has_a_warning() {
    let warning =
        |units, interaction| BcmConfig::new(4, units).with_interaction(interaction).warning();
    assert_eq!([warning(10, 0.05), warning(100, -0.9), warning(1, 5.0)], [None, None, None]);
    assert!(warning(100, 0.05).unwrap().contains("inhibit each other"));
    assert!(warning(100, -1.5).unwrap().contains("excite each other"));
}
