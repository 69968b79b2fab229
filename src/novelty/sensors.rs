//! From the rows of a series to windows: each sensor's mean, and its roughness, the mean size of its steps.

use serde::{Deserialize, Serialize};

use crate::data::{ColumnKind, Growing, Rows, Schema, Table, TableEncoding, Tally};
use crate::{Notice, Result};

/// The rows before the next, as far as a window reaches.
pub(super) type Past = Vec<Option<f64>>;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Sensors {
    pub(super) schema: Schema,
    tallies: Vec<Tally>,
    /// The columns of the schema's encoding that are sensors.
    columns: Vec<usize>,
    /// The last rows that were learned, and the last that were watched or learned.
    pub(super) learned: Past,
    pub(super) watched: Past,
}

pub(super) fn is_sensor(kind: &ColumnKind) -> bool {
    matches!(kind, ColumnKind::Number | ColumnKind::YesOrNo)
}

impl Sensors {
    /// Those that the first `rows` have.
    pub(super) fn of(rows: &Rows<'_>, notices: &mut Vec<Notice>) -> Result<Self> {
        let Growing { encoding, tallies } = Growing::new(&rows.table().head, &rows.config)
            .map_err(|problem| rows.fault(problem))?;
        let (columns, learned, watched) = Default::default();
        let mut sensors =
            Self { schema: Schema::of_shape(&[]), tallies, columns, learned, watched };
        sensors.schema.set_encoding(encoding);
        let columns = Some(rows.first_columns()?).filter(|found| !found.is_empty());
        for (place, column) in
            columns.unwrap_or_else(|| sensors.encoding().columns.clone()).iter().enumerate()
        {
            if is_sensor(&column.kind) {
                sensors.columns.push(place);
            } else if column.is_input() && !matches!(column.kind, ColumnKind::Date { .. }) {
                notices.push(notice!(
                    Warning,
                    "`{}` holds no numbers, so it is not watched",
                    column.title(place)
                ));
            }
        }
        match sensors.columns.is_empty() {
            true => Err(rows.fault(message!("it has no column of numbers to watch"; "check {} and {}", Delimiter, Decimal))),
            false => Ok(sensors),
        }
    }

    fn encoding(&self) -> &TableEncoding {
        self.schema.encoding.as_ref().expect("sensors are columns of a table")
    }

    pub(crate) fn is_sound(&self, window: usize) -> bool {
        let (Some(encoding), count @ 1..) = (&self.schema.encoding, self.columns.len()) else {
            return false;
        };
        encoding.fits(self.schema.width())
            && encoding.can_grow()
            && self.tallies.len() == encoding.columns.len()
            && self.tallies.iter().all(Tally::is_sound)
            && self.columns.iter().all(|&column| column < encoding.columns.len())
            && [&self.learned, &self.watched]
                .iter()
                .all(|past| past.len().is_multiple_of(count) && past.len() <= window * count)
    }

    pub(crate) fn len(&self) -> usize {
        self.columns.len()
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.columns.iter().map(|&place| self.encoding().columns[place].title(place)).collect()
    }

    /// Each row's reading of each sensor. The columns go on learning how they are written.
    pub(super) fn read(&mut self, rows: &Rows<'_>, notices: &mut Vec<Notice>) -> Result<Past> {
        let (table, mut encoding) = (rows.table(), self.encoding().clone());
        let mut growing = Growing { encoding: encoding.clone(), tallies: self.tallies.clone() };
        let stretches = growing.find(&table, &rows.config, &[]).and_then(|(places, _)| {
            growing.encode(
                (&table, &places),
                (&Vec::from_iter(0..rows.len()), true),
                &rows.config,
                notices,
            )
        });
        let mut readings = Vec::new();
        for stretch in stretches.map_err(|problem| rows.fault(problem))? {
            encoding = stretch.encoding.unwrap_or(encoding);
            let places = Vec::from_iter(self.columns.iter().map(|&column| {
                let (before, own) = (&encoding.columns[..column], &encoding.columns[column]);
                is_sensor(&own.kind)
                    .then(|| (before.iter().map(|other| other.width()).sum::<usize>(), own.origin))
            }));
            for row in stretch.values.chunks(encoding.width().max(1)) {
                let reading = |place: &Option<(usize, f64)>| {
                    place.map(|(at, origin)| f64::from(row[at]) + origin)
                };
                readings.extend(
                    places.iter().map(|place| reading(place).filter(|value| !value.is_nan())),
                );
            }
        }
        // It has NaN for a gap, which a file cannot hold.
        growing.encoding.columns.iter_mut().for_each(|column| column.fill.fill(0.0));
        self.schema.set_encoding(growing.encoding);
        self.tallies = growing.tallies;
        Ok(readings)
    }
}

/// The window that ends at each row of the `readings` of so many `sensors`, after the `past`, which then moves on.
pub(super) fn windows(past: &mut Past, readings: Past, [sensors, window]: [usize; 2]) -> Table {
    let first = past.len() / sensors;
    past.extend(readings);
    let mean = |values: &mut dyn Iterator<Item = f64>| {
        let (count, sum) =
            values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
        (sum / count).clamp(f32::MIN.into(), f32::MAX.into())
    };
    let mut values = Vec::new();
    for last in first..past.len() / sensors {
        let rows = (last + 1).saturating_sub(window)..=last;
        for sensor in 0..sensors {
            let reading = |row: usize| past[row * sensors + sensor];
            let step = |row: usize| Some((reading(row)? - reading(row.checked_sub(1)?)?).abs());
            values.extend([
                mean(&mut rows.clone().filter_map(reading)),
                mean(&mut rows.clone().filter_map(step)),
            ]);
        }
    }
    past.drain(..past.len().saturating_sub(window * sensors));
    Table::of_matrix(&values, 2 * sensors, 0)
}
