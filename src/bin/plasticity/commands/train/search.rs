//! Choosing the settings for which no flag was given, and saying what was chosen.

use std::ops::ControlFlow;
use std::time::Instant;

use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::model::{ModelConfig, SettingsSearch, SettingsSearchConfig};
use burn_plasticity::prelude::*;

use crate::failure::Outcome;
use crate::output::note;
use crate::progress::Status;

/// The chosen config, and the flags that give it with no search, if there was one.
pub fn choose(
    config: &ModelConfig,
    search: &SettingsSearchConfig,
    samples: &Samples,
) -> Outcome<(ModelConfig, Option<String>)> {
    let (start, mut status) = (Instant::now(), Status::new("Trying"));
    let found = config.search_settings(samples, search, |progress| {
        status.show(progress.trial, || progress.to_string());
        ControlFlow::Continue(())
    })?;
    drop(status);
    let SettingsSearch { config, trials, samples, ran_out_of_time, .. } =
        found.expect("nothing asked it to stop");
    if ran_out_of_time {
        note(format_args!(
            "note: the search used up its {} s of work; --search-seconds gives it more",
            search.seconds
        ));
    }
    let flags = (trials > 0).then(|| as_flags(&config, search));
    if let Some(flags) = &flags {
        let seconds = start.elapsed().as_secs_f64();
        note(format_args!(
            "Chosen in {trials} trials on {samples} samples, in {seconds:.1} s: {flags}"
        ));
    }
    Ok((config, flags))
}

fn as_flags(config: &ModelConfig, search: &SettingsSearchConfig) -> String {
    let steps = Vec::from_iter(config.preprocess.iter().map(Preprocess::to_string)).join(",");
    let mut flags = Vec::from_iter(search.whitening.then(|| format!("--preprocess {steps}")));
    if let RuleConfig::Hopfield(rule) = config.layer.rules()[0] {
        let (rate, restarts) =
            (config.fit.learning_rate.filter(|_| search.rate), config.fit.restarts.unwrap_or(0));
        flags.extend(search.push.then(|| format!("--delta {} --k {}", rule.delta, rule.k)));
        flags.extend(rate.map(|rate| format!("--lr {rate} --restarts {restarts}")));
    }
    let power = config.readout.iter().filter(|_| search.power);
    flags.extend(power.map(|readout| format!("--readout-power {}", readout.power)));
    let rate = config.readout_fit.learning_rate;
    flags.extend(search.readout_rate.then(|| format!("--readout-lr {rate}")));
    flags.extend(
        search.decay.then(|| format!("--readout-decay {}", config.readout_fit.weight_decay)),
    );
    flags.join(" ")
}
