//! A device's failure as an error. Burn reports most of them by a panic, at the next read.

use std::any::Any;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use burn::tensor::{Device, Tensor};

use super::place::is_cpu;
use crate::{Error, Result};

/// How the panics of a failed read begin: Burn has two kinds, and `Values::of` uses the second.
const FAILED_READS: [&str; 2] = ["Error while reading data", "Failed to read tensor data"];

pub(crate) fn device_failed(cause: impl Display) -> Error {
    Error::DeviceFailed { cause: cause_of(cause) }
}

/// The text of `cause`, without the backtrace that CubeCL appends to it.
pub(super) fn cause_of(cause: impl Display) -> String {
    let text = cause.to_string();
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    let lines = lines.take_while(|line| !line.starts_with("Backtrace") && !line.starts_with("0:"));
    lines.take(6).collect::<Vec<_>>().join(" ")
}

/// Runs `work`, and turns a panic into an error if `device` is to blame. Any other panic goes on.
pub(crate) fn guarded<T>(device: &Device, work: impl FnOnce() -> Result<T>) -> Result<T> {
    if is_cpu(device) {
        return work();
    }
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic_text(&*panic);
        if FAILED_READS.iter().any(|start| text.starts_with(start)) || !answers(device) {
            return Err(device_failed(text));
        }
        resume_unwind(panic)
    })
}

/// Whether `device` still computes. A lost one can go on passing `sync` until it is given work.
fn answers(device: &Device) -> bool {
    let ask = || (Tensor::<1>::from_data([1.0], device) + 1.0).try_into_scalar::<f32>();
    matches!(catch_unwind(AssertUnwindSafe(ask)), Ok(Ok(2.0)))
}

pub(crate) fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("its backend panicked")
}
