//! Numbers that may have gaps, as arrays and sparse files give them, some rows at a time.

use std::path::Path;

use super::encoding::{FIRST_NUMBERS, origin_of};
use super::room::{Gathering, WIDEST_TABLE, rows_at_once};
use super::table::{self, Applier, Block, Head};
use super::{Labels, Notes, ReadConfig, Samples, Table, Trained};
use crate::{Error, Message, Result};

/// Whether rows of `width` values have a column, such as one of timestamps, whose differences `f32` would lose.
/// Such rows should be read as a [`Table`](super::Table), which centres them first.
pub fn loses_digits(values: &[f64], width: usize) -> bool {
    let column = |place: usize| {
        values
            .iter()
            .skip(place)
            .step_by(width)
            .take(FIRST_NUMBERS)
            .filter(|value| value.is_finite())
    };
    width <= WIDEST_TABLE
        && (0..width)
            .any(|place| origin_of(column(place).map(|&value| value.into()).collect()) != 0.0)
}

/// Values row after row, and a label for each row or for none.
pub(super) type Matrix<T = f64> = (Vec<T>, Vec<String>);

pub(super) struct Matrices {
    /// That of one sample.
    pub(super) shape: Vec<usize>,
    /// 0 if there is no telling.
    pub(super) rows: u64,
    pub(super) first_index: Option<u8>,
    pub(super) parts: Box<dyn Iterator<Item = Result<Matrix>>>,
}

impl Matrices {
    /// The samples for a new model, and whether they are all. Rows with gaps or long numbers are read as a table is.
    pub(super) fn fit(
        self,
        path: &Path,
        config: &ReadConfig,
        gathering: Gathering,
        notes: &Notes,
    ) -> Result<(Samples, bool)> {
        let (shape, width) = (&self.shape, self.shape.iter().product::<usize>());
        let mut is_table = config.names_columns() && shape.len() == 1;
        let parts = self.parts.map(|part| {
            let (values, labels) = part?;
            is_table |= shape.len() == 1
                && !config.is_strict()
                && values.iter().any(|value| value.is_nan());
            let singles = Vec::from_iter(values.iter().map(|&value| value as f32));
            Ok((singles, (shape.len() == 1 && width <= WIDEST_TABLE).then_some(values), labels))
        });
        let (mut parts, is_all) = gathering.collect(
            path,
            parts,
            |(values, ..)| [values.len() / width, width],
            [self.rows, 8],
        )?;
        let labels =
            Vec::from_iter(parts.iter_mut().flat_map(|(.., labels)| std::mem::take(labels)));
        let samples =
            if is_table || parts[0].1.as_ref().is_some_and(|values| loses_digits(values, width)) {
                let blocks = (1..).step_by(rows_at_once(width)).zip(parts).map(
                    |(first, (singles, doubles, _))| {
                        doubles.map_or_else(
                            || Block::of_matrix(&singles, width, first),
                            |values| Block::of_matrix(&values, width, first),
                        )
                    },
                );
                table::fit(
                    Head::nameless(width),
                    &Vec::from_iter(blocks),
                    &config.clone().with_label_column(None),
                    notes,
                )
            } else {
                let mut values =
                    Vec::with_capacity(parts.iter().map(|(values, ..)| values.len()).sum());
                parts.into_iter().for_each(|(part, ..)| values.extend(part));
                plain(values, shape, 0, config)
            };
        let mut samples = labelled(samples, labels, path)?;
        samples.table.first_index = self.first_index;
        Ok((samples, is_all))
    }

    /// Each part as it is. Of one that must be a table, the samples hold only the labels.
    pub(super) fn parts_as_read(
        self,
        path: &Path,
        config: &ReadConfig,
    ) -> impl Iterator<Item = Result<(Samples, Option<Table>)>> + use<> {
        let (path, config, mut first) = (path.to_owned(), config.clone(), 0);
        self.parts.map(move |part| {
            let (values, labels) = part?;
            let table = Table::of_awkward(&values, &self.shape, first + 1);
            let singles = Vec::from_iter(
                values.iter().map(|&value| if table.is_some() { 0.0 } else { value as f32 }),
            );
            let mut samples = labelled(plain(singles, &self.shape, first, &config), labels, &path)?;
            (samples.table.first_index, first) = (self.first_index, first + samples.len());
            Ok((samples, table))
        })
    }

    /// The samples for a model. Rows with gaps, and those for one that encodes its columns, are read as a table is.
    pub(super) fn apply(
        self,
        path: &Path,
        config: &ReadConfig,
        trained: Trained,
        notes: &Notes,
    ) -> impl Iterator<Item = Result<Samples>> + use<> {
        let (path, config, notes) =
            (path.to_owned(), config.clone().with_label_column(None), notes.clone());
        let (width, mut first, mut applier) = (self.shape.iter().product::<usize>(), 0, None);
        self.parts.map(move |part| {
            let (values, labels) = part?;
            let is_table = trained.encoding.as_ref().is_some_and(|encoding| {
                !encoding.is_plain()
                    || encoding.origins().is_some()
                    || encoding.width() != width
                    || values.iter().any(|value| value.is_nan())
            });
            let mut as_table = || {
                let block = Block::of_matrix(&values, width, first + 1);
                let started = applier.take().map_or_else(
                    || Applier::new(Head::nameless(width), &block, &config, &trained, &notes),
                    Ok,
                );
                applier.insert(started?).apply(&block)
            };
            let samples = match is_table && self.shape.len() == 1 {
                true => as_table(),
                false => plain(
                    values.iter().map(|&value| value as f32).collect(),
                    &self.shape,
                    first,
                    &config,
                ),
            };
            first += values.len() / width;
            labelled(samples, labels, &path)
        })
    }
}

/// Samples that start at number `first` of their file.
fn plain(
    values: Vec<f32>,
    shape: &[usize],
    first: usize,
    config: &ReadConfig,
) -> Result<Samples, Message> {
    let mut samples = Samples::new(values, shape);
    if let Err(Error::NotFinite { sample, .. }) = &mut samples {
        *sample += first;
    }
    Ok(samples?.into_channels_first(config.pixel_order))
}

pub(super) fn labelled(
    samples: Result<Samples, Message>,
    labels: Vec<String>,
    path: &Path,
) -> Result<Samples> {
    let labels = labels.iter().any(|label| !label.is_empty()).then(|| Labels::new(labels));
    let samples = samples
        .and_then(|samples| Ok(labels.into_iter().try_fold(samples, Samples::with_labels)?));
    samples.map_err(|problem| Error::file(path, problem))
}
