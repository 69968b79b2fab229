//! The library leaves the names of settings to its front ends.

use std::path::{Path, PathBuf};

use burn_plasticity::prelude::*;
use burn_plasticity::{NoticeKind, Setting};

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| !path.ends_with("bin"));
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn no_library_file_names_a_flag() {
    let files = ["src", "crates/kernels/src"].map(|folder| sources(folder.as_ref())).concat();
    assert!(files.len() > 100);
    for file in files {
        let text = std::fs::read_to_string(&file).unwrap();
        let flag = text.split("--").skip(1).find(|rest| rest.starts_with(char::is_alphabetic));
        assert_eq!(flag.and_then(|rest| rest.lines().next()), None, "{}", file.display());
    }
}

#[test]
fn a_notice_of_the_reader_reaches_the_report_and_is_worded_by_the_caller() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("{} --odd.csv");
    let rows = (0..40).map(|row| format!("{},{},{}\n", row * 7 % 11, row % 2, ["a", "b"][row % 2]));
    std::fs::write(&path, format!("x,leak,kind\n{}", String::from_iter(rows))).unwrap();
    let samples = ReadConfig::new().with_label_column(Some("kind".into())).read(&path).unwrap();
    let notice = Trainer::new().fit(samples).unwrap().1.notices.remove(0);

    assert_eq!(
        (notice.kind, Vec::from_iter(notice.message.settings())),
        (NoticeKind::Warning, vec![Setting::IgnoreColumns])
    );
    let cause = format!(
        "{}: column 2 (`leak`) alone gives the label away; if it is not known before the label is, leave it out with",
        path.display()
    );
    assert_eq!(notice.to_string(), format!("{cause} `with_ignore_columns`"));
    assert_eq!(notice.message.worded(|_, _| "scissors".into()), format!("{cause} scissors"));
}
