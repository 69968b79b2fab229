//! Image files of different sizes.
#![cfg(feature = "image")]

use burn_plasticity::data::ReadConfig;
use image::{GrayImage, Luma};

use crate::common::*;

/// Black, but for a white square in the middle, as tall as the image.
fn banner(folder: &Folder, name: &str, [height, width]: [u32; 2]) {
    let level = |x: u32, _| Luma([255 * u8::from((2 * x + 1).abs_diff(width) < height)]);
    GrayImage::from_fn(width, height, level).save(folder.path(name)).unwrap();
}

#[test]
fn images_are_brought_to_the_median_size_by_cropping_their_sides() {
    let (folder, mut notes) = (Folder::new(), Vec::new());
    for (name, size) in [("a.png", [4, 4]), ("b.png", [8, 24]), ("c.png", [2, 2])] {
        banner(&folder, name, size);
    }
    let samples =
        ReadConfig::new().read_with(folder.path(""), |note| notes.push(note.to_string())).unwrap();
    assert_eq!((samples.shape(), samples.values()), (&[1, 4, 4][..], &[255.0; 48][..]));
    assert!(notes[0].contains("2 of 3 images are scaled to cover 4x4"), "{notes:?}");
}

#[test]
fn a_given_size_is_height_by_width_and_averages_pixels() {
    let folder = Folder::new();
    banner(&folder, "wide.png", [8, 24]);
    let read = |size| ReadConfig::new().with_image_size(Some(size)).read(folder.path("wide.png"));
    assert_close(
        read([1, 3]).unwrap().values(),
        &[255.0 / 7.0, 255.0 * 0.75, 255.0 / 7.0],
        1e-3,
        "pixels",
    );
    assert_fails(read([0, 3]), &["image size"]);
}
