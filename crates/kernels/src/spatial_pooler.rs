//! The spatial pooler on sparse inputs: an active bit adds one row of bytes, and learning touches
//! only the winners.

use crate::support::isa::Isa;

/// The constants of a step.
#[derive(Debug, Clone, Copy)]
pub struct Competition {
    pub winners: usize,
    pub min_overlap: f32,
    pub connected: f32,
    pub increment: f32,
    pub decrement: f32,
    pub boost_strength: f32,
    /// The share of winners among the columns.
    pub density: f32,
    /// One over the duty period.
    pub duty_rate: f32,
    /// What each column is ahead of the next in a tie.
    pub precedence: f32,
}

#[derive(Debug, Clone)]
pub struct ColumnKernel {
    isa: Isa,
    rules: Competition,
    inputs: usize,
    /// `[columns, inputs]`; negative outside a column's pool.
    pub permanences: Vec<f32>,
    pub duty: Vec<f32>,
    /// `[inputs, columns]`: 1 where the permanence makes a connection.
    connections: Vec<u8>,
}

impl ColumnKernel {
    pub fn new(rules: Competition, permanences: Vec<f32>, duty: Vec<f32>) -> Self {
        let (columns, inputs) = (duty.len(), permanences.len() / duty.len());
        let mut connections = vec![0; permanences.len()];
        for (column, row) in permanences.chunks(inputs).enumerate() {
            for (connection, &permanence) in
                connections[column..].iter_mut().step_by(columns).zip(row)
            {
                *connection = u8::from(permanence >= rules.connected);
            }
        }
        Self { isa: Isa::chosen(), rules, inputs, permanences, duty, connections }
    }

    /// The columns that win for the `active` inputs.
    pub fn winners(&self, active: &[u32]) -> Vec<u32> {
        let (rules, columns) = (self.rules, self.duty.len());
        let (mut scores, mut partial) = (vec![0.0_f32; columns], vec![0_u8; columns]);
        self.isa.vectorize(
            #[inline(always)]
            || {
                for inputs in active.chunks(u8::MAX.into()) {
                    partial.fill(0);
                    for &input in inputs {
                        let row = &self.connections[input as usize * columns..][..columns];
                        partial
                            .iter_mut()
                            .zip(row)
                            .for_each(|(sum, &connected)| *sum = sum.wrapping_add(connected));
                    }
                    scores
                        .iter_mut()
                        .zip(&partial)
                        .for_each(|(score, &sum)| *score += f32::from(sum));
                }
                for (column, score) in (0..columns as i32).zip(&mut scores) {
                    let ranked = *score - column as f32 * rules.precedence;
                    *score = if *score >= rules.min_overlap { ranked } else { 0.0 };
                }
            },
        );
        if rules.boost_strength > 0.0 {
            for (score, duty) in scores.iter_mut().zip(&self.duty) {
                *score *= ((rules.density - duty) * rules.boost_strength).exp();
            }
        }
        // Positive floats order as their bits do. Among equals, the first column wins.
        let key =
            |(column, score): (u32, &f32)| u64::from(!score.to_bits()) << 32 | u64::from(column);
        // The best of each of `winners` stretches shows that nothing below the least of them can win.
        let best = |stretch: &[f32]| stretch.iter().map(|score| score.to_bits()).max().unwrap_or(0);
        let floor = scores
            .chunks_exact(columns / rules.winners)
            .take(rules.winners)
            .map(best)
            .min()
            .unwrap_or(0)
            .max(1);
        let mut ranked: Vec<u64> =
            (0..).zip(&scores).filter(|(_, score)| score.to_bits() >= floor).map(key).collect();
        if ranked.len() > rules.winners {
            ranked.select_nth_unstable(rules.winners);
            ranked.truncate(rules.winners);
        }
        ranked.into_iter().map(|key| key as u32).collect()
    }

    /// The same, and the winners then learn the input.
    pub fn learn(&mut self, active: &[u32]) -> Vec<u32> {
        let (winners, rules, columns) = (self.winners(active), self.rules, self.duty.len());
        let mut changes = vec![-rules.decrement; self.inputs];
        active.iter().for_each(|&input| changes[input as usize] = rules.increment);
        self.isa.vectorize(
            #[inline(always)]
            || {
                for &column in &winners {
                    let row = &mut self.permanences[column as usize * self.inputs..][..self.inputs];
                    let mut crossings = 0;
                    for (permanence, change) in row.iter_mut().zip(&changes) {
                        let before = *permanence;
                        *permanence =
                            if before < 0.0 { before } else { (before + change).clamp(0.0, 1.0) };
                        crossings += u32::from(
                            (before >= rules.connected) != (*permanence >= rules.connected),
                        );
                    }
                    if crossings > 0 {
                        let cached =
                            self.connections[column as usize..].iter_mut().step_by(columns);
                        cached.zip(row).for_each(|(cached, permanence)| {
                            *cached = u8::from(*permanence >= rules.connected)
                        });
                    }
                }
                for duty in &mut self.duty {
                    *duty = (*duty * (1.0 - rules.duty_rate)).max(LEAST_DUTY);
                }
            },
        );
        winners.iter().for_each(|&column| self.duty[column as usize] += rules.duty_rate);
        winners
    }
}

/// Keeps the duty of a silent column out of the denormals, which are slow.
pub const LEAST_DUTY: f32 = 1e-20;
