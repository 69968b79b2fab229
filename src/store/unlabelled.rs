//! Novelty detectors and clusterings in model files. Each holds a memory, as a continual classifier of one class.

use burn::tensor::Device;

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::continual::ContinualClassifier;
use crate::groups::{Clustering, ClusteringConfig, Numbered};
use crate::novelty::{NoveltyConfig, NoveltyDetector, Sensors};

save_and_load!(on_host: NoveltyDetector);
save_and_load!(on_host: Clustering);

impl Container {
    /// The stored memory, if it has the settings of `blank` and one class at most.
    fn memory_like(&self, blank: &ContinualClassifier) -> Result<ContinualClassifier> {
        let memory = self.memory(blank.role)?;
        match memory.config == blank.config && memory.classes().len() <= 1 {
            true => Ok(memory),
            false => Err(self.inconsistent("the memory does not match the settings")),
        }
    }
}

impl Stored for NoveltyDetector {
    const KIND: Kind = Kind::NoveltyDetector;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_json("config", &self.config);
        file.put_json("sensors", &self.sensors);
        file.put_memory(&self.memory)
    }

    fn unpack(file: &Container, _: &Device) -> Result<Self> {
        let Self { config, memory, .. } = file.config(NoveltyConfig::validate)?.try_init()?;
        let (memory, sensors): (_, Option<Sensors>) =
            (file.memory_like(&memory)?, file.json("sensors")?);
        let fits = sensors.as_ref().map_or(!config.series || memory.given == 0, |sensors| {
            config.series
                && sensors.is_sound(config.window)
                && memory.schema().ok().is_none_or(|schema| schema.width() == 2 * sensors.len())
        });
        match fits {
            true => Ok(Self { config, memory, sensors }),
            false => Err(file.inconsistent("the sensors do not match the memory")),
        }
    }
}

impl Stored for Clustering {
    const KIND: Kind = Kind::Clustering;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_json("config", &self.config);
        // With too few rows there is no cut yet.
        file.put_json("cut", &self.numbered().ok());
        file.put_memory(&self.memory)
    }

    fn unpack(file: &Container, _: &Device) -> Result<Self> {
        let mut clustering = file.config(ClusteringConfig::validate)?.try_init()?;
        clustering.memory = file.memory_like(&clustering.memory)?;
        if let Some(cut) = file.json::<Option<Numbered>>("cut")? {
            if !clustering.memory.summary().first().is_some_and(|class| cut.is_for(class.units)) {
                return Err(file.inconsistent("the groups do not match the units"));
            }
            clustering.cut = cut.into();
        }
        Ok(clustering)
    }
}
