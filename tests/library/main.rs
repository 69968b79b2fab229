//! The library as a user sees it. One binary, because linking Burn takes longer than the tests.

mod adapters;
mod anomaly;
mod autodiff;
mod backprop;
mod common;
mod comparison;
mod competition;
mod components;
mod continual;
mod continual_tables;
mod conv;
mod convergence;
mod defaults;
mod denormals;
mod diehl_cook;
mod display;
mod duplicates;
mod edited_files;
mod encoding;
mod error_kinds;
mod fallback;
mod few_labels;
mod fit;
#[cfg(target_os = "linux")]
mod fork;
mod formats;
mod fragments;
#[cfg(feature = "_wgpu")]
mod gpu_failure;
#[cfg(feature = "_wgpu")]
mod gpu_kernels;
#[cfg(feature = "_wgpu")]
mod gpu_limits;
mod groups;
mod health;
mod htm;
mod idx;
mod in_memory;
mod initializers;
mod kernels;
mod knowing;
mod layers;
mod meaning;
mod memory;
mod model;
mod modulation;
mod neurons;
mod novelty;
mod octonion;
mod own_loop;
mod parallel;
mod parsers;
mod parts;
mod paths;
#[cfg(feature = "image")]
mod photographs;
mod precision;
mod predictor;
#[cfg(feature = "_wgpu")]
mod private_gpu;
mod prune;
mod readout;
mod readout_kernel;
mod readout_options;
mod reference;
mod refusals;
mod regions;
mod resize;
mod restarts;
mod samples;
mod saving;
mod series;
mod settings;
mod similarity;
mod sparse;
mod spiking;
mod spiking_layers;
mod spiking_model;
mod spiking_stdp;
mod spreading;
mod stack;
mod stack_outputs;
mod stdp;
mod store;
mod stored_kinds;
mod stored_v2;
mod stored_v3;
mod stream;
#[cfg(all(feature = "workbook", feature = "parquet", feature = "npz"))]
mod table_formats;
mod tables;
mod text;
mod tutorial;
mod unlabelled;
#[cfg(feature = "image")]
mod view;
#[cfg(feature = "nifti")]
mod volumes;
mod whitening;
mod wording;
