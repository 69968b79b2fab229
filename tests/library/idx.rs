//! IDX files, and folders in MNIST's layout.

use std::io::Write;

use burn_plasticity::prelude::*;

use crate::common::*;

pub fn idx(kind: u8, shape: &[u32], body: &[u8]) -> Vec<u8> {
    let dimensions = shape.iter().flat_map(|len| len.to_be_bytes());
    [0, 0, kind, shape.len() as u8]
        .into_iter()
        .chain(dimensions)
        .chain(body.iter().copied())
        .collect()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn read(bytes: &[u8]) -> burn_plasticity::Result<Samples> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("file.idx"), bytes).unwrap();
    Samples::read_idx(folder.path().join("file.idx"))
}

#[test]
fn the_sample_starts_as_mnist_does() {
    let mnist = Mnist::sample();
    assert_eq!(
        (mnist.train.len(), mnist.test.len(), mnist.train.shape()),
        (5000, 1000, &[28, 28][..])
    );
    assert_eq!(mnist.train.label_indices().unwrap()[..5], [5, 0, 4, 1, 9]);
    assert_eq!(mnist.test.label_indices().unwrap()[..5], [7, 2, 1, 0, 4]);
    assert_eq!(mnist.train.rows().next().unwrap().iter().sum::<f32>(), 27525.0);
}

#[test]
fn every_type_is_read_plain_or_gzipped() {
    let bodies: [(u8, &[u8], f32); 6] = [
        (0x08, &[0xfe], 254.0),
        (0x09, &[0xfe], -2.0),
        (0x0b, &[0xff, 0x00], -256.0),
        (0x0c, &[0, 1, 0, 0], 65536.0),
        (0x0d, &[0x3f, 0xc0, 0, 0], 1.5),
        (0x0e, &[0xc0, 0x04, 0, 0, 0, 0, 0, 0], -2.5),
    ];
    for (kind, body, value) in bodies {
        let file = idx(kind, &[1, 1], body);
        assert_eq!(
            [read(&file).unwrap().values(), read(&gzip(&file)).unwrap().values()],
            [[value]; 2]
        );
    }
}

#[test]
fn a_file_cut_anywhere_is_refused_by_name() {
    let file = idx(8, &[2, 2, 2], &[1; 8]);
    for whole in [gzip(&file), file] {
        for len in 0..whole.len() {
            assert_fails(read(&whole[..len]), &["file.idx"]);
        }
    }
}

#[test]
fn a_lying_header_is_refused() {
    assert_fails(read(&idx(8, &[1_000_000, 28, 28], &[0; 9])), &["too short", "784000000 bytes"]);
    assert_fails(read(&gzip(&idx(8, &[u32::MAX; 3], &[0; 9]))), &["above the limit"]);
    assert_fails(read(&idx(8, &[1, 2], &[0; 9])), &["more than its header says"]);
    assert_fails(read(&idx(8, &[0, 2], &[])), &["no values"]);
    assert_fails(read(b"<html>Not found</html>"), &["does not start as an IDX file"]);
}

#[test]
fn any_data_set_in_the_layout_is_found() {
    let folder = tempfile::tempdir().unwrap();
    let raw = folder.path().join("Letters/raw");
    std::fs::create_dir_all(&raw).unwrap();
    let write = |name: &str, bytes: Vec<u8>| std::fs::write(raw.join(name), bytes).unwrap();
    write("letters-train-images.idx3-ubyte", idx(8, &[3, 1, 2], &[1, 2, 3, 4, 5, 6]));
    write("letters-train-images-idx3-ubyte.gz", gzip(&idx(8, &[3, 1, 2], &[1, 2, 3, 4, 5, 6])));
    write("letters-train-labels-idx1-ubyte", idx(8, &[3], &[1, 26, 9]));
    write("letters-test-images-idx3-ubyte.gz", gzip(&idx(8, &[1, 1, 2], &[7, 8])));
    assert_fails(Mnist::read(folder.path()), &["no t10k-labels-idx1-ubyte"]);

    write("letters-test-labels-idx1-ubyte", idx(8, &[2], &[26, 26]));
    assert_fails(Mnist::read(folder.path()), &["test-labels", "1 samples but 2 labels"]);

    write("letters-test-labels-idx1-ubyte", idx(8, &[1], &[26]));
    let letters = Mnist::read(folder.path()).unwrap();
    assert_eq!(letters.test.labels().unwrap().classes(), ["1", "9", "26"]);
    assert_eq!(letters.train.label_indices().unwrap(), [0, 2, 1]);
    assert_eq!(letters.test.label_indices().unwrap(), [2]);
}
