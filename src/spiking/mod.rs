//! Spiking neurons and networks, trained by surrogate gradients or by spike timing.
//!
//! Time is in milliseconds. A sequence is `[batch, steps, units]`, and state is a value that a call
//! takes and returns, as with Burn's LSTM.
//!
//! ```
//! use burn::prelude::*;
//! use burn_plasticity::prelude::*;
//! use burn_plasticity::spiking::{Izhikevich, NeuronsConfig};
//!
//! let device = Backend::select(None)?.device;
//! let model = Izhikevich::REGULAR_SPIKING.into();
//! let neuron = NeuronsConfig::new().with_model(model).init(1, &device);
//! // 100 ms of a constant current, in steps of 0.1 ms.
//! let (activity, _state) = neuron.forward(Tensor::full([1, 1000, 1], 10.0, &device), None);
//! assert_eq!(activity.spikes.sum().into_scalar::<f32>(), 3.0);
//! # Ok::<(), burn_plasticity::Error>(())
//! ```

mod coding;
mod convolution;
mod diehl_cook;
mod fused;
mod layer;
mod layer_config;
mod models;
mod network;
mod network_stdp;
mod neurons;
mod poisson;
mod state;
mod stdp;
mod surrogate;
mod weighing;

pub use coding::{SpikeDecoder, SpikeEncoder};
pub use convolution::{SpikingConvConfig, SpikingPooling};
pub use diehl_cook::{DiehlCook, DiehlCookConfig, DiehlCookFitConfig, DiehlCookReport};
pub use layer::SpikingLayer;
pub use layer_config::{SpikingLayerConfig, TimeConstants};
pub use models::{
    AdaptiveExponential, HodgkinHuxley, IntegrateAndFire, Izhikevich, Leaky, NeuronModel,
};
pub use network::{SpikingNetwork, SpikingNetworkConfig};
pub use network_stdp::{StdpFitConfig, StdpReport};
pub use neurons::{Neurons, NeuronsConfig, Reset};
pub use state::{Activity, NeuronState};
pub use stdp::{Bounds, RecurrentStdp, Stdp, StdpConfig, StdpState, Triplet};
pub use surrogate::Surrogate;
