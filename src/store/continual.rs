//! Continual classifiers in model files.

use burn::tensor::Device;
use kernels::{Factor, Members, Units};
use serde::{Deserialize, Serialize};

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::continual::{
    Class, ContinualClassifier, ContinualConfig, Correction, Knowledge, Mix, Readout, Role, Scales,
    Scaling, Trials,
};
use crate::data::Schema;
use crate::data::{MAX_CLASSES, Tally};

save_and_load!(on_host: ContinualClassifier);

pub(super) const MEMORY: &str = "memory.";
/// No stream gets this far, and sums of such numbers cannot overflow.
const MOST_ROWS: u64 = 1 << 50;

#[derive(Serialize, Deserialize)]
struct Progress {
    scaling: Scaling,
    due: u64,
    mix: Mix,
    ridge: f32,
    tallies: Vec<Tally>,
    classes: Vec<ClassProgress>,
    trials: Option<Trials>,
}

#[derive(Serialize, Deserialize)]
struct ClassProgress {
    rows: u64,
    weight: f64,
    rounds: u64,
    /// The rows and the bias of its correction, if it has one.
    correction: Option<(u64, f32)>,
}

impl Container {
    /// Adds the memory of another kind of model.
    pub(super) fn put_memory(&mut self, memory: &ContinualClassifier) -> Result<()> {
        let mut part = Self::default();
        memory.pack(&mut part).map(|()| self.put_part(MEMORY, part))
    }

    /// What [`put_memory`](Self::put_memory) added.
    pub(super) fn memory(&self, role: Role) -> Result<ContinualClassifier> {
        unpack_as(&self.part(MEMORY), role)
    }

    fn put_units(
        &mut self,
        name: &str,
        Units { values, counts, members, .. }: &Units,
        width: usize,
    ) {
        let halves = |number: u64| [number as u32, (number >> 32) as u32];
        let rows = members.iter().map(|members| {
            let ([a, b], [c, d]) = (halves(members.oldest), halves(members.typical));
            [a, b, c, d, members.distance.to_bits()]
        });
        self.put_values(&format!("{name}.units"), &[counts.len(), width], values);
        self.put_values(&format!("{name}.counts"), &[counts.len()], counts);
        self.put_integers(&format!("{name}.members"), &Vec::from_iter(rows));
    }

    /// From 1 to `most` units, whose values pass.
    fn units(
        &self,
        name: &str,
        [most, width]: [usize; 2],
        passes: impl Fn(f32) -> bool,
    ) -> Result<Units> {
        let len = self.rows_of(&format!("{name}.counts"));
        let (values, counts) = (
            self.values(&format!("{name}.units"), &[len, width])?,
            self.values(&format!("{name}.counts"), &[len])?,
        );
        let whole = |low: u32, high: u32| u64::from(low) | u64::from(high) << 32;
        let stored = Some(format!("{name}.members")).filter(|name| self.has(name));
        let stored = stored
            .map_or(Ok(vec![[0, 0, 0, 0, Members::UNKNOWN.distance.to_bits()]; len]), |name| {
                self.integers(&name)
            })?;
        let members = stored.into_iter().map(|[a, b, c, d, distance]| Members {
            oldest: whole(a, b),
            typical: whole(c, d),
            distance: f32::from_bits(distance),
        });
        let members = Vec::from_iter(members);
        let is_sound = (1..=most).contains(&len)
            && members.len() == len
            && members
                .iter()
                .all(|own| own.oldest.max(own.typical) < MOST_ROWS && own.distance >= 0.0)
            && values.iter().all(|&value| passes(value))
            && counts.iter().all(|&count| count > 0.0 && count.is_finite());
        match is_sound {
            true => Ok(Units { values, counts, members, rounds: 0 }),
            false => Err(self.inconsistent(format_args!(
                "`{name}` has no units, too many, or a value out of range"
            ))),
        }
    }
}

impl Stored for ContinualClassifier {
    const KIND: Kind = Kind::ContinualClassifier;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_json("config", &self.config);
        file.put_json("rows", &self.given);
        let Some(Knowledge { schema, tallies, scaling, classes, readout, due, trials, .. }) =
            &self.knowledge
        else {
            return Ok(());
        };
        let progress = classes.iter().map(|class| ClassProgress {
            rows: class.rows,
            weight: class.weight,
            rounds: class.units.rounds,
            correction: class
                .correction
                .as_ref()
                .map(|correction| (correction.rows, correction.linear.1)),
        });
        let (width, tallies) = (schema.width(), tallies.clone());
        file.put_json("schema", schema);
        file.put_json(
            "progress",
            &Progress {
                scaling: *scaling,
                due: *due,
                mix: readout.mix,
                ridge: readout.ridge,
                tallies,
                classes: progress.collect(),
                trials: trials.get().cloned(),
            },
        );
        for (number, Class { units, witnesses, correction, .. }) in classes.iter().enumerate() {
            file.put_units(&format!("class.{number}"), units, width);
            if !witnesses.counts.is_empty() {
                file.put_units(&format!("class.{number}.witnesses"), witnesses, width);
            }
            correction.iter().for_each(|own| {
                file.put_values(&format!("class.{number}.correction"), &[width], &own.linear.0)
            });
        }
        file.put_values("readout.centre", &[width], &readout.centre);
        if let Some(Scales { middles, factors }) = &readout.scales {
            file.put_values("readout.middles", &[width], middles);
            file.put_values("readout.factors", &[width], factors);
        }
        readout.factor.iter().for_each(|Factor(values)| {
            file.put_values("readout.covariance_factor", &[values.len()], values)
        });
        Ok(())
    }

    fn unpack(file: &Container, _: &Device) -> Result<Self> {
        unpack_as(file, Role::Classifier)
    }
}

fn unpack_as(file: &Container, role: Role) -> Result<ContinualClassifier> {
    let mut model = file.config(ContinualConfig::validate)?.try_init_as(role)?;
    model.given =
        file.has("rows").then(|| file.json::<u64>("rows")).transpose()?.unwrap_or(0).min(MOST_ROWS);
    if !file.has("schema") {
        return Ok(model);
    }
    let (schema, Progress { scaling, due, mix, ridge, tallies, classes, trials }): (Schema, _) =
        (file.json("schema")?, file.json("progress")?);
    let (width, has_gaps) = (schema.width(), scaling == Scaling::Columns);
    let check = |is_sound: bool, problem: &str| {
        if is_sound { Ok(()) } else { Err(file.inconsistent(problem)) }
    };
    let finite = |name: &str, len: usize| {
        let values = file.values(name, &[len])?;
        check(
            values.iter().all(|value| value.is_finite()),
            &format!("`{name}` holds a value out of range"),
        )
        .map(|()| values)
    };
    let centre = finite("readout.centre", width)?;
    let columns = schema.encoding.as_ref().map_or(0, |encoding| encoding.columns.len());
    check(
        width > 0 && schema.columns.as_ref().is_none_or(|names| names.len() == width),
        "the columns do not match the shape",
    )?;
    let fits =
        schema.encoding.as_ref().is_none_or(|encoding| encoding.fits(width) && encoding.can_grow());
    check(
        fits && tallies.len() == columns && tallies.iter().all(Tally::is_sound),
        "the encoding does not match the shape",
    )?;
    check(
        (1..=MAX_CLASSES).contains(&classes.len()) && classes.len() == schema.classes.len(),
        "the classes do not match their names",
    )?;
    check(
        crate::data::Labels::new(&schema.classes).classes() == schema.classes,
        "the classes are out of order",
    )?;
    check(
        (0.01..=100.0).contains(&ridge) && mix.0.iter().all(|factor| (0.0..1e12).contains(factor)),
        "the mix or the ridge is out of range",
    )?;

    check(trials.as_ref().is_none_or(Trials::is_sound), "the trials are out of range")?;

    let classes = classes.into_iter().enumerate().map(
        |(number, ClassProgress { rows, weight, rounds, correction })| {
            check(
                (1..MOST_ROWS).contains(&rows) && (1e-30..1e30).contains(&weight),
                "a class's rows are out of range",
            )?;
            let passes =
                |value: f32| if has_gaps { !value.is_infinite() } else { value.abs() <= 2.0 };
            let (units, name) = (
                file.units(&format!("class.{number}"), [model.config.units, width], passes)?,
                format!("class.{number}.witnesses"),
            );
            let witnesses = file
                .has(&format!("{name}.counts"))
                .then(|| file.units(&name, [model.config.units, width], passes));
            let witnesses = witnesses.transpose()?.unwrap_or_default();
            let correction = correction.map(|(rows, bias)| {
                check(bias.is_finite(), "a correction is out of range")?;
                Result::<_>::Ok(Correction {
                    linear: (finite(&format!("class.{number}.correction"), width)?, bias),
                    rows,
                })
            });
            Ok(Class::new(
                [Units { rounds, ..units }, witnesses],
                rows,
                weight,
                correction.transpose()?,
            ))
        },
    );
    let classes = classes.collect::<Result<_>>()?;
    let scales = has_gaps.then(|| {
        Result::<_>::Ok(Scales {
            middles: finite("readout.middles", width)?,
            factors: finite("readout.factors", width)?,
        })
    });
    let name = "readout.covariance_factor";
    let factor = file.has(name).then(|| finite(name, Factor::len_for(width)).map(Factor));
    let readout =
        Readout { scales: scales.transpose()?, centre, factor: factor.transpose()?, mix, ridge };
    model.knowledge = Some(Knowledge {
        schema,
        tallies,
        scaling,
        role,
        classes,
        readout,
        due,
        trials: trials.map(Into::into).unwrap_or_default(),
    });
    Ok(model)
}
