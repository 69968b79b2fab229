//! Comparing a model with its controls, on parts of its own training samples.

use std::ops::ControlFlow;

use burn::module::Module;
use burn::tensor::Device;

use super::control::{FEWEST, Fold};
use super::tuning::{PARTS, Settings, Stop, Watcher, stratified, unless_stopped};
use super::{Comparison, ComparisonConfig, Layer, Model, TrialProgress};
use crate::backend::place::host_of;
use crate::data::Samples;
use crate::error::{Ending, require};
use crate::learn::Learn;
use crate::readout::{Part, Trial};
use crate::{Error, Result};

/// Folds are added until so many samples are scored, and one holds at most `MOST_SCORED`.
const ENOUGH_SCORED: usize = 1000;
const MOST_SCORED: usize = 10_000;
/// The controls' settings are chosen on a quarter of the samples, within these bounds.
const SELECTION: [usize; 2] = [3000, 12_000];

impl Model {
    /// Says whether learning helped, with no test set. `samples` are those that the model learned from.
    ///
    /// A new readout on the layer learns from five sixths of them, and is scored on the others,
    /// as are the [controls](ComparisonConfig) and a linear model. Few samples take turns, as in
    /// cross-validation. That is about three times the work of the readout. To save time, `at_most`
    /// so many of the samples are used, which lowers every score.
    ///
    /// The layer has seen the scored samples, but not their labels. One with label inputs has seen
    /// those too, so it learns again without them. If `callback` breaks, the result is `None`.
    pub fn compare(
        &self,
        samples: &Samples,
        at_most: Option<usize>,
        mut callback: impl FnMut(TrialProgress<'_>) -> ControlFlow<()>,
    ) -> Result<Option<Comparison>> {
        let count = samples.len().min(at_most.unwrap_or(usize::MAX));
        let missing = || Error::data("the model has no readout to compare", Ending::TRAIN_READOUT);
        let readout = self.config.readout.clone().ok_or_else(missing)?;
        let config = ComparisonConfig::new(
            self.config.layer.clone(),
            readout,
            self.config.readout_fit.clone(),
        )
        .with_selection_samples(Some((count / 4).clamp(SELECTION[0], SELECTION[1])));
        config.validate()?;
        let enough = format_args!("at least {FEWEST} for a comparison");
        require(count >= FEWEST, "the number of samples", count, enough)?;
        let watcher = &mut Watcher { trial: String::new(), callback: &mut callback };
        unless_stopped(self.compare_on_folds(&config, (samples, count), watcher))
    }

    fn compare_on_folds(
        &self,
        config: &ComparisonConfig,
        (samples, count): (&Samples, usize),
        watcher: &mut Watcher<'_>,
    ) -> Result<Comparison, Stop> {
        let order = stratified(self.schema.labels(samples)?.indices(), config.readout_fit.seed);
        let samples = samples.selected(&order[..count]);
        let labels = self.schema.labels(&samples)?;
        let (inputs, labels) = (&self.inputs(&samples, false)?, labels.indices());
        let is_small = count <= SELECTION[1] && matches!(self.layer, Layer::Dense(_));
        // A GPU gains nothing on many small steps.
        let device = &if is_small { host_of(&self.device()) } else { self.device() };
        let folds = (PARTS * ENOUGH_SCORED).div_ceil(count).min(PARTS);
        let edge = |fold: usize| (fold * count / PARTS).min(fold * MOST_SCORED) as u32;

        let (mut learned, mut rivals) = (Vec::new(), Vec::new());
        for number in 0..folds {
            let held_out = edge(number)..edge(number + 1);
            let (scored, kept): (Vec<u32>, Vec<u32>) =
                (0..count as u32).partition(|row| held_out.contains(row));
            let [training, scored] = [&kept, &scored].map(|rows| Part { inputs, labels, rows });
            let fold = Fold { training, scored, device };

            watcher.begin("learned units")?;
            let classifier = config.readout.try_init(self.layer_without_labels(
                (&samples, &kept),
                device,
                watcher,
            )?)?;
            let settings =
                Settings { readout: config.readout.clone(), fit: config.readout_fit.clone() };
            let mut trial = Trial::on_layer(&classifier, fold.kept(&settings.fit), &settings.fit)?;
            let batches = watcher.watch(|show| trial.deal(training, &settings.fit, show))?;
            learned.extend(settings.predict(&mut trial, &batches, scored, watcher)?);
            drop(trial);

            match number {
                0 => rivals = config.tune_rivals(fold, watcher)?,
                _ => rivals
                    .iter_mut()
                    .try_for_each(|rival| config.score_again(rival, fold, watcher))?,
            }
        }
        Ok(config.compared((&labels[..learned.len()], count - edge(1) as usize), &learned, &rivals))
    }

    /// The layer, having seen no labels but those of the samples that are `kept`.
    fn layer_without_labels(
        &self,
        (samples, kept): (&Samples, &[u32]),
        device: &Device,
        watcher: &mut Watcher<'_>,
    ) -> Result<Layer, Stop> {
        if !self.config.label_inputs {
            return Ok(self.layer.clone().to_device(device));
        }
        let inputs = self.inputs(&samples.selected(kept), true)?;
        let mut layer = self.config.layer.init_on(&inputs, device)?;
        layer.fit_with(&inputs, &self.config.fit, |_| watcher.show(None))?;
        watcher.begin("learned units").map(|()| layer)
    }
}
