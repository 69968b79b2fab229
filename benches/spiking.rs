//! STDP against BindsNET, timed in the same run. See `docs/spiking.md`.

mod common;

use burn_plasticity::prelude::*;
use burn_plasticity::spiking::*;
use common::{Data, python, take_turns, time_python};

fn main() {
    let device = &Backend::Flex.device().unwrap();
    let images = Data::Mnist.load(device).unwrap().narrow(0, 0, 5000);
    let file = Data::Mnist.files().unwrap().remove(0);
    let ours = || {
        // The peer shows each image once.
        let mut network = DiehlCookConfig::new(784, 400).with_max_repeats(0).init(device);
        let report = network.fit(&images, &DiehlCookFitConfig::new().with_epochs(1)).unwrap();
        report.duration.as_secs_f64() * 1e3 / report.samples as f64
    };
    let batched = |batch: &str| {
        let mut command = python("spiking.py");
        command.arg("stdp").arg(&file).arg(batch);
        time_python(command)
    };
    let [ours, single] = take_turns([&ours, &|| batched("1")]);
    println!(
        "| STDP | Images a second | Ours / that |\n|---|--:|--:|\n| Ours | {:.0} | |",
        1e3 / ours
    );
    let others = ["8", "32", "128", "512"].map(|batch| (batch, batched(batch)));
    for (batch, time) in [("1", single)].into_iter().chain(others) {
        println!("| BindsNET, batch {batch} | {:.1} | {:.0} |", 1e3 / time, time / ours);
    }
}
