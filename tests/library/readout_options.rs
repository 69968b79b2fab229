//! Class weights, probabilities, and the linear model beside a head.

use burn::prelude::*;
use burn_plasticity::data::Labels;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{Model, ModelConfig};
use burn_plasticity::prelude::*;
use burn_plasticity::readout::ClassWeights;

use crate::common::*;

/// Where the samples say nothing, the cross-entropy is least at the weighted shares of the classes.
#[test]
fn class_weights_set_the_probabilities_of_samples_that_are_all_alike() {
    let labels = Vec::from_iter((0..40).map(|sample| usize::from(sample % 10 == 0)));
    let cases = [
        (None, 0.1),
        (Some(ClassWeights::Balanced), 0.5),
        (Some(ClassWeights::Each(vec![2.0, 6.0])), 0.25),
    ];
    for ((weights, expected), path) in cases
        .iter()
        .flat_map(|case| [ComputePath::Tuned, ComputePath::Tensor].map(|path| (case, path)))
    {
        let (samples, layer) =
            (Tensor::<2>::ones([40, 3], &cpu()), HopfieldConfig::new(3, 4).init(&cpu()));
        let mut classifier = ClassifierConfig::new(2).with_standardize(false).init(layer);
        let fit =
            ReadoutFitConfig::new().with_epochs(300).with_learning_rate(0.05).with_path(Some(path));
        classifier.fit(&samples, &labels, &fit.with_class_weights(weights.clone())).unwrap();
        let found = values(&classifier.probabilities(&samples).unwrap());
        assert_close(&found[..2], &[1.0 - expected, *expected], 5e-3, "the probabilities");
    }
}

#[test]
fn each_class_needs_a_weight() {
    let mut classifier = ClassifierConfig::new(2).init(HopfieldConfig::new(3, 4).init(&cpu()));
    let fit = ReadoutFitConfig::new().with_class_weights(Some(ClassWeights::Each(vec![1.0; 3])));
    assert_fails(
        classifier.fit(&uniform([2, 3], 0, &cpu()), &[0, 1], &fit),
        &["class weights", "3", "2"],
    );
}

#[test]
fn a_linear_model_makes_up_for_a_layer_that_is_too_narrow_and_is_stored() {
    let rows = values(&(uniform([400, 12], 0, &cpu()) * 50.0 + 100.0));
    let labels = Labels::new(rows.chunks(12).map(|row| row[3] > row[7]));
    let samples = Samples::new(rows, &[12]).unwrap().with_labels(labels).unwrap();
    let (training, test) = samples.split_at(300).unwrap();
    for (device, steps) in devices()
        .into_iter()
        .zip([["centre", "scale"], ["standardize", "whiten:0.5"]].iter().cycle())
    {
        let trained = |share| {
            let config = ModelConfig::suggest(RuleName::Hopfield, &training, Some(2))
                .with_linear_share(share);
            let config = config.with_preprocess(steps.map(|step| step.parse().unwrap()).into());
            let (fit, readout_fit) =
                (config.fit.clone().with_epochs(1), config.readout_fit.clone().with_epochs(20));
            let mut model = config
                .with_fit(fit)
                .with_readout_fit(readout_fit)
                .init_for(&training, &device)
                .unwrap();
            model.fit(&training).map(|_| model).unwrap()
        };
        let (alone, mixed, folder) = (trained(Some(0.0)), trained(Some(0.5)), Folder::new());
        let [alone_scores, mixed_scores] =
            [&alone, &mixed].map(|model| model.evaluate(&test).unwrap().accuracy());
        assert!(alone_scores < 0.85 && mixed_scores > 0.93, "{alone_scores} and {mixed_scores}");
        mixed.save(folder.path("model")).unwrap();
        let expected = mixed.probabilities(&test).unwrap();
        for same in [Model::load(folder.path("model"), &device).ok(), mixed.fold_whitening().ok()]
            .into_iter()
            .flatten()
        {
            assert_close(
                same.probabilities(&test).unwrap().values(),
                expected.values(),
                1e-4,
                "the probabilities",
            );
        }
        assert!(
            Model::load(folder.path("model"), &device)
                .unwrap()
                .classifier()
                .unwrap()
                .linear
                .is_some()
        );
    }
}
