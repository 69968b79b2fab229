//! How far each sensor's healthy spread can be trusted.
//!
//! A sensor that drifts has shown only a few independent values, however many rows there were, and
//! will leave their range with no fault. So its scale is widened until it has shown more.

use super::class::Class;
use super::scaling::Scales;

/// A spread is widened by this over the square of the independent windows, and by no more than the second.
const DOUBT: [f64; 2] = [10.0, 8.0];
/// For a sensor that has never changed, any change is a fault.
const CONSTANT: f32 = 1e3;
/// What the roughness of a window counts beside its mean.
const ROUGHNESS: f64 = 0.7;
/// A column that has risen in so many windows on end is a clock or a counter.
const RISING: usize = 50;

/// Adapts `scales` to windows of so many `rows`, which have a mean and a roughness for each sensor. Returns what each was widened by.
pub(super) fn trust_in_windows(scales: &mut Scales, class: &Class, rows: usize) -> Vec<f64> {
    let (units, members) = (Vec::from_iter(class.rows()), &class.units.members);
    // The newest units are still single windows, in their order.
    let apart = (rows..units.len()).filter(|&unit| {
        members[unit].oldest == members[unit - rows].oldest + rows as u64
            && members[unit].distance == 0.0
    });
    let (apart, windows) = (Vec::from_iter(apart), class.rows as f64 / rows as f64);
    let (mut is_counter, mut widenings) = (false, Vec::new());
    for (column, (factor, &middle)) in scales.factors.iter_mut().zip(&scales.middles).enumerate() {
        let value = |unit: usize| f64::from(units[unit][column]) - f64::from(middle);
        let filled = || (0..units.len()).filter(|&unit| !value(unit).is_nan());
        let [count, sum, squares] = [0, 1, 2].map(|power| {
            filled()
                .map(|unit| f64::from(class.units.counts[unit]) * value(unit).powi(power))
                .sum::<f64>()
        });
        let variance = (squares / count - (sum / count).powi(2)).max(0.0);
        let steps = Vec::from_iter(
            apart
                .iter()
                .map(|&unit| value(unit) - value(unit - rows))
                .filter(|step| !step.is_nan()),
        );
        let is_mean = column % 2 == 0;
        if is_mean {
            is_counter = steps.len() >= RISING && steps.iter().all(|&step| step > 0.0);
        }
        let change = steps.iter().map(|step| step * step).sum::<f64>()
            / (2.0 * steps.len() as f64 * variance);
        let correlation = if change.is_nan() { 0.0 } else { (1.0 - change).max(0.0) };
        let independent = windows * (1.0 - correlation) / (1.0 + correlation);
        let widening = (1.0 + DOUBT[0] / (independent * independent)).min(DOUBT[1]);
        widenings.push(widening);
        // A sensor with two states may have a narrow peak in one, which says too little of its spread.
        let own = f64::from(*factor).min(2.0 / variance.sqrt()) / widening;
        *factor = match variance > 0.0 {
            _ if is_counter => 0.0,
            true => (own * if is_mean { 1.0 } else { ROUGHNESS }) as f32,
            false => CONSTANT * *factor,
        };
    }
    widenings
}
