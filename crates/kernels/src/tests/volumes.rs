use super::*;
use crate::*;

/// The voxel under a `tap` of the filter at `voxel`, unless that lies outside.
fn under(size: [usize; 3], voxel: usize, tap: usize) -> Option<usize> {
    let place = [voxel / size[2] / size[1], voxel / size[2] % size[1], voxel % size[2]];
    let moved = |axis: usize| (place[axis] + [tap / 9, tap / 3 % 3, tap % 3][axis]).checked_sub(1);
    (0..3)
        .try_fold(0, |at, axis| Some(at * size[axis] + moved(axis).filter(|&to| to < size[axis])?))
}

#[test]
fn a_volume_is_convolved_forward_and_backward() {
    let cases = [([1, 1, 1], 1, 1), ([5, 6, 7], 5, 11), ([10, 17, 19], 2, 3), ([4, 2, 33], 9, 1)];
    for (size, channels, units) in cases {
        let (voxels, filters) = (size.iter().product::<usize>(), noise(units * channels * 27, 0));
        let (input, upstream) = (noise(2 * channels * voxels, 1), noise(2 * units * voxels, 2));
        let mut expected = [upstream.len(), input.len(), filters.len()].map(|len| vec![0.0; len]);
        for (at, &slope) in upstream.iter().enumerate() {
            let (sample, unit) = (at / voxels / units, at / voxels % units);
            for term in 0..channels * 27 {
                let Some(voxel) = under(size, at % voxels, term % 27) else { continue };
                let from = (sample * channels + term / 27) * voxels + voxel;
                let weight = unit * channels * 27 + term;
                expected[0][at] += f64::from(input[from] * filters[weight]);
                expected[1][from] += f64::from(slope * filters[weight]);
                expected[2][weight] += f64::from(slope * input[from]);
            }
        }
        for isa in every_isa() {
            let grid = Grid::new(isa, size);
            let padded = grid.pad(&input, channels);
            assert_close(isa, &grid.convolve(&padded, &filters), &expected[0]);
            assert_close(isa, &grid.input_gradient(&upstream, units, &filters), &expected[1]);
            assert_close(isa, &grid.filter_gradient(&padded, &upstream, units), &expected[2]);
        }
    }
}

#[test]
fn a_rectified_norm_has_the_slopes_of_its_formula() {
    const VOXELS: usize = 37;
    let parts = [noise(2 * 4 * VOXELS, 0), noise(4, 1), noise(4, 2)];
    let upstream = noise(2 * 4 * VOXELS, 3);
    for (isa, group) in every_isa().flat_map(|isa| [(isa, 1), (isa, 2)]) {
        let formula = |all: &[f64]| {
            let ((input, affine), len) = (all.split_at(all.len() - 8), group * VOXELS);
            let mut output = Vec::new();
            for values in input.chunks(len) {
                let mean = values.iter().sum::<f64>() / len as f64;
                let variance = values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / len as f64;
                for x in values {
                    let (channel, standard) =
                        (output.len() / VOXELS % 4, (x - mean) / (variance + 0.01).sqrt());
                    output.push((standard * affine[channel] + affine[4 + channel]).max(0.0));
                }
            }
            output
        };
        let [input, gamma, beta] = parts.clone();
        let norm = RectifiedNorm { isa, voxels: VOXELS, group, epsilon: 0.01, gamma, beta };
        let ((output, groups), all) = (norm.forward(&input), wide(&parts.concat()));
        assert_close(isa, &output, &formula(&all));
        let expected = slopes(&all, |all| dots(&formula(all), &wide(&upstream), upstream.len())[0]);
        assert_close(isa, &norm.backward(&input, &groups, &upstream).concat(), &expected);
    }
}

#[test]
fn upsampling_repeats_each_voxel_and_sums_its_slopes() {
    let kernel = Upsampling { slice: [2, 5], factors: [2, 3, 4] };
    let source = |at: usize| (at / 120 / 2 * 2 + at / 20 % 6 / 3) * 5 + at % 20 / 4;
    let (input, upstream, mut sums) = (noise(30, 0), noise(720, 1), [0.0; 30]);
    assert_eq!(kernel.forward(&input), Vec::from_iter((0..720).map(|at| input[source(at)])));
    upstream.iter().enumerate().for_each(|(at, &slope)| sums[source(at)] += f64::from(slope));
    assert_close(Isa::chosen(), &kernel.backward(&upstream), &sums);
}
