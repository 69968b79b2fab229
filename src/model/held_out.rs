//! Holding out parts of a model's own training samples.

use std::collections::HashMap;

use burn::module::Module;

use super::control::FEWEST;
use super::folds::Folds;
use super::inputs::Prepared;
use super::parts::no_readout;
use super::tuning::{Settings, Watcher, stratified_rows};
use super::{ComparisonConfig, Layer, Model};
use crate::Result;
use crate::backend::place::host_of;
use crate::error::require;
use crate::learn::Learn;
use crate::random::{Purpose, permutation};
use crate::readout::{ReadoutFitConfig, Trial};

/// The controls' settings are chosen on a quarter of the samples, within these bounds.
pub(super) const SELECTION: [usize; 2] = [3000, 12_000];

impl Model {
    pub(super) fn prepare_comparison(
        &self,
        (samples, at_most): (&Prepared, Option<usize>),
        fit: &ReadoutFitConfig,
    ) -> Result<(ComparisonConfig, Folds)> {
        let (mut rows, scorable) = held_out_order(&samples.known, fit.seed);
        rows.truncate(at_most.unwrap_or(usize::MAX));
        let (count, scorable) = (rows.len(), scorable.min(rows.len()));
        let readout = self.config.readout.clone().ok_or_else(no_readout)?;
        let config = ComparisonConfig::new(self.config.layer.clone(), readout, fit.clone())
            .with_selection_samples(Some((count / 4).clamp(SELECTION[0], SELECTION[1])));
        config.validate()?;
        let lacks_labels = samples.known.contains(&None);
        let name = match lacks_labels {
            false => "the number of samples",
            true => "the number of labels that are not their class's only one",
        };
        require(
            scorable >= FEWEST,
            name,
            scorable,
            format_args!("at least {FEWEST} for a comparison"),
        )?;

        // A control starts as the layer did: also from the samples that have no label, or from fragments.
        let is_cut = self.config.fragments == Some(true);
        let starts = (lacks_labels || is_cut).then(|| {
            let order = permutation(samples.known.len(), fit.seed, Purpose::Subset);
            let some = samples.selected(&order[..config.start_samples().min(order.len())]);
            if is_cut { some.for_learning() } else { Ok(some.inputs) }
        });
        let starts = starts.transpose()?;
        let is_small = count <= SELECTION[1] && matches!(self.layer, Layer::Dense(_));
        let samples = samples.selected(&rows);
        let folds = Folds {
            inputs: samples.inputs,
            sparse: samples.sparse,
            labels: samples.known.into_iter().flatten().collect(),
            starts,
            // A GPU gains nothing on many small steps.
            device: if is_small { host_of(&self.device()) } else { self.device() },
            rows,
            scorable,
        };
        Ok((config, folds))
    }

    /// The class that a readout on the layer gives each held-out sample.
    pub(super) fn held_out_classes(
        &self,
        config: &ComparisonConfig,
        (samples, folds): (&Prepared, &Folds),
        watcher: &mut Watcher<'_>,
    ) -> Result<Vec<usize>> {
        let settings =
            Settings { readout: config.readout.clone(), fit: config.readout_fit.clone() };
        let mut classes = Vec::new();
        folds.for_each(|fold| {
            watcher.begin("a readout on learned units")?;
            let mut layer = self.layer.clone().to_device(fold.device);
            if self.config.label_inputs {
                // It must not have seen the labels that are scored.
                let kept =
                    Vec::from_iter(fold.training.rows.iter().map(|&at| folds.rows[at as usize]));
                let inputs = samples.selected(&kept).for_learning()?;
                layer = self.config.layer.init_on(&inputs, fold.device)?;
                layer.fit_with(&inputs, &self.config.fit, |_| watcher.show(None))?;
            }
            let classifier = config.readout.try_init(layer)?;
            let mut trial = Trial::on_layer(&classifier, fold.kept(&settings.fit), &settings.fit)?;
            let batches = watcher.watch(|show| trial.deal(fold.training, &settings.fit, show))?;
            classes.extend(settings.predict(&mut trial, &batches, fold.scored, watcher)?);
            Ok(())
        })?;
        Ok(classes)
    }
}

/// The labelled samples in a stratified order, and how many from the first on may be held out.
///
/// Where labels are missing, a class's only label comes last, since nothing could find it again.
pub(super) fn held_out_order(known: &[Option<usize>], seed: u64) -> (Vec<u32>, usize) {
    let (mut counts, is_whole) = (HashMap::new(), !known.contains(&None));
    known.iter().for_each(|class| *counts.entry(class).or_insert(0) += 1);
    let (scorable, alone): (Vec<u32>, Vec<u32>) = stratified_rows(known, seed)
        .into_iter()
        .partition(|&row| is_whole || counts[&known[row as usize]] > 1);
    let count = scorable.len();
    ([scorable, alone].concat(), count)
}
