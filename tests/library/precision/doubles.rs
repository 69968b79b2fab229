//! In `f64`, nothing on the way from an input to a result may be rounded to `f32`.
//!
//! A change of the input that `f32` cannot hold must still change the result, and twice that change twice as much.

use burn::prelude::*;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::nn::*;
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::SparseNetworkConfig;
use burn_plasticity::spiking::NeuronsConfig;

use crate::common::*;

const NUDGE: f64 = 1e-10;

/// The faults of `function`, which takes 128 values from 0.2 to 1.2.
fn fault<const D: usize>(
    name: &str,
    device: &Device,
    function: impl Fn(Tensor<1>) -> Tensor<D>,
) -> Option<String> {
    let [start, once, twice] = [0.0, NUDGE, 2.0 * NUDGE].map(|nudge| {
        let value =
            |at: u32| 0.2 + (f64::from(at) * 0.618_033_988_7).fract() + nudge * f64::from(at % 7);
        let input = Tensor::from_data(&Vec::from_iter((0..128).map(value))[..], device);
        function(input).try_to_vec_as::<f64>().unwrap()
    });
    let norm = |term: &dyn Fn(usize) -> f64| {
        (0..start.len()).map(|at| term(at).powi(2)).sum::<f64>().sqrt()
    };
    let (change, bend) =
        (norm(&|at| once[at] - start[at]), norm(&|at| twice[at] - 2.0 * once[at] + start[at]));
    (change == 0.0 || bend > 0.01 * change)
        .then(|| format!("{name}: a change of {change:e} bends by {bend:e}"))
}

pub fn check(device: &Device) {
    let rounded = fault("f32", device, |x| x.cast(burn::tensor::DType::F32));
    assert!(rounded.is_some(), "the check must see a rounding");

    let volume = |x: Tensor<1>| x.reshape([1, 2, 4, 4, 4]);
    let mut faults = vec![
        fault("Conv", device, |x| {
            let rule = HopfieldConfig::published(18, 4).init(device);
            ConvConfig::new(vec![3, 3])
                .with_normalize(true)
                .init(rule)
                .forward(x.reshape([1, 2, 8, 8]))
        }),
        fault("Classifier", device, |x| {
            let mut classifier =
                ClassifierConfig::new(2).with_power(2.0).init(OjaConfig::new(8, 4).init(device));
            let labels = Vec::from_iter((0..16).map(|row| row % 2));
            classifier
                .fit(&x.reshape([16, 8]), &labels, &ReadoutFitConfig::new().with_epochs(3))
                .unwrap();
            classifier.head.weight.val()
        }),
        fault("Neurons", device, |x| {
            NeuronsConfig::new()
                .init(8, device)
                .forward(x.reshape([2, 8, 8]) * 0.01, None)
                .0
                .potentials
        }),
        fault("SparseNetwork", device, |x| {
            SparseNetworkConfig::new(vec![32, 30, 4]).init(device).forward(x.reshape([4, 32]))
        }),
        fault("OctonionLinear", device, |x| {
            OctonionLinearConfig::new(2, 3).init(device).forward(x.reshape([8, 16]))
        }),
        fault("AvgPool3d", device, |x| AvgPool3dConfig::new([2; 3]).init().forward(volume(x))),
        fault("Upsample3d", device, |x| Upsample3dConfig::new([2; 3]).init().forward(volume(x))),
    ];
    for rule in
        [RuleName::Hopfield, RuleName::Bcm, RuleName::SoftHebb, RuleName::Oja, RuleName::Sanger]
    {
        faults.extend(OPTIMIZERS.map(|optimizer| {
            fault(&format!("{rule} with {optimizer}"), device, |x| {
                let (mut layer, mut learner) = (
                    plain(rule, 8, 4).with_initializer(Initializer::LecunNormal).init(device),
                    LearnerConfig::new().with_optimizer(optimizer).init(),
                );
                x.reshape([16, 8])
                    .split(8, 0)
                    .into_iter()
                    .for_each(|batch| learner.step(0.05, &mut layer, batch).unwrap());
                layer.weight().val()
            })
        }));
    }
    assert_eq!(Vec::from_iter(faults.into_iter().flatten()), [""; 0]);
}
