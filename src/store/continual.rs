//! Continual classifiers in model files.

use burn::tensor::Device;
use kernels::{Factor, Units};
use serde::{Deserialize, Serialize};

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::continual::{
    Class, ContinualClassifier, ContinualConfig, Correction, Knowledge, Mix, Readout, Scales,
    Scaling,
};
use crate::data::{MAX_CLASSES, Tally};
use crate::model::Schema;

save_and_load!(on_host: ContinualClassifier);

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
}

#[derive(Serialize, Deserialize)]
struct ClassProgress {
    rows: u64,
    weight: f64,
    rounds: u64,
    /// The rows and the bias of its correction, if it has one.
    correction: Option<(u64, f32)>,
}

impl Stored for ContinualClassifier {
    const KIND: Kind = Kind::ContinualClassifier;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_json("config", &self.config);
        let Some(Knowledge { schema, tallies, scaling, classes, readout, due }) = &self.knowledge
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
            },
        );
        for (number, Class { units: Units { values, counts, .. }, correction, .. }) in
            classes.iter().enumerate()
        {
            file.put_values(&format!("class.{number}.units"), &[counts.len(), width], values);
            file.put_values(&format!("class.{number}.counts"), &[counts.len()], counts);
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
        let mut model = file.config(ContinualConfig::validate)?.try_init()?;
        if !file.has("schema") {
            return Ok(model);
        }
        let (schema, Progress { scaling, due, mix, ridge, tallies, classes }): (Schema, _) =
            (file.json("schema")?, file.json("progress")?);
        let (width, has_gaps) = (schema.width(), scaling == Scaling::Columns);
        let check = |is_sound: bool, problem: &str| {
            if is_sound { Ok(()) } else { Err(file.inconsistent(problem)) }
        };
        let checked = |name: &str, shape: &[usize], is_sound: &dyn Fn(f32) -> bool| {
            let values = file.values(name, shape)?;
            check(
                values.iter().all(|&value| is_sound(value)),
                &format!("`{name}` holds a value out of range"),
            )
            .map(|()| values)
        };
        let finite = |name: &str, len: usize| checked(name, &[len], &f32::is_finite);
        let centre = finite("readout.centre", width)?;
        let columns = schema.encoding.as_ref().map_or(0, |encoding| encoding.columns.len());
        check(
            width > 0 && schema.columns.as_ref().is_none_or(|names| names.len() == width),
            "the columns do not match the shape",
        )?;
        let fits = schema
            .encoding
            .as_ref()
            .is_none_or(|encoding| encoding.fits(width) && encoding.can_grow());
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
            (0.01..=100.0).contains(&ridge)
                && mix.0.iter().all(|factor| (0.0..1e12).contains(factor)),
            "the mix or the ridge is out of range",
        )?;

        let classes = classes.into_iter().enumerate().map(
            |(number, ClassProgress { rows, weight, rounds, correction })| {
                let [units, counts] =
                    ["units", "counts"].map(|part| format!("class.{number}.{part}"));
                let len = file.rows_of(&counts);
                let is_sound = (1..=model.config.units).contains(&len)
                    && (1..MOST_ROWS).contains(&rows)
                    && (1e-30..1e30).contains(&weight);
                check(is_sound, "a class has no units, or more than it can have")?;
                let values = checked(&units, &[len, width], &|value| {
                    if has_gaps { !value.is_infinite() } else { value.abs() <= 2.0 }
                })?;
                let counts = checked(&counts, &[len], &|count| count > 0.0 && count.is_finite())?;
                let correction = correction.map(|(rows, bias)| {
                    check(bias.is_finite(), "a correction is out of range")?;
                    Result::<_>::Ok(Correction {
                        linear: (finite(&format!("class.{number}.correction"), width)?, bias),
                        rows,
                    })
                });
                Ok(Class::new(
                    Units { values, counts, rounds },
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
        let readout = Readout {
            scales: scales.transpose()?,
            centre,
            factor: factor.transpose()?,
            mix,
            ridge,
        };
        model.knowledge = Some(Knowledge { schema, tallies, scaling, classes, readout, due });
        Ok(model)
    }
}
