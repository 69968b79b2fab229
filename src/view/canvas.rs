//! Drawing lines, dots and text.

use std::convert::Infallible;

use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::iso_8859_1::{FONT_7X14, FONT_9X15_BOLD};
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::{Circle, Line, PrimitiveStyle};
use embedded_graphics::text::{Alignment, Text};
use image::{Rgb, RgbImage};

pub(super) const INK: Rgb888 = Rgb888::new(40, 40, 40);

pub(super) struct Canvas(pub(super) RgbImage);

impl Canvas {
    pub(super) fn new([width, height]: [usize; 2]) -> Self {
        Self(RgbImage::from_pixel(width as u32, height as u32, Rgb([255; 3])))
    }

    pub(super) fn caption(&mut self, text: &str, at: [usize; 2]) {
        self.text(text, at.map(|at| at as i32), Alignment::Left);
    }

    pub(super) fn title(&mut self, text: &str, at: [i32; 2]) {
        let bold = MonoTextStyle::new(&FONT_9X15_BOLD, INK);
        let Ok(_) = Text::new(&one_line(text), at.into(), bold).draw(self);
    }

    pub(super) fn line(&mut self, from: [i32; 2], to: [i32; 2], colour: Rgb888, width: u32) {
        let Ok(()) = Line::new(from.into(), to.into())
            .into_styled(PrimitiveStyle::with_stroke(colour, width))
            .draw(self);
    }

    pub(super) fn dot(&mut self, centre: [i32; 2], colour: Rgb888) {
        let Ok(()) = Circle::with_center(centre.into(), 7)
            .into_styled(PrimitiveStyle::with_fill(colour))
            .draw(self);
    }

    pub(super) fn text(&mut self, text: &str, at: [i32; 2], alignment: Alignment) {
        let style = MonoTextStyle::new(&FONT_7X14, INK);
        let Ok(_) = Text::with_alignment(&one_line(text), at.into(), style, alignment).draw(self);
    }
}

fn one_line(text: &str) -> String {
    text.chars().take(200).map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
}

impl OriginDimensions for Canvas {
    fn size(&self) -> Size {
        Size::new(self.0.width(), self.0.height())
    }
}

impl DrawTarget for Canvas {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(
        &mut self,
        pixels: I,
    ) -> Result<(), Infallible> {
        for Pixel(at, colour) in pixels {
            if let Some(pixel) = self.0.get_pixel_mut_checked(at.x as u32, at.y as u32) {
                *pixel = Rgb([colour.r(), colour.g(), colour.b()]);
            }
        }
        Ok(())
    }
}
