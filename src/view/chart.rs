//! Charts of lines and dots: spike rasters, membrane traces and time series.

use std::collections::BTreeSet;

use burn::tensor::Tensor;

use crate::backend::host::Values;
use crate::groups::MapPoint;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Line,
    Dot,
    /// A short upright stroke.
    Tick,
    /// A small dot. The name stands amid them, and not in the legend.
    Speck,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Series {
    pub(super) name: String,
    pub(super) mark: Mark,
    pub(super) points: Vec<[f64; 2]>,
}

/// A chart with two axes, which span its points. Points that are not finite are left out.
///
/// Its font has the Latin-1 letters, and draws any other as a question mark.
#[derive(Debug, Clone, PartialEq)]
pub struct Chart {
    pub(super) title: String,
    pub(super) labels: [String; 2],
    pub(super) series: Vec<Series>,
    pub(super) x_ticks: Option<Vec<(f64, String)>>,
    pub(super) ranges: [Option<[f64; 2]>; 2],
}

impl Chart {
    /// An empty chart.
    pub fn new(
        title: impl Into<String>,
        x_label: impl Into<String>,
        y_label: impl Into<String>,
    ) -> Self {
        let labels = [x_label.into(), y_label.into()];
        Self { title: title.into(), labels, series: Vec::new(), x_ticks: None, ranges: [None; 2] }
    }

    /// A raster of `spikes`, `[steps, units]`, in steps of `time_step` ms.
    pub fn raster(title: impl Into<String>, spikes: &Tensor<2>, time_step: f64) -> Self {
        let ([steps, units], values) = (spikes.dims(), Values::of(spikes));
        let fired = (0..values.len()).filter(|&at| values[at] > 0.0);
        let points = fired.map(|at| [(at / units + 1) as f64 * time_step, (at % units) as f64]);
        Self::new(title, "time, ms", "neuron")
            .with_x_range([0.0, (steps + 1) as f64 * time_step])
            .with_y_range([-1.0, units as f64])
            .with_series("", Mark::Tick, points)
    }

    /// A line for each neuron of `potentials`, `[steps, units]`, in steps of `time_step` ms.
    pub fn traces(title: impl Into<String>, potentials: &Tensor<2>, time_step: f64) -> Self {
        let ([steps, units], values) = (potentials.dims(), Values::of(potentials));
        (0..units).fold(Self::new(title, "time, ms", "potential"), |chart, unit| {
            let point =
                |step: usize| [(step + 1) as f64 * time_step, values[step * units + unit].into()];
            chart.with_line("", (0..steps).map(point))
        })
    }

    /// The [`map`](crate::groups::Clustering::map) of a clustering, with each group's colour and number.
    pub fn of_groups(map: &[MapPoint]) -> Self {
        let groups = BTreeSet::from_iter(map.iter().map(|point| point.group));
        let chart = Self::new(format!("{} units in {} groups", map.len(), groups.len()), "", "");
        groups.into_iter().fold(chart, |chart, group| {
            let own = map.iter().filter(|point| point.group == group);
            chart.with_series(
                group.to_string(),
                Mark::Speck,
                own.map(|point| point.place.map(f64::from)),
            )
        })
    }

    /// Whether its axes mean nothing.
    pub(super) fn is_map(&self) -> bool {
        self.series.iter().any(|series| series.mark == Mark::Speck)
    }

    /// Adds a line through `[x, y]` points. The legend lists it unless its name is empty.
    pub fn with_line(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) -> Self {
        self.with_series(name, Mark::Line, points)
    }

    /// Adds a dot at each of the points.
    pub fn with_dots(
        self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) -> Self {
        self.with_series(name, Mark::Dot, points)
    }

    /// Puts these labels along the x axis, in place of numbers.
    pub fn with_x_ticks(self, ticks: impl IntoIterator<Item = (f64, String)>) -> Self {
        Self { x_ticks: Some(ticks.into_iter().collect()), ..self }
    }

    /// Makes the x axis span at least this.
    pub fn with_x_range(mut self, range: [f64; 2]) -> Self {
        self.ranges[0] = Some(range);
        self
    }

    /// Makes the y axis span at least this.
    pub fn with_y_range(mut self, range: [f64; 2]) -> Self {
        self.ranges[1] = Some(range);
        self
    }

    fn with_series(
        mut self,
        name: impl Into<String>,
        mark: Mark,
        points: impl IntoIterator<Item = [f64; 2]>,
    ) -> Self {
        let points = points
            .into_iter()
            .filter(|point| point.iter().all(|value| value.is_finite()))
            .collect();
        self.series.push(Series { name: name.into(), mark, points });
        self
    }
}
