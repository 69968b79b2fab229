//! A layer learns to name digits from reward alone: it is told whether its answer was right, and never which one was.
//!
//! `cargo run --example reward`

use burn::prelude::*;
use burn_plasticity::learn::StepPlan;
use burn_plasticity::prelude::*;

const DIGITS: usize = 10;

/// Each unit stands for an answer that it was dealt blindly, and the strongest one gives it.
fn answers(layer: &Hopfield, images: &Tensor<2>) -> burn_plasticity::Result<Vec<usize>> {
    let winners = layer.transform(images)?.argmax(1).into_data();
    Ok(winners.iter::<i64>().map(|unit| unit as usize % DIGITS).collect())
}

/// +1 for each right answer, and -1 for each wrong one. Only this sees the labels.
fn rewards(
    layer: &Hopfield,
    images: &Tensor<2>,
    labels: &[usize],
) -> burn_plasticity::Result<Vec<f32>> {
    let given = answers(layer, images)?;
    Ok(given
        .iter()
        .zip(labels)
        .map(|(answer, label)| if answer == label { 1.0 } else { -1.0 })
        .collect())
}

fn images(samples: &Samples, device: &Device) -> Tensor<2> {
    let pixels = samples.to_tensor(device);
    pixels.clone() / pixels.square().sum_dim(1).sqrt()
}

fn main() -> burn_plasticity::Result<()> {
    let device = Backend::select(None)?.device;
    let Mnist { train, test, origin, .. } = Mnist::sample();

    println!("Right answers on the test images of {origin}, at three seeds");
    for (name, is_shuffled) in [("with its own rewards", false), ("with them shuffled", true)] {
        print!("  {name:21}");
        for seed in 0..3 {
            // With no push, only the unit that answered learns.
            let mut layer = HopfieldConfig::new(784, 200)
                .with_delta(0.0)
                .with_seed(seed)
                .init_for(&images(&train, &device))?;
            let mut learner = LearnerConfig::new().init();
            for step in StepPlan::new(10, 50, 0.05).with_seed(seed).steps(train.len())? {
                let batch =
                    train.select(&Vec::from_iter(step.rows.iter().map(|&row| row as usize)))?;
                let seen = images(&batch, &device);
                let mut earned = rewards(&layer, &seen, batch.label_indices()?)?;
                // The batch is in a random order, so this gives each sample another's.
                earned.rotate_left(is_shuffled.into());
                let factors = Tensor::<1>::from_data(earned.as_slice(), &device);
                learner.step_modulated(step.learning_rate, &mut layer, seen, factors)?;
            }
            let earned = rewards(&layer, &images(&test, &device), test.label_indices()?)?;
            print!(
                "{:6.1}%",
                100.0 * earned.iter().filter(|&&reward| reward > 0.0).count() as f64
                    / earned.len() as f64
            );
        }
        println!();
    }
    Ok(())
}
