//! Runs the anomaly detector on the Numenta Anomaly Benchmark, and scores it.
//!
//! `cargo run --example nab -- --data NAB`, where `NAB` is a copy of <https://github.com/numenta/NAB>.

#[path = "../common/mod.rs"]
mod common;
mod score;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use burn_plasticity::data::{SeriesConfig, read_text};
use burn_plasticity::htm::{AnomalyDetectorConfig, Evidence};
use burn_plasticity::prelude::*;
use clap::Parser;
use common::{Fallible, Meter};
use rayon::prelude::*;
use score::Scored;
use serde_json::json;

/// Score the detector of `plasticity anomaly` on NAB's standard profile.
#[derive(Parser)]
struct Arguments {
    /// The benchmark's folder, with `data/` and `labels/combined_windows.json`
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Score the column `anomaly_score` of the files in this folder, and run no detector
    #[arg(long, value_name = "DIR", conflicts_with = "without")]
    scores: Option<PathBuf>,
    /// Evidence to switch off: range, jump, level, pattern, novelty,  flat, pulse or gap; may be repeated
    #[arg(long, value_delimiter = ',')]
    without: Vec<Evidence>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

/// The recorded scores of the series `name`. Their file's name may start with the detector's.
fn recorded(folder: &Path, name: &str) -> PathBuf {
    let detector = folder.file_name().unwrap_or_default().to_string_lossy();
    let prefixed = folder.join(name.replace('/', &format!("/{detector}_")));
    if prefixed.exists() { prefixed } else { folder.join(name) }
}

fn scored(
    arguments: &Arguments,
    detector: &AnomalyDetectorConfig,
    name: &str,
    windows: &[[String; 2]],
) -> Fallible<Scored> {
    let (path, column, mut detector) = match &arguments.scores {
        Some(folder) => (recorded(folder, name), "anomaly_score", None),
        None => (
            arguments.data.join("data").join(name),
            "value",
            Some(detector.init(&Backend::cpu()?.device)),
        ),
    };
    let (mut stamps, mut scores) = (Vec::new(), Vec::new());
    for row in SeriesConfig::new().with_value_column(Some(column.into())).open(&path)? {
        let row = row?;
        let (time, value) =
            row.time.zip(row.values[0]).ok_or(format!("{} has no times", path.display()))?;
        scores.push(match &mut detector {
            Some(detector) => detector.learn(time, value)?.score,
            None => value,
        });
        stamps.push(row.cells[0].clone());
    }
    let row_of = |stamp: &String| {
        let row = stamps.iter().position(|found| stamp.split('.').next() == Some(found));
        row.ok_or(format!("{} has no row at {stamp}, where a window ends", path.display()))
    };
    let windows = windows.iter().map(|[first, last]| Ok([row_of(first)?, row_of(last)?]));
    Ok(Scored { scores, windows: windows.collect::<Fallible<_>>()? })
}

fn main() -> Fallible {
    let arguments = &Arguments::parse();
    let (start, path) = (Instant::now(), arguments.data.join("labels/combined_windows.json"));
    let labels: BTreeMap<String, Vec<[String; 2]>> =
        serde_json::from_str(&read_text(&path, 1 << 24)?)
            .map_err(|error| format!("{}: {error}", path.display()))?;
    let detector = AnomalyDetectorConfig::new().with_ignored(Some(arguments.without.clone()));
    detector.validate()?;

    let (meter, done, total) = (Meter::new("Scoring"), AtomicU64::new(0), labels.len() as u64);
    let series = Vec::from_iter(&labels).into_par_iter().with_max_len(1).map(|(name, windows)| {
        let series = scored(arguments, &detector, name, windows);
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        meter.show(done, total, || format!("{done}/{total} series"));
        series
    });
    let series: Vec<Scored> = series.collect::<Fallible<_>>()?;
    let (rows, seconds) = (
        series.iter().map(|series| series.scores.len()).sum::<usize>(),
        start.elapsed().as_secs_f64(),
    );

    // Our settings were chosen on every second series in name order, from the first.
    let mut facts = json!({ "series": total, "rows": rows, "seconds": seconds });
    for (part, first, step) in [("all", 0, 1), ("tuning_half", 0, 2), ("other_half", 1, 2)] {
        let outcomes = score::sweep(series.iter().skip(first).step_by(step));
        let (best, fixed) = (score::best(&outcomes), score::at(&outcomes, 0.5));
        facts[part] = json!({ "best_threshold": best, "fixed_threshold": fixed });
        if !arguments.json {
            println!(
                "{part}: {:.1} at its best threshold, {:.3}, with {} of {} windows found and {} false alarms; {:.1} at 0.5",
                best.score,
                best.threshold.min(1.0),
                best.found,
                best.windows,
                best.false_alarms,
                fixed.score
            );
        }
    }
    match arguments.json {
        true => println!("{facts}"),
        false => println!("{rows} rows in {seconds:.1} s: {:.0} a second", rows as f64 / seconds),
    }
    Ok(())
}
