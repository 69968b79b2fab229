//! Numbers that may have gaps, as arrays and libsvm files give them.

/// Samples that are not yet checked.
pub(super) struct Matrix {
    pub(super) values: Vec<f32>,
    /// The first axis counts the samples.
    pub(super) shape: Vec<u64>,
    pub(super) labels: Option<Vec<String>>,
}
