//! Logistic regression on sparse rows, with a weight for each n-gram or category, which a fold would mix up.

use kernels::Isa;
use rayon::prelude::*;

use super::Scores;
use crate::data::Map;
use crate::data::sparse::{Entry, SparseRows, column_of, damped};
use crate::random::{Purpose, permutation};

/// It has the first number of weights if there are as many keys, and more, up to the second, for keys that repeat.
const WEIGHTS: [usize; 2] = [1 << 20, 1 << 26];
/// Held-out samples choose among these rates.
const RATES: [f32; 4] = [6.0, 2.0, 0.6, 0.2];
const EPOCHS: usize = 4;
const FEWEST_STEPS: usize = 10_000;
/// A sample's class is asked to lead by this much, which does what a penalty on the weights would.
const MARGIN: f32 = 3.0;
/// However much a sample weighs, its step is below this.
const LONGEST_STEP: f32 = 50.0;
/// The input of the bias, and what a spread of a measurement counts, where a text has length 1.
const BIAS: f32 = 0.1;
const SPREAD: f32 = 0.25;

/// How it learns, and what its scores are multiplied by to come true as probabilities.
#[derive(Debug, Clone, Copy)]
pub(crate) struct WideFit {
    rate: f32,
    factor: f32,
    seed: u64,
}

/// The `rows` of `all` that it learns from or is scored on. Labels and weights are those of all.
#[derive(Clone, Copy)]
pub(crate) struct WidePart<'a> {
    pub(crate) all: &'a SparseRows,
    pub(crate) labels: &'a [usize],
    pub(crate) weights: Option<&'a [f32]>,
    pub(crate) rows: &'a [u32],
}

/// What it knows of a key: how rare that is, 0, and its usual size. A measurement, which every row has, has 0, its mean and its spread.
pub(crate) type Term = [f32; 3];

#[derive(Debug, Clone)]
pub(crate) struct WideLinear {
    pub(crate) keys: Vec<u64>,
    pub(crate) terms: Vec<Term>,
    /// `[key][class]`, and then the bias.
    pub(crate) weights: Vec<f32>,
    places: Map<u64, u32>,
}

impl WideFit {
    /// Where no sample can be held out.
    pub(crate) fn usual(seed: u64) -> Self {
        Self { rate: RATES[0], factor: 0.7, seed }
    }

    /// The one that does best on the second of `parts` after learning from the first, with its scores there.
    pub(crate) fn tuned(
        seed: u64,
        classes: Classes<'_>,
        parts: [WidePart<'_>; 2],
    ) -> (Self, Scores) {
        let blank = WideLinear::blank(parts[0], classes.0);
        let inputs = blank.inputs_of(parts[0]);
        let tried = |rate: f32| {
            let fit = Self { rate, factor: 1.0, seed };
            (fit, blank.clone().trained(fit, classes, parts[0], &inputs).scored(classes, parts[1]))
        };
        let mut best = None::<(Self, Scores)>;
        for rates in RATES.chunks(2) {
            let (higher, lower) = rayon::join(|| tried(rates[0]), || tried(rates[1]));
            for next in [higher, lower] {
                best = best.filter(|best| !next.1.beat(&best.1, 0.5)).or(Some(next));
            }
            if best.as_ref().is_some_and(|best| best.0.rate > rates[1]) {
                break;
            }
        }
        let (fit, scores) = best.expect("there are rates");
        let (factor, scores) = scores.calibrated();
        (Self { factor, ..fit }, scores)
    }

    /// The same, with a `share` of each score.
    pub(crate) fn with_share(self, share: f64) -> Self {
        Self { factor: self.factor * share as f32, ..self }
    }

    pub(crate) fn train(self, classes: Classes<'_>, part: WidePart<'_>) -> WideLinear {
        let blank = WideLinear::blank(part, classes.0);
        let inputs = blank.inputs_of(part);
        blank.trained(self, classes, part, &inputs)
    }
}

/// Their number, and what each counts.
pub(crate) type Classes<'a> = (usize, Option<&'a [f32]>);

/// Values after the places of their weights.
type Inputs = Vec<(u32, f32)>;

impl WideLinear {
    pub(crate) fn new(keys: Vec<u64>, terms: Vec<Term>, weights: Vec<f32>) -> Self {
        Self { places: keys.iter().copied().zip(0..).collect(), keys, terms, weights }
    }

    /// One that knows the commonest keys of `part`.
    fn blank(WidePart { all, rows, .. }: WidePart<'_>, classes: usize) -> Self {
        let mut found = Map::<u64, (usize, [f64; 2])>::default();
        for (key, value) in rows.iter().flat_map(|&row| all.row(row as usize)) {
            let (count, [sum, squares]) = found.entry(key).or_default();
            (*count, *sum, *squares) =
                (*count + 1, *sum + f64::from(value), *squares + f64::from(value).powi(2));
        }
        let mut found = Vec::from_iter(found);
        found.sort_unstable_by_key(|&(key, (count, _))| (std::cmp::Reverse(count), key));
        let repeated = found.partition_point(|(_, (count, _))| *count > 1);
        found.truncate(repeated.clamp(WEIGHTS[0] / classes, WEIGHTS[1] / classes));
        let term = |&(_, (count, sums)): &(u64, (usize, [f64; 2]))| {
            let [mean, square] = sums.map(|sum| sum / count as f64);
            let spread = (square - mean * mean).sqrt();
            match count == rows.len() && spread > 1e-6 * mean.abs() {
                true => [0.0, mean as f32, (spread as f32).max(f32::MIN_POSITIVE)],
                false => [
                    libm::powf(1.0 + libm::logf(rows.len() as f32 / count as f32), 0.75),
                    0.0,
                    (square.sqrt() as f32).max(f32::MIN_POSITIVE),
                ],
            }
        };
        let (terms, weights) =
            (found.iter().map(term).collect(), vec![0.0; (found.len() + 1) * classes]);
        Self::new(found.into_iter().map(|(key, _)| key).collect(), terms, weights)
    }

    fn inputs_of(&self, WidePart { all, rows, .. }: WidePart<'_>) -> Vec<Inputs> {
        rows.par_iter().with_min_len(256).map(|&row| self.inputs(all.row(row as usize))).collect()
    }

    /// Counts are weighted by their rarity, and those of a column brought to length 1. Measurements are standardized.
    fn inputs(&self, row: impl Iterator<Item = Entry>) -> Inputs {
        let (mut inputs, mut counts) = (vec![(self.keys.len() as u32, BIAS)], Vec::new());
        for (key, value) in row {
            let Some(&place) = self.places.get(&key) else { continue };
            match self.terms[place as usize] {
                [0.0, mean, spread] => {
                    inputs.push((place, SPREAD * ((value - mean) / spread).clamp(-6.0, 6.0)))
                }
                [rarity, _, size] => counts.push((
                    column_of(key),
                    place,
                    rarity * damped((value / size).clamp(-1e6, 1e6)),
                )),
            }
        }
        for column in counts.chunk_by(|a, b| a.0 == b.0) {
            let squares: f64 = column.iter().map(|count| f64::from(count.2).powi(2)).sum();
            let factor = squares.max(1e-70).sqrt().recip() as f32;
            inputs.extend(column.iter().map(|&(_, place, value)| (place, factor * value)));
        }
        inputs
    }

    fn trained(
        mut self,
        fit: WideFit,
        (classes, class_weights): Classes<'_>,
        part: WidePart<'_>,
        inputs: &[Inputs],
    ) -> Self {
        let label = |at: usize| part.labels[part.rows[at] as usize];
        let weight = |at: usize| {
            class_weights.map_or(1.0, |weights| weights[label(at)])
                * part.weights.map_or(1.0, |weights| weights[part.rows[at] as usize])
        };
        let usual =
            (0..inputs.len()).map(|at| f64::from(weight(at))).sum::<f64>() / inputs.len() as f64;
        let epochs = FEWEST_STEPS.div_ceil(inputs.len()).max(EPOCHS);
        let order = (0..epochs)
            .flat_map(|epoch| permutation(inputs.len(), fit.seed, Purpose::Epoch(epoch as u64)));
        let (isa, steps, mut errors) = (Isa::chosen(), epochs * inputs.len(), vec![0.0; classes]);
        for (step, at) in order.map(|at| at as usize).enumerate() {
            let rate = fit.rate * (1.0 - step as f32 / steps as f32) * (weight(at) / usual as f32);
            let squares: f32 = inputs[at].iter().map(|input| input.1 * input.1).sum();
            kernels::sum_rows(isa, &self.weights, &inputs[at], &mut errors);
            errors[label(at)] -= MARGIN;
            softmax(&mut errors);
            errors[label(at)] -= 1.0;
            if errors[label(at)] < -1e-3 {
                let step = rate / (1.0 + rate / LONGEST_STEP) / squares.max(1.0);
                kernels::add_to_rows(isa, &mut self.weights, &inputs[at], (-step, &errors));
            }
        }
        self.weights.iter_mut().for_each(|weight| *weight *= fit.factor);
        self
    }

    /// Each class's score for `row`.
    pub(crate) fn scores(&self, row: impl Iterator<Item = Entry>) -> Vec<f32> {
        let mut scores = vec![0.0; self.weights.len() / (self.keys.len() + 1)];
        kernels::sum_rows(Isa::chosen(), &self.weights, &self.inputs(row), &mut scores);
        scores
    }

    pub(crate) fn scored(
        &self,
        (_, weights): Classes<'_>,
        WidePart { all, labels, rows, .. }: WidePart<'_>,
    ) -> Scores {
        let scores = rows.iter().flat_map(|&row| self.scores(all.row(row as usize)));
        let labels = rows.iter().map(|&row| labels[row as usize] as u32);
        Scores::new(scores.collect(), labels.collect(), weights.map(<[f32]>::to_vec))
    }

    /// Turns the `probabilities` that the rest of a model gives `row` into those of the whole.
    pub(crate) fn join(&self, row: impl Iterator<Item = Entry>, probabilities: &mut [f32]) {
        for (own, score) in probabilities.iter_mut().zip(self.scores(row)) {
            *own = own.max(f32::MIN_POSITIVE).ln() + score;
        }
        softmax(probabilities);
    }
}

fn softmax(scores: &mut [f32]) {
    let highest = scores.iter().copied().fold(f32::MIN, f32::max);
    // With many classes, most are too far behind to count.
    let odds = |lead: f32| if lead < -30.0 { 0.0 } else { lead.exp() };
    scores.iter_mut().for_each(|score| *score = odds(*score - highest));
    let factor = scores.iter().sum::<f32>().recip();
    scores.iter_mut().for_each(|score| *score *= factor);
}
