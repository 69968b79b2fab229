//! How well a model knows a sample, and how well it knows the real ones.

use kernels::{Budget, Isa};

use super::ContinualClassifier;
use super::knowledge::Knowledge;
use super::neighbourhood::Rebuilding;
use super::witnesses::Trials;
use crate::Result;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::{Rows, Samples};
use crate::error::require;

/// So many trials place a threshold for 95% within half a point.
const TRIALS: usize = 2048;

impl ContinualClassifier {
    /// How well each row is rebuilt by the class that does it best: one value a sample, and higher is more familiar.
    pub fn familiarity<'a>(&self, rows: impl Into<Rows<'a>>) -> Result<Samples> {
        let (rows, mut notices) = (rows.into(), Vec::new());
        let found =
            self.known()?.familiarity(self.isa, self.encoded(&rows, &mut notices)?.values());
        Ok(Samples::new(found, &[1])?.with_notices(notices))
    }

    /// The familiarity that the share `keep` of new, real samples reaches. Below it, a sample is unknown.
    ///
    /// It comes from a fair draw of the rows, each scored as if it had not been learned. That is done at the
    /// first call, and again once the rows have grown by a quarter.
    pub fn threshold(&self, keep: f64) -> Result<f32> {
        Self::check_keep(keep)?;
        // Windows that overlap by more than half tell much the same.
        let independent = self.known()?.rows() as f64 / self.role.span().div_ceil(2) as f64;
        Ok(self.trials()?.quantile(1.0 - keep, independent))
    }

    /// Each row's class as [`predict`](Self::predict) gives it, or `None` where it is below the [`threshold`](Self::threshold) for `keep`.
    pub fn predict_known<'a>(
        &self,
        rows: impl Into<Rows<'a>>,
        keep: f64,
    ) -> Result<Vec<Option<usize>>> {
        let (threshold, rows) = (self.threshold(keep)?, rows.into());
        Ok(Self::known_only(self.predict(rows.clone())?, &self.familiarity(rows)?, threshold))
    }

    pub(crate) fn known_only(
        classes: Vec<usize>,
        familiarity: &Samples,
        threshold: f32,
    ) -> Vec<Option<usize>> {
        classes
            .into_iter()
            .zip(familiarity.values())
            .map(|(class, &own)| (own >= threshold).then_some(class))
            .collect()
    }

    pub(crate) fn check_keep(keep: f64) -> Result<()> {
        require(
            keep > 0.0 && keep <= 1.0,
            "keep",
            keep,
            "a share above 0 and at most 1, such as 0.95",
        )
    }

    fn trials(&self) -> Result<&Trials> {
        let known = self.known()?;
        // Rayon may hand this thread another caller's work meanwhile, so the cell must not be held.
        if known.trials.get().is_none() {
            let _ = known.trials.set(known.tried(self.isa, Budget::new(self.config.units)));
        }
        Ok(known.trials.get().expect("it was set"))
    }
}

impl Knowledge {
    pub(crate) fn familiarity(&self, isa: Isa, samples: &[f32]) -> Vec<f32> {
        renew_pool_after_fork();
        let mut found = Vec::new();
        self.score(isa, samples, |classes| {
            found.push(classes.iter().fold(f32::MIN, |best, class| best.max(class[0])))
        });
        found
    }

    /// Scores the witnesses. Each class has a part in them by its weight.
    pub(super) fn tried(&self, isa: Isa, budget: Budget) -> Trials {
        renew_pool_after_fork();
        let (width, scales) = (self.schema.width(), self.readout.scales.as_ref());
        let weights =
            Vec::from_iter(self.classes.iter().map(|class| class.view(isa, scales).1.count));
        let (total, mut samples, mut trials) =
            (weights.iter().sum::<f64>(), Vec::new(), Vec::new());
        for (place, class) in self.classes.iter().enumerate().filter(|(_, class)| class.len() > 1) {
            let drawn = class.drawn(budget);
            let mut chosen = Vec::from_iter(0..drawn.counts.len());
            chosen.sort_by(|&a, &b| drawn.counts[b].total_cmp(&drawn.counts[a]));
            chosen.truncate((TRIALS as f64 * weights[place] / total).ceil() as usize);
            let rows = Vec::from_iter(chosen.iter().map(|&at| drawn.members[at].typical));
            let own = Vec::from_iter(chosen.iter().map(|at| &drawn.values[at * width..][..width]))
                .concat();
            let own = scales.map(|scales| scales.apply(&own)).unwrap_or(own);
            let share = (weights[place] / total / rows.len() as f64) as f32;
            let rebuilt = self.neighbourhoods(isa, place, &own, Rebuilding::Learned(&rows));
            trials.extend(rebuilt.iter().map(|rebuilt| (place, [rebuilt.familiarity, share])));
            samples.extend(own);
        }
        if self.classes.len() > 1 && !trials.is_empty() {
            let evidence = self.readout.evidence(
                (isa, self.scaling),
                &Vec::from_iter(&self.classes),
                &samples,
                &[],
            );
            for ((place, [best, _]), classes) in
                trials.iter_mut().zip(evidence.chunks(self.classes.len()))
            {
                let others = classes.iter().enumerate().filter(|(other, _)| other != place);
                *best = others.fold(*best, |best, (_, other)| best.max(other[0]));
            }
        }
        Trials::new(trials.into_iter().map(|(_, trial)| trial).collect())
    }
}
