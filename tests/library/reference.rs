//! Values computed in float64 with the Python `plasticity` package.

use burn::prelude::*;
use burn_plasticity::prelude::*;
use serde_json::Value;

use crate::common::*;

const TOLERANCE: f32 = 2e-6;

fn flat(value: &Value) -> Vec<f32> {
    match value {
        Value::Array(items) => items.iter().flat_map(flat).collect(),
        number => vec![number.as_f64().unwrap() as f32],
    }
}

fn optimizer(settings: &Value) -> Optimizer {
    serde_json::from_str(&settings.to_string().replace("beta", "beta_")).unwrap()
}

fn check_case(start: impl Rule, case: &Value, samples: &Tensor<2>, path: ComputePath) {
    let what =
        format!("{} with {} on {:?}, {path}", case["rule"], case["optimizer"], samples.device());
    let number = |key: &str| case["optimizer"][key].as_f64().unwrap();
    let batches = samples.clone().split(4, 0);
    let first_output = flat(&case["first_output"]);
    assert_close(&values(&start.forward(batches[0].clone())), &first_output, TOLERANCE, &what);
    assert_close(&values(&start.transform(&batches[0]).unwrap()), &first_output, TOLERANCE, &what);

    let mut stepped = start.clone();
    let mut learner = LearnerConfig::new()
        .with_optimizer(optimizer(&case["optimizer"]))
        .with_path(Some(path))
        .init();
    let mut rate = number("lr");
    for (step, batch) in (1..).zip(batches) {
        learner.step(rate, &mut stepped, batch).unwrap();
        rate /= 1.0 + number("lr_decay") * f64::from(step);
    }
    assert_eq!(learner.path(), Some(path));
    assert_close(
        &values(&learner.statistic().unwrap()),
        &flat(&case["final_statistic"]),
        TOLERANCE,
        &what,
    );

    let mut fitted = start;
    let config = FitConfig::new()
        .with_epochs(1)
        .with_batch_size(4)
        .with_shuffle(false)
        .with_schedule(Schedule::Constant)
        .with_learning_rate(number("lr"))
        .with_rate_decay(number("lr_decay"))
        .with_optimizer(optimizer(&case["optimizer"]))
        .with_path(Some(path));
    assert_eq!(fitted.fit(samples, &config).unwrap().path, path);

    // Burn's Adam corrects epsilon for bias, and the reference does not.
    let tolerance = if case["optimizer"]["name"] == "adam" { 10.0 * TOLERANCE } else { TOLERANCE };
    for layer in [stepped, fitted] {
        assert_close(&values(layer.weight()), &flat(&case["final_weights"]), tolerance, &what);
    }
}

#[test]
fn every_case_passes_on_every_backend_and_path() {
    let reference: Value = serde_json::from_str(include_str!("../fixtures/rules.json")).unwrap();
    let cases = reference["cases"].as_array().unwrap();
    assert_eq!(cases.len(), 22);
    for (device, path) in rule_routes() {
        let samples = matrix(flat(&reference["batches"]), 7, &device);
        for case in cases {
            let weights = matrix(flat(&reference["initial_weights"]), 7, &device);
            let number = |key: &str| case[key].as_f64().unwrap();
            if case["rule"] == "bcm" {
                let config = BcmConfig::new(7, 5)
                    .with_threshold(BcmThreshold::Batch)
                    .with_activation(case["activation"].as_str().unwrap().parse().unwrap())
                    .with_interaction(number("interaction_strength"))
                    .with_memory_factor(number("memory_factor"))
                    .with_weight_decay(number("weight_decay"));
                check_case(config.init_with_weights(weights).unwrap(), case, &samples, path);
            } else {
                let config = HopfieldConfig::published(7, 5)
                    .with_p(number("p"))
                    .with_k(number("k") as usize)
                    .with_delta(number("delta"))
                    .with_weight_decay(number("weight_decay"))
                    .with_output(HopfieldOutput::Current);
                check_case(config.init_with_weights(weights).unwrap(), case, &samples, path);
            }
        }
    }
}

#[test]
fn every_activation_matches_on_every_backend_and_path() {
    let reference: Value =
        serde_json::from_str(include_str!("../fixtures/activations.json")).unwrap();
    let functions = reference["functions"].as_array().unwrap();
    assert_eq!(functions.len(), 19);
    for device in devices() {
        let x = matrix(flat(&reference["x"]), 1, &device);
        for function in functions {
            let name = function["name"].as_str().unwrap();
            let activation: Activation = name.to_uppercase().parse().unwrap();
            let identity = BcmConfig::new(1, 1)
                .with_activation(activation)
                .with_initializer(Initializer::Ones);
            // The reference rounds SELU's constants to five digits, and as_logistic multiplies the
            // error of a GPU's tanh by 50.
            let tolerance = if ["selu", "as_logistic"].contains(&name) { 5e-5 } else { TOLERANCE };
            for found in
                [activation.forward(x.clone()), identity.init(&device).transform(&x).unwrap()]
            {
                for (found, expected) in values(&found).into_iter().zip(flat(&function["y"])) {
                    assert_within(
                        &[found],
                        &[expected],
                        tolerance * expected.abs().max(1.0),
                        &format!("{name} on {device:?}"),
                    );
                }
            }
        }
    }
}

#[test]
fn ties_go_to_the_lower_index() {
    for (device, path) in rule_routes() {
        let mut layer = HopfieldConfig::published(1, 70)
            .with_k(3)
            .with_initializer(Initializer::Zeros)
            .init(&device);
        let mut learner = LearnerConfig::new().with_path(Some(path)).init();
        learner.step(1.0, &mut layer, matrix(vec![2.0], 1, &device)).unwrap();
        let mut expected = [0.0; 70];
        (expected[0], expected[2]) = (1.0, -0.4);
        assert_close(&values(&layer.weight), &expected, 1e-6, "ties");
    }
}

#[test]
fn the_moving_threshold_works_for_a_batch_of_one() {
    for (device, path) in rule_routes() {
        let config =
            BcmConfig::new(1, 1).with_threshold(BcmThreshold::Moving).with_memory_factor(0.75);
        let mut layer = config.with_initializer(Initializer::Ones).init(&device);
        let mut learner = LearnerConfig::new().with_path(Some(path)).init();
        learner.step(0.1, &mut layer, matrix(vec![2.0], 1, &device)).unwrap();
        // y = 2, theta = 0.25 * 4 = 1, dW = 2 * (2 - 1) / 1 * 2 = 4.
        assert_close(&values(&layer.moving_threshold), &[1.0], 1e-6, "threshold");
        assert_close(&values(&layer.weight), &[1.4], 1e-6, "weight");
    }
}

#[test]
fn hopfield_rows_converge_to_p_norm_one() {
    for p in [2.0, 2.5, 3.0] {
        let mut layer = HopfieldConfig::published(12, 2)
            .with_p(p)
            .with_delta(0.0)
            .with_initializer(Initializer::Uniform { scale: 0.1 })
            .init(&cpu());
        layer
            .fit(&(uniform([200, 12], 0, &cpu()) - 0.5), &FitConfig::new().with_epochs(300))
            .unwrap();
        assert_close(
            &values(&layer.weight.val().abs().powf_scalar(p).sum_dim(1)),
            &[1.0; 2],
            1e-2,
            "norms",
        );
    }
}
