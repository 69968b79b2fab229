//! Sparse matrices, layers and networks in model files.

use burn::module::Module;
use burn::tensor::Device;
use serde::{Deserialize, Serialize};

use super::container::Container;
use super::kind::Kind;
use super::modules::{Stored, save_and_load};
use crate::Result;
use crate::error::require_positive;
use crate::nn::Activation;
use crate::sparse::{
    SparseFormat, SparseLayout, SparseLinear, SparseLinearConfig, SparseMatrix, SparseNetwork,
};

/// What a layer has besides its parameters.
#[derive(Serialize, Deserialize)]
struct LayerSettings {
    bias: bool,
    activation: Activation,
}

impl LayerSettings {
    fn of(layer: &SparseLinear) -> Self {
        Self { bias: layer.bias.is_some(), activation: layer.activation() }
    }

    fn template(&self, device: &Device) -> SparseLinear {
        SparseLinearConfig::new(1, 1)
            .with_sparsity(0.0)
            .with_bias(self.bias)
            .with_activation(self.activation)
            .init(device)
    }
}

impl Container {
    fn indices(&self, name: &str) -> Result<Vec<u32>> {
        Ok(self.integers::<1>(name)?.into_flattened())
    }
}

/// Checks the indices of the stored layer whose tensors' names start with `prefix`.
pub(super) fn check_sparse_layer(file: &Container, prefix: &str, connections: usize) -> Result<()> {
    let [starts, columns, inputs] =
        ["starts", "columns", "inputs"].map(|name| file.indices(&format!("{prefix}{name}")));
    let (starts, inputs) = (starts?, inputs?.first().map_or(0, |&inputs| inputs as usize));
    let (units, bias) = (starts.len().saturating_sub(1), format!("{prefix}bias"));
    let values = file.values(&format!("{prefix}values"), &[connections])?;
    SparseMatrix::new([units, inputs], SparseLayout::Csr { starts, columns: columns? }, values)
        .map_err(|error| file.inconsistent(error))?;
    if file.has(&bias) { file.expect(&bias, &[units]) } else { Ok(()) }
}

save_and_load!(SparseLinear, SparseNetwork);

impl Stored for SparseLinear {
    const KIND: Kind = Kind::SparseLinear;

    fn pack(&self, file: &mut Container) -> Result<()> {
        file.put_json("config", &LayerSettings::of(self));
        file.put_resizable(&self.clone().materialize())
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        file.adopt(file.json::<LayerSettings>("config")?.template(device))
    }
}

#[derive(Serialize, Deserialize)]
struct NetworkSettings {
    layers: Vec<LayerSettings>,
    max_gradient_norm: Option<f64>,
}

impl Stored for SparseNetwork {
    const KIND: Kind = Kind::SparseNetwork;

    fn pack(&self, file: &mut Container) -> Result<()> {
        let layers = self.layers.iter().map(LayerSettings::of).collect();
        file.put_json(
            "config",
            &NetworkSettings { layers, max_gradient_norm: self.max_gradient_norm },
        );
        file.put_resizable(&self.clone().materialize())
    }

    fn unpack(file: &Container, device: &Device) -> Result<Self> {
        let NetworkSettings { layers, max_gradient_norm } = file.json("config")?;
        let layers = layers.iter().map(|layer| layer.template(device)).collect();
        let network = file.adopt(Self { layers, max_gradient_norm })?;
        let norm =
            max_gradient_norm.map_or(Ok(()), |norm| require_positive("max_gradient_norm", norm));
        norm.and(Self::from_layers(network.layers.clone()))
            .map_err(|error| file.inconsistent(error))?;
        Ok(network)
    }
}

#[derive(Serialize, Deserialize)]
struct MatrixSettings {
    shape: [usize; 2],
    format: SparseFormat,
    entries: usize,
}

/// How many offsets within groups of `m` fit a word, and the bits of each.
fn packing(m: usize) -> (usize, usize) {
    let bits = m.clamp(2, 256).next_power_of_two().ilog2() as usize;
    (32 / bits, bits)
}

save_and_load!(on_host: SparseMatrix);

impl Stored for SparseMatrix {
    const KIND: Kind = Kind::SparseMatrix;

    fn pack(&self, file: &mut Container) -> Result<()> {
        let mut put =
            |name: &str, indices: &[u32]| file.put_integers::<1>(name, indices.as_chunks().0);
        let format = match self.layout() {
            SparseLayout::Csr { starts, columns } => {
                put("starts", starts);
                put("columns", columns);
                SparseFormat::Csr
            }
            SparseLayout::Csc { starts, rows } => {
                put("starts", starts);
                put("rows", rows);
                SparseFormat::Csc
            }
            SparseLayout::Coo { rows, columns } => {
                put("rows", rows);
                put("columns", columns);
                SparseFormat::Coo
            }
            &SparseLayout::Packed { n, m, ref offsets } => {
                let (count, bits) = packing(m);
                let word = |offsets: &[u8]| {
                    offsets.iter().rfold(0, |word, &offset| word << bits | u32::from(offset))
                };
                put("offsets", &Vec::from_iter(offsets.chunks(count).map(word)));
                SparseFormat::Packed { n, m }
            }
        };
        file.put_json(
            "config",
            &MatrixSettings { shape: self.shape(), format, entries: self.values().len() },
        );
        file.put_values("values", &[self.values().len()], self.values());
        Ok(())
    }

    fn unpack(file: &Container, _: &Device) -> Result<Self> {
        let MatrixSettings { shape, format, entries } = file.json("config")?;
        let layout = match format {
            SparseFormat::Csr => SparseLayout::Csr {
                starts: file.indices("starts")?,
                columns: file.indices("columns")?,
            },
            SparseFormat::Csc => {
                SparseLayout::Csc { starts: file.indices("starts")?, rows: file.indices("rows")? }
            }
            SparseFormat::Coo => {
                SparseLayout::Coo { rows: file.indices("rows")?, columns: file.indices("columns")? }
            }
            SparseFormat::Packed { n, m } => {
                let (count, bits) = packing(m);
                let unpack = |word: u32| {
                    (0..count).map(move |at| (word >> (at * bits) & ((1 << bits) - 1)) as u8)
                };
                SparseLayout::Packed {
                    n,
                    m,
                    offsets: file
                        .indices("offsets")?
                        .into_iter()
                        .flat_map(unpack)
                        .take(entries)
                        .collect(),
                }
            }
        };
        Self::new(shape, layout, file.values("values", &[entries])?)
            .map_err(|error| file.inconsistent(error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_with_an_index_out_of_range_is_refused() {
        let (folder, device) =
            (tempfile::tempdir().unwrap(), crate::backend::Backend::cpu().unwrap().device);
        let path = folder.path().join("layer");
        SparseLinearConfig::new(2, 1).with_sparsity(0.0).init(&device).save(&path).unwrap();
        let mut file = Container::read(&path, Kind::SparseLinear).unwrap();
        file.put_integers("columns", &[[0], [2]]);
        file.write(&path, |_| Ok(())).unwrap();
        let error = SparseLinear::load(&path, &device).unwrap_err().to_string();
        assert!(error.contains("index out of range: row 0, column 2"), "{error}");
    }
}
