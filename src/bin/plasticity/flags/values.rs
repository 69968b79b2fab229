//! Values that several flags take.

use std::time::Duration;

#[derive(Clone)]
pub struct Shape(pub Vec<usize>);

pub fn shape(text: &str) -> Result<Shape, &'static str> {
    let lens = text.split(['x', ',']).map(|len| len.trim().parse().ok().filter(|&len| len > 0));
    lens.collect::<Option<_>>().map(Shape).ok_or("write it as 28x28 or 3x32x32")
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or_else(|| "give seconds, 0 or more".into())
}

/// Changes `setting` if its flag was given.
pub fn set<T>(setting: &mut T, flag: Option<T>) {
    if let Some(value) = flag {
        *setting = value;
    }
}
