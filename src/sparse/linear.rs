//! A linear layer that stores only the weights that it has.

use std::sync::Arc;

use burn::module::{Param, ParamId};
use burn::nn::Linear;
use burn::prelude::*;
use burn::tensor::{DType, IndexingUpdateOp};

use super::matrix::lines;
use super::{SparseFormat, SparseLayout, SparseMatrix};
use crate::Error;
use crate::backend::gradient::{flat, with_gradient};
use crate::backend::host::{Values, integers_of, is_host, joined, tensor_as, tensor_of, tensor_on};
use crate::backend::param::replace;
use crate::backend::precision::{in_wide, widened};
use crate::backend::{ComputePath, MemoryLimits};
use crate::display::module_display;
use crate::error::{assert_width, or_panic, require};
use crate::nn::Activation;
use kernels::Csr;

/// `activation(x W^T + b)`, where `W`, `[units, inputs]`, is held in compressed rows.
///
/// It takes 8 bytes a connection, and Burn's optimizers train it. Make one with
/// [`SparseLinearConfig`](super::SparseLinearConfig), or from a pruned layer.
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct SparseLinear {
    /// The weight of each connection, row by row.
    pub values: Param<Tensor<1>>,
    /// `[units]`.
    pub bias: Option<Param<Tensor<1>>>,
    // Parameters, so that Burn's records hold them.
    starts: Param<Tensor<1, Int>>,
    columns: Param<Tensor<1, Int>>,
    inputs: Param<Tensor<1, Int>>,
    #[module(skip)]
    activation: Activation,
    #[module(skip)]
    requested_path: Option<ComputePath>,
}

module_display!(SparseLinear, |layer| {
    inputs: layer.inputs(),
    units: layer.units(),
    connections: layer.connections(),
    bias: layer.bias.is_some(),
    activation: layer.activation,
});

impl SparseLinear {
    /// A layer with the entries of `weights`, `[units, inputs]`, as its connections.
    ///
    /// A tensor cannot be empty, so a matrix with no entry gets one of 0.
    pub fn from_matrix(
        weights: &SparseMatrix,
        bias: Option<Tensor<1>>,
        device: &Device,
    ) -> Result<Self, Error> {
        let shape @ [units, inputs] = weights.shape();
        let found = bias.as_ref().map_or(units, |bias| bias.dims()[0]);
        require(
            found == units,
            "the number of biases",
            found,
            format_args!("{units}, one for each row"),
        )?;
        let weights = match weights.values() {
            [] => SparseMatrix::from_entries(shape, vec![([0, 0], 0.0)], SparseFormat::Csr)?,
            _ => weights.to_format(SparseFormat::Csr)?,
        };
        let SparseLayout::Csr { starts, columns } = weights.layout() else {
            unreachable!("it was converted")
        };
        let indices =
            |values: &[u32]| Param::initialized(ParamId::new(), index_tensor(values, device));
        let trainable =
            |values: &[f32]| Param::from_tensor(tensor_on(values.into(), [values.len()], device));
        Ok(Self {
            values: trainable(weights.values()),
            bias: bias.map(|bias| trainable(&Values::of(&bias))),
            starts: indices(starts),
            columns: indices(columns),
            inputs: indices(&[inputs as u32]),
            activation: Activation::Linear,
            requested_path: None,
        })
    }

    /// The weights of `linear` that are not 0, and its bias.
    ///
    /// # Panics
    /// If a weight is NaN or infinite.
    pub fn from_linear(linear: &Linear) -> Self {
        let weights =
            or_panic(SparseMatrix::from_dense(&linear.weight.val().t(), SparseFormat::Csr));
        or_panic(Self::from_matrix(
            &weights,
            linear.bias.as_ref().map(Param::val),
            &linear.weight.device(),
        ))
    }

    /// The weights, `[units, inputs]`. It fails if training has made one NaN or infinite.
    pub fn to_matrix(&self) -> Result<SparseMatrix, Error> {
        let layout = SparseLayout::Csr {
            starts: integers_of(&self.starts),
            columns: integers_of(&self.columns),
        };
        SparseMatrix::new(
            [self.units(), self.inputs()],
            layout,
            Values::of(&self.values.val()).to_vec(),
        )
    }

    /// The same layer with every weight stored, and without the activation.
    pub fn to_linear(&self) -> Result<Linear, Error> {
        let device = self.values.device();
        let weight = self.to_matrix()?.to_dense(&device)?.t();
        let values = Values::of(&weight).to_vec();
        let weight =
            Param::from_tensor(tensor_as(values, weight.dims(), &device, self.values.dtype()));
        Ok(Linear {
            weight,
            bias: self.bias.as_ref().map(|bias| Param::from_tensor(bias.val().detach())),
        })
    }

    /// Sets the activation.
    pub fn with_activation(self, activation: Activation) -> Self {
        Self { activation, ..self }
    }

    /// Forces the path. By default it is the tuned one where that exists.
    pub fn with_path(self, path: ComputePath) -> Self {
        Self { requested_path: Some(path), ..self }
    }

    /// The path that it takes, or why the forced one cannot be taken.
    pub fn path(&self) -> Result<ComputePath, Error> {
        ComputePath::resolve(self.requested_path, is_host(&self.values), "this layer")
    }

    /// The activation.
    pub fn activation(&self) -> Activation {
        self.activation
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        integers_of(&self.inputs)[0] as usize
    }

    /// The number of outputs.
    pub fn units(&self) -> usize {
        self.starts.dims()[0] - 1
    }

    /// The number of stored weights.
    pub fn connections(&self) -> usize {
        self.values.dims()[0]
    }

    /// `[..., inputs]` to `[..., units]`. The tensor path holds a value for each connection and sample,
    /// and on a GPU takes as many samples at a time as fit a buffer.
    ///
    /// # Panics
    /// If the input is empty or has another width, or [`path`](Self::path) fails.
    pub fn forward<const D: usize>(&self, input: Tensor<D>) -> Tensor<D> {
        let (mut shape, expected) = (input.dims(), self.inputs());
        assert_width(shape[D - 1], expected);
        let batch: usize = shape[..D - 1].iter().product();
        assert!(batch > 0, "there are no samples; pass at least one row");
        let input = input.reshape([batch, expected]);
        let product = match or_panic(self.path()) {
            ComputePath::Tuned => self.by_kernel(input),
            ComputePath::Tensor => in_wide(input, |input| self.by_tensors(input)),
        };
        shape[D - 1] = self.units();
        let output =
            self.bias.iter().fold(product, |product, bias| product + bias.val().unsqueeze());
        self.activation.forward(output).reshape(shape)
    }

    fn by_tensors(&self, input: Tensor<2>) -> Tensor<2> {
        let device = input.device();
        let rows = index_tensor(&Vec::from_iter(lines(&integers_of(&self.starts))), &device);
        let product = |input: Tensor<2>| {
            let zeros = Tensor::zeros([self.units(), input.dims()[0]], (&device, input.dtype()));
            let terms = input.t().select(0, self.columns.val())
                * widened(self.values.val()).unsqueeze_dim(1);
            zeros.select_assign(0, rows.clone(), terms, IndexingUpdateOp::Add).t()
        };
        let at_once =
            or_panic(MemoryLimits::of(&device)).rows_in_buffer(self.connections(), input.dtype());
        let parts = if at_once < input.dims()[0] { input.split(at_once, 0) } else { vec![input] };
        joined(parts.into_iter().map(product).collect())
    }

    fn by_kernel(&self, input: Tensor<2>) -> Tensor<2> {
        let [batch, inputs] = input.dims();
        let matrix =
            Arc::new(Csr::new(inputs, integers_of(&self.starts), integers_of(&self.columns)));
        let (values, tiles) =
            (Values::of(&self.values.val()), matrix.tiles(&Values::of(&input), inputs));
        let output = tensor_of(
            matrix.forward(&values, &tiles, batch),
            [batch, self.units()],
            &input.device().without_autodiff(),
        );
        with_gradient(output, [flat(input), self.values.val()], move |upstream, needed| {
            let upstream = matrix.tiles(upstream, upstream.len() / batch);
            [
                if needed[0] {
                    matrix.input_gradient(&values, &upstream, batch)
                } else {
                    Vec::new()
                },
                if needed[1] { matrix.value_gradient(&tiles, &upstream) } else { Vec::new() },
            ]
        })
    }

    /// Takes the connections of `weights`, which is in compressed rows, and keeps its parameters' ids.
    pub(super) fn reconnect(&mut self, weights: &SparseMatrix) {
        let SparseLayout::Csr { starts, columns } = weights.layout() else {
            unreachable!("the caller converts")
        };
        for (param, indices) in [(&mut self.starts, starts), (&mut self.columns, columns)] {
            *param = Param::initialized(param.id, index_tensor(indices, &param.device()));
        }
        replace(&mut self.values, |old| {
            (tensor_as(weights.values().into(), [columns.len()], &old.device(), old.dtype()), ())
        });
    }
}

fn index_tensor(indices: &[u32], device: &Device) -> Tensor<1, Int> {
    Tensor::from_data(bytemuck::cast_slice::<u32, i32>(indices), (device, DType::I32))
}
