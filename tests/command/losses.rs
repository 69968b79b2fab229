//! What runs at once, signals, closed pipes and wrong names must not lose or leak.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;

use burn_plasticity::store::FileLock;

use crate::common::*;

fn hidden_files(desk: &Desk) -> Vec<String> {
    let names = std::fs::read_dir(desk.path("")).unwrap().map(|entry| entry.unwrap().file_name());
    names.map(|name| name.into_string().unwrap()).filter(|name| name.starts_with('.')).collect()
}

#[test]
fn every_command_that_changes_a_file_waits_for_its_lock() {
    let desk = Desk::new();
    let (header, rows) = FLOWERS.split_once('\n').unwrap();
    for (name, row) in ["a", "b", "c"].into_iter().zip(rows.lines()) {
        desk.write(name, format!("{header}\n{row}\n"));
    }
    desk.write("load.csv", "value\n1\n2\n");
    let before =
        desk.json("index --data flowers.csv --label-column kind --out file --json")["samples"]
            .clone();

    let lines = [
        "index --add --data a --out file",
        "index --add --data b --out file",
        "anomaly load.csv --save state",
        &format!("{TRAIN} --out model"),
    ];
    let locks =
        ["file", "state", "model"].map(|name| FileLock::acquire(desk.path(name), || ()).unwrap());
    let runs = lines.map(|line| {
        let mut run =
            desk.command(line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let first = BufReader::new(run.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        assert!(first.starts_with("Waiting"), "{line}: {first}");
        run
    });
    drop(locks);
    assert!(runs.map(|mut run| run.wait().unwrap().success()) == [true; 4]);
    assert_eq!(
        desk.json("index --add --data c --out file --json")["samples"],
        before.as_u64().unwrap() + 3
    );
    assert_eq!(hidden_files(&desk), [""; 0]);
}

#[test]
#[cfg(unix)]
fn a_signal_leaves_no_hidden_file() {
    let desk = Desk::new();
    desk.ok("train --data mnist --offline --epochs 0 --out model");
    desk.ok("index model --data mnist --offline --split test --out index");
    let index = desk.read("index");
    for line in ["transform model --out features.csv", "index --add --out index"] {
        for (name, _) in SIGNALS {
            let line = format!("{line} --data mnist --offline --split train");
            let mut run = desk.command(&line).stderr(Stdio::null()).spawn().unwrap();
            while hidden_files(&desk).is_empty() {
                assert!(run.try_wait().unwrap().is_none(), "{line}");
                std::thread::sleep(Duration::from_millis(1));
            }
            signal(&run, name);
            // On a busy machine, a run may end before its signal comes.
            if run.wait().unwrap().success() {
                desk.write("index", &index);
            }
            assert_eq!(hidden_files(&desk), [""; 0], "{line} after {name}");
            assert!(desk.read("index") == index);
        }
    }
}

#[test]
fn no_output_takes_the_name_of_another_format() {
    let desk = Desk::new();
    desk.ok(&format!("{TRAIN} --readout --out m"));
    for (line, out, right) in [
        ("export m --out", "x.onnx", "x.npy"),
        ("export m --layout cpp --out", "x.NPY", "x.bin"),
        (&format!("{TRAIN} --out"), "x.pt", "x.safetensors"),
        (&format!("{TRAIN} --out n --gif"), "x.mp4", "x.gif"),
        ("view m --out", "x.svg", "x.png"),
        ("predict m --data flowers.csv --out", "x.xlsx", "x.csv"),
        ("evaluate m --data flowers.csv --out", "x.json", "x.csv"),
        ("duplicates m --data flowers.csv --json --out", "x.csv", "x.json"),
        ("index m --data flowers.csv --out", "x.parquet", "x.safetensors"),
        ("anomaly flowers.csv --plot", "x.pdf", "x.png"),
    ] {
        desk.fails(&format!("{line} {out}"), 2, &[right]);
        assert!(!desk.path(out).exists());
    }
}

#[test]
fn a_new_readout_may_add_classes_and_forget_none() {
    let desk = Desk::new();
    let without = |class: &str| {
        String::from_iter(FLOWERS.split_inclusive('\n').filter(|row| !row.contains(class)))
    };
    desk.write("old.csv", without("rose"));
    desk.write("new.csv", without("daisy"));
    desk.ok("train --data old.csv --label-column kind --units 12 --readout --out old");
    for flag in ["--readout", ""] {
        let line =
            format!("train --resume old --data new.csv --label-column kind {flag} --out new");
        desk.fails(&line, 1, &["`daisy`", "forget"]);
    }
    desk.ok("train --resume old --data flowers.csv --label-column kind --readout --out all");
    assert_eq!(desk.json("evaluate all --data flowers.csv --json")["accuracy"], 1.0);
}

#[test]
fn a_failed_download_is_an_error_and_not_the_bundled_sample() {
    let desk = Desk::new();
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut command = desk.command("train --data mnist --epochs 0 --out model");
    command
        .env_remove("NO_PROXY")
        .env_remove("no_proxy")
        .env("ALL_PROXY", format!("http://{closed}"));
    let run = command.output().unwrap();
    assert_eq!(run.status.code(), Some(1));
    assert!(
        String::from_utf8_lossy(&run.stderr).contains("--offline") && !desk.path("model").exists()
    );
}

#[test]
fn an_index_moves_with_its_images_and_names_no_other_folder() {
    let desk = Desk::new();
    for folder in ["project/images", "project/out"] {
        std::fs::create_dir_all(desk.path(folder)).unwrap();
    }
    for number in 0..6 {
        let image = image::GrayImage::from_fn(8, 8, |x, y| {
            image::Luma([u8::from(x == number || y == number) * 200])
        });
        image.save(desk.path(&format!("project/images/{number}.png"))).unwrap();
    }
    let images = desk.path("project/images");
    desk.ok(&format!("index --data {} --units 8 --out project/out/index", images.display()));
    let folder = desk.path("").file_name().unwrap().to_str().unwrap().to_owned();
    assert!(!String::from_utf8_lossy(&desk.read("project/out/index")).contains(&folder));

    std::fs::rename(desk.path("project"), desk.path("moved")).unwrap();
    let found =
        desk.json("search moved/out/index --data moved/images --top 1 --json --picture found.png");
    assert_eq!(found[2]["file"], "moved/images/2.png");
    desk.fails("index --add --data ./moved/images --out moved/out/index", 1, &["already holds"]);
}

#[test]
#[cfg(target_os = "linux")]
fn control_characters_reach_no_terminal_and_stay_in_a_pipe() {
    let (desk, name) = (Desk::new(), "a\x1b[2J\u{9b}1m\x07§");
    desk.write("hosts.csv", format!("host,value\n{name},1\n"));
    let line = "anomaly hosts.csv --series-column host";
    let piped = desk.run(line);
    assert!(
        piped.stdout.contains(name) && piped.stderr.contains(r"a\x1b[2J\x9b1m\x07§"),
        "{}",
        piped.stderr
    );
    assert!(!desk.fails(&format!("info {name}"), 1, &[]).contains('\x1b'));

    // `script` gives the command a terminal.
    let line = format!("{} {line}", env!("CARGO_BIN_EXE_plasticity"));
    let mut script = std::process::Command::new("script");
    let shown =
        script.current_dir(desk.path("")).args(["-qec", &line, "/dev/null"]).output().unwrap();
    let shown = String::from_utf8(shown.stdout).unwrap();
    assert!(shown.contains(r"\x07§,1,") && !shown.contains(['\x1b', '\u{9b}', '\x07']), "{shown}");
}
