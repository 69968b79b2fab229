//! A pruner's masks in model files, at one bit a weight.

use std::collections::BTreeMap;

use burn::tensor::Device;

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::backend::host::{Values, tensor_of};
use crate::backend::limits::check_weights_on;
use crate::backend::precision::wide_on;
use crate::sparse::Masks;

const WORD: usize = u32::BITS as usize;

save_and_load!(Masks);

impl Stored for Masks {
    const KIND: Kind = Kind::Masks;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_json(
            "shapes",
            &BTreeMap::from_iter(self.iter().map(|(path, kept)| (path, kept.dims()))),
        );
        for (path, kept) in self.iter() {
            let word = |kept: &[f32]| {
                [kept.iter().rfold(0, |word, &kept| word << 1 | u32::from(kept != 0.0))]
            };
            let words = Vec::from_iter(Values::try_of(kept)?.chunks(WORD).map(word));
            file.put_integers(&format!("kept.{path}"), &words);
        }
        if let Some((strategy, memory)) =
            self.memory.as_ref().filter(|(_, memory)| !memory.is_empty())
        {
            let shapes =
                BTreeMap::from_iter(memory.iter().map(|(path, matrix)| (path, matrix.dims())));
            file.put_json("memory", &(strategy, shapes));
            memory
                .iter()
                .for_each(|(path, matrix)| file.put_tensor(&format!("memory.{path}"), matrix));
        }
        Ok(())
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let mut masks = Self::new();
        for (path, shape) in file.json::<BTreeMap<String, [usize; 2]>>("shapes")? {
            let (words, len) =
                (file.integers::<1>(&format!("kept.{path}"))?, shape[0].saturating_mul(shape[1]));
            if len == 0 || words.len() != len.div_ceil(WORD) {
                return Err(
                    file.inconsistent(format_args!("the mask of `{path}` is not of {shape:?}"))
                );
            }
            check_weights_on(device, &shape)?;
            let kept = (0..len).map(|at| (words[at / WORD][0] >> (at % WORD) & 1) as f32);
            masks.insert(path, tensor_of(kept.collect(), shape, device))?;
        }
        if file.has("memory") {
            let (strategy, shapes): (String, BTreeMap<String, [usize; 2]>) = file.json("memory")?;
            let matrix = |(path, shape): (String, [usize; 2])| {
                let matrix =
                    file.tensor(&format!("memory.{path}"), shape, (device, wide_on(device)))?;
                Ok((path, matrix))
            };
            masks.memory = Some((strategy, shapes.into_iter().map(matrix).collect::<Result<_>>()?));
        }
        Ok(masks)
    }
}
