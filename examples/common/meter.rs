//! Showing progress.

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
        let before = self.0.position();
        if self.0.length() != Some(total) {
            self.0.set_length(total);
            self.0.reset_eta();
        }
        self.0.set_position(done);
        if !self.0.is_hidden() {
            self.0.set_message(message());
        } else if 10 * done / total > 10 * before / total {
            eprintln!("{}: {}", self.0.prefix(), message());
        }
    }
}
