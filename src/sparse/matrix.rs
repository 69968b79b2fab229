//! A sparse matrix on the host, in the usual storage formats.

use burn::tensor::{Device, Tensor};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::backend::host::{Values, tensor_on};
use crate::error::{require, require_layer_size};

/// The most rows, columns or entries: what a 32-bit index tensor reaches.
pub(super) const MAX_LEN: usize = i32::MAX as usize;

/// A way to store a [`SparseMatrix`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
#[non_exhaustive]
pub enum SparseFormat {
    /// Compressed rows.
    Csr,
    /// Compressed columns.
    Csc,
    /// Coordinates.
    Coo,
    /// `n` values for each `m` neighbours in a row, where `m` is at most 256.
    Packed {
        /// The entries of a group.
        n: usize,
        /// The width of a group.
        m: usize,
    },
}

/// Where a [`SparseMatrix`]'s values stand. Entries are in rising order, with none twice.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum SparseLayout {
    /// Row `r` has the entries `starts[r]..starts[r + 1]`.
    Csr {
        /// One more than there are rows.
        starts: Vec<u32>,
        /// Each entry's column.
        columns: Vec<u32>,
    },
    /// Column `c` has the entries `starts[c]..starts[c + 1]`.
    Csc {
        /// One more than there are columns.
        starts: Vec<u32>,
        /// Each entry's row.
        rows: Vec<u32>,
    },
    /// Row by row.
    Coo {
        /// Each entry's row.
        rows: Vec<u32>,
        /// Each entry's column.
        columns: Vec<u32>,
    },
    /// Row by row, and group by group. A group with fewer non-zeros is filled up with zeros.
    Packed {
        /// The entries of a group.
        n: usize,
        /// The width of a group.
        m: usize,
        /// Each entry's place in its group.
        offsets: Vec<u8>,
    },
}

/// A matrix that stores some of its entries; the others are 0.
#[derive(Debug, Clone, PartialEq)]
pub struct SparseMatrix {
    shape: [usize; 2],
    layout: SparseLayout,
    values: Vec<f32>,
}

/// A row and a column, with their value.
pub(super) type Entry = ([u32; 2], f32);

impl SparseMatrix {
    /// Puts a matrix of `[rows, columns]` together, and checks every index.
    pub fn new(shape: [usize; 2], layout: SparseLayout, values: Vec<f32>) -> Result<Self> {
        let ([rows, columns], len) = (shape, values.len());
        let sizes_fit = shape.iter().all(|len| (1..=MAX_LEN).contains(len)) && len <= MAX_LEN;
        require(
            sizes_fit,
            "a sparse matrix's shape",
            format_args!("{shape:?}"),
            format_args!("from 1 to {MAX_LEN} each way"),
        )?;
        let compresses = |starts: &[u32], lines: usize| {
            starts.len() == lines + 1
                && starts[0] == 0
                && starts.is_sorted()
                && starts[lines] as usize == len
        };
        let counts_fit = match &layout {
            SparseLayout::Csr { starts, columns } => {
                compresses(starts, rows) && columns.len() == len
            }
            SparseLayout::Csc { starts, rows } => compresses(starts, columns) && rows.len() == len,
            SparseLayout::Coo { rows, columns } => rows.len() == len && columns.len() == len,
            SparseLayout::Packed { n, m, offsets } => {
                check_groups(*n, *m, columns)?;
                offsets.len() == len
                    && len == rows * (columns / m) * n
                    && offsets.iter().all(|&offset| usize::from(offset) < *m)
            }
        };
        let damaged = |problem: String| {
            Err(error!(
                InvalidData,
                "the sparse matrix of {shape:?} {problem}; make or export it again"
            ))
        };
        if !counts_fit {
            return damaged(format!("has indices that do not fit its {len} values"));
        }
        let by_column = matches!(layout, SparseLayout::Csc { .. });
        let (matrix, mut last) = (Self { shape, layout, values }, None);
        for ([row, column], value) in matrix.entries() {
            let place = Some(if by_column { [column, row] } else { [row, column] });
            if row as usize >= rows || column as usize >= columns {
                return damaged(format!("has an index out of range: row {row}, column {column}"));
            } else if place <= last {
                return damaged(format!("has row {row}, column {column} twice or out of order"));
            } else if !value.is_finite() {
                return damaged(format!("holds {value} in row {row}, column {column}"));
            }
            last = place;
        }
        Ok(matrix)
    }

    /// The entries of `dense` that are not 0.
    pub fn from_dense(dense: &Tensor<2>, format: SparseFormat) -> Result<Self> {
        let (shape @ [_, columns], values) = (dense.dims(), Values::of(dense));
        let entries = (0..values.len()).filter(|&at| values[at] != 0.0);
        Self::from_entries(
            shape,
            entries
                .map(|at| ([(at / columns) as u32, (at % columns) as u32], values[at]))
                .collect(),
            format,
        )
    }

    /// The same matrix in another format. For a packed one, no group may have more than `n` non-zeros.
    pub fn to_format(&self, format: SparseFormat) -> Result<Self> {
        Self::from_entries(self.shape, self.entries().collect(), format)
    }

    pub(super) fn from_entries(
        shape: [usize; 2],
        mut entries: Vec<Entry>,
        format: SparseFormat,
    ) -> Result<Self> {
        let major = usize::from(format == SparseFormat::Csc);
        entries.sort_unstable_by_key(|(place, _)| (place[major], place[1 - major]));
        if let SparseFormat::Packed { n, m } = format {
            entries = fill_groups(shape, entries, n, m)?;
        }
        let along = |axis: usize| entries.iter().map(move |(place, _)| place[axis]);
        let starts = || {
            (0..=shape[major])
                .map(|line| {
                    entries.partition_point(|(place, _)| (place[major] as usize) < line) as u32
                })
                .collect()
        };
        let layout = match format {
            SparseFormat::Csr => {
                SparseLayout::Csr { starts: starts(), columns: along(1).collect() }
            }
            SparseFormat::Csc => SparseLayout::Csc { starts: starts(), rows: along(0).collect() },
            SparseFormat::Coo => {
                SparseLayout::Coo { rows: along(0).collect(), columns: along(1).collect() }
            }
            SparseFormat::Packed { n, m } => SparseLayout::Packed {
                n,
                m,
                offsets: along(1).map(|column| (column as usize % m) as u8).collect(),
            },
        };
        Self::new(shape, layout, entries.iter().map(|&(_, value)| value).collect())
    }

    /// The whole matrix, if a tensor can hold it.
    pub fn to_dense(&self, device: &Device) -> Result<Tensor<2>> {
        let [rows, columns] = self.shape;
        require_layer_size(columns, rows)?;
        let mut dense = vec![0.0; rows * columns];
        self.entries().for_each(|([row, column], value)| {
            dense[row as usize * columns + column as usize] = value
        });
        Ok(tensor_on(dense, self.shape, device))
    }

    /// `[rows, columns]`.
    pub fn shape(&self) -> [usize; 2] {
        self.shape
    }

    /// Its indices.
    pub fn layout(&self) -> &SparseLayout {
        &self.layout
    }

    /// The stored values, in the layout's order.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// Each stored `[row, column]` with its value, in the layout's order.
    pub fn entries(&self) -> impl Iterator<Item = ([u32; 2], f32)> {
        let places: Box<dyn Iterator<Item = [u32; 2]>> = match &self.layout {
            SparseLayout::Csr { starts, columns } => {
                Box::new(lines(starts).zip(columns).map(|(row, &column)| [row, column]))
            }
            SparseLayout::Csc { starts, rows } => {
                Box::new(lines(starts).zip(rows).map(|(column, &row)| [row, column]))
            }
            SparseLayout::Coo { rows, columns } => {
                Box::new(rows.iter().zip(columns).map(|(&row, &column)| [row, column]))
            }
            SparseLayout::Packed { n, m, offsets } => {
                Box::new(offsets.iter().enumerate().map(move |(at, &offset)| {
                    let place = at / n * m + usize::from(offset);
                    [(place / self.shape[1]) as u32, (place % self.shape[1]) as u32]
                }))
            }
        };
        places.zip(self.values.iter().copied())
    }
}

/// The line of each entry of a compressed layout.
pub(super) fn lines(starts: &[u32]) -> impl Iterator<Item = u32> {
    (0..).zip(starts.windows(2)).flat_map(|(line, ends)| {
        std::iter::repeat_n(line, ends[1].saturating_sub(ends[0]) as usize)
    })
}

/// Checks an N:M pattern on rows of `width`.
pub(super) fn check_groups(n: usize, m: usize, width: usize) -> Result<()> {
    require((1..=256).contains(&m), "m", m, "from 1 to 256")?;
    require((1..=m).contains(&n), "n", n, format_args!("from 1 to m, which is {m}"))?;
    require(width.is_multiple_of(m), "m", m, format_args!("a divisor of the width, {width}"))
}

/// Exactly `n` entries for each group, from sorted ones.
fn fill_groups(
    [rows, columns]: [usize; 2],
    mut entries: Vec<Entry>,
    n: usize,
    m: usize,
) -> Result<Vec<Entry>> {
    check_groups(n, m, columns)?;
    require_layer_size(columns, rows)?;
    entries.retain(|&(_, value)| value != 0.0);
    let (mut rest, mut filled) = (&entries[..], Vec::new());
    for (row, first) in (0..rows as u32)
        .flat_map(|row| (0..columns as u32).step_by(m).map(move |first| (row, first)))
    {
        let end = first + m as u32;
        let group = rest
            .split_off(..rest.iter().take_while(|(place, _)| *place < [row, end]).count())
            .unwrap_or_default();
        let Some(mut spare) = n.checked_sub(group.len()) else {
            let found = group.len();
            return Err(error!(
                InvalidData,
                "row {row} has {found} non-zeros in the {m} columns from {first}; prune it to {n}:{m} first"
            ));
        };
        for place in (first..end).map(|column| [row, column]) {
            match group.iter().find(|entry| entry.0 == place) {
                Some(&entry) => filled.push(entry),
                None if spare > 0 => {
                    spare -= 1;
                    filled.push((place, 0.0));
                }
                None => {}
            }
        }
    }
    Ok(filled)
}
