//! Encoders, a spatial pooler, a temporal memory and a head, joined.

use burn::prelude::*;

use super::head::Head;
use super::{
    Forecast, HtmHeadConfig, Sdr, SdrEncoder, SpatialPooler, SpatialPoolerConfig, TemporalMemory,
    TemporalMemoryConfig,
};
use crate::Error;
use crate::backend::ComputePath;
use crate::error::{require, require_some};
use kernels::ColumnKernel;

/// Configuration of an [`HtmNetwork`]. [`for_encoders`](Self::for_encoders) fills in the defaults.
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct HtmNetworkConfig {
    /// One for each value of an input, or none if the inputs are bits already.
    pub encoders: Vec<SdrEncoder>,
    /// It has as many inputs as the encoders have bits.
    pub pooler: SpatialPoolerConfig,
    /// It has as many columns as the pooler. Default: 32 cells in each of 2048 columns
    #[config(default = "TemporalMemoryConfig::new()")]
    pub memory: TemporalMemoryConfig,
    /// Default: none
    pub head: Option<HtmHeadConfig>,
}

impl HtmNetworkConfig {
    /// The default pooler and memory, behind `encoders`.
    pub fn for_encoders(encoders: Vec<SdrEncoder>) -> Self {
        let pooler = SpatialPoolerConfig::new(bits(&encoders));
        Self::new(encoders, pooler)
    }

    /// The same with no encoder, for inputs of so many bits. See [`HtmNetwork::learn_bits`].
    pub fn for_bits(bits: usize) -> Self {
        Self::new(Vec::new(), SpatialPoolerConfig::new(bits))
    }

    /// Checks that every setting is in its range, and that the parts fit each other.
    pub fn validate(&self) -> Result<(), Error> {
        self.encoders.iter().try_for_each(SdrEncoder::validate)?;
        self.validate_stored()
    }

    /// The same, but a stored network opens however few codes its encoders have.
    pub(crate) fn validate_stored(&self) -> Result<(), Error> {
        require_some(
            "the number of encoders or bits",
            self.encoders.len().max(self.pooler.inputs),
        )?;
        self.encoders.iter().try_for_each(SdrEncoder::validate_ranges)?;
        self.pooler.validate()?;
        self.memory.validate()?;
        let (Self { pooler, memory, .. }, bits) = (self, bits(&self.encoders));
        require(
            pooler.inputs == bits || self.encoders.is_empty(),
            "the pooler's inputs",
            pooler.inputs,
            format_args!("{bits}, the encoders' bits"),
        )?;
        let same = format_args!("{}, as in the pooler", pooler.columns);
        require(memory.columns == pooler.columns, "the memory's columns", memory.columns, same)?;
        let reachable = format_args!("at most the pooler's {} active columns", pooler.winners());
        require(
            memory.activation_threshold <= pooler.winners(),
            "activation_threshold",
            memory.activation_threshold,
            reachable,
        )?;
        self.head.iter().try_for_each(|head| head.validate_for(memory.cells()))
    }

    init!((device: &Device) -> HtmNetwork);

    /// Makes the network, with its pooler on `device`.
    pub fn try_init(&self, device: &Device) -> Result<HtmNetwork, Error> {
        self.validate()?;
        let head = self.head.as_ref().map(|head| Head::new(head, self.memory.cells()));
        Ok(HtmNetwork::assemble(
            self.clone(),
            self.pooler.try_init(device)?,
            self.memory.try_init()?,
            head,
        ))
    }
}

fn bits(encoders: &[SdrEncoder]) -> usize {
    encoders.iter().map(SdrEncoder::size).fold(0, usize::saturating_add)
}

/// What a network makes of an input.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The share of the active columns that were not predicted: 0 if it expected this input.
    /// Numenta calls it the raw anomaly score.
    #[doc(alias = "anomaly_score")]
    pub surprise: f64,
    /// The columns that the input made active.
    pub active_columns: Sdr,
    /// The columns that it expects next.
    pub predicted_columns: Sdr,
    /// What the head expects, if there is one.
    pub forecast: Option<Forecast>,
}

/// Learns sequences online, one input at a time. Make one with [`HtmNetworkConfig`].
///
/// Like its [`TemporalMemory`], it is no Burn module, and it remembers where in a sequence it is.
/// After an error it is as it was.
#[derive(Debug, Clone)]
pub struct HtmNetwork {
    pub(super) config: HtmNetworkConfig,
    pooler: SpatialPooler,
    /// On the tuned path, this holds what the pooler has learned.
    kernel: Option<ColumnKernel>,
    memory: TemporalMemory,
    pub(crate) head: Option<Head>,
}

impl HtmNetwork {
    pub(crate) fn assemble(
        config: HtmNetworkConfig,
        mut pooler: SpatialPooler,
        memory: TemporalMemory,
        head: Option<Head>,
    ) -> Self {
        let kernel = pooler.kernel().inspect(|_| pooler.release());
        Self { config, kernel, pooler, memory, head }
    }

    /// What it was made from.
    pub fn config(&self) -> &HtmNetworkConfig {
        &self.config
    }

    /// A copy of its pooler, as it now is.
    pub fn pooler(&self) -> SpatialPooler {
        let mut pooler = self.pooler.clone();
        self.kernel.iter().for_each(|kernel| pooler.adopt(kernel.clone()));
        pooler
    }

    /// Its temporal memory.
    pub fn memory(&self) -> &TemporalMemory {
        &self.memory
    }

    /// Forces the pooler's path. By default it is the tuned one where that exists.
    ///
    /// # Panics
    /// If the path cannot be taken on its device.
    pub fn with_path(self, path: ComputePath) -> Self {
        let pooler = self.pooler().with_path(path);
        Self::assemble(self.config, pooler, self.memory, self.head)
    }

    /// The path that its pooler takes.
    pub fn path(&self) -> Result<ComputePath, Error> {
        self.pooler.path()
    }

    /// Takes the next input, a value for each encoder, and learns from it with no label.
    pub fn learn(&mut self, values: &[f64]) -> Result<Prediction, Error> {
        self.learn_bits(self.encoded(values)?)
    }

    /// The same, and the head learns that `target` belongs to this input.
    pub fn learn_with_target(&mut self, values: &[f64], target: f64) -> Result<Prediction, Error> {
        self.learn_bits_with_target(self.encoded(values)?, target)
    }

    /// Takes the next input, and learns nothing.
    pub fn predict(&mut self, values: &[f64]) -> Result<Prediction, Error> {
        self.predict_bits(self.encoded(values)?)
    }

    /// [`learn`](Self::learn) from ready bits, which pass by the encoders: an [`Sdr`], a slice of
    /// `bool`, or a tensor of any shape, which is on where it is above 0.
    pub fn learn_bits(&mut self, bits: impl Into<Sdr>) -> Result<Prediction, Error> {
        self.step(bits.into(), true, None)
    }

    /// [`learn_with_target`](Self::learn_with_target) from ready bits.
    pub fn learn_bits_with_target(
        &mut self,
        bits: impl Into<Sdr>,
        target: f64,
    ) -> Result<Prediction, Error> {
        let Some(head) = &self.head else {
            return Err(error!(
                InvalidData,
                "the network has no head for a target; give its config one with `with_head`"
            ));
        };
        self.step(bits.into(), true, Some((target, head.output_of(target)?)))
    }

    /// [`predict`](Self::predict) from ready bits.
    pub fn predict_bits(&mut self, bits: impl Into<Sdr>) -> Result<Prediction, Error> {
        self.step(bits.into(), false, None)
    }

    /// Ends a sequence, so that the next input does not follow from the last.
    pub fn reset(&mut self) {
        self.memory.reset();
        self.head.iter_mut().for_each(|head| head.history.clear());
    }

    fn encoded(&self, values: &[f64]) -> Result<Sdr, Error> {
        if self.config.encoders.is_empty() {
            return Err(error!(
                InvalidData,
                "the network has no encoders for values; pass bits to `learn_bits` or `predict_bits`"
            ));
        }
        SdrEncoder::codes_of(&self.config.encoders, values)
    }

    fn step(
        &mut self,
        input: Sdr,
        learning: bool,
        target: Option<(f64, usize)>,
    ) -> Result<Prediction, Error> {
        let SpatialPoolerConfig { inputs, columns, .. } = self.config.pooler;
        let expected = format_args!("{inputs}, the pooler's inputs");
        require(input.size() == inputs, "the number of bits", input.size(), expected)?;
        let active_columns = match &mut self.kernel {
            Some(kernel) if learning => Sdr::of(columns, kernel.learn(input.active())),
            Some(kernel) => Sdr::of(columns, kernel.winners(input.active())),
            None => {
                let input = input.to_tensor(&self.pooler.duty.device()).unsqueeze();
                let winners =
                    if learning { self.pooler.learn(input) } else { self.pooler.forward(input) };
                Sdr::from_tensor(&winners.reshape([columns]))
            }
        };
        let surprise = self.memory.step(&active_columns, learning);
        let forecast =
            self.head.as_mut().map(|head| head.step(self.memory.active_cells().active(), target));
        Ok(Prediction {
            surprise,
            active_columns,
            predicted_columns: self.memory.predicted_columns(),
            forecast,
        })
    }
}
