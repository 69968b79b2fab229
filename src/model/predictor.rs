//! Classifying one row at a time, on slices, with nothing to set up for each.

use std::collections::HashMap;
use std::sync::Arc;

use burn::module::Module;
use burn::tensor::Tensor;
use kernels::{Isa, Projection, Raising, add_scaled, dot};

use super::parts::{no_readout, only_a_fold};
use super::{Layer, Model};
use crate::backend::host::Values;
use crate::backend::place::any_host;
use crate::data::evaluation::likeliest;
use crate::data::sparse::SparseRows;
use crate::data::{Cell, ColumnKind, Encoder, Lack, Prediction, Samples, spelling_key};
use crate::hebbian::Rule;
use crate::hebbian::tuned::KernelOutput;
use crate::learn::Learn;
use crate::readout::WideLinear;
use crate::{Error, Notice, Result};

/// A usual value beyond this would cost digits, since it is added and then taken away again.
const LARGEST_USUAL: f32 = 8.0;

/// A model for a service: make it once, share it between threads, and give it one row at a time.
///
/// It runs on the calling thread, on the CPU. For many rows at once, [`Model::predict`] is faster.
#[derive(Debug, Clone)]
pub struct Predictor {
    model: Model,
    isa: Isa,
    /// One for each column that gives inputs, if the model has an encoding.
    encoders: Vec<Encoder>,
    /// The names of those columns, or else of the inputs.
    columns: Vec<String>,
    /// A dense layer's product. A stack takes the model's own way.
    layer: Option<Affine>,
    raising: Raising,
    head: Affine,
    linear: Option<Affine>,
    wide: Option<Arc<WideLinear>>,
}

impl Model {
    /// Its [`Predictor`]. It is an error if it has no trained readout.
    pub fn predictor(&self) -> Result<Predictor> {
        let mut model = self.fold_whitening().unwrap_or_else(|_| self.clone());
        model.layer = model.layer.valid().to_device(&any_host());
        let readout = model.readout.take().ok_or_else(no_readout)?;
        let Self { schema, preprocessing, layer, config, .. } = &model;
        let encoded =
            schema.encoding.iter().flat_map(|encoding| encoding.columns.iter().enumerate());
        let (titles, encoders): (Vec<_>, Vec<_>) = encoded
            .filter(|(_, column)| column.is_input())
            .map(|(place, column)| {
                (column.title(place), Encoder::new(column.clone(), schema.is_untyped))
            })
            .unzip();
        let columns =
            if titles.is_empty() { schema.columns.clone().unwrap_or_default() } else { titles };

        // Most pixels of a digit, and most indicators of a table, are what a 0 becomes.
        let mut blank = preprocessing
            .transform(Samples::new(vec![0.0; schema.width()], &schema.shape)?)?
            .into_values();
        blank.iter_mut().filter(|value| value.abs() > LARGEST_USUAL).for_each(|value| *value = 0.0);
        let [inputs, units] = config.layer.widths()?;
        blank.resize(inputs, 0.0);
        let layer = match layer {
            Layer::Dense(rule) => {
                let (weights, exponent) = (rule.weight().val().t(), output_of(rule).exponent);
                Some(Affine::new(
                    &(weights.clone().sign() * weights.abs().powf_scalar(exponent)),
                    None,
                    &blank,
                )?)
            }
            Layer::Stack(_) => None,
        };
        let of_linear = |linear: &burn::nn::Linear, usual: &[f32]| {
            Affine::new(&linear.weight.val(), linear.bias.as_ref().map(|bias| bias.val()), usual)
        };
        let ([shift, factor], mut head) =
            (readout.features.shift_and_factor(), of_linear(&readout.head, &vec![0.0; units])?);
        head.standardize(&shift, &factor);
        let linear = readout.linear.as_ref().map(|linear| of_linear(linear, &blank)).transpose()?;
        let (isa, raising) = (Isa::chosen(), readout.features.raising());
        Ok(Predictor {
            model,
            isa,
            encoders,
            columns,
            layer,
            raising,
            head,
            linear,
            wide: readout.wide,
        })
    }
}

fn output_of(rule: &impl Rule) -> KernelOutput {
    rule.kernels().expect("a model's rules are built in").0.output()
}

impl Predictor {
    /// The names of the classes.
    pub fn classes(&self) -> &[String] {
        &self.model.schema.classes
    }

    /// The names of the columns that a row needs, in their order; none if the data had no names.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Classifies the values of one sample, as they were read in training. A table's row has a number for
    /// each of the [`columns`](Self::columns), or all those of its list, and NaN for a gap.
    pub fn predict(&self, row: &[f32]) -> Result<Prediction<'_>> {
        let len = |encoder: &Encoder| {
            if let ColumnKind::Vector { len } = encoder.column.kind { len } else { 1 }
        };
        let width = if self.encoders.is_empty() {
            self.model.schema.folded_from.unwrap_or(self.model.schema.width())
        } else {
            self.encoders.iter().map(len).sum()
        };
        let mut rest = row;
        let cell = |encoder: &Encoder| match rest.split_off(..len(encoder)).unwrap_or_default() {
            &[value] => Ok(value.into()),
            values => Ok(values.into()),
        };
        match (row.len() == width, self.encoders.is_empty()) {
            (false, _) => Err(Error::wrong_width(width, row.len())),
            (true, true) => self.classify(
                self.model.schema.align(Samples::new(row.into(), &[width])?)?,
                Vec::new(),
            ),
            (true, false) => self.encode(self.encoders.iter().map(cell)),
        }
    }

    /// Classifies a row of named values, in any order. Names that the model has no use for are ignored.
    pub fn predict_named<'a>(
        &self,
        row: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Cell<'a>>)>,
    ) -> Result<Prediction<'_>> {
        if self.columns.is_empty() {
            return Err(error!(
                InvalidData,
                "the model's inputs have no names; give `predict` the values in their order"
            ));
        }
        let row = Vec::from_iter(row.into_iter().map(|(name, value)| (name, value.into())));
        let exact =
            HashMap::<_, _>::from_iter(row.iter().map(|(name, cell)| (name.as_ref(), cell)));
        self.encode(self.columns.iter().map(|column| {
            let alike = || {
                Some(
                    &row.iter()
                        .find(|(name, _)| spelling_key(name.as_ref()) == spelling_key(column))?
                        .1,
                )
            };
            let absent =
                || error!(MissingColumn, "the row has no column `{column}`, which the model needs");
            exact.get(column.as_str()).copied().or_else(alike).cloned().ok_or_else(absent)
        }))
    }

    /// Classifies a cell for each column.
    fn encode<'a>(&self, cells: impl Iterator<Item = Result<Cell<'a>>>) -> Result<Prediction<'_>> {
        let (mut values, mut entries, mut notices) = (Vec::new(), Vec::new(), Vec::new());
        for (at, cell) in cells.enumerate() {
            let (cell, column, first) = (cell?, &self.columns[at], values.len());
            let Some(encoder) = self.encoders.get(at) else {
                values.push(cell.to_string().trim().parse().map_err(|_| {
                    error!(InvalidData, "`{column}` is `{cell}`, but it must be a number")
                })?);
                continue;
            };
            values.resize(first + encoder.column.width(), 0.0);
            let fault = |lack| encoder.fault(&cell.plain(), lack).cause;
            match encoder.write(&cell.plain(), &mut values[first..]) {
                Some(Lack::Doubt) => {
                    return Err(error!(
                        InvalidData,
                        "`{column}`: {}; give it as a number or a time",
                        fault(Lack::Doubt)
                    ));
                }
                Some(Lack::Stray) => notices.push(notice!(
                    Warning,
                    "`{column}`: {}, so it is filled in like a missing value",
                    fault(Lack::Stray)
                )),
                _ => {}
            }
            if self.wide.is_some() {
                encoder.add_entries(at, (&cell.plain(), &values[first..]), &mut entries);
            }
        }
        let mut sample = Samples::new(values, &self.model.schema.shape)?;
        sample.sparse = Some(SparseRows::from_iter([entries]));
        self.classify(sample, notices)
    }

    fn classify(&self, mut sample: Samples, notices: Vec<Notice>) -> Result<Prediction<'_>> {
        let Model { preprocessing, schema, .. } = &self.model;
        let sparse = sample.sparse.take();
        let row = preprocessing.transform(sample)?.into_values();
        let mut scores =
            self.head.apply(self.isa, &self.raising.of_row(self.isa, &self.outputs(&row)?));
        self.linear.iter().for_each(|linear| {
            add_scaled(self.isa, &mut scores, 1.0, &linear.apply(self.isa, &row))
        });
        if let Some(wide) = &self.wide {
            add_scaled(
                self.isa,
                &mut scores,
                1.0,
                &wide.scores(sparse.ok_or_else(only_a_fold)?.row(0)),
            );
        }
        if !scores.iter().all(|score| score.is_finite()) {
            return Err(error!(
                NotFinite,
                "the row's values are too large for the model; check their units"
            ));
        }
        let best = likeliest(&scores);
        let odds = Vec::from_iter(scores.iter().map(|score| (score - scores[best]).exp()));
        let sum: f32 = odds.iter().sum();
        Ok(Prediction {
            class: &schema.classes[best],
            probabilities: odds.iter().map(|odds| odds / sum).collect(),
            notices,
        })
    }

    /// The layer's outputs for a preprocessed `row`.
    fn outputs(&self, row: &[f32]) -> Result<Vec<f32>> {
        let is_scaled =
            self.model.config.readout.as_ref().is_some_and(|readout| readout.unit_length);
        let factor =
            if is_scaled { dot(self.isa, row, row).max(1e-30).sqrt().recip() } else { 1.0 };
        let (Layer::Dense(rule), Some(product)) = (&self.model.layer, &self.layer) else {
            let row = Samples::new(row.into(), &[row.len()])?.into_tensor(&any_host()) * factor;
            return Ok(Values::try_of(&self.model.layer.transform(&row)?)?.to_vec());
        };
        let mut outputs =
            Vec::from_iter(product.apply(self.isa, row).into_iter().map(|drive| drive * factor));
        let KernelOutput { exponent, interaction, activation } = output_of(rule);
        let activate = &|values: &mut _| activation.apply(values);
        Projection { weights: &[], exponent, interaction, activate }.finish(
            self.isa,
            outputs.len(),
            &mut outputs,
        );
        Ok(outputs)
    }
}

/// `x W + b`, which skips each input that has its usual value. Inputs that a row lacks at its end have it.
#[derive(Debug, Clone)]
struct Affine {
    /// `[inputs, outputs]`.
    weights: Vec<f32>,
    usual: Vec<f32>,
    /// The outputs for the usual values.
    start: Vec<f32>,
}

impl Affine {
    fn new(weights: &Tensor<2>, bias: Option<Tensor<1>>, usual: &[f32]) -> Result<Self> {
        let start = bias.map_or(Ok(vec![0.0; weights.dims()[1]]), |bias| {
            Values::try_of(&bias).map(|bias| bias.to_vec())
        })?;
        let plain = Self {
            weights: Values::try_of(weights)?.to_vec(),
            usual: vec![0.0; usual.len()],
            start,
        };
        Ok(Self { start: plain.apply(Isa::chosen(), usual), usual: usual.into(), ..plain })
    }

    /// Makes it a function of `x` where it was one of `(x - shift) * factor`.
    fn standardize(&mut self, shift: &[f32], factor: &[f32]) {
        for (weights, factor) in self.weights.chunks_mut(self.start.len()).zip(factor) {
            weights.iter_mut().for_each(|weight| *weight *= factor);
        }
        self.start = self.apply(Isa::chosen(), &Vec::from_iter(shift.iter().map(|shift| -shift)));
    }

    fn apply(&self, isa: Isa, row: &[f32]) -> Vec<f32> {
        let mut outputs = self.start.clone();
        for ((weights, value), usual) in
            self.weights.chunks(outputs.len()).zip(row).zip(&self.usual)
        {
            if value != usual {
                add_scaled(isa, &mut outputs, value - usual, weights);
            }
        }
        outputs
    }
}
