use burn_plasticity::learn::{Convergence, StopReason};
use burn_plasticity::prelude::*;

use crate::common::*;

/// At a rate of 0 and an output of 2, the moving threshold after step `t` is `4 (1 - 0.5^t)`.
fn stop_with(convergence: Option<Convergence>) -> Vec<(StopReason, usize)> {
    let on = |(device, path)| {
        let mut layer = BcmConfig::new(1, 1)
            .with_memory_factor(0.5)
            .with_initializer(Initializer::Ones)
            .init(&device);
        let config =
            FitConfig::new().with_epochs(30).with_learning_rate(0.0).with_convergence(convergence);
        let report =
            layer.fit(&matrix(vec![2.0], 1, &device), &config.with_path(Some(path))).unwrap();
        (report.stop, report.epochs)
    };
    let mut stops: Vec<_> = rule_routes().into_iter().map(on).collect();
    stops.dedup();
    stops
}

#[test]
fn a_fit_stops_once_the_earlier_means_are_within_the_tolerance() {
    // Epoch t differs from epoch t - n by 4 (2^n - 1) / 2^t.
    assert_eq!(stop_with(Some(Convergence::new(1))), [(StopReason::Converged, 9)]);
    assert_eq!(stop_with(Some(Convergence::new(3))), [(StopReason::Converged, 12)]);
    assert_eq!(
        stop_with(Some(Convergence::new(3).with_tolerance(100.0))),
        [(StopReason::Converged, 4)]
    );
}

#[test]
fn it_is_off_by_default() {
    assert_eq!(stop_with(None), [(StopReason::Finished, 30)]);
}
