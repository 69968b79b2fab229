//! A learned layer's accuracy beside that of its controls and of a linear model.

use std::fmt;

use serde::Serialize;

/// Weights that did not learn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Control {
    /// Each unit is a sample, or the fragment or patch of one if the layer learns from those.
    Samples,
    /// The layer's own start, where that is neither of the others.
    Start,
    /// Random weights.
    Random,
}

impl fmt::Display for Control {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Samples => "units that are samples",
            Self::Start => "the layer's own start",
            Self::Random => "random weights",
        })
    }
}

/// What a control scored, under the readout settings that suit it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ControlScore {
    /// Which it is.
    pub control: Control,
    /// Whether it is also what the layer started from.
    pub is_start: bool,
    /// From 0 to 1.
    pub accuracy: f64,
    /// `None` where labels were spread, and no readout was scored.
    #[serde(flatten)]
    pub readout: Option<ControlReadout>,
}

/// The settings that were chosen for a control's readout.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ControlReadout {
    /// The power of its features.
    pub power: f64,
    /// Its rate.
    pub learning_rate: f64,
    /// Its L2 penalty.
    pub weight_decay: f64,
    /// Its dropout.
    pub dropout: f64,
}

/// Whether learning made a difference.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The learned layer is ahead of the best control by more than the noise.
    Helped,
    /// They differ by no more than the noise.
    WithinNoise,
    /// The control is ahead by more than the noise.
    Hurt,
}

/// The answer to "did learning help?". It displays as a small table and a sentence.
///
/// [`Model::compare`](super::Model::compare) and [`ComparisonConfig`](super::ComparisonConfig) make one.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The number of samples that were scored. No readout saw their labels.
    pub scored_samples: usize,
    /// The number of samples that each readout learned from.
    pub training_samples: usize,
    /// Whether each scored sample counts by its class's weight in every accuracy here, as it did in training.
    pub is_weighted: bool,
    /// That of the learned layer, from 0 to 1.
    pub accuracy: f64,
    /// Wilson's 95% interval around that, for so many scored samples.
    pub accuracy_interval: [f64; 2],
    /// The best control.
    pub control: ControlScore,
    /// Every control that was scored, the best first.
    pub controls: Vec<ControlScore>,
    /// That of logistic regression on the layer's inputs, standardized.
    pub linear_accuracy: f64,
    /// The learned layer's accuracy less the best control's.
    pub margin: f64,
    /// Two standard errors of that margin over the scored samples, as in McNemar's test. It does not
    /// cover what another seed would change.
    pub noise: f64,
    /// How the margin compares with the noise.
    pub verdict: Verdict,
    /// Whether the linear model leads the learned layer by more than their own noise.
    pub linear_is_ahead: bool,
}

/// The labels of the scored samples, and what each class counts if they do not all count the same.
#[derive(Clone, Copy)]
pub(super) struct Truth<'a> {
    pub(super) labels: &'a [usize],
    pub(super) class_weights: Option<&'a [f32]>,
}

impl<'a> Truth<'a> {
    pub(super) fn unweighted(labels: &'a [usize]) -> Self {
        Self { labels, class_weights: None }
    }

    /// The sum of the weights, to this `power`, of the samples for which `counts` holds.
    fn sum(self, power: i32, counts: impl Fn(usize) -> bool) -> f64 {
        let weight = |at: usize| self.class_weights.map_or(1.0, |weights| weights[self.labels[at]]);
        let counted = (0..self.labels.len()).filter(|&at| counts(at));
        counted.fold(0.0, |sum, at| sum + f64::from(weight(at)).powi(power))
    }

    pub(super) fn accuracy(self, predicted: &[usize]) -> f64 {
        self.sum(1, |at| predicted[at] == self.labels[at]) / self.sum(1, |_| true)
    }

    /// The standard error of the difference between two accuracies.
    pub(super) fn standard_error(self, [a, b]: [&[usize]; 2]) -> f64 {
        let only_one_is_right =
            |at: usize| (a[at] == self.labels[at]) != (b[at] == self.labels[at]);
        self.sum(2, only_one_is_right).sqrt() / self.sum(1, |_| true)
    }

    /// As many samples of equal weight as would be as noisy: Kish's effective size.
    pub(super) fn effective_size(self) -> usize {
        (self.sum(1, |_| true).powi(2) / self.sum(2, |_| true)).round() as usize
    }
}

fn wilson_interval(accuracy: f64, samples: usize) -> [f64; 2] {
    let weight = 1.96_f64.powi(2) / samples as f64;
    let reach = (weight * (accuracy * (1.0 - accuracy) + weight / 4.0)).sqrt();
    [-reach, reach]
        .map(|reach| ((accuracy + weight / 2.0 + reach) / (1.0 + weight)).clamp(0.0, 1.0))
}

impl Comparison {
    /// From the classes that each predicted for the scored samples. There is at least one control.
    pub(super) fn new(
        (truth, training_samples): (Truth<'_>, usize),
        [learned, linear]: [&[usize]; 2],
        mut controls: Vec<(ControlScore, &[usize])>,
    ) -> Self {
        controls.sort_by(|a, b| b.0.accuracy.total_cmp(&a.0.accuracy));
        let (control, theirs) = controls[0];
        let noise = 2.0 * truth.standard_error([learned, theirs]);
        let margin = truth.accuracy(learned) - control.accuracy;
        Self {
            scored_samples: truth.labels.len(),
            is_weighted: truth.class_weights.is_some(),
            training_samples,
            accuracy: truth.accuracy(learned),
            accuracy_interval: wilson_interval(truth.accuracy(learned), truth.effective_size()),
            control,
            controls: controls.iter().map(|&(score, _)| score).collect(),
            linear_accuracy: truth.accuracy(linear),
            linear_is_ahead: truth.accuracy(linear) - truth.accuracy(learned)
                > 2.0 * truth.standard_error([learned, linear]) * (1.0 + 1e-9),
            margin,
            noise,
            verdict: match margin.abs() > noise * (1.0 + 1e-9) {
                true if margin > 0.0 => Verdict::Helped,
                true => Verdict::Hurt,
                false => Verdict::WithinNoise,
            },
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([low, high], percent) =
            (self.accuracy_interval.map(|end| 100.0 * end), 100.0 * self.accuracy);
        writeln!(
            formatter,
            "  {percent:6.2}%  learned units (95% interval: {low:.1} to {high:.1})"
        )?;
        for ControlScore { control, is_start, accuracy, readout } in &self.controls {
            let start = if *is_start && *control != Control::Start {
                " (the layer's own start)"
            } else {
                ""
            };
            let power = readout.map(|readout| format!(", at power {}", readout.power));
            writeln!(
                formatter,
                "  {:6.2}%  control: {control}{start}{}",
                100.0 * accuracy,
                power.unwrap_or_default()
            )?;
        }
        writeln!(formatter, "  {:6.2}%  a linear model", 100.0 * self.linear_accuracy)?;
        let (points, noise) = (100.0 * self.margin.abs(), 100.0 * self.noise);
        let side = if self.margin < 0.0 { "behind" } else { "ahead of" };
        let (verdict, size) = match self.verdict {
            Verdict::Helped => ("helped", "more than"),
            Verdict::WithinNoise => ("made no clear difference", "within"),
            Verdict::Hurt => ("did harm", "more than"),
        };
        write!(
            formatter,
            "Learning {verdict}: it is {points:.2} points {side} the best control, which is {size} the noise of {noise:.2}."
        )?;
        if self.is_weighted {
            write!(formatter, " Each sample counts by its class's weight.")?;
        }
        if self.linear_accuracy >= self.accuracy {
            write!(formatter, " A linear model does at least as well.")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of 100 samples, the learned layer alone is right on `won`, and the control alone on `lost`.
    fn compared(won: usize, lost: usize) -> Comparison {
        let wrong_on = |wrong: std::ops::Range<usize>| {
            Vec::from_iter((0..100).map(|at| usize::from(wrong.contains(&at))))
        };
        let (learned, strong, weak) =
            (wrong_on(won..won + lost), wrong_on(0..won), wrong_on(0..60));
        let score = |control, predicted: &[usize]| {
            let accuracy = Truth::unweighted(&[0; 100]).accuracy(predicted);
            let readout =
                ControlReadout { power: 2.0, learning_rate: 0.1, weight_decay: 0.0, dropout: 0.0 };
            ControlScore { control, is_start: false, accuracy, readout: Some(readout) }
        };
        let controls = [(Control::Samples, &weak[..]), (Control::Random, &strong[..])];
        let controls = controls.map(|(control, predicted)| (score(control, predicted), predicted));
        Comparison::new((Truth::unweighted(&[0; 100]), 500), [&learned, &weak], controls.into())
    }

    /// The first two are examples in Newcombe (1998), "Two-sided confidence intervals for the single proportion".
    #[test]
    fn the_interval_is_wilsons() {
        for (right, samples, expected) in
            [(81, 263, [0.2553, 0.3662]), (0, 20, [0.0, 0.1611]), (20, 20, [0.8389, 1.0])]
        {
            let found = wilson_interval(f64::from(right) / samples as f64, samples);
            assert!((0..2).all(|end| (found[end] - expected[end]).abs() < 1e-4), "{found:?}");
        }
    }

    #[test]
    fn the_verdict_is_mcnemars_against_the_best_control() {
        let verdicts = [(18, 7), (17, 8), (4, 0), (0, 0), (7, 18)]
            .map(|(won, lost)| compared(won, lost).verdict);
        use Verdict::*;
        assert_eq!(verdicts, [Helped, WithinNoise, WithinNoise, WithinNoise, Hurt]);
        let text = compared(7, 18).to_string();
        assert!(text.contains("93.00%  control: random weights, at power 2\n   40.00%"), "{text}");
        assert!(text.ends_with("did harm: it is 11.00 points behind the best control, which is more than the noise of 10.00."));
    }
}
