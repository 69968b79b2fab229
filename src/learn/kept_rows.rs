//! Rows of earlier batches.

use burn::tensor::Tensor;

use crate::Result;
use crate::backend::host::joined;
use crate::backend::place::host_of;
use crate::backend::transfer::moved;

/// They are joined only when they are needed, so that keeping one reads nothing back from a device.
#[derive(Debug, Clone, Default)]
pub(crate) struct KeptRows {
    parts: Vec<Tensor<2>>,
    len: usize,
}

impl KeptRows {
    pub(crate) fn push(&mut self, rows: Tensor<2>) {
        self.len += rows.dims()[0];
        self.parts.push(rows);
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Whether `rows` have the width of the others. Images of another size have not.
    pub(super) fn fit(&self, rows: &Tensor<2>) -> bool {
        self.parts.first().is_none_or(|first| first.dims()[1] == rows.dims()[1])
    }

    /// All of them on the host, in the precision of the last.
    pub(crate) fn joined(&self) -> Result<Option<Tensor<2>>> {
        let Some(last) = self.parts.last() else { return Ok(None) };
        let host = host_of(&last.device());
        let parts = self.parts.iter().map(|part| moved(part.clone(), &host, last.dtype()));
        Ok(Some(joined(parts.collect::<Result<_>>()?)))
    }
}
