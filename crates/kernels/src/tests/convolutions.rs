use super::*;
use crate::*;

const SIZE: [usize; 2] = [11, 12];
const PIXELS: usize = SIZE[0] * SIZE[1];
const CHANNELS: usize = 16;
const WIDTH: usize = 9 * CHANNELS;
const UNITS: usize = 21;

/// Those of a 3 x 3 kernel with zeros around the image.
fn taps() -> Vec<u32> {
    let tap = |at: usize| {
        let (patch, tap) = (at / 9, at % 9);
        let (row, column) = (patch / SIZE[1] + tap / 3, patch % SIZE[1] + tap % 3);
        let is_inside = (1..=SIZE[0]).contains(&row) && (1..=SIZE[1]).contains(&column);
        (if is_inside { (row - 1) * SIZE[1] + column - 1 } else { PIXELS }) as u32
    };
    (0..9 * PIXELS).map(tap).collect()
}

fn plain<'a>(pixels: &'a [f32], taps: &'a [u32]) -> (Cutting<'a>, Vec<f64>) {
    let value = |at: usize| {
        let pixel = taps[at / WIDTH * 9 + at % 9] as usize;
        pixels.get(pixel * CHANNELS + at % WIDTH / 9).map_or(0.0, |&value| f64::from(value))
    };
    let cutting = Cutting {
        pixels,
        channels: CHANNELS,
        taps,
        taps_per_patch: 9,
        grid_of_3x3: None,
        centre: false,
        normalize: None,
        whitening: None,
    };
    (cutting, (0..PIXELS * WIDTH).map(value).collect())
}

fn project(isa: Isa, cutting: Cutting<'_>, weights: &[f32]) -> Vec<f32> {
    Convolver::default().project(isa, &mut team(), cutting, (weights, 1.0), &|_| ()).to_vec()
}

#[test]
fn patches_and_winograds_squares_both_give_the_convolution() {
    let (pixels, taps, weights) = (noise(PIXELS * CHANNELS, 0), taps(), noise(UNITS * WIDTH, 1));
    let (cutting, patches) = plain(&pixels, &taps);
    let expected = dots(&patches, &wide(&weights), WIDTH);
    for (isa, grid_of_3x3) in every_isa().flat_map(|isa| [(isa, None), (isa, Some(SIZE))]) {
        let (cutting, mut convolver) = (Cutting { grid_of_3x3, ..cutting }, Convolver::default());
        assert_eq!(convolver.patches(isa, &mut team(), cutting).1.is_some(), grid_of_3x3.is_some());
        assert_close(isa, &project(isa, cutting, &weights), &expected);
    }
}

#[test]
fn patches_are_normalized_and_then_whitened_by_a_product_or_in_the_filters() {
    let (pixels, taps, weights) = (noise(PIXELS * CHANNELS, 0), taps(), noise(UNITS * WIDTH, 1));
    let (mean, matrix) = (noise(WIDTH, 2), noise(WIDTH * WIDTH, 3));
    let (cutting, mut patches) = plain(&pixels, &taps);
    for patch in patches.chunks_mut(WIDTH) {
        let own = patch.iter().sum::<f64>() / WIDTH as f64;
        let spread =
            (patch.iter().map(|x| (x - own).powi(2)).sum::<f64>() / WIDTH as f64 + 0.1).sqrt();
        patch.iter_mut().zip(wide(&mean)).for_each(|(x, mean)| *x = (*x - own) / spread - mean);
    }
    let whitened = dots(&patches, &transposed(&wide(&matrix), WIDTH), WIDTH);
    let expected = dots(&whitened, &wide(&weights), WIDTH);
    let cutting = Cutting { centre: true, normalize: Some(0.1), ..cutting };
    for isa in every_isa() {
        let whitening = [&mean[..], &matrix[..]];
        let found = project(isa, Cutting { whitening: Some(whitening), ..cutting }, &weights);
        assert_close(isa, &found, &expected);
        let folded = FoldedFilters::new(isa, &mut team(), (&weights, 1.0), whitening);
        let mut found = project(isa, cutting, &folded.filters);
        folded.add_bias(isa, &mut found);
        assert_close(isa, &found, &expected);
    }
}

#[test]
fn a_block_pools_the_powers_of_its_triangles() {
    let outputs = noise(4 * 2 * UNITS, 0);
    let triangles = Vec::from_iter(wide(&outputs).chunks(UNITS).flat_map(|pixel| {
        let mean = pixel.iter().sum::<f64>() / UNITS as f64;
        pixel.iter().map(move |u| (u - mean).max(0.0).powf(0.7))
    }));
    let window = |start| Window { start, shares: vec![0.5; 2] };
    let summaries = [Summary::Max, Summary::Mean, Summary::Soft];
    for (isa, summary) in every_isa().flat_map(|isa| summaries.map(|summary| (isa, summary))) {
        let response = Response {
            shape: [4, 2, UNITS],
            triangle: Some(0.7),
            both_signs: false,
            activate: &|_| (),
            windows: [&[window(0), window(2)], &[window(0)]],
            summary,
        };
        let pooled = |at: usize| {
            let window =
                (0..4).map(|pixel| triangles[(at / UNITS * 4 + pixel) * UNITS + at % UNITS]);
            match summary {
                Summary::Max => window.fold(0.0, f64::max),
                Summary::Mean => window.sum::<f64>() / 4.0,
                Summary::Soft => (window.map(|value| value.powi(4)).sum::<f64>() / 4.0).powf(0.25),
            }
        };
        let expected = Vec::from_iter((0..2 * UNITS).map(pooled));
        assert_close(isa, &respond(isa, &mut team(), response, &outputs), &expected);
    }
}
