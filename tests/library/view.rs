use burn_plasticity::view::{FieldsConfig, Palette, Picture};

use crate::common::*;

/// The colour at a share of the picture's width, halfway down.
fn colour_at(picture: &Picture, share: f32) -> &[u8] {
    let [width, height] = picture.size();
    &picture.pixels()[3 * (height / 2 * width + (share * width as f32) as usize)..][..3]
}

#[test]
fn grey_runs_from_black_to_white() {
    let config = FieldsConfig::new(vec![1, 3]).with_palette(Palette::Grey);
    let picture = config.draw(&matrix(vec![-2.0, 0.0, 2.0], 3, &cpu())).unwrap();
    assert_eq!(
        [0.2, 0.5, 0.8].map(|share| colour_at(&picture, share)),
        [[0; 3], [128; 3], [255; 3]]
    );
}

#[test]
fn three_channels_are_red_green_and_blue() {
    let weights = matrix(vec![1.0, -1.0, -1.0, -1.0, -1.0, 1.0], 6, &cpu());
    let picture = FieldsConfig::new(vec![3, 1, 2]).draw(&weights).unwrap();
    assert_eq!([0.3, 0.7].map(|share| colour_at(&picture, share)), [[255, 0, 0], [0, 0, 255]]);
}

#[test]
fn a_saved_png_holds_the_picture() {
    let folder = tempfile::tempdir().unwrap();
    let picture = FieldsConfig::new(vec![4, 5]).draw(&uniform([7, 20], 0, &cpu())).unwrap();
    picture.write_png(folder.path().join("fields.png")).unwrap();
    assert_eq!(image::open(folder.path().join("fields.png")).unwrap().as_bytes(), picture.pixels());
}

#[test]
fn the_shape_must_fit_the_weights() {
    assert_fails(
        FieldsConfig::new(vec![4, 4]).draw(&uniform([7, 20], 0, &cpu())),
        &["[7, 20]", "[4, 4]"],
    );
}
