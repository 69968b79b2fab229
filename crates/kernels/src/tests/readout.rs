use super::*;
use crate::*;

const ROWS: usize = 5;
const WIDTH: usize = 41;
const CLASSES: usize = 7;
const RAISING: Raising = Raising { gain: 1.0, floor: 0.0, cap: 1e9, power: 2.5, leak: 0.5 };

fn raised(output: f64) -> f64 {
    output.abs().powf(2.5) * if output < 0.0 { -0.5 } else { 1.0 }
}

fn loss_of(loss: Loss, scores: &[f64], label: usize) -> f64 {
    let miss = |(class, score): (usize, &f64)| {
        ((0.5 * score).tanh() - if class == label { 1.0 } else { -1.0 }).abs().powi(4)
    };
    match loss {
        Loss::CrossEntropy { smoothing } => {
            let (share, mean) =
                (f64::from(smoothing), scores.iter().sum::<f64>() / scores.len() as f64);
            let targeted = (1.0 - share) * scores[label] + share * mean;
            scores.iter().map(|score| score.exp()).sum::<f64>().ln() - targeted
        }
        Loss::Tanh { .. } => scores.iter().enumerate().map(miss).sum(),
    }
}

#[test]
fn a_heads_first_moments_are_the_slopes_of_its_loss() {
    let (words, labels) = (noise(ROWS * WIDTH, 0), [6, 0, 3, 3, 5]);
    let outputs = Outputs { words: &words, is_narrowed: false, rows: ROWS, width: WIDTH };
    let features =
        Vec::from_iter(wide(&words).into_iter().map(|output| (raised(output) - 0.1) * 2.0));
    let start = [noise(WIDTH * CLASSES, 1), noise(CLASSES, 2)];
    let [plain, smoothed] = [0.0, 0.2].map(|smoothing| Loss::CrossEntropy { smoothing });
    let losses = [plain, smoothed, Loss::Tanh { beta: 0.5, m: 4.0 }];
    for (isa, loss) in every_isa().flat_map(|isa| losses.map(|loss| (isa, loss))) {
        let mean_loss = |all: &[f64]| {
            let (weights, bias) = all.split_at(WIDTH * CLASSES);
            let mut scores = dots(&features, &transposed(weights, CLASSES), WIDTH);
            scores.iter_mut().zip(bias.iter().cycle()).for_each(|(score, bias)| *score += bias);
            let each = scores.chunks(CLASSES).zip(labels);
            each.map(|(scores, label)| loss_of(loss, scores, label as usize)).sum::<f64>()
                / ROWS as f64
        };
        let [weights, bias] = start.clone().map(|part| {
            let zeros = vec![0.0; part.len()];
            [part, zeros.clone(), zeros]
        });
        let step = HeadStep {
            outputs,
            labels: &labels,
            weights: None,
            raising: RAISING,
            mean: &[0.1; WIDTH],
            scale: &[2.0; WIDTH],
            mask: None,
            loss,
            negligible: 0.0,
            adam: Adam { rate: 0.1, betas: [0.0, 0.9], epsilon: 1e-8, weight_decay: 0.0, step: 1 },
        };
        let (mut head, all) = (HeadParameters::new(weights, bias), wide(&start.concat()));
        let found = HeadKernel::default().step(isa, &mut team(), step, &mut head);
        assert_close(isa, &[found], &[mean_loss(&all)]);
        let moments = [&head.weights()[1][..], &head.bias[1]].concat();
        assert_close(isa, &moments, &slopes(&all, mean_loss));
    }
}

#[test]
fn the_moments_of_features_are_summed_by_column() {
    let words = noise(ROWS * WIDTH, 0);
    let outputs = Outputs { words: &words, is_narrowed: false, rows: ROWS, width: WIDTH };
    for isa in every_isa() {
        let [mut sums, mut squares] = [[0.0; WIDTH]; 2];
        add_moments(isa, &mut team(), (outputs, RAISING), [&mut sums, &mut squares]);
        for (found, power) in [(sums, 1), (squares, 2)] {
            let columns = transposed(&wide(&words), WIDTH);
            let sum =
                |column: &[f64]| column.iter().map(|&output| raised(output).powi(power)).sum();
            let expected = Vec::from_iter(columns.chunks(ROWS).map(sum));
            assert_close(isa, &found.map(|sum| sum as f32), &expected);
        }
    }
}
