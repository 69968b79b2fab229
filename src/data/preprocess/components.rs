//! The principal components of samples.

use rand::RngExt;

use crate::Result;
use crate::backend::processor::Processor;
use crate::data::Samples;
use crate::random::{Purpose, generator, permutation};
use kernels::{Buffer, DenseProduct, Doubles, Isa, Right, Team, eigen};

/// The most samples that are measured, and how many are multiplied at a time.
const MEASURED: usize = 10_000;
const AT_ONCE: usize = 1000;
/// How often a subspace is multiplied by the covariance, to turn it towards the leading components.
const TURNS: usize = 2;

/// The leading components, or as many as the samples have.
#[derive(Debug)]
pub(super) struct Components {
    /// A row for each, from the largest variance on.
    pub(super) directions: Doubles,
    pub(super) variances: Vec<f64>,
    /// That of all components, not only these.
    pub(super) mean_variance: f64,
}

impl Components {
    /// At most `count` components of `samples`, whose columns have `means`.
    pub(super) fn of(samples: &Samples, means: &[f32], count: usize) -> Result<Self> {
        let (covariance, Processor { isa, mut team }) =
            (Covariance::of(samples, means), Processor::new(None, None)?);
        let (width, room, team) = (samples.width(), count + 10 + count / 10, &mut team);
        let (mut variances, mut directions) = if 3 * room > 2 * width {
            eigen(isa, covariance.times(isa, team, &Doubles::identity(width)))
        } else {
            // Subspace iteration, after Halko, Martinsson and Tropp, costs far less than all components.
            let mut random = generator(0, Purpose::Weights);
            let values = (0..room * width).map(|_| random.random_range(-1.0..1.0)).collect();
            let mut basis = Doubles { values, width };
            for _ in 0..TURNS {
                let turned = covariance.times(isa, team, &basis);
                basis = orthonormal(isa, team, &turned);
            }
            let within = covariance.times(isa, team, &basis).times(isa, team, &basis.transposed());
            let (variances, turn) = eigen(isa, within);
            (variances, turn.times(isa, team, &basis))
        };
        variances.truncate(count);
        directions.values.truncate(count * width);
        variances.iter_mut().for_each(|variance| *variance = variance.max(0.0));
        Ok(Self { directions, variances, mean_variance: covariance.mean_variance })
    }
}

/// The covariance of some of the samples, which is never formed. They are scaled to at most 1, so
/// that no product leaves the range of `f32`.
struct Covariance {
    centred: Vec<f32>,
    mean_variance: f64,
}

impl Covariance {
    fn of(samples: &Samples, means: &[f32]) -> Self {
        let (width, mut centred) = (means.len(), Vec::new());
        for &row in permutation(samples.len(), 0, Purpose::Subset).iter().take(MEASURED) {
            let row = &samples.values()[row as usize * width..][..width];
            centred.extend(row.iter().zip(means).map(|(x, mean)| 0.5 * x - 0.5 * mean));
        }
        let largest = centred.iter().fold(f32::MIN_POSITIVE, |largest, x| largest.max(x.abs()));
        centred.iter_mut().for_each(|x| *x /= largest);
        let squares: f64 = centred.iter().map(|&x| f64::from(x * x)).sum();
        let mean_variance = squares / centred.len() as f64;
        Self { centred, mean_variance }
    }

    /// Its product with each of the `rows`.
    fn times(&self, isa: Isa, team: &mut Team, rows: &Doubles) -> Doubles {
        let (mut product, mut weights, mut part) =
            (DenseProduct::default(), Buffer::default(), Buffer::default());
        let (factors, width) =
            (Vec::from_iter(rows.values.iter().map(|&value| value as f32)), rows.width);
        let (mut values, count) = (vec![0.0; factors.len()], (self.centred.len() / width) as f64);
        for samples in self.centred.chunks(AT_ONCE * width) {
            product.multiply(
                isa,
                team,
                (&factors, width),
                Right::Transposed(samples),
                &mut weights,
            );
            product.multiply(
                isa,
                team,
                (&weights, samples.len() / width),
                Right::Plain(samples),
                &mut part,
            );
            values.iter_mut().zip(&*part).for_each(|(sum, &part)| *sum += f64::from(part) / count);
        }
        Doubles { values, width }
    }
}

/// An orthonormal basis of what `rows` span, without what is only their rounding. If they are all
/// 0, it is one such row.
fn orthonormal(isa: Isa, team: &mut Team, rows: &Doubles) -> Doubles {
    let (squares, turn) = eigen(isa, rows.times(isa, team, &rows.transposed()));
    let kept = squares.iter().take_while(|&&square| square > 1e-12 * squares[0]);
    let factors =
        kept.map(|square| square.sqrt().recip()).chain((squares[0] <= 0.0).then_some(0.0));
    turn.scaled(factors).times(isa, team, rows)
}
