//! The learning step, the forward pass and a readout epoch, on every compiled backend and path.
//! It ends with a table of the means. See `docs/performance.md`.

mod common;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use burn::prelude::*;
use burn_plasticity::learn::FeatureExtractor;
use burn_plasticity::prelude::*;
use common::{CASES, Case, Data, Kind, mnist_folder};
use criterion::{Criterion, SamplingMode};

/// Images in the data, and so in a readout epoch, which includes computing their features.
const IMAGES: usize = 2000;

struct Bench {
    criterion: Criterion,
    column: String,
    /// Milliseconds, by row and column.
    table: BTreeMap<String, BTreeMap<String, f64>>,
}

impl Bench {
    /// Times `work`, with the device's queue drained inside the timing.
    fn time(&mut self, row: String, device: &Device, mut work: impl FnMut()) {
        let mut runs = Vec::new();
        let mut group = self.criterion.benchmark_group(&row);
        group.sampling_mode(SamplingMode::Flat).bench_function(&self.column, |bencher| {
            bencher.iter_custom(|iterations| {
                let start = Instant::now();
                (0..iterations).for_each(|_| work());
                device.sync().unwrap();
                let elapsed = start.elapsed();
                runs.push(elapsed.as_secs_f64() * 1e3 / iterations as f64);
                elapsed
            })
        });
        group.finish();
        // The earlier runs were the warm-up. A filtered-out benchmark has none.
        if let Some(measured) = runs.last_chunk::<10>() {
            self.table
                .entry(row)
                .or_default()
                .insert(self.column.clone(), measured.iter().sum::<f64>() / 10.0);
        }
    }

    fn time_layer<R: Rule>(
        &mut self,
        case: &Case,
        layer: &mut R,
        images: &Tensor<2>,
        labels: &[usize],
        path: ComputePath,
    ) {
        let (name, device) = (case.name(), images.device());
        let config = LearnerConfig::new().with_path(Some(path));
        let mut batches = images.clone().split(case.batch_size(), 0).into_iter().cycle();

        let mut extractor = FeatureExtractor::new(&config).unwrap();
        self.time(format!("Forward: {name}"), &device, || {
            let batch = batches.next().unwrap();
            std::hint::black_box(match path {
                ComputePath::Tuned => extractor.transform(layer, &batch).unwrap(),
                _ => layer.forward(batch),
            });
        });
        if case.units == 2000 {
            let mut classifier = ClassifierConfig::new(10).with_power(2.0).init(layer.clone());
            let one_epoch = ReadoutFitConfig::new().with_epochs(1).with_path(Some(path));
            self.time(format!("Readout epoch: {name}"), &device, || {
                drop(classifier.fit(images, labels, &one_epoch).unwrap())
            });
        }
        let (mut learner, rate) = (config.init(), case.fit_config(images).learning_rate.unwrap());
        self.time(format!("Step: {name}"), &device, || {
            learner.step(rate, layer, batches.next().unwrap()).unwrap()
        });
    }
}

fn main() {
    let criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    let mut bench = Bench {
        criterion: criterion.configure_from_args(),
        column: String::new(),
        table: BTreeMap::new(),
    };
    let train = Mnist::read(mnist_folder()).unwrap().train;
    let count = train.len().min(IMAGES);
    let labels = &train.label_indices().unwrap()[..count];
    let digits =
        Samples::new(train.values()[..count * train.width()].to_vec(), train.shape()).unwrap();

    let mut columns = Vec::new();
    for backend in Backend::compiled() {
        let Ok(selection) =
            Backend::select(Some(backend)).inspect_err(|error| eprintln!("Skipping: {error}"))
        else {
            continue;
        };
        let images = digits.to_tensor(&selection.device) / 255.0;
        for path in [ComputePath::Tuned, ComputePath::Tensor] {
            bench.column = format!(
                "{backend} {path}{}",
                if selection.software_adapter { " (software adapter)" } else { "" }
            );
            columns.push(bench.column.clone());
            for case in CASES
                .iter()
                .filter(|case| case.data == Data::Mnist && case.kind != Kind::BcmWithAdam)
            {
                let layer = &mut case.layer(&images, &selection.device);
                bench.time_layer(case, layer, &images, labels, path);
            }
        }
    }

    println!("\n| Mean ms | {} |\n|---|{}", columns.join(" | "), "--:|".repeat(columns.len()));
    for (row, times) in &bench.table {
        let cells: Vec<String> = columns
            .iter()
            .map(|column| times.get(column).map_or(String::new(), |ms| format!("{ms:.2}")))
            .collect();
        println!("| {row} | {} |", cells.join(" | "));
    }
}
