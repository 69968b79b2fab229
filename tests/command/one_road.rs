//! With no settings, Rust and the command write the same bytes. `python/tests/test_one_road.py` holds Python to the command.

use std::path::Path;
use std::process::Command;

use burn_plasticity::data::SeriesConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::series::SeriesScorer;

/// The file that the command writes when `arguments` are followed by its name.
fn written(arguments: &[&str], folder: &Path) -> Vec<u8> {
    let file = folder.join("command.safetensors");
    let output =
        Command::new(env!("CARGO_BIN_EXE_plasticity")).args(arguments).arg(&file).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    std::fs::read(file).unwrap()
}

fn assert_same_model(
    data: &Path,
    labels: [&str; 2],
    read: ReadConfig,
) -> burn_plasticity::train::TrainReport {
    let folder = tempfile::tempdir().unwrap();
    let (model, report) = Trainer::new().fit(read.read(data).unwrap()).unwrap();
    let arguments =
        ["train", "--readout", "--data", data.to_str().unwrap(), labels[0], labels[1], "--out"];
    assert!(model.to_bytes().unwrap() == written(&arguments, folder.path()));
    report
}

#[test]
fn a_table_gives_one_model() {
    let read = ReadConfig::new().with_label_column(Some("species".into()));
    let report = assert_same_model(
        "data/penguins/penguins.csv".as_ref(),
        ["--label-column", "species"],
        read,
    );
    assert!(report.comparison.is_some());
}

#[test]
fn images_give_one_model_from_all_labels_and_from_few() {
    let (folder, digits) =
        (tempfile::tempdir().unwrap(), Mnist::sample().test.split_at(620).unwrap().0);
    let [images, labels] = ["images.npy", "labels.txt"].map(|name| folder.path().join(name));
    // Every fourth pixel is enough for a search, and keeps it short.
    let small =
        digits.rows().flat_map(|image| (0..49).map(|at| image[at / 7 * 112 + at % 7 * 4 + 58]));
    Samples::new(small.collect(), &[7, 7]).unwrap().write_npy(&images).unwrap();
    for known in [620, 60, 11] {
        let name = |(row, class): (usize, &usize)| {
            if row < known { format!("{class}\n") } else { "NaN\n".into() }
        };
        std::fs::write(
            &labels,
            String::from_iter(digits.label_indices().unwrap().iter().enumerate().map(name)),
        )
        .unwrap();
        let read = ReadConfig::new().with_labels(Some(labels.clone()));
        let report = assert_same_model(&images, ["--labels", labels.to_str().unwrap()], read);
        let labels = report.labels.unwrap();
        let stages = [report.search.is_some(), labels.cross_validation.is_some(), labels.is_spread];
        assert_eq!(stages, [620, 60, 11].map(|count| count == known));
    }
}

#[test]
fn a_series_gives_one_state_whatever_its_order() {
    let folder = tempfile::tempdir().unwrap();
    let (table, state) = (folder.path().join("series.csv"), folder.path().join("rust.safetensors"));
    let row = |at: u32| {
        format!("{},{}\n", 1_700_000_000 + 300 * at, if at == 250 { 99 } else { at % 12 })
    };
    std::fs::write(
        &table,
        format!("timestamp,value\n{}", String::from_iter((0..300).rev().map(row))),
    )
    .unwrap();

    let mut scorer = SeriesScorer::default();
    let found = scorer.score(SeriesConfig::new().open(&table).unwrap()).unwrap();
    scorer.save(&state).unwrap();
    assert!(found.scores[299 - 250] >= 0.5 && found.incidents.len() == 1);
    assert!(
        std::fs::read(state).unwrap()
            == written(&["anomaly", table.to_str().unwrap(), "--save"], folder.path())
    );
}
