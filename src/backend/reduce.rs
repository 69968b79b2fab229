//! Reductions on a GPU: in a fixed order, and long ones in two stages.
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

/// `tensor.sum()`, which on a card adds by atomics, in another order in every run.
pub(crate) fn sum_of<const D: usize>(tensor: Tensor<D>) -> Tensor<1> {
    if is_cpu(&tensor.device()) {
        return tensor.sum();
    }
    let len = tensor.shape().num_elements();
    column_sums(tensor.reshape([len, 1])).reshape([1])
}

/// The same for `tensor.mean()`.
pub(crate) fn mean_of<const D: usize>(tensor: Tensor<D>) -> Tensor<1> {
    let len = tensor.shape().num_elements() as f64;
    if is_cpu(&tensor.device()) { tensor.mean() } else { sum_of(tensor) / len }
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
