//! Weights with their optimizer state, and one optimizer step on them.

use super::optimizer::Optimizer;
use crate::support::denormals::zero_below;
use crate::support::isa::{Isa, Vectors, dispatch};
use crate::support::vector::{map_in_place, max_abs};

/// The weights of an input that is always 0 decay geometrically, and so do their moments. They are
/// set to 0 well before they or their powers are denormal, so a look every so many steps will do.
const FLOOR_INTERVAL: u64 = 64;
/// A weight's floor as a share of its unit's largest, beside which it is lost in rounding.
const WEIGHT_FLOOR: f32 = 1e-8;
const LEAST_WEIGHT: f32 = 1e-15;
const LEAST_MOMENT: f32 = 1e-28;

/// Some rows of the weights, with the optimizer's moments for them: empty where it has none.
#[derive(Debug)]
pub struct Synapses<'a> {
    pub weights: &'a mut [f32],
    pub moments: [&'a mut [f32]; 2],
}

impl Synapses<'_> {
    pub fn chunks(&mut self, len: usize) -> impl Iterator<Item = Synapses<'_>> {
        let mut moments = self.moments.each_mut().map(|moment| moment.chunks_mut(len));
        self.weights.chunks_mut(len).map(move |weights| Synapses {
            weights,
            moments: moments.each_mut().map(|moment| moment.next().unwrap_or_default()),
        })
    }

    /// Sets to 0 what has decayed below its floor in one unit's row.
    fn zero_faded(self, isa: Isa) {
        let Self { weights, moments: [first, second] } = self;
        let largest = max_abs(isa, weights);
        // An overflow must stay in sight.
        if largest.is_finite() {
            let floor = (largest * WEIGHT_FLOOR).max(LEAST_WEIGHT);
            map_in_place(isa, weights, move |weight| zero_below(floor, weight));
        }
        map_in_place(isa, first, move |moment| zero_below(LEAST_MOMENT, moment));
        isa.vectorize(
            #[inline(always)]
            || {
                for (first, second) in first.iter_mut().zip(second) {
                    // The first is divided by the second, so it cannot stay alone.
                    let faded = *second < LEAST_MOMENT;
                    (*first, *second) = if faded { (0.0, 0.0) } else { (*first, *second) };
                }
            },
        );
    }
}

/// How a rule's change becomes new weights in this step.
#[derive(Debug, Clone, Copy)]
pub struct OptimizerStep {
    pub optimizer: Optimizer,
    pub rate: f32,
    pub weight_decay: f32,
    /// Bias corrections of the first moment and of the root of the second.
    pub corrections: [f32; 2],
    zeroes_faded: bool,
}

impl OptimizerStep {
    /// `step` counts from 1.
    pub fn new(optimizer: Optimizer, rate: f64, weight_decay: f64, step: u64) -> Self {
        let correction = |beta: f64| 1.0 - (beta as f32).powf(step as f32);
        let corrections = match optimizer {
            Optimizer::Adam { beta_1, beta_2, .. } | Optimizer::Adamax { beta_1, beta_2, .. } => {
                [correction(beta_1), correction(beta_2).sqrt()]
            }
            _ => [1.0; 2],
        };
        let (rate, weight_decay) = (rate as f32, weight_decay as f32);
        Self {
            optimizer,
            rate,
            weight_decay,
            corrections,
            zeroes_faded: step.is_multiple_of(FLOOR_INTERVAL),
        }
    }

    pub fn with_rate_factor(self, factor: f32) -> Self {
        Self { rate: self.rate * factor, ..self }
    }

    /// Whether a smaller change always makes a smaller move.
    pub fn is_proportional(&self) -> bool {
        use Optimizer::{Momentum, NesterovMomentum, Sgd};
        matches!(self.optimizer, Sgd | Momentum { .. } | NesterovMomentum { .. })
    }

    /// Whether weights move even where the rule's change is zero.
    pub fn moves_every_weight(&self) -> bool {
        self.optimizer != Optimizer::Sgd || self.weight_decay != 0.0
    }

    /// Takes one unit's step for a change of `scale * change`.
    pub fn apply(&self, isa: Isa, mut row: Synapses<'_>, scale: f32, change: &[f32]) {
        let moments = row.moments.each_mut().map(|moment| &mut **moment);
        let synapses = Synapses { weights: row.weights, moments };
        dispatch!(isa, |vectors| self.apply_inlined(vectors, synapses, scale, change));
        if self.zeroes_faded {
            row.zero_faded(isa);
        }
    }

    /// Moves the inputs from `first` on of all `rows`, which have `width` inputs, by `change`,
    /// `[unit][input]`. Call [`finish`](Self::finish) once every input has moved.
    pub fn apply_to_strip(
        &self,
        isa: Isa,
        rows: &mut Synapses<'_>,
        [first, width]: [usize; 2],
        change: &[f32],
    ) {
        let len = change.len() / (rows.weights.len() / width);
        dispatch!(isa, |vectors| {
            for (start, change) in (first..).step_by(width).zip(change.chunks_exact(len)) {
                let [first, second] = &mut rows.moments;
                let strip = Synapses {
                    weights: &mut rows.weights[start..start + len],
                    moments: [
                        first.get_mut(start..start + len).unwrap_or_default(),
                        second.get_mut(start..start + len).unwrap_or_default(),
                    ],
                };
                self.apply_inlined(vectors, strip, 1.0, change);
            }
        })
    }

    /// Ends a step that was taken by strips.
    pub fn finish(&self, isa: Isa, rows: &mut Synapses<'_>, width: usize) {
        if self.zeroes_faded {
            rows.chunks(width).for_each(|row| row.zero_faded(isa));
        }
    }

    #[inline(always)]
    fn apply_inlined<V: Vectors>(&self, _: V, synapses: Synapses<'_>, scale: f32, change: &[f32]) {
        let Self { rate, weight_decay, corrections, .. } = *self;
        let Synapses { weights, moments: [first, second] } = synapses;
        let gradients = weights.iter_mut().zip(change).map(|(weight, change)| {
            let gradient = weight_decay * *weight - scale * change;
            (weight, gradient)
        });
        match self.optimizer {
            Optimizer::Sgd => {
                for (weight, gradient) in gradients {
                    *weight -= rate * gradient;
                }
            }
            Optimizer::Momentum { momentum } => {
                for ((weight, gradient), velocity) in gradients.zip(first) {
                    *velocity = momentum as f32 * *velocity + gradient;
                    *weight -= rate * *velocity;
                }
            }
            Optimizer::NesterovMomentum { momentum } => {
                for ((weight, gradient), velocity) in gradients.zip(first) {
                    *velocity = momentum as f32 * *velocity + gradient;
                    *weight -= rate * (momentum as f32 * *velocity + gradient);
                }
            }
            Optimizer::Adagrad { epsilon } => {
                for ((weight, gradient), squares) in gradients.zip(first) {
                    *squares += gradient * gradient;
                    *weight -= rate * gradient / (root::<V>(*squares) + epsilon as f32);
                }
            }
            Optimizer::RmsProp { rho, epsilon } => {
                for ((weight, gradient), square) in gradients.zip(first) {
                    *square = blend(rho, *square, gradient * gradient);
                    *weight -= rate * gradient / (root::<V>(*square) + epsilon as f32);
                }
            }
            Optimizer::Adadelta { rho, epsilon } => {
                for (((weight, gradient), square), moved) in gradients.zip(first).zip(second) {
                    *square = blend(rho, *square, gradient * gradient);
                    let movement =
                        gradient * ((*moved + epsilon as f32) / (*square + epsilon as f32)).sqrt();
                    *moved = blend(rho, *moved, movement * movement);
                    *weight -= rate * movement;
                }
            }
            Optimizer::Adam { beta_1, beta_2, epsilon } => {
                let (rate, epsilon) =
                    (rate * corrections[1] / corrections[0], epsilon as f32 * corrections[1]);
                for (((weight, gradient), mean), square) in gradients.zip(first).zip(second) {
                    *mean = blend(beta_1, *mean, gradient);
                    *square = blend(beta_2, *square, gradient * gradient);
                    *weight -= rate * *mean / (root::<V>(*square) + epsilon);
                }
            }
            Optimizer::Adamax { beta_1, beta_2, epsilon } => {
                let rate = rate / corrections[0];
                for (((weight, gradient), mean), peak) in gradients.zip(first).zip(second) {
                    *mean = blend(beta_1, *mean, gradient);
                    *peak = (beta_2 as f32 * *peak).max(gradient.abs());
                    *weight -= rate * *mean / (*peak + epsilon as f32);
                }
            }
        }
    }
}

#[inline(always)]
fn blend(memory: f64, old: f32, new: f32) -> f32 {
    memory as f32 * old + (1.0 - memory as f32) * new
}

#[inline(always)]
fn root<V: Vectors>(square: f32) -> f32 {
    if V::SLOW_ROOTS { newton_root(square) } else { square.sqrt() }
}

/// The square root, to within a few units of rounding, from a guess made on the exponent.
#[inline(always)]
fn newton_root(square: f32) -> f32 {
    let mut inverse = f32::from_bits(0x5f37_5a86 - (square.abs().to_bits() >> 1));
    for _ in 0..3 {
        inverse *= 1.5 - 0.5 * square * inverse * inverse;
    }
    square * inverse
}

#[cfg(test)]
mod tests {
    use super::newton_root;

    #[test]
    fn root_agrees_with_the_standard_library() {
        assert_eq!(newton_root(0.0), 0.0);
        for square in (-2500..2500).map(|step| 1.033_f32.powi(step)) {
            assert!((newton_root(square) / square.sqrt() - 1.0).abs() < 3e-7, "{square}");
        }
    }
}
