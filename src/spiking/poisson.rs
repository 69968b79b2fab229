//! Poisson spike trains, drawn on the host so that a seed means the same on every backend.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::Exp1;

/// Calls `spike(step, input)` for each spike, where an input fires in a step with the probability
/// `scale * value`, cut to `[0, 1]`. It draws the gaps, so the work follows the spikes.
pub(super) fn draw(
    values: &[f32],
    scale: f32,
    steps: usize,
    random: &mut ChaCha8Rng,
    mut spike: impl FnMut(usize, usize),
) {
    for (input, value) in values.iter().enumerate().filter(|&(_, value)| scale * value > 0.0) {
        let mean_gap = -(-(scale * value).min(1.0)).ln_1p().recip();
        let mut step: usize = 0;
        loop {
            step = step.saturating_add((random.sample::<f32, _>(Exp1) * mean_gap) as usize);
            if step >= steps {
                break;
            }
            spike(step, input);
            step += 1;
        }
    }
}
