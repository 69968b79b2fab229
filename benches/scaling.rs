//! How the tuned path scales with threads, samples and units, and its peak memory.

mod common;

use std::process::Command;

use burn::prelude::*;
use common::{Case, Data, memory, selected_cases, take_turns};

const ONLY_PEAK: &str = "ONLY_PEAK";

/// The process's peak memory during a fit, less the data.
fn peak_beyond_data(case: &Case, samples: &Tensor<2>) -> Option<f64> {
    std::fs::write("/proc/self/clear_refs", "5").ok()?;
    case.time_fit(samples, &case.fit_config(samples).with_epochs(2));
    Some(memory("VmHWM:")? - 4e-6 * samples.shape().num_elements() as f64)
}

/// The same in a new process, where the allocator holds nothing from earlier cases.
fn peak_when_alone(case: &Case) -> String {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command.arg(case.name()).env(ONLY_PEAK, "1").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).lines().last().unwrap_or_default().into()
}

fn main() {
    let mut cases = selected_cases();
    if std::env::var_os(ONLY_PEAK).is_some() {
        let peak = cases.next().and_then(|(case, samples)| peak_beyond_data(&case, &samples));
        return peak.iter().for_each(|peak| println!("{peak:.0}"));
    }
    println!(
        "| Step | Weights, MB | Peak beyond the data, MB | 1 thread, ms | Gain from all threads | Time at 10 x samples | Time at 10 x units |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for (case, samples) in cases {
        let case = Case { steps: case.steps / 4, ..case };
        let peak = peak_when_alone(&case);
        let (config, [count, inputs]) = (case.fit_config(&samples), samples.dims());
        let tenth = samples.clone().narrow(0, 0, count / 10);
        // 20,000 units on CIFAR-10 would only repeat the lesson, slowly.
        let (few, many) = if case.data == Data::Cifar10 {
            (case.units / 10, case.units)
        } else {
            (case.units, case.units * 10)
        };
        let with_units =
            |units| Case { units, ..case }.time_fit(&samples, &config.clone().with_epochs(1));
        let [one_thread, all_threads, on_tenth, few_units, many_units] = take_turns([
            &|| case.time_fit(&samples, &config.clone().with_threads(Some(1))),
            &|| case.time_fit(&samples, &config),
            &|| case.time_fit(&tenth, &config),
            &|| with_units(few),
            &|| with_units(many),
        ]);
        println!(
            "| {} | {:.1} | {peak} | {one_thread:.3} | {:.2} | {:.1} | {:.1} |",
            case.name(),
            4e-6 * (case.units * inputs) as f64,
            one_thread / all_threads,
            10.0 * all_threads / on_tenth,
            many_units / few_units,
        );
    }
}
