//! One text a line, with no header and no quotes.

use crate::Message;
use crate::data::decode::Text;
use crate::data::ngrams::word_count;
use crate::data::room::rows_at_once;
use crate::data::table::block::{Block, Blocks, Column, Declared, Head};

/// Whether the `top` of a file is sentences, which no separator divides alike.
pub(crate) fn are_lines(top: &str) -> bool {
    let lines = Vec::from_iter(top.lines().filter(|line| !line.trim().is_empty()).take(100));
    let is_most = |count: usize| 5 * count >= 4 * lines.len();
    let most =
        |holds: &dyn Fn(&str) -> bool| is_most(lines.iter().filter(|line| holds(line)).count());
    let is_sentence = |line: &str| {
        word_count(line) >= 3
            && 2 * line.matches(char::is_alphabetic).count() > line.chars().count()
    };
    let counts = Vec::from_iter(lines.iter().map(|line| word_count(line)));
    let is_usual = |count| is_most(counts.iter().filter(|&own| own == count).count());
    lines.first().is_some_and(|first| is_sentence(first))
        && most(&is_sentence)
        && !counts.iter().any(is_usual)
        && ![',', ';', '\t', '|'].into_iter().any(|mark| most(&|line| line.contains(mark)))
}

pub(crate) fn read(mut text: Text) -> Result<Blocks, Message> {
    let (rows, at_once) =
        if text.is_live() { (0, 1) } else { (text.expected_lines()?, rows_at_once(1)) };
    let mut lines = std::iter::from_fn(move || text.next_line())
        .filter(|line| !line.as_ref().is_ok_and(|(_, line)| line.trim().is_empty()));
    let mut next = move || {
        let (mut column, mut numbers) = (Column::written(at_once), Vec::new());
        for line in lines.by_ref().take(at_once) {
            let (number, line) = line?;
            column.push_text(line.trim());
            numbers.push(number);
        }
        Ok((!numbers.is_empty()).then_some(Block { columns: vec![column], lines: numbers }))
    };
    let head = Head { declared: vec![Declared::FreeText], ..Head::nameless(1) };
    Ok(Blocks { head, rows, blocks: Box::new(std::iter::from_fn(move || next().transpose())) })
}
