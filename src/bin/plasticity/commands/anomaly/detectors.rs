//! The detector of one series, or those of several, and what they make of a row.

use std::path::Path;

use burn_plasticity::ErrorKind;
use burn_plasticity::data::SeriesRow;
use burn_plasticity::htm::{Anomaly, AnomalyDetector, AnomalyDetectorConfig, AnomalyDetectorSet};
use burn_plasticity::prelude::*;
use burn_plasticity::store::Contents;

use super::feed::Columns;
use crate::failure::Failure;
use crate::output::note;

pub enum Detectors {
    One(Box<AnomalyDetector>),
    Several(Box<AnomalyDetectorSet>),
}

/// The verdict on one value of a row.
pub struct Verdict {
    /// The name of its series; empty if there is only one.
    pub series: String,
    pub value: f64,
    pub anomaly: Anomaly,
    /// The values that its detector saw before it.
    pub row: u64,
}

impl Detectors {
    pub fn new(config: AnomalyDetectorConfig, several: bool) -> Result<Self, Failure> {
        let device = &Backend::cpu()?.device;
        Ok(match several {
            true => Self::Several(AnomalyDetectorSet::new(config, device)?.into()),
            false => Self::One(config.try_init(device)?.into()),
        })
    }

    pub fn load(path: &Path, several: bool) -> Result<Self, Failure> {
        let device = &Backend::cpu()?.device;
        let loaded = match several {
            true => AnomalyDetectorSet::load(path, device).map(|set| Self::Several(set.into())),
            false => AnomalyDetector::load(path, device).map(|detector| Self::One(detector.into())),
        };
        loaded.map_err(|error| {
            let is_other_state = error.kind() == ErrorKind::OtherModel
                && Contents::read(path).is_ok_and(|file| file.kind.starts_with("AnomalyDetector"));
            let held = if several { "one series" } else { "several series" };
            match is_other_state {
                true => Failure::Failed(format!(
                    "{} holds the state of {held}; pass the --series-column and --value-column that it was saved with",
                    path.display()
                )),
                false => error.into(),
            }
        })
    }

    pub fn save(&self, path: &Path) -> burn_plasticity::Result<()> {
        match self {
            Self::One(detector) => detector.save(path),
            Self::Several(set) => set.save(path),
        }
    }

    pub fn config(&self) -> &AnomalyDetectorConfig {
        match self {
            Self::One(detector) => detector.config(),
            Self::Several(set) => set.config(),
        }
    }

    pub fn all(&self) -> Vec<(&str, &AnomalyDetector)> {
        match self {
            Self::One(detector) => vec![("", detector)],
            Self::Several(set) => set.iter().collect(),
        }
    }

    /// A verdict for each of the `values` of `row` that is there.
    pub fn judge(
        &mut self,
        columns: &Columns,
        row: &SeriesRow,
        values: Vec<Option<f64>>,
    ) -> Result<Vec<Option<Verdict>>, Failure> {
        let verdict = |((series, _), value): (_, Option<f64>)| {
            value.map(|value| self.learn(series, row.time.unwrap_or(0.0), value)).transpose()
        };
        columns.values_of(row).zip(values).map(verdict).collect()
    }

    fn learn(&mut self, series: String, time: f64, value: f64) -> Result<Verdict, Failure> {
        let (row, anomaly) = match self {
            Self::One(detector) => (detector.rows(), detector.learn(time, value)?),
            Self::Several(set) => (
                set.get(&series).map_or(0, AnomalyDetector::rows),
                set.learn(&series, time, value)?,
            ),
        };
        Ok(Verdict { series, value, anomaly, row })
    }

    /// Says so if a series is too short to have had an alarm.
    pub fn tell_of_warm_up(&self) {
        let (all, warm_up) = (self.all(), self.config().warm_up);
        let short = Vec::from_iter(all.iter().filter(|(_, detector)| detector.rows() <= warm_up));
        let which = match (self, &short[..]) {
            (_, []) => return,
            (Self::One(detector), _) => format!("the series has only {} values", detector.rows()),
            (_, [(name, _), ..]) => {
                format!("{} of {} series are too short, such as `{name}`", short.len(), all.len())
            }
        };
        note(format_args!(
            "warning: {which}; the first {warm_up} values are the warm-up, which scores 0, so give it more of the past"
        ));
    }
}
