//! Anomaly detectors in model files.

use burn::tensor::Device;
use serde::Deserialize;
use serde_json::Value;

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use super::tensor::StoredTensor;
use crate::Result;
use crate::htm::{AnomalyDetector, AnomalyDetectorConfig, AnomalyDetectorSet, Evidence, Stream};

save_and_load!(AnomalyDetector, AnomalyDetectorSet);

/// Versions 1 and 2 have an HTM network, whose surprise had this place among the signals. It is no evidence now.
const SURPRISE: usize = 10;

/// What version 1 stored of a stream and is of use: the rest follows from the values.
#[derive(Deserialize)]
struct FirstStream {
    rows: u64,
    /// The first has the last 20,000 values.
    novelty: [FirstNovelty; 2],

    /// The last 1000 times and values, or none if the network was off.
    recent: Vec<[f64; 2]>,
}

#[derive(Deserialize)]
struct FirstNovelty {
    recent: Vec<f64>,
}

impl FirstStream {
    /// The values with their times. Those that were not stored are counted back at the usual step.
    fn timed_values(&self) -> impl Iterator<Item = [f64; 2]> {
        let mut steps = Vec::from_iter(self.recent.windows(2).map(|pair| pair[1][0] - pair[0][0]));
        steps.sort_unstable_by(f64::total_cmp);
        let step = steps.get(steps.len() / 2).map_or(0.0, |step| step.clamp(0.0, 1e100));
        let (values, first) =
            (&self.novelty[0].recent, self.recent.first().map_or(0.0, |row| row[0]));
        let untimed = &values[..values.len().saturating_sub(self.recent.len())];
        let back =
            move |(at, &value): (usize, &f64)| [first - (untimed.len() - at) as f64 * step, value];
        untimed.iter().enumerate().map(back).chain(self.recent.iter().copied())
    }
}

fn settings(file: &Container) -> Result<AnomalyDetectorConfig> {
    let mut stored: Value = file.json("detector")?;
    stored
        .get_mut("ignored")
        .and_then(Value::as_array_mut)
        .into_iter()
        .for_each(|kinds| kinds.retain(|kind| kind != "sequence"));
    let mut config: AnomalyDetectorConfig =
        serde_json::from_value(stored.clone()).map_err(|error| file.inconsistent(error))?;
    // Versions 1 and 2 had a switch for each of these.
    for switch in ["novelty", "range_rule"].into_iter().filter(|&key| stored[key] == false) {
        config.ignored.get_or_insert_default().push(switch.parse()?);
    }
    // One that went by its network alone goes on by the evidence that is most like it.
    if config.validate().is_err() {
        config.ignored.iter_mut().for_each(|kinds| kinds.retain(|&kind| kind != Evidence::Novelty));
    }
    config.validate().map(|()| config).map_err(|error| file.inconsistent(error))
}

impl Stored for AnomalyDetector {
    const KIND: Kind = Kind::AnomalyDetector;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_json("detector", self.config());
        file.put_json("stream", &self.stream);
        for (name, width, values) in self.stream.clone().lists() {
            file.put(
                &name,
                StoredTensor::of_doubles(&[values.len() / width, width], values.iter().copied()),
            );
        }
        Ok(())
    }

    fn unpack(file: &Container, _: &Device) -> Result<Self> {
        let config = settings(file)?;
        if file.version < 2 {
            let old: FirstStream = file.json("stream")?;
            let rows = Vec::from_iter(old.timed_values());
            let stream = Stream::after(old.rows.saturating_sub(rows.len() as u64));
            let mut detector = Self { config, stream };
            detector.catch_up(rows);
            return Ok(detector);
        }
        let mut stored: Value = file.json("stream")?;
        let has_network = stored.get("scale").is_some();
        for list in ["/signals/tails", "/signals/means"].into_iter().filter(|_| has_network) {
            let signals = stored.pointer_mut(list).and_then(Value::as_array_mut);
            signals
                .filter(|signals| signals.len() > SURPRISE)
                .map(|signals| signals.remove(SURPRISE));
        }
        let mut stream: Stream =
            serde_json::from_value(stored).map_err(|error| file.inconsistent(error))?;
        for (name, width, values) in stream.lists() {
            let later = name
                .strip_prefix("tails.")
                .and_then(|at| at.parse::<usize>().ok())
                .filter(|&at| has_network && at >= SURPRISE);
            let name = later.map_or(name, |at| format!("tails.{}", at + 1));
            *values = file.floats(&name, &[file.rows_of(&name), width])?.floats().collect();
            if !values.iter().all(|value| value.is_finite()) {
                return Err(file.inconsistent(format_args!("`{name}` holds NaN or an infinity")));
            }
        }
        if !stream.restore() {
            return Err(file.inconsistent("a signal has too many blocks"));
        }
        Ok(Self { config, stream })
    }
}

impl Stored for AnomalyDetectorSet {
    const KIND: Kind = Kind::AnomalyDetectorSet;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_json("detector", self.config());
        file.put_json("series", &Vec::from_iter(self.detectors.keys()));
        for (index, detector) in self.detectors.values().enumerate() {
            let mut part = Container::default();
            detector.pack(&mut part)?;
            file.put_part(&format!("series.{index}."), part);
        }
        Ok(())
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let (mut set, names) =
            (Self::new(settings(file)?, device)?, file.json::<Vec<String>>("series")?);
        for (index, name) in names.into_iter().enumerate() {
            let detector =
                AnomalyDetector::unpack(&file.part(&format!("series.{index}.")), device)?;
            if set.detectors.insert(name, detector).is_some() {
                return Err(file.inconsistent("two series have one name"));
            }
        }
        Ok(set)
    }

    /// One at a time, so that saving needs no second set in memory.
    fn check_loads(&self, file: &Container) -> Result<()> {
        let mut detectors = self.detectors.values().enumerate();
        detectors.try_for_each(|(index, detector)| {
            detector.check_loads(&file.part(&format!("series.{index}.")))
        })
    }
}
