//! A linear head that goes on from the discriminant by backpropagation. The units stand in for the rows that are gone.
//!
//! Only what it adds to the discriminant is kept, so that a class which comes later needs none of it.

use kernels::{Adam, HeadKernel, HeadParameters, HeadStep, Isa, Loss, Outputs, Raising, Team, dot};

use crate::random::{Purpose, permutation};

const EPOCHS: u64 = 4;
const BATCH: usize = 128;
const RATE: f32 = 3e-3;
const WEIGHT_DECAY: f32 = 1e-3;
const MOST_UNITS: usize = 32_768;
const AS_THEY_ARE: Raising =
    Raising { gain: 1.0, floor: 0.0, cap: f32::MAX, power: 1.0, leak: 1.0 };

/// The weights and the bias of a class's score, for a sample minus the centre.
pub(super) type Linear = (Vec<f32>, f32);

/// What the head adds to a class's discriminant.
#[derive(Debug, Clone)]
pub(crate) struct Correction {
    pub(crate) linear: Linear,
    /// The rows that the class had then. With twice as many it no longer holds.
    pub(crate) rows: u64,
}

/// With fewer units it would only learn them by heart, and with more classes it would take too long.
pub(super) fn pays(units: usize, classes: usize, width: usize) -> bool {
    units >= (10 * width).max(4096) && (2..=1024).contains(&classes)
}

/// Learns from `units`, each with its class and its count, and starts from `factor` times the `discriminants`.
/// Returns what it adds to each of those.
pub(super) fn trained(
    isa: Isa,
    units: &[(&[f32], u32, f32)],
    centre: &[f32],
    (discriminants, factor): (&[Linear], f32),
) -> Vec<Linear> {
    let (width, classes, used) = (centre.len(), discriminants.len(), units.len().min(MOST_UNITS));
    let squares = units.iter().map(|(unit, ..)| {
        f64::from(dot(isa, unit, unit) - 2.0 * dot(isa, unit, centre) + dot(isa, centre, centre))
    });
    let spread = (squares.sum::<f64>() / (units.len() * width) as f64).max(1e-12).sqrt() as f32;
    // The discriminant knows how common each class is. A head that learned it again would hold small classes back.
    let mut totals = vec![0.0; classes];
    units.iter().for_each(|&(_, class, count)| totals[class as usize] += f64::from(count));

    let weight = |class: u32, count: f32| f64::from(count) / totals[class as usize];
    let usual = units.iter().map(|&(_, class, count)| weight(class, count)).sum::<f64>()
        / units.len() as f64;
    let weights = Vec::from_iter(
        (0..width * classes)
            .map(|at| factor * spread * discriminants[at % classes].0[at / classes]),
    );
    let bias = Vec::from_iter(discriminants.iter().map(|(_, bias)| factor * bias));
    let [weights, bias] = [weights, bias]
        .map(|start| [start.clone(), vec![0.0; start.len()], vec![0.0; start.len()]]);

    let (mut head, mut kernel, scale) =
        (HeadParameters::new(weights, bias), HeadKernel::default(), vec![1.0 / spread; width]);
    let (team, steps, mut step) =
        (&mut Team::new(rayon::current_num_threads()), EPOCHS as usize * used.div_ceil(BATCH), 0);
    for epoch in 0..EPOCHS {
        for batch in permutation(units.len(), 0, Purpose::Epoch(epoch))[..used].chunks(BATCH) {
            let batch = Vec::from_iter(batch.iter().map(|&unit| units[unit as usize]));
            let words = Vec::from_iter(batch.iter().map(|&(unit, ..)| unit)).concat();
            let (labels, weights): (Vec<_>, Vec<_>) = batch
                .iter()
                .map(|&(_, class, count)| (class, (weight(class, count) / usual) as f32))
                .unzip();
            let rate = RATE * (1.0 - step as f32 / steps as f32);
            step += 1;
            let step = HeadStep {
                outputs: Outputs { words: &words, is_narrowed: false, rows: batch.len(), width },
                labels: &labels,
                weights: Some(&weights),
                raising: AS_THEY_ARE,
                mean: centre,
                scale: &scale,
                mask: None,
                loss: Loss::CrossEntropy { smoothing: 0.0 },
                negligible: 1e-12,
                adam: Adam {
                    rate,
                    betas: [0.9, 0.999],
                    epsilon: 1e-8,
                    weight_decay: WEIGHT_DECAY,
                    step,
                },
            };
            kernel.step(isa, team, step, &mut head);
        }
    }
    let [weights, ..] = head.weights();
    let added = discriminants.iter().enumerate().map(|(class, (start, bias))| {
        let own = weights[class..].iter().step_by(classes).zip(start);
        (
            own.map(|(weight, start)| weight / (factor * spread) - start).collect(),
            head.bias[0][class] / factor - bias,
        )
    });
    added.collect()
}
