//! `fit` and `transform`, for every rule.

use std::fmt::Display;
use std::ops::ControlFlow;

use burn::tensor::Tensor;

use super::{FitConfig, FitReport, LearnerConfig, Progress, Training, Transformer};
use crate::Result;
use crate::hebbian::Rule;

/// What every [`Rule`] can do with a whole data set, `[samples, inputs]`.
pub trait Learn: Rule {
    /// Learns from `samples`, going on from the weights that the layer has.
    ///
    /// Bad data is refused before the first step. If the weights diverge, the error says so, and
    /// the layer keeps the last ones known to be finite: those from the start of that epoch.
    fn fit(&mut self, samples: &Tensor<2>, config: &FitConfig) -> Result<FitReport> {
        self.fit_with(samples, config, |_| ControlFlow::Continue(()))
    }

    /// [`fit`](Self::fit), with a callback after every step that can also end it.
    fn fit_with(
        &mut self,
        samples: &Tensor<2>,
        config: &FitConfig,
        callback: impl FnMut(Progress<'_, Self>) -> ControlFlow<()>,
    ) -> Result<FitReport> {
        Training::new(config)?.run(self, samples, callback)
    }

    /// [`fit`](Self::fit) on data larger than memory. `epoch_of` is given each epoch's number, from
    /// 0, and returns its batches, `[batch, inputs]`; so the stream sets their size and order.
    ///
    /// A linear rate falls with every step once the stream's length is known: from its
    /// `size_hint`, or else after the first epoch. Divergence is checked every 256 steps.
    fn fit_stream<E: Display, I: IntoIterator<Item = Result<Tensor<2>, E>>>(
        &mut self,
        config: &FitConfig,
        epoch_of: impl FnMut(usize) -> I,
    ) -> Result<FitReport> {
        super::stream::fit(self, config, epoch_of)
    }

    /// The layer's output, `[samples, units]`. Unlike `forward`, it checks its input, takes the
    /// tuned path on the CPU, and passes no gradient.
    fn transform(&self, samples: &Tensor<2>) -> Result<Tensor<2>> {
        Transformer::new(&LearnerConfig::new())?.transform(self, samples)
    }

    /// [`fit`](Self::fit), and then [`transform`](Self::transform) on the same samples.
    fn fit_transform(
        &mut self,
        samples: &Tensor<2>,
        config: &FitConfig,
    ) -> Result<(Tensor<2>, FitReport)> {
        let report = self.fit(samples, config)?;
        Ok((Transformer::new(&config.learner())?.transform(self, samples)?, report))
    }
}

impl<R: Rule> Learn for R {}
