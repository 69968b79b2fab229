//! Workbooks, Parquet, ARFF, libsvm and `.npz`. `fixtures/tables/make.py` wrote the files.

use std::io::Write;

use burn_plasticity::data::{ReadConfig, SeriesConfig, Split};
use burn_plasticity::prelude::*;

use crate::common::*;
use crate::meaning::{later, model_of};

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/tables/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn encoded() -> ReadConfig {
    ReadConfig::new().with_encode(Some(true)).with_label_column(Some("kind".into()))
}

/// The file's name says nothing, so its content must tell the format.
fn read(config: &ReadConfig, content: impl AsRef<[u8]>) -> burn_plasticity::Result<Samples> {
    let folder = Folder::new();
    config.read(folder.write("download", content))
}

fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

const MIXED: [&str; 8] = [
    "mixed.xlsx",
    "mixed.xls",
    "mixed.ods",
    "mixed-snappy.parquet",
    "mixed-zstd.parquet",
    "mixed.arff",
    "mixed.zip",
    "mixed-brotli.parquet",
];

#[test]
fn one_table_gives_the_same_samples_in_every_format() {
    let expected = read(&encoded(), fixture("mixed.csv")).unwrap();
    assert_eq!((expected.len(), expected.width()), (40, 11));
    for name in MIXED {
        let found = read(&encoded(), fixture(name)).unwrap();
        assert_eq!(found.encoding(), expected.encoding(), "{name}");
        assert_eq!(found.checksum(), expected.checksum(), "{name}");
    }
}

#[test]
fn a_sheet_is_chosen_by_its_name_or_its_number() {
    let on = |sheet: &str| read(&encoded().with_sheet(Some(sheet.into())), fixture("mixed.xlsx"));
    assert_eq!(["early", "3", "Fruit"].map(|sheet| on(sheet).unwrap().len()), [30, 30, 40]);
    assert_fails(on("Late"), &["no sheet `Late`", "`Cover`, `Fruit`, `Early`"]);
    // Rows keep the numbers that a spreadsheet shows.
    let strict = encoded().with_encode(Some(false)).with_columns(Some(vec!["size".into()]));
    assert_fails(read(&strict, fixture("mixed.xlsx")), &["row 7", "`size`", "missing"]);
}

#[test]
fn arrays_and_sparse_text_bring_their_labels() {
    let rows = [[1.5, 0.0, 2.0], [0.0; 3], [3.0, -4.0, 0.0], [0.0, 7.0, 0.25]];
    let from_one = "+1 1:1.5 3:2\n-1\n-1 qid:7 1:3 2:-4 # a remark\n+1 2:7 3:.25\n";
    let sparse_arff = "@relation r\n@attribute a real\n@attribute b real\n@attribute c real\n@attribute kind {1,-1}\n\
                       @data\n{0 1.5, 2 2}\n{3 -1}\n{0 3,1 -4,3 '-1'}, {2}\n0,7,0.25,1,{5}\n";
    let files = ["named.npz", "unnamed.npz", "numbers.libsvm"].map(fixture);
    for content in files.into_iter().chain([from_one.into(), sparse_arff.into()]) {
        let samples = read(&encoded(), content).unwrap();
        assert_eq!(samples.to_rows(), rows);
        assert_eq!(Vec::from_iter(samples.labels().unwrap().names()), ["1", "-1", "-1", "1"]);
    }
    let test_part = read(&ReadConfig::new().with_split(Split::Test), fixture("named.npz"));
    assert_eq!(test_part.unwrap().to_rows(), rows[..2]);
}

#[test]
fn a_gap_in_an_array_is_filled_in_unless_the_reading_is_strict() {
    let text = "1 1:1 2:nan\n2 1:2 2:4\n1 1:0.5 2:8\n";
    assert_eq!(read(&encoded(), text).unwrap().values(), [1.0, 6.0, 2.0, 4.0, 0.5, 8.0]);
    assert_fails(read(&strict(), text), &["download", "NaN"]);
}

#[test]
fn declared_categories_of_numbers_are_no_measurements() {
    let text =
        "@relation r\n@attribute site {1,2,5}\n@attribute kind {a,b}\n@data\n1,a\n5,b\n2,a\n";
    assert_eq!(
        read(&encoded(), text).unwrap().columns().unwrap(),
        ["site = 1", "site = 2", "site = 5"]
    );
}

#[test]
fn a_cut_file_is_refused_by_name() {
    for name in MIXED.into_iter().chain(["named.npz"]) {
        let content = fixture(name);
        assert_fails(read(&encoded(), &content[..content.len() / 2]), &["download"]);
    }
}

#[test]
fn a_damaged_array_is_not_passed_over_for_another() {
    let mut content = fixture("unnamed.npz");
    let samples = content.windows(5).rposition(|bytes| bytes == b"NUMPY").unwrap();
    content[samples] = 0;
    assert_fails(read(&encoded(), content), &["download", "damaged"]);
}

#[test]
fn what_would_unpack_past_a_limit_is_refused_first() {
    let cell = r#"<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>"#;
    let repeated = format!(
        r#"<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>"#
    );
    let header = "{'descr': '<f4', 'fortran_order': False, 'shape': (99999, 99999), }\n";
    let array = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes()].concat();
    let mut claiming = zipped(&[("[Content_Types].xml", b"<Types/>")]);
    let directory = claiming.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    claiming[directory + 27] = 0x7f;
    let attributes = format!(
        "@relation r\n{}@data\n{}",
        "@attribute a real\n".repeat(40_000),
        "{}\n".repeat(40_000)
    );
    for content in [
        zipped(&[("content.xml", repeated.as_bytes())]),
        claiming,
        attributes.into(),
        "1 1:1 20000000000:1\n".into(),
    ] {
        assert_fails(read(&encoded(), content), &["download", "limit"]);
    }
    assert_fails(read(&encoded(), zipped(&[("x.npy", &array)])), &["download", "too short"]);
    let nested = zipped(&[("inner.zip", &fixture("mixed.zip"))]);
    assert_fails(read(&encoded(), nested), &["another archive"]);
}

#[test]
fn parquet_keeps_its_types_and_leaves_out_its_index() {
    let samples = read(&encoded(), fixture("typed.parquet")).unwrap();
    let expected = "  Numbers: price, wait, place.height\n  Categories: shop (2), zip (2), size (2)\n  Dates: seen\n  \
        Vectors: embedding (2)\n  Left out: tags (lists that are not of numbers, or not of one length), \
        __index_level_0__ (an identifier)\n  Label: kind";
    assert_eq!(samples.encoding().unwrap().to_string(), expected);
    // Shop, zip, size, price, wait, height and the embedding; then 06:00 in Berlin's summer.
    let row = &samples.to_rows()[1];
    assert_close(
        row,
        &[1.0, 1.0, 1.0, -2.25, 90.0, 7.0, 0.5, -1.0, row[8], 1.0, 0.0],
        1e-6,
        "the second row",
    );
    assert_eq!(samples.encoding().unwrap().columns[8].zones, [7200, 3600]);

    let model = model_of(
        &read(&encoded().with_columns(Some(vec!["embedding".into()])), fixture("typed.parquet"))
            .unwrap(),
    );
    assert_eq!(later(&model, "embedding\n\"[0.5, -1]\"\n").unwrap().values(), [0.5, -1.0]);
}

#[test]
fn a_folder_of_parquet_parts_is_one_table_with_its_partitions_and_its_split() {
    let folder = Folder::new();
    for part in [
        "train/site=New%20York/0",
        "train/site=Oslo/0",
        "train/site=Oslo/1",
        "test/site=Oslo/0",
        "_temporary/0",
    ] {
        folder.write(&format!("set/{part}.parquet"), fixture("mixed-zstd.parquet"));
    }
    let samples = encoded().read(folder.path("set")).unwrap();
    assert_eq!(
        samples.rows().map(|row| row[row.len() - 1]).collect::<Vec<_>>(),
        [vec![0.0; 40], vec![1.0; 80]].concat()
    );
    assert_eq!(samples.columns().unwrap().last().unwrap(), "site = Oslo");
    assert_eq!(encoded().with_split(Split::Test).read(folder.path("set")).unwrap().len(), 40);
    folder.write("set/train/site=Rome/0.parquet", fixture("typed.parquet"));
    assert_fails(encoded().read(folder.path("set")), &["set", "differ in their columns"]);
}

#[test]
fn scipys_sparse_matrices_are_their_values() {
    for name in ["csr.npz", "csc.npz", "coo.npz"] {
        let samples = read(&ReadConfig::new(), fixture(name)).unwrap();
        assert_eq!(
            samples.to_rows(),
            [[1.5, 0.0, 2.0], [0.0; 3], [3.0, -4.0, 0.0], [0.0, 7.0, 0.25]],
            "{name}"
        );
        assert!(samples.classes().is_empty());
    }
}

#[test]
fn arff_may_have_comments_spaces_and_a_format_of_dates() {
    let with = |format: &str, rows: &str| {
        let text = format!(
            "@relation r\n@attribute day date {format}\n@attribute kind {{a b}} % two\n@data\n{rows}"
        );
        read(&encoded(), text).unwrap()
    };
    let expected =
        with("", "2021-02-01T00:00:00,a\n2021-02-03T00:00:00,b\n2021-02-09T00:00:00,a\n");
    assert_eq!(
        (expected.to_rows()[1][0], expected.classes()),
        (0.25, &["a", "b"].map(String::from)[..])
    );
    assert_eq!(
        with("'dd/MM/yyyy'", "01/02/2021 a % seen, twice\n03/02/2021\tb\n09/02/2021 , a%\n"),
        expected
    );
    assert_eq!(with("yyMMdd", "210201,a\n210203,b\n210209,a\n"), expected);
}

#[test]
fn a_series_is_read_from_every_format() {
    let config =
        SeriesConfig::new().with_value_column(Some("size".into())).with_allow_missing(true);
    let rows = |name: &str| {
        let rows = config.open(Folder::new().write("download", fixture(name))).unwrap();
        Vec::from_iter(rows.map(|row| row.map(|row| (row.time.unwrap(), row.values[0])).unwrap()))
    };
    assert_eq!(rows("mixed.csv").len(), 40);
    MIXED.into_iter().for_each(|name| assert_eq!(rows(name), rows("mixed.csv"), "{name}"));
    assert_fails(config.open(Folder::new().write("download", fixture("csr.npz"))), &["no table"]);
}
