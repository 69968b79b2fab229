use std::io::{BufRead, BufReader, Read};
use std::net::TcpListener;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::common::*;

struct Worker {
    process: Child,
    address: String,
}

impl Worker {
    fn start(desk: &Desk, token: Option<&str>) -> Self {
        let mut command = desk.command("serve --backend flex --listen 127.0.0.1:0");
        let mut process = command
            .envs(token.map(|token| ("PLASTICITY_TOKEN", token)))
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        Self { process, address: line.trim().strip_prefix("Listening on ").unwrap().into() }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

fn weights(desk: &Desk, model: &str) -> Vec<f32> {
    let bytes = desk.read(model);
    let file = safetensors::SafeTensors::deserialize(&bytes).unwrap();
    file.tensor("layer.weight")
        .unwrap()
        .data()
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f32::from_le_bytes(bytes))
        .collect()
}

#[test]
fn a_killed_worker_is_named_and_the_run_resumes_on_the_other() {
    let desk = Desk::new();
    let (lost, kept) = (Worker::start(&desk, None), Worker::start(&desk, None));
    let train = "train --data flowers.csv --label-column kind --backend flex --rule oja --units 3 --epochs 100";
    desk.ok(&format!("{train} --out alone"));

    let both = format!(
        "{train} --out shared --checkpoint-every 0 --device {} --device {}",
        lost.address, kept.address
    );
    let mut run = desk.command(&both).stderr(Stdio::piped()).spawn().unwrap();
    while !desk.path("shared.checkpoint").exists() {
        assert!(run.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(2));
    }
    let (address, mut message) = (lost.address.clone(), String::new());
    drop(lost);
    run.stderr.take().unwrap().read_to_string(&mut message).unwrap();
    assert_eq!(run.wait().unwrap().code(), Some(1), "{message}");
    assert!(
        message.contains(&format!("error: {address}")) && message.contains("--resume"),
        "{message}"
    );
    assert!(desk.json("info shared.checkpoint --json")["checkpoint_steps"].as_u64().unwrap() > 0);

    desk.ok(&format!("{train} --out shared --resume --device {}", kept.address));
    assert!(
        weights(&desk, "shared")
            .iter()
            .zip(weights(&desk, "alone"))
            .all(|(shared, alone)| (shared - alone).abs() < 1e-3)
    );
}

#[test]
fn a_silent_or_absent_worker_is_named() {
    let (desk, silent) = (Desk::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = silent.local_addr().unwrap().to_string();
    let train = format!("{TRAIN} --backend flex --out model --device {address} --device-timeout 1");
    desk.fails(&train, 1, &[&address, "no answer within 1s"]);
    drop(silent);
    desk.fails(&train, 1, &[&address, "cannot be reached"]);
}

#[test]
fn a_token_keeps_other_clients_out() {
    let desk = Desk::new();
    let worker = Worker::start(&desk, Some("secret"));
    let train =
        format!("{TRAIN} --backend flex --out model --device {} --average-every 2", worker.address);
    desk.fails(&train, 1, &[&worker.address]);
    assert!(
        desk.command(&train).env("PLASTICITY_TOKEN", "secret").output().unwrap().status.success()
    );
}

#[test]
fn by_default_a_worker_admits_only_its_own_account() {
    let (desk, stranger) = (Desk::new(), Desk::new());
    let worker = Worker::start(&desk, None);
    let train = format!("{TRAIN} --backend flex --out model --device {}", worker.address);
    stranger.fails(&train, 1, &[&worker.address, "token"]);
    desk.ok(&train);
    #[cfg(target_os = "linux")]
    {
        use std::os::unix::fs::PermissionsExt;
        let file = desk.path(".config/burn-plasticity/token");
        assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
        std::fs::set_permissions(file, std::fs::Permissions::from_mode(0o644)).unwrap();
        desk.fails("serve --backend flex --listen 127.0.0.1:0", 1, &["chmod 600"]);
    }
}
