//! The index's queries a second and bytes a sample, beside exact search in NumPy and FAISS's LSH,
//! timed in the same run. See `docs/search.md`.

mod common;

use std::path::Path;

use burn_plasticity::data::Labels;
use burn_plasticity::model::{ModelConfig, SampleIndex};
use burn_plasticity::prelude::*;
use common::{milliseconds, mnist_folder, python};

const QUERIES: usize = 1000;
const NEIGHBOURS: usize = 10;
/// Active units and all units: the paper's, and those that `plasticity index` chooses.
const CODES: [[usize; 2]; 2] = [[16, 320], [32, 1000]];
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

    let mut indices = CODES.map(|[active, units]| {
        let config = ModelConfig::suggest_for_graph(&images, Some(units)).with_readout(None);
        let mut model = config.init_for(&images, &Backend::Flex.device().unwrap()).unwrap();
        model.fit(&images).unwrap();
        SampleIndex::new(model, Some(active)).unwrap()
    });
    let bits = CODES[0][0] * CODES[0][1].next_power_of_two().ilog2() as usize;

    println!(
        "| Samples | Search | Queries a second | Bytes a sample | Neighbours of the query's class |"
    );
    println!("|--:|---|--:|--:|--:|");
    for (copies, shift) in (1..).zip(SHIFTS) {
        let copy = shifted(&images, shift);
        copy.write_npy(folder.path().join(format!("images{copies}.npy"))).unwrap();
        indices.iter_mut().for_each(|index| index.add(&copy, None).unwrap());
        if copies != 1 && copies != SHIFTS.len() {
            continue;
        }
        for (index, [active, units]) in indices.iter().zip(CODES) {
            let (count, search) =
                (index.codes().len(), || index.nearest(&queries, NEIGHBOURS).unwrap());
            let rate = 1e3 * QUERIES as f64 / milliseconds(5, || drop(search()));
            let hits = search().into_iter().zip(classes).map(|(nearest, &class)| {
                nearest.iter().filter(|found| labels[found.sample % labels.len()] == class).count()
            });
            let precision = 100.0 * hits.sum::<usize>() as f64 / (QUERIES * NEIGHBOURS) as f64;
            let bytes = index.codes().bytes() as f64 / count as f64;
            println!(
                "| {count} | Ours, {active} of {units} units | {rate:.0} | {bytes:.0} | {precision:.1}% |"
            );
        }
        let mut peers = python("search.py");
        peers.arg(folder.path()).args([copies, bits, NEIGHBOURS].map(|number| number.to_string()));
        let advice = "install numpy and faiss-cpu, or set PYTHON to an interpreter that has them";
        assert!(peers.status().is_ok_and(|status| status.success()), "{advice}");
    }
}
