use super::*;
use crate::{Budget, Distances, Factor, Members, Rebuilder, Units};

/// Gauss and Jordan's elimination.
fn solved(mut matrix: Vec<f64>, mut right: Vec<f64>) -> Vec<f64> {
    let size = right.len();
    for (pivot, row) in (0..size * size).map(|at| (at / size, at % size)).filter(|(a, b)| a != b) {
        let factor = matrix[row * size + pivot] / matrix[pivot * size + pivot];
        (0..size).for_each(|at| matrix[row * size + at] -= factor * matrix[pivot * size + at]);
        right[row] -= factor * right[pivot];
    }
    (0..size).map(|row| right[row] / matrix[row * size + row]).collect()
}

#[test]
fn samples_are_rebuilt_from_their_nearest_units() {
    let cases = [(3, 5, 7), (70, 19, 4), (70, 64, 1), (45, 90, 2), (45, 90, 40), (2, 90, 20)];
    for (isa, (count, width, batch)) in every_isa().flat_map(|isa| cases.map(|case| (isa, case))) {
        for rows in kinds_of_rows(count + batch, width) {
            let rows = Vec::from_iter(
                rows.iter()
                    .zip(noise(rows.len(), 5))
                    .map(|(x, by)| if width < 70 { x + 0.1 * by } else { *x }),
            );
            let (units, samples) = rows.split_at(count * width);
            let (mut errors, mut shares) = (Vec::new(), Vec::new());
            let rebuilder = Rebuilder {
                units,
                distances: &Distances::of(isa, units, width),
                neighbours: 16,
                ridge: 0.3,
            };
            rebuilder.rebuild(
                isa,
                samples,
                |sample| Some(sample % count),
                |rebuilt| {
                    let mut own = vec![0.0; count];
                    rebuilt.shares().for_each(|(unit, share)| own[unit] = share);
                    errors.push(rebuilt.error);
                    shares.extend(own);
                },
            );

            let (mut expected_errors, mut expected_shares) = (Vec::new(), vec![0.0; shares.len()]);
            for (number, sample) in wide(samples).chunks(width).enumerate() {
                let differences = Vec::from_iter(
                    wide(units).iter().zip(sample.iter().cycle()).map(|(own, x)| own - x),
                );
                let products = dots(&differences, &differences, width);
                let mut nearest = Vec::from_iter((0..count).filter(|&unit| unit != number % count));
                nearest.sort_by(|a, b| {
                    products[a * (count + 1)].total_cmp(&products[b * (count + 1)])
                });
                nearest.truncate(16);
                let blur = 1e-4 * dots(sample, sample, width)[0];
                let entry = |a: usize, b: usize| {
                    if a == b {
                        1.3 * products[a * count + b] + blur
                    } else {
                        products[a * count + b]
                    }
                };
                let matrix =
                    nearest.iter().flat_map(|&a| nearest.iter().map(move |&b| entry(a, b)));
                let solution = solved(matrix.collect(), vec![1.0; nearest.len()]);
                let error = 1.0 / solution.iter().sum::<f64>();
                nearest
                    .iter()
                    .zip(solution)
                    .for_each(|(unit, own)| expected_shares[number * count + unit] = own * error);
                expected_errors.push(error);
            }
            assert_close(isa, &errors, &expected_errors);
            assert_close(isa, &shares, &expected_shares);
        }
    }
}

#[test]
fn units_keep_the_count_and_the_sum_of_their_samples() {
    for (isa, width) in every_isa().flat_map(|isa| [(isa, 3), (isa, 80)]) {
        let budgets = [Budget::new(60), Budget::open(60), Budget::open(4)];
        for (rows, budget) in kinds_of_rows(300, width)
            .into_iter()
            .flat_map(|rows| budgets.map(|budget| (rows.clone(), budget)))
        {
            let (mut units, counts) =
                (Units::default(), Vec::from_iter((0..300).map(|row| (1 + row % 3) as f32)));
            for (number, (row, &count)) in (0..).zip(rows.chunks(width).zip(&counts)) {
                units.push(isa, budget, (row, count, Members::only(number)), None);
            }
            units.join_light(isa, &units.values.clone(), 4.0);
            assert!(units.counts.iter().all(|&count| count >= 4.0));
            assert!(
                units.members.len() == units.counts.len()
                    && units.members.iter().any(|members| members.oldest == 0)
            );
            assert!(units.counts.len() <= 60 && units.counts.iter().sum::<f32>() == 600.0);
            let sums = |rows: &[f32], counts: &[f32]| {
                dots(&transposed(&wide(rows), width), &wide(counts), counts.len())
            };
            let found = Vec::from_iter(
                sums(&units.values, &units.counts).into_iter().map(|sum| sum as f32),
            );
            assert_close(isa, &found, &sums(&rows, &counts));
        }
    }
}

#[test]
fn the_nearest_units_are_those_of_a_full_sort() {
    for (isa, width) in every_isa().flat_map(|isa| [(isa, 3), (isa, 80)]) {
        let (units, samples) = (noise(70 * width, 0), noise(200 * width, 1));
        let found = Distances::of(isa, &units, width).nearest(isa, &units, &samples, 9);
        for (sample, found) in samples.chunks(width).zip(found) {
            let distance =
                |unit: &[f32]| unit.iter().zip(sample).map(|(a, b)| f64::from(a - b).powi(2)).sum();
            let all: Vec<f64> = units.chunks(width).map(distance).collect();
            let mut sorted = all.clone();
            sorted.sort_by(f64::total_cmp);
            assert_close(isa, &Vec::from_iter(found.iter().map(|near| near.1)), &sorted[..9]);
            assert_close(
                isa,
                &Vec::from_iter(found.iter().map(|near| all[near.0] as f32)),
                &sorted[..9],
            );
        }
    }
}

#[test]
fn a_factor_divides_by_its_covariance() {
    for (isa, (count, width)) in
        every_isa().flat_map(|isa| [(isa, (1, 1)), (isa, (4, 9)), (isa, (130, 101))])
    {
        let (rows, right) = (noise(count * width, 0), noise(width, 1));
        let columns = transposed(&wide(&rows), width);
        let mut matrix = dots(&columns, &columns, count);
        matrix.iter_mut().step_by(width + 1).for_each(|variance| *variance += 0.5);
        let (factor, expected) = (Factor::of(isa, &rows, width, 0.5), solved(matrix, wide(&right)));
        let [mut divided, mut whitened] = [right.clone(), right.clone()];
        factor.divide(isa, &mut divided);
        factor.whiten(isa, &mut whitened, width);
        assert_close(isa, &divided, &expected);
        assert_close(
            isa,
            &[whitened.iter().map(|value| value * value).sum()],
            &dots(&expected, &wide(&right), width),
        );
    }
}
