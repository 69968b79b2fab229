//! Drawing a chart's frame, text and marks.

use std::convert::Infallible;

use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::iso_8859_1::{FONT_7X14, FONT_9X15_BOLD};
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::{Circle, Line, PrimitiveStyle};
use embedded_graphics::text::{Alignment, Text};
use image::{Rgb, RgbImage};

use super::Chart;
use super::chart::Mark;

const INK: Rgb888 = Rgb888::new(40, 40, 40);
const GRID: Rgb888 = Rgb888::new(228, 228, 228);
/// From Okabe and Ito's palette, which colour-blind readers tell apart.
const COLOURS: [Rgb888; 7] = [
    Rgb888::new(0, 114, 178),
    Rgb888::new(213, 94, 0),
    Rgb888::new(0, 158, 115),
    Rgb888::new(204, 121, 167),
    Rgb888::new(230, 159, 0),
    Rgb888::new(86, 180, 233),
    Rgb888::new(0, 0, 0),
];
const LETTER_WIDTH: i32 = 7;

/// From values to pixels along one axis.
struct Axis {
    low: f64,
    high: f64,
    pixels: [i32; 2],
}

impl Axis {
    /// Spans the chart's values along `axis`, with the share `margin` to spare on each side.
    fn new(chart: &Chart, axis: usize, margin: f64, pixels: [i32; 2]) -> Self {
        let points = chart.series.iter().flat_map(|series| &series.points).map(|point| point[axis]);
        let values = points
            .chain(chart.ranges[axis].into_iter().flatten())
            .filter(|value| value.is_finite());
        let span = values
            .map(|value| [value.clamp(-1e300, 1e300); 2])
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let [low, high] = span.unwrap_or([0.0, 1.0]);
        let flat = high - low <= (1e-9 * high.abs()).max(1e-300);
        let spare = if flat { (0.1 * high.abs()).max(1.0) } else { margin * (high - low) };
        Self { low: low - spare, high: high + spare, pixels }
    }

    fn pixel(&self, value: f64) -> i32 {
        let share = ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0);
        self.pixels[0] + (share * f64::from(self.pixels[1] - self.pixels[0])).round() as i32
    }

    /// Round values, at least `gap` pixels apart, with their labels.
    fn ticks(&self, gap: i32) -> Vec<(f64, String)> {
        let least = (self.high - self.low) * f64::from(gap)
            / f64::from(self.pixels[0].abs_diff(self.pixels[1]));
        let decade = 10_f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|digit| digit * decade)
            .find(|&step| step >= least)
            .unwrap_or(10.0 * decade);
        let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
        let long = decimals > 5 || self.low.abs().max(self.high.abs()) >= 1e8;
        let multiples = (self.low / step).ceil() as i64..=(self.high / step).floor() as i64;
        let label =
            |value: f64| if long { format!("{value:.2e}") } else { format!("{value:.decimals$}") };
        multiples
            .map(|multiple| multiple as f64 * step)
            .map(|value| (value, label(value)))
            .collect()
    }
}

pub(super) struct Canvas(pub(super) RgbImage);

impl Canvas {
    pub(super) fn new([width, height]: [usize; 2]) -> Self {
        Self(RgbImage::from_pixel(width as u32, height as u32, Rgb([255; 3])))
    }

    pub(super) fn panel(&mut self, chart: &Chart, corner: [usize; 2], size: [usize; 2]) {
        let ([x, y], [width, height]) = (corner.map(|at| at as i32), size.map(|len| len as i32));
        let [left, right, top, bottom] = [x + 72, x + width - 24, y + 48, y + height - 42];
        let across = Axis::new(chart, 0, 0.0, [left, right]);
        let up = Axis::new(chart, 1, 0.04, [bottom, top]);

        for (value, label) in chart.x_ticks.clone().unwrap_or_else(|| across.ticks(70)) {
            let at = across.pixel(value);
            self.line([at, top], [at, bottom], GRID, 1);
            let half = label.chars().count() as i32 * LETTER_WIDTH / 2;
            self.text(
                &label,
                [at.min(x + width - half - 2).max(x + half), bottom + 16],
                Alignment::Center,
            );
        }
        for (value, label) in up.ticks(26) {
            let at = up.pixel(value);
            self.line([left, at], [right, at], GRID, 1);
            self.text(&label, [left - 6, at + 4], Alignment::Right);
        }
        self.line([left, top], [left, bottom], INK, 1);
        self.line([left, bottom], [right, bottom], INK, 1);
        let bold = MonoTextStyle::new(&FONT_9X15_BOLD, INK);
        let Ok(_) = Text::new(&one_line(&chart.title), Point::new(left, y + 20), bold).draw(self);
        self.text(&chart.labels[0], [(left + right) / 2, bottom + 33], Alignment::Center);
        self.text(&chart.labels[1], [x + 12, top - 8], Alignment::Left);

        let mut legend = right;
        for (series, &colour) in chart.series.iter().zip(COLOURS.iter().cycle()) {
            let mut points: Vec<[i32; 2]> =
                series.points.iter().map(|&[x, y]| [across.pixel(x), up.pixel(y)]).collect();
            points.dedup();
            let stroke = if series.points.len() < 200 { 2 } else { 1 };
            for (index, &[x, y]) in points.iter().enumerate() {
                match series.mark {
                    Mark::Line => {
                        self.line(points[index.saturating_sub(1)], [x, y], colour, stroke)
                    }
                    Mark::Dot => self.dot([x, y], colour),
                    Mark::Tick => self.line([x, y - 1], [x, y + 1], colour, 2),
                }
            }
        }
        for (index, series) in
            chart.series.iter().enumerate().rev().filter(|(_, series)| !series.name.is_empty())
        {
            self.text(&series.name, [legend, top - 8], Alignment::Right);
            legend -= series.name.chars().count() as i32 * LETTER_WIDTH + 24;
            self.dot([legend + 16, top - 12], COLOURS[index % COLOURS.len()]);
        }
    }

    pub(super) fn caption(&mut self, text: &str, at: [usize; 2]) {
        self.text(text, at.map(|at| at as i32), Alignment::Left);
    }

    fn line(&mut self, from: [i32; 2], to: [i32; 2], colour: Rgb888, width: u32) {
        let Ok(()) = Line::new(from.into(), to.into())
            .into_styled(PrimitiveStyle::with_stroke(colour, width))
            .draw(self);
    }

    fn dot(&mut self, centre: [i32; 2], colour: Rgb888) {
        let Ok(()) = Circle::with_center(centre.into(), 7)
            .into_styled(PrimitiveStyle::with_fill(colour))
            .draw(self);
    }

    fn text(&mut self, text: &str, at: [i32; 2], alignment: Alignment) {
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
