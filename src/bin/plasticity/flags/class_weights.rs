//! The value of `--class-weights`.

use burn_plasticity::readout::ClassWeights;

use crate::failure::{Failure, Outcome};

/// The weights of classes by name; none for `balanced`.
#[derive(Clone)]
pub struct NamedWeights(Vec<(String, f64)>);

pub fn named_weights(text: &str) -> Result<NamedWeights, &'static str> {
    if text.eq_ignore_ascii_case("balanced") {
        return Ok(NamedWeights(Vec::new()));
    }
    let pair = |pair: &str| {
        let (name, weight) = pair.rsplit_once('=')?;
        Some((name.trim().into(), weight.trim().parse().ok()?))
    };
    let pairs: Option<_> = text.split(',').map(pair).collect();
    pairs
        .map(NamedWeights)
        .ok_or("write `balanced`, or classes with their weights, as in fault=20,warning=5")
}

impl NamedWeights {
    /// A class that is not named has the weight 1.
    pub fn for_classes(&self, classes: &[String]) -> Outcome<ClassWeights> {
        let mut weights = vec![1.0; classes.len()];
        for (name, weight) in &self.0 {
            let absent = || {
                let listed = classes[..classes.len().min(12)].join(", ");
                Failure::Usage(format!(
                    "--class-weights names `{name}`, but the classes are {listed}"
                ))
            };
            weights[classes.iter().position(|class| class == name).ok_or_else(absent)?] = *weight;
        }
        Ok(if self.0.is_empty() { ClassWeights::Balanced } else { ClassWeights::Each(weights) })
    }
}
