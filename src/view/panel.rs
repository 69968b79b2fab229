//! Drawing a chart: its axes, its marks and its legend.

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::text::Alignment;

use super::canvas::{Canvas, INK};
use super::chart::Mark;
use super::{Chart, Picture};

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
const GRID: Rgb888 = Rgb888::new(228, 228, 228);
const LETTER_WIDTH: i32 = 7;

impl Chart {
    /// Draws the chart alone.
    pub fn draw(&self) -> Picture {
        Self::draw_panels(
            std::slice::from_ref(self),
            1,
            [900, if self.is_map() { 860 } else { 480 }],
        )
    }

    /// Draws charts row by row, `columns` of them side by side.
    pub fn draw_grid(charts: &[Self], columns: usize) -> Picture {
        let columns = columns.clamp(1, charts.len().max(1));
        Self::draw_panels(charts, columns, [(1200 / columns).max(400), 260])
    }

    fn draw_panels(charts: &[Self], columns: usize, [width, height]: [usize; 2]) -> Picture {
        let mut canvas =
            Canvas::new([columns * width, charts.len().div_ceil(columns).max(1) * height]);
        for (at, chart) in charts.iter().enumerate() {
            canvas.panel(chart, [at % columns * width, at / columns * height], [width, height]);
        }
        Picture(canvas.0)
    }
}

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

impl Canvas {
    fn map(&mut self, chart: &Chart, axes: [Axis; 2]) {
        let mut middles = Vec::new();
        // The last colour is that of the names.
        for (series, &colour) in
            chart.series.iter().zip(COLOURS[..COLOURS.len() - 1].iter().cycle())
        {
            let points = Vec::from_iter(
                series.points.iter().map(|point| [0, 1].map(|axis| axes[axis].pixel(point[axis]))),
            );
            points.iter().for_each(|&[x, y]| self.line([x - 1, y], [x + 1, y], colour, 3));
            let median = |axis: usize| {
                *Vec::from_iter(points.iter().map(|point| point[axis]))
                    .select_nth_unstable(points.len() / 2)
                    .1
            };
            middles.extend((!points.is_empty()).then(|| (&series.name, [0, 1].map(median))));
        }
        for (name, [x, y]) in middles {
            let half = 9 * name.len() as i32 / 2;
            self.line([x - half - 1, y], [x + half + 1, y], Rgb888::new(255, 255, 255), 13);
            self.title(name, [x - half, y + 4]);
        }
    }

    fn panel(&mut self, chart: &Chart, corner: [usize; 2], size: [usize; 2]) {
        let ([x, y], [width, height]) = (corner.map(|at| at as i32), size.map(|len| len as i32));
        let [left, right, top, bottom] = [x + 72, x + width - 24, y + 48, y + height - 42];
        if chart.is_map() {
            self.title(&chart.title, [x + 24, y + 24]);
            return self.map(
                chart,
                [(0, [x + 24, right]), (1, [bottom, top])]
                    .map(|(axis, pixels)| Axis::new(chart, axis, 0.02, pixels)),
            );
        }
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
        self.title(&chart.title, [left, y + 20]);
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
                    Mark::Dot | Mark::Speck => self.dot([x, y], colour),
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
}
