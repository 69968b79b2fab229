//! Finding the flag that a key names, in a configuration file or in `--block`.

use clap::{ArgAction, Command};

pub fn same_key(a: &str, b: &str) -> bool {
    a.replace('-', "_").eq_ignore_ascii_case(&b.replace('-', "_"))
}

/// The flag that `key` names, with what it does.
pub fn flag_for<'a>(key: &str, command: &'a Command) -> Option<(&'a str, &'a ArgAction)> {
    let mut flags =
        command.get_arguments().filter_map(|flag| Some((flag.get_long()?, flag.get_action())));
    flags.find(|(flag, _)| same_key(flag, key) && *flag != "config")
}

/// What to say of a key that is neither a flag of `command` nor one of `others`.
pub fn unknown<'a>(
    key: &str,
    command: &'a Command,
    others: impl IntoIterator<Item = &'a str>,
) -> String {
    let flags =
        command.get_arguments().filter_map(|flag| flag.get_long()).filter(|&flag| flag != "config");
    let known = flags.chain(others).map(|known| known.replace('-', "_"));
    let typed: String = key.to_lowercase().chars().take(64).collect();
    let scored = known.map(|known| (strsim::jaro_winkler(&typed, &known.to_lowercase()), known));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|&(score, _)| score > 0.75) {
        Some((_, closest)) => format!("unknown key `{key}`; did you mean `{closest}`?"),
        None => format!("unknown key `{key}`; the keys are the flags of `plasticity train --help`"),
    }
}
