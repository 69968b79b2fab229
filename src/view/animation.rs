//! Pictures one after another, as a GIF.

use std::io;
use std::path::Path;
use std::time::Duration;

use image::buffer::ConvertBuffer;
use image::codecs::gif::{GifEncoder, Repeat};
use image::{Delay, Frame};

use super::Picture;
use crate::{Result, atomic_file};

const FRAME: Duration = Duration::from_millis(150);
/// The last frame is the result, so it stays.
const LAST_FRAME: Duration = Duration::from_secs(2);

/// Pictures of one size, to be shown in turn.
#[derive(Debug, Clone, Default)]
pub struct Animation {
    frames: Vec<Picture>,
}

impl Animation {
    /// Adds a frame.
    pub fn push(&mut self, picture: Picture) {
        self.frames.push(picture);
    }

    /// Writes a looping GIF, atomically.
    pub fn write_gif(&self, path: impl AsRef<Path>) -> Result<()> {
        if self
            .frames
            .first()
            .is_none_or(|first| self.frames.iter().any(|frame| frame.size() != first.size()))
        {
            return Err(error!(
                InvalidData,
                "an animation needs at least one picture, and all of one size"
            ));
        }
        let frames = (1..).zip(&self.frames).map(|(number, picture)| {
            let delay = if number == self.frames.len() { LAST_FRAME } else { FRAME };
            Frame::from_parts(picture.0.convert(), 0, 0, Delay::from_saturating_duration(delay))
        });
        atomic_file::write(path, |out| {
            let mut encoder = GifEncoder::new_with_speed(out, 20);
            encoder
                .set_repeat(Repeat::Infinite)
                .and_then(|()| encoder.encode_frames(frames))
                .map_err(io::Error::other)
        })
    }
}
