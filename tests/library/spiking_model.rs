//! Spiking classifiers with their defaults.

use burn_plasticity::data::ReadConfig;
use burn_plasticity::spiking_model::{SpikingModel, SpikingModelConfig, SpikingRule};

use crate::common::*;

#[test]
fn both_rules_learn_a_table_and_come_back_from_a_file() {
    let table = ReadConfig::new().with_label_column(Some("species".into()));
    let (train, test) = table.read("data/penguins/penguins.csv").unwrap().split(0.3, 0).unwrap();
    for rule in [SpikingRule::Gradients, SpikingRule::Stdp] {
        let model = SpikingModelConfig::new(rule).fit(&train, &cpu()).unwrap();
        let found = model.predict(&test).unwrap();
        let right = found.iter().zip(test.label_indices().unwrap()).filter(|(a, b)| a == b).count();
        assert!(10 * right > 9 * test.len(), "{rule}: {right}");
        let loaded = SpikingModel::from_bytes(&model.to_bytes().unwrap(), &cpu()).unwrap();
        assert_eq!(loaded.probabilities(&test).unwrap(), model.probabilities(&test).unwrap());
        assert_eq!(model.fields().unwrap().width(), train.width());
    }
}

#[test]
fn stdp_learns_texts() {
    let table = ReadConfig::new().with_label_column(Some("topic".into()));
    let (train, test) = table.read("data/tickets/tickets.csv").unwrap().split(0.25, 0).unwrap();
    let model = SpikingModelConfig::new(SpikingRule::Stdp).fit(&train, &cpu()).unwrap();
    let found = model.predict(&test).unwrap();
    let right = found.iter().zip(test.label_indices().unwrap()).filter(|(a, b)| a == b).count();
    assert!(2 * right > test.len(), "{right} of {}, in four classes", test.len());
}
