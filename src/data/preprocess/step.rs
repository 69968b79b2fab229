//! The steps that preprocessing can take, and their names.

use std::fmt;
use std::mem::discriminant;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::whitening::width_after;
use crate::error::require;
use crate::names::lookup;
use crate::{Error, Result};

/// One step of a [`Preprocessing`](super::Preprocessing).
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Preprocess {
    /// Divides everything by the largest magnitude in the training data.
    Scale,
    /// Divides everything by this.
    DivideBy(f32),
    /// Turns every value that is not 0 into 1.
    Binarize,
    /// Subtracts each column's mean.
    Centre,
    /// Gives each column mean 0 and variance 1. A constant column becomes 0. A few wild values, such as
    /// `-9999`, count for neither. They and later ones are held within the range of the others, or 6 either way.
    Standardize,
    /// Scales each sample to length 1. Put it before `Centre` to keep sparse data fast.
    UnitLength,
    /// Centres the samples, and multiplies each principal component by
    /// `(its variance + 0.1 * the mean variance)^-degree`, and all by one factor that restores their
    /// summed variance. Only `UnitLength` may follow it.
    ///
    /// It parses from `whiten`, `whiten:DEGREE` or `whiten:DEGREE:COMPONENTS`.
    Whiten {
        /// From 0 to 1. At 0 nothing changes, and at 0.5 the components have about equal variances.
        degree: f64,
        /// A sample becomes at most this many leading components. With `None` it keeps its shape,
        /// and each value its place, which is known as ZCA. The limit is 2048 values either way.
        components: Option<usize>,
    },
}

impl Preprocess {
    const NAMES: &[(&str, Self)] = &[
        ("scale", Self::Scale),
        ("bytes", Self::DivideBy(255.0)),
        ("binarize", Self::Binarize),
        ("centre", Self::Centre),
        ("standardize", Self::Standardize),
        ("unit_length", Self::UnitLength),
        ("whiten", Self::Whiten { degree: 0.5, components: None }),
    ];

    /// The number of values that `steps` leave of `width`, if they suit it and each other.
    pub(crate) fn width_after(steps: &[Self], width: usize) -> Result<usize> {
        let mut rest = steps.iter().skip_while(|step| !matches!(step, Self::Whiten { .. }));
        let Some(&Self::Whiten { degree, components }) = rest.next() else { return Ok(width) };
        for step in rest {
            let last = "unit_length, or none; put the others before `whiten`";
            require(*step == Self::UnitLength, "the step after whitening", step, last)?;
        }
        width_after(degree, components, width)
    }
}

impl FromStr for Preprocess {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut parts = text.split(':').map(str::trim);
        let aliases = [("center", Self::Centre), ("standardise", Self::Standardize)];
        let step = lookup(
            ("preprocessing step", parts.next().unwrap_or_default()),
            Self::NAMES,
            &aliases,
        )?;
        let whiten = |degree: &str, components| {
            degree.parse().ok().map(|degree| Self::Whiten { degree, components })
        };
        let parsed = match (step, &Vec::from_iter(parts)[..]) {
            (_, []) => Some(step),
            (Self::Whiten { .. }, [degree]) => whiten(degree, None),
            (Self::Whiten { .. }, [degree, count]) => {
                count.parse().ok().and_then(|count| whiten(degree, Some(count)))
            }
            _ => None,
        };
        let forms = "a name, or as in whiten:0.5 or whiten:0.5:400";
        require(parsed.is_some(), "a preprocessing step", text, forms)
            .map(|()| parsed.unwrap_or(step))
    }
}

impl fmt::Display for Preprocess {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Whiten { degree, components } => {
                let cut = components.map(|count| format!(":{count}")).unwrap_or_default();
                formatter.pad(&format!("whiten:{degree}{cut}"))
            }
            _ => {
                let is_it = |(_, known): &&(_, Self)| discriminant(known) == discriminant(self);
                formatter.pad(Self::NAMES.iter().find(is_it).expect("each has a name").0)
            }
        }
    }
}
