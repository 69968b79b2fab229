//! The graph of units, held to the mathematics of `docs/few-labels.md`.

use burn_plasticity::data::SparseCodes;
use burn_plasticity::spreading::UnitGraph;
use proptest::prelude::*;

use crate::common::*;

/// Samples on a line, among units at the whole numbers below `units`.
fn on_a_line(places: &[f32], units: usize) -> UnitGraph {
    let outputs =
        places.iter().flat_map(|place| (0..units).map(move |unit| -(place - unit as f32).abs()));
    UnitGraph::new(&SparseCodes::from_outputs(&Vec::from_iter(outputs), units, 3).unwrap()).unwrap()
}

fn classes(graph: &UnitGraph, labels: &[(usize, usize)]) -> Vec<Option<usize>> {
    let mut known = vec![None; graph.samples()];
    labels.iter().for_each(|&(sample, class)| known[sample] = Some(class));
    graph.spread(&known).unwrap().into_iter().map(|guess| guess.map(|guess| guess.class)).collect()
}

/// Each sample's score for each class, with dense matrices and Gaussian elimination.
fn dense_scores(codes: &SparseCodes, labels: &[Option<usize>], classes: usize) -> Vec<Vec<f64>> {
    let (units, last) = (codes.width(), codes.active() - 1);
    let shares = Vec::from_iter((0..codes.len()).map(|sample| {
        let (mut row, strengths) = (vec![0.0; units], codes.strengths(sample));
        for (&unit, &strength) in codes.units(sample).iter().zip(strengths) {
            row[unit as usize] = (f64::from(strength) - f64::from(strengths[last])).powf(1.5);
        }
        let sum: f64 = row.iter().sum();
        Vec::from_iter(row.into_iter().map(|lead| lead / sum))
    }));
    let link = |a: usize, b: usize| {
        f64::from(a != b) * shares.iter().map(|row| row[a] * row[b]).sum::<f64>().powi(2)
    };
    let degree = |a| (0..units).map(|b| link(a, b)).sum::<f64>();
    let used = (0..units).filter(|&unit| shares.iter().any(|row| row[unit] > 0.0)).count();
    let scale = used as f64 / (0..units).map(degree).sum::<f64>();
    let labelled = || shares.iter().zip(labels).filter_map(|(row, label)| Some((row, (*label)?)));
    let mut rows = Vec::from_iter((0..units).map(|a| {
        let laplacian = |b| if a == b { scale * degree(a) + 1e-6 } else { -scale * link(a, b) };
        let left = (0..units)
            .map(|b| laplacian(b) + labelled().map(|(row, _)| row[a] * row[b]).sum::<f64>());
        let right = (0..classes)
            .map(|class| labelled().filter(|known| known.1 == class).map(|(row, _)| row[a]).sum());
        Vec::from_iter(left.chain(right))
    }));
    for pivot in 0..units {
        let unit_row = Vec::from_iter(rows[pivot].iter().map(|value| value / rows[pivot][pivot]));
        for row in &mut rows {
            let factor = row[pivot];
            row.iter_mut().zip(&unit_row).for_each(|(value, unit)| *value -= factor * unit);
        }
        rows[pivot] = unit_row;
    }
    let score = |sample: &Vec<f64>, class: usize| {
        sample
            .iter()
            .zip(&rows)
            .map(|(share, row)| share * row[units + class].max(0.0))
            .sum::<f64>()
    };
    let masses = Vec::from_iter(
        (0..classes).map(|class| shares.iter().map(|row| score(row, class)).sum::<f64>()),
    );
    let factor = |class: usize| {
        let count = labelled().filter(|known| known.1 == class).count() as f64;
        (count / labelled().count() as f64 * masses.iter().sum::<f64>() / masses[class])
            .powf(1.0 / count.sqrt())
    };
    shares
        .iter()
        .map(|row| (0..classes).map(|class| score(row, class) * factor(class)).collect())
        .collect()
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn spreading_solves_the_documented_system(seed in 0..1000_u64, classes in 2..12_usize, more in 0..20_usize) {
        // No class has so few of the labels that it is raised.
        let more = more % (classes + 1);
        let codes = SparseCodes::from_outputs(&values(&uniform([120, 15], seed, &cpu())), 15, 5).unwrap();
        let labels = Vec::from_iter((0..120).map(|at| (at < classes + more).then_some(if at < classes { at } else { at % 2 })));
        let found = UnitGraph::new(&codes).unwrap().spread(&labels).unwrap();
        for ((guess, scores), label) in found.into_iter().zip(dense_scores(&codes, &labels, classes)).zip(&labels) {
            let (guess, mut sorted) = (guess.unwrap(), scores.clone());
            sorted.sort_by(|a, b| b.total_cmp(a));
            match *label {
                Some(class) => prop_assert_eq!((guess.class, guess.margin), (class, 1.0)),
                None => {
                    let margin = (sorted[0] - sorted[1]) / sorted.iter().sum::<f64>();
                    prop_assert!((f64::from(guess.margin) - margin).abs() < 1e-4 && scores[guess.class] > sorted[0] - 1e-4);
                }
            }
        }
    }
}

/// Three stretches of 200, 20 and 60 samples, with gaps that no unit spans.
fn stretches() -> UnitGraph {
    let stretch =
        |start: f32, count: u8| (0..count).map(move |at| start + 0.1 * f32::from(at) + 0.01);
    on_a_line(
        &Vec::from_iter(stretch(0.0, 200).chain(stretch(25.0, 20)).chain(stretch(32.0, 60))),
        40,
    )
}

#[test]
fn one_label_fills_its_cluster_whatever_its_size_and_reaches_no_other() {
    let found = classes(&stretches(), &[(199, 0), (200, 1)]);
    assert_eq!(found, [vec![Some(0); 200], vec![Some(1); 20], vec![None; 60]].concat());
}

#[test]
fn two_labels_at_the_ends_of_an_even_chain_meet_in_its_middle() {
    let graph = on_a_line(&Vec::from_iter((0..200_u8).map(|at| 0.05 + 0.1 * f32::from(at))), 21);
    assert_eq!(classes(&graph, &[(0, 0), (199, 1)]), [[Some(0); 100], [Some(1); 100]].concat());
}

#[test]
fn the_samples_to_label_cover_the_clusters_that_have_no_label() {
    let (graph, mut labels) = (stretches(), vec![None; 280]);
    let cluster = |&sample: &usize| usize::from(sample >= 200) + usize::from(sample >= 220);
    let first = Vec::from_iter(graph.worth_labelling(&labels, 5).unwrap().iter().map(cluster));
    assert!(first.starts_with(&[0, 2]) && first.contains(&1), "{first:?}");
    (labels[100], labels[250]) = (Some(0), Some(1));
    assert_eq!(cluster(&graph.worth_labelling(&labels, 1).unwrap()[0]), 1);

    let mut all = graph.worth_labelling(&labels, usize::MAX).unwrap();
    all.sort_unstable();
    assert!(all.into_iter().eq((0..280).filter(|&sample| labels[sample].is_none())));
}

#[test]
fn blank_samples_and_codes_of_one_unit_are_no_fault() {
    for active in [1, 3] {
        let graph =
            UnitGraph::new(&SparseCodes::from_outputs(&[0.0; 12], 3, active).unwrap()).unwrap();
        assert_eq!(classes(&graph, &[(2, 1)]), [Some(1); 4]);
        assert_eq!(graph.worth_labelling(&[None; 4], 9).unwrap().len(), 4);
    }
}

#[test]
fn labels_that_do_not_fit_are_refused() {
    assert_fails(stretches().spread(&[Some(0)]), &["number of labels is 1", "280"]);
    assert_fails(stretches().spread(&[Some(usize::MAX); 280]), &["below 5000"]);
}
