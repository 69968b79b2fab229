//! NumPy arrays, CIFAR-10, patterns and images.

use burn_plasticity::data::{Format, PixelOrder, Split};
use burn_plasticity::prelude::*;
use npyz::WriterBuilder;

use crate::common::*;

fn read(name: &str, content: impl AsRef<[u8]>) -> burn_plasticity::Result<Samples> {
    strict().read(Folder::new().write(name, content))
}

/// An array as the `npyz` crate writes it, with `values` in the file's own order.
pub fn npy<T: npyz::Serialize>(
    dtype: &str,
    shape: &[u64],
    order: npyz::Order,
    values: impl IntoIterator<Item = T>,
) -> Vec<u8> {
    let mut bytes = Vec::new();
    let options = npyz::WriteOptions::new()
        .dtype(npyz::DType::Plain(dtype.parse().unwrap()))
        .shape(shape)
        .order(order);
    let mut writer = options.writer(&mut bytes).begin_nd().unwrap();
    writer.extend(values).unwrap();
    writer.finish().unwrap();
    bytes
}

#[test]
fn npy_is_read_in_every_dtype_and_byte_order() {
    macro_rules! check {
        ($($kind:literal $values:expr => $expected:expr),*) => {$(
            for order in ['<', '>'] {
                let file = npy(&format!("{order}{}", $kind), &[1, 2], npyz::Order::C, $values);
                assert_eq!(read("x.npy", file).unwrap().values(), $expected, "{order}{}", $kind);
            }
        )*};
    }
    check!(
        "b1" [true, false] => [1.0, 0.0], "u1" [255_u8, 1] => [255.0, 1.0], "i1" [-3_i8, 1] => [-3.0, 1.0],
        "u2" [65535_u16, 1] => [65535.0, 1.0], "i2" [-300_i16, 1] => [-300.0, 1.0],
        "u4" [1_u32 << 31, 1] => [2147483648.0, 1.0], "i4" [-70000_i32, 1] => [-70000.0, 1.0],
        "u8" [1_u64 << 40, 1] => [1099511627776.0, 1.0], "i8" [-5_i64, 1] => [-5.0, 1.0],
        "f2" [half::f16::from_f32(-1.5), half::f16::ONE] => [-1.5, 1.0],
        "f4" [0.1_f32, 1.0] => [0.1, 1.0], "f8" [0.1_f64, 1.0] => [0.1, 1.0]
    );
}

#[test]
fn npy_in_fortran_order_is_put_in_row_order() {
    let samples = read("x.npy", npy("<i4", &[2, 3, 2], npyz::Order::Fortran, 0..12)).unwrap();
    assert_eq!(
        samples.to_rows(),
        [[0.0, 6.0, 2.0, 8.0, 4.0, 10.0], [1.0, 7.0, 3.0, 9.0, 5.0, 11.0]]
    );
}

#[test]
fn npy_images_get_their_channels_first() {
    let samples = read("x.npy", npy("<i4", &[1, 2, 1, 3], npyz::Order::C, 0..6)).unwrap();
    assert_eq!(
        (samples.shape(), samples.values()),
        (&[3, 2, 1][..], &[0.0, 3.0, 1.0, 4.0, 2.0, 5.0][..])
    );
}

#[test]
fn npy_labels_may_be_strings_or_large_integers() {
    let folder = Folder::new();
    let classes = |labels: Vec<u8>| {
        let config = strict().with_labels(Some(folder.write("y.npy", labels)));
        config.read(folder.write("x.csv", "1\n2\n")).unwrap().labels().unwrap().classes().to_vec()
    };
    assert_eq!(
        classes(npy(">U5", &[2], npyz::Order::C, ["Größe", "a"].map(String::from))),
        ["Größe", "a"]
    );
    assert_eq!(
        classes(npy("<i8", &[2], npyz::Order::C, [-1_i64, 123_456_789])),
        ["-1", "123456789"]
    );
}

#[test]
fn written_npy_is_read_by_another_crate() {
    let (folder, samples) = (Folder::new(), flowers(5, 0));
    samples.write_npy(folder.path("x.npy")).unwrap();
    let file = npyz::NpyFile::new(std::fs::File::open(folder.path("x.npy")).unwrap()).unwrap();
    assert_eq!(file.shape(), [5, 4]);
    assert_eq!(file.into_vec::<f32>().unwrap(), samples.values());
}

#[test]
fn bad_npy_is_refused() {
    let file = npy("<f4", &[2, 2], npyz::Order::C, [1.0_f32, 2.0, f32::NAN, 4.0]);
    assert_fails(read("x.npy", &file), &["x.npy", "NaN at sample 1, input 0"]);
    for len in 0..file.len() {
        assert_fails(read("x.npy", &file[..len]), &["x.npy"]);
    }
    let with_header = |header: &str| {
        [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes()].concat()
    };
    assert_fails(
        read(
            "x.npy",
            with_header("{'descr': '<f8', 'fortran_order': False, 'shape': (99999, 9999), }"),
        ),
        &["too short"],
    );
    assert_fails(
        read("x.npy", with_header("{'descr': '|O', 'fortran_order': False, 'shape': (1,), }")),
        &["astype"],
    );
}

#[test]
fn cifar10_is_read_in_both_pixel_orders_and_by_split() {
    let folder = Folder::new();
    let record = |label: u8, pixel: fn(usize) -> usize| {
        [label].into_iter().chain((0..3072).map(|at| pixel(at) as u8)).collect::<Vec<u8>>()
    };
    folder.write("cifar/data_batch_1.bin", record(3, |at| at / 1024 * 50 + at % 1024 % 7));
    folder.write("cifar/test_batch.bin", record(9, |_| 0).repeat(2));
    let official = strict().read(folder.path("cifar")).unwrap();
    assert_eq!(
        (official.shape(), official.labels().unwrap().classes()),
        (&[3, 32, 32][..], &["cat".to_owned()][..])
    );
    assert_eq!(official.values()[1024..1027], [50.0, 51.0, 52.0]);
    assert_eq!(strict().with_split(Split::Test).read(folder.path("cifar")).unwrap().len(), 2);

    let concatenated = folder.write("all.bin", record(3, |at| at % 3 * 50 + at / 3 % 7));
    assert_eq!(
        strict().with_pixel_order(Some(PixelOrder::ChannelsLast)).read(concatenated).unwrap(),
        official
    );
    assert_fails(read("cut.bin", [0; 3072]), &["cut.bin", "cut off"]);
    assert_fails(read("bad.bin", record(10, |_| 0)), &["label 10"]);
}

#[test]
fn patterns_are_read_and_written_as_rfbp_lays_them_out() {
    let text = "1\t-1\n-1\t-1\t1\n1\t-1\t1\n";
    let integers = [2_i64, 3, 1, -1].map(i64::to_le_bytes);
    let binary =
        [integers.concat(), [-1.0, -1.0, 1.0, 1.0, -1.0, 1.0].map(f64::to_le_bytes).concat()]
            .concat();
    let patterns = read("patterns.csv", text).unwrap();
    assert_eq!(patterns.to_rows(), [[-1.0, -1.0, 1.0], [1.0, -1.0, 1.0]]);
    assert_eq!(patterns.labels().unwrap().names().collect::<Vec<_>>(), ["1", "-1"]);
    assert_eq!(read("patterns.bin", &binary).unwrap(), patterns);

    let folder = Folder::new();
    let as_patterns = strict().with_format(Some(Format::Patterns));
    assert_fails(as_patterns.read(folder.write("bad", "1\n1\t0\n")), &["row 2, column 2"]);
}

#[test]
fn square_patterns_are_not_silently_read_as_a_table() {
    assert_fails(read("square.txt", "1\t-1\n-1\t-1\n1\t-1\n"), &["`with_format` set to patterns"]);
}

#[cfg(feature = "image")]
mod images {
    use super::*;
    use image::{ImageFormat, Rgba, RgbaImage};

    fn png(width: u32, colour: [u8; 4]) -> Vec<u8> {
        let mut bytes = std::io::Cursor::new(Vec::new());
        RgbaImage::from_pixel(width, 1, Rgba(colour))
            .write_to(&mut bytes, ImageFormat::Png)
            .unwrap();
        bytes.into_inner()
    }

    #[test]
    fn subfolders_are_classes_and_clutter_is_skipped() {
        let folder = Folder::new();
        folder.write("set/dog/a.PNG", png(2, [10, 20, 30, 255]));
        folder.write("set/cat/deeper/b.png", png(2, [7, 7, 7, 255]));
        folder.write("set/cat/transparent.png", png(2, [0, 0, 0, 0]));
        for clutter in ["set/.DS_Store", "set/cat/._b.png", "set/README.txt"] {
            folder.write(clutter, "clutter");
        }
        let samples = strict().read(folder.path("set")).unwrap();
        assert_eq!(samples.to_rows(), [[7.0; 6], [255.0; 6], [10.0, 10.0, 20.0, 20.0, 30.0, 30.0]]);
        assert_eq!(samples.labels().unwrap().names().collect::<Vec<_>>(), ["cat", "cat", "dog"]);
        assert_eq!(strict().read(folder.path("set/cat/deeper")).unwrap().shape(), [1, 1, 2]);
    }

    #[test]
    fn a_bad_image_is_named() {
        let mut jpeg = std::io::Cursor::new(Vec::new());
        image::RgbImage::from_fn(64, 64, |x, y| [(x * y) as u8; 3].into())
            .write_to(&mut jpeg, ImageFormat::Jpeg)
            .unwrap();
        let jpeg = jpeg.into_inner();
        assert_eq!(read("whole.jpg", &jpeg).unwrap().len(), 1);
        let mut huge = jpeg.clone();
        let frame = huge.windows(2).position(|marker| marker == [0xff, 0xc0]).unwrap();
        huge[frame + 5..][..4].fill(0x50);
        let cases = [
            (png(2, [0; 4])[..40].to_vec(), "cut off"),
            (jpeg[..jpeg.len() - 200].to_vec(), "cut off"),
            (huge, "limit of 268 megapixels"),
        ];
        for (content, problem) in cases {
            let folder = Folder::new();
            folder.write("set/a.png", png(2, [0; 4]));
            folder.write("set/b.png", content);
            assert_fails(strict().read(folder.path("set")), &["b.png", problem]);
        }
    }
}
