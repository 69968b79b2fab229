//! A finished picture.

use std::io;
use std::path::Path;

use image::{ImageFormat, RgbImage};

use crate::{Result, atomic_file};

/// An RGB picture.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Picture(pub(super) RgbImage);

impl Picture {
    /// `[width, height]` in pixels.
    pub fn size(&self) -> [usize; 2] {
        [self.0.width() as usize, self.0.height() as usize]
    }

    /// Red, green and blue of each pixel, row by row.
    pub fn pixels(&self) -> &[u8] {
        self.0.as_raw()
    }

    /// Writes a PNG file, atomically.
    pub fn write_png(&self, path: impl AsRef<Path>) -> Result<()> {
        atomic_file::write(path, |out| {
            self.0.write_to(out, ImageFormat::Png).map_err(io::Error::other)
        })
    }
}
