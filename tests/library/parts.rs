//! Files that are too long to hold.

use std::ops::ControlFlow::Continue;

use burn_plasticity::data::ReadConfig;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::SampleIndex;
use burn_plasticity::prelude::*;
use burn_plasticity::store::NpyWriter;

use crate::common::*;
use crate::model::{fitted, small};

/// A file of `samples` in each of three formats, the first with its labels.
fn files(samples: &Samples, folder: &Folder) -> [std::path::PathBuf; 3] {
    let rows = |cell: fn((usize, &f32)) -> String, end: &str| {
        let rows = samples.rows().zip(samples.labels().unwrap().names());
        String::from_iter(rows.map(|(row, label)| {
            format!(
                "{}{}\n",
                if end.is_empty() { "0" } else { label },
                String::from_iter(row.iter().enumerate().map(cell))
            )
        }))
    };
    samples.write_npy(folder.path("x.npy")).unwrap();
    let table = format!(
        "kind,{}\n{}",
        samples.columns().map_or("a,b,c,d".into(), |names| names.join(",")),
        rows(|(_, x)| format!(",{x}"), "label")
    );
    [
        folder.write("x.csv", table),
        folder.path("x.npy"),
        folder.write("x.svm", rows(|(at, x)| format!(" {at}:{x}"), "")),
    ]
}

#[test]
fn parts_give_what_the_whole_does() {
    let (folder, long, few) = (Folder::new(), flowers(20_000, 1), flowers(60, 0));
    let (model, files) = (fitted(&small(RuleName::Hopfield, &few), &few), files(&long, &folder));
    let labelled = ReadConfig::new().with_label_column(Some("kind".into()));
    for (file, config) in files.iter().zip([labelled.clone(), ReadConfig::new(), ReadConfig::new()])
    {
        let parts: Vec<Samples> =
            model.schema().read_parts(file, &config).unwrap().map(Result::unwrap).collect();
        assert_eq!(Vec::from_iter(parts.iter().map(Samples::len)), [8192, 8192, 3616]);
        let mut bytes = std::io::Cursor::new(Vec::new());
        let mut array = NpyWriter::new(&mut bytes);
        parts.iter().for_each(|part| array.add_samples(part).unwrap());
        array.finish().unwrap();
        let written = npyz::NpyFile::new(&bytes.get_ref()[..]).unwrap();
        assert_eq!(written.shape(), [20_000, 4]);
        assert_eq!(written.into_vec::<f32>().unwrap(), long.values());
    }

    let (expected, names) =
        (model.evaluate(&long).unwrap(), Vec::from_iter(long.labels().unwrap().names()));
    assert_eq!(model.evaluate_file(&files[0], &labelled, drop, drop).unwrap(), expected);
    let apart = ReadConfig::new().with_labels(Some(folder.write("y.txt", names.join("\n"))));
    assert_eq!(model.evaluate_file(&files[1], &apart, drop, drop).unwrap(), expected);

    let [mut whole, mut parted] = [0; 2].map(|_| SampleIndex::new(model.clone(), Some(3)).unwrap());
    whole.add(&long, None).unwrap();
    parted
        .add_parts(
            &mut model.schema().read_parts(&files[1], &ReadConfig::new()).unwrap(),
            None,
            |_| Continue(()),
        )
        .unwrap();
    assert_eq!(parted.to_bytes().unwrap(), whole.to_bytes().unwrap());

    // A bad row ends the parts with its own number, and an index is then as it was.
    let bad = folder.write("bad.csv", std::fs::read_to_string(&files[0]).unwrap() + "x,1\n");
    let mut parts = model.schema().read_parts(bad, &labelled).unwrap();
    assert_fails(parted.add_parts(&mut parts, None, |_| Continue(())), &["bad.csv", "row 20002"]);
    assert!(parts.next().is_none());
    assert_eq!(parted.to_bytes().unwrap(), whole.to_bytes().unwrap());
}

#[test]
fn enough_of_a_long_file_comes_from_all_over_it() {
    let folder = Folder::new();
    Samples::new((0..600_000).map(|at| at as f32).collect(), &[1, 1])
        .unwrap()
        .write_npy(folder.path("x.npy"))
        .unwrap();
    let (some, is_all) = ReadConfig::new().read_enough(folder.path("x.npy"), drop).unwrap();
    assert!(!is_all && (1 << 17..=1 << 18).contains(&some.len()));
    assert!(some.values()[0] == 0.0 && some.values()[some.len() - 1] > 550_000.0);
}

#[test]
fn what_cannot_be_held_is_refused_by_its_size() {
    // The file has no blocks on the disk beyond its first.
    let (folder, header) =
        (Folder::new(), "{'descr': '|u1', 'fortran_order': False, 'shape': (2000000, 1000), }\n");
    let path = folder.write(
        "x.npy",
        [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes()].concat(),
    );
    std::fs::File::options()
        .write(true)
        .open(&path)
        .unwrap()
        .set_len(2_000_000_000 + 10 + header.len() as u64)
        .unwrap();
    assert_fails(
        ReadConfig::new().read(path),
        &["x.npy", "2000000 samples of 1000 values", "limit"],
    );
}
