//! What the classes share: the scales, the covariance, the head and the mix. All of it is measured anew on the units now and then.

use kernels::{Budget, Factor, Isa, Rebuilder, dot};
use rayon::prelude::*;

use super::class::Class;
use super::discriminant::{self, Discriminant, Seen};
use super::head::{self, Correction, Linear};
use super::mix::{Evidence, HeldOut, Mix};
use super::scaling::{Scales, Scaling};

/// The most samples that a mix is fitted on.
const HELD_OUT: usize = 512;
/// Up to so many classes, half of those will do.
const FEW_CLASSES: usize = 8;
/// Beside a head, they are at most one in so many units of a class.
const SPARED_BY_HEAD: usize = 8;
/// The most units that scales are measured on.
const MEASURED: usize = 1024;
/// The samples that one thread scores for a class at a time.
const AT_ONCE: usize = 6144;
/// Fewer multiplications do not pay for waking a thread.
pub(super) const SHARED_WORK: usize = 1 << 19;

#[derive(Debug, Clone)]
pub(crate) struct Readout {
    pub(crate) scales: Option<Scales>,
    /// The mean of the units as they are compared, and the factor of their covariance, or of a novelty detector's ties.
    pub(crate) centre: Vec<f32>,
    pub(crate) factor: Option<Factor>,
    pub(crate) mix: Mix,
    /// That of every memory.
    pub(crate) ridge: f32,
}

impl Readout {
    /// For classes that have no units yet.
    pub(super) fn blank(scaling: Scaling) -> Self {
        Self {
            scales: None,
            centre: Vec::new(),
            factor: None,
            mix: Mix::usual(scaling),
            ridge: 1.0,
        }
    }

    /// All that a memory needs. One of `classes` at least has a unit, and `measured` is as [`Scales::of`] takes it.
    pub(super) fn of_scales(scaling: Scaling, classes: &[Class], measured: &[bool]) -> Self {
        let rows = || Vec::from_iter(classes.iter().flat_map(Class::rows));
        let scales = (scaling == Scaling::Columns).then(|| Scales::of(&rows(), measured, MEASURED));
        // Few measurements are rebuilt exactly by any units, so distance must count for more there.
        let ridge = (8.0 / measured.iter().filter(|&&is_measured| is_measured).count() as f32)
            .clamp(0.1, 1.0);
        Self { scales, ridge, centre: vec![0.0; measured.len()], ..Self::blank(scaling) }
    }

    /// Adds what tells the classes apart.
    pub(super) fn fit(
        &mut self,
        isa: Isa,
        (budget, scaling): (Budget, Scaling),
        all: &mut [Class],
    ) {
        let (classes, width) =
            (Vec::from_iter(all.iter().filter(|class| class.len() > 0)), self.centre.len());
        let alone = SHARED_WORK.div_ceil(width * budget.units);
        let seen = classes.par_iter().with_min_len(alone).map(|class| {
            let (units, view) = class.view(isa, self.scales.as_ref());
            (units, view, &class.units.counts[..])
        });
        let seen: Vec<_> = seen.collect();
        let total: f64 = seen.iter().map(|(_, view, _)| view.count).sum();
        for (_, view, _) in &seen {
            kernels::add_scaled(isa, &mut self.centre, (view.count / total) as f32, &view.mean());
        }
        let discriminant =
            (width <= discriminant::WIDEST).then(|| Discriminant::of(isa, &seen, &self.centre));
        let held: usize = classes.iter().map(|class| class.len()).sum();
        self.mix = Mix::expected(scaling, held - classes.len(), width);

        let has_head = scaling != Scaling::Columns && head::pays(held, classes.len(), width);
        let (left_out, truths) = newest(&classes, &seen, budget, has_head);
        let mut added = Vec::new();
        if !truths.is_empty() {
            let samples =
                left_out.iter().map(|&[class, unit]| &seen[class].0[unit * width..][..width]);
            let samples = Vec::from_iter(samples).concat();
            let mut evidence = self.evidence((isa, scaling), &classes, &samples, &left_out);
            if let Some(discriminant) = &discriminant {
                let owners = Vec::from_iter(
                    left_out.iter().map(|&[class, unit]| (class, seen[class].2[unit])),
                );
                let mut scores = discriminant
                    .held_out_scores(isa, (&seen, &self.centre), &samples, &owners)
                    .into_iter();
                if has_head {
                    added = self.head((isa, scaling), &discriminant.factor, &seen, &left_out);
                }
                for (evidence, sample) in
                    evidence.chunks_mut(classes.len()).zip(samples.chunks(width))
                {
                    let centred = discriminant::minus(sample, &self.centre);
                    let more = |class: usize| {
                        added
                            .get(class)
                            .map_or(0.0, |(weights, bias)| dot(isa, weights, &centred) + bias)
                    };
                    for ((class, evidence), score) in
                        evidence.iter_mut().enumerate().zip(&mut scores)
                    {
                        evidence[1] = score + more(class);
                    }
                }
            }
            self.mix = self.mix.fitted(scaling, &HeldOut { evidence, truths });
        }
        for (class, linear) in all.iter_mut().filter(|class| class.len() > 0).zip(added) {
            class.correction = Some(Correction { linear, rows: class.rows });
        }
        self.factor = discriminant.map(|discriminant| discriminant.factor);
    }

    /// What a head adds to each class's discriminant, if it learns from the units that are not `left_out`.
    fn head(
        &self,
        (isa, scaling): (Isa, Scaling),
        factor: &Factor,
        seen: &[Seen<'_>],
        left_out: &[[usize; 2]],
    ) -> Vec<Linear> {
        let starts: Vec<_> = seen
            .par_iter()
            .map(|(_, view, _)| discriminant::weights(isa, factor, view, &self.centre))
            .collect();
        let units = seen.iter().enumerate().flat_map(|(class, (units, _, counts))| {
            let is_kept =
                move |(unit, _): &(usize, _)| left_out.binary_search(&[class, *unit]).is_err();
            let kept = units.chunks(self.centre.len()).zip(*counts).enumerate().filter(is_kept);
            kept.map(move |(_, (unit, &count))| (unit, class as u32, count))
        });
        head::trained(
            isa,
            &Vec::from_iter(units),
            &self.centre,
            (&starts, Mix::usual(scaling).0[1] as f32),
        )
    }

    /// The evidence for each of `classes`, `[sample][class]`, from `samples` as they are compared.
    /// `left_out` has the class and the unit that each sample is, if they are units.
    pub(super) fn evidence(
        &self,
        (isa, scaling): (Isa, Scaling),
        classes: &[&Class],
        samples: &[f32],
        left_out: &[[usize; 2]],
    ) -> Vec<Evidence> {
        let (width, count) = (self.centre.len(), samples.len() / self.centre.len());

        let work =
            classes.iter().map(|class| class.len()).sum::<usize>().saturating_mul(samples.len());

        // Rounding depends on which samples go together, so the threads must not decide that.
        let (at_once, parts) = (count.min(AT_ONCE), count.div_ceil(AT_ONCE));
        let of_part = |task: usize| {
            let (number, first) = (task / parts, task % parts * at_once);
            let (class, own) =
                (classes[number], first * width..(first + at_once).min(count) * width);
            let (units, view) = class.view(isa, self.scales.as_ref());
            let linear = self.factor.as_ref().map(|factor| {
                class.discriminant.get_or_init(|| {
                    let (mut weights, bias) =
                        discriminant::weights(isa, factor, view, &self.centre);
                    let added = class.correction.as_ref().map(|correction| &correction.linear);
                    added
                        .into_iter()
                        .for_each(|(added, _)| kernels::add_scaled(isa, &mut weights, 1.0, added));
                    (weights, bias + added.map_or(0.0, |(_, bias)| *bias))
                })
            });
            let density = libm::logf((view.count / class.len() as f64) as f32);
            let rebuilder = Rebuilder {
                units,
                distances: &view.distances,
                neighbours: Rebuilder::MOST_NEIGHBOURS,
                ridge: self.ridge,
            };
            let left_out = |sample: usize| {
                left_out
                    .get(first + sample)
                    .filter(|[class, _]| *class == number)
                    .map(|[_, unit]| *unit)
            };
            let (mut evidence, mut centred) = (Vec::with_capacity(at_once), vec![0.0; width]);
            rebuilder.rebuild(isa, &samples[own], left_out, |rebuilt| {
                let sample = samples[(first + evidence.len()) * width..].iter().zip(&self.centre);
                centred
                    .iter_mut()
                    .zip(sample)
                    .for_each(|(out, (value, centre))| *out = value - centre);
                let linear =
                    linear.map_or(0.0, |(weights, bias)| dot(isa, weights, &centred) + bias);
                evidence.push([
                    -libm::logf(rebuilt.error + scaling.least_error()),
                    linear,
                    density,
                ]);
            });
            evidence
        };
        let found: Vec<Vec<Evidence>> = match work < SHARED_WORK {
            true => (0..classes.len() * parts).map(of_part).collect(),
            false => {
                (0..classes.len() * parts).into_par_iter().with_max_len(1).map(of_part).collect()
            }
        };
        let mut all = Vec::with_capacity(count * classes.len());
        for sample in 0..count {
            all.extend(found.chunks(parts).map(|class| class[sample / at_once][sample % at_once]));
        }
        self.level_new_classes(isa, classes, samples, &mut all);
        all
    }

    /// A class that the head has not seen gets the correction of the best that it has, so that those two compete evenly.
    fn level_new_classes(
        &self,
        isa: Isa,
        classes: &[&Class],
        samples: &[f32],
        all: &mut [Evidence],
    ) {
        let (old, new): (Vec<_>, Vec<_>) =
            (0..classes.len()).partition(|&class| classes[class].correction.is_some());
        let rows = all.chunks_mut(classes.len()).zip(samples.chunks(self.centre.len()));
        for (evidence, sample) in rows.take_while(|_| !new.is_empty() && !old.is_empty()) {
            let best = old.iter().max_by(|&&a, &&b| {
                self.mix.score(evidence[a]).total_cmp(&self.mix.score(evidence[b]))
            });
            if let Some(Correction { linear: (weights, bias), .. }) =
                best.and_then(|&best| classes[best].correction.as_ref())
            {
                let added = dot(isa, weights, &discriminant::minus(sample, &self.centre)) + bias;
                new.iter().for_each(|&class| evidence[class][1] += added);
            }
        }
    }
}

/// The newest units, which are still samples and so can test the others: the class and the number of each, and its class and its weight.
fn newest(
    classes: &[&Class],
    seen: &[Seen<'_>],
    budget: Budget,
    has_head: bool,
) -> (Vec<[usize; 2]>, Vec<(usize, f64)>) {
    let (mut left_out, mut truths) = (Vec::new(), Vec::new());
    let testable = Vec::from_iter(
        (0..classes.len()).filter(|&class| classes.len() > 1 && classes[class].len() > 1),
    );
    let most = if classes.len() <= FEW_CLASSES { HELD_OUT / 2 } else { HELD_OUT };
    for &class in testable.iter().step_by(testable.len().div_ceil(most).max(1)) {
        let (len, (_, view, counts)) = (classes[class].len(), seen[class]);
        // A head does not see these, and would hold a small class back if it saw little of it.
        let spared = if has_head { len.div_ceil(SPARED_BY_HEAD) } else { len };
        let first =
            len - classes[class].samples(budget).min(most.div_ceil(testable.len())).min(spared);
        let sum: f64 = counts[first..].iter().copied().map(f64::from).sum();
        left_out.extend((first..len).map(|unit| [class, unit]));
        truths.extend(
            counts[first..].iter().map(|&count| (class, view.count * f64::from(count) / sum)),
        );
    }
    // Unequal weights tell as much as fewer equal ones.
    let [sum, squares] =
        [1, 2].map(|power| truths.iter().map(|(_, weight)| weight.powi(power)).sum::<f64>());
    truths.iter_mut().for_each(|(_, weight)| *weight *= sum / squares);
    (left_out, truths)
}
