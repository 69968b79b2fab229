//! What Oja's and Sanger's rules share: their settings, and all of their layers but the sums.

/// Declares `$config`, and the display and the kernel of a `$layer` that has only a `weight` and a `weight_decay`.
macro_rules! component_config {
    ($config:ident, $layer:ident) => {
        #[doc = concat!("Configuration of the layer [`", stringify!($layer), "`].")]
        #[derive(Config, Debug, PartialEq)]
        #[non_exhaustive]
        pub struct $config {
            /// The number of values in a sample, `D`.
            pub inputs: usize,
            /// The number of units, `H`.
            pub units: usize,
            /// Each step subtracts this times `W` from `dW`. Default: 0
            #[config(default = 0.0)]
            pub weight_decay: f64,
            /// How the weights start. Default: normal with variance `1 / D`
            #[config(default = "Initializer::LecunNormal")]
            pub initializer: Initializer,
            /// The seed of the starting weights. Default: 0
            #[config(default = 0)]
            pub seed: u64,
        }

        $crate::display::module_display!($layer, |layer| {
            inputs: layer.inputs(),
            units: layer.units(),
            weight_decay: layer.weight_decay,
        });

        $crate::hebbian::start::forward_of_any_rank!($layer);

        impl Rule for $layer {
            $crate::hebbian::tuned::weight_and_kernels!();

            fn forward(&self, input: Tensor<2>) -> Tensor<2> {
                drive(input, self.weight.val())
            }

            fn sums(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
                self.weighted_sums(batch, None).into()
            }

            fn update_from(&mut self, sums: Vec<Tensor<2>>, samples: usize) -> Update {
                let [change, variance] = parts(sums).map(|sum| sum / samples as f64);
                Update::new(change)
                    .with_weight_decay(self.weight_decay, wide_value(&self.weight))
                    .in_precision_of(&self.weight)
                    .with_statistic(variance.flatten(0, 1))
            }

            fn modulated_update(&mut self, batch: Tensor<2>, factors: Tensor<2>) -> Update {
                let change = self.modulated_sum(batch.clone(), factors, (wide_value(&self.weight), 2.0));
                let ([samples, _], [_, squares]) = (batch.dims(), self.weighted_sums(batch, None));
                self.update_from(vec![change, squares], samples)
            }

            fn linear_weight(&self) -> Option<Tensor<2>> {
                Some(self.weight.val())
            }
        }

        impl $crate::hebbian::linear::LinearOutput for $layer {
            fn kernel_settings(&self) -> (kernels::LinearRule, f64) {
                (kernels::LinearRule::$layer, self.weight_decay)
            }
        }

        impl $config {
            /// Checks that every setting is in its range.
            pub fn validate(&self) -> Result<(), Error> {
                $crate::error::require_layer_size(self.inputs, self.units)?;
                $crate::error::require_at_least("weight_decay", self.weight_decay, 0.0)?;
                self.initializer.validate()
            }

            $crate::hebbian::start::starts!($layer, |config| 2.0, 1.0);

            /// Makes the layer from given weights, `[units, inputs]`.
            pub fn init_with_weights(&self, weights: Tensor<2>) -> Result<$layer, Error> {
                self.validate()?;
                let weight = $crate::hebbian::start::adopt(weights, [self.units, self.inputs])?;
                Ok($layer { weight, weight_decay: self.weight_decay })
            }
        }
    };
}
pub(super) use component_config;
