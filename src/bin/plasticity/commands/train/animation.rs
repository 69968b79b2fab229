//! The frames of `--gif`.

use std::ops::ControlFlow;

use burn_plasticity::model::Model;
use burn_plasticity::train::Event;
use burn_plasticity::view::{Animation, FieldsConfig};
use burn_plasticity::{Error, Result};

/// Frames in an animation, after the first.
const FRAMES: f64 = 40.0;

#[derive(Default)]
pub struct Film {
    model: Option<Model>,
    animation: Animation,
    frame: u64,
    failure: Option<Error>,
}

impl Film {
    /// It breaks if the layer cannot be drawn.
    pub fn follow(&mut self, event: &Event<'_>) -> ControlFlow<()> {
        let (weights, shape) = match (event, &self.model) {
            (Event::Started(model), _) => {
                self.model.insert((*model).clone()).fields_of(model.layer())
            }
            (Event::Layer(at), Some(model)) => {
                // Most changes early, so the frames are closest there.
                let frame = (FRAMES * (at.step as f64 / at.steps as f64).sqrt()) as u64;
                if std::mem::replace(&mut self.frame, frame) == frame {
                    return ControlFlow::Continue(());
                }
                model.fields_of(at.layer)
            }
            _ => return ControlFlow::Continue(()),
        };
        let picture = FieldsConfig::new(shape).with_max_units(128).draw(&weights);
        self.failure = picture.map(|picture| self.animation.push(picture)).err();
        if self.failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub fn finish(self) -> Result<Animation> {
        self.failure.map_or(Ok(self.animation), Err)
    }
}
