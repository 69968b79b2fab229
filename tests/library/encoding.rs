//! Tables with words, dates, identifiers and gaps.

use burn_plasticity::NoticeKind;
use burn_plasticity::data::{ColumnKind, DateOrder, ReadConfig};
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{Model, ModelConfig};
use burn_plasticity::prelude::*;

use crate::common::*;

fn encoded() -> ReadConfig {
    ReadConfig::new().with_label_column(Some("last".into()))
}

/// The samples, and the warnings on them.
fn read(config: &ReadConfig, text: &str) -> (Samples, String) {
    let (folder, mut notes) = (Folder::new(), Vec::new());
    let samples = config.read_with(folder.write("table.csv", text), |note| notes.push(note));
    let notes = Vec::from_iter(
        notes.iter().filter(|note| note.kind == NoticeKind::Warning).map(ToString::to_string),
    );
    (samples.unwrap(), notes.join("\n"))
}

/// A table of 60 rows: a column `name` with `cell`, then a measurement and an unrelated label.
fn with_column(name: &str, cell: impl Fn(usize) -> String) -> String {
    let row = |row: usize| {
        format!("{},{}.5,{}\n", cell(row), row * 7 % 11, ["a", "b"][row * row % 7 % 2])
    };
    format!("{name},x,kind\n{}", String::from_iter((0..60).map(row)))
}

fn summary_of(name: &str, cell: impl Fn(usize) -> String) -> String {
    let (samples, warnings) = read(&encoded(), &with_column(name, cell));
    format!("{}\n{warnings}", samples.encoding().unwrap())
}

#[track_caller]
fn assert_has(text: String, words: &[&str]) {
    words.iter().for_each(|word| assert!(text.contains(word), "`{word}` is not in: {text}"));
}

const SMALL: &str = "size,colour,ripe,kind\n1,red,yes,a\nNA,Green,no,b\n3,green,,a\n8,RED ,Yes,b\n4,mauve,no,a\n4,?,no,b\n";

fn model_of(samples: &Samples) -> Model {
    ModelConfig::suggest(RuleName::Hopfield, samples, Some(4)).init_for(samples, &cpu()).unwrap()
}

#[test]
fn categories_get_indicators_and_gaps_get_the_mean() {
    let (samples, warnings) = read(&encoded(), SMALL);
    assert_eq!(
        samples.columns().unwrap(),
        ["size", "colour = green", "colour = red", "colour (other)", "ripe"]
    );
    let expected = [
        [1.0, 0.0, 1.0, 0.0, 1.0],
        [4.0, 1.0, 0.0, 0.0, 0.0],
        [3.0, 1.0, 0.0, 0.0, 0.4],
        [8.0, 0.0, 1.0, 0.0, 1.0],
        [4.0, 0.0, 0.0, 1.0, 0.0],
        [4.0, 0.4, 0.4, 0.2, 0.0],
    ];
    assert_eq!((samples.to_rows(), warnings), (expected.map(Vec::from).into(), String::new()));
}

#[test]
fn a_strict_reading_refuses_a_gap() {
    let folder = Folder::new();
    assert_fails(
        encoded().with_encode(Some(false)).read(folder.write("t.csv", SMALL)),
        &["row 3", "`NA`", "missing"],
    );
}

#[test]
fn a_model_encodes_later_tables_by_name_or_by_order_and_answers_every_row() {
    let (folder, model) = (Folder::new(), model_of(&read(&encoded(), SMALL).0));
    model.save(folder.path("model")).unwrap();
    let schema = Model::load(folder.path("model"), &cpu()).unwrap().schema().clone();
    let expected =
        [[2.0, 0.0, 0.0, 1.0, 1.0], [4.0, 0.4, 0.4, 0.2, 0.4], [4.0, 0.0, 1.0, 0.0, 0.0]];
    for text in [
        "Ripe,extra,colour,size\nTRUE,x,teal,2\n,,,\n0,y,red,big\n,,,\n",
        "2,teal,yes,a\n,,,\n,red,no,b\n",
        "2;teal;yes\nNA;NA;NA\n?;red;no\n",
    ] {
        let samples =
            schema.read(folder.write("new.csv", text), &ReadConfig::new(), |_| ()).unwrap();
        assert_eq!(samples.to_rows(), expected, "{text}");
    }
    let strict = ReadConfig::new().with_encode(Some(false));
    assert_fails(
        schema.read(folder.path("new.csv"), &strict, |_| ()),
        &["row 2, column 1", "missing"],
    );
    // Another table's own means and categories would be wrong for this model.
    assert_fails(
        model.transform(&read(&encoded(), &SMALL.replace("8,", "9,")).0),
        &["Schema::read"],
    );
}

#[test]
fn identifiers_and_text_are_left_out() {
    let left_out = |name, reason, cell: fn(usize) -> String| {
        assert_has(summary_of(name, cell), &[&format!("Left out: {name} ({reason})")]);
    };
    left_out("counter", "an identifier", |row| (row * 7 % 60 + 1).to_string());
    left_out("CustomerId", "an identifier", |row| (15_000 + row * row).to_string());
    left_out("code", "an identifier", |row| format!("X{row}"));
    left_out("site", "the same in every row", |_| "Oslo".into());
    assert_has(summary_of("year", |row| (1960 + row).to_string()), &["Numbers: year, x"]);
    assert_has(summary_of("shop_id", |row| (row % 4).to_string()), &["Categories: shop_id (4)"]);
}

#[test]
fn the_config_overrides_a_columns_kind() {
    let (text, named) =
        (with_column("id", |row| row.to_string()), |name: &str| Some(vec![name.into()]));
    assert_eq!(
        read(&encoded().with_use_columns(named("id")), &text).0.columns().unwrap(),
        ["id", "x"]
    );
    assert_eq!(read(&encoded().with_category_columns(named("x")), &text).0.width(), 11);
    let (samples, _) = read(&encoded().with_id_column(Some("id".into())), &text);
    assert_eq!(samples.split_at(58).unwrap().1.ids().unwrap(), ["58", "59"]);
}

#[test]
fn a_stray_word_is_named_and_leaves_its_column_a_number() {
    let stray =
        summary_of("mass", |row| if row == 17 { "12 kg".into() } else { (row % 9).to_string() });
    assert_has(
        stray,
        &["Numbers: mass (1 missing", "row 19, column 1 (`mass`): `12 kg` is not a finite number"],
    );
    let mixed = summary_of("doors", |row| ["2", "3", "4", "5more"][row % 4].into());
    assert_has(mixed, &["Categories: doors (4)", "`5more` in row 5", "`with_use_columns`"]);
    let gaps =
        summary_of(
            "mass",
            |row| if row % 3 == 0 { String::new() } else { format!("\"$1,{row:03}\"") },
        );
    assert_has(gaps, &["Numbers: mass (in $; 20 missing, filled in and marked)"]);
}

#[test]
fn a_date_gives_its_place_in_the_span_and_in_the_week() {
    // 1 January 1970 starts every cycle.
    let text = "day,kind\n01/01/1970,a\n08/01/1970,b\n29/01/1970,a\n";
    let (samples, warnings) = read(&encoded(), text);
    assert_eq!(samples.columns().unwrap(), ["day", "day (weekday, sine)", "day (weekday, cosine)"]);
    assert_eq!(
        (samples.values(), &warnings[..]),
        (&[0.0, 0.0, 1.0, 0.25, 0.0, 1.0, 1.0, 0.0, 1.0][..], "")
    );
    let kind = &samples.encoding().unwrap().columns[0].kind;
    assert!(matches!(kind, ColumnKind::Date { order: Some(DateOrder::DayFirst), .. }));
}

#[test]
fn the_header_is_found_among_words_and_one_cell_short() {
    let rows = "red,round,apple\ngreen,long,pear\n".repeat(4);
    let expected = read(&encoded(), &rows).0;
    assert_eq!(expected.values(), [1.0, 1.0, 0.0, 0.0].repeat(4));
    let numbered =
        String::from_iter((1..).zip(rows.lines()).map(|(name, row)| format!("\"{name}\",{row}\n")));
    let as_r_writes = format!("\"colour\",\"shape\",\"kind\"\n{numbered}");
    for text in [
        format!("colour,shape,kind\n{rows}"),
        format!("Fruit\ntwin,twin,kind\n{rows}"),
        as_r_writes.replace(',', " "),
        as_r_writes,
    ] {
        assert_eq!(read(&encoded(), &text).0.checksum(), expected.checksum(), "{text}");
    }
}

#[test]
fn units_totals_and_wide_digits_change_nothing() {
    let expected = read(&encoded(), SMALL).0;
    for text in [
        SMALL.replace("kind\n", "kind\n[cm],,,\n"),
        SMALL.replace("kind\n", "kind\n-,,,\n"),
        SMALL.replace("kind\n", "kind\n(cm),(name),(y/n),(class)\n"),
        format!("{SMALL},,,\nTotal:,20,,\n\n"),
        SMALL.replace('8', "８．０"),
    ] {
        assert_eq!(read(&encoded(), &text).0, expected, "{text}");
    }
}

#[test]
fn labels_that_are_probably_a_mistake_get_a_warning() {
    let leak = summary_of("outcome", |row| ["won", "lost"][row * row % 7 % 2].into());
    assert_has(leak, &["column 1 (`outcome`) alone gives the label away"]);
    assert!(
        !summary_of("side", |row| ["left", "right"][row % 2].into())
            .contains("gives the label away")
    );
    let prices = with_column("price", |row| format!("{row}.25"));
    let by_price = encoded().with_label_column(Some("price".into()));
    assert_has(read(&by_price, &prices).1, &["looks like a measurement", "60 classes in 60 rows"]);
    let (samples, warnings) = read(&encoded(), "x,kind\n1,Rose\n2,rose\n3,rose\n4,lily\n");
    assert_eq!(samples.classes(), ["lily", "rose"]);
    assert_has(warnings, &["one class"]);
}

#[test]
fn a_label_file_with_identifiers_is_refused() {
    let folder = Folder::new();
    let with = |labels: &str| {
        let config = ReadConfig::new().with_labels(Some(folder.write("labels.csv", labels)));
        config.read(folder.write("data.csv", "1\n2\n3\n4\n"))
    };
    assert_fails(with("1,a\n2,b\n3,a\n4,b\n"), &["several columns"]);
    assert_eq!(with("a,\nb,\na,\nb,\n").unwrap().classes(), ["a", "b"]);
}
