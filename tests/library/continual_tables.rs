//! The classifier that never stops learning, on tables whose columns go on changing.

use burn_plasticity::data::{ColumnKind, LeftOutReason};
use burn_plasticity::prelude::*;
use proptest::prelude::*;

use crate::common::*;

const HEADER: &str = "row,ticket,mass,town,note,day,kind";

/// The kind follows from the mass, but in the town `Late`. That town comes late, and the note is empty at first.
fn line(row: usize) -> String {
    let (mass, town) = (
        row * 37 % 101,
        if row > 150 && row.is_multiple_of(4) { "Late" } else { ["Ash", "Elm", "Oak"][row % 3] },
    );
    let kind = if town == "Late" {
        "rare"
    } else if mass > 50 {
        "heavy"
    } else {
        "light"
    };
    let mass = match row {
        0 => "unknown".into(),
        _ if row % 29 == 28 => String::new(),
        77 => "-99999".into(),
        _ => format!("{mass}.5"),
    };
    let note = if row < 40 { "" } else { ["yes", "no"][row % 2] };
    format!(
        "{row},T-{}x,{mass},{town},{note},2024-03-{:02},{kind}",
        row * 7919 % 10_007,
        1 + row % 28
    )
}

fn table(rows: impl Iterator<Item = usize>) -> String {
    [HEADER.into()].into_iter().chain(rows.map(line)).map(|line| line + "\n").collect()
}

fn learn(model: &mut ContinualClassifier, text: &str) -> burn_plasticity::Result<Vec<String>> {
    let (folder, mut notices) = (Folder::new(), Vec::new());
    for rows in model.open(
        folder.write("rows.csv", text),
        &ReadConfig::new().with_label_column(Some("kind".into())),
    )? {
        notices.extend(model.learn(rows?)?.notices.iter().map(ToString::to_string));
    }
    Ok(notices)
}

fn learned(text: &str) -> ContinualClassifier {
    let mut model = ContinualConfig::new().with_units(60).init();
    learn(&mut model, text).unwrap();
    model
}

fn accuracy(model: &ContinualClassifier, text: &str) -> f64 {
    let folder = Folder::new();
    model
        .evaluate_file(folder.write("test.csv", text), &ReadConfig::new(), drop, drop)
        .unwrap()
        .accuracy()
}

fn kinds(model: &ContinualClassifier) -> Vec<ColumnKind> {
    model
        .schema()
        .unwrap()
        .encoding
        .iter()
        .flat_map(|encoding| &encoding.columns)
        .map(|column| column.kind.clone())
        .collect()
}

#[test]
fn the_first_row_settles_nothing() {
    let mut model = learned(&table(0..1));
    assert_eq!(accuracy(&model, &table(0..1)), 1.0);
    let notices = learn(&mut model, &table(1..400)).unwrap().join("\n");
    assert!(
        notices.contains("left out: row (an identifier), ticket (few rows share a value)"),
        "{notices}"
    );
    let kinds = kinds(&model);
    assert!(matches!(kinds[0], ColumnKind::LeftOut { reason: LeftOutReason::Identifier, .. }));
    assert!(
        matches!(&kinds[2..6], [ColumnKind::Number, ColumnKind::Category { names, .. }, ColumnKind::Category { .. }, ColumnKind::Date { .. }] if names == &["Ash", "Elm", "Late", "Oak"])
    );
    assert!(accuracy(&model, &table(400..700)) > 0.93, "{}", accuracy(&model, &table(400..700)));
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn a_table_in_pieces_gives_the_bytes_of_the_whole(cuts in prop::collection::btree_set(1..260_usize, 1..8)) {
        let (mut model, mut first) = (ContinualConfig::new().with_units(60).init(), 0);
        for end in [1, 2].into_iter().chain(cuts).chain([260]) {
            if end > first {
                learn(&mut model, &table(first..end)).unwrap();
                (model, first) = (ContinualClassifier::from_bytes(&model.to_bytes().unwrap()).unwrap(), end);
            }
        }
        prop_assert!(model.to_bytes().unwrap() == learned(&table(0..260)).to_bytes().unwrap());
    }
}

#[test]
fn scales_follow_the_stream() {
    // The first rows hardly vary in the column that decides, and a thousand times as much in the other.
    let row = |row: usize| {
        let (size, noise) =
            ((row * 37 % 101) as f64 * if row < 20 { 1e-6 } else { 1e-3 }, row * 7919 % 5003);
        format!("{size:.6},{noise},{}\n", row * 37 % 101 / 51)
    };
    let [train, test] = [0..400, 400..600]
        .map(|rows| format!("size,noise,kind\n{}", String::from_iter(rows.map(row))));
    assert!(accuracy(&learned(&train), &test) > 0.93);
}

#[test]
fn long_numbers_keep_their_digits_through_files_merging_and_forgetting() {
    let rows = |rows: std::ops::Range<u64>| {
        let row = |row: u64| {
            format!(
                "{},{}\n",
                7_000_000_000_003 + row * 37 % 101,
                if row == 0 { 2 } else { row * 37 % 101 / 51 }
            )
        };
        format!("serial,kind\n{}", String::from_iter(rows.map(row)))
    };
    let mut model = learned(&rows(0..1));
    learn(&mut model, &rows(1..50)).unwrap();
    assert!(model.to_bytes().unwrap() == learned(&rows(0..50)).to_bytes().unwrap());
    model.merge(&learned(&rows(50..101))).unwrap();
    model.forget("2").unwrap();
    assert!(accuracy(&model, &rows(1..101)) > 0.97);
    assert!(!String::from_utf8_lossy(&model.to_bytes().unwrap()).contains("7000000000003"));
}

#[test]
fn a_table_of_pixels_with_large_values_and_a_column_that_changes_its_kind_is_saved() {
    let line = |row: usize| {
        let pixels = (0..210).map(|pixel| {
            format!("{},", 30_000 + row + 20_000 * usize::from(pixel % 2 == row % 2 && row > 1))
        });
        format!("{}{},{}\n", String::from_iter(pixels), if row < 3 { "5" } else { "dark" }, row % 2)
    };
    let header = String::from_iter((0..211).map(|pixel| format!("p{pixel},")));
    let text = format!("{header}kind\n{}", String::from_iter((0..30).map(line)));
    let model = ContinualClassifier::from_bytes(&learned(&text).to_bytes().unwrap()).unwrap();
    assert!(
        model.scaling() == Some(burn_plasticity::continual::Scaling::Roots)
            && accuracy(&model, &text) > 0.9
    );
}

#[test]
fn categories_that_differ_in_case_stay_apart() {
    let text = format!("genes,kind\n{}", "AA,tall\nAa,middle\naa,short\n".repeat(9));
    assert_eq!(accuracy(&learned(&text), &text), 1.0);
}

#[test]
fn forgetting_a_class_drops_the_categories_that_only_it_had() {
    let mut model = learned(&table(0..400));
    model.forget("rare").unwrap();
    let bytes = model.to_bytes().unwrap();
    let text = String::from_utf8_lossy(&bytes);
    assert!(text.contains("Oak") && !text.contains("Late") && !text.contains("rare\\\"]"));
    assert!(accuracy(&model, &table((400..700).filter(|row| row % 4 != 0))) > 0.93);
}

#[test]
fn merged_tables_have_the_categories_of_both_in_any_order_of_columns() {
    let mut model = learned(&table(0..150));
    let reversed = table(150..400)
        .lines()
        .map(|line| Vec::from_iter(line.rsplit(',')).join(",") + "\n")
        .collect::<String>();
    model.merge(&learned(&reversed)).unwrap();
    assert_eq!(model.classes(), ["heavy", "light", "rare"]);
    assert!(accuracy(&model, &table(400..700)) > 0.93);
    assert_fails(model.merge(&learned("mass,kind\n1.5,light\n")), &["only one has `town`"]);
}

#[test]
fn labels_keep_their_first_spelling_and_marks_are_no_class() {
    let mut model = learned("x,kind\n1.5,Cat\n2.5,cat\n3.5,NA\n4.5,\n5.5,3.0\n");
    learn(&mut model, "x,kind\n1.5,CAT\n5.5,3\n").unwrap();
    let summary = Vec::from_iter(model.summary().into_iter().map(|class| (class.name, class.rows)));
    assert_eq!(summary, [("3".into(), 2), ("Cat".into(), 3)]);
}

#[test]
fn a_bad_row_leaves_the_model_as_it_was() {
    let mut model = learned("price,town,kind\n1,Ash,a\n2,Elm,b\n");
    let before = model.to_bytes().unwrap();
    assert_fails(
        learn(&mut model, "price,town,kind\n3,New,c\n\"1,250\",Ash,a\n"),
        &["row 3", "decimal mark"],
    );
    assert_fails(learn(&mut model, "price,kind\n3,c\n"), &["no column `town`"]);
    assert!(model.to_bytes().unwrap() == before);
}
