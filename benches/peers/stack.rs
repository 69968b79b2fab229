//! A learning step of SoftHebb's three-block network.

use burn_plasticity::prelude::*;

use crate::Times;
use crate::common::{Data, python, take_turns, time_python};

const STEPS: usize = 300;
/// PyTorch's dense products take the same time at any stage of learning.
const PEER_STEPS: usize = 30;

pub fn time() -> Option<Times> {
    let images = Data::Cifar10.load(&Backend::Flex.device().unwrap())?;
    let (images, file) = (images.narrow(0, 0, 10 * STEPS), &Data::Cifar10.files().unwrap()[0]);
    let ours = || {
        let mut stack = StackConfig::soft_hebb([3, 32, 32], 0).init_for(&images).unwrap();
        let fit = FitConfig::new().with_epochs(1).with_batch_size(10).with_learning_rate(0.08);
        let report = stack.fit(&images, &fit.with_schedule(Schedule::Constant)).unwrap();
        report.duration.as_secs_f64() * 1e3 / report.steps as f64
    };
    let peer = |way: &str| {
        let mut command = python("softhebb.py");
        command.arg(way).arg(file).arg(PEER_STEPS.to_string());
        time_python(command)
    };
    let [ours, conv, unfold] = take_turns([&ours, &|| peer("conv"), &|| peer("unfold")]);
    Some(Times {
        ours,
        peers: vec![("PyTorch by `conv2d`", conv), ("PyTorch by `unfold`", unfold)],
    })
}
