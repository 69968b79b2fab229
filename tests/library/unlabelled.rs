//! Reading data in which only some samples have a label.

use burn_plasticity::data::ReadConfig;
use burn_plasticity::prelude::*;
use burn_plasticity::{ErrorKind, Result};

use crate::common::*;

fn allowing(marks: &[&str]) -> ReadConfig {
    ReadConfig::new().with_unlabelled(Some(marks.iter().map(|&mark| mark.into()).collect()))
}

/// Each sample's class, with `_` for none.
fn names(samples: Result<Samples>) -> String {
    let samples = samples.unwrap();
    let name = |label: Option<usize>| label.map_or("_", |class| &samples.classes()[class]);
    Vec::from_iter(samples.known_labels().into_iter().map(name)).join(" ")
}

#[test]
fn an_empty_cell_or_a_mark_means_no_label_and_is_counted() {
    let (folder, mut notes) = (Folder::new(), Vec::new());
    let path = folder.write("t.csv", "x,kind\n1,10\n2,\n3,-1.0\n4, \n5,N/A\n6,2\n7,?\n");
    let config = allowing(&["-1", "?"]).with_label_column(Some("kind".into()));
    let samples = config.read_with(&path, |note| notes.push(note.to_string())).unwrap();
    assert_eq!(notes, ["5 of the 7 samples have no label"]);
    assert_eq!(samples.classes(), ["2", "10"]);
    assert_eq!(names(Ok(samples)), "10 _ _ _ _ 2 _");
    assert_eq!(names(config.with_unlabelled(None).read(&path)), "10 _ -1 _ _ 2 _");
}

#[test]
fn a_last_column_with_no_header_may_begin_with_many_blanks() {
    let (folder, text) = (Folder::new(), "1.5,2.5,\n".repeat(150) + "3,4,a\n5,6,b\n");
    let samples = allowing(&[])
        .with_label_column(Some("last".into()))
        .read(folder.write("t.csv", text))
        .unwrap();
    assert_eq!((samples.width(), samples.labelled_count()), (2, 2));
}

#[test]
fn a_file_of_labels_may_have_blank_lines_marks_or_nan() {
    let folder = Folder::new();
    let data = folder.write("data.csv", "1,2\n3,4\n5,6\n7,8\n");
    let read = |content: &[u8]| {
        allowing(&["-1"]).with_labels(Some(folder.write("labels", content))).read(&data)
    };
    for text in
        ["\na\n\nb\n", "kind\r\n\r\na\r\n\r\nb\r\n", "kind\n\"\"\na\n\"\"\nb", "-1\na\nnan\nb\n\n"]
    {
        assert_eq!(names(read(text.as_bytes())), "_ a _ b", "{text:?}");
    }
    assert_eq!(names(read(b"7\n\n\n\n")), "7 _ _ _");
    assert_fails(read(b"kind\na\n\nb\n"), &["3 lines below what looks like a header", "4 samples"]);
    assert_fails(read(b"Title\nkind\n\na\n\n\n"), &["5 lines", "exactly one line a sample"]);
    assert_eq!(names(read(b"a\n\nb\na\nb\n")), "a b a b");
    assert_fails(read(b"a\n\nb\n"), &["4 samples but 2 labels"]);

    Samples::new(vec![-1.0, 3.0, 0.0, 5.0], &[1]).unwrap().write_npy(folder.path("a.npy")).unwrap();
    let mut array = std::fs::read(folder.path("a.npy")).unwrap();
    let third = array.len() - 8;
    array[third..third + 4].copy_from_slice(&f32::NAN.to_le_bytes());
    assert_eq!(names(read(&array)), "_ 3 _ 5");
}

#[test]
fn a_mark_that_was_not_named_gets_a_hint_unless_it_is_one_of_two_classes() {
    for (labels, is_hinted) in
        [("-1 -1 -1 0 1", true), ("-1 -1 -1 1 1", false), ("-1 -1 0 1 1", false)]
    {
        let samples = Samples::new(vec![0.0; 5], &[1]).unwrap();
        let (samples, mut notes) =
            (samples.with_known_labels(labels.split(' ').map(Some)), String::new());
        allowing(&[]).relabel(samples.unwrap(), |note| notes += &note.to_string()).unwrap();
        assert_eq!(notes.contains("`with_unlabelled`"), is_hinted, "{labels}");
    }
}

#[test]
fn code_that_needs_every_label_gets_none_or_an_error() {
    let with = |labels: [Option<&str>; 3]| {
        Samples::new(vec![1.0, 2.0, 3.0], &[1]).unwrap().with_known_labels(labels).unwrap()
    };
    let samples = with([Some("b"), Some("a"), None]);
    assert!(samples.labels().is_none());
    assert_eq!(samples.label_indices().unwrap_err().kind(), ErrorKind::NoLabels);
    assert_ne!(samples.checksum(), with([Some("b"), None, Some("a")]).checksum());
    let (first, rest) = samples.split_at(2).unwrap();
    assert_eq!(first.label_indices().unwrap(), [1, 0]);
    assert_fails(rest.labelled(), &["no labels"]);
    assert_eq!(with([None; 3]), Samples::new(vec![1.0, 2.0, 3.0], &[1]).unwrap());
}
