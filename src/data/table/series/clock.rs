//! Following a column of timestamps, and which way its dates read.

use crate::data::Decimal;
use crate::data::text::excerpt;
use crate::data::time::{self, DateOrder, Readings};
use crate::{Message, Notice};

#[derive(Debug)]
pub(super) struct Clock {
    /// For day first and for month first: whether every date so far can be read so.
    possible: [bool; 2],
    /// The same for the seconds between neighbouring rows, summed.
    pub(super) travel: [f64; 2],
    /// The same for the shortest and the longest of those steps, apart from repeated times.
    steps: [(f64, f64); 2],
    /// The way that a look at the whole file has found, as an index of those.
    pub(super) preferred: Option<usize>,
    last: Readings,
    /// For a column of numbers: the seconds in its unit, and at its 0.
    unit: Option<(f64, f64)>,
    /// The first date that reads both ways.
    doubt: Option<String>,
}

impl Clock {
    pub(super) fn new(order: Option<DateOrder>) -> Self {
        let possible = [DateOrder::DayFirst, DateOrder::MonthFirst]
            .map(|way| order.is_none_or(|order| order == way));
        Self {
            possible,
            travel: [0.0; 2],
            steps: [(f64::INFINITY, 0.0); 2],
            preferred: None,
            last: [None; 2],
            unit: None,
            doubt: None,
        }
    }

    /// The time in `cell`, which is in row `line`.
    pub(super) fn read(
        &mut self,
        cell: &str,
        line: usize,
        notes: &mut Vec<Notice>,
    ) -> Result<f64, Message> {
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
            notes.push(notice!(Warning, "the times are plain numbers, and are taken as {name}"));
            self.unit = Some((scale, zero));
        }
        if let Some((scale, zero)) = self.unit {
            // A spreadsheet's fraction of a day is rarely exact.
            readings = [number().map(|number| ((number * scale + zero) * 1e3).round() / 1e3); 2];
        }
        let possible = [0, 1].map(|way| self.possible[way] && readings[way].is_some());
        if possible == [false; 2] {
            return Err(match readings {
                [None, None] => message!(
                    "{} is no date or time like the others; write it as 2024-03-31 17:45:00",
                    excerpt(cell)
                ),
                _ => message!(
                    "{} has its day and month the other way round than was set, or than the rows above", excerpt(cell);
                    "write them alike, or check {}", DateOrder
                ),
            });
        }
        for (way, (shortest, longest)) in self.steps.iter_mut().enumerate() {
            let step = readings[way].zip(self.last[way]).map(|(now, last)| (now - last).abs());
            if let Some(step) = step.filter(|&step| step > 0.0) {
                self.travel[way] += step;
                (*shortest, *longest) = (shortest.min(step), longest.max(step));
            }
        }
        if readings[0] != readings[1] && self.doubt.is_none() {
            self.doubt = Some(format!("row {line}, {}", excerpt(cell)));
        }
        (self.possible, self.last) = (possible, readings);
        Ok(readings[self.way()].expect("one way is possible"))
    }

    /// 0 for day first, and 1 for month first. Read the wrong way, the steps are uneven: hourly rows
    /// leap a month at midnight, and monthly ones most of a year in January.
    pub(super) fn way(&self) -> usize {
        let unevenness = self.steps.map(|(shortest, longest)| longest / shortest);
        match self.possible {
            [true, true] => {
                self.preferred.unwrap_or(usize::from(2.0 * unevenness[1] < unevenness[0]))
            }
            [day_first, _] => usize::from(!day_first),
        }
    }

    /// Whether some date so far reads in two ways.
    pub(super) fn is_in_doubt(&self) -> bool {
        self.possible == [true; 2] && self.doubt.is_some()
    }

    /// What to say if the dates so far can be read in two ways.
    pub(super) fn ambiguity(&self) -> Option<Notice> {
        self.doubt.as_ref().filter(|_| self.is_in_doubt()).map(|place| {
            notice!(
                Warning,
                "day and month are ambiguous in {place}; the {} is taken as first", ["day", "month"][self.way()];
                "use {} to settle it", DateOrder
            )
        })
    }
}
