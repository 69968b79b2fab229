//! Showing progress. The examples include this file too.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressStyle};

/// Progress on stderr: a bar on a terminal, and a line for each tenth in a log.
pub struct Meter(ProgressBar);

impl Meter {
    pub fn new(label: &'static str) -> Self {
        let style = ProgressStyle::with_template("{prefix:9} {bar:40} {msg}, {eta} left");
        Self(
            ProgressBar::new(1)
                .with_prefix(label)
                .with_style(style.expect("the template is valid")),
        )
    }

    pub fn show(&self, done: u64, total: u64, message: impl FnOnce() -> String) {
        let tenth = |done: u64| 10 * u128::from(done) / u128::from(total);
        let before = self.0.position();
        if self.0.length() != Some(total) {
            self.0.set_length(total);
            self.0.reset_eta();
        }
        self.0.set_position(done);
        if !self.0.is_hidden() {
            self.0.set_message(message());
        } else if tenth(done) > tenth(before) {
            // Unlike `eprintln!`, this survives a closed stderr.
            let _ = writeln!(io::stderr(), "{}: {}", self.0.prefix(), message());
        }
    }
}

/// What work of unknown length is doing: a spinner on a terminal, and a line for each stage in a log.
pub struct Status {
    spinner: ProgressBar,
    stages: Vec<String>,
}

impl Status {
    pub fn new(label: &'static str) -> Self {
        Self { spinner: spinner(label), stages: Vec::new() }
    }

    pub fn show(&mut self, stage: &str, message: impl FnOnce() -> String) {
        if !self.spinner.is_hidden() {
            self.spinner.set_message(message());
        } else if !self.stages.iter().any(|seen| seen == stage) {
            self.stages.push(stage.into());
            let _ = writeln!(io::stderr(), "{}: {stage}", self.spinner.prefix());
        }
    }
}

fn spinner(label: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} {spinner} {elapsed} {msg}");
    let spinner = ProgressBar::new_spinner()
        .with_prefix(label)
        .with_style(style.expect("the template is valid"));
    spinner.enable_steady_tick(std::time::Duration::from_millis(200));
    spinner
}

/// Does `work`, with a spinner and the time so far on a terminal.
pub fn while_busy<T>(label: &'static str, work: impl FnOnce() -> T) -> T {
    let spinner = spinner(label);
    let result = work();
    spinner.finish_and_clear();
    result
}
