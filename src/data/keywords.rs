//! The words that set some texts apart from the others.

use std::collections::{BTreeMap, BTreeSet};

use super::Map;
use super::ngrams::{normalized, words};

/// With more counts than this, the rarer half goes.
const MOST_COUNTS: usize = 1 << 19;
const LONGEST_WORD: usize = 60;

/// Describes groups of texts by their strongest words, in memory that does not grow with the texts.
///
/// ```
/// let mut words = burn_plasticity::data::Keywords::default();
/// words.add(0, "I lost my card");
/// words.add(0, "My card is stolen");
/// words.add(1, "My transfer is late");
/// assert_eq!(words.strongest(0, 1), ["card"]);
/// ```
#[derive(Debug, Clone, Default)]
pub struct Keywords {
    groups: BTreeMap<usize, Counts>,
    all: Counts,
    held: usize,
}

/// A number of texts, and in how many of them each word stands.
#[derive(Debug, Clone, Default)]
struct Counts {
    texts: u64,
    words: Map<String, u64>,
}

impl Keywords {
    /// Counts `text` for a `group`, such as a cluster, a unit or a class.
    pub fn add(&mut self, group: usize, text: &str) {
        let text = normalized(text);
        let found = BTreeSet::from_iter(words(&text).filter(|word| word.len() <= LONGEST_WORD));
        for counts in [self.groups.entry(group).or_default(), &mut self.all] {
            counts.texts += 1;
            for &word in &found {
                let count = counts.words.entry(word.into()).or_default();
                (self.held, *count) = (self.held + usize::from(*count == 0), *count + 1);
            }
        }
        let mut least = 1;
        while self.held > if least == 1 { MOST_COUNTS } else { MOST_COUNTS / 2 } {
            (least, self.held) = (2 * least, 0);
            for counts in self.groups.values_mut().chain([&mut self.all]) {
                counts.words.retain(|_, count| *count >= least);
                self.held += counts.words.len();
            }
        }
    }

    /// The groups that have a text, in their order, each with the number of its texts.
    pub fn groups(&self) -> impl Iterator<Item = (usize, u64)> {
        self.groups.iter().map(|(&group, counts)| (group, counts.texts))
    }

    /// At most `count` words that are common in `group` and rare elsewhere, the strongest first.
    pub fn strongest(&self, group: usize, count: usize) -> Vec<&str> {
        let Some(own) = self.groups.get(&group) else { return Vec::new() };
        let strengths = own.words.iter().map(|(word, &here)| {
            let elsewhere = self.all.words.get(word).map_or(0, |all| all.saturating_sub(here));
            let share = here as f64 / own.texts as f64;
            let usual = (elsewhere as f64 + 0.5) / (self.all.texts - own.texts + 1) as f64;
            ((share - usual) * libm::log(share / usual).abs(), word.as_str())
        });
        let mut strengths = Vec::from_iter(strengths);
        strengths.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(b.1)));
        strengths.into_iter().take(count).map(|(_, word)| word).collect()
    }
}
