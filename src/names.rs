//! Looking things up by the names that people type.

use crate::{Error, Result};

/// A name without its letter case and separators: `HeNormal`, `he-normal` and `he_normal` agree.
pub(crate) fn fold(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Finds `name` in a table of values and their names, the usual one first.
pub(crate) fn lookup<T: Clone>(
    kind: &'static str,
    name: &str,
    table: &[(T, &[&str])],
) -> Result<T> {
    let folded = fold(name);
    match table.iter().find(|(_, names)| names.iter().any(|known| fold(known) == folded)) {
        Some((value, _)) => Ok(value.clone()),
        None => Err(Error::UnknownName {
            kind,
            name: name.to_owned(),
            known: table.iter().map(|(_, names)| names[0].to_owned()).collect(),
        }),
    }
}

/// The usual name of the variant that `value` is.
pub(crate) fn name_of<T>(value: &T, table: &[(T, &'static [&'static str])]) -> &'static str {
    let variant = std::mem::discriminant(value);
    let entry = table.iter().find(|(known, _)| std::mem::discriminant(known) == variant);
    entry.expect("every variant has a name").1[0]
}

/// Implements `FromStr` and `Display` from a constant table `NAMES`.
macro_rules! named {
    ($type:ty, $kind:literal) => {
        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                $crate::names::lookup($kind, name, Self::NAMES)
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad($crate::names::name_of(self, Self::NAMES))
            }
        }
    };
}
pub(crate) use named;

/// Values with their names, the usual one first.
pub(crate) type Names<T> = &'static [(T, &'static [&'static str])];
