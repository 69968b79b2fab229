//! The `plasticity` command. Each subcommand parses, calls the library, and prints.

mod bench;
mod config_file;
mod evaluate;
mod export;
mod failure;
mod import;
mod info;
mod input;
mod key_values;
mod output;
mod predict;
mod session;
mod settings;
mod train;
mod transform;
mod view;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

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
    /// Write the features of each sample
    Transform(transform::Transform),
    /// Write the class of each sample
    Predict(predict::Predict),
    /// Compare predictions with labels: accuracy and confusion matrix
    Evaluate(evaluate::Evaluate),
    /// Draw a model's receptive fields as a PNG
    View(view::View),
    /// Say what a model file holds
    Info(info::Info),
    /// Write a model's weights for NumPy or the `plasticity` package
    Export(export::Export),
    /// Make a model file from such weights
    Import(Box<import::Import>),
    /// Time the learning step on each backend
    Bench(bench::Bench),
}

fn main() -> ExitCode {
    run(std::env::args_os().collect()).map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}

fn run(arguments: Vec<OsString>) -> Outcome {
    let mut command = Cli::parse_from(&arguments).command;
    let settings = match &command {
        Command::Train(train) => Some(&train.settings),
        Command::Import(import) => Some(&import.settings),
        _ => None,
    };
    if let Some(settings) = settings {
        settings.warn_of_other_rules_flags();
        if let Some(file) = &settings.config {
            // The file's settings go in front, as flags, so that the command line's win.
            let (front, typed) = arguments.split_at(2);
            let from_file = config_file::as_flags(file, &front[1].to_string_lossy())?;
            command = Cli::parse_from([front, &from_file, typed].concat()).command;
        }
    }
    match command {
        Command::Train(train) => train.run(),
        Command::Transform(transform) => transform.run(),
        Command::Predict(predict) => predict.run(),
        Command::Evaluate(evaluate) => evaluate.run(),
        Command::View(view) => view.run(),
        Command::Info(info) => info.run(),
        Command::Export(export) => export.run(),
        Command::Import(import) => import.run(),
        Command::Bench(bench) => bench.run(),
    }
}
