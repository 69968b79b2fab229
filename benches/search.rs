//! The index's queries a second, true neighbours and bytes a sample, beside exact search in NumPy and FAISS's LSH,
//! timed in the same run. See `docs/search.md`.

mod common;

use std::path::Path;

use burn_plasticity::data::{Labels, ReadConfig};
use burn_plasticity::model::{ModelConfig, SampleIndex};
use burn_plasticity::prelude::*;
use common::{milliseconds, mnist_folder, python};

const QUERIES: usize = 1000;
const NEIGHBOURS: usize = 10;
/// The candidates that are ranked by true distance: those of the codes alone, fewer than the default, and that.
const CANDIDATES: [Option<usize>; 3] = [Some(NEIGHBOURS), Some(200), None];
/// Rows down and columns to the right. The larger set is these ten copies of each image.
const SHIFTS: [[isize; 2]; 10] =
    [[0, 0], [0, 1], [1, 0], [0, -1], [-1, 0], [1, 1], [1, -1], [-1, 1], [-1, -1], [0, 2]];

fn shifted(images: &Samples, [down, right]: [isize; 2]) -> Samples {
    let (values, side) = (images.values(), images.shape()[1] as isize);
    let moved =
        |at: isize| values[(at - down * side - right).rem_euclid(values.len() as isize) as usize];
    Samples::new((0..values.len() as isize).map(moved).collect(), images.shape()).unwrap()
}

fn write_labels(path: &Path, labels: &[usize]) {
    let values = labels.iter().map(|&label| label as f32).collect();
    Samples::new(values, &[1]).unwrap().write_npy(path).unwrap();
}

fn main() {
    let Mnist { train, test, .. } = Mnist::read(mnist_folder()).unwrap();
    let names = [&test, &train].into_iter().flat_map(|part| part.labels().unwrap().names());
    let all = Samples::new([test.values(), train.values()].concat(), train.shape()).unwrap();
    let (queries, images) = all.with_labels(Labels::new(names)).unwrap().split_at(QUERIES).unwrap();
    let [classes, labels] = [&queries, &images].map(|part| part.label_indices().unwrap());
    let folder = tempfile::tempdir().unwrap();
    queries.write_npy(folder.path().join("queries.npy")).unwrap();
    write_labels(&folder.path().join("classes.npy"), classes);
    write_labels(&folder.path().join("labels.npy"), labels);

    let config = ModelConfig::suggest_for_graph(&images, None).with_readout(None);
    let mut model = config.init_for(&images, &Backend::Flex.device().unwrap()).unwrap();
    model.fit(&images).unwrap();
    let mut index = SampleIndex::new(model, None).unwrap();

    println!(
        "| Samples | Search | Queries a second | Bytes a sample | True neighbours | Of the query's class |"
    );
    println!("|--:|---|--:|--:|--:|--:|");
    for (copies, shift) in (1..).zip(SHIFTS) {
        let copy = shifted(&images, shift);
        copy.write_npy(folder.path().join(format!("images{copies}.npy"))).unwrap();
        index.add(&copy, None).unwrap();
        if copies != 1 && copies != SHIFTS.len() {
            continue;
        }
        let mut peers = python("search.py");
        peers.arg(folder.path()).args([copies, NEIGHBOURS].map(|number| number.to_string()));
        let advice = "install numpy and faiss-cpu, or set PYTHON to an interpreter that has them";
        assert!(peers.status().is_ok_and(|status| status.success()), "{advice}");
        let truth = ReadConfig::new().read(folder.path().join("truth.npy")).unwrap();

        for candidates in CANDIDATES {
            let is_plain = candidates == Some(NEIGHBOURS);
            let index = if is_plain { index.clone().with_codes_only() } else { index.clone() };
            let (count, search) = (index.codes().len(), || {
                index.nearest_among(&queries, NEIGHBOURS, candidates).unwrap()
            });
            let (rate, nearest) =
                (1e3 * QUERIES as f64 / milliseconds(5, || drop(search())), search());
            let percent = |is_hit: &dyn Fn(usize, usize) -> bool| {
                let hits = nearest.iter().enumerate().map(|(query, found)| {
                    found.iter().filter(|near| is_hit(query, near.sample)).count()
                });
                100.0 * hits.sum::<usize>() as f64 / (QUERIES * NEIGHBOURS) as f64
            };
            let recall = percent(&|query, sample| {
                truth.values()[query * NEIGHBOURS..][..NEIGHBOURS].contains(&(sample as f32))
            });
            let precision =
                percent(&|query, sample| labels[sample % labels.len()] == classes[query]);
            let bytes =
                index.codes().bytes() / count + if is_plain { 0 } else { 2 * images.width() + 4 };
            let name = match candidates {
                _ if is_plain => "Ours, codes only".into(),
                Some(count) => format!("Ours, {count} candidates"),
                None => "Ours, by default".into(),
            };
            println!("| {count} | {name} | {rate:.0} | {bytes} | {recall:.1}% | {precision:.1}% |");
        }
    }
}
