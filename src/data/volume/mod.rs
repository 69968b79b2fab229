//! NIfTI-1 volumes, through the `nifti` crate.

mod placement;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use burn::tensor::{DType, Device, Int, Tensor, TensorData};
use flate2::Compression;
use flate2::write::GzEncoder;
use nifti::writer::WriterOptions;
use nifti::{InMemNiftiVolume, IntoNdArray, NiftiHeader, NiftiType};

use super::Source;
use crate::backend::host::{integers_of, tensor_on};
use crate::error::require;
use crate::{Error, Result, atomic_file};

const HEADER_LEN: u64 = 348;
/// Extensions between the header and the voxels.
const MAX_OFFSET: f32 = 1e8;

/// A volume from a `.nii` or `.nii.gz` file, with its scaling applied.
///
/// Its axes are `[channels, depth, height, width]`: the file's `t`, `k`, `j` and `i`, so that the
/// voxels stay in their stored order.
#[derive(Debug, Clone)]
pub struct Volume {
    path: PathBuf,
    header: Box<NiftiHeader>,
    shape: [usize; 4],
    values: Vec<f32>,
}

impl Volume {
    /// Reads a file of 8 to 64-bit integers, or of 32 or 64-bit floats, in either byte order.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (path, mut source) = (path.as_ref(), Source::open(path.as_ref())?);
        let foreign = |cause: &dyn std::fmt::Display| {
            Error::file(
                path,
                format_args!(
                    "it is not a single-file NIfTI-1 volume ({cause}); convert it to .nii or .nii.gz"
                ),
            )
        };
        // The crate also reads the four bytes that announce extensions.
        let header = [source.take(HEADER_LEN, "its header")?, vec![0; 4]].concat();
        let mut header = NiftiHeader::from_reader(&header[..]).map_err(|cause| foreign(&cause))?;
        if header.magic != *b"n+1\0"
            || !(HEADER_LEN as f32..=MAX_OFFSET).contains(&header.vox_offset)
        {
            return Err(foreign(&"its voxels are elsewhere"));
        }
        let dims: Vec<u64> =
            header.dim().map_err(|cause| foreign(&cause))?.iter().map(|&len| len.into()).collect();
        let (count, kind) =
            (source.claimed_values(&dims)?, header.data_type().map_err(|cause| foreign(&cause))?);
        use NiftiType::{
            Float32, Float64, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64,
        };
        if !matches!(
            kind,
            Int8 | Int16 | Int32 | Int64 | Uint8 | Uint16 | Uint32 | Uint64 | Float32 | Float64
        ) {
            return Err(source.invalid(format_args!(
                "its voxels are {kind:?}; convert them to integers or 32-bit floats"
            )));
        }
        header.bitpix = 8 * kind.size_of() as i16;
        // The standard lets 0 mean no scaling, and nibabel writes NaN for it.
        if header.scl_slope == 0.0 || !header.scl_slope.is_finite() {
            (header.scl_slope, header.scl_inter) = (1.0, 0.0);
        }
        source.take(header.vox_offset as u64 - HEADER_LEN, "its extensions")?;
        let bytes = source.take(count * kind.size_of() as u64, "its voxels")?;
        source.skip_rest()?;
        let voxels = InMemNiftiVolume::from_raw_data(&header, bytes)
            .and_then(IntoNdArray::into_ndarray::<f32>);
        let values: Vec<f32> =
            voxels.map_err(|cause| foreign(&cause))?.t().iter().copied().collect();
        let [width, height, depth] =
            [0, 1, 2].map(|axis| dims.get(axis).map_or(1, |&len| len as usize));
        let volume = Self {
            path: path.into(),
            header: header.into(),
            shape: [values.len() / (depth * height * width), depth, height, width],
            values,
        };
        match volume.values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(volume.refuse(at, "replace NaN and infinities, such as by 0")),
            None => Ok(volume),
        }
    }

    /// `[channels, depth, height, width]`.
    pub fn shape(&self) -> [usize; 4] {
        self.shape
    }

    /// The voxels, as a tensor of that shape.
    pub fn to_tensor(&self, device: &Device) -> Tensor<4> {
        tensor_on(self.values.clone(), self.shape, device)
    }

    /// This volume as the labels of `image`, `[depth, height, width]`.
    ///
    /// It must lie on the image's grid, and hold whole numbers below `classes`.
    pub fn to_labels(
        &self,
        image: &Self,
        classes: usize,
        device: &Device,
    ) -> Result<Tensor<3, Int>> {
        let ([_, depth, height, width], other) = (image.shape, image.path.display());
        if self.shape != [1, depth, height, width] {
            let problem = format_args!(
                "its shape is {:?}, but labels for {other} need {:?}; check that the two belong together",
                self.shape,
                [1, depth, height, width]
            );
            return Err(Error::file(&self.path, problem));
        }
        if !placement::share_a_grid(&self.header, &image.header) {
            return Err(Error::file(
                &self.path,
                format_args!(
                    "its affine differs from that of {other}; resample the labels onto the image"
                ),
            ));
        }
        let is_class = |value: &f32| {
            (value - value.round()).abs() < 1e-3 && (0.0..classes as f32).contains(&value.round())
        };
        if let Some(at) = self.values.iter().position(|value| !is_class(value)) {
            return Err(self.refuse(
                at,
                format_args!("a label must be a whole number, 0 or more and below {classes}"),
            ));
        }
        let labels = TensorData::new(
            self.values.iter().map(|value| value.round() as i32).collect(),
            [depth, height, width],
        );
        Ok(Tensor::from_data(labels, (device, DType::I32)))
    }

    /// Writes `labels`, `[depth, height, width]`, with this volume's header, so that the two overlay in
    /// a viewer. It is atomic, and gzipped if the name ends in `.gz`.
    pub fn write_labels(&self, path: impl AsRef<Path>, labels: &Tensor<3, Int>) -> Result<()> {
        let (path, size) = (path.as_ref(), &self.shape[1..]);
        require(
            labels.dims() == size,
            "the labels' shape",
            format!("{:?}", labels.dims()),
            format!("{size:?}, as the volume's"),
        )?;
        let labels = integers_of(&labels.clone().flatten(0, 2));
        let highest = labels.iter().copied().max().unwrap_or(0);
        require(highest <= u16::MAX.into(), "a label", highest as i32, "from 0 to 65535")?;
        let bytes = self.encode(&labels, highest).map_err(Error::writing(path))?;
        atomic_file::write(path, |out| {
            if !path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gz")) {
                return out.write_all(&bytes);
            }
            let mut packed = GzEncoder::new(out, Compression::fast());
            packed.write_all(&bytes).and_then(|()| packed.try_finish())
        })
    }

    fn encode(&self, labels: &[u32], highest: u32) -> io::Result<Vec<u8>> {
        let [_, depth, height, width] = self.shape.map(|len| len as u16);
        // What describes the image's intensities does not describe labels.
        let header = NiftiHeader {
            cal_min: 0.0,
            cal_max: 0.0,
            intent_code: 0,
            endianness: nifti::Endianness::native(),
            ..(*self.header).clone()
        };
        let raw = bytemuck::cast_slice(labels).to_vec();
        let volume = InMemNiftiVolume::from_raw_fields(
            [3, width, height, depth, 1, 1, 1, 1],
            NiftiType::Uint32,
            1.0,
            0.0,
            raw,
            header.endianness,
        );
        // The crate writes only to a path.
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("labels.nii");
        let writer = WriterOptions::new(&path).reference_header(&header);
        let written = volume.and_then(|volume| match highest {
            0..=255 => writer.write_nifti(&volume.into_ndarray::<u8>()?),
            _ => writer.write_nifti(&volume.into_ndarray::<u16>()?),
        });
        written.map_err(io::Error::other).and_then(|()| std::fs::read(&path))
    }

    fn refuse(&self, at: usize, advice: impl std::fmt::Display) -> Error {
        let [_, depth, height, width] = self.shape;
        let voxel = [at % width, at / width % height, at / width / height % depth];
        Error::file(
            &self.path,
            format_args!("it holds {} at the voxel {voxel:?}; {advice}", self.values[at]),
        )
    }
}
