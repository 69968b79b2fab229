//! Reading and encoding a table of 30 mixed columns, as CSV and as Parquet, against pandas. See `docs/tables.md`.

mod common;

use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use burn_plasticity::data::ReadConfig;
use common::{memory, python};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const RUNS: usize = 5;
const ONLY_READ: &str = "ONLY_READ";

/// An identifier, a date, a remark, 16 numbers with gaps, 8 categories, 2 truths and a label.
fn write_table(path: &Path, rows: usize) -> std::io::Result<()> {
    let (mut out, mut random) =
        (BufWriter::new(std::fs::File::create(path)?), ChaCha8Rng::seed_from_u64(0));
    let names = [("number", 16), ("category", 8), ("truth", 2)];
    let names = names
        .into_iter()
        .flat_map(|(name, count)| (0..count).map(move |at| format!("{name}_{at}")));
    writeln!(out, "id,day,remark,{},kind", Vec::from_iter(names).join(","))?;
    for row in 0..rows {
        let mut below = |end: u32| random.random_range(0..end);
        write!(
            out,
            "{row},2024-{:02}-{:02},seen on visit {}",
            1 + below(12),
            1 + below(28),
            below(1 << 30)
        )?;
        for _ in 0..16 {
            match below(200) {
                0 => write!(out, ",NA")?,
                _ => write!(out, ",{}.{:03}", below(1000), below(1000))?,
            }
        }
        (0..8).try_for_each(|_| write!(out, ",type {}", below(5)))?;
        writeln!(out, ",{},{},{}", below(2) == 0, below(2) == 0, ["a", "b"][below(2) as usize])?;
    }
    out.flush()
}

/// The seconds and the peak megabytes that `command` prints, as two cells.
fn cells(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().replace(' ', " | ")
}

fn main() {
    if let Some(path) = std::env::var_os(ONLY_READ) {
        let (start, config) = (Instant::now(), ReadConfig::new());
        config.with_label_column(Some("kind".into())).read(path).unwrap();
        return println!(
            "{:.2} {:.0}",
            start.elapsed().as_secs_f64(),
            memory("VmHWM:").unwrap_or(f64::NAN)
        );
    }
    println!(
        "| Rows | Format | File, MB | Ours, s | Our peak, MB | pandas, s | Its peak, MB |\n|--:|---|--:|--:|--:|--:|--:|"
    );
    for rows in [100_000, 1_000_000] {
        let folder = tempfile::tempdir().unwrap();
        let [text, typed] = ["table.csv", "table.parquet"].map(|name| folder.path().join(name));
        write_table(&text, rows).unwrap();
        cells(python("reading.py").args([&text, &typed]));
        for (format, file) in [("CSV", text), ("Parquet", typed)] {
            // Each runs in a process of its own, for its peak, and they take turns.
            let (mut ours, mut theirs): (Vec<_>, Vec<_>) = (0..RUNS)
                .map(|_| {
                    let ours =
                        cells(Command::new(std::env::current_exe().unwrap()).env(ONLY_READ, &file));
                    (ours, cells(python("reading.py").arg(&file)))
                })
                .unzip();
            let seconds = |cells: &String| cells.split(' ').next().unwrap().parse::<f64>().unwrap();
            let [ours, theirs] = [&mut ours, &mut theirs].map(|runs| {
                runs.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
                &runs[RUNS / 2]
            });
            println!(
                "| {rows} | {format} | {} | {ours} | {theirs} |",
                file.metadata().unwrap().len() / 1_000_000
            );
        }
    }
}
