//! Groups of samples that have no labels.

use std::collections::{BTreeMap, BTreeSet};

use burn_plasticity::prelude::*;
use burn_plasticity::view::Chart;

use crate::common::*;

/// So many samples around each of some corners of a cube, one corner after another.
fn blobs(corners: impl IntoIterator<Item = usize>, each: usize, seed: u64) -> Samples {
    let corners = Vec::from_iter(corners);
    let noise = values(&uniform([corners.len() * each, 8], seed, &cpu())).into_iter().enumerate();
    Samples::new(
        noise
            .map(|(at, noise)| noise + 2.0 * (corners[at / 8 / each] >> (at % 8) & 1) as f32)
            .collect(),
        &[8],
    )
    .unwrap()
}

fn learned(config: ClusteringConfig, samples: &Samples) -> Clustering {
    let mut clustering = config.init();
    clustering.learn(samples).unwrap();
    clustering
}

/// The group of each run of so many samples, nearly all of which must have it.
fn groups_of_runs(clustering: &Clustering, samples: &Samples, each: usize) -> Vec<usize> {
    let groups = clustering.assign(samples).unwrap().groups;
    let of_run = |run: &[Option<usize>]| {
        let count = |group: &Option<usize>| run.iter().filter(|&other| other == group).count();
        let commonest = run.iter().copied().max_by_key(count).unwrap();
        assert!(100 * count(&commonest) >= 97 * run.len(), "{run:?}");
        commonest.unwrap()
    };
    groups.chunks(each).map(of_run).collect()
}

#[test]
fn the_number_of_blobs_is_found_though_they_come_one_after_another() {
    for count in [1, 2, 7, 30] {
        let corners = || (0..count).map(|corner| corner * 37 % 256);
        let clustering =
            learned(ClusteringConfig::new().with_units(1000), &blobs(corners(), 200, 0));
        let found = groups_of_runs(&clustering, &blobs(corners(), 100, 1), 100);
        assert_eq!(BTreeSet::from_iter(found.clone()), (0..count).collect());
        for group in clustering.groups().unwrap() {
            assert_eq!((group.rows, group.typical.len()), (200.0, 5));
            assert!(group.typical.iter().all(|&row| found[row as usize / 200] == group.number));
        }
    }
}

#[test]
fn two_rings_are_two_groups_and_what_lies_far_from_both_is_an_outlier() {
    let noise = values(&uniform([1600, 2], 0, &cpu()));
    let point = |(row, noise): (usize, &[f32])| {
        let (radius, angle) =
            ((1 + row / 800) as f32 + 0.3 * noise[0], std::f32::consts::TAU * noise[1]);
        [radius * angle.cos(), radius * angle.sin()]
    };
    let rings = Samples::new(noise.chunks(2).enumerate().flat_map(point).collect(), &[2]).unwrap();
    let clustering = learned(ClusteringConfig::new(), &rings);
    assert_eq!(BTreeSet::from_iter(groups_of_runs(&clustering, &rings, 800)), [0, 1].into());
    let outside = Samples::new(vec![0.0, 0.0, 5.0, 5.0], &[2]).unwrap();
    assert_eq!(clustering.assign(&outside).unwrap().groups, [None, None]);
}

#[test]
fn a_group_keeps_its_number_and_a_new_one_gets_the_next() {
    let clustering = learned(ClusteringConfig::new().with_units(300), &blobs([0, 15, 240], 300, 0));
    let test = blobs([0, 15, 240, 255, 60], 100, 1);
    let (old, new) = test.clone().split_at(300).unwrap();
    let before = groups_of_runs(&clustering, &old, 100);
    assert!(clustering.assign(&new).unwrap().groups.iter().all(Option::is_none));

    let mut clustering = Clustering::from_bytes(&clustering.to_bytes().unwrap()).unwrap();
    clustering.learn(blobs([255, 255, 255, 60, 60, 240], 500, 2)).unwrap();
    assert_eq!(groups_of_runs(&clustering, &test, 100), [before, vec![3, 4]].concat());
}

#[test]
fn a_given_number_is_met_whatever_the_data_has() {
    let samples = blobs([0, 15, 240, 255], 60, 0);
    for wanted in [1, 2, 4, 9, 240] {
        let clustering = learned(ClusteringConfig::new().with_groups(Some(wanted)), &samples);
        let numbers = clustering.groups().unwrap().into_iter().map(|group| group.number);
        assert_eq!(Vec::from_iter(numbers), Vec::from_iter(0..wanted));
    }
    assert_fails(
        learned(ClusteringConfig::new().with_groups(Some(241)), &samples).groups(),
        &["240", "241 groups"],
    );
    assert_fails(ClusteringConfig::new().with_groups(Some(0)).try_init(), &["number of groups"]);
}

#[test]
fn digits_are_grouped_far_better_than_by_k_means_on_any_number_of_threads() {
    let train = Mnist::sample().train;
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let config = ClusteringConfig::new().with_groups(Some(10)).with_units(1500);
        pool.install(|| learned(config, &train).assign(&train).unwrap().groups)
    });
    assert!(one == three);
    let mut counts = BTreeMap::<_, [usize; 10]>::new();
    one.iter()
        .zip(train.label_indices().unwrap())
        .for_each(|(group, &digit)| counts.entry(group).or_default()[digit] += 1);
    // Under scikit-learn's k-means, about 58% are of their group's commonest digit.
    let pure: usize = counts.values().filter_map(|digits| digits.iter().max()).sum();
    assert!(pure > 3600, "{pure}");
}

#[test]
fn a_units_neighbour_on_the_map_is_of_its_group() {
    let map = learned(ClusteringConfig::new(), &blobs([0, 15, 240, 255, 60], 80, 0)).map().unwrap();
    for point in &map {
        let distance =
            |place: [f32; 2]| (place[0] - point.place[0]).hypot(place[1] - point.place[1]);
        let others = map.iter().filter(|other| other.row != point.row);
        assert_eq!(
            others.min_by(|a, b| distance(a.place).total_cmp(&distance(b.place))).unwrap().group,
            point.group
        );
    }
    // The background, the ink, and a colour for each group.
    assert_eq!(BTreeSet::from_iter(Chart::of_groups(&map).draw().pixels().chunks(3)).len(), 7);
}
