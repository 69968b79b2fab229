use std::path::PathBuf;

use burn::prelude::*;
use burn_plasticity::data::Volume;

use crate::common::*;

fn fixture(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/nifti").join(name)
}

fn counting(len: u8) -> Vec<f32> {
    (0..len).map(f32::from).collect()
}

#[test]
fn every_type_byte_order_and_scaling_reads_the_same_voxels() {
    for kind in [
        "uint8",
        "int8",
        "int16",
        "int16_big",
        "uint16",
        "int32",
        "int64",
        "float32",
        "float64_big",
    ] {
        let volume = Volume::read(fixture(&format!("{kind}.nii.gz"))).unwrap();
        assert_eq!(
            (volume.shape(), values(&volume.to_tensor(&cpu()))),
            ([1, 4, 3, 2], counting(24)),
            "{kind}"
        );
    }
    let volume = Volume::read(fixture("scaled_channels.nii")).unwrap();
    assert_eq!((volume.shape(), values(&volume.to_tensor(&cpu()))), ([2, 4, 3, 2], counting(48)));
}

#[test]
fn labels_are_written_with_the_images_placement() {
    let folder = Folder::new();
    for (source, name, factor) in
        [("int16_big.nii.gz", "labels.nii.gz", 100), ("scaled_channels.nii", "labels.nii", 1)]
    {
        let (image, labels) = (
            Volume::read(fixture(source)).unwrap(),
            Tensor::<1, Int>::arange(0..24, &cpu()).reshape([4, 3, 2]) * factor,
        );
        image.write_labels(folder.path(name), &labels).unwrap();
        let read =
            Volume::read(folder.path(name)).unwrap().to_labels(&image, 9999, &cpu()).unwrap();
        assert_eq!(values(&read.float()), values(&labels.float()));
    }
    // The codes, the quaternion and the affine.
    let [written, original] = [folder.path("labels.nii"), fixture("scaled_channels.nii")]
        .map(|path| std::fs::read(path).unwrap());
    assert_eq!(written[252..328], original[252..328]);
}

#[test]
fn bad_volumes_and_labels_are_refused() {
    let (folder, read) = (Folder::new(), |name| Volume::read(fixture(name)).unwrap());
    let image = read("float32.nii.gz");
    assert_fails(
        read("uint8.nii.gz").to_labels(&image, 3, &cpu()),
        &["uint8.nii.gz", "holds 3 at the voxel [1, 1, 0]", "below 3"],
    );
    assert_fails(
        read("scaled_channels.nii").to_labels(&image, 99, &cpu()),
        &["shape", "float32.nii.gz"],
    );
    assert_fails(read("moved.nii").to_labels(&image, 99, &cpu()), &["affine"]);
    for name in ["moved.nii", "float32.nii.gz"] {
        let bytes = std::fs::read(fixture(name)).unwrap();
        for len in [50, bytes.len() - 3] {
            assert_fails(Volume::read(folder.write(name, &bytes[..len])), &[name, "cut off"]);
        }
    }
    let mut huge = std::fs::read(fixture("moved.nii")).unwrap();
    huge[42..48].fill(0x7f);
    assert_fails(Volume::read(folder.write("huge.nii", huge)), &["limit"]);
    assert_fails(Volume::read(folder.write("text.nii", "x".repeat(400))), &["NIfTI-1"]);
}

#[test]
fn labels_must_share_the_images_grid_whichever_form_gives_it() {
    let read = |name: &str| Volume::read(fixture(name)).unwrap();
    let labels = |name, image| read(name).to_labels(&read(image), 99, &cpu());
    for (name, image) in [
        ("qform.nii", "float32.nii.gz"),
        ("qform_oblique.nii", "sform_oblique.nii"),
        ("unplaced.nii", "qform.nii"),
    ] {
        labels(name, image).unwrap();
    }
    for (name, image) in [
        ("qform.nii", "qform_oblique.nii"),
        ("qform.nii", "moved.nii"),
        ("unplaced.nii", "moved_coarse.nii"),
    ] {
        assert_fails(labels(name, image), &["affine"]);
    }
}

#[test]
fn bytes_after_the_voxels_are_passed_over() {
    let folder = Folder::new();
    for name in ["moved.nii", "float32.nii.gz"] {
        for extra in [&[0_u8; 512][..], b"x"] {
            let padded = [&std::fs::read(fixture(name)).unwrap(), extra].concat();
            assert_eq!(
                values(&Volume::read(folder.write(name, padded)).unwrap().to_tensor(&cpu())),
                counting(24)
            );
        }
    }
}
