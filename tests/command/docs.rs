//! The docs' commands run as they are written, and their Rust code is compiled.

use std::path::{Path, PathBuf};
use std::process::Command;

use burn_plasticity::prelude::*;

fn pages() -> Vec<PathBuf> {
    let guides = Path::new("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    guides.filter(|path| path.is_file()).chain(["README.md".into()]).collect()
}

fn blocks(page: &Path, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap();
    let blocks =
        text.split("\n```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language));
    blocks.map(|block| block.split_once('\n').unwrap().1.into()).collect()
}

#[test]
fn every_page_with_rust_code_is_a_doc_test() {
    let library = std::fs::read_to_string("src/lib.rs").unwrap();
    // `tests/library/tutorial.rs` holds the tutorial's pieces to its example.
    for page in pages().into_iter().filter(|page| !page.ends_with("tutorial.md")) {
        let is_tested = library.contains(&format!("include_str!(\"../{}\")", page.display()));
        assert_eq!(is_tested, !blocks(&page, "rust").is_empty(), "{}", page.display());
    }
}

/// The files that the pages leave to their readers.
fn write_readers_files(page: &Path, folder: &Path) {
    let write = |name: &str, text: String| std::fs::write(folder.join(name), text).unwrap();
    let series = |rows: std::ops::Range<u32>| {
        String::from_iter(rows.map(|at| format!("{},{}\n", 1_700_000_000 + 300 * at, at % 12)))
    };
    write("load.csv", format!("timestamp,value\n{}", series(0..300)));
    write("later.csv", format!("timestamp,value\n{}", series(300..400)));
    let hosts = (0..400).map(|at| {
        format!("{},{},{},{}\n", 1_700_000_000 + at / 2 * 300, ["a", "b"][at % 2], at % 7, at % 5)
    });
    write("hosts.csv", format!("timestamp,host,cpu,memory\n{}", String::from_iter(hosts)));
    let pump = (0..600).map(|at| {
        format!(
            "2026-03-09 10:{:02}:{:02},{},{},{}\n",
            at / 60,
            at % 60,
            at % 7,
            at % 5,
            u8::from(at > 550)
        )
    });
    write("pump.csv", format!("time,flow,current,fault\n{}", String::from_iter(pump)));
    write(
        "old.cfg",
        "MNIST_training_image = images.npy\noutputs = 20\nepochs = 1\nnormalize = 1\n".into(),
    );
    blocks(page, "toml").into_iter().for_each(|settings| write("stack.toml", settings));

    let digits = Mnist::sample().test;
    digits.write_npy(folder.join("images.npy")).unwrap();
    let labels = digits
        .label_indices()
        .unwrap()
        .iter()
        .enumerate()
        .map(|(row, &class)| if row < 50 { class as f32 } else { -1.0 });
    Samples::new(labels.collect(), &[1]).unwrap().write_npy(folder.join("labels.npy")).unwrap();
}

#[test]
#[cfg(unix)]
#[ignore = "it takes minutes, and needs the examples built; `.ci/run` runs it"]
fn every_command_runs() {
    let (programs, mut count) = (Path::new(env!("CARGO_BIN_EXE_plasticity")).parent().unwrap(), 0);
    for page in pages() {
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink(
            Path::new("data").canonicalize().unwrap(),
            folder.path().join("data"),
        )
        .unwrap();
        write_readers_files(&page, folder.path());
        for line in
            blocks(&page, "sh").join("\n").lines().map(|line| line.split(" #").next().unwrap())
        {
            // What needs other machines or the network, or takes long, only has its flags checked.
            let command = match line.strip_prefix("cargo run --example ") {
                Some(example) => format!(
                    "examples/{} --help",
                    example.replace(" --features wgpu", "").replace(" -- ", " ")
                ),
                None if line.contains("--device") || line.starts_with("plasticity serve") => {
                    format!("{line} --help")
                }
                None if line.starts_with("plasticity ") || line.contains("| plasticity ") => {
                    line.replace(" -f ", " ")
                }
                None => continue,
            };
            let command =
                command.replace("examples/", &format!("{}/examples/", programs.display()));
            let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
            let mut shell = Command::new("sh");
            let shell = shell
                .args(["-c", &command])
                .current_dir(folder.path())
                .env("PATH", path)
                .env("XDG_CACHE_HOME", folder.path());
            let output = shell.output().unwrap();
            assert!(
                output.status.success(),
                "{}: {line}\n{}",
                page.display(),
                String::from_utf8_lossy(&output.stderr)
            );
            count += 1;
        }
    }
    assert!(count > 50, "{count}");
}
