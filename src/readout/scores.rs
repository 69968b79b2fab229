//! How well a readout did on samples that it did not learn from.

use rayon::prelude::*;

/// The share of the scores' spread, as powers of 2, that is tried as a softmax's temperature.
const TEMPERATURES: std::ops::RangeInclusive<i32> = -10..=2;

#[derive(Debug, Clone)]
pub(crate) struct Scores {
    pub(crate) predicted: Vec<usize>,
    /// Each sample's Brier score, at the temperature that suits them all. It tells two readouts
    /// apart on far fewer samples than their accuracy does, whatever their loss.
    errors: Vec<f64>,
    temperature: f64,
    /// What they were made from.
    scores: Vec<f32>,
    labels: Vec<u32>,
    class_weights: Option<Vec<f32>>,
}

impl Scores {
    /// From `scores`, `[sample][class]`. Each error counts by its class's weight.
    pub(super) fn new(scores: Vec<f32>, labels: Vec<u32>, class_weights: Option<Vec<f32>>) -> Self {
        let rows = || scores.chunks(scores.len() / labels.len());
        let best = |row: &[f32]| (0..row.len()).rev().max_by(|&a, &b| row[a].total_cmp(&row[b]));
        let predicted: Vec<usize> = rows().filter_map(best).collect();
        let below_best = rows().zip(&predicted).flat_map(|(row, &best)| {
            row.iter().map(move |&score| f64::from(score) - f64::from(row[best]))
        });
        let gaps: Vec<f64> = below_best.collect();
        let spread = (-mean(&gaps)).max(f64::MIN_POSITIVE);
        let errors_at = |half_octaves: i32| -> (f64, Vec<f64>) {
            let temperature = spread * 2_f64.powf(f64::from(half_octaves) / 2.0);
            let error = |(gaps, &label): (&[f64], &u32)| {
                // With many classes, most are too far behind to count.
                let near = gaps.iter().filter(|&&gap| gap > -20.0 * temperature);
                let weights = near.map(|gap| (gap / temperature).exp());
                let (total, squares) =
                    weights.fold((0.0, 0.0), |(sum, squares), w| (sum + w, squares + w * w));
                let own = (gaps[label as usize] / temperature).exp();
                let weight = class_weights.as_ref().map_or(1.0, |weights| weights[label as usize]);
                f64::from(weight) * (squares / (total * total) - 2.0 * own / total + 1.0)
            };
            (temperature, gaps.chunks(gaps.len() / labels.len()).zip(&labels).map(error).collect())
        };
        let found = Vec::from_par_iter(TEMPERATURES.into_par_iter().map(errors_at));
        let best = found.into_iter().min_by(|a, b| mean(&a.1).total_cmp(&mean(&b.1)));
        let (temperature, errors) = best.expect("there is a temperature");
        Self { predicted, errors, temperature, scores, labels, class_weights }
    }

    /// The factor under which they come true as probabilities, and they times that. Where every sample is right, it stays moderate.
    pub(super) fn calibrated(mut self) -> (f32, Self) {
        let factor = self.temperature.recip().clamp(0.05, 2.0);
        self.scores.iter_mut().for_each(|score| *score *= factor as f32);
        (factor as f32, Self { temperature: self.temperature * factor, ..self })
    }

    /// Those of several readouts, each on samples of its own. There is at least one.
    pub(crate) fn joined(parts: Vec<Self>) -> Self {
        let weights = parts[0].class_weights.clone();
        let (scores, labels): (Vec<_>, Vec<_>) =
            parts.into_iter().map(|part| (part.scores, part.labels)).unzip();
        Self::new(scores.concat(), labels.concat(), weights)
    }

    /// Those of a readout that takes `share` of each score from `other`, of the same samples.
    pub(crate) fn mixed(&self, other: &Self, share: f64) -> Self {
        let pairs = self.scores.iter().zip(&other.scores);
        let scores = pairs.map(|(own, other)| own + share as f32 * (other - own)).collect();
        Self::new(scores, self.labels.clone(), self.class_weights.clone())
    }

    /// Whether these are better than `other`, of the same samples, by more than so many standard errors.
    pub(crate) fn beat(&self, other: &Self, standard_errors: f64) -> bool {
        let gains: Vec<f64> = other.errors.iter().zip(&self.errors).map(|(a, b)| a - b).collect();
        let gain = mean(&gains);
        let variance = mean(&Vec::from_iter(gains.iter().map(|each| (each - gain).powi(2))));
        gain > standard_errors * (variance / gains.len() as f64).sqrt()
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use super::Scores;

    /// Scores of `size` for 100 samples of class 0, of which the first are `wrong`.
    fn scores(wrong: usize, size: f32) -> Scores {
        let row = |sample: usize| if sample < wrong { [0.0, size] } else { [size, 0.0] };
        Scores::new((0..100).flat_map(row).collect(), vec![0; 100], None)
    }

    #[test]
    fn the_error_is_that_of_calibrated_chances_whatever_the_scale() {
        for size in [1e-6, 1.0, 1e6] {
            let error = super::mean(&scores(20, size).errors);
            assert!((error - 2.0 * 0.2 * 0.8).abs() < 0.002, "{size}: {error}");
        }
    }

    #[test]
    fn a_gain_counts_only_beyond_its_noise() {
        assert!(scores(10, 1.0).beat(&scores(30, 1.0), 3.0));
        assert!(scores(29, 1.0).beat(&scores(30, 1.0), 0.0));
        assert!(!scores(29, 1.0).beat(&scores(30, 1.0), 2.0));
        assert!(!scores(30, 1.0).beat(&scores(30, 1.0), 0.0));
    }
}
