//! Folders of images as cameras and downloads leave them.

use std::io::Cursor;

use burn_plasticity::data::{ReadConfig, Split};
use image::{DynamicImage, ImageFormat, RgbImage, RgbaImage};

use crate::common::*;

pub fn encoded(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

/// Red grows to the right, and green downward.
fn slopes(width: u32, height: u32) -> RgbImage {
    RgbImage::from_fn(width, height, |x, y| {
        [(256 * x / width) as u8, (256 * y / height) as u8, 40].into()
    })
}

#[test]
fn large_images_of_every_format_shrink_to_one_small_size_and_a_damaged_one_is_named() {
    let (folder, image) = (Folder::new(), slopes(1040, 585));
    for format in [ImageFormat::Jpeg, ImageFormat::Png, ImageFormat::Tiff, ImageFormat::WebP] {
        folder.write(
            &format!("set/a.{}", format.extensions_str()[0]),
            encoded(image.clone(), format),
        );
    }
    folder.write("set/b.png", &encoded(image, ImageFormat::Png)[..900]);
    folder.write("set/c.heic", "not for us");
    let samples = ReadConfig::new().read(folder.path("set")).unwrap();
    assert_eq!((samples.len(), samples.shape()), (4, &[3, 48, 85][..]));
    let centre = |at: usize, side: usize| 256.0 * (at as f32 + 0.5) / side as f32;
    let expected = (0..3 * 48 * 85)
        .map(|at| [centre(at % 85, 85), centre(at / 85 % 48, 48), 40.0][at / (48 * 85)]);
    samples
        .rows()
        .for_each(|row| assert_within(row, &Vec::from_iter(expected.clone()), 4.0, "the slopes"));
    let told = String::from_iter(samples.notices().iter().map(ToString::to_string));
    assert!(told.contains("b.png") && told.contains("c.heic"), "{told}");
}

#[test]
fn transparency_erases_no_picture() {
    let read = |pixel: fn(bool) -> [u8; 4]| {
        let icon = RgbaImage::from_fn(2, 1, |x, _| pixel(x == 0).into());
        ReadConfig::new()
            .read(Folder::new().write("icon.png", encoded(icon, ImageFormat::Png)))
            .unwrap()
            .into_values()
    };
    assert_eq!(read(|is_ink| [255, 255, 255, 255 * u8::from(is_ink)]), [255.0, 0.0]);
    assert_eq!(read(|is_ink| [0, 0, 0, 255 * u8::from(is_ink)]), [0.0, 255.0]);
    assert_eq!(read(|is_ink| if is_ink { [9, 9, 9, 0] } else { [200, 200, 200, 0] }), [9.0, 200.0]);
}

#[test]
fn a_split_is_known_by_its_folders() {
    let read = |folders: &str, config: ReadConfig| {
        let folder = Folder::new();
        for name in folders.split(' ') {
            folder.write(&format!("set/{name}/a.png"), encoded(slopes(2, 2), ImageFormat::Png));
        }
        config
            .read(folder.path("set"))
            .map(|samples| format!("{} {}", samples.len(), samples.classes().join(" ")))
    };
    let (train, test) = (ReadConfig::new, || ReadConfig::new().with_split(Split::Test));
    for folders in [
        "train/cat train/dog val/cat",
        "Training/cat Training/dog seg_test/cat valid/dog",
        "cat/train dog/train cat/test",
    ] {
        assert_eq!(
            [train(), test()].map(|config| read(folders, config).unwrap()),
            ["2 cat dog", "1 cat"],
            "{folders}"
        );
    }
    assert_eq!(read("train/cat train/dog later/cat later/dog", test()).unwrap(), "2 cat dog");
    assert_eq!(read("boat car train", train()).unwrap(), "3 boat car train");
    let years = "cat/2023 cat/2024 dog/2023 dog/2024";
    assert_fails(read(years, train()), &["`cat`", "`dog`", "`with_class_level`"]);
    assert_eq!(
        [1, 2].map(|level| read(years, train().with_class_level(Some(level))).unwrap()),
        ["4 cat dog", "4 2023 2024"]
    );
}
