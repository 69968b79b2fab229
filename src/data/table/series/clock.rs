//! Following a column of timestamps: which way its dates read, and whether it runs forward.

use crate::data::Decimal;
use crate::data::text::excerpt;
use crate::data::time::{self, DateOrder, Readings};

#[derive(Debug)]
pub(super) struct Clock {
    /// For day first and for month first: whether every date so far can be read so.
    possible: [bool; 2],
    /// The same for whether the times have run forward.
    forward: [bool; 2],
    last: Readings,
    /// For a column of numbers: the seconds in its unit, and at its 0.
    unit: Option<(f64, f64)>,
    /// The first date that reads both ways.
    doubt: Option<String>,
    warned_of_order: bool,
}

impl Clock {
    pub(super) fn new(order: Option<DateOrder>) -> Self {
        let possible = [DateOrder::DayFirst, DateOrder::MonthFirst]
            .map(|way| order.is_none_or(|order| order == way));
        Self {
            possible,
            forward: [true; 2],
            last: [None; 2],
            unit: None,
            doubt: None,
            warned_of_order: false,
        }
    }

    /// The time in `cell`, which is in row `line`.
    pub(super) fn read(
        &mut self,
        cell: &str,
        line: usize,
        notes: &mut Vec<String>,
    ) -> Result<f64, String> {
        let mut readings = if self.unit.is_some() { [None; 2] } else { time::parse(cell) };
        let number = || {
            Decimal::Point
                .parse(cell)
                .or(Decimal::Comma.parse(cell))
                .filter(|number| number.abs() < 1e30)
        };
        if let (None, [None, None], Some(first)) =
            (self.last[0].or(self.last[1]), readings, number())
        {
            let (scale, zero, name) = time::unit(first);
            notes.push(format!("the times are plain numbers, and are taken as {name}"));
            self.unit = Some((scale, zero));
        }
        if let Some((scale, zero)) = self.unit {
            // A spreadsheet's fraction of a day is rarely exact.
            readings = [number().map(|number| ((number * scale + zero) * 1e3).round() / 1e3); 2];
        }
        let possible = [0, 1].map(|way| self.possible[way] && readings[way].is_some());
        if possible == [false; 2] {
            return Err(match readings {
                [None, None] => format!(
                    "{} is no date or time like the others; write it as 2024-03-31 17:45:00",
                    excerpt(cell)
                ),
                _ => format!(
                    "{} has its day and month the other way round than --date-order or the rows above; write them alike",
                    excerpt(cell)
                ),
            });
        }
        for way in 0..2 {
            self.forward[way] &= possible[way] && readings[way] > self.last[way];
        }
        if self.forward == [false; 2] && !std::mem::replace(&mut self.warned_of_order, true) {
            notes.push(format!(
                "the time in row {line}, {}, repeats or goes back; this row and any others like it are kept, in the order given",
                excerpt(cell)
            ));
        }
        if readings[0] != readings[1] && self.doubt.is_none() {
            self.doubt = Some(format!("row {line}, {}", excerpt(cell)));
        }
        (self.possible, self.last) = (possible, readings);
        Ok(readings[usize::from(!possible[0])].expect("one way is possible"))
    }

    /// What to say if the dates so far can be read in two ways.
    pub(super) fn ambiguity(&self) -> Option<String> {
        self.doubt.as_ref().filter(|_| self.possible == [true; 2]).map(|place| {
            format!(
                "day and month are ambiguous in {place}; the day is taken as first, which changes no anomaly score; \
                 pass --date-order day-first or month-first to settle it"
            )
        })
    }
}
