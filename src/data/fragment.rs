//! Fragments of samples, from which units learn parts where whole samples would give them prototypes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use burn::tensor::Tensor;
use kernels::Right;
use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rayon::prelude::*;

use super::SampleWhitening;
use crate::Result;
use crate::backend::host::{Values, check_finite, spaced_rows, tensor_as};
use crate::backend::processor::multiplied;
use crate::random::{Purpose, generator};

/// The shares of the inputs that a fragment may keep.
const SHARES: [f32; 4] = [0.1, 0.2, 0.4, 1.0];
/// The inputs around which fragments lie.
const CENTRES: usize = 256;
/// Each input is linked to so many that are most correlated with it.
const LINKS: usize = 8;
/// The samples that correlations are measured on, and the fewest that tell anything.
const MEASURED: usize = 4000;
const FEWEST: usize = 400;
/// Fewer inputs have no parts, and the correlations of more would take too much memory.
const WIDTHS: std::ops::RangeInclusive<usize> = 48..=4096;
/// Whitened samples that are in their inputs' space at a time.
const AT_ONCE: usize = 2000;

/// One fragment of each of `samples`, `[count, inputs]`, for a layer to learn from. Centre them first.
///
/// A fragment keeps a tenth, a fifth, two fifths or all of its sample, and has 0 elsewhere. It keeps the
/// inputs that are nearest to a random one, along chains of strong correlations. Nothing depends on
/// the inputs' order, yet in an image those form a patch. The layer is then used on whole samples.
///
/// Under 400 samples, and those of under 48 or over 4096 values, stay whole.
///
/// ```
/// use burn_plasticity::data::fragments;
/// use burn_plasticity::prelude::*;
///
/// let images = Mnist::sample().train.into_tensor(&Backend::cpu()?.device) / 255.0;
/// let centred = images.clone() - images.mean_dim(0);
/// let pieces = fragments(&centred, 0)?;
///
/// let mut layer = HopfieldConfig::new(784, 100).init_for(&pieces)?;
/// layer.fit(&pieces, &FitConfig::new().with_epochs(1))?;
/// assert_eq!(layer.transform(&centred)?.dims(), [5000, 100]);
/// # Ok::<(), burn_plasticity::Error>(())
/// ```
pub fn fragments(samples: &Tensor<2>, seed: u64) -> Result<Tensor<2>> {
    whitened_fragments(samples, None, seed)
}

pub(crate) fn can_be_cut([count, width]: [usize; 2]) -> bool {
    count >= FEWEST && WIDTHS.contains(&width)
}

/// The same for samples that a `whitening` may have turned into components. They are cut among the inputs that those came from.
pub(crate) fn whitened_fragments(
    samples: &Tensor<2>,
    whitening: Option<&SampleWhitening>,
    seed: u64,
) -> Result<Tensor<2>> {
    let (dims @ [count, width], whitening) =
        (samples.dims(), whitening.filter(|own| own.components.is_some()));
    let inputs = whitening.map_or(width, |whitening| whitening.dims()[1]);
    if !can_be_cut([count, inputs]) {
        return Ok(samples.clone());
    }
    check_finite(samples)?;
    let mut measured = Values::try_of(&spaced_rows(samples, MEASURED))?.to_vec();
    if let Some(whitening) = whitening {
        measured = multiplied((&measured, width), Right::Plain(&whitening.directions(-1)))?;
    }
    let random = &mut generator(seed, Purpose::Fragments);
    let (links, variances) = links_among(measured, inputs)?;
    let Ok(by_variance) = WeightedIndex::new(variances) else { return Ok(samples.clone()) };
    let centres = Vec::from_iter((0..CENTRES).map(|_| random.sample(&by_variance)));
    let orders =
        Vec::from_par_iter(centres.into_par_iter().map(|centre| nearest_first(&links, centre)));
    let mut cut = |rows: &mut [f32]| {
        for row in rows.chunks_mut(inputs) {
            let kept = SHARES[random.random_range(0..SHARES.len())] * inputs as f32;
            orders[random.random_range(0..CENTRES)][kept as usize..]
                .iter()
                .for_each(|&input| row[input] = 0.0);
        }
    };
    let mut values = Values::try_of(samples)?.to_vec();
    match whitening.map(|whitening| whitening.directions(0)) {
        None => cut(&mut values),
        Some(directions) => {
            for rows in values.chunks_mut(AT_ONCE * width) {
                let mut spread = multiplied((rows, width), Right::Plain(&directions))?;
                cut(&mut spread);
                rows.copy_from_slice(&multiplied(
                    (&spread, inputs),
                    Right::Transposed(&directions),
                )?);
            }
        }
    }
    Ok(tensor_as(values, dims, &samples.device().without_autodiff(), samples.dtype()))
}

/// For each input, those that it is linked to, with 1 less their correlation.
type Links = Vec<Vec<(usize, f32)>>;

/// The links among the columns of `rows`, and each column's variance.
fn links_among(rows: Vec<f32>, width: usize) -> Result<(Links, Vec<f64>)> {
    let (count, mut columns) = (rows.len() / width, vec![0.0; rows.len()]);
    let standardize = |(input, column): (usize, &mut [f32])| {
        let values = || rows[input..].iter().step_by(width).copied().map(f64::from);
        let mean = values().sum::<f64>() / count as f64;
        let variance: f64 = values().map(|value| (value - mean).powi(2)).sum();
        for (out, value) in column.iter_mut().zip(values()) {
            *out = ((value - mean) / variance.sqrt().max(1e-150)) as f32;
        }
        variance
    };
    let variances = columns.par_chunks_mut(count).enumerate().map(standardize).collect();
    let correlations = multiplied((&columns, count), Right::Transposed(&columns))?;
    let mut links = vec![Vec::new(); width];
    for (input, own) in correlations.chunks(width).enumerate() {
        let mut others = Vec::from_iter((0..width).filter(|&other| other != input));
        others.select_nth_unstable_by(LINKS, |&a, &b| own[b].total_cmp(&own[a]).then(a.cmp(&b)));
        for &other in &others[..LINKS] {
            let length = (1.0 - own[other]).max(0.0);
            links[input].push((other, length));
            links[other].push((input, length));
        }
    }
    Ok((links, variances))
}

/// All inputs by their shortest way from `centre`, as Dijkstra finds it. Those with no way to it come last.
fn nearest_first(links: &Links, centre: usize) -> Vec<usize> {
    // Distances are not negative, so they order as their bits do.
    let (mut distances, mut frontier) =
        (vec![u32::MAX; links.len()], BinaryHeap::from([Reverse((0, centre))]));
    distances[centre] = 0;
    while let Some(Reverse((distance, input))) = frontier.pop() {
        for &(other, length) in &links[input] {
            let through = (f32::from_bits(distance) + length).to_bits();
            if through < distances[other] {
                distances[other] = through;
                frontier.push(Reverse((through, other)));
            }
        }
    }
    let mut order = Vec::from_iter(0..links.len());
    order.sort_by_key(|&input| distances[input]);
    order
}
