//! What [`Learn`] does, for every kind of layer.

use std::fmt::Display;
use std::ops::ControlFlow;

use burn::tensor::Tensor;

use super::input::{calibrate, rows_for};
use super::{
    DataParallel, FeatureExtractor, FitConfig, FitProgress, FitReport, LayerTraining, Learn,
    LearnerConfig,
};
use crate::Result;
use crate::backend::failure::guarded;
use crate::backend::host::check_finite;
use crate::data::SparseCodes;
use crate::hebbian::LocalLayer;

impl<L: LocalLayer> Learn for L {
    fn calibrate<const D: usize>(&mut self, samples: &Tensor<D>) -> Result<()> {
        let (rows, shapes) = rows_for(self, samples)?;
        check_finite(rows.source())?;
        guarded(rows.device(), || calibrate(self, (rows.source(), &shapes), None))
    }

    fn fit<const D: usize>(
        &mut self,
        samples: &Tensor<D>,
        config: &FitConfig,
    ) -> Result<FitReport> {
        self.fit_with(samples, config, |_| ControlFlow::Continue(()))
    }

    fn fit_with<const D: usize>(
        &mut self,
        samples: &Tensor<D>,
        config: &FitConfig,
        callback: impl FnMut(FitProgress<'_, Self>) -> ControlFlow<()>,
    ) -> Result<FitReport> {
        LayerTraining::new(config)?.run(self, samples, callback)
    }

    fn fit_on<const D: usize>(
        &mut self,
        devices: &DataParallel,
        samples: &Tensor<D>,
        config: &FitConfig,
    ) -> Result<FitReport> {
        LayerTraining::new(config)?
            .with_devices(Some(devices.clone()))
            .run(self, samples, |_| ControlFlow::Continue(()))
    }

    fn fit_stream<const D: usize, E: Display, I: IntoIterator<Item = Result<Tensor<D>, E>>>(
        &mut self,
        config: &FitConfig,
        epoch_of: impl FnMut(usize) -> I,
    ) -> Result<FitReport> {
        guarded(&self.form().weight().device(), || super::stream::fit(self, config, epoch_of))
    }

    fn transform<const D: usize>(&self, samples: &Tensor<D>) -> Result<Tensor<D>> {
        FeatureExtractor::new(&LearnerConfig::new())?.transform(self, samples)
    }

    fn codes<const D: usize>(&self, samples: &Tensor<D>, active: usize) -> Result<SparseCodes> {
        FeatureExtractor::new(&LearnerConfig::new())?.codes(self, samples, active)
    }

    fn fit_transform<const D: usize>(
        &mut self,
        samples: &Tensor<D>,
        config: &FitConfig,
    ) -> Result<(Tensor<D>, FitReport)> {
        let report = self.fit(samples, config)?;
        Ok((FeatureExtractor::new(&config.learner())?.transform(self, samples)?, report))
    }
}
