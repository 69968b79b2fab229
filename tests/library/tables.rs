//! Tables as people save them.

use burn_plasticity::data::{Decimal, ReadConfig};
use burn_plasticity::prelude::*;

use crate::common::*;
use crate::idx::gzip;

const CLEAN: &str = "length,mass,kind\n5.1,1400.5,Größe\n-4.25,1200,a b\n6,25000.25,Größe\n";

fn read_with(config: ReadConfig, content: impl AsRef<[u8]>) -> burn_plasticity::Result<Samples> {
    config.read(Folder::new().write("table.csv", content))
}

fn labelled(column: &str) -> ReadConfig {
    strict().with_label_column(Some(column.into()))
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn an_untidy_table_reads_as_the_clean_one() {
    let semicolons = CLEAN.replace(',', ";");
    let untidy: Vec<Vec<u8>> = vec![
        CLEAN.into(),
        format!("\u{feff}{CLEAN}").into(),
        utf16(&format!("\u{feff}{}", CLEAN.replace(',', "\t")), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        CLEAN.chars().map(|letter| letter as u8).collect(),
        gzip(CLEAN.as_bytes()),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', "\n\n  \n,,\n").into(),
        CLEAN.replace('\n', ",\n").into(),
        CLEAN.replace(',', " , ").into(),
        CLEAN.replacen('ö', "o\u{308}", 1).into(),
        CLEAN.replace('-', "\u{2212}").into(),
        CLEAN.replace("25000.25", "\"25,000.25\"").replace("a b", " \"a b\"").into(),
        CLEAN.replace(',', "   ").replace("a b", "\"a b\"").into(),
        CLEAN.replace("kind", "Kind ").trim_end().into(),
        semicolons.replace('.', ",").into(),
        semicolons
            .replace('.', ",")
            .replace("25000", "25.000")
            .replace("1400", "1\u{a0}400")
            .into(),
        format!("sep=;\n{semicolons}").into(),
        format!("Measurements of 2024\n\n{CLEAN}").into(),
        format!("Measurements,,\nRows,3,\n{CLEAN}").into(),
        format!("```csv\n{CLEAN}```\n").into(),
        CLEAN
            .lines()
            .zip(["", "0", "1", "2"])
            .map(|(line, index)| format!("{index},{line}\n"))
            .collect::<String>()
            .into(),
        CLEAN.split_once('\n').unwrap().1.into(),
        format!("A title\n{}", CLEAN.split_once('\n').unwrap().1).into(),
    ];
    for content in untidy {
        let shown = String::from_utf8_lossy(&content).into_owned();
        let samples =
            read_with(labelled("last"), content).unwrap_or_else(|error| panic!("{error}\n{shown}"));
        assert_eq!(samples.to_rows(), [[5.1, 1400.5], [-4.25, 1200.0], [6.0, 25000.25]], "{shown}");
        assert_eq!(
            samples.labels().unwrap().names().collect::<Vec<_>>(),
            ["Größe", "a b", "Größe"],
            "{shown}"
        );
        assert!(samples.columns().is_none_or(|names| names == ["length", "mass"]), "{shown}");
    }
}

#[test]
fn a_bad_cell_is_refused_with_its_file_row_and_column() {
    for bad in ["", "NaN", "inf", "n/a", "#DIV/0!", "about 3", "1e99", "\"1,5\""] {
        let content = CLEAN.replace("-4.25,1200", &format!("\n-4.25,{bad}"));
        assert_fails(
            read_with(labelled("kind"), content),
            &["table.csv", "row 4, column 2 (`mass`)"],
        );
    }
}

#[test]
fn a_damaged_first_row_is_never_taken_for_a_title_or_a_header() {
    for first in ["1,2", "7", "x,2,3", "NA,NA,NA", "1,,", "x,y,3", "1,2,3,4"] {
        for header in ["", "a,b,c\n"] {
            let content = format!("{header}{first}\n4,5,6\n7,8,9\n1,1,1\n");
            assert_fails(read_with(strict(), content), &["table.csv", "row"]);
        }
    }
    assert_fails(
        read_with(strict(), "a,b,c\nx,y,z\n4,5,6\n7,8,9\n"),
        &["rows 1 and 2", "`with_skip_rows` set to 1"],
    );
}

#[test]
fn an_ambiguous_table_names_the_flag_that_decides() {
    let thousands = "a;b\n1,250;3\n7,500;4\n";
    assert_fails(read_with(strict(), thousands), &["row 2, column 1", "`with_decimal`"]);
    let with =
        |decimal| read_with(strict().with_decimal(Some(decimal)), thousands).unwrap().values()[0];
    assert_eq!([with(Decimal::Point), with(Decimal::Comma)], [1250.0, 1.25]);

    assert_fails(read_with(strict(), "mass\n1,5\n2,25\n"), &["`with_delimiter`"]);
    assert_eq!(
        read_with(strict().with_delimiter(Some(';')), "mass\n1,5\n2,25\n").unwrap().values(),
        [1.5, 2.25]
    );

    let years = "id,2020\n1,5\n2,6\n";
    assert_fails(read_with(strict(), years), &["`with_header`"]);
    assert_eq!(
        read_with(strict().with_header(Some(true)), years).unwrap().columns().unwrap(),
        ["id", "2020"]
    );
    assert_eq!(read_with(labelled("id"), years).unwrap().values(), [5.0, 6.0]);
}

#[test]
fn a_header_of_numbers_is_not_a_sample_nor_a_sample_a_header() {
    let spectra = "400,410,label\n1,2,b\n3,4,a\n";
    assert_eq!(read_with(labelled("last"), spectra).unwrap().values(), [1.0, 2.0, 3.0, 4.0]);
    let wanting = |names: [&str; 2]| strict().with_columns(Some(names.map(String::from).into()));
    assert_eq!(read_with(wanting(["410", "400"]), "400,410\n1,2\n").unwrap().values(), [2.0, 1.0]);
    assert_eq!(read_with(wanting(["a", "b"]), "a,b,kind\n1,2,a\n3,4,b\n").unwrap().len(), 2);
}

#[test]
fn whatever_is_skipped_is_reported() {
    let (folder, mut notes) = (Folder::new(), Vec::new());
    let path = folder.write("table.csv", "My data\n\n0,1,2\n0.5,1,2\n3,4.5,5\n");
    assert_eq!(strict().read_with(path, |note| notes.push(note.to_string())).unwrap().len(), 2);
    assert!(
        notes.len() == 2
            && notes.concat().contains("`My data`")
            && notes.concat().contains("`with_header`"),
        "{notes:?}"
    );
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let picked = strict().with_columns(Some(vec!["MASS".into(), "length".into()]));
    assert_eq!(read_with(picked, CLEAN).unwrap().values()[..2], [1400.5, 5.1]);
    let ignoring = strict().with_ignore_columns(vec!["1".into(), "kind".into()]);
    assert_eq!(read_with(ignoring, CLEAN).unwrap().values(), [1400.5, 1200.0, 25000.25]);
    assert_fails(
        read_with(labelled("class"), CLEAN),
        &["no column `class`", "`length`, `mass`, `kind`"],
    );
    assert_eq!(read_with(strict(), "a,a\n1,2\n").unwrap().columns().unwrap(), ["a", "a (2)"]);
}

#[test]
fn one_class_is_not_split_by_its_spelling() {
    let samples = read_with(labelled("y"), "x,y\n1,3.0\n2,3\n3,007\n").unwrap();
    assert_eq!(samples.labels().unwrap().classes(), ["3", "007"]);
    assert_fails(read_with(labelled("y"), "x,y\n1,rose\n2,Rose.\n"), &["`Rose.` and `rose`"]);
}

#[test]
fn a_label_file_may_have_a_header_or_one_line() {
    let folder = Folder::new();
    for labels in
        ["b, c\nd\nb, c\n", "kind\r\nb, c\r\nd\r\nb, c", "b, c\td\tb, c\n", "\"b, c\",d,\"b, c\""]
    {
        let config = strict().with_labels(Some(folder.write("labels.txt", labels)));
        assert_eq!(
            read_with(config, "1\n2\n3\n").unwrap().label_indices().unwrap(),
            [0, 1, 0],
            "{labels}"
        );
    }
    let one_too_many = strict().with_labels(Some(folder.write("labels.txt", "1\n2\n1\n2\n")));
    assert_fails(read_with(one_too_many, "1\n2\n3\n"), &["labels.txt", "3 samples but 4 labels"]);
}

#[test]
fn what_is_no_table_is_refused_by_name() {
    assert_fails(read_with(strict(), ""), &["table.csv", "empty"]);
    assert_fails(read_with(strict(), "a,b\n"), &["table.csv", "no row of numbers"]);
    assert_fails(read_with(strict(), b"PK\x03\x04rest"), &["its archive is cut off"]);
    assert_fails(read_with(strict(), [1, 2, 3, 4, 5].repeat(50)), &["not text"]);
}

#[test]
fn a_column_of_remarks_is_skipped_with_a_note_unless_it_has_a_digit() {
    let (folder, mut notes) = (Folder::new(), Vec::new());
    let table = "a,remark,b,kind\n1,,2,x\n3,seen twice,4,y\n";
    let samples = labelled("kind")
        .read_with(folder.write("t.csv", table), |note| notes.push(note.to_string()));
    assert_eq!(samples.unwrap().to_rows(), [[1.0, 2.0], [3.0, 4.0]]);
    assert!(notes[0].contains("column 2 (`remark`)"), "{notes:?}");
    assert_fails(read_with(labelled("kind"), format!("{table}5,7,6,x\n")), &["row 2, column 2"]);
}

#[test]
fn a_short_header_of_invisible_names_is_refused() {
    let config = strict().with_header(Some(true));
    assert_fails(read_with(config, "\u{1}\n1,2,x\n3,4,y\n"), &["column 2 (it has no name)"]);
}

#[test]
fn an_encoding_is_recognized_or_named() {
    use encoding_rs::{SHIFT_JIS, WINDOWS_1250, WINDOWS_1251};
    // The first letter that is not ASCII comes late.
    let plain = "x,kind\n".to_owned() + &"1,plain\n".repeat(20_000);
    for (encoding, class) in [
        (WINDOWS_1251, "свежие яблоки"),
        (SHIFT_JIS, "新鮮なりんご"),
        (WINDOWS_1250, "świeże jabłka"),
    ] {
        let text = plain.clone() + &format!("2,{class}\n").repeat(5);
        assert_eq!(
            read_with(labelled("kind"), encoding.encode(&text).0).unwrap().classes()[1],
            class
        );
    }
    let (unmarked, named) = (utf16(CLEAN, u16::to_le_bytes), |name: &str| {
        labelled("kind").with_encoding(Some(name.into()))
    });
    assert_fails(read_with(labelled("kind"), &unmarked), &["`with_encoding` set to utf-16le"]);
    assert_eq!(
        read_with(named("UTF-16LE"), unmarked).unwrap(),
        read_with(labelled("kind"), CLEAN).unwrap()
    );
    assert_fails(
        read_with(named("utf-8"), b"x,kind\n1,gr\xf6\xdfe\n"),
        &["table.csv", "not all of it is UTF-8"],
    );
    assert_fails(read_with(named("klingon"), CLEAN), &["klingon", "windows-1252"]);
}
