//! Plain weight files, for NumPy and for the `plasticity` package.

use std::io::Write;
use std::path::Path;

use burn::tensor::{Device, Tensor};

use crate::backend::host::{Values, check_finite_values};
use crate::backend::limits::check_weights_on;
use crate::data::{MAX_VALUES, Samples, Source, npy};
use crate::names::named;
use crate::{Error, Result, atomic_file};

/// How a file lays out `[units, inputs]` weights. All are little-endian.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum WeightLayout {
    /// NumPy's `.npy`.
    Npy,
    /// The C++ `plasticity`: rows and columns as `i64`, then `f32` column by column.
    Cpp,
    /// The Python `plasticity`: `f64` row by row, with no header.
    Python,
}

named!(WeightLayout, "layout", "c++" => Cpp);

/// Writes `weights`, `[units, inputs]`, atomically.
pub fn write_weights(
    path: impl AsRef<Path>,
    weights: &Tensor<2>,
    layout: WeightLayout,
) -> Result<()> {
    let (path, dims) = (path.as_ref(), weights.dims());
    let rows = Values::try_of(weights)?;
    if rows.is_empty() || check_finite_values(&rows, dims[1]).is_err() {
        let problem =
            "the weights are empty, or hold NaN or an infinity; train with a lower learning rate";
        return Err(Error::not_saved(path, problem));
    }
    match layout {
        WeightLayout::Npy => Samples::new(rows.to_vec(), &dims[1..])?.write_npy(path),
        WeightLayout::Cpp => atomic_file::write(path, |out| {
            dims.iter().try_for_each(|&len| out.write_all(&(len as i64).to_le_bytes()))?;
            let mut columns = (0..dims[1]).flat_map(|input| rows[input..].iter().step_by(dims[1]));
            columns.try_for_each(|weight| out.write_all(&weight.to_le_bytes()))
        }),
        WeightLayout::Python => atomic_file::write(path, |out| {
            rows.iter().try_for_each(|&weight| out.write_all(&f64::from(weight).to_le_bytes()))
        }),
    }
}

/// Reads `[units, inputs]` weights. The layout is recognized unless it is given. Only Python's
/// needs `units`; for the others it is checked.
pub fn read_weights(
    path: impl AsRef<Path>,
    layout: Option<WeightLayout>,
    units: Option<usize>,
    device: &Device,
) -> Result<Tensor<2>> {
    let path = path.as_ref();
    let mut source = Source::open(path)?;
    let start = source.peek()?;
    // Small counts, read as `f64`, are denormal, which no weights are.
    let is_count = |at: usize| {
        start
            .get(at..)
            .and_then(<[u8]>::first_chunk)
            .is_some_and(|&word| (1..1 << 40).contains(&u64::from_le_bytes(word)))
    };
    let is_npy = start.starts_with(npy::MAGIC)
        || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"));
    let recognized = if is_npy {
        WeightLayout::Npy
    } else if is_count(0) {
        WeightLayout::Cpp
    } else {
        WeightLayout::Python
    };

    let weights = match layout.unwrap_or(recognized) {
        WeightLayout::Npy => npy::read(source)?,
        WeightLayout::Cpp => {
            let shape = source.values(2, u64::from_le_bytes)?;
            let values = source.values(source.claimed_values(&shape)?, f32::from_le_bytes)?;
            source.expect_end()?;
            Samples::from_array(npy::to_row_major(&values, &shape), &shape)
                .map_err(|error| source.invalid(error))?
        }
        WeightLayout::Python => {
            let unknown = || {
                source.invalid(message!("it has no header, as Python's `plasticity` writes"; "give the number of units with {}", Units))
            };
            let units = units.filter(|&units| units > 0).ok_or_else(unknown)?;
            let bytes = source.rest(8 * MAX_VALUES)?;
            if !bytes.len().is_multiple_of(units.saturating_mul(8)) {
                return Err(source.invalid(message!(
                    "its {} bytes are not {units} rows of f64", bytes.len(); "check {}, or whether it was cut off", Units
                )));
            }
            let values =
                bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes) as f32).collect();
            Samples::new(values, &[bytes.len() / 8 / units])
                .map_err(|error| source.invalid(error))?
        }
    };
    match units.filter(|&units| units != weights.len()) {
        Some(units) => Err(Error::file(
            path,
            message!("it holds {} units, not {units}", weights.len(); "leave {} out", Units),
        )),
        None => check_weights_on(device, &[weights.len(), weights.width()])
            .map(|()| weights.into_tensor(device)),
    }
}
