//! Learning what is healthy, and scoring rows by how badly that rebuilds them.

use super::NoveltyConfig;
use super::sensors::{Past, Sensors, windows};
use crate::backend::fork::renew_pool_after_fork;
use crate::continual::{ContinualClassifier, Rebuilding};
use crate::data::{Rows, Samples, Schema};
use crate::{Error, Notice, Result};

/// The windows of a series that must be learned before any is scored.
const FEWEST_WINDOWS: usize = 4;

/// A memory of healthy rows, which flags those that it rebuilds badly. Make one with [`NoveltyConfig`].
///
/// It learns only what it is given to [`learn`](Self::learn), so a score stays high while a fault lasts.
/// It holds copies of some rows, so a detector and its file can reveal those.
#[derive(Debug, Clone)]
pub struct NoveltyDetector {
    pub(crate) config: NoveltyConfig,
    pub(crate) memory: ContinualClassifier,
    /// Those of a series, from its first row on.
    pub(crate) sensors: Option<Sensors>,
}

/// What a [`NoveltyDetector`] makes of some rows.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Novelty {
    /// How well each row is rebuilt. Higher is healthier.
    pub familiarity: Vec<f32>,
    /// Below this, a row is a fault.
    pub threshold: f32,
    /// Each row's error, shared among the detector's [`columns`](NoveltyDetector::columns).
    pub shares: Samples,
    /// Cells that could not be read.
    pub notices: Vec<Notice>,
}

impl Novelty {
    /// Whether each row is a fault.
    pub fn faults(&self) -> impl Iterator<Item = bool> {
        self.familiarity.iter().map(|&familiarity| familiarity < self.threshold)
    }

    /// Each row's error as a multiple of the largest that passes, so above 1 is a fault.
    pub fn scores(&self) -> impl Iterator<Item = f32> {
        self.familiarity.iter().map(|familiarity| (self.threshold - familiarity).exp())
    }
}

impl NoveltyConfig {
    /// Makes a detector that knows nothing.
    pub fn try_init(&self) -> Result<NoveltyDetector> {
        self.validate()?;
        Ok(NoveltyDetector { config: self.clone(), memory: self.memory()?, sensors: None })
    }

    init!(() -> NoveltyDetector);
}

impl NoveltyDetector {
    /// Its settings.
    pub fn config(&self) -> &NoveltyConfig {
        &self.config
    }

    /// Changes the share of healthy rows that raise no alarm. Nothing has to be learned again.
    pub fn set_keep(&mut self, keep: f64) -> Result<()> {
        ContinualClassifier::check_keep(keep).map(|()| self.config.keep = keep)
    }

    /// The form of its data so far, by which files are read. An error until it has learned a row.
    pub fn schema(&self) -> Result<&Schema> {
        self.sensors.as_ref().map_or_else(|| self.memory.schema(), |sensors| Ok(&sensors.schema))
    }

    /// The names of the columns, or the sensors, that share a row's error.
    pub fn columns(&self) -> Result<Vec<String>> {
        self.sensors
            .as_ref()
            .map_or_else(|| Ok(self.schema()?.input_names()), |sensors| Ok(sensors.names()))
    }

    /// The familiarity below which a row is a fault, as [`ContinualClassifier::threshold`] finds it.
    pub fn threshold(&self) -> Result<f32> {
        let fewest = if self.config.series { FEWEST_WINDOWS * self.config.window } else { 2 };
        match self.memory.given {
            0 => Err(Error::nothing_learned()),
            rows if rows < fewest as u64 => Err(error!(
                NoSamples,
                "the detector has learned {rows} sample(s), too few to tell what is healthy; give it at least {fewest}"
            )),
            _ => self.memory.threshold(self.config.keep),
        }
    }

    /// Learns healthy `rows`, in their order. Any labels are ignored, and after an error it is as it was.
    /// Returns what a person should know of them.
    pub fn learn<'a>(&mut self, rows: impl Into<Rows<'a>>) -> Result<Vec<Notice>> {
        let (rows, mut notices) = (rows.into(), Vec::new());
        if !self.config.series {
            return Ok(self.memory.learn(rows)?.notices);
        }
        let mut sensors =
            self.sensors.clone().map_or_else(|| Sensors::of(&rows, &mut notices), Ok)?;
        let (readings, shape) =
            (sensors.read(&rows, &mut notices)?, [sensors.len(), self.config.window]);
        // The first windows are not whole.
        let first = self.config.window - sensors.learned.len() / sensors.len();
        let weight = |row: usize| {
            if row < first {
                0.0
            } else {
                rows.weights.as_ref().map_or(1.0, |weights| weights[row])
            }
        };
        let windows = Rows::from(windows(&mut sensors.learned, readings, shape));
        self.memory.learn(windows.with_weights((0..rows.len()).map(weight).collect())?)?;
        sensors.watched.clone_from(&sensors.learned);
        self.sensors = Some(sensors);
        Ok(notices)
    }

    /// Scores `rows`. Those of a series are taken to follow the last that were learned.
    ///
    /// A row that it has learned only once, and still holds, is scored by the others.
    pub fn score<'a>(&self, rows: impl Into<Rows<'a>>) -> Result<Novelty> {
        self.scored(
            &rows.into(),
            &mut self.sensors.as_ref().map(|sensors| sensors.learned.clone()).unwrap_or_default(),
        )
    }

    /// The same for a series that comes in pieces: the rows follow the last that were watched or learned.
    pub fn watch<'a>(&mut self, rows: impl Into<Rows<'a>>) -> Result<Novelty> {
        let mut past =
            self.sensors.as_ref().map(|sensors| sensors.watched.clone()).unwrap_or_default();
        let found = self.scored(&rows.into(), &mut past)?;
        self.sensors.iter_mut().for_each(|sensors| sensors.watched.clone_from(&past));
        Ok(found)
    }

    /// Makes the next rows that are watched follow the last that were learned.
    pub fn rewind(&mut self) {
        self.sensors.iter_mut().for_each(|sensors| sensors.watched.clone_from(&sensors.learned));
    }

    /// [`ContinualClassifier::recall`] from the healthy rows. A series has none, since its units are windows.
    pub fn recall<'a>(&self, rows: impl Into<Rows<'a>>, hidden: &[bool]) -> Result<Samples> {
        self.memory_of_rows()?.recall(rows, hidden)
    }

    /// [`ContinualClassifier::fill`], likewise.
    pub fn fill<'a>(&self, rows: impl Into<Rows<'a>>, hidden: &[bool]) -> Result<Samples> {
        self.memory_of_rows()?.fill(rows, hidden)
    }

    fn memory_of_rows(&self) -> Result<&ContinualClassifier> {
        match self.config.series {
            true => Err(error!(
                InvalidSetting,
                "a detector of a series holds windows, and cannot recall rows; use one without `series`"
            )),
            false => Ok(&self.memory),
        }
    }

    fn scored(&self, rows: &Rows<'_>, past: &mut Past) -> Result<Novelty> {
        let (threshold, mut notices) = (self.threshold()?, Vec::new());
        let windows = self.sensors.clone().map(|mut sensors| {
            let readings = sensors.read(rows, &mut notices)?;
            Result::<_>::Ok(Rows::from(windows(
                past,
                readings,
                [sensors.len(), self.config.window],
            )))
        });
        let (windows, known, isa) = (windows.transpose()?, self.memory.known()?, self.memory.isa);
        let (samples, inputs) = match &windows {
            Some(windows) => (
                self.memory.encoded(windows, &mut Vec::new())?,
                (0..known.schema.width()).step_by(2).map(|at| at..at + 2).collect(),
            ),
            None => (
                self.memory.encoded(rows, &mut notices).map_err(|error| rows.in_file(error))?,
                Vec::from_iter(known.schema.inputs().into_iter().map(|(_, values)| values)),
            ),
        };
        renew_pool_after_fork();
        let (mut familiarity, mut shares) = (Vec::new(), Vec::new());
        for samples in samples.values().chunks(4096 * known.schema.width()) {
            for found in known.neighbourhoods(
                isa,
                0,
                &known.compared(isa, samples),
                Rebuilding::PerhapsLearned,
            ) {
                let total: f32 = found.blame.iter().sum();
                shares.extend(
                    inputs
                        .iter()
                        .map(|values| found.blame[values.clone()].iter().sum::<f32>() / total),
                );
                familiarity.push(found.familiarity);
            }
        }
        Ok(Novelty {
            familiarity,
            threshold,
            shares: Samples::new(shares, &[inputs.len()])?,
            notices,
        })
    }
}
