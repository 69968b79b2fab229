//! Diehl and Cook's network, driven by events: an input spike adds one row of weights, and an
//! output spike changes one neuron's.

use crate::support::denormals::{FADED, zero_below};
use crate::support::isa::Isa;
use crate::support::prefetch::Prefetch;
use crate::support::vector::{add_scaled, combine_rows, sum};

/// The inputs that fire in each step.
pub type SpikeTrain = [Vec<u32>];

/// The constants of a step. Conductances are relative to the leak.
#[derive(Debug, Clone, Copy)]
pub struct Circuit {
    /// The time step over the membrane's time constant.
    pub leak: f32,
    pub excitation_decay: f32,
    pub excitation_kick: f32,
    pub inhibition_decay: f32,
    pub inhibition_kick: f32,
    pub refractory_steps: f32,
    pub trace_decay: f32,
    pub learning_rate: f32,
    pub target_trace: f32,
    pub threshold_increment: f32,
    /// Over a whole showing.
    pub threshold_decay: f32,
    pub mean_weight: f32,
    /// The neurons that take part in a showing, if not all.
    pub contenders: Option<usize>,
}

impl Circuit {
    // The paper's cell, in mV and ms. Excitation reverses at 0.
    pub const REST: f32 = -65.0;
    pub const THRESHOLD: f32 = -52.0;
    pub const INHIBITORY_REVERSAL: f32 = -100.0;
    pub const MEMBRANE_TAU: f64 = 100.0;
    pub const EXCITATION_TAU: f64 = 1.0;
    pub const INHIBITION_TAU: f64 = 2.0;
    pub const REFRACTORY: f64 = 5.0;
    /// Keeps normalization from dividing by 0.
    pub const LEAST_MEAN: f32 = 1e-20;

    /// The sum over all later steps of the conductance that a spike gives through a weight of 1.
    pub fn excitation_a_spike(&self) -> f32 {
        self.excitation_kick / (1.0 - self.excitation_decay)
    }
}

/// The neurons that take part in a showing, with copies of what it needs of them.
struct Contenders {
    units: Vec<usize>,
    /// `[inputs, contenders]`, filled in for the inputs that fire.
    outgoing: Vec<f32>,
    shifts: Vec<f32>,
}

#[derive(Debug)]
pub struct CircuitKernel {
    isa: Isa,
    circuit: Circuit,
    inputs: usize,
    /// `[units, inputs]`, for learning.
    pub weights: Vec<f32>,
    /// `[inputs, units]`, for delivering spikes.
    outgoing: Vec<f32>,
    pub shifts: Vec<f32>,
    /// The neurons whose weights may be off their mean.
    unscaled: Vec<bool>,
}

impl CircuitKernel {
    pub fn new(circuit: Circuit, weights: Vec<f32>, shifts: Vec<f32>) -> Self {
        let (units, inputs) = (shifts.len(), weights.len() / shifts.len());
        let outgoing =
            (0..weights.len()).map(|at| weights[at % units * inputs + at / units]).collect();
        Self {
            isa: Isa::chosen(),
            circuit,
            inputs,
            weights,
            outgoing,
            shifts,
            unscaled: vec![true; units],
        }
    }

    /// Shows `train` from rest with learning frozen, and returns each neuron's count of spikes.
    pub fn respond(&self, train: &SpikeTrain) -> Vec<f32> {
        let mut counts = vec![0.0; self.shifts.len()];
        self.winners(train).into_iter().flatten().for_each(|unit| counts[unit] += 1.0);
        counts
    }

    /// The neuron that fires in each step of that.
    pub fn winners(&self, train: &SpikeTrain) -> Vec<Option<usize>> {
        let chosen =
            self.circuit.contenders.map(|count| self.contenders(count, &self.rates(train)));
        let (outgoing, shifts) = chosen
            .as_ref()
            .map_or((&self.outgoing, &self.shifts), |few| (&few.outgoing, &few.shifts));
        let mut cells = Cells::new(self.isa, self.circuit, shifts.len());
        let unit_of = |cell: usize| chosen.as_ref().map_or(cell, |few| few.units[cell]);
        train.iter().map(|spikes| cells.step(outgoing, shifts, spikes).map(unit_of)).collect()
    }

    /// Each input that fires in `train`, after its spikes a step.
    fn rates(&self, train: &SpikeTrain) -> Vec<(f32, usize)> {
        let mut counts = vec![0.0; self.inputs];
        train.iter().flatten().for_each(|&input| counts[input as usize] += 1.0);
        let rates = counts.into_iter().map(|count: f32| count / train.len() as f32);
        rates.zip(0..).filter(|&(rate, _)| rate > 0.0).collect()
    }

    /// Those whose potentials would settle furthest past their thresholds under `rates`.
    fn contenders(&self, count: usize, rates: &[(f32, usize)]) -> Contenders {
        let (all, gain) = (self.shifts.len(), self.circuit.excitation_a_spike());
        let (mut settled, rows) = (
            vec![0.0; all],
            rates.iter().map(|&(rate, input)| (rate, &self.outgoing[input * all..][..all])),
        );
        rows.clone().for_each(|(rate, row)| add_scaled(self.isa, &mut settled, rate * gain, row));
        for (settled, shift) in settled.iter_mut().zip(&self.shifts) {
            *settled = Circuit::REST / (*settled + 1.0) - shift;
        }
        let bar = *settled.clone().select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a)).1;
        let units = Vec::from_iter((0..all).filter(|&unit| settled[unit].total_cmp(&bar).is_ge()));
        let mut outgoing = vec![0.0; self.inputs * units.len()];
        for (&(_, input), (_, row)) in rates.iter().zip(rows) {
            outgoing[input * units.len()..]
                .iter_mut()
                .zip(&units)
                .for_each(|(copy, &unit)| *copy = row[unit]);
        }
        Contenders {
            shifts: units.iter().map(|&unit| self.shifts[unit]).collect(),
            units,
            outgoing,
        }
    }

    /// The same, while weights and thresholds learn.
    pub fn learn(&mut self, train: &SpikeTrain) -> Vec<f32> {
        let (circuit, inputs, units) = (self.circuit, self.inputs, self.shifts.len());
        // Only the inputs that fire in this showing need their rows kept up during it.
        let (used, mut trace, mut counts) =
            (self.rates(train), vec![0.0; inputs], vec![0.0; units]);
        let mut chosen = circuit.contenders.map(|count| self.contenders(count, &used));
        let (outgoing, shifts, units_of) = match &mut chosen {
            Some(few) => (&mut few.outgoing, &mut few.shifts, Some(&few.units)),
            None => (&mut self.outgoing, &mut self.shifts, None),
        };
        let (mut cells, width) = (Cells::new(self.isa, circuit, shifts.len()), shifts.len());

        for spikes in train {
            let winner = cells
                .step(outgoing, shifts, spikes)
                .map(|cell| (cell, units_of.map_or(cell, |units| units[cell])));
            let weights = &mut self.weights;
            self.isa.vectorize(
                #[inline(always)]
                || {
                    trace
                        .iter_mut()
                        .for_each(|trace| *trace = zero_below(FADED, *trace * circuit.trace_decay));
                    spikes.iter().for_each(|&input| trace[input as usize] += 1.0);
                    let Some((cell, unit)) = winner else { return };
                    let row = &mut weights[unit * inputs..][..inputs];
                    for (weight, trace) in row.iter_mut().zip(&trace) {
                        let change = (trace - circuit.target_trace) * circuit.learning_rate;
                        *weight = (*weight + change * (1.0 - *weight).max(0.0)).max(0.0);
                    }
                    used.iter().for_each(|&(_, input)| outgoing[input * width + cell] = row[input]);
                },
            );
            if let Some((cell, unit)) = winner {
                shifts[cell] += circuit.threshold_increment;
                (self.unscaled[unit], counts[unit]) = (true, counts[unit] + 1.0);
            }
        }
        if let Some(few) = chosen {
            few.units.iter().zip(&few.shifts).for_each(|(&unit, &shift)| self.shifts[unit] = shift);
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
        counts
    }
}

/// The neurons during a showing.
struct Cells {
    isa: Isa,
    circuit: Circuit,
    potential: Vec<f32>,
    excitation: Vec<f32>,
    inhibition: Vec<f32>,
    refractory: Vec<f32>,
    arriving: Vec<f32>,
    rows: Vec<(f32, usize)>,
}

impl Cells {
    fn new(isa: Isa, circuit: Circuit, units: usize) -> Self {
        let [excitation, inhibition, refractory, arriving] = [(); 4].map(|()| vec![0.0; units]);
        let potential = vec![Circuit::REST; units];
        Self {
            isa,
            circuit,
            potential,
            excitation,
            inhibition,
            refractory,
            arriving,
            rows: Vec::new(),
        }
    }

    /// Delivers `spikes`, and returns the neuron that fires: the one furthest past its threshold.
    fn step(&mut self, outgoing: &[f32], shifts: &[f32], spikes: &[u32]) -> Option<usize> {
        let (isa, circuit, units) = (self.isa, self.circuit, shifts.len());
        self.rows.clear();
        self.rows.extend(spikes.iter().map(|&input| (1.0, input as usize * units)));
        combine_rows(isa, outgoing, &self.rows, &mut self.arriving, &mut Prefetch::default());

        let (potential, arriving) = (&mut self.potential[..units], &self.arriving[..units]);
        let (excitation, inhibition) =
            (&mut self.excitation[..units], &mut self.inhibition[..units]);
        let refractory = &mut self.refractory[..units];
        let crossed = isa.vectorize(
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
        Some(winner)
    }
}
