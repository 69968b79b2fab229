//! A text's words, and its hashed n-grams. Nothing is measured on data, so a stream needs no vocabulary.

use unicode_segmentation::UnicodeSegmentation;

use super::sparse::{Entry, merged, scrambled};
use super::text::spelling_key;

/// What a pair of words and a run of letters count, where a word counts 1.
const PAIR: f32 = 0.55;
const LETTERS: f32 = 0.45;
const RUNS: [usize; 2] = [3, 4];

/// The form of a text in which its [`words`] are looked for.
pub(crate) fn normalized(text: &str) -> String {
    spelling_key(text).replace('’', "'")
}

/// The words of a [`normalized`] text. An emoji is one, and so is each character of a script without spaces.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    let counts =
        |letter: char| letter.is_alphanumeric() || matches!(letter, '☀'..='➿' | '🀀'..='🫿');
    text.split_word_bounds().filter(move |word| word.contains(counts))
}

/// Roughly how many words a person would count.
pub(super) fn word_count(text: &str) -> usize {
    let unspaced = if text.is_ascii() { 0 } else { text.unicode_words().count() / 2 };
    text.split_whitespace().count().max(unspaced)
}

/// FNV-1a of `text`, going on from `start`.
fn hash(start: u64, text: &str) -> u64 {
    text.bytes().fold(start, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

/// The weighted counts of its words, its pairs of words, and the runs of letters in its words. Keys have 32 bits.
pub(super) fn ngrams(text: &str) -> Vec<Entry> {
    let (text, mut entries, mut before) = (normalized(text), Vec::new(), None);
    let mut add = |hash: u64, weight: f32| entries.push((scrambled(hash) >> 32, weight));
    let (mut spaced, mut starts) = (String::new(), Vec::new());
    for word in words(&text) {
        let own = hash(0xcbf2_9ce4_8422_2325, word);
        add(own, 1.0);
        before.replace(own).into_iter().for_each(|before| add(hash(hash(before, " "), word), PAIR));
        spaced.clear();
        spaced.extend([" ", word, " "]);
        starts.clear();
        starts.extend(spaced.char_indices().map(|(at, _)| at).chain([spaced.len()]));
        for run in RUNS.into_iter().flat_map(|len| starts.windows(len + 1)) {
            add(hash(1, &spaced[run[0]..run[run.len() - 1]]), LETTERS);
        }
    }
    merged(entries)
}
