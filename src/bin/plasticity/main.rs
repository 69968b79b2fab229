//! The `plasticity` command. Each subcommand parses, calls the library, and prints.

mod classifier;
mod commands;
mod extension;
mod failure;
mod feed;
mod flags;
mod listing;
mod output;
mod progress;
mod reading;
mod signals;
mod summary;
mod terminal;
mod training;
mod wording;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use commands::{
    anomaly, bench, cluster, duplicates, evaluate, explain, export, forget, import, index, info,
    learn, merge, next_labels, novelty, predict, search, serve, train, transform, view,
};
use failure::Outcome;

/// Learn features without backpropagation, and classify with them.
#[derive(Parser)]
#[command(name = "plasticity", version, args_override_self = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Learn from data, and write a model file
    Train(Box<train::Train>),
    /// Learn labelled rows in one pass, from a file or a pipe, and go on whenever more come
    Learn(Box<learn::Learn>),
    /// Remove classes from such a model
    Forget(forget::Forget),
    /// Join such models, which learned from different data
    Merge(merge::Merge),
    /// Write the features of each sample
    Transform(transform::Transform),
    /// Write the class of each sample
    Predict(predict::Predict),
    /// Say why samples get their classes
    Explain(explain::Explain),
    /// Compare predictions with labels: accuracy and confusion matrix
    Evaluate(evaluate::Evaluate),
    /// List the samples that are most worth labelling next
    NextLabels(next_labels::NextLabels),
    /// Find groups of samples that have no labels
    Cluster(Box<cluster::Cluster>),
    /// Write an index of samples, for `search`
    Index(index::Index),
    /// Find each query's most similar samples in an index
    Search(search::Search),
    /// List the samples that nearly repeat an earlier one
    Duplicates(duplicates::Duplicates),
    /// Draw a model's receptive fields as a PNG
    View(view::View),
    /// Say what a model file holds
    Info(info::Info),
    /// Write a model's weights for NumPy or the `plasticity` package
    Export(export::Export),
    /// Make a model file from such weights
    Import(Box<import::Import>),
    /// Score each row of a time series for anomalies, as it arrives
    Anomaly(anomaly::Anomaly),
    /// Learn healthy rows, and flag faults across their columns or sensors
    Novelty(Box<novelty::Novelty>),
    /// Time the learning step on each backend, and list the GPU adapters
    Bench(bench::Bench),
    /// Offer this machine's device to `train --device`
    Serve(serve::Serve),
    /// Print a script that completes this command in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn settings(&self) -> Option<&flags::settings::Settings> {
        match self {
            Self::Train(train) => Some(&train.settings),
            Self::Import(import) => Some(&import.settings),
            _ => None,
        }
    }
}

fn main() -> ExitCode {
    run(std::env::args_os().collect()).map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}

fn run(arguments: Vec<OsString>) -> Outcome {
    let mut command = Cli::parse_from(&arguments).command;
    if let Some(typed) = Cli::parse_from(&arguments).command.settings() {
        if let Some(file) = &typed.config {
            // The file's settings go in front, as flags, so that the command line's win.
            let (front, rest) = arguments.split_at(2);
            let replaces_blocks = !typed.outlines().is_empty();
            let from_file = flags::config_file::as_flags(
                &Cli::command(),
                file,
                &front[1].to_string_lossy(),
                replaces_blocks,
            )?;
            command = Cli::parse_from([front, &from_file, rest].concat()).command;
        }
        command.settings().into_iter().for_each(|whole| typed.warn_of_unused_flags(whole));
    }
    // Burn's server has handlers of its own.
    if !matches!(command, Command::Serve(_)) {
        signals::watch();
    }
    match command {
        Command::Train(train) => train.run(),
        Command::Learn(learn) => learn.run(),
        Command::Forget(forget) => forget.run(),
        Command::Merge(merge) => merge.run(),
        Command::Transform(transform) => transform.run(),
        Command::Predict(predict) => predict.run(),
        Command::Evaluate(evaluate) => evaluate.run(),
        Command::NextLabels(next) => next.run(),
        Command::Index(index) => index.run(),
        Command::Search(search) => search.run(),
        Command::Duplicates(duplicates) => duplicates.run(),
        Command::View(view) => view.run(),
        Command::Info(info) => info.run(),
        Command::Export(export) => export.run(),
        Command::Import(import) => import.run(),
        Command::Anomaly(anomaly) => anomaly.run(),
        Command::Novelty(novelty) => novelty.run(),
        Command::Cluster(cluster) => cluster.run(),
        Command::Explain(explain) => explain.run(),
        Command::Bench(bench) => bench.run(),
        Command::Serve(serve) => serve.run(),
        Command::Completions { shell } => {
            // The generator panics if it cannot write.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "plasticity", &mut script);
            output::emit(None, |out| out.write_all(&script))
        }
    }
}
