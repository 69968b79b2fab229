//! The learning step against NumPy and PyTorch, timed in the same run. See `docs/performance.md`.

mod common;

use common::{Case, Data, Kind, selected_cases, take_turns, time_python};

/// The median milliseconds a step of `hebbian.py`.
fn time_peer(library: &str, case: &Case) -> f64 {
    time_python(case.peer(library, if case.data == Data::Cifar10 { 15 } else { 300 }))
}

fn main() {
    let cases = selected_cases();
    println!(
        "| Step, in ms | `fit` | Own loop | NumPy | PyTorch | Faster peer / `fit` |\n|---|--:|--:|--:|--:|--:|"
    );
    for (case, samples) in cases {
        let [fit, own_loop, numpy, torch] = take_turns([
            &|| case.time_fit(&samples, &case.fit_config(&samples)),
            &|| case.time_own_loop(&samples, None),
            &|| {
                if case.kind == Kind::BcmWithAdam {
                    f64::INFINITY
                } else {
                    time_peer("numpy", &case)
                }
            },
            &|| time_peer("torch", &case),
        ]);
        let ratio = numpy.min(torch) / fit;
        let numpy = if numpy.is_finite() { format!("{numpy:.3}") } else { String::new() };
        println!(
            "| {} | {fit:.3} | {own_loop:.3} | {numpy} | {torch:.3} | **{ratio:.1}** |",
            case.name()
        );
    }
}
