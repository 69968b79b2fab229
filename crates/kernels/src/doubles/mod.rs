//! The little linear algebra that needs `f64`: products, and the eigenvectors of a symmetric matrix.

pub(super) mod eigen;
pub(super) mod matrix;
