//! Receptive fields: each unit's weights, drawn in the shape of a sample.

use burn::config::Config;
use burn::tensor::Tensor;
use embedded_graphics::text::Alignment;
use image::{Rgb, RgbImage};
use serde::{Deserialize, Serialize};

use super::Picture;
use super::canvas::Canvas;
use crate::Error;
use crate::backend::host::Values;
use crate::error::require_some;
use crate::names::named;

/// Small fields are enlarged until the picture is about this wide.
const TARGET_WIDTH: usize = 1150;
const MOST_NAMED: usize = 300;
const LONGEST_NAME: usize = 44;
/// The width of a letter, and the height of a named row.
const LETTER: usize = 7;
const LINE: usize = 17;
const GAP: usize = 2;
const GAP_COLOUR: Rgb<u8> = Rgb([205; 3]);

/// How weights become colours. Each unit is scaled by its own largest magnitude.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::VariantArray,
)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Palette {
    /// Three channels are red, green and blue around a middle grey. Any other number of channels
    /// is drawn red where positive, white at zero and blue where negative.
    Colour,
    /// White where positive, grey at zero and black where negative. Channels are averaged.
    Grey,
}

impl Palette {
    /// The colour of a pixel whose channels lie between -1 and 1.
    fn colour(self, channels: &[f32]) -> Rgb<u8> {
        let mean = channels.iter().sum::<f32>() / channels.len() as f32;
        let level = |value: f32| (127.5 * (1.0 + value)).round() as u8;
        Rgb(match (self, channels) {
            (Self::Grey, _) => [level(mean); 3],
            (Self::Colour, &[red, green, blue]) => [red, green, blue].map(level),
            (Self::Colour, _) => {
                let full: [f32; 3] =
                    if mean > 0.0 { [178.0, 24.0, 43.0] } else { [33.0, 102.0, 172.0] };
                full.map(|full| (255.0 + (full - 255.0) * mean.abs()).round() as u8)
            }
        })
    }
}

named!(Palette, "palette", "color" => Colour, "gray" => Grey);

/// How to draw receptive fields.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldsConfig {
    /// The shape of a sample. `[height, width]` and `[channels, height, width]` give a grid of
    /// images. `[columns]` gives a heat map with a strip for each unit.
    pub shape: Vec<usize>,
    /// Draws at most this many units, the first ones. Default: 200
    #[config(default = 200)]
    pub max_units: usize,
    /// Default: colour
    #[config(default = "Palette::Colour")]
    pub palette: Palette,
    /// The name of each of `[columns]`. Up to 300 are written beside their rows of the heat map.
    pub columns: Option<Vec<String>>,
}

impl FieldsConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_some("max_units", self.max_units)
    }

    /// Draws `weights`, `[units, inputs]`.
    pub fn draw(&self, weights: &Tensor<2>) -> Result<Picture, Error> {
        let [units, inputs] = weights.dims();
        self.validate()?;
        let expected = self.shape.iter().fold(1_usize, |values, &len| values.saturating_mul(len));
        if expected != inputs || units == 0 || inputs == 0 {
            return Err(error!(
                InvalidData,
                "weights of {:?} cannot be drawn in the shape {:?}",
                [units, inputs],
                self.shape
            ));
        }
        let units = units.min(self.max_units);
        let names = self
            .columns
            .as_ref()
            .filter(|names| self.shape == [names.len()] && inputs <= MOST_NAMED);
        if let Some(names) = names {
            return Ok(self.draw_named(&Values::of(&weights.clone().narrow(0, 0, units)), names));
        }
        let (height, width, across) = match self.shape[..] {
            [.., height, width] => {
                (height, width, ((2 * units) as f64).sqrt().ceil().min(units as f64) as usize)
            }
            _ if inputs < units => (inputs, 1, units),
            _ => (1, inputs, 1),
        };
        let down = units.div_ceil(across);
        let zoom =
            (TARGET_WIDTH / (across * width)).min(2 * TARGET_WIDTH / (down * height)).clamp(1, 24);
        let (cell_width, cell_height) = (width * zoom + GAP, height * zoom + GAP);
        let size = [across * cell_width + GAP, down * cell_height + GAP];
        let mut picture = RgbImage::from_pixel(size[0] as u32, size[1] as u32, GAP_COLOUR);

        let mut channels = Vec::new();
        for (unit, field) in
            Values::of(&weights.clone().narrow(0, 0, units)).chunks(inputs).enumerate()
        {
            let largest = largest_of(field);
            let (left, top) = (GAP + unit % across * cell_width, GAP + unit / across * cell_height);
            for pixel in 0..height * width {
                channels.clear();
                channels.extend(
                    field[pixel..].iter().step_by(height * width).map(|weight| weight / largest),
                );
                let (colour, x, y) = (
                    self.palette.colour(&channels),
                    left + pixel % width * zoom,
                    top + pixel / width * zoom,
                );
                for dot in 0..zoom * zoom {
                    picture.put_pixel((x + dot % zoom) as u32, (y + dot / zoom) as u32, colour);
                }
            }
        }
        Ok(Picture(picture))
    }

    /// A heat map with a named row for each input, and a strip for each unit.
    fn draw_named(&self, weights: &[f32], names: &[String]) -> Picture {
        // A long name keeps its end, which tells the values of one column apart.
        let shorten = |name: &String| match name.chars().count() {
            len if len > LONGEST_NAME => {
                let (start, end) = (
                    name.chars().take(LONGEST_NAME / 2 - 1),
                    name.chars().skip(len + 1 - LONGEST_NAME / 2),
                );
                start.chain("..".chars()).chain(end).collect()
            }
            _ => name.clone(),
        };
        let (names, units) =
            (Vec::from_iter(names.iter().map(shorten)), weights.len() / names.len());
        let left = LETTER * (names.iter().map(|name| name.chars().count()).max().unwrap_or(0) + 2);
        let strip = ((TARGET_WIDTH - left) / units).clamp(2, 24);
        let mut canvas = Canvas::new([
            left + (units * strip + GAP).max(30 * LETTER),
            (names.len() + 1) * LINE + 2 * GAP,
        ]);
        for (row, name) in (1..).zip(&names) {
            canvas.text(name, [(left - LETTER) as i32, (row * LINE - 4) as i32], Alignment::Right);
        }
        canvas
            .caption(&format!("{units} units, a strip each"), [left, (names.len() + 1) * LINE - 2]);
        for (unit, field) in weights.chunks(names.len()).enumerate() {
            let largest = largest_of(field);
            for (row, weight) in field.iter().enumerate() {
                let colour = self.palette.colour(&[weight / largest]);
                for dot in 0..strip * (LINE - 1) {
                    let (x, y) = (left + unit * strip + dot % strip, row * LINE + 1 + dot / strip);
                    canvas.0.put_pixel(x as u32, y as u32, colour);
                }
            }
        }
        Picture(canvas.0)
    }
}

fn largest_of(field: &[f32]) -> f32 {
    field.iter().fold(f32::MIN_POSITIVE, |largest, weight| largest.max(weight.abs()))
}
