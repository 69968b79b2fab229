//! An estimator's parameters as a trainer's settings, and its events as progress and warnings.

use std::ops::ControlFlow;
use std::str::FromStr;
use std::sync::Arc;

use burn_plasticity::Error;
use burn_plasticity::hebbian::RuleConfig;
use burn_plasticity::model::{BlockOutline, LayerConfig, ModelConfig, ModelSettings, NamedWeights};
use burn_plasticity::prelude::*;
use burn_plasticity::train::{Epoch, Event};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::data::{Data, Weights};
use crate::device::select;
use crate::failure::Outcome;
use crate::model::Model;
use crate::wording::{Told, told};
use crate::work::Work;

/// Parameters whose types are checked. One that is absent or `None` is not given.
struct Given<'py>(Bound<'py, PyDict>);

impl<'py> Given<'py> {
    fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> Outcome<Option<T>> {
        let value = self.0.get_item(name)?.filter(|value| !value.is_none());
        Ok(value.map(|value| value.extract().map_err(Into::<PyErr>::into)).transpose()?)
    }

    fn named<T: FromStr<Err: Into<Error>>>(&self, name: &str) -> Outcome<Option<T>> {
        Ok(self
            .get::<String>(name)?
            .map(|text| text.parse().map_err(Into::<Error>::into))
            .transpose()?)
    }

    fn blocks(&self) -> Outcome<Vec<Self>> {
        Ok(self.get::<Vec<Bound<'py, PyDict>>>("blocks")?.into_iter().flatten().map(Self).collect())
    }

    fn settings(&self) -> Outcome<ModelSettings> {
        let outline = |block: &Self| {
            let (rule, kernel) = (block.named("rule")?, block.get("kernel_size")?);
            let (rule, kernel) = rule.zip(kernel).expect("every block has these");
            Ok(BlockOutline::new(rule, kernel).with_units(block.get("units")?))
        };
        let steps =
            |steps: Vec<String>| steps.iter().map(|step| step.parse()).collect::<Result<_, _>>();
        let weights = |each: Vec<_>| {
            if each.is_empty() { NamedWeights::Balanced } else { NamedWeights::Each(each) }
        };
        let is_classical = self.get::<f64>("interaction")?.or(self.get("memory_factor")?).is_some()
            || self.get::<String>("activation")?.or(self.get("threshold")?).is_some();
        let seconds = self.get("search_seconds")?.unwrap_or(0.0);
        Ok(ModelSettings::new()
            .with_rule(self.named("rule")?)
            .with_units(self.get("units")?)
            .with_blocks(self.blocks()?.iter().map(outline).collect::<Outcome<_>>()?)
            .with_for_graph(self.get("for_graph")?.unwrap_or(false))
            .with_seed(self.get("seed")?)
            .with_preprocess(self.get("preprocess")?.map(steps).transpose()?)
            .with_initializer(self.named("initializer")?)
            .with_fragments(self.get("fragments")?)
            .with_competition(is_classical.then_some(false))
            .with_k(self.get("k")?)
            .with_delta(self.get("delta")?)
            .with_epochs(self.get("epochs")?)
            .with_learning_rate(self.get("learning_rate")?)
            .with_optimizer(self.named("optimizer")?)
            .with_restarts(self.get("restarts")?)
            .with_readout_power(self.get("readout_power")?)
            .with_readout_learning_rate(self.get("readout_learning_rate")?)
            .with_readout_weight_decay(self.get("readout_weight_decay")?)
            .with_linear_share(self.get("linear_share")?)
            .with_class_weights(self.get("class_weight")?.map(weights))
            .with_search_seconds(seconds)
            .with_compare(seconds > 0.0))
    }

    /// What sets the others.
    fn adjustment(&self) -> Outcome<impl Fn(&mut ModelConfig) + Send + use<>> {
        let (p, output, activation) =
            (self.get("p")?, self.named("output")?, self.named("activation")?);
        let (interaction, memory, threshold) =
            (self.get("interaction")?, self.get("memory_factor")?, self.named("threshold")?);
        let (decay, precision, batch) =
            (self.get("weight_decay")?, self.get("precision")?, self.get("batch_size")?);
        let (temperature, mirror) = (self.get("inverse_temperature")?, self.get("mirror")?);
        let (spread, epochs, dropout) =
            (self.get("spread")?, self.get("readout_epochs")?, self.get("readout_dropout")?);
        let block = |own: &Self| {
            Ok((
                own.get::<Vec<usize>>("stride")?,
                own.get("whiten")?,
                own.get::<String>("pooling")?,
                own.get("pool_size")?,
            ))
        };
        let blocks: Vec<_> = self.blocks()?.iter().map(block).collect::<Outcome<_>>()?;
        Ok(move |config: &mut ModelConfig| {
            match &mut config.layer {
                LayerConfig::Dense(RuleConfig::Hopfield(rule)) => {
                    set(&mut rule.p, p);
                    set(&mut rule.output, output);
                    set(&mut rule.weight_decay, decay);
                    rule.precision = precision;
                }
                LayerConfig::Dense(RuleConfig::Bcm(rule)) => {
                    set(&mut rule.activation, activation);
                    set(&mut rule.interaction, interaction);
                    set(&mut rule.memory_factor, memory);
                    set(&mut rule.threshold, threshold);
                    set(&mut rule.weight_decay, decay);
                    rule.precision = precision;
                }
                LayerConfig::Dense(rule) => {
                    if let RuleConfig::SoftHebb(rule) = rule {
                        set(&mut rule.inverse_temperature, temperature);
                    }
                    *rule = decay.into_iter().fold(rule.clone(), RuleConfig::with_weight_decay);
                }
                LayerConfig::Stack(stack) => {
                    stack.mirror = mirror.filter(|&is_on| is_on);
                    for ((_, block), (stride, whiten, kind, size)) in
                        stack.blocks.iter_mut().zip(&blocks)
                    {
                        set(&mut block.conv.stride, stride.clone());
                        set(&mut block.conv.whiten, *whiten);
                        set(&mut block.pooling, kind.as_deref().map(|kind| kind.parse().ok()));
                        block.pooling = block
                            .pooling
                            .map(|pooling| size.map_or(pooling, |size| pooling.with_size(size)));
                    }
                }
                _ => {}
            }
            config.spread = spread;
            set(&mut config.fit.batch_size, batch);
            set(&mut config.readout_fit.epochs, epochs);
            set(&mut config.readout_fit.dropout, dropout);
        })
    }
}

fn set<T>(setting: &mut T, given: Option<T>) {
    given.into_iter().for_each(|value| *setting = value);
}

/// An epoch's number, rate, turn, statistic and fields.
type Ended = (usize, f64, f64, Option<f64>, Vec<Vec<f32>>);

fn ended(epoch: &Epoch) -> Ended {
    (epoch.number, epoch.learning_rate, epoch.turn, epoch.statistic, epoch.fields.clone())
}

/// Takes `data` over, and makes a model for it. Unless it is to `learn`, that stays at its start.
#[pyfunction]
pub fn train(
    py: Python<'_>,
    work: &Work,
    parameters: Bound<'_, PyDict>,
    data: &mut Data,
    device: &str,
    learn: bool,
) -> Outcome<(Model, Vec<Told>, Vec<Ended>)> {
    let given = Given(parameters);
    let (settings, adjustment, samples) = (given.settings()?, given.adjustment()?, data.take()?);
    let weights =
        given.get::<PyReadonlyArray2<'_, f32>>("weights")?.as_ref().map(Weights::of).transpose()?;
    let callback = given.get::<Py<PyAny>>("callback")?.map(Arc::new);
    work.run(py, |watch| {
        let (device, mut notices) = (select(device)?.device, Vec::new());
        let trainer = Trainer::new()
            .with_settings(settings)
            .with_adjustment(adjustment)
            .with_weights(weights.map(|weights| weights.on(&device)))
            .with_device(device.clone());
        let show = |event: Event<'_>| match event {
            Event::Trial(stage, at) => watch.show(stage.into(), at),
            Event::Layer(at) => watch.show("Learning", at),
            Event::Epoch(epoch) => {
                if let Some((callback, epoch)) =
                    callback.clone().map(|callback| (callback, ended(epoch)))
                {
                    watch.call(move |py| callback.call1(py, (epoch,)).map(drop));
                }
                ControlFlow::Continue(())
            }
            Event::Readout(at) => watch.show("Readout", at),
            Event::Notice(notice) => {
                notices.push(told(notice));
                ControlFlow::Continue(())
            }
            _ => ControlFlow::Continue(()),
        };
        let (model, history) = match learn {
            true => {
                trainer.fit_with(samples, show).map(|(model, report)| (model, report.history))?
            }
            false => (trainer.init_with(samples, show)?, Vec::new()),
        };
        Ok((Model::new(model, device), notices, history.iter().map(ended).collect()))
    })
}
