//! Copies, near copies, and true neighbours.

use burn_plasticity::data::ReadConfig;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{ModelConfig, SampleIndex, near_duplicates};
use burn_plasticity::prelude::*;

use crate::common::*;

fn pairs(samples: &Samples, within: f64) -> Vec<([usize; 2], f64)> {
    let found = near_duplicates(samples, within, drop).unwrap();
    found.iter().map(|found| ([found.earlier, found.sample], found.distance)).collect()
}

fn squared_distance(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a - b).powi(2)).sum()
}

#[test]
fn every_pair_that_a_plain_comparison_finds_is_found_whatever_the_other_samples() {
    let images = Mnist::sample().test.split_at(400).unwrap().0;
    let rows = images.to_rows();
    let contrast = |row: &[f32]| {
        let mean = row.iter().sum::<f32>() / 784.0;
        squared_distance(row, &[mean; 784]) + 0.0004 * squared_distance(row, &[0.0; 784])
    };
    let contrasts = Vec::from_iter(rows.iter().map(|row| contrast(row)));
    let mut expected = Vec::from_iter((1..400).filter_map(|later| {
        let distance = |at: usize| {
            (squared_distance(&rows[at], &rows[later]) / (contrasts[at] + contrasts[later])).sqrt()
        };
        let nearest =
            (0..later).map(|at| ([at, later], distance(at))).min_by(|a, b| a.1.total_cmp(&b.1));
        nearest.filter(|(_, distance)| *distance <= 0.4)
    }));
    expected.sort_by(|a, b| a.1.total_cmp(&b.1));
    let found = pairs(&images, 0.4);
    assert!(expected.len() > 20 && found.len() == expected.len());
    assert!(found.iter().zip(&expected).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() < 1e-5));

    let ([a, b], distance) = found[0];
    assert_eq!(
        pairs(&Samples::new([&rows[a][..], &rows[b]].concat(), images.shape()).unwrap(), 0.4),
        [([0, 1], distance)]
    );
}

#[test]
fn rows_are_exact_copies_only_if_equal_in_everything() {
    let found = |last: &str, within: f64, ignored: &[&str]| {
        let row = |at: usize| {
            format!("{at},buyer {at},{},{}\n", 1_700_000_000 + 3_000_000 * at, at * at % 7)
        };
        let text = format!("id,name,time,amount\n{}{last}\n", String::from_iter((0..40).map(row)));
        let config = ReadConfig::new()
            .with_fingerprints(Some(true))
            .with_ignore_columns(ignored.iter().map(|&name| name.into()).collect());
        pairs(&config.read(Folder::new().write("t.csv", text)).unwrap(), within)
    };
    assert_eq!(found("2,buyer 2,1706000000,4.0", 0.0, &[]), [([2, 40], 0.0)]);
    for other in ["40,buyer 2,1706000000,4", "2,buyer 2,1706000001,4"] {
        assert_eq!(
            [0.0, 0.15].map(|within| found(other, within, &[])),
            [vec![], vec![([2, 40], 1e-6)]],
            "{other}"
        );
    }
    assert_eq!(found("2,someone else,1706000000,4", 0.15, &[]), []);
    assert_eq!(found("40,someone else,1706000000,4", 0.0, &["id", "name"]), [([2, 40], 0.0)]);
}

#[test]
fn one_wild_row_does_not_bring_the_others_together() {
    for width in [10, 60] {
        let mut rows = values(&uniform([300, width], 0, &cpu()));
        rows[..width].fill(-9999.0);
        assert_eq!(pairs(&Samples::new(rows, &[width]).unwrap(), 0.15), []);
    }
}

#[cfg(feature = "image")]
#[test]
fn images_that_differ_only_in_fine_detail_are_no_exact_copies() {
    let (folder, mut image) =
        (Folder::new(), image::GrayImage::from_fn(600, 600, |x, y| [(x / 5 + y / 5) as u8].into()));
    for name in ["a", "b", "c"] {
        image[(9, 9)] = [if name == "c" { 3 } else { 2 }].into();
        folder.write(
            &format!("set/{name}.png"),
            crate::photographs::encoded(image.clone(), image::ImageFormat::Png),
        );
    }
    let found = pairs(&ReadConfig::new().read(folder.path("set")).unwrap(), 0.15);
    assert!(found.len() == 2 && found[0] == ([0, 1], 0.0) && found[1].1 > 0.0, "{found:?}");
}

#[test]
fn an_index_ranks_its_candidates_by_true_distance() {
    let (queries, images) = Mnist::sample().test.split_at(20).unwrap();
    let config = ModelConfig::suggest(RuleName::Hopfield, &images, Some(100));
    let mut index = SampleIndex::new(config.init_for(&images, &cpu()).unwrap(), Some(50)).unwrap();
    index.add(&images, None).unwrap();
    let index = SampleIndex::from_bytes(&index.to_bytes().unwrap(), &cpu()).unwrap();
    for (query, found) in
        queries.rows().zip(index.nearest_among(&queries, 5, Some(images.len())).unwrap())
    {
        let mut exact =
            Vec::from_iter(images.rows().map(|row| squared_distance(row, query).sqrt()).zip(0..));
        exact.sort_by(|a, b| a.0.total_cmp(&b.0));
        assert_eq!(found.len(), 5);
        for (near, (distance, sample)) in found.iter().zip(exact) {
            assert_eq!(near.sample, sample);
            // A value is stored to one part in 65,536.
            assert!((f64::from(near.distance.unwrap()) / distance - 1.0).abs() < 1e-4);
        }
    }
    assert_eq!(index.with_codes_only().nearest(&queries, 1).unwrap()[0][0].distance, None);
}
