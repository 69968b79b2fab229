//! Following a column of timestamps, and which way its dates read.

use crate::Message;
use crate::data::encoding::ask_for_order;
use crate::data::text::excerpt;
use crate::data::time::{self, DateOrder, Readings};
use crate::data::{Decimal, Notes, Time};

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
    /// Whether a date has read in two ways.
    has_doubt: bool,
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
            has_doubt: false,
        }
    }

    /// The time in `cell`, at any `clock` that has a column of its own.
    pub(super) fn read(
        &mut self,
        cell: &str,
        clock: Option<Time>,
        notes: &Notes,
    ) -> Result<Time, Message> {
        let mut readings = if self.unit.is_some() { [None; 2] } else { time::parse(cell) };
        let number = || {
            Decimal::Point
                .parse(cell)
                .or(Decimal::Comma.parse(cell))
                .map(|number| number.value)
                .filter(|number| number.abs() < 1e30)
        };
        if let (None, [None, None], Some(first)) =
            (self.last[0].or(self.last[1]), readings, number())
        {
            let (scale, zero, name) = time::unit(first);
            notes.add(notice!(Warning, "the times are plain numbers, and are taken as {name}"));
            self.unit = Some((scale, zero));
        }
        if let Some((scale, zero)) = self.unit {
            // A spreadsheet's fraction of a day is rarely exact.
            readings =
                [number().map(|number| (((number * scale + zero) * 1e3).round() / 1e3).into()); 2];
        }
        if let Some(clock) = clock {
            readings =
                readings.map(|date| Some(Time { clock: date?.clock + clock.clock, ..clock }));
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
            let step = readings[way]
                .zip(self.last[way])
                .map(|(now, last)| (now.instant() - last.instant()).abs());
            if let Some(step) = step.filter(|&step| step > 0.0) {
                self.travel[way] += step;
                (*shortest, *longest) = (shortest.min(step), longest.max(step));
            }
        }
        self.has_doubt |= readings[0] != readings[1];
        let before = self.last[0].or(self.last[1]).and_then(|time| time.offset);
        (self.possible, self.last) = (possible, readings.map(|time| Some(time?.following(before))));
        match (possible, self.preferred) {
            ([true, true], None) if self.has_doubt => Err(ask_for_order(cell)),
            ([true, true], way) => Ok(self.last[way.unwrap_or(0)].expect("both are possible")),
            _ => Ok(self.last[usize::from(possible[1])].expect("one way is possible")),
        }
    }

    /// 0 for day first and 1 for month first, if the dates so far show it. Read the wrong way, the steps
    /// are uneven: hourly rows leap a month at midnight, and monthly ones most of a year in January.
    pub(super) fn way(&self) -> Option<usize> {
        let unevenness = self.steps.map(|(shortest, longest)| longest / shortest);
        (0..2).find(|&way| {
            self.possible[way]
                && (!self.possible[1 - way] || 2.0 * unevenness[way] < unevenness[1 - way])
        })
    }

    /// Whether some date so far reads in two ways.
    pub(super) fn is_in_doubt(&self) -> bool {
        self.possible == [true; 2] && self.has_doubt
    }
}
