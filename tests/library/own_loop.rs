//! A layer in a loop of the user's own: any rank, restarts, and a learner that is cloned or saved.

use burn::module::Param;
use burn::prelude::*;
use burn_plasticity::hebbian::{AnyRule, RuleName};
use burn_plasticity::learn::Optimizer;
use burn_plasticity::nn::Initializer;
use burn_plasticity::prelude::*;

use crate::common::*;

const RULES: [RuleName; 5] =
    [RuleName::Hopfield, RuleName::Bcm, RuleName::SoftHebb, RuleName::Oja, RuleName::Sanger];

#[test]
fn a_sequence_is_its_rows() {
    for (device, rule) in
        devices().into_iter().flat_map(|device| RULES.map(|rule| (device.clone(), rule)))
    {
        let (rows, layer) = (uniform([12, 5], 1, &device), plain(rule, 5, 3).init(&device));
        let (sequences, expected) =
            (rows.clone().reshape([2, 6, 5]), values(&layer.forward(rows.clone())));
        for found in [layer.forward(sequences.clone()), layer.transform(&sequences).unwrap()] {
            assert_eq!(found.dims(), [2, 6, 3]);
            assert_close(&values(&found), &expected, 1e-4, "the outputs");
        }
        let one = rows.clone().narrow(0, 0, 1).reshape([5]);
        assert_close(&values(&layer.forward(one)), &expected[..3], 1e-4, "one vector");
        let [mut flat, mut deep] = [layer.clone(), layer.clone()];
        LearnerConfig::new().init().step(0.1, &mut flat, rows.clone()).unwrap();
        LearnerConfig::new().init().step(0.1, &mut deep, rows.reshape([2, 3, 2, 5])).unwrap();
        assert_close(&values(flat.weight()), &values(deep.weight()), 1e-5, "the weights");
        assert_fails(
            layer.transform(&sequences.clone().swap_dims(1, 2)),
            &["[2, 5, 6]", "last axis"],
        );
        assert_fails(
            ClassifierConfig::new(2).init(layer).predict(&sequences),
            &["one row a sample"],
        );
    }
}

fn digits() -> Tensor<2> {
    Mnist::sample().train.to_tensor(&cpu()) / 255.0
}

fn winners(layer: &Hopfield, images: &Tensor<2>) -> usize {
    let winners = layer.forward(images.clone()).argmax(1).into_data();
    std::collections::BTreeSet::from_iter(winners.iter::<i64>()).len()
}

fn stepped(mut layer: Hopfield, restarts: Option<bool>, images: &Tensor<2>) -> Hopfield {
    let mut learner = LearnerConfig::new().with_restarts(restarts).init();
    for batch in images.clone().split(100, 0).iter().cycle().take(150) {
        learner.step(0.02, &mut layer, batch.clone()).unwrap();
    }
    layer
}

#[test]
fn a_loop_restarts_a_layer_that_collapses() {
    let images = digits();
    let layer =
        HopfieldConfig::new(784, 100).with_initializer(Initializer::LecunNormal).init(&cpu());
    let [without, with] = [Some(false), None]
        .map(|restarts| winners(&stepped(layer.clone(), restarts, &images), &images));
    assert!(without < 20 && with > 70, "{without} and {with}");
}

#[test]
fn a_loop_on_one_class_leaves_what_a_layer_learned_before() {
    let (train, mut layer) = (
        Mnist::sample().train,
        HopfieldConfig::new(784, 100).with_initializer(Initializer::LecunNormal).init(&cpu()),
    );
    layer.fit(&digits(), &FitConfig::new().with_epochs(2).with_restarts(Some(2))).unwrap();
    let ones = train.filter(|_, class| class == Some("1")).unwrap().to_tensor(&cpu()) / 255.0;
    let [usual, off, on] = [None, Some(false), Some(true)]
        .map(|restarts| values(&stepped(layer.clone(), restarts, &ones).weight));
    assert!(usual == off && on != off);
}

#[test]
fn a_learner_goes_on_from_a_clone_or_a_file_at_any_step() {
    let batches = digits().narrow(1, 300, 64).split(50, 0);
    let blind = HopfieldConfig::new(64, 120).with_initializer(Initializer::LecunNormal).into();
    for config in [RuleName::Hopfield.config(64, 120), RuleName::Bcm.config(64, 120), blind] {
        let run = |interrupt: fn(&Learner) -> Learner| {
            let mut layer: AnyRule = config.init(&cpu());
            let mut learner =
                LearnerConfig::new().with_optimizer(Optimizer::Momentum { momentum: 0.5 }).init();
            for batch in &batches {
                learner.step(0.01, &mut layer, batch.clone()).unwrap();
                learner = interrupt(&learner);
            }
            values(layer.weight())
        };
        let mut layer = config.init(&cpu());
        let mut learner =
            LearnerConfig::new().with_optimizer(Optimizer::Momentum { momentum: 0.5 }).init();
        batches.iter().for_each(|batch| learner.step(0.01, &mut layer, batch.clone()).unwrap());
        assert!(run(Learner::clone) == values(layer.weight()));
        assert!(
            run(|learner| Learner::from_bytes(&learner.to_bytes().unwrap(), &cpu()).unwrap())
                == values(layer.weight())
        );
    }
}

/// The delta rule, whose samples end in their target.
#[derive(Module, Debug)]
struct Delta {
    weight: Param<Tensor<2>>,
}

impl Rule for Delta {
    fn weight(&self) -> &Param<Tensor<2>> {
        &self.weight
    }

    fn weight_mut(&mut self) -> &mut Param<Tensor<2>> {
        &mut self.weight
    }

    fn inputs(&self) -> usize {
        21
    }

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        input.narrow(1, 0, 20).matmul(self.weight.val().t())
    }

    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        let error = batch.clone().narrow(1, 20, 1) - self.forward(batch.clone());
        vec![error.t().matmul(batch.narrow(1, 0, 20))]
    }
}

#[test]
fn a_rule_may_take_more_inputs_than_it_has_weights() {
    let (inputs, wanted) = (uniform([200, 20], 1, &cpu()), uniform([1, 20], 2, &cpu()));
    let samples = Tensor::cat(vec![inputs.clone(), inputs.clone().matmul(wanted.clone().t())], 1);
    let (mut rule, fit) = (
        Delta { weight: Param::from_tensor(wanted.zeros_like()) },
        FitConfig::new().with_epochs(400).with_learning_rate(0.3),
    );
    assert_fails(rule.fit(&inputs, &fit), &["21"]);
    assert_fails(rule.clone().fit(&samples, &fit.clone().with_restarts(Some(1))), &["restarts"]);
    rule.fit(&samples, &fit).unwrap();
    assert_within(&values(&rule.weight), &values(&wanted), 0.01, "the weights");
}

#[test]
fn filtered_and_split_samples_keep_their_classes() {
    let all = Mnist::sample().train;
    let sevens = all.filter(|_, class| class == Some("7")).unwrap();
    assert!(
        sevens.classes().len() == 10
            && sevens.label_indices().unwrap().iter().all(|&label| label == 7)
    );
    let (left, held) = all.split(0.2, 3).unwrap();
    assert_eq!([left.len(), held.len()], [4000, 1000]);
    let count =
        |part: &Samples| part.label_indices().unwrap().iter().filter(|&&label| label == 7).count();
    assert!(
        count(&left) + count(&held) == sevens.len() && count(&held).abs_diff(sevens.len() / 5) <= 1
    );
    assert!(held.rows().take(50).all(|row| left.rows().all(|other| other != row)));
    assert_ne!(held, all.split(0.2, 4).unwrap().1);
    assert_fails(all.filter(|_, _| false), &["none"]);
    [0.0, 1.0, f64::NAN]
        .into_iter()
        .for_each(|share| assert_fails(all.split(share, 0), &["share"]));
}
