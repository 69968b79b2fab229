//! The graph's linear system, solved by conjugate gradients.

use std::array::from_fn;

use super::UnitGraph;

/// Right-hand sides that are solved together, which reads the links once for all of them.
pub(super) const LANES: usize = 8;
/// The share of the residual that may remain.
const TOLERANCE: f64 = 1e-6;
const MOST_STEPS: usize = 2000;

/// `N` values for each unit.
pub(super) type Field<const N: usize> = Vec<[f64; N]>;

/// The matrix `L + ridge I + Z^T Z`: `L` is the graph's Laplacian, and `Z` has the labelled samples' shares.
pub(super) struct System<'a> {
    graph: &'a UnitGraph,
    labelled: Vec<usize>,
    /// The diagonal without the labels' part, and with it.
    degrees: Vec<f64>,
    diagonal: Vec<f64>,
}

impl<'a> System<'a> {
    pub(super) fn new(graph: &'a UnitGraph, ridge: f64, known: &[[usize; 2]]) -> Self {
        let degree = |links: &Vec<(u32, f64)>| ridge + links.iter().map(|link| link.1).sum::<f64>();
        let degrees = Vec::from_iter(graph.links.iter().map(degree));
        let mut system = Self { graph, labelled: Vec::new(), diagonal: degrees.clone(), degrees };
        known.iter().for_each(|&[sample, _]| system.label(sample));
        system
    }

    pub(super) fn label(&mut self, sample: usize) {
        self.graph.units_of(sample).for_each(|(unit, share)| self.diagonal[unit] += share * share);
        self.labelled.push(sample);
    }

    fn times<const N: usize>(&self, field: &Field<N>, product: &mut Field<N>) {
        for (unit, product) in product.iter_mut().enumerate() {
            *product = field[unit].map(|value| self.degrees[unit] * value);
            for &(other, weight) in &self.graph.links[unit] {
                add(product, -weight, &field[other as usize]);
            }
        }
        for &sample in &self.labelled {
            add_at(self.graph, product, sample, &value_at(self.graph, field, sample));
        }
    }

    /// The field whose product is `residual`. Where no link leads to any of that, it stays exactly 0.
    pub(super) fn solve<const N: usize>(&self, mut residual: Field<N>) -> Field<N> {
        let zeros = || vec![[0.0; N]; residual.len()];
        let (mut solution, mut direction, mut image) = (zeros(), zeros(), zeros());
        let (mut first, mut before) = (None, [0.0; N]);
        for _ in 0..MOST_STEPS {
            let size = sum(residual.iter().zip(&self.diagonal).map(|(r, d)| r.map(|r| r * r / d)));
            let first = first.get_or_insert(size);
            if (0..N).all(|lane| size[lane] <= TOLERANCE * TOLERANCE * first[lane]) {
                break;
            }
            let kept = ratios(size, std::mem::replace(&mut before, size));
            for ((direction, residual), d) in
                direction.iter_mut().zip(&residual).zip(&self.diagonal)
            {
                *direction = from_fn(|lane| residual[lane] / d + kept[lane] * direction[lane]);
            }
            self.times(&direction, &mut image);
            let along =
                direction.iter().zip(&image).map(|(a, b)| from_fn(|lane| a[lane] * b[lane]));
            let step = ratios(size, sum(along));
            for unit in 0..residual.len() {
                for lane in 0..N {
                    solution[unit][lane] += step[lane] * direction[unit][lane];
                    residual[unit][lane] -= step[lane] * image[unit][lane];
                }
            }
        }
        solution
    }
}

/// A field's value at a sample: the mean of its units', by their shares.
pub(super) fn value_at<const N: usize>(
    graph: &UnitGraph,
    field: &Field<N>,
    sample: usize,
) -> [f64; N] {
    sum(graph.units_of(sample).map(|(unit, share)| field[unit].map(|value| share * value)))
}

/// Deals `values` to a sample's units, by their shares.
pub(super) fn add_at<const N: usize>(
    graph: &UnitGraph,
    field: &mut Field<N>,
    sample: usize,
    values: &[f64; N],
) {
    graph.units_of(sample).for_each(|(unit, share)| add(&mut field[unit], share, values));
}

pub(super) fn add<const N: usize>(sum: &mut [f64; N], factor: f64, values: &[f64; N]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

pub(super) fn sum<const N: usize>(terms: impl Iterator<Item = [f64; N]>) -> [f64; N] {
    terms.fold([0.0; N], |sum, term| from_fn(|lane| sum[lane] + term[lane]))
}

/// A lane that is solved, or was 0 from the start, gets 0.
fn ratios<const N: usize>(above: [f64; N], below: [f64; N]) -> [f64; N] {
    from_fn(|lane| if below[lane] > 1e-200 { above[lane] / below[lane] } else { 0.0 })
}
