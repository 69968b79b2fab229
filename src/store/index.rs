//! Indices for similarity search in model files.

use std::path::Path;

use burn::tensor::Device;
use serde::{Deserialize, Serialize};

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::model::{IndexedPart, Model, SampleIndex};
use crate::similarity::CodeIndex;

#[derive(Serialize, Deserialize)]
struct Sizes {
    samples: usize,
    active: usize,
    width: usize,
}

impl CodeIndex {
    /// Writes an index file, atomically. It is safetensors, with a checksum.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut file = Container::of(Kind::CodeIndex);
        pack(self, &mut file);
        file.write(path.as_ref(), unpack)
    }

    /// Reads what [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        unpack(&Container::read(path.as_ref(), Kind::CodeIndex)?)
    }
}

fn pack(index: &CodeIndex, file: &mut Container) {
    let (units, strengths) = index.codes();
    file.version = file.version.max(2);
    file.put_json(
        "index",
        &Sizes { samples: index.len(), active: index.active(), width: index.width() },
    );
    file.put_integers::<1>("index.units", units.as_chunks().0);
    file.put_values("index.strengths", &[index.len()], strengths);
}

fn unpack(file: &Container) -> Result<CodeIndex> {
    let Sizes { samples, active, width } = file.json("index")?;
    let mut index = CodeIndex::new(width, active).map_err(|error| file.inconsistent(error))?;
    let (strengths, units) =
        (file.values("index.strengths", &[samples])?, file.integers::<1>("index.units")?);
    let codes = units.as_flattened().chunks(active);
    let is_code = |code: &[u32]| {
        code.is_sorted_by(|a, b| a < b) && code.iter().all(|&unit| (unit as usize) < width)
    };
    if units.len() != samples * active
        || !codes.clone().all(is_code)
        || !strengths.iter().all(|strength| strength.is_finite())
    {
        return Err(file.inconsistent("a code is cut off, repeats a unit, or is out of range"));
    }
    index.extend(codes.zip(strengths));
    Ok(index)
}

save_and_load!(SampleIndex);

impl Stored for SampleIndex {
    const KIND: Kind = Kind::SampleIndex;

    fn pack(&self, file: &mut Container) -> Result<()> {
        pack(&self.codes, file);
        file.put_json("parts", &self.parts);
        self.model.pack(file)
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let (model, codes) = (Model::unpack(file, device)?, unpack(file)?);
        let parts: Vec<IndexedPart> = file.json("parts")?;
        let is_named = |part: &IndexedPart| {
            part.files.as_ref().is_none_or(|files| files.len() == part.samples)
        };
        let fits = model.config.layer.widths()?[1] == codes.width()
            && parts.iter().try_fold(0_usize, |sum, part| sum.checked_add(part.samples))
                == Some(codes.len())
            && parts.iter().all(is_named);
        if !fits {
            return Err(file.inconsistent("the model, the codes and the names differ in size"));
        }
        Ok(Self { model, codes, parts })
    }
}
