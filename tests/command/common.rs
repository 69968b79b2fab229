use std::path::PathBuf;
use std::process::{Child, Command};

pub const FLOWERS: &str = include_str!("../fixtures/v1/flowers.csv");
/// A small, quick training on `flowers.csv`.
pub const TRAIN: &str = "train --data flowers.csv --label-column kind --units 12 --epochs 5";

/// A folder to run in, holding `flowers.csv`.
pub struct Desk(tempfile::TempDir);

pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("flowers.csv", FLOWERS);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_plasticity"));
        // An empty cache, so that `mnist` is the bundled sample.
        command
            .current_dir(&self.0)
            .env("XDG_CACHE_HOME", self.0.path())
            .env_remove("XDG_CONFIG_HOME")
            .env_remove("PLASTICITY_TOKEN")
            .env("HOME", self.0.path());
        command.args(line.split_whitespace());
        command
    }

    pub fn run(&self, line: &str) -> Run {
        let output = self.command(line).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let run = self.run(line);
        assert_eq!(run.code, Some(0), "{line}\n{}", run.stderr);
        run.stdout
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(line)).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, line: &str, code: i32, words: &[&str]) -> String {
        let run = self.run(line);
        assert_eq!((run.code, run.stdout.as_str()), (Some(code), ""), "{line}\n{}", run.stderr);
        for word in words {
            assert!(run.stderr.contains(word), "`{word}` is not in: {}", run.stderr);
        }
        run.stderr
    }
}

/// Sends the signal `name`, such as `TERM`.
pub fn signal(child: &Child, name: &str) {
    let kill = format!("kill -s {name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// Each signal that asks for a save, with its exit code.
pub const SIGNALS: [(&str, i32); 3] = [("INT", 130), ("TERM", 143), ("HUP", 129)];
