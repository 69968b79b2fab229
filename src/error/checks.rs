//! Checking settings, and panicking where Burn's layers would.

use std::fmt::Display;

use super::{Error, Result};

/// Fails with an invalid setting unless `valid`.
pub(crate) fn require(
    valid: bool,
    name: &'static str,
    value: impl Display,
    requirement: impl Display,
) -> Result<()> {
    if valid {
        Ok(())
    } else {
        Err(error!(InvalidSetting, "{name} is {value}, but it must be {requirement}"))
    }
}

pub(crate) fn require_some(name: &'static str, count: usize) -> Result<()> {
    require(count > 0, name, count, "at least 1")
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<()> {
    require(value > 0.0 && value.is_finite(), name, value, "a finite number above 0")
}

pub(crate) fn require_at_least(name: &'static str, value: f64, lowest: f64) -> Result<()> {
    require(
        value >= lowest && value.is_finite(),
        name,
        value,
        format_args!("a finite number, {lowest} or more"),
    )
}

pub(crate) fn require_fraction(name: &'static str, value: f64) -> Result<()> {
    require((0.0..1.0).contains(&value), name, value, "at least 0 and below 1")
}

pub(crate) fn require_share(name: &'static str, value: f64) -> Result<()> {
    require((0.0..=1.0).contains(&value), name, value, "from 0 to 1")
}

/// Also as an `f32`, which is what tensors hold.
pub(crate) fn require_finite(name: &'static str, value: f64) -> Result<()> {
    require((value as f32).is_finite(), name, value, "a finite number")
}

pub(crate) fn require_layer_size(inputs: usize, units: usize) -> Result<()> {
    /// 8 GiB of `f32`, and the most that Burn's 32-bit indices reach.
    const MAX_WEIGHTS: usize = i32::MAX as usize;
    require_some("inputs", inputs)?;
    require_some("units", units)?;
    let most = MAX_WEIGHTS / inputs;
    require(units <= most, "units", units, format_args!("at most {most} with {inputs} inputs"))
}

/// For `init` and `forward`, which panic on a programmer's error as Burn's do.
#[track_caller]
pub(crate) fn or_panic<T>(result: Result<T>) -> T {
    match result {
        Ok(value) => value,
        Err(error) => panic!("{error}"),
    }
}

/// # Panics
/// If samples of `found` values go into a layer with `expected` inputs.
#[track_caller]
pub(crate) fn assert_width(found: usize, expected: usize) {
    assert!(found == expected, "{}", Error::wrong_width(expected, found));
}

/// Gives a config that has `try_init` the `init` that Burn's configs have.
macro_rules! init {
    ($(<$generic:ident: $bound:path>)? ($($argument:ident: $type:ty),*) -> $module:ty) => {
        /// [`try_init`](Self::try_init), for settings that are known to be valid.
        ///
        /// # Panics
        /// Where that returns an error, as when [`validate`](Self::validate) fails.
        #[track_caller]
        pub fn init$(<$generic: $bound>)?(&self, $($argument: $type),*) -> $module {
            $crate::error::or_panic(self.try_init($($argument),*))
        }
    };
}
