//! The small memory that a trained model keeps of its samples, which learns no more.

use std::collections::{BTreeSet, HashMap};

use kernels::{Budget, Isa, Members};

use super::knowledge::Knowledge;
use super::run::{Run, Target};
use super::{ContinualClassifier, ContinualConfig, Role, Scaling};
use crate::backend::fork::renew_pool_after_fork;
use crate::data::{Samples, Schema};
use crate::random::{Purpose, permutation};

/// The values of all units, as a rule and at most. A class has these units unless that would pass the second.
const VALUES: [usize; 2] = [1 << 20, 1 << 21];
const UNITS: [usize; 2] = [32, 600];
/// Every unit is a mean of so many samples, so that a model file holds no copy of one.
const FEWEST_MEMBERS: f32 = 3.0;
/// Witnesses are drawn as for so many units, and dropped once they are scored.
const WITNESSES: usize = 2048;

impl ContinualClassifier {
    /// The memory of `samples`, unless they are too wide for their number of classes. Those with no label are a class of their own.
    pub(crate) fn summarizing(samples: &Samples) -> Option<Self> {
        let (schema, labels, isa) = (Schema::of(samples), samples.known_labels(), Isa::chosen());
        let (width, unlabelled) = (schema.width(), String::new());
        let name = |row: usize| labels[row].map_or(&unlabelled, |class| &samples.classes()[class]);
        let counts = |row: &usize| samples.weights().is_none_or(|weights| weights[*row] > 0.0);
        let rows = Vec::from_iter((0..samples.len()).filter(counts));
        let sample = |row: usize| &samples.values()[row * width..][..width];
        let scaling = Scaling::suggest(&schema, sample(*rows.first()?));

        let mut known =
            Knowledge::blank(Schema { classes: Vec::new(), ..schema }, scaling, Role::Memory);
        let names = BTreeSet::from_iter(rows.iter().map(|&row| name(row)));
        known.add_classes(names.into_iter());
        let [usual, most] = VALUES.map(|values| values / (width * known.classes.len()));
        if 4 * VALUES[1] / (width * known.classes.len()) < Budget::FEWEST {
            return None;
        }
        let units = usual.clamp(UNITS[0], UNITS[1]).min(most).max(Budget::FEWEST);
        let config = ContinualConfig::new().with_units(units);
        let places = HashMap::<_, _>::from_iter(known.schema.classes.clone().into_iter().zip(0..));
        let target =
            |&row: &usize| Target { class: places[name(row)], weight: 1.0, row: row as u64 };

        renew_pool_after_fork();
        for rows in rows.chunk_by(|a, b| a + 1 == *b) {
            let values = &samples.values()[rows[0] * width..][..rows.len() * width];
            Run::new(&mut known, isa, &config).learn(
                values,
                &Vec::from_iter(rows.iter().map(target)),
                false,
            );
        }
        known.measure(isa, &config);
        for place in 0..known.classes.len() {
            let compared = known.compared_units(isa, place).to_vec();
            let class = &mut known.classes[place];
            class.units.join_light(isa, &compared, FEWEST_MEMBERS);
            class.witnesses = Default::default();
            class.drop_view();
        }
        // All the rows are at hand, so far more can be witnesses than the units would keep.
        for &row in permutation(rows.len(), 0, Purpose::Subset)
            .iter()
            .take(WITNESSES.min(4 * VALUES[1] / width))
        {
            let (Target { class, row: number, .. }, mut values) =
                (target(&rows[row as usize]), sample(rows[row as usize]).to_vec());
            scaling.prepare(isa, &mut values);
            let witnesses = &mut known.classes[class].witnesses;
            witnesses.values.extend(values);
            witnesses.counts.push(1.0);
            witnesses.members.push(Members::only(number));
        }
        known.trials = known.tried(isa, Budget::new(units)).into();
        known.classes.iter_mut().for_each(|class| class.witnesses = Default::default());
        known.schema =
            Schema { classes: known.schema.classes, ..Schema::of_shape(&known.schema.shape) };
        Some(Self {
            config,
            knowledge: Some(known),
            role: Role::Memory,
            given: samples.len() as u64,
            isa,
        })
    }
}
