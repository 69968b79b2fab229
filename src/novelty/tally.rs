//! Alarms beside labels, row by row.

/// How a detector's alarms agree with labels of faults.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct FaultTally {
    /// `[is a fault][has an alarm]`.
    rows: [[u64; 2]; 2],
}

impl FaultTally {
    /// The labels of a healthy row, in any case. Any number that is 0 is one too.
    pub const HEALTHY: [&str; 6] = ["false", "no", "normal", "healthy", "ok", "good"];

    /// Whether `label` marks a fault.
    pub fn is_fault(label: &str) -> bool {
        label.parse::<f64>() != Ok(0.0)
            && !Self::HEALTHY.iter().any(|word| word.eq_ignore_ascii_case(label))
    }

    /// Counts a row.
    pub fn add(&mut self, is_fault: bool, has_alarm: bool) {
        self.rows[usize::from(is_fault)][usize::from(has_alarm)] += 1;
    }

    /// The harmonic mean of precision and recall, unless there is neither a fault nor an alarm.
    pub fn f1(&self) -> Option<f64> {
        let [[_, wrong], [missed, found]] = self.rows;
        share(2 * found, wrong + missed)
    }

    /// The same for a detector that flags every row.
    pub fn f1_of_flagging_all(&self) -> Option<f64> {
        Self { rows: self.rows.map(|[quiet, flagged]| [0, quiet + flagged]) }.f1()
    }

    /// The share of the healthy rows that have an alarm, if there are any.
    pub fn false_alarms(&self) -> Option<f64> {
        share(self.rows[0][1], self.rows[0][0])
    }

    /// The share of the faulty rows that have none, if there are any.
    pub fn missed(&self) -> Option<f64> {
        share(self.rows[1][0], self.rows[1][1])
    }
}

fn share(part: u64, rest: u64) -> Option<f64> {
    (part + rest > 0).then(|| part as f64 / (part + rest) as f64)
}
