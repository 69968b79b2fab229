//! Every method at every sparsity.

use burn_plasticity::sparse::SparseNetwork;
use burn_plasticity::view::Chart;
use serde_json::json;

use crate::common::Fallible;
use crate::methods::{Method, Setup};

const SWEPT: [f64; 5] = [0.5, 0.8, 0.9, 0.96, 0.99];

/// Accuracy against sparsity for each method, and the same as JSON.
pub fn sweep(
    setup: &Setup,
    score: impl Fn(&SparseNetwork) -> Fallible<f64>,
) -> Fallible<(Chart, serde_json::Value)> {
    // Each halving of the weights that are left takes the same room.
    let place = |sparsity: f64| -(1.0 - sparsity).ln();
    let dense = score(&setup.train(Method::Dense, 0.0)?)?;
    let mut chart = Chart::new("MNIST, with fewer and fewer weights", "sparsity", "accuracy, %")
        .with_x_ticks(SWEPT.map(|sparsity| (place(sparsity), format!("{}%", 100.0 * sparsity))))
        .with_line("dense", SWEPT.map(|sparsity| [place(sparsity), 100.0 * dense]));
    let mut facts = json!({ "dense": dense, "sparsities": SWEPT });
    for method in [Method::Magnitude, Method::Lottery, Method::Set, Method::Rigl] {
        let (name, mut scores) = (format!("{method:?}").to_lowercase(), Vec::new());
        for sparsity in SWEPT {
            scores.push(score(&setup.train(method, sparsity)?)?);
            eprintln!("{name} at {sparsity}: {:.2}%", 100.0 * scores[scores.len() - 1]);
        }
        chart = chart.with_line(
            &name,
            SWEPT.iter().zip(&scores).map(|(&sparsity, score)| [place(sparsity), 100.0 * score]),
        );
        facts[name] = json!(scores);
    }
    Ok((chart, facts))
}
