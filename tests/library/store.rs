//! Model files, checkpoints and weight files.

use std::ops::ControlFlow;

use burn_plasticity::hebbian::RuleName;
use burn_plasticity::learn::Convergence;
use burn_plasticity::model::Model;
use burn_plasticity::prelude::*;
use burn_plasticity::store::{Checkpoint, WeightLayout, read_weights, write_weights};

use crate::common::*;
use crate::model::{fitted, small};

fn saved(model: &Model) -> Vec<u8> {
    let folder = Folder::new();
    model.save(folder.path("m")).unwrap();
    std::fs::read(folder.path("m")).unwrap()
}

fn load(bytes: &[u8]) -> burn_plasticity::Result<Model> {
    Model::load(Folder::new().write("m.safetensors", bytes), &cpu())
}

#[test]
fn a_model_loads_whole_on_every_backend() {
    let (samples, folder) = (flowers(30, 0), Folder::new());
    for rule in [RuleName::Hopfield, RuleName::Bcm] {
        let model = fitted(&small(rule, &samples), &samples);
        let bytes = saved(&model);
        let file = safetensors::SafeTensors::deserialize(&bytes).unwrap();
        assert_eq!(file.tensor("layer.weight").unwrap().shape(), [12, 4]);
        for device in devices() {
            let loaded = Model::load(folder.write("m", &bytes), &device).unwrap();
            assert_eq!(saved(&loaded), bytes);
            assert_eq!(loaded.predict(&samples).unwrap(), model.predict(&samples).unwrap());
        }
    }
}

#[test]
fn any_cut_or_changed_byte_is_noticed() {
    let bytes = saved(&fitted(&small(RuleName::Bcm, &flowers(30, 0)), &flowers(30, 0)));
    for at in 0..bytes.len() {
        let mut altered = bytes.clone();
        altered[at] ^= 1;
        assert_fails(load(&altered), &["m.safetensors"]);
        assert_fails(load(&bytes[..at]), &["m.safetensors"]);
    }
}

#[test]
fn a_newer_version_is_refused_as_such() {
    let mut bytes = include_bytes!("../fixtures/v1/hopfield.safetensors").to_vec();
    let key = br#""format_version":""#;
    let at = bytes.windows(key.len()).position(|window| window == key).unwrap();
    bytes[at + key.len()] = b'9';
    assert_fails(load(&bytes), &["newer format version 9", "upgrade"]);
}

#[test]
fn a_stack_of_version_1_still_opens() {
    let read = |name| burn_plasticity::data::ReadConfig::new().read(v1_fixture(name)).unwrap();
    // The features were computed from the file's tensors and metadata with NumPy.
    let (bars, expected) = (read("bars.npy"), read("bars-features.npy"));
    for device in devices() {
        let model = Model::load(v1_fixture("stack.safetensors"), &device).unwrap();
        assert_close(model.transform(&bars).unwrap().values(), expected.values(), 1e-3, "features");
        assert_eq!(model.predict(&bars).unwrap(), [0, 1].repeat(6));
    }
}

#[test]
fn files_of_version_1_still_open() {
    let config = burn_plasticity::data::ReadConfig::new().with_label_column(Some("kind".into()));
    let samples = config.read(v1_fixture("flowers.csv")).unwrap();
    let model = Model::load(v1_fixture("hopfield.safetensors"), &cpu()).unwrap();
    assert_eq!(model.schema().classes, ["daisy", "iris", "rose"]);
    assert_eq!(model.predict(&samples).unwrap(), samples.label_indices().unwrap());
    // Computed from the file's tensors and metadata with NumPy.
    assert_close(
        &model.transform(&samples).unwrap().values()[..3],
        &[0.348741, -1.256397, 0.837572],
        1e-5,
        "features",
    );

    let Checkpoint { mut model, training, .. } =
        Checkpoint::load(v1_fixture("bcm.checkpoint"), &cpu()).unwrap();
    model
        .fit_layer(&mut training.unwrap(), samples.clone(), |_| ControlFlow::Continue(()))
        .unwrap();
    let finished = Model::load(v1_fixture("bcm.safetensors"), &cpu()).unwrap();
    assert_close(
        &values(&model.layer().weights()[0]),
        &values(&finished.layer().weights()[0]),
        1e-4,
        "weights",
    );
}

#[test]
fn a_checkpoint_after_any_step_resumes_bit_for_bit() {
    let samples = flowers(25, 0);
    let routes = cpus().into_iter().flat_map(|device| {
        [ComputePath::Tuned, ComputePath::Tensor].map(|path| (device.clone(), path))
    });
    for (device, path) in routes {
        for (optimizer, rule) in
            OPTIMIZERS.into_iter().zip([RuleName::Hopfield, RuleName::Bcm].into_iter().cycle())
        {
            let fit = FitConfig::new()
                .with_epochs(9)
                .with_batch_size(10)
                .with_optimizer(optimizer)
                .with_rate_decay(0.01)
                .with_path(Some(path));
            let fit = fit.with_convergence(Some(Convergence::new(2).with_tolerance(1e9)));
            let config = small(rule, &samples).with_fit(fit).with_readout(None);
            assert_eq!(assert_every_checkpoint_resumes(&config, &samples, &device), 9);
        }
    }
}

#[test]
fn weights_are_written_and_read_in_plasticitys_layouts() {
    let (folder, rows) = (Folder::new(), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    let cpp = [
        [2_i64, 3].map(i64::to_le_bytes).concat(),
        [1.0, 4.0, 2.0, 5.0, 3.0, 6.0].map(f32::to_le_bytes).concat(),
    ]
    .concat();
    let python = rows.map(f64::from).map(f64::to_le_bytes).concat();
    for (layout, bytes) in [(WeightLayout::Cpp, cpp), (WeightLayout::Python, python)] {
        write_weights(folder.path("w"), &matrix(rows.into(), 3, &cpu()), layout).unwrap();
        assert_eq!(std::fs::read(folder.path("w")).unwrap(), bytes);
        let read = read_weights(folder.path("w"), None, Some(2), &cpu()).unwrap();
        assert_eq!((read.dims(), values(&read)), ([2, 3], rows.into()));
        assert_fails(
            read_weights(folder.write("cut", &bytes[..bytes.len() - 4]), None, Some(2), &cpu()),
            &["cut off"],
        );
    }
    assert_fails(read_weights(folder.path("w"), None, None, &cpu()), &["`with_units`"]);
}
