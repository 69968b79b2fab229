//! Each parser as a function of bytes, for the fuzzer and for the property test.

use std::path::Path;

use burn_plasticity::data::{Format, ReadConfig, SeriesConfig};
use burn_plasticity::prelude::*;
use burn_plasticity::store::{Checkpoint, read_weights};

#[cfg(feature = "cli")]
#[path = "../src/bin/plasticity/flags/key_values.rs"]
mod key_values;

/// A good input for each parser.
pub fn seeds() -> Vec<(&'static str, Vec<u8>)> {
    let header = "{'descr': '<i2', 'fortran_order': True, 'shape': (2, 2), }\n";
    let npy =
        [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), &[1; 8]].concat();
    vec![
        ("table", "Title\n\n;a;b;kind\n0;1,5;\"2\";x\n1;-3;1.234,5;Größe\n".into()),
        ("encoded", "id,n,word,ok,day,kind\n1,$5,red,yes,3/14/24,x\n2,NA,Red,no,2024-05-13,y\n3,7%,red,,,x\n".into()),
        ("arff", "% c\n@relation r\n@attribute 'a b' real\n@attribute k {1,2,'3'}\n@data\n1,'3'\n{0 2, 1 2}\n".into()),
        ("libsvm", "# c\n+1 1:0.5 3:2\n-1 qid:2 2:1e1 # why\n".into()),
        #[cfg(feature = "npz")]
        ("npz", include_bytes!("../tests/fixtures/tables/unnamed.npz").into()),
        #[cfg(feature = "workbook")]
        ("ods", include_bytes!("../tests/fixtures/tables/mixed.ods").into()),
        #[cfg(feature = "workbook")]
        ("xls", include_bytes!("../tests/fixtures/tables/mixed.xls").into()),
        #[cfg(feature = "npz")]
("npz", include_bytes!("../tests/fixtures/tables/csr.npz").into()),
#[cfg(feature = "parquet")]
("parquet", include_bytes!("../tests/fixtures/tables/typed.parquet").into()),
#[cfg(feature = "parquet")]
 ("parquet", include_bytes!("../tests/fixtures/tables/mixed-snappy.parquet").into()),
        ("series", "Title\ndate;time;value\n3/14/24;1:05 PM;1,5\n13 Apr 2024;14:00Z;\"2\"\n".into()),
        ("labels", "kind\nrose\n2.0\n".into()),
        ("idx", vec![0, 0, 8, 2, 0, 0, 0, 2, 0, 0, 0, 2, 1, 2, 3, 4]),
        ("npy", npy),
        ("cifar10", vec![3; 3073]),
        ("patterns", "1\t-1\n1\t1\t-1\n-1\t1\t1\n".into()),
        (
            "patterns-binary",
            [
                [1_i64, 2, -1].map(i64::to_le_bytes).concat(),
                [1.0, -1.0].map(f64::to_le_bytes).concat(),
            ]
            .concat(),
        ),
        (
            "weights",
            [[2_i64, 1].map(i64::to_le_bytes).concat(), [0.5, -2.0].map(f32::to_le_bytes).concat()]
                .concat(),
        ),
        #[cfg(feature = "nifti")]
        ("nifti", include_bytes!("../tests/fixtures/nifti/scaled_channels.nii").into()),
        ("model", include_bytes!("../tests/fixtures/v1/bcm.checkpoint").into()),
        #[cfg(feature = "cli")]
        (
            "config",
            "# comment\nunits = 1_0\nrule = \"bcm\" # why\nsteps = ['a', 2e-2, true]\n".into(),
        ),
    ]
}

/// Gives `bytes` to the parser `name`, by way of the file `path`. True if it accepts them.
///
/// # Panics
/// If the parser does, returns values that are not finite, or fails without naming the file.
pub fn parse(name: &str, bytes: &[u8], path: &Path) -> bool {
    std::fs::write(path, bytes).unwrap();
    let device = Backend::compiled()[0].device().unwrap();
    let read = |config: ReadConfig, path: &Path| {
        config
            .read(path)
            .map(|samples| assert!(samples.values().iter().all(|value| value.is_finite())))
    };
    let with_blanks = || ReadConfig::new().with_unlabelled(Some(vec!["-1".into()]));
    let outcomes = match name {
        "table" => vec![
            read(ReadConfig::new(), path),
            read(ReadConfig::new().with_label_column(Some("kind".into())), path),
            read(with_blanks().with_label_column(Some("last".into())), path),
        ],
        "encoded" => {
            let config = with_blanks().with_encode(Some(true));
            vec![
                read(config.clone(), path),
                read(config.with_label_column(Some("last".into())), path),
            ]
        }
        "series" => vec![SeriesConfig::new().open(path).and_then(|mut rows| {
            rows.try_for_each(|row| {
                row.map(|row| {
                    assert!(
                        row.values.iter().flatten().chain(&row.time).all(|value| value.is_finite())
                    )
                })
            })
        })],
        "labels" => {
            let data = path.with_extension("csv");
            std::fs::write(&data, "1\n2\n").unwrap();
            [ReadConfig::new(), with_blanks()]
                .map(|config| read(config.with_labels(Some(path.into())), &data))
                .into()
        }
        "weights" => vec![read_weights(path, None, Some(2), &device).map(drop)],
        #[cfg(feature = "nifti")]
        "nifti" => vec![burn_plasticity::data::Volume::read(path).map(drop)],
        "model" => vec![Checkpoint::load(path, &device).map(drop)],
        #[cfg(feature = "cli")]
        "config" => {
            let Ok(text) = burn_plasticity::data::read_text(path, 1 << 20) else { return false };
            let parsed = [key_values::from_toml(&text), key_values::from_plasticity(&text)];
            assert!(
                parsed.iter().flatten().flatten().all(|entry| entry.line <= text.lines().count())
            );
            return parsed.iter().all(Result::is_ok);
        }
        format => {
            let config = ReadConfig::new().with_format(Some(format.parse::<Format>().unwrap()));
            vec![read(config.clone(), path), read(config.with_encode(Some(true)), path)]
        }
    };
    for error in outcomes.iter().filter_map(|outcome| outcome.as_ref().err()) {
        assert!(error.to_string().contains(&*path.to_string_lossy()), "{name}: {error}");
    }
    outcomes.iter().any(Result::is_ok)
}
