//! How data of any size reaches a device: kept there in pieces within its limits, or streamed.

mod batches;
mod kept;
mod rows;

pub(crate) use kept::KeptBatches;
pub use rows::DeviceRows;
pub(crate) use rows::Upload;
