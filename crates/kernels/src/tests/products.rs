use super::*;
use crate::*;

/// Rows, positions and columns that cross blocks, tiles and groups, and that fill none.
const SHAPES: [[usize; 3]; 4] = [[1, 1, 1], [37, 131, 70], [3, 1100, 17], [270, 9, 33]];

#[test]
fn dense_and_sparse_products_take_either_order_of_their_factors() {
    for (isa, [rows, depth, columns]) in every_isa().flat_map(|isa| SHAPES.map(|s| (isa, s))) {
        let right = noise(columns * depth, 3);
        for mut left in kinds_of_rows(rows, depth) {
            left[0] = 1.0;
            let expected = dots(&wide(&left), &wide(&right), depth);
            let (by_position, turned) = (transposed(&right, depth), transposed(&left, depth));
            for right in [Right::Transposed(&right), Right::Plain(&by_position)] {
                let (mut product, out) = (DenseProduct::default(), &mut Buffer::default());
                product.multiply(isa, &mut team(), (&left, depth), right, out);
                assert_close(isa, out, &expected);
                for left in [Left::Plain(&left), Left::Transposed(&turned)] {
                    assert_close(isa, &sparse_product(isa, left, right, depth), &expected);
                }
            }
        }
    }
}

#[test]
fn a_sparse_product_is_the_same_on_any_number_of_threads() {
    let (left, right) = (sparse_noise(301 * 150, 0), noise(150 * 20, 1));
    for isa in every_isa() {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| sparse_product(isa, Left::Plain(&left), Right::Plain(&right), 150))
        };
        assert!([2, 7].into_iter().all(|threads| on(threads) == on(1)));
    }
}

#[test]
fn one_projector_serves_every_shape_and_kind_of_rows() {
    for isa in every_isa() {
        let mut projector = Projector::default();
        for [rows, width, units] in SHAPES {
            let weights = noise(units * width, 3);
            let powered = Vec::from_iter(wide(&weights).iter().map(|w| w * w.abs().sqrt()));
            for mut samples in kinds_of_rows(rows, width) {
                samples[0] = 1.0;
                let activate = &|outputs: &mut [f32]| outputs.iter_mut().for_each(|y| *y = y.abs());
                let projection =
                    Projection { weights: &weights, exponent: 1.5, interaction: None, activate };
                let (batch, mut out) = (Batch::whole(&samples, width), vec![0.0; rows * units]);
                projector.project(isa, &mut team(), projection, batch, &mut out).unwrap();
                let drive = dots(&wide(&samples), &powered, width);
                assert_close(isa, &out, &Vec::from_iter(drive.iter().map(|u| u.abs())));
            }
        }
    }
}
