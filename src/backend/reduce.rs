//! Long reductions in two stages on a GPU.
//!
//! Without autotune, Burn gives each output of a reduction one thread. That is slow on a card, and
//! Mesa's software adapter silently ends a thread's loops after 65,535 turns.

use burn::tensor::Tensor;

use super::place::is_cpu;

/// The threads that share a column.
const LANES: usize = 256;
/// Up to this many rows are not worth more launches.
const SHORT: usize = 4096;

fn is_long(matrix: &Tensor<2>, len: usize) -> bool {
    len > SHORT && !is_cpu(&matrix.device())
}

/// `matrix.sum_dim(0)`.
pub(crate) fn column_sums(matrix: Tensor<2>) -> Tensor<2> {
    let [rows, columns] = matrix.dims();
    if !is_long(&matrix, rows) {
        return matrix.sum_dim(0);
    }
    let (turns, left) = (rows / LANES, rows % LANES);
    let even = matrix.clone().narrow(0, 0, rows - left).reshape([turns, LANES * columns]);
    let sums = even.sum_dim(0).reshape([LANES, columns]).sum_dim(0);
    if left == 0 { sums } else { sums + matrix.narrow(0, rows - left, left).sum_dim(0) }
}

/// `matrix.mean_dim(0)`.
pub(crate) fn column_means(matrix: Tensor<2>) -> Tensor<2> {
    let [rows, _] = matrix.dims();
    if is_long(&matrix, rows) { column_sums(matrix) / rows as f64 } else { matrix.mean_dim(0) }
}

/// `matrix.max()`.
pub(crate) fn largest_value(matrix: Tensor<2>) -> Tensor<1> {
    let is_long = is_long(&matrix, matrix.shape().num_elements());
    if is_long { matrix.max_dim(0) } else { matrix }.max()
}

/// `matrix.max_abs()`.
pub(crate) fn largest_magnitude(matrix: Tensor<2>) -> Tensor<1> {
    let is_long = is_long(&matrix, matrix.shape().num_elements());
    if is_long { matrix.max_abs_dim(0) } else { matrix }.max_abs()
}
