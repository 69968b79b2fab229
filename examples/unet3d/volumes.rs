//! Labelled volumes: from a folder of NIfTI files, or made up.

use std::path::Path;

use burn::prelude::*;
use burn_plasticity::backprop::Segmentation;
use burn_plasticity::data::Volume;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::common::{Fallible, Meter};

const MAX_CLASSES: usize = 256;
/// The largest side that is trained on or segmented at once.
pub const WINDOW: usize = 64;

pub struct Case {
    pub name: String,
    /// `[1, channels, depth, height, width]`, with each channel at mean 0 and variance 1.
    pub image: Tensor<5>,
    pub labels: Tensor<3, Int>,
    /// The file's volume, whose header a prediction gets.
    pub source: Option<Volume>,
}

pub fn segmentation(cases: &[Case]) -> Segmentation {
    Segmentation::new(
        cases.iter().map(|case| (case.image.clone().squeeze_dim(0), case.labels.clone())),
    )
    .with_window([WINDOW; 3])
}

fn standardized(image: Tensor<4>) -> Tensor<5> {
    let (shape, channels) = (image.dims(), image.flatten::<2>(1, 3));
    let (variance, mean) = channels.clone().var_mean_bias(1);
    ((channels - mean) / variance.sqrt().clamp_min(1e-20)).reshape(shape).unsqueeze()
}

/// The cases in name order.
pub fn read(folder: &Path, device: &Device) -> Fallible<Vec<Case>> {
    let layouts = [["images", "labels"], ["imagesTr", "labelsTr"]]
        .map(|pair| pair.map(|name| folder.join(name)));
    let Some([images, labels]) =
        layouts.into_iter().find(|pair| pair.iter().all(|path| path.is_dir()))
    else {
        return Err(format!(
            "{} needs the folders images/ and labels/, or imagesTr/ and labelsTr/",
            folder.display()
        )
        .into());
    };
    let mut names = Vec::new();
    for entry in
        images.read_dir().map_err(|cause| format!("cannot read {}: {cause}", images.display()))?
    {
        names.push(entry?.file_name().to_string_lossy().into_owned());
    }
    // The Decathlon's archives have a hidden `._` file beside each volume.
    names.retain(|name| {
        !name.starts_with('.')
            && [".nii", ".nii.gz"].iter().any(|end| name.to_lowercase().ends_with(end))
    });
    names.sort();
    let (meter, total, mut cases) = (Meter::new("Reading"), names.len() as u64, Vec::<Case>::new());
    for name in names {
        let (image, plain) = (Volume::read(images.join(&name))?, name.trim_end_matches(".gz"));
        let twins = [labels.join(&name), labels.join(plain), labels.join(format!("{plain}.gz"))];
        let labels = Volume::read(twins.iter().find(|path| path.exists()).unwrap_or(&twins[0]))?;
        let labels = labels.to_labels(&image, MAX_CLASSES, device)?;
        if let Some(first) = cases.first().filter(|first| first.image.dims()[1] != image.shape()[0])
        {
            return Err(format!(
                "{name} and {} differ in their number of channels; leave one out",
                first.name
            )
            .into());
        }
        cases.push(Case {
            name,
            image: standardized(image.to_tensor(device)),
            labels,
            source: Some(image),
        });
        meter.show(cases.len() as u64, total, || format!("{}/{total} volumes", cases.len()));
    }
    Ok(cases)
}

/// A bright ball and a dark box in noise, in volumes of 16 to 23 voxels a side.
pub fn synthetic(count: usize, device: &Device) -> Vec<Case> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let case = |index: usize| {
        let size = [(); 3].map(|()| random.random_range(16..24_usize));
        let [ball, cube] = [(); 2].map(|()| size.map(|len| random.random_range(4..len - 4)));
        let class = |at: usize| {
            let voxel = [at / size[2] / size[1], at / size[2] % size[1], at % size[2]];
            let apart =
                |centre: [usize; 3]| (0..3).map(move |axis| voxel[axis].abs_diff(centre[axis]));
            if apart(cube).all(|distance| distance <= 2) {
                2
            } else {
                i32::from(apart(ball).map(|distance| distance.pow(2)).sum::<usize>() <= 20)
            }
        };
        let labels: Vec<i32> = (0..size.iter().product()).map(class).collect();
        let image: Vec<f32> = labels
            .iter()
            .map(|&class| [0.0, 1.0, -1.0][class as usize] + random.random_range(-1.5..1.5))
            .collect();
        Case {
            name: format!("shapes_{index}"),
            image: standardized(
                Tensor::<3>::from_data(TensorData::new(image, size), device).unsqueeze(),
            ),
            labels: Tensor::from_data(TensorData::new(labels, size), device),
            source: None,
        }
    };
    (0..count).map(case).collect()
}

/// Every fifth case, and the others.
pub fn hold_out(cases: Vec<Case>) -> [Vec<Case>; 2] {
    let (held, rest): (Vec<_>, Vec<_>) =
        cases.into_iter().enumerate().partition(|(index, _)| index % 5 == 4);
    [held, rest].map(|part| part.into_iter().map(|(_, case)| case).collect())
}
