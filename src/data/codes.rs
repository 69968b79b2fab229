//! Samples as the units that they excite most.

use rayon::prelude::*;

use crate::Result;
use crate::backend::host::check_finite_values;
use crate::error::{require, require_some};

/// Each sample's strongest units, the strongest first. [`Learn::codes`](crate::learn::Learn::codes) makes them.
///
/// Similar samples share units, so a code is a hash for a [`CodeIndex`](crate::similarity::CodeIndex),
/// and the codes of many samples link the units into a [`UnitGraph`](crate::spreading::UnitGraph).
#[derive(Debug, Clone, PartialEq)]
pub struct SparseCodes {
    units: Vec<u32>,
    strengths: Vec<f32>,
    active: usize,
    width: usize,
}

impl SparseCodes {
    /// The `active` largest of each sample's `width` outputs, which lie one sample after another.
    /// Of equal outputs, the first unit's counts as the larger.
    pub fn from_outputs(outputs: &[f32], width: usize, active: usize) -> Result<Self> {
        let mut codes = Self::empty(width, active)?;
        let whole = format_args!("a multiple of the {width} that a sample has");
        require(
            outputs.len().is_multiple_of(width),
            "the number of outputs",
            outputs.len(),
            whole,
        )?;
        codes.extend(outputs).map(|()| codes)
    }

    pub(crate) fn empty(width: usize, active: usize) -> Result<Self> {
        let name = "the number of active units";
        require_some(name, active)?;
        require(
            active <= width,
            name,
            active,
            format_args!("at most the layer's {width} outputs"),
        )?;
        Ok(Self { units: Vec::new(), strengths: Vec::new(), active, width })
    }

    /// Adds the codes of more outputs.
    pub(crate) fn extend(&mut self, outputs: &[f32]) -> Result<()> {
        check_finite_values(outputs, self.width)?;
        let (start, more) = (self.units.len(), outputs.len() / self.width * self.active);
        self.units.resize(start + more, 0);
        self.strengths.resize(start + more, f32::NEG_INFINITY);
        let units = self.units[start..].par_chunks_mut(self.active);
        let codes = units.zip(self.strengths[start..].par_chunks_mut(self.active));
        codes.zip(outputs.par_chunks(self.width)).with_min_len(64).for_each(keep_strongest);
        Ok(())
    }

    /// The number of samples.
    pub fn len(&self) -> usize {
        self.units.len() / self.active
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.units.is_empty()
    }

    /// The number of units in a code.
    pub fn active(&self) -> usize {
        self.active
    }

    /// The number of units that a code chooses from.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The units of a sample, counted from 0.
    ///
    /// # Panics
    /// If there is no such sample.
    pub fn units(&self, sample: usize) -> &[u32] {
        &self.units[sample * self.active..][..self.active]
    }

    /// The outputs of those units.
    ///
    /// # Panics
    /// If there is no such sample.
    pub fn strengths(&self, sample: usize) -> &[f32] {
        &self.strengths[sample * self.active..][..self.active]
    }
}

/// Insertion into a short sorted list. Once that is full, few outputs pass its weakest.
fn keep_strongest(((units, strengths), outputs): ((&mut [u32], &mut [f32]), &[f32])) {
    let last = units.len() - 1;
    let mut weakest = strengths[last];
    for (unit, &output) in (0..).zip(outputs) {
        if output > weakest {
            let mut place = last;
            while place > 0 && strengths[place - 1] < output {
                (units[place], strengths[place]) = (units[place - 1], strengths[place - 1]);
                place -= 1;
            }
            (units[place], strengths[place]) = (unit, output);
            weakest = strengths[last];
        }
    }
}
