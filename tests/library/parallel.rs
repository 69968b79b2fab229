use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use burn::module::Param;
use burn::prelude::*;
use burn_plasticity::hebbian::{AnyRule, RuleConfig};
use burn_plasticity::learn::{DataParallel, LayerTraining};
use burn_plasticity::prelude::*;

use crate::common::*;

fn rules() -> [AnyRule; 6] {
    let bcm = BcmConfig::new(7, 5)
        .with_interaction(-0.2)
        .with_threshold(BcmThreshold::Batch)
        .with_initializer(Initializer::HeNormal);
    [
        RuleConfig::Hopfield(
            HopfieldConfig::published(7, 5).with_p(3.0).with_k(3).with_weight_decay(0.1),
        ),
        RuleConfig::Bcm(bcm.clone()),
        RuleConfig::Bcm(bcm.with_threshold(BcmThreshold::Moving)),
        RuleConfig::Oja(OjaConfig::new(7, 5)),
        RuleConfig::Sanger(SangerConfig::new(7, 5)),
        RuleConfig::SoftHebb(SoftHebbConfig::published(7, 5)),
    ]
    .map(|rule| rule.init(&cpu()))
}

fn fit() -> FitConfig {
    FitConfig::new()
        .with_epochs(2)
        .with_batch_size(9)
        .with_learning_rate(0.02)
        .with_optimizer(Optimizer::MOMENTUM)
}

#[test]
fn two_and_three_devices_give_the_weights_of_one() {
    let (samples, mixed) = (uniform([31, 7], 0, &cpu()), |count| {
        DataParallel::new(
            Backend::compiled()
                .into_iter()
                .map(|backend| backend.device().unwrap())
                .rev()
                .cycle()
                .take(count),
        )
    });
    // The smallest shard misses most batches, and in the last case one is empty.
    let crews = [
        mixed(2),
        mixed(3).with_shares(&[1.0, 20.0, 7.0]).unwrap(),
        mixed(3).with_shares(&[1.0, 1e-3, 1.0]).unwrap(),
    ];
    for start in rules() {
        let mut expected = start.clone();
        expected.fit(&samples, &fit()).unwrap();
        assert_ne!(values(expected.weight()), values(start.weight()));
        for crew in &crews {
            let mut found = start.clone();
            assert_eq!(found.fit_on(crew, &samples, &fit()).unwrap().path, ComputePath::Tensor);
            assert_close(
                &values(found.weight()),
                &values(expected.weight()),
                1e-4,
                &format!("{start:?}"),
            );
        }
    }
}

#[test]
fn a_convolution_is_split_too_and_a_stack_is_refused() {
    let (images, crew) =
        (uniform([10, 18], 0, &cpu()).reshape([10, 2, 9]), DataParallel::new([cpu(), cpu()]));
    let start = ConvConfig::new(vec![3]).with_whiten(true).init(OjaConfig::new(6, 4).init(&cpu()));
    let (mut expected, mut found) = (start.clone(), start);
    expected.fit(&images, &fit()).unwrap();
    found.fit_on(&crew, &images, &fit()).unwrap();
    assert_close(&values(&found.rule.weight), &values(&expected.rule.weight), 1e-4, "filters");
    let mut stack = StackConfig::soft_hebb([1, 16, 16], 0).init(&cpu());
    assert_fails(
        stack.fit_on(&crew, &uniform([2, 256], 0, &cpu()), &fit()),
        &["stack", "one device"],
    );
}

#[test]
fn averaging_gives_the_mean_of_what_each_shard_learns_alone() {
    let (samples, crew) = (
        uniform([12, 7], 0, &cpu()),
        DataParallel::new([cpu(), cpu()]).with_shares(&[1.0, 2.0]).unwrap(),
    );
    let config = fit()
        .with_epochs(1)
        .with_batch_size(4)
        .with_shuffle(false)
        .with_schedule(Schedule::Constant);
    for start in rules() {
        let [first, second] = [(0, 4), (4, 8)].map(|(first, len)| {
            let mut alone = start.clone();
            alone.fit(&samples.clone().narrow(0, first, len), &config).unwrap();
            alone.weight().val() * (len as f64 / 12.0)
        });
        let mut found = start.clone();
        found.fit_on(&crew.clone().with_average_every(Some(3)), &samples, &config).unwrap();
        assert_close(&values(found.weight()), &values(&(first + second)), 1e-4, "the mean");

        // One device that averages with itself must carry its moments and thresholds along.
        let (mut expected, mut found) = (start.clone(), start);
        expected.fit(&samples, &fit().with_batch_size(4)).unwrap();
        found
            .fit_on(
                &DataParallel::new([cpu()]).with_average_every(Some(2)),
                &samples,
                &fit().with_batch_size(4),
            )
            .unwrap();
        assert_close(&values(found.weight()), &values(expected.weight()), 1e-4, "one device");
    }
}

/// Oja's rule, which misbehaves in its fourth call on a thread called `flaky`.
#[derive(Module, Debug)]
struct Flaky {
    rule: Oja,
    #[module(skip)]
    calls: Arc<AtomicUsize>,
    hangs: bool,
}

impl Rule for Flaky {
    fn weight(&self) -> &Param<Tensor<2>> {
        self.rule.weight()
    }

    fn weight_mut(&mut self) -> &mut Param<Tensor<2>> {
        self.rule.weight_mut()
    }

    fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        self.rule.forward(input)
    }

    fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        if std::thread::current().name() == Some("flaky")
            && self.calls.fetch_add(1, Ordering::Relaxed) == 3
        {
            assert!(self.hangs, "the cable was pulled");
            loop {
                std::thread::park();
            }
        }
        self.rule.sums(batch)
    }

    fn update_from(&mut self, sums: Vec<Tensor<2>>, samples: usize) -> Update {
        self.rule.update_from(sums, samples)
    }
}

#[test]
fn a_device_that_dies_or_hangs_is_named_and_the_training_goes_on_without_it() {
    let (samples, config) = (uniform([60, 7], 0, &cpu()), fit().with_rate_decay(0.01));
    let mut expected = OjaConfig::new(7, 5).init(&cpu());
    let start = expected.clone();
    expected.fit(&samples, &config).unwrap();
    for (hangs, average_every, words) in [
        (false, None, "cable"),
        (true, None, "did not answer within 3s"),
        (false, Some(5), "cable"),
    ] {
        let mut layer = Flaky { rule: start.clone(), calls: Arc::default(), hangs };
        let crew = DataParallel::named([("sound".into(), cpu()), ("flaky".into(), cpu())]);
        let crew = crew.with_timeout(Duration::from_secs(3)).with_average_every(average_every);
        let mut training = LayerTraining::new(&config).unwrap().with_devices(Some(crew));
        assert_fails(
            training.run(&mut layer, &samples, |_| ControlFlow::Continue(())),
            &["flaky", words],
        );
        assert_eq!(training.learner().steps(), if average_every.is_some() { 0 } else { 3 });
        training
            .with_devices(Some(DataParallel::new([cpu()])))
            .run(&mut layer, &samples, |_| ControlFlow::Continue(()))
            .unwrap();
        assert_close(&values(layer.weight()), &values(&expected.weight), 1e-4, "weights");
    }
}
