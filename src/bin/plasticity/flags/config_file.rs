//! A configuration file as the flags that it stands for.

use std::ffi::OsString;
use std::path::Path;

use burn_plasticity::data::read_text;
use clap::{ArgAction, Command};

use super::key_values::{Entry, from_plasticity, from_toml};
use super::keys::{flag_for, same_key, unknown};
use crate::failure::{Failure, Outcome};
use crate::output::note;

const MAX_BYTES: u64 = 1 << 20;

/// The keys of the `plasticity` package that are not the name of a flag, with that name.
const RENAMED: &[(&str, &str)] = &[
    ("MNIST_training_image", "data"),
    ("MNIST_training_label", "labels"),
    ("CIFAR10_training_image", "data"),
    ("outputs", "units"),
    ("batch_size", "batch"),
    ("epochs_for_convergency", "converge-epochs"),
    ("convergency_atol", "converge-tolerance"),
    ("weights_decay", "weight-decay"),
    ("interaction_strength", "interaction"),
    ("learning_rate", "lr"),
    ("decay", "lr-decay"),
    ("B1", "beta1"),
    ("B2", "beta2"),
    ("weights", "init"),
    ("mean", "init-mean"),
    ("mu", "init-mean"),
    ("std", "init-std"),
    ("scale", "init-scale"),
    ("weights_seed", "init-seed"),
];
/// Its keys that no one flag stands for.
const SPECIAL: &[&str] = &["normalize", "binarize", "MNIST_testing_image", "MNIST_testing_label"];
/// What that package always does, and so what its files mean.
const IMPLIED: &[&str] = &[
    "--schedule=constant",
    "--output-kind=current",
    "--preprocess=none",
    "--delta=0.4",
    "--threshold=batch",
    "--memory-factor=0.5",
    "--any-interaction",
];

/// The flags for `subcommand`. Keys that only `train` has are skipped for the others, and so are
/// the file's blocks if the command line `replaces_blocks`.
pub fn as_flags(
    cli: &Command,
    path: &Path,
    subcommand: &str,
    replaces_blocks: bool,
) -> Outcome<Vec<OsString>> {
    let text = read_text(path, MAX_BYTES)?;
    let is_toml = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let entries = if is_toml { from_toml(&text) } else { from_plasticity(&text) };
    let [train, wanted] =
        ["train", subcommand].map(|name| cli.find_subcommand(name).expect("it was just parsed"));
    let flags = entries.and_then(|entries| translate(&entries, !is_toml, train));
    let flags =
        flags.map_err(|problem| Failure::Failed(format!("{}: {problem}", path.display())))?;
    let is_wanted = |flag: &String| {
        let name = flag[2..].split('=').next();
        wanted.get_arguments().any(|argument| argument.get_long() == name)
            && !(replaces_blocks && matches!(name, Some("block" | "conv")))
    };
    Ok(flags.into_iter().filter(is_wanted).map(OsString::from).collect())
}

fn translate(
    entries: &[Entry],
    plain_syntax: bool,
    train: &Command,
) -> Result<Vec<String>, String> {
    let has = |key: &str| entries.iter().any(|entry| same_key(&entry.key, key));
    let from_package =
        plain_syntax && RENAMED.iter().map(|(key, _)| key).chain(SPECIAL).any(|key| has(key));
    let mut flags: Vec<String> =
        IMPLIED.iter().filter(|_| from_package).map(|&flag| flag.into()).collect();
    let (mut seen, mut steps) = (Vec::<(&str, &Entry)>::new(), None::<Vec<&str>>);

    for entry @ Entry { line, key, value } in entries {
        let located = |problem: String| format!("line {line}: {problem}");
        let switch = || match value.to_lowercase().as_str() {
            "1" | "true" | "yes" | "on" => Ok(true),
            "0" | "false" | "no" | "off" => Ok(false),
            _ => Err(located(format!("`{key}` is `{value}`, but it must be true or false"))),
        };
        if value.is_empty() {
            return Err(located(format!("`{key}` has no value; give one or delete the line")));
        }
        if let Some(&special) = SPECIAL.iter().find(|special| same_key(special, key)) {
            match special {
                // Scaling first and then binarizing gives 0 and 1, as binarizing alone does.
                "normalize" => steps
                    .get_or_insert_default()
                    .splice(..0, switch()?.then_some("bytes"))
                    .for_each(drop),
                "binarize" => steps.get_or_insert_default().extend(switch()?.then_some("binarize")),
                _ => note(format_args!(
                    "note: `{key}` is not used in training; give that file to `plasticity evaluate`"
                )),
            }
            continue;
        }
        // A file with both data sets' keys is read as the package's MNIST programs read it.
        if same_key(key, "CIFAR10_training_image") {
            if has("MNIST_training_image") {
                note(format_args!(
                    "note: `{key}` is not used, since the file also names MNIST; pass --data to choose"
                ));
                continue;
            }
            flags.extend(["--format=cifar10".into(), "--pixel-order=hwc".into()]);
        }

        let name = RENAMED
            .iter()
            .find(|(old, _)| same_key(old, key))
            .map_or(key.as_str(), |(_, name)| name);
        let package_keys = RENAMED.iter().map(|(key, _)| *key).chain(SPECIAL.iter().copied());
        let (flag, action) =
            flag_for(name, train).ok_or_else(|| located(unknown(key, train, package_keys)))?;
        let earlier = seen
            .iter()
            .find(|(other, earlier)| *other == flag && earlier.value != *value)
            .map(|(_, earlier)| earlier.line);
        seen.push((flag, entry));
        match (action, earlier) {
            (_, Some(earlier)) if earlier == *line && flag == "preprocess" => {
                *flags.last_mut().expect("its first item") += &format!(",{value}")
            }
            (ArgAction::Set | ArgAction::SetTrue, Some(earlier)) => {
                return Err(located(format!("`{key}` contradicts line {earlier}; keep one value")));
            }
            (ArgAction::SetTrue, _) => flags.extend(switch()?.then(|| format!("--{flag}"))),
            _ => flags.push(checked(flag, value, train).map_err(|problem| {
                located(match flag {
                    "block" => format!("in this block, {problem}"),
                    _ => format!("`{key}` cannot be `{value}`: {problem}"),
                })
            })?),
        }
    }
    flags.extend(
        steps.map(|steps| format!("--preprocess={}", [&["none"], &steps[..]].concat().join(","))),
    );
    Ok(flags)
}

/// The flag with its value, if the command line would accept it.
fn checked(flag: &str, value: &str, train: &Command) -> Result<String, String> {
    let try_value = |value: &str| {
        let argument = format!("--{flag}={value}");
        train.clone().try_get_matches_from(["train", &argument]).map(|_| argument)
    };
    // Counts are also written as `1e3` or `100.0`.
    let whole = value
        .parse::<f64>()
        .ok()
        .filter(|number| number.fract() == 0.0)
        .map(|number| number.to_string());
    try_value(value)
        .or_else(|error| whole.and_then(|whole| try_value(&whole).ok()).ok_or(error))
        .map_err(|error| {
            std::error::Error::source(&error)
                .map_or_else(|| error.kind().to_string(), ToString::to_string)
        })
}
