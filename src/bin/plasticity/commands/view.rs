//! `plasticity view`.

use std::path::PathBuf;

use burn_plasticity::backend::Backend;
use burn_plasticity::data::{Keywords, Split};
use burn_plasticity::view::{FieldsConfig, Palette};

use crate::classifier::AnyModel;
use crate::failure::{Failure, Outcome};
use crate::flags::input::{Data, ModelFile};
use crate::flags::values::{Shape, shape};
use crate::listing::WORDS;
use crate::output::{check_destination, emit, write_csv};
use crate::reading::each_part;

#[derive(clap::Args)]
pub struct View {
    #[command(flatten)]
    model: ModelFile,
    /// The PNG file [default: MODEL with the extension .png]. For a model of text, a CSV file [default: stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw at most this many units; of a model from `learn`, the heaviest of each class
    #[arg(long, value_name = "N", default_value_t = 200)]
    units: usize,
    /// colour or grey
    #[arg(long, default_value = "colour")]
    palette: Palette,
    /// Draw each unit in this shape, such as 28x28 or 3x32x32 [default: that of the data,
    /// or of the first block's filters]
    #[arg(long, value_parser = shape)]
    shape: Option<Shape>,
    #[command(flatten)]
    data: Data,
}

impl View {
    pub fn run(self) -> Outcome {
        let model = self.model.load_any()?;
        match (model.schema()?.has_text(), self.data.path().is_ok()) {
 (true, true) => return self.list_words(&model),
 (true, false) => return Err(Failure::Usage("a model of text keeps no words; give --data some texts, to describe its units by theirs".into())),
 (false, true) => return Err(Failure::Usage("only a model of text needs --data; leave it out".into())),
 (false, false) => {}
}
        let out = self.out.unwrap_or_else(|| self.model.path.with_extension("png"));
        check_destination(&out, "png", [&*self.model.path])?;
        let (weights, shape) = match &model {
            AnyModel::Trained(model) => model.fields_of(model.layer()),
            AnyModel::Continual(model) => {
                let fields = model.fields((self.units / model.classes().len().max(1)).max(1))?;
                (fields.to_tensor(&Backend::cpu()?.device), fields.shape().to_vec())
            }
        };
        let fields = FieldsConfig::new(self.shape.map_or(shape, |shape| shape.0));
        let fields = fields
            .with_max_units(self.units)
            .with_palette(self.palette)
            .with_columns(model.schema()?.columns.clone());
        fields.draw(&weights)?.write_png(&out)?;
        emit(None, |stdout| writeln!(stdout, "{}", out.display()))
    }

    /// Lists each unit with the words of the texts that it wins, or each class of a model that has no layer.
    fn list_words(&self, model: &AnyModel) -> Outcome {
        self.model.check_use(&self.data, self.out.as_deref(), "csv")?;
        let (schema, mut words) = (model.schema()?, Keywords::default());
        each_part(
            self.data.parts(&self.data.config_without_labels(Split::Test), schema)?,
            "Reading",
            |part| {
                let winners = match model {
                    AnyModel::Trained(model) => {
                        let codes = model.codes(part, 1)?;
                        Vec::from_iter((0..codes.len()).map(|row| codes.units(row)[0] as usize))
                    }
                    AnyModel::Continual(model) => model.predict(part)?,
                };
                winners.into_iter().enumerate().for_each(|(row, winner)| {
                    words.add(winner, &part.text(row).unwrap_or_default())
                });
                Ok(())
            },
        )?;
        let has_units = matches!(model, AnyModel::Trained(_));
        let mut groups = Vec::from_iter(words.groups());
        groups.sort_by_key(|&(_, texts)| std::cmp::Reverse(texts));
        let rows = groups.into_iter().take(self.units).map(|(group, texts)| {
            let name = if has_units { group.to_string() } else { schema.classes[group].clone() };
            vec![name, texts.to_string(), words.strongest(group, WORDS).join(" ")]
        });
        let header =
            [if has_units { "unit" } else { "class" }, "texts", "words"].map(String::from).into();
        emit(self.out.as_deref(), |out| write_csv(out, [header].into_iter().chain(rows)))
    }
}
