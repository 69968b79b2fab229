//! Checkpoints of a training by gradients.

use std::collections::BTreeMap;
use std::path::Path;

use burn::module::Module;
use burn::tensor::DType;

use super::container::Container;
use super::kind::Kind;
use crate::Result;
use crate::backend::place::any_host;
use crate::backprop::{BackpropConfig, BackpropTraining, History, Moments};

fn names_of(path: &str) -> [String; 2] {
    [0, 1].map(|index| format!("training.{path}.moment_{index}"))
}

impl BackpropTraining {
    /// Writes a checkpoint, atomically: the training, and the parameters of `model`.
    pub fn save(&self, path: impl AsRef<Path>, model: &impl Module) -> Result<()> {
        let mut file = Container::of(Kind::BackpropTraining);
        file.put_resizable(model)?;
        file.put_json("config", &self.config);
        file.put_json("history", &self.history);
        let mut lengths = BTreeMap::new();
        for (path, [_, moments @ ..]) in &self.moments.0 {
            names_of(path)
                .iter()
                .zip(moments)
                .for_each(|(name, moment)| file.put_tensor(name, moment));
            lengths.insert(path, moments[0].dims()[0]);
        }
        file.put_json("moments", &lengths);
        file.write(path.as_ref(), |file| Self::unpack(file, model.clone()))
    }

    /// Reads a checkpoint. `template` gets the parameters, as in [`load_module`](super::load_module).
    pub fn load<M: Module>(path: impl AsRef<Path>, template: M) -> Result<(Self, M)> {
        Self::unpack(&Container::read(path.as_ref(), Kind::BackpropTraining)?, template)
    }

    fn unpack<M: Module>(file: &Container, template: M) -> Result<(Self, M)> {
        let (config, history): (_, History) =
            (file.config(BackpropConfig::validate)?, file.json("history")?);
        let (model, mut moments) = (file.adopt(template)?, Moments::default());
        for (path, len) in file.json::<BTreeMap<String, usize>>("moments")? {
            let [mean, square] =
                names_of(&path).map(|name| file.tensor(&name, [len], (&any_host(), DType::F64)));
            // The step takes a parameter's values from the model, so any tensor may stand for them.
            let mean = mean?;
            moments.0.insert(path, [mean.clone(), mean, square?]);
        }
        moments.place_beside(&model).map_err(|error| file.inconsistent(error))?;
        Ok((Self { config, history, moments }, model))
    }
}
