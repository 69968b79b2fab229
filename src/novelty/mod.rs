//! Faults in rows, or across the sensors of a series, after learning from healthy data. `docs/novelty.md` is the guide.
//!
//! ```
//! use burn_plasticity::data::Rows;
//! use burn_plasticity::novelty::NoveltyConfig;
//!
//! // The flow follows the speed.
//! let speeds = (0..500).map(|row| f64::from(row * 37 % 100));
//! let healthy = Vec::from_iter(speeds.flat_map(|speed| [speed, 2.0 * speed]));
//! let mut detector = NoveltyConfig::new().init();
//! detector.learn(Rows::from_numbers(&healthy, 2)?)?;
//!
//! let found = detector.score(Rows::from_numbers(&[80.0, 160.0, 80.0, 40.0], 2)?)?;
//! assert_eq!(Vec::from_iter(found.faults()), [false, true]);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod config;
mod detector;
mod sensors;
mod tally;

pub use config::NoveltyConfig;
pub use detector::{Novelty, NoveltyDetector};
pub(crate) use sensors::Sensors;
pub use tally::FaultTally;
