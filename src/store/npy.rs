//! Writing NumPy's `.npy`.

use std::io::{self, Seek, Write};
use std::path::Path;

use crate::data::{Samples, SparseCodes, npy::MAGIC};
use crate::{Result, atomic_file};

/// Writes an array in parts, whose number of rows is known only at the end.
#[derive(Debug)]
pub struct NpyWriter<W> {
    out: W,
    /// The dtype and the shape so far.
    array: Option<(&'static str, Vec<usize>)>,
}

impl<W: Write + Seek> NpyWriter<W> {
    /// One that writes from the start of `out`.
    pub fn new(out: W) -> Self {
        Self { out, array: None }
    }

    /// Adds the values as `float32`, `[samples, ...]`. Labels are not written.
    pub fn add_samples(&mut self, samples: &Samples) -> io::Result<()> {
        self.add(
            "f4",
            (samples.len(), samples.shape()),
            samples.values().iter().map(|value| value.to_le_bytes()),
        )
    }

    /// Adds the units as `int32`, `[samples, active]`.
    pub fn add_codes(&mut self, codes: &SparseCodes) -> io::Result<()> {
        let units = (0..codes.len()).flat_map(|sample| codes.units(sample));
        self.add("i4", (codes.len(), &[codes.active()]), units.map(|unit| unit.to_le_bytes()))
    }

    /// Completes the header.
    pub fn finish(mut self) -> io::Result<()> {
        self.out.rewind()?;
        self.write_header()
    }

    fn add(
        &mut self,
        kind: &'static str,
        (rows, row): (usize, &[usize]),
        mut values: impl Iterator<Item = [u8; 4]>,
    ) -> io::Result<()> {
        match &mut self.array {
            Some((own, shape)) if *own == kind && shape[1..] == *row => shape[0] += rows,
            Some(_) => {
                return Err(io::Error::other(
                    "the parts of an array differ in their type or shape",
                ));
            }
            None => {
                self.array = Some((kind, [&[rows], row].concat()));
                self.write_header()?;
            }
        }
        values.try_for_each(|value| self.out.write_all(&value))
    }

    fn write_header(&mut self) -> io::Result<()> {
        let (kind, shape) =
            self.array.as_ref().ok_or_else(|| io::Error::other("the array has no rows"))?;
        let lens: String = shape.iter().map(|len| format!("{len}, ")).collect();
        let header = format!("{{'descr': '<{kind}', 'fortran_order': False, 'shape': ({lens}), }}");
        // It is as long for any number of rows.
        let (preamble, longest) = (MAGIC.len() + 4, header.len() - shape[0].to_string().len() + 21);
        let len = (preamble + longest).next_multiple_of(64) - preamble;
        self.out.write_all(&[MAGIC, &[1, 0], &(len as u16).to_le_bytes()].concat())?;
        writeln!(self.out, "{header:<0$}", len - 1)
    }
}

impl Samples {
    /// Writes the values as a `float32` array, `[samples, ...]`, atomically. Labels are not written.
    pub fn write_npy(&self, path: impl AsRef<Path>) -> Result<()> {
        atomic_file::write(path, |out| NpyWriter::new(out).add_samples(self))
    }
}

impl SparseCodes {
    /// Writes the units as an `int32` array, `[samples, active]`, atomically.
    pub fn write_npy(&self, path: impl AsRef<Path>) -> Result<()> {
        atomic_file::write(path, |out| NpyWriter::new(out).add_codes(self))
    }
}
