//! Why a sample got its class.

use std::ops::Range;

use kernels::Isa;

use super::ContinualClassifier;
use super::knowledge::Knowledge;
use super::neighbourhood::Rebuilding;
use crate::Result;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::sparse::column_of;
use crate::data::{Rows, Samples, Schema};

/// Each part of a sample costs a prediction. An image has so many along a side, and any other sample so many.
const TILES: usize = 14;
const MOST_PARTS: usize = 1024;
const MOST_WORDS: usize = 64;
/// The most values of changed samples that are held at once.
const AT_ONCE: usize = 1 << 22;

/// Why a sample got its class.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Explanation {
    /// The answer, as an index into the model's classes.
    pub class: usize,
    /// Its probability.
    pub probability: f32,
    /// The next likeliest class, if there is another.
    pub rival: Option<usize>,
    /// The units of the answer that have a share in rebuilding the sample, the largest share first.
    pub units: Vec<DecidingUnit>,
    /// The sample as they rebuild it.
    pub reconstruction: Vec<f32>,
    /// For each of the schema's [`input_names`](Schema::input_names): how much of the answer's lead goes when the column
    /// gets the rival's value. It is negative where the column speaks for the rival, and the sizes add up to 1.
    pub shares: Vec<f32>,
    /// The same for the words of its text, when each is left out, the largest share first. Only the first 64 different words are tried.
    pub words: Vec<(String, f32)>,
}

/// A unit in an [`Explanation`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct DecidingUnit {
    /// A training row that it stands for, counted from 0 over all that the model was given.
    pub row: u64,
    /// The number of rows that it stands for.
    pub count: f32,
    /// Its share among these units.
    pub share: f32,
    /// Its values, at the sample's size.
    pub values: Vec<f32>,
}

/// The logarithm of each class's probability for encoded samples, `[sample][class]`.
pub(crate) type Judge<'a> = &'a dyn Fn(Samples) -> Result<Vec<f32>>;

impl ContinualClassifier {
    /// Why each row gets its class. It takes a prediction for each column, or for each of up to 196 tiles of an image.
    pub fn explain<'a>(&self, rows: impl Into<Rows<'a>>) -> Result<Vec<Explanation>> {
        let (known, rows) = (self.known()?, rows.into());
        let judge = |samples: Samples| {
            let (mut found, mut shares, mix) = (Vec::new(), Vec::new(), known.readout.mix);
            known.score(self.isa, samples.values(), |classes| {
                let total = mix.probabilities(classes, &mut shares);
                found.extend(classes.iter().map(|&evidence| (mix.score(evidence) - total) as f32));
            });
            Ok(found)
        };
        self.explained(&known.schema, &*self.encoded(&rows, &mut Vec::new())?, &judge)
    }

    /// The same for the answers of `judge`, which has these classes or some more, and samples of `schema`.
    pub(crate) fn explained(
        &self,
        schema: &Schema,
        samples: &Samples,
        judge: Judge<'_>,
    ) -> Result<Vec<Explanation>> {
        renew_pool_after_fork();
        let (known, width, classes) = (self.known()?, schema.width(), schema.classes.len());
        let (columns, parts) = (
            Vec::from_iter(schema.inputs().into_iter().map(|(_, values)| values)),
            parts_of(schema),
        );
        let explain = |(row, (sample, scores)): (usize, (&[f32], &[f32]))| {
            let mut order = Vec::from_iter(0..classes);
            order.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
            let (class, rival) = (order[0], order.get(1).copied());
            let rebuilt = |class: usize| {
                Some(known.rebuilt_by(self.isa, known.place_of(&schema.classes[class])?, sample))
            };
            let (mut shares, mut words) = (vec![0.0; columns.len()], Vec::new());
            if let Some((rival, (_, theirs))) =
                rival.and_then(|rival| Some((rival, rebuilt(rival)?)))
            {
                let lead = |scores: &[f32]| scores[class] - scores[rival];
                if let Some((left_out, changed)) = samples.without_each_word(row, MOST_WORDS) {
                    let losses = Vec::from_iter(
                        judge(changed)?.chunks(classes).map(|changed| lead(scores) - lead(changed)),
                    );
                    words = left_out.into_iter().zip(as_shares(losses)).collect();
                    words.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
                }
                for parts in parts.chunks((AT_ONCE / width).max(1)) {
                    let changed = parts.iter().flat_map(|part| {
                        swapped(sample, &theirs, part.iter().map(|&column| columns[column].clone()))
                    });
                    let mut changed = schema.samples_of(changed.collect())?;
                    changed.sparse = samples.sparse.as_ref().map(|all| {
                        parts
                            .iter()
                            .map(|part| {
                                all.row(row).filter(|entry| !part.contains(&column_of(entry.0)))
                            })
                            .collect()
                    });
                    for (part, changed) in parts.iter().zip(judge(changed)?.chunks(classes)) {
                        part.iter().for_each(|&column| {
                            shares[column] = (lead(scores) - lead(changed)) / part.len() as f32
                        });
                    }
                }
            }

            let (mut units, mut reconstruction) =
                rebuilt(class).unwrap_or_else(|| (Vec::new(), sample.to_vec()));
            units
                .iter_mut()
                .map(|unit| &mut unit.values)
                .chain([&mut reconstruction])
                .for_each(|values| schema.add_origins(values));
            Ok(Explanation {
                class,
                probability: scores[class].exp(),
                rival,
                units,
                reconstruction,
                shares: as_shares(shares),
                words,
            })
        };
        samples
            .rows()
            .zip(judge(samples.clone())?.chunks(classes))
            .enumerate()
            .map(explain)
            .collect()
    }
}

impl Knowledge {
    /// The units by which the class at `place` rebuilds `sample`, and what they make of it.
    fn rebuilt_by(&self, isa: Isa, place: usize, sample: &[f32]) -> (Vec<DecidingUnit>, Vec<f32>) {
        let (class, all) = (&self.classes[place], Vec::from_iter(0..sample.len()));
        let found =
            self.neighbourhoods(isa, place, &self.compared(isa, sample), Rebuilding::New).remove(0);
        let plain = Vec::from_iter(found.units.iter().map(|&(unit, _)| {
            self.plain(&class.units.values[unit * sample.len()..][..sample.len()])
        }));
        let total: f32 = found.shares.iter().map(|share| share.max(0.0)).sum();
        let units =
            found.units.iter().zip(&found.shares).zip(&plain).filter(|(((unit, _), share), _)| {
                **share > 0.0 && class.units.members[*unit].distance.is_finite()
            });
        let mut units = Vec::from_iter(units.map(|((&(unit, _), share), plain)| DecidingUnit {
            row: class.units.members[unit].typical,
            count: class.units.counts[unit],
            share: share / total,
            values: self.blend(isa, [(&plain[..], 1.0)].into_iter(), sample, &all),
        }));
        units.sort_by(|a, b| b.share.total_cmp(&a.share));
        (
            units,
            self.blend(
                isa,
                plain.iter().map(Vec::as_slice).zip(found.shares.iter().copied()),
                sample,
                &all,
            ),
        )
    }
}

fn as_shares(losses: Vec<f32>) -> Vec<f32> {
    let total = losses.iter().map(|loss| loss.abs()).sum::<f32>().max(f32::MIN_POSITIVE);
    losses.into_iter().map(|loss| loss / total).collect()
}

/// `sample` with the values of `other` at the `places`.
fn swapped(sample: &[f32], other: &[f32], places: impl Iterator<Item = Range<usize>>) -> Vec<f32> {
    let mut changed = sample.to_vec();
    places.for_each(|places| changed[places.clone()].copy_from_slice(&other[places]));
    changed
}

/// The columns that are changed together: each alone, or a tile of an image in all its channels. A fold has none.
fn parts_of(schema: &Schema) -> Vec<Vec<usize>> {
    let (count, mut parts) = (schema.inputs().len(), vec![Vec::new(); MOST_PARTS]);
    for column in (0..count).filter(|_| schema.folded_from.is_none()) {
        let part = match schema.shape[..] {
            [.., height, width] => {
                column / width % height * TILES / height * TILES + column % width * TILES / width
            }
            _ => column * MOST_PARTS / count,
        };
        parts[part].push(column);
    }
    parts.retain(|part| !part.is_empty());
    parts
}
