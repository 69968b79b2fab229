//! A learner in the middle of a loop.

use burn::tensor::Device;

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::backend::place::host_of;
use crate::backend::precision::wide_on;
use crate::learn::{Learner, LearnerConfig};

save_and_load!(Learner);

impl Stored for Learner {
    const KIND: Kind = Kind::Learner;

    fn pack(&self, file: &mut Container) -> Result<()> {
        let (state, tensors) = self.state()?;
        file.put_json("config", self.config());
        file.put_json("progress", &state);
        tensors.iter().for_each(|(name, tensor)| file.put_tensor(name, tensor));
        Ok(())
    }

    // Its next step brings each tensor to the layer.
    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let (shapes, host) = (file.shapes(), host_of(device).without_autodiff());
        let tensor = |name: &str| match shapes.get(name).map(Vec::as_slice) {
            Some(&[rows, columns]) if rows > 0 && columns > 0 => {
                file.tensor(name, [rows, columns], (&host, wide_on(device))).map(Some)
            }
            _ => Ok(None),
        };
        let learner = file.config(LearnerConfig::validate)?.try_init()?;
        learner.resumed(file.json("progress")?, tensor).map_err(|error| file.inconsistent(error))
    }
}
