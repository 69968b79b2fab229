//! Turning blocks into samples, once each column has its encoder.

use std::hash::BuildHasher;

use rayon::prelude::*;

use super::block::{Block, Column, Head};
use super::columns::Finder;
use crate::Message;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::encoding::{Encoder, Lack, Style};
use crate::data::samples::Fingerprint;
use crate::data::sparse::SparseRows;
use crate::data::{Cell, ColumnKind, Labels, Notes, ReadConfig, Samples};

/// A column that gives values.
pub(super) struct Input {
    pub(super) place: usize,
    pub(super) encoder: Encoder,
    /// The cells so far that were blank, and those that held something else than its kind.
    pub(super) gaps: usize,
    pub(super) strays: usize,
    first_stray: Option<Message>,
}

pub(super) struct Writer {
    pub(super) head: Head,
    pub(super) inputs: Vec<Input>,
    label: Option<usize>,
    id: Option<usize>,
    /// The columns that count in a fingerprint, if those are asked for.
    compared: Option<Vec<usize>>,
    /// Whether a cell that lacks a value is refused, and whether the user asked for that.
    refuses: [bool; 2],
}

impl Writer {
    /// `encoders` come after the places of their columns.
    pub(super) fn new(
        head: Head,
        encoders: impl Iterator<Item = (usize, Encoder)>,
        (label, can_fill): (Option<usize>, bool),
        config: &ReadConfig,
    ) -> Result<Self, Message> {
        let finder = Finder::new(head.names.as_deref(), head.width());
        let id =
            config.id_column.as_ref().map(|name| finder.by_name_or_number(name)).transpose()?;
        let ignored =
            config.ignore_columns.iter().filter_map(|name| finder.by_name_or_number(name).ok());
        let ignored = Vec::from_iter(ignored.chain(label));
        let compared = (config.fingerprints == Some(true))
            .then(|| (0..head.width()).filter(|place| !ignored.contains(place)).collect());
        let inputs = encoders.map(|(place, encoder)| Input {
            place,
            encoder,
            gaps: 0,
            strays: 0,
            first_stray: None,
        });
        let refuses = [config.is_strict() || !can_fill, config.is_strict()];
        Ok(Self { head, inputs: inputs.collect(), label, id, compared, refuses })
    }

    pub(super) fn width(&self) -> usize {
        self.inputs.iter().map(|input| input.encoder.column.width()).sum()
    }

    /// The values of all rows of `blocks`.
    pub(super) fn values(&mut self, blocks: &[Block]) -> Result<Vec<f32>, Message> {
        renew_pool_after_fork();
        let (rows, width) =
            (blocks.iter().map(|block| block.lines.len()).sum::<usize>(), self.width());
        // So many rows of values stay in a core's cache while one column after another is written.
        let (mut values, at_once) = (vec![0.0; rows * width], (1_usize << 15).div_ceil(width));
        let (mut rest, mut pieces) = (&mut values[..], Vec::new());
        for block in blocks {
            let out = rest.split_off_mut(..block.lines.len() * width).expect("the rows add up");
            pieces.extend(
                (0..)
                    .step_by(at_once)
                    .zip(out.chunks_mut(at_once * width))
                    .map(|piece| (block, piece)),
            );
        }
        let lacks = pieces.into_par_iter().with_max_len(16).map(|(block, (first, out))| {
            let (mut lacks, mut end, rows) = (Vec::new(), 0, first..first + out.len() / width);
            for (at, Input { place, encoder, .. }) in self.inputs.iter().enumerate() {
                let (len, start) = (encoder.column.width(), end);
                end += len;
                if let Column::Coded(words, codes) = &block.columns[*place]
                    && 4 * words.len() < rows.len()
                {
                    let mut known = vec![0.0; words.len() * len];
                    let lacked = words
                        .iter()
                        .zip(known.chunks_mut(len))
                        .map(|(word, out)| encoder.write(&Cell::of_text(word), out));
                    let lacked = Vec::from_iter(lacked);
                    for (row, out) in rows.clone().zip(out.chunks_mut(width)) {
                        let code = usize::from(codes[row]);
                        out[start..end].copy_from_slice(&known[code * len..][..len]);
                        lacks.extend(lacked[code].map(|lack| (row, at, lack)));
                    }
                    continue;
                }
                block.columns[*place].each(
                    rows.clone(),
                    #[inline(always)]
                    |row, cell| {
                        if let Some(lack) =
                            encoder.write(&cell, &mut out[(row - first) * width + start..][..len])
                        {
                            lacks.push((row, at, lack));
                        }
                    },
                );
            }
            lacks.sort_unstable_by_key(|&(row, at, _)| (row, at));
            (block, lacks)
        });
        for (block, lacks) in lacks.collect::<Vec<_>>() {
            lacks.into_iter().try_for_each(|lack| self.count(block, lack))?;
        }
        Ok(values)
    }

    fn count(
        &mut self,
        block: &Block,
        (row, at, lack): (usize, usize, Lack),
    ) -> Result<(), Message> {
        let Input { place, encoder, gaps, strays, first_stray } = &mut self.inputs[at];
        let fault = || {
            let fault = encoder.fault(&block.columns[*place].cell(row), lack);
            fault.at(format_args!("row {}, {}", block.lines[row], self.head.column(*place)))
        };
        match (lack, self.refuses) {
            (Lack::Doubt, _) => return Err(fault()),
            (_, [_, true]) => {
                return Err(message!(
                    "{}", fault().cause; "mend it, pass the column to {} or {}, or leave out {}", LabelColumn, IgnoreColumns, Encode = false
                ));
            }
            (_, [true, _]) => {
                return Err(message!("{}; mend it, or delete the row", fault().cause));
            }
            (Lack::Gap, _) => *gaps += 1,
            (Lack::Stray, _) => {
                first_stray.get_or_insert_with(fault);
                *strays += 1;
            }
        }
        Ok(())
    }

    /// Tells of the stray cells so far.
    pub(super) fn tell(&self, notes: &Notes) {
        for Input { strays, first_stray, .. } in &self.inputs {
            let Some(Message { cause, .. }) = first_stray else { continue };
            let others = match strays - 1 {
                0 => String::new(),
                1 => ", as is 1 more such cell".into(),
                more => format!(", as are {more} more such cells"),
            };
            notes.add(notice!(Warning, "{cause}, so it is filled in like a missing value{others}"));
        }
    }

    /// The label cells as they are written.
    pub(super) fn labels(&self, blocks: &[Block]) -> Option<Labels> {
        self.label.map(|place| {
            Labels::of_keys(
                blocks
                    .iter()
                    .flat_map(|block| block.cells(place))
                    .map(|cell| Some(cell.into_text())),
            )
        })
    }

    /// All that the rows of `blocks` hold, which gave these `values`.
    fn sparse(&self, values: &[f32], blocks: &[Block]) -> SparseRows {
        let rows = Vec::from_iter(
            blocks.iter().flat_map(|block| (0..block.lines.len()).map(move |row| (block, row))),
        );
        let parts = rows.par_chunks(1024).zip(values.par_chunks(1024 * self.width())).map(
            |(rows, mut values)| {
                SparseRows::from_iter(rows.iter().map(|&(block, row)| {
                    let mut entries = Vec::new();
                    for (number, Input { place, encoder, .. }) in self.inputs.iter().enumerate() {
                        let own =
                            values.split_off(..encoder.column.width()).expect("the columns add up");
                        encoder.add_entries(
                            number,
                            (&block.columns[*place].cell(row), own),
                            &mut entries,
                        );
                    }
                    entries
                }))
            },
        );
        let mut all = SparseRows::default();
        parts.collect::<Vec<_>>().into_iter().for_each(|part| all.append(&part));
        all
    }

    /// Each row's cells in the columns of text, if there are any.
    fn texts(&self, blocks: &[Block]) -> Option<Vec<Vec<String>>> {
        let inputs = self
            .inputs
            .iter()
            .filter(|input| matches!(input.encoder.column.kind, ColumnKind::Text { .. }));
        let places = &Vec::from_iter(inputs.map(|input| input.place));
        let of_row = |block: &Block, row| {
            places.iter().map(|&place| block.columns[place].cell(row).to_string()).collect()
        };
        let rows = blocks
            .iter()
            .flat_map(|block| (0..block.lines.len()).map(move |row| of_row(block, row)));
        (!places.is_empty()).then(|| rows.collect())
    }

    /// The samples of those `values`, with any texts, identifiers and fingerprints.
    pub(super) fn samples(&self, values: Vec<f32>, blocks: &[Block]) -> Result<Samples, Message> {
        let mut samples = Samples::new(values, &[self.width()])?;
        let is_folded = self.inputs.iter().any(|input| input.encoder.column.kind.is_folded());
        samples.sparse = is_folded.then(|| self.sparse(samples.values(), blocks));
        samples.texts = self.texts(blocks);
        let cells = |place| blocks.iter().flat_map(move |block| block.cells(place));
        samples.ids = self.id.map(|place| cells(place).map(|cell| cell.to_string()).collect());
        let Some(places) = &self.compared else { return Ok(samples) };
        let mut prints = vec![Fingerprint::default(); samples.len()];
        for &place in places {
            let is_left_out = self.inputs.iter().all(|input| input.place != place);
            for (print, cell) in prints.iter_mut().zip(cells(place)) {
                let number = Style::default().number(&cell).ok().flatten();
                let key = (number, number.is_none().then(|| cell.text()));
                let mix =
                    |hash: u64| foldhash::quality::FixedState::default().hash_one((hash, &key));
                print.whole = mix(print.whole);
                if is_left_out && number.is_none() {
                    print.words = mix(print.words);
                }
            }
        }
        samples.fingerprints = Some(prints);
        Ok(samples)
    }
}
