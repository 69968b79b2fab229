//! Cui, Ahmad and Hawkins, "The HTM spatial pooler: a neocortical algorithm for online sparse
//! distributed coding", Frontiers in Computational Neuroscience, 2017.

use burn::module::Param;
use burn::prelude::*;
use burn::tensor::{DType, FloatDType, IndexingUpdateOp};
use rand::RngExt;
use rand::seq::index::sample;

use super::Sdr;
use crate::Error;
use crate::backend::ComputePath;
use crate::backend::MemoryLimits;
use crate::backend::host::{Values, check_shape, is_host, tensor_of};
use crate::backend::param::{frozen, replace};
use crate::display::module_display;
use crate::error::{
    or_panic, require, require_layer_size, require_positive, require_share, require_some,
};
use crate::random::{Purpose, generator};
use kernels::{ColumnKernel, Competition, LEAST_DUTY};

/// Configuration of a [`SpatialPooler`].
#[derive(Config, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpatialPoolerConfig {
    /// The number of input bits.
    pub inputs: usize,
    /// Default: 2048
    #[config(default = 2048)]
    pub columns: usize,
    /// The share of the columns that win, rounded down to whole columns. Default: 0.02
    #[config(default = 0.02)]
    pub density: f64,
    /// The share of the inputs in a column's potential pool. Default: 0.8
    #[config(default = 0.8)]
    pub pool_share: f64,
    /// The permanence from which a synapse counts. Half of a pool starts above it. Default: 0.2
    #[config(default = 0.2)]
    pub connected: f64,
    /// What a winner adds to the permanence of an active input. Default: 0.003
    #[config(default = 0.003)]
    pub increment: f64,
    /// What it takes from that of a silent input. Default: 0.0005
    #[config(default = 0.0005)]
    pub decrement: f64,
    /// A column with fewer connections to active inputs cannot win. Default: 1
    #[config(default = 1)]
    pub min_overlap: usize,
    /// How strongly columns that seldom win are favoured, up to 50. Default: 0
    #[config(default = 0.0)]
    pub boost_strength: f64,
    /// The inputs over which a column's share of wins is averaged. Default: 1000
    #[config(default = 1000)]
    pub duty_period: usize,
    /// The seed of the pools and the permanences. Default: 0
    #[config(default = 0)]
    pub seed: u64,
}

impl SpatialPoolerConfig {
    /// Checks that every setting is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        require_some("columns", self.columns)?;
        require_layer_size(self.inputs, self.columns)?;
        let some = self.density < 1.0 && (1..self.columns).contains(&self.winners());
        require(
            some,
            "density",
            self.density,
            format_args!("below 1, and enough for one of {} columns", self.columns),
        )?;
        for (name, share) in [("pool_share", self.pool_share), ("connected", self.connected)] {
            require_positive(name, share).and(require_share(name, share))?;
        }
        require_share("increment", self.increment)?;
        require_share("decrement", self.decrement)?;
        require_some("min_overlap", self.min_overlap)?;
        require(
            (0.0..=50.0).contains(&self.boost_strength),
            "boost_strength",
            self.boost_strength,
            "from 0 to 50",
        )?;
        require_some("duty_period", self.duty_period)
    }

    /// The number of columns that win.
    pub fn winners(&self) -> usize {
        (self.density * self.columns as f64 + 1e-9) as usize
    }

    init!((device: &Device) -> SpatialPooler);

    /// Makes the pooler.
    pub fn try_init(&self, device: &Device) -> Result<SpatialPooler, Error> {
        self.validate()?;
        MemoryLimits::of(device)?.check_weights(&[self.columns, self.inputs], DType::F32)?;
        Ok(SpatialPooler {
            permanence: frozen(tensor_of(self.permanences(), [self.columns, self.inputs], device)),
            duty: frozen(Tensor::full(
                [self.columns],
                self.competition().density,
                (device, DType::F32),
            )),
            config: self.clone(),
            requested_path: None,
        })
    }

    fn permanences(&self) -> Vec<f32> {
        let (random, connected) =
            (&mut generator(self.seed, Purpose::Weights), self.connected as f32);
        let pool = (self.pool_share * self.inputs as f64).ceil() as usize;
        let mut permanences = vec![-1.0; self.columns * self.inputs];
        for row in permanences.chunks_mut(self.inputs) {
            for input in sample(random, self.inputs, pool) {
                let share: f32 = random.random();
                row[input] = if random.random() {
                    connected + share * (1.0 - connected)
                } else {
                    share * connected
                };
            }
        }
        permanences
    }

    fn competition(&self) -> Competition {
        Competition {
            winners: self.winners(),
            min_overlap: self.min_overlap as f32,
            connected: self.connected as f32,
            increment: self.increment as f32,
            decrement: self.decrement as f32,
            boost_strength: self.boost_strength as f32,
            density: self.winners() as f32 / self.columns as f32,
            duty_rate: (self.duty_period as f32).recip(),
            // A power of two, so that its multiples are exact.
            precedence: 0.5 / self.columns.next_power_of_two() as f32,
        }
    }
}

/// Columns that compete for an input, so that a fixed few are active and similar inputs share them.
///
/// ```text
/// overlap = connected synapses on active inputs
/// score   = overlap exp(boost_strength (density - duty))      the highest win; in a tie, the first
/// a winner's permanences: + increment on active inputs, - decrement on the others
/// ```
///
/// An input is active where it is above 0. Its parameters are `f32` on any device, and its output has
/// the precision of its input. Make one with [`SpatialPoolerConfig`].
#[derive(Module, Debug)]
#[module(custom_display)]
pub struct SpatialPooler {
    /// `[columns, inputs]`: from 0 to 1 in a column's pool, and -1 outside it.
    pub permanence: Param<Tensor<2>>,
    /// Each column's recent share of wins, `[columns]`.
    pub duty: Param<Tensor<1>>,
    #[module(skip)]
    config: SpatialPoolerConfig,
    #[module(skip)]
    requested_path: Option<ComputePath>,
}

module_display!(SpatialPooler, |pooler| {
    inputs: pooler.config.inputs,
    columns: pooler.config.columns,
    density: pooler.config.density,
    pool_share: pooler.config.pool_share,
    connected: pooler.config.connected,
    increment: pooler.config.increment,
    decrement: pooler.config.decrement,
    min_overlap: pooler.config.min_overlap,
    boost_strength: pooler.config.boost_strength,
    duty_period: pooler.config.duty_period,
});

impl SpatialPooler {
    /// What it was made from.
    pub fn config(&self) -> &SpatialPoolerConfig {
        &self.config
    }

    /// Forces the path. By default it is the tuned one where that exists.
    pub fn with_path(self, path: ComputePath) -> Self {
        Self { requested_path: Some(path), ..self }
    }

    /// The path that it takes, or why the forced one cannot be taken.
    pub fn path(&self) -> Result<ComputePath, Error> {
        ComputePath::resolve(self.requested_path, is_host(&self.permanence), "this pooler")
    }

    /// `[batch, inputs]` to the winners as 0 and 1, `[batch, columns]`. No gradient passes.
    ///
    /// # Panics
    /// If the input has another width, or [`path`](Self::path) fails.
    pub fn forward(&self, input: Tensor<2>) -> Tensor<2> {
        let (dtype, input) = (input.dtype(), self.checked(&input));
        let winners = match self.kernel() {
            Some(kernel) => self.each_row(&input, |active| kernel.winners(active)),
            None => self.compete(input),
        };
        winners.cast(dtype)
    }

    /// The same, and it learns from each row in turn.
    ///
    /// # Panics
    /// As [`forward`](Self::forward).
    pub fn learn(&mut self, input: Tensor<2>) -> Tensor<2> {
        let (dtype, input) = (input.dtype(), self.checked(&input));
        let Some(mut kernel) = self.kernel() else {
            let rows = input.split(1, 0).into_iter().map(|row| self.learn_row(row));
            return Tensor::cat(rows.collect(), 0).cast(dtype);
        };
        let winners = self.each_row(&input, |active| kernel.learn(active));
        self.adopt(kernel);
        winners.cast(dtype)
    }

    fn compete(&self, input: Tensor<2>) -> Tensor<2> {
        let (rules, columns) = (self.config.competition(), self.config.columns);
        let connected =
            self.permanence.val().without_autodiff().greater_equal_elem(rules.connected);
        let overlap = input.matmul(connected.cast(FloatDType::F32).t());
        let places = Tensor::<1, Int>::arange(0..columns as i64, &overlap.device());
        let places = places.cast(FloatDType::F32).unsqueeze::<2>();
        let boost =
            ((-self.duty.val().without_autodiff() + rules.density) * rules.boost_strength).exp();
        let too_weak = overlap.clone().lower_elem(rules.min_overlap);
        let scores = (overlap - places * rules.precedence) * boost.unsqueeze();
        let (best, places) =
            scores.clone().mask_fill(too_weak.clone(), 0.0).topk_with_indices(rules.winners, 1);
        scores
            .zeros_like()
            .scatter(1, places, best.ones_like(), IndexingUpdateOp::Add)
            .mask_fill(too_weak, 0.0)
    }

    fn learn_row(&mut self, input: Tensor<2>) -> Tensor<2> {
        let (rules, winners) = (self.config.competition(), self.compete(input.clone()));
        let change = input.clone() * rules.increment + (input - 1.0) * rules.decrement;
        replace(&mut self.permanence, |old| {
            let new = (old.clone() + winners.clone().t() * change).clamp(0.0, 1.0);
            (new.mask_where(old.clone().lower_elem(0.0), old), ())
        });
        replace(&mut self.duty, |old| {
            let won = winners.clone().flatten::<1>(0, 1) * rules.duty_rate;
            ((old * (1.0 - rules.duty_rate)).clamp_min(LEAST_DUTY) + won, ())
        });
        winners
    }

    /// The input as 0 and 1.
    #[track_caller]
    fn checked(&self, input: &Tensor<2>) -> Tensor<2> {
        or_panic(check_shape(input.dims(), self.config.inputs));
        input.clone().without_autodiff().greater_elem(0.0).cast(FloatDType::F32)
    }

    fn each_row(
        &self,
        input: &Tensor<2>,
        mut winners: impl FnMut(&[u32]) -> Vec<u32>,
    ) -> Tensor<2> {
        let ([batch, inputs], columns) = (input.dims(), self.config.columns);
        let mut output = vec![0.0; batch * columns];
        for (row, output) in Values::of(input).chunks(inputs).zip(output.chunks_mut(columns)) {
            winners(Sdr::from_values(row).active())
                .into_iter()
                .for_each(|column| output[column as usize] = 1.0);
        }
        tensor_of(output, [batch, columns], &input.device())
    }

    /// A kernel with a copy of the state, on the tuned path.
    pub(super) fn kernel(&self) -> Option<ColumnKernel> {
        (or_panic(self.path()) == ComputePath::Tuned).then(|| {
            let (permanences, duty) =
                (Values::of(&self.permanence.val()), Values::of(&self.duty.val()));
            ColumnKernel::new(self.config.competition(), permanences.to_vec(), duty.to_vec())
        })
    }

    /// Frees the permanences while a kernel holds them. A view of one value keeps their shape.
    pub(super) fn release(&mut self) {
        replace(&mut self.permanence, |old| {
            (tensor_of(vec![0.0], [1, 1], &old.device()).expand(old.dims()), ())
        });
    }

    /// Takes over what `kernel` has learned.
    pub(super) fn adopt(&mut self, kernel: ColumnKernel) {
        replace(&mut self.permanence, |old| {
            (tensor_of(kernel.permanences, old.dims(), &old.device()), ())
        });
        replace(&mut self.duty, |old| (tensor_of(kernel.duty, old.dims(), &old.device()), ()));
    }
}
