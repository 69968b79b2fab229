//! `plasticity view`.

use std::path::PathBuf;

use burn_plasticity::backend::Backend;
use burn_plasticity::view::{FieldsConfig, Palette};

use crate::classifier::AnyModel;
use crate::failure::Outcome;
use crate::flags::input::ModelFile;
use crate::flags::values::{Shape, shape};
use crate::output::{check_destination, emit};

#[derive(clap::Args)]
pub struct View {
    #[command(flatten)]
    model: ModelFile,
    /// The PNG file [default: MODEL with the extension .png]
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
}

impl View {
    pub fn run(self) -> Outcome {
        let out = self.out.unwrap_or_else(|| self.model.path.with_extension("png"));
        check_destination(&out, "png", [&*self.model.path])?;
        let model = self.model.load_any()?;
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
}
