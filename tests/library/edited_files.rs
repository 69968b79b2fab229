//! Model files that another program wrote: the checksum is right, and one number of the settings is not.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use burn::nn::LinearConfig;
use burn::prelude::*;
use burn_plasticity::Result;
use burn_plasticity::backprop::BackpropTraining;
use burn_plasticity::continual::ContinualClassifier;
use burn_plasticity::data::Samples;
use burn_plasticity::groups::Clustering;
use burn_plasticity::htm::{
    AnomalyDetector, AnomalyDetectorSet, HtmNetwork, SpatialPooler, TemporalMemory,
};
use burn_plasticity::model::SampleIndex;
use burn_plasticity::nn::UNet3d;
use burn_plasticity::novelty::NoveltyDetector;
use burn_plasticity::similarity::CodeIndex;
use burn_plasticity::sparse::{Masks, SparseLinear, SparseMatrix, SparseNetwork};
use burn_plasticity::spiking::{DiehlCook, RecurrentStdp, SpikingNetwork, Stdp};
use burn_plasticity::store::{Checkpoint, load_module};
use safetensors::{Dtype, SafeTensors};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::common::*;

type Metadata = BTreeMap<String, String>;
type Loader = fn(&Path, &Device) -> Result<()>;

const LOADERS: [(&str, Loader); 33] = [
    ("v3/witnesses.safetensors", |path, _| {
        let model = ContinualClassifier::load(path)?;
        model.threshold(0.9).and(model.explain(crate::stored_v3::birds())).map(drop)
    }),
    ("v3/remembering.safetensors", |path, device| {
        let model = burn_plasticity::model::Model::load(path, device)?;
        let samples = Samples::new(vec![1.0; 2], &[2])?;
        model.predict_known(&samples, 0.9).and(model.explain(&samples)).map(drop)
    }),
    ("v3/novelty.safetensors", |path, _| {
        NoveltyDetector::load(path)?.watch(crate::stored_v3::birds()).map(drop)
    }),
    ("v3/clustering.safetensors", |path, _| {
        let clustering = Clustering::load(path)?;
        clustering.groups().and(clustering.assign(crate::stored_v3::birds())).map(drop)
    }),
    ("hopfield.safetensors", |path, device| Checkpoint::load(path, device).map(drop)),
    ("bcm.safetensors", |path, device| Checkpoint::load(path, device).map(drop)),
    ("bcm.checkpoint", |path, device| Checkpoint::load(path, device).map(drop)),
    ("stack.safetensors", |path, device| Checkpoint::load(path, device).map(drop)),
    ("spiking.safetensors", |path, device| SpikingNetwork::load(path, device).map(drop)),
    ("diehl_cook.safetensors", |path, device| DiehlCook::load(path, device).map(drop)),
    ("stdp.safetensors", |path, device| Stdp::load(path, device).map(drop)),
    ("recurrent.safetensors", |path, device| RecurrentStdp::load(path, device).map(drop)),
    ("htm.safetensors", |path, device| HtmNetwork::load(path, device).map(drop)),
    ("detector.safetensors", |path, device| AnomalyDetector::load(path, device).map(drop)),
    ("matrix.safetensors", |path, _| SparseMatrix::load(path).map(drop)),
    ("sparse_linear.safetensors", |path, device| SparseLinear::load(path, device).map(drop)),
    ("sparse.safetensors", |path, device| SparseNetwork::load(path, device).map(drop)),
    ("unet.safetensors", |path, device| UNet3d::load(path, device).map(drop)),
    ("v2/detector.safetensors", |path, device| {
        AnomalyDetector::load(path, device)?.learn(2e9, 1.0).map(drop)
    }),
    ("v2/detectors.safetensors", |path, device| AnomalyDetectorSet::load(path, device).map(drop)),
    ("v2/spiking_recurrent.safetensors", |path, device| {
        SpikingNetwork::load(path, device).map(drop)
    }),
    ("v2/spiking_convolutional.safetensors", |path, device| {
        SpikingNetwork::load(path, device).map(drop)
    }),
    ("v2/diehl_cook.safetensors", |path, device| DiehlCook::load(path, device).map(drop)),
    ("v2/htm_bits.safetensors", |path, device| HtmNetwork::load(path, device).map(drop)),
    ("v2/pooler.safetensors", |path, device| SpatialPooler::load(path, device).map(drop)),
    ("v2/memory.safetensors", |path, _| TemporalMemory::load(path).map(drop)),
    ("v2/masks.safetensors", |path, device| Masks::load(path, device).map(drop)),
    ("v2/unet_regions.safetensors", |path, device| UNet3d::load(path, device).map(drop)),
    ("v2/backprop.checkpoint", |path, device| {
        BackpropTraining::load(path, crate::backprop::sparse(0, device)).map(drop)
    }),
    ("v2/codes.index", |path, _| CodeIndex::load(path).map(drop)),
    ("v2/flowers.index", |path, device| SampleIndex::load(path, device).map(drop)),
    ("v3/continual.safetensors", |path, _| {
        let mut model = ContinualClassifier::load(path)?;
        model.test_and_learn(crate::stored_v3::birds())?;
        model.merge(&model.clone())
    }),
    ("module.safetensors", |path, device| {
        load_module(path, LinearConfig::new(1, 1).init(device)).map(drop)
    }),
];

fn fixture(name: &str) -> (Vec<u8>, Metadata) {
    let path = if name.contains('/') {
        format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
    } else {
        v1_fixture(name)
    };
    let file = std::fs::read(path).unwrap();
    let metadata = SafeTensors::read_metadata(&file).unwrap().1.metadata().clone().unwrap();
    (file, metadata.into_iter().collect())
}

/// The checksum as `docs/formats.md` defines it.
fn checksum(metadata: &Metadata, tensors: &SafeTensors) -> String {
    let texts = metadata.iter().filter(|(key, _)| *key != "checksum");
    let mut parts = Vec::from_iter(
        texts.flat_map(|(key, value)| [key, value]).map(|text| text.clone().into_bytes()),
    );
    for (name, tensor) in BTreeMap::from_iter(tensors.iter()) {
        parts.push(name.into());
        parts.extend((tensor.dtype() != Dtype::F32).then(|| tensor.dtype().to_string().into()));
        parts.push(tensor.shape().iter().flat_map(|&len| (len as u64).to_le_bytes()).collect());
        parts.push(tensor.data().into());
    }
    let hasher = parts.iter().fold(Sha256::new(), |hasher, part| {
        hasher.chain_update((part.len() as u64).to_le_bytes()).chain_update(part)
    });
    format!("sha256:{:x}", hasher.finalize())
}

fn rewritten(file: &[u8], mut metadata: Metadata) -> Vec<u8> {
    let tensors = SafeTensors::deserialize(file).unwrap();
    metadata.insert("checksum".into(), checksum(&metadata, &tensors));
    safetensors::serialize(tensors.iter(), Some(metadata.into_iter().collect())).unwrap()
}

/// A JSON pointer to each number, with its value. The start of a long list stands for the rest.
fn numbers(value: &Value, at: String) -> Vec<(String, Value)> {
    let inner = |key: String, value| numbers(value, format!("{at}/{key}"));
    match value {
        Value::Number(_) => vec![(at, value.clone())],
        Value::Array(items) => {
            (0..5).zip(items).flat_map(|(index, item)| inner(index.to_string(), item)).collect()
        }
        Value::Object(fields) => {
            fields.iter().flat_map(|(key, item)| inner(key.clone(), item)).collect()
        }
        _ => Vec::new(),
    }
}

/// Each way to replace one number by one at the edge of its type, with a description.
fn edits(metadata: &Metadata) -> Vec<(String, Metadata)> {
    let mut edits = Vec::new();
    for (key, text) in metadata.iter().filter(|(_, text)| text.starts_with(['{', '['])) {
        let stored: Value = text.parse().unwrap();
        for (pointer, number) in numbers(&stored, String::new()) {
            let others = match number.as_u64() {
                Some(whole) => json!([0, whole + 1, 1_u64 << 32, u64::MAX]),
                None => json!([0.0, -1.0, 1e300]),
            };
            for other in others.as_array().unwrap() {
                let (mut edited, mut metadata) = (stored.clone(), metadata.clone());
                *edited.pointer_mut(&pointer).unwrap() = other.clone();
                metadata.insert(key.clone(), edited.to_string());
                edits.push((format!("{key}{pointer} = {other}"), metadata));
            }
        }
    }
    edits
}

#[test]
fn a_file_written_from_the_documented_format_loads() {
    let folder = Folder::new();
    for (name, load) in LOADERS {
        let (file, metadata) = fixture(name);
        load(&folder.write(name, rewritten(&file, metadata)), &cpu()).unwrap();
    }
}

#[test]
fn any_number_in_the_settings_is_accepted_or_refused_by_name() {
    let (folder, mut faults) = (Folder::new(), Vec::new());
    for (name, load) in LOADERS {
        let ((file, metadata), mut refused) = (fixture(name), 0);
        for (edit, metadata) in edits(&metadata) {
            let path = folder.write(name, rewritten(&file, metadata));
            match catch_unwind(AssertUnwindSafe(|| load(&path, &cpu()))) {
                Ok(Ok(())) => {}
                Ok(Err(error)) if error.to_string().contains(name) => refused += 1,
                Ok(Err(error)) => faults.push(format!("{name}, {edit}: {error}")),
                Err(_) => faults.push(format!("{name}, {edit}: a panic")),
            }
        }
        // The first version of a detector of one series has no number that sizes anything.
        assert!(name == "detector.safetensors" || refused > 0, "{name} takes any size");
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_stored_network_opens_however_few_codes_its_encoder_has() {
    let ((file, mut metadata), folder) = (fixture("detector.safetensors"), Folder::new());
    // The network of a stored detector can still be read by itself.
    metadata.insert("kind".into(), "HtmNetwork".into());
    let mut config: Value = metadata["config"].parse().unwrap();
    config["encoders"][0]["active"] = json!(21);
    assert_eq!(config["encoders"][0]["size"], 40);
    metadata.insert("config".into(), config.to_string());
    let path = folder.write("detector", rewritten(&file, metadata));
    let mut network = HtmNetwork::load(path, &cpu()).unwrap();
    network.learn(&vec![1.0; network.config().encoders.len()]).unwrap();
}

#[test]
fn a_stored_detectors_switches_become_evidence_that_is_ignored() {
    use burn_plasticity::htm::{AnomalyDetector, Evidence};
    let (file, mut metadata) = fixture("detector.safetensors");
    let mut config: Value = metadata["detector"].parse().unwrap();
    (config["sequence"], config["novelty"], config["range_rule"]) =
        (json!(false), json!(true), json!(false));
    metadata.insert("detector".into(), config.to_string());
    let detector = AnomalyDetector::from_bytes(&rewritten(&file, metadata), &cpu()).unwrap();
    assert_eq!(detector.config().ignored, Some(vec![Evidence::Range]));
}
