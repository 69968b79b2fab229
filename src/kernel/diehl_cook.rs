//! Diehl and Cook's network, driven by events: an input spike adds one row of weights, and an
//! output spike changes one neuron's.

use crate::kernel::support::denormals::{FADED, zero_below};
use crate::kernel::support::isa::Isa;
use crate::kernel::support::prefetch::Prefetch;
use crate::kernel::support::vector::{combine_rows, sum};

/// The inputs that fire in each step.
pub(crate) type SpikeTrain = [Vec<u32>];

/// The constants of a step. Conductances are relative to the leak.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Circuit {
    /// The time step over the membrane's time constant.
    pub(crate) leak: f32,
    pub(crate) excitation_decay: f32,
    pub(crate) excitation_kick: f32,
    pub(crate) inhibition_decay: f32,
    pub(crate) inhibition_kick: f32,
    pub(crate) refractory_steps: f32,
    pub(crate) trace_decay: f32,
    pub(crate) learning_rate: f32,
    pub(crate) target_trace: f32,
    pub(crate) threshold_increment: f32,
    /// Over a whole showing.
    pub(crate) threshold_decay: f32,
    pub(crate) mean_weight: f32,
}

impl Circuit {
    // The paper's cell, in mV and ms. Excitation reverses at 0.
    pub(crate) const REST: f32 = -65.0;
    pub(crate) const THRESHOLD: f32 = -52.0;
    pub(crate) const INHIBITORY_REVERSAL: f32 = -100.0;
    pub(crate) const MEMBRANE_TAU: f64 = 100.0;
    pub(crate) const EXCITATION_TAU: f64 = 1.0;
    pub(crate) const INHIBITION_TAU: f64 = 2.0;
    pub(crate) const REFRACTORY: f64 = 5.0;
    /// Keeps normalization from dividing by 0.
    pub(crate) const LEAST_MEAN: f32 = 1e-20;
}

#[derive(Debug)]
pub(crate) struct CircuitKernel {
    isa: Isa,
    circuit: Circuit,
    inputs: usize,
    /// `[units, inputs]`, for learning.
    pub(crate) weights: Vec<f32>,
    /// `[inputs, units]`, for delivering spikes.
    outgoing: Vec<f32>,
    pub(crate) shifts: Vec<f32>,
    /// The neurons whose weights may be off their mean.
    unscaled: Vec<bool>,
}

impl CircuitKernel {
    pub(crate) fn new(circuit: Circuit, weights: Vec<f32>, shifts: Vec<f32>) -> Self {
        let (units, inputs) = (shifts.len(), weights.len() / shifts.len());
        let outgoing =
            (0..weights.len()).map(|at| weights[at % units * inputs + at / units]).collect();
        Self {
            isa: Isa::widest(),
            circuit,
            inputs,
            weights,
            outgoing,
            shifts,
            unscaled: vec![true; units],
        }
    }

    /// Shows `train` from rest with learning frozen, and returns each neuron's count of spikes.
    pub(crate) fn respond(&self, train: &SpikeTrain) -> Vec<f32> {
        let mut cells = Cells::new(self.shifts.len());
        for spikes in train {
            cells.step(self, spikes);
        }
        cells.counts
    }

    /// The same, while weights and thresholds learn.
    pub(crate) fn learn(&mut self, train: &SpikeTrain) -> Vec<f32> {
        let (circuit, inputs, units) = (self.circuit, self.inputs, self.shifts.len());
        let mut cells = Cells::new(units);
        // Only the inputs that fire in this showing need their rows kept up during it.
        let mut trace = vec![0.0; inputs];
        train.iter().flatten().for_each(|&input| trace[input as usize] = 1.0);
        let used: Vec<usize> = (0..inputs).filter(|&input| trace[input] > 0.0).collect();
        trace.fill(0.0);

        for spikes in train {
            let winner = cells.step(self, spikes);
            let (weights, outgoing) = (&mut self.weights, &mut self.outgoing);
            self.isa.vectorize(
                #[inline(always)]
                || {
                    trace
                        .iter_mut()
                        .for_each(|trace| *trace = zero_below(FADED, *trace * circuit.trace_decay));
                    spikes.iter().for_each(|&input| trace[input as usize] += 1.0);
                    let Some(unit) = winner else { return };
                    let row = &mut weights[unit * inputs..][..inputs];
                    for (weight, trace) in row.iter_mut().zip(&trace) {
                        let change = (trace - circuit.target_trace) * circuit.learning_rate;
                        *weight = (*weight + change * (1.0 - *weight).max(0.0)).max(0.0);
                    }
                    used.iter().for_each(|&input| outgoing[input * units + unit] = row[input]);
                },
            );
            if let Some(unit) = winner {
                self.shifts[unit] += circuit.threshold_increment;
                self.unscaled[unit] = true;
            }
        }
        for (unit, row) in self.weights.chunks_mut(inputs).enumerate() {
            if std::mem::take(&mut self.unscaled[unit]) {
                let mean = (sum(self.isa, row) / inputs as f32).max(Circuit::LEAST_MEAN);
                let scale = mean.recip() * circuit.mean_weight;
                for (weight, copy) in
                    row.iter_mut().zip(self.outgoing[unit..].iter_mut().step_by(units))
                {
                    *weight = zero_below(FADED, *weight * scale);
                    *copy = *weight;
                }
            }
        }
        self.shifts
            .iter_mut()
            .for_each(|shift| *shift = zero_below(FADED, *shift * circuit.threshold_decay));
        cells.counts
    }
}

/// The neurons during a showing.
struct Cells {
    potential: Vec<f32>,
    excitation: Vec<f32>,
    inhibition: Vec<f32>,
    refractory: Vec<f32>,
    counts: Vec<f32>,
    arriving: Vec<f32>,
    rows: Vec<(f32, usize)>,
}

impl Cells {
    fn new(units: usize) -> Self {
        let [excitation, inhibition, refractory, counts, arriving] =
            [(); 5].map(|()| vec![0.0; units]);
        let potential = vec![Circuit::REST; units];
        Self { potential, excitation, inhibition, refractory, counts, arriving, rows: Vec::new() }
    }

    /// Delivers `spikes`, and returns the neuron that fires: the one furthest past its threshold.
    fn step(&mut self, kernel: &CircuitKernel, spikes: &[u32]) -> Option<usize> {
        let (circuit, shifts, units) = (kernel.circuit, &kernel.shifts[..], kernel.shifts.len());
        self.rows.clear();
        self.rows.extend(spikes.iter().map(|&input| (1.0, input as usize * units)));
        combine_rows(
            kernel.isa,
            &kernel.outgoing,
            &self.rows,
            &mut self.arriving,
            &mut Prefetch::default(),
        );

        let (potential, arriving) = (&mut self.potential[..units], &self.arriving[..units]);
        let (excitation, inhibition) =
            (&mut self.excitation[..units], &mut self.inhibition[..units]);
        let refractory = &mut self.refractory[..units];
        let crossed = kernel.isa.vectorize(
            #[inline(always)]
            || {
                let mut crossed = 0;
                for unit in 0..units {
                    let excited = excitation[unit] * circuit.excitation_decay
                        + arriving[unit] * circuit.excitation_kick;
                    let inhibited = inhibition[unit];
                    let pull = inhibited * Circuit::INHIBITORY_REVERSAL + Circuit::REST;
                    let free = (potential[unit] + pull * circuit.leak)
                        / ((excited + inhibited + 1.0) * circuit.leak + 1.0);
                    let next = if refractory[unit] > 0.0 { Circuit::REST } else { free };
                    crossed += u32::from(next >= shifts[unit] + Circuit::THRESHOLD);
                    (potential[unit], excitation[unit]) = (next, zero_below(FADED, excited));
                    inhibition[unit] = zero_below(FADED, inhibited * circuit.inhibition_decay);
                    refractory[unit] -= 1.0;
                }
                crossed
            },
        );
        if crossed == 0 {
            return None;
        }
        let excess = |unit: usize| potential[unit] - (shifts[unit] + Circuit::THRESHOLD);
        let winner =
            (0..units).fold(0, |best, unit| if excess(unit) > excess(best) { unit } else { best });
        (potential[winner], refractory[winner]) = (Circuit::REST, circuit.refractory_steps);
        let spared = inhibition[winner];
        inhibition.iter_mut().for_each(|inhibition| *inhibition += circuit.inhibition_kick);
        inhibition[winner] = spared;
        self.counts[winner] += 1.0;
        Some(winner)
    }
}
