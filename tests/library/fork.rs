//! Going on in the child of a `fork`, as under Python's `multiprocessing`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use burn_plasticity::prelude::*;

use crate::common::*;

/// Whether `work` ends well in a child, within a minute.
fn succeeds_in_child(work: impl FnOnce()) -> bool {
    // SAFETY: the only other threads of this process are idle, and the child leaves by `_exit`.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            libc::_exit(catch_unwind(AssertUnwindSafe(work)).is_err().into());
        }
        let mut status = 1;
        libc::waitpid(child, &raw mut status, 0) == child && status == 0
    }
}

#[test]
fn a_learner_goes_on_and_drops_in_the_child_of_a_fork() {
    if own_process().is_none() {
        return run_in_own_process("fork");
    }
    let batch = uniform([100, 784], 0, &cpu());
    for path in [ComputePath::Tuned, ComputePath::Tensor] {
        let config = LearnerConfig::new().with_threads(Some(2)).with_path(Some(path));
        let after = |steps: usize| {
            let (mut layer, mut learner) =
                (HopfieldConfig::new(784, 400).init(&cpu()), config.init());
            (0..steps).for_each(|_| learner.step(0.02, &mut layer, batch.clone()).unwrap());
            (layer, learner)
        };
        let (expected, (mut layer, learner)) = (values(&after(2).0.weight), after(1));
        let mut learner = Some(learner);
        std::thread::sleep(std::time::Duration::from_millis(100));
        assert!(succeeds_in_child(|| drop(learner.take())), "dropping on the {path} path");
        let goes_on = succeeds_in_child(|| {
            learner.take().unwrap().step(0.02, &mut layer, batch.clone()).unwrap();
            assert!(values(&layer.weight) == expected);
        });
        assert!(goes_on, "learning on the {path} path");
    }
}
