//! Indices for similarity search in model files.

use std::path::{Path, PathBuf};

use burn::tensor::Device;
use serde::{Deserialize, Serialize};

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use super::tensor::StoredTensor;
use crate::Result;
use crate::backend::place::any_host;
use crate::model::{IndexedPart, Model, SampleIndex};
use crate::relative_path::{from_here, here, resolved, way};
use crate::similarity::{CodeIndex, Vectors};

const TEXTS: &str = "samples.texts";

#[derive(Serialize, Deserialize)]
struct Sizes {
    samples: usize,
    active: usize,
    width: usize,
}

save_and_load!(on_host: CodeIndex);

impl Stored for CodeIndex {
    const KIND: Kind = Kind::CodeIndex;

    fn pack(&self, file: &mut Container) -> Result<()> {
        let (units, strengths) = self.codes();
        file.put_json(
            "index",
            &Sizes { samples: self.len(), active: self.active(), width: self.width() },
        );
        file.put_integers::<1>("index.units", units.as_chunks().0);
        file.put_values("index.strengths", &[self.len()], strengths);
        Ok(())
    }

    fn unpack(file: &Container, _: &Device) -> Result<Self> {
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
}

/// What version 2 stored of a part beside its paths: the working folder that they start from.
#[derive(Deserialize)]
struct SecondPart {
    origin: Option<SecondOrigin>,
}

#[derive(Deserialize)]
struct SecondOrigin {
    folder: PathBuf,
}

/// The folder that a file at `path` really lies in.
fn folder_of(path: &Path) -> PathBuf {
    let path = path.canonicalize().unwrap_or_else(|_| here().join(path));
    let folder = path.parent().unwrap_or(&path);
    folder.canonicalize().unwrap_or_else(|_| folder.into())
}

impl SampleIndex {
    /// Writes an index file, atomically. Its paths start from its own folder, so that it can move with its data.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, folder) = (path.as_ref(), &folder_of(path.as_ref()));
        self.pack(folder)?.write(path, |file| Self::unpack(file, folder, &any_host()))
    }

    /// Reads what [`save`](Self::save) wrote onto `device`.
    pub fn load(path: impl AsRef<Path>, device: &Device) -> Result<Self> {
        let file = Container::read(path.as_ref(), Kind::SampleIndex)?;
        Self::unpack(&file, &folder_of(path.as_ref()), device)
    }

    /// The bytes that [`save`](Self::save) would write into the working folder.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.pack(&here())?.into_bytes(|file| Self::unpack(file, &here(), &any_host()))
    }

    /// [`load`](Self::load) from those bytes.
    pub fn from_bytes(bytes: &[u8], device: &Device) -> Result<Self> {
        Self::unpack(&Container::from_bytes(bytes, Kind::SampleIndex)?, &here(), device)
    }

    fn pack(&self, folder: &Path) -> Result<Container> {
        let (mut file, here) = (Container::of(Kind::SampleIndex), here());
        self.codes.pack(&mut file)?;
        if let Some(Vectors { stride, bytes, steps }) = &self.vectors {
            let (dtype, shape) = (safetensors::Dtype::U32, vec![steps.len(), stride / 4]);
            file.put("samples.values", StoredTensor { dtype, shape, bytes: bytes.clone() });
            file.put_values("samples.steps", &[steps.len()], steps);
        }
        if !self.texts.is_empty() {
            // A header has a limit, so they are a tensor: their JSON, padded with spaces to whole words.
            let mut bytes = serde_json::to_vec(&self.texts).expect("strings have JSON");
            bytes.resize(bytes.len().next_multiple_of(4), b' ');
            let (dtype, shape) = (safetensors::Dtype::U32, vec![bytes.len() / 4, 1]);
            file.put(TEXTS, StoredTensor { dtype, shape, bytes: bytes.into() });
        }
        let rebased = |part: &IndexedPart| {
            part.clone().with_paths(|path| way(folder, &resolved(&here, path)))
        };
        file.put_json("parts", &Vec::from_iter(self.parts.iter().map(rebased)));
        self.model.pack(&mut file).map(|()| file)
    }

    fn unpack(file: &Container, folder: &Path, device: &Device) -> Result<Self> {
        let (model, codes) = (Model::unpack(file, device)?, CodeIndex::unpack(file, device)?);
        let mut parts: Vec<IndexedPart> = file.json("parts")?;
        let mut folders = vec![folder.to_owned(); parts.len()];
        if file.version < 3 {
            let olds = file.json::<Vec<SecondPart>>("parts")?;
            for ((part, folder), old) in parts.iter_mut().zip(&mut folders).zip(olds) {
                if let Some((origin, old)) = part.origin.as_mut().zip(old.origin) {
                    (origin.is_on_disk, *folder) =
                        (old.folder.join(&origin.path).exists(), old.folder);
                }
            }
        }
        let here = here();
        let placed = |(part, folder): (IndexedPart, PathBuf)| {
            part.with_paths(|path| from_here(&here, &resolved(&folder, path)))
        };
        let parts = Vec::from_iter(parts.into_iter().zip(folders).map(placed));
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
        let vectors = file.has("samples.values").then(|| -> Result<Vectors> {
            let (stride, steps) = (
                Vectors::new(model.schema().width()).stride,
                file.values("samples.steps", &[codes.len()])?,
            );
            Ok(Vectors {
                stride,
                bytes: file
                    .find("samples.values", false, &[codes.len(), stride / 4])?
                    .bytes
                    .clone(),
                steps,
            })
        });
        let mut texts = Vec::new();
        if file.has(TEXTS) {
            let bytes = &file.find(TEXTS, false, &[file.rows_of(TEXTS), 1])?.bytes;
            texts = serde_json::from_slice(bytes).map_err(|error| file.inconsistent(error))?;
        }
        Ok(Self { vectors: vectors.transpose()?, texts, model, codes, parts })
    }
}
