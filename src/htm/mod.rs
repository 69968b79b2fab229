//! Hierarchical Temporal Memory: learning sequences online, and finding anomalies in a stream.
//!
//! ```
//! use burn_plasticity::htm::{HtmHeadConfig, HtmNetworkConfig, SdrEncoder, Target};
//! use burn_plasticity::prelude::*;
//!
//! let mut network =
//!     HtmNetworkConfig::for_encoders(vec![SdrEncoder::Category { categories: 4, active: 20 }])
//!         .with_head(Some(HtmHeadConfig::new(Target::Class { classes: 4 })))
//!         .init(&Backend::select(None)?.device);
//! for _ in 0..10 {
//!     for symbol in [0.0, 3.0, 1.0] {
//!         network.learn_with_target(&[symbol], symbol)?;
//!     }
//!     network.reset();
//! }
//! assert_eq!(network.predict(&[0.0])?.forecast.unwrap().class, 3);
//! assert!(network.predict(&[2.0])?.surprise > 0.8);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod anomaly;
mod encoder;
mod head;
mod memory;
mod network;
mod pooler;
mod sdr;

pub use anomaly::{
    Anomaly, AnomalyDetector, AnomalyDetectorConfig, AnomalyDetectorSet, Evidence, Incident,
};
pub(crate) use anomaly::{SeenRows, Stream};
pub use encoder::SdrEncoder;
pub(crate) use head::Head;
pub use head::{Forecast, HtmHeadConfig, Target};
pub(crate) use memory::MemorySnapshot;
pub use memory::{TemporalMemory, TemporalMemoryConfig};
pub use network::{HtmNetwork, HtmNetworkConfig, Prediction};
pub use pooler::{SpatialPooler, SpatialPoolerConfig};
pub use sdr::Sdr;
