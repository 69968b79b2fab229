//! A memory of units, on every backend.

use burn::prelude::*;
use burn_plasticity::prelude::*;
use burn_plasticity::store::{load_module, save_module};
use proptest::prelude::*;

use crate::common::*;

fn learned(config: MemoryConfig, (device, path): &(Device, ComputePath), rows: &[f32]) -> Memory {
    let mut memory = config.clone().with_path(Some(*path)).init(device);
    memory.learn(matrix(rows.to_vec(), config.inputs, device)).unwrap();
    memory
}

#[test]
fn a_sample_beside_two_units_is_rebuilt_between_them() {
    for route @ (device, _) in &rule_routes() {
        let memory = learned(MemoryConfig::new(2).with_ridge(0.5), route, &[-1.0, 2.0, 3.0, 2.0]);
        let recall = memory.recall(matrix(vec![0.0, 0.0], 2, device));
        // The system is [[7.5, 1], [1, 19.5]], so the shares are 18.5 and 6.5 of 25.
        assert_close(&values(&recall.reconstruction), &[0.04, 2.0], 1e-5, "the reconstruction");
        assert_close(
            &values(&recall.familiarity),
            &[-(145.25_f32 / 25.0).ln()],
            1e-5,
            "the familiarity",
        );
    }
}

#[test]
fn a_newcomer_joins_its_winner_or_takes_the_place_of_a_unit_that_is_cheaper_to_lose() {
    for route in &rule_routes() {
        let joined =
            learned(MemoryConfig::new(1).with_units(4), route, &[0.0, 10.0, 20.0, 21.0, 7.0]);
        assert_eq!(values(&joined.weight), [0.0, 10.0, 20.5, 7.0]);
        assert_eq!(values(&joined.counts), [1.0, 1.0, 2.0, 1.0]);
        let replaced =
            learned(MemoryConfig::new(1).with_units(4), route, &[0.0, 1.0, 20.0, 50.0, 7.0]);
        assert_eq!(values(&replaced.weight), [50.0, 0.5, 20.0, 7.0]);
        assert_eq!(values(&replaced.counts), [1.0, 2.0, 1.0, 1.0]);
    }
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn every_route_learns_and_rebuilds_as_tensors_on_the_cpu_do(
        inputs in prop::sample::select(vec![2_usize, 17, 70]), units in 4..70_usize, neighbours in 1..=16_usize, seed in 0..99_u64,
    ) {
        let config = MemoryConfig::new(inputs).with_units(units).with_neighbours(neighbours);
        let [rows, probes] = [(2 * units, seed), (9, seed + 100)].map(|(count, seed)| values(&(uniform([count, inputs], seed, &cpu()) - 0.5)));
        let parts = |route: &(Device, ComputePath)| {
            let memory = learned(config.clone(), route, &rows);
            let recall = memory.recall(matrix(probes.clone(), inputs, &route.0));
            [values(&memory.counts), values(&memory.weight), values(&recall.reconstruction), values(&recall.familiarity.exp())]
        };
        let expected = parts(&(cpu(), ComputePath::Tensor));
        for route in &rule_routes() {
            for (found, expected) in parts(route).iter().zip(&expected) {
                assert_close(found, expected, 1e-3, &format!("{route:?}"));
            }
        }
    }
}

#[test]
fn batches_and_a_file_between_them_change_nothing() {
    let (config, rows, folder) =
        (MemoryConfig::new(3).with_units(12), values(&uniform([50, 3], 0, &cpu())), Folder::new());
    for route @ (device, path) in &rule_routes() {
        save_module(folder.path("memory"), &learned(config.clone(), route, &rows[..3 * 23]))
            .unwrap();
        let mut resumed =
            load_module(folder.path("memory"), config.clone().with_path(Some(*path)).init(device))
                .unwrap();
        resumed.learn(matrix(rows[3 * 23..].to_vec(), 3, device)).unwrap();
        assert_eq!(values(&resumed.weight), values(&learned(config.clone(), route, &rows).weight));
    }
}

#[test]
fn a_merged_memory_counts_the_samples_of_both() {
    for route in &rule_routes() {
        let [mut one, other] = [0, 1].map(|seed| {
            learned(
                MemoryConfig::new(3).with_units(10),
                route,
                &values(&uniform([30, 3], seed, &cpu())),
            )
        });
        one.merge(&other).unwrap();
        assert_eq!((one.len(), values(&one.counts).iter().sum::<f32>()), (10, 60.0));
    }
}

#[test]
fn gradients_pass_through_the_familiarity() {
    for route @ (device, _) in &rule_routes() {
        let memory = learned(MemoryConfig::new(2), route, &[3.0, 4.0]);
        let sample = matrix(vec![0.0, 0.0], 2, device).autodiff().require_grad();
        let gradients = memory.familiarity(sample.clone()).sum().backward();
        // With one unit it is `-ln |x - w|^2` and a constant.
        assert_close(&values(&sample.grad(&gradients).unwrap()), &[0.24, 0.32], 1e-4, "the slope");
    }
}

#[test]
fn bad_samples_and_settings_are_refused() {
    for route @ (device, _) in &rule_routes() {
        let mut memory = learned(MemoryConfig::new(2), route, &[1.0, 2.0]);
        assert_fails(
            memory.learn(matrix(vec![1.0, 2.0, 3.0, f32::NAN], 2, device)),
            &["sample 1, input 1"],
        );
        assert_fails(memory.learn(matrix(vec![1.0; 3], 3, device)), &["3 values"]);
        assert_eq!(memory.len(), 1);
    }
    assert_fails(MemoryConfig::new(2).with_units(3).try_init(&cpu()), &["units", "at least 4"]);
    assert_fails(MemoryConfig::new(2).with_neighbours(17).try_init(&cpu()), &["neighbours"]);
    assert_fails(MemoryConfig::new(2).with_ridge(0.0).try_init(&cpu()), &["ridge"]);
}
