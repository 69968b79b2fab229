//! Each invalid setting has an error that names it.

use burn_plasticity::prelude::*;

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
    assert_fails(Optimizer::Momentum { momentum: 1.0 }.validate(), &["momentum is 1"]);
}

#[test]
fn a_classifier_needs_two_classes() {
    assert_fails(ClassifierConfig::new(1).validate(), &["classes is 1"]);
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
    assert_fails("cuda".parse::<Backend>(), &["`cuda`", "flex, ndarray, wgpu"]);
}

#[cfg(not(feature = "wgpu"))]
#[test]
fn a_backend_that_is_not_compiled_in_names_its_feature() {
    assert_fails(Backend::Wgpu.device(), &["not compiled in", "--features wgpu"]);
    assert!(Backend::select(None).unwrap().reason.contains("wgpu is not compiled in"));
}
