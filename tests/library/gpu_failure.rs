//! A GPU that is lost in the middle of a run.

use std::ops::ControlFlow;

use burn_plasticity::Error;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::ModelConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::store::Checkpoint;
use burn_plasticity::train::Event;

use crate::common::*;
use crate::private_gpu::private_gpu;

#[track_caller]
fn assert_device_failed<T>(result: burn_plasticity::Result<T>) {
    assert!(matches!(result, Err(Error::DeviceFailed { .. })), "{:?}", result.err());
}

#[test]
fn a_lost_device_is_an_error_and_the_last_checkpoint_goes_on_elsewhere() {
    let ((device, driver), folder, table) = (private_gpu(1 << 20), Folder::new(), flowers(60, 0));
    let fit = FitConfig::new().with_epochs(3).with_batch_size(10);
    let config = ModelConfig::suggest(RuleName::Hopfield, &table, Some(8)).with_fit(fit.clone());
    let (mut model, path) = (config.init_for(&table, &device).unwrap(), folder.path("model"));
    let trainer =
        trainer_of(&config).with_device(device).with_output(&path, std::time::Duration::ZERO);
    let mut last_notice = String::new();
    assert_device_failed(trainer.fit_with(table.clone(), |event| {
        match event {
            Event::Layer(progress) if progress.step == 7 => driver.destroy(),
            Event::Notice(notice) => last_notice = notice.to_string(),
            _ => {}
        }
        ControlFlow::Continue(())
    }));
    assert!(last_notice.contains("model.checkpoint is whole"), "{last_notice}");

    assert_device_failed(model.save(&path));
    assert_device_failed(model.transform(&table));
    assert_device_failed(model.fit(&table));

    let checkpoint = Checkpoint::load(Trainer::checkpoint_of(&path), &cpu()).unwrap();
    assert_eq!(checkpoint.training.as_ref().unwrap().learner().steps(), 7);
    let (model, _) = plain_trainer().with_resume(Some(checkpoint)).fit(table.clone()).unwrap();
    let mut unbroken = config.init_for(&table, &cpu()).unwrap();
    unbroken.fit(&table).unwrap();
    let [found, expected] = [model, unbroken].map(|model| values(&model.layer().weights()[0]));
    assert_close(&found, &expected, 1e-5, "weights");
}

#[test]
fn a_device_lost_under_the_readout_is_an_error() {
    let ((device, driver), samples) = (private_gpu(1 << 20), uniform([20, 4], 0, &cpu()));
    let mut classifier = ClassifierConfig::new(2).init(HopfieldConfig::new(4, 3).init(&device));
    let labels: Vec<usize> = (0..20).map(|sample| sample % 2).collect();
    assert_device_failed(classifier.fit_with(&samples, &labels, &ReadoutFitConfig::new(), |at| {
        if at.loss.is_some() {
            driver.destroy();
        }
        ControlFlow::Continue(())
    }));
    assert_device_failed(classifier.predict(&samples));
}

#[test]
#[should_panic = "the callback's own"]
fn a_panic_that_is_not_the_device_s_stays_a_panic() {
    let (mut layer, samples) =
        (HopfieldConfig::new(4, 3).init(&gpu()), uniform([20, 4], 0, &cpu()));
    let _ = layer.fit_with(&samples, &FitConfig::new(), |_| panic!("the callback's own"));
}

#[test]
fn a_device_that_fails_its_first_kernel_is_refused_and_passed_over() {
    if own_process().is_none() {
        return run_in_own_process("with its default adapter destroyed");
    }
    let (_, setup) = burn::tensor::Device::wgpu_options().init_with_setup().unwrap();
    setup.device.destroy();
    assert_fails(Backend::Wgpu.device(), &["wgpu", "first kernel failed", "another backend"]);
    let chosen = Backend::select(None).unwrap();
    assert!(chosen.backend == Backend::Flex && chosen.reason.contains("first kernel failed"));
}
