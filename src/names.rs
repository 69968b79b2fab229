//! Looking things up by the names that people type.

use crate::{Error, Result};

/// A name without its letter case and separators: `HeNormal`, `he-normal` and `he_normal` agree.
pub(crate) fn fold(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Finds `name` among the `known` values, each with its name, or else among their `aliases`.
pub(crate) fn lookup<T: Clone>(
    (kind, name): (&str, &str),
    known: &[(impl AsRef<str>, T)],
    aliases: &[(&str, T)],
) -> Result<T> {
    let names = || known.iter().map(|(name, value)| (name.as_ref(), value));
    let mut all = names().chain(aliases.iter().map(|(name, value)| (*name, value)));
    let found = all.find(|(known, _)| fold(known) == fold(name)).map(|(_, value)| value.clone());
    found.ok_or_else(|| Error::unknown_name(kind, name, names().map(|(name, _)| name)))
}

/// Implements `FromStr` by the names that the values display as. Those are an enum's variants,
/// unless they are given. Further names may follow.
macro_rules! named {
    ($type:ty, $kind:literal $(, $alias:literal => $value:ident)*) => {
        named!($type, $kind, <$type as strum::VariantArray>::VARIANTS $(, $alias => $value)*);
    };
    ($type:ty, $kind:literal, $values:expr $(, $alias:literal => $value:ident)*) => {
        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                let known = Vec::from_iter($values.iter().map(|value| (value.to_string(), *value)));
                $crate::names::lookup(($kind, name), &known, &[$(($alias, Self::$value)),*])
            }
        }
    };
}
pub(crate) use named;
