//! A column keeps its meaning: its digits, its unit, its words, and the reading that its model has stored.

use burn_plasticity::Result;
use burn_plasticity::data::{
    DateOrder, Decimal, Preprocess, Preprocessing, ReadConfig, Table, TableColumn,
};
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{Model, ModelConfig};
use burn_plasticity::prelude::*;
use proptest::prelude::*;

use crate::common::*;

fn read(text: &str) -> Result<Samples> {
    ReadConfig::new().read(Folder::new().write("table.csv", text))
}

/// A table of so many `rows`, each of which `row` writes.
fn table(header: &str, rows: usize, row: impl Fn(usize) -> String) -> String {
    format!("{header}\n{}", String::from_iter((0..rows).map(|at| row(at) + "\n")))
}

/// An untrained model of `samples`, after it was stored and loaded.
pub fn model_of(samples: &Samples) -> Model {
    let model =
        ModelConfig::suggest(RuleName::Hopfield, samples, Some(4)).init_for(samples, &cpu());
    Model::from_bytes(&model.unwrap().to_bytes().unwrap(), &cpu()).unwrap()
}

pub fn later(model: &Model, text: &str) -> Result<Samples> {
    model.schema().read(Folder::new().write("later", text), &ReadConfig::new(), drop)
}

#[test]
fn a_decimal_mark_holds_for_later_tables_unless_they_clearly_have_the_other() {
    let commas = model_of(&read("mass;size\n38,5;1\n40,25;2\n").unwrap());
    assert_eq!(later(&commas, "mass;size\n39,125;1.250\n").unwrap().values(), [39.125, 1250.0]);
    assert_eq!(later(&commas, "mass,size\n39.5,1.250\n").unwrap().values(), [39.5, 1.25]);
    let thousands = model_of(&read("mass,size\n\"1,238.5\",1\n40.25,2\n").unwrap());
    assert_eq!(later(&thousands, "mass,size\n\"39,125\",1\n").unwrap().values(), [39125.0, 1.0]);
    let plain = model_of(&read("mass,size\n38.5,1\n40.25,2\n").unwrap());
    assert_fails(
        later(&plain, "mass,size\n\"39,125\",1\n"),
        &["row 2, column 1", "`with_decimal`"],
    );
}

#[test]
fn a_mark_is_taken_from_evidence_or_asked_for() {
    let column = |cell: fn(usize) -> String| {
        read(&table("n,m", 30, |at| format!("\"{}\",{}", cell(at), at % 3)))
    };
    assert_fails(column(|at| format!("1,{at:03}")), &["`1,000`", "`with_decimal`"]);
    assert_eq!(column(|at| format!("$1{at},250")).unwrap().values()[2], 11250.0);
    assert_eq!(
        column(|at| if at == 9 { "950".into() } else { format!("1,{at:03}") }).unwrap().values()[2],
        1001.0
    );
    // Each column may have its own, and one slip moves no other cell.
    assert_eq!(read("a;b\n1,5;2.5\n1,250;2.125\n").unwrap().values(), [1.5, 2.5, 1.25, 2.125]);
    let slip = read(&table("n,m", 30, |at| {
        format!("\"1{}\",{at}.5", if at == 9 { ",5" } else { ".250" })
    }));
    assert_eq!([0, 18].map(|at| slip.as_ref().unwrap().values()[at]), [1.25, 1.5]);
    let asked = ReadConfig::new().with_decimal(Some(Decimal::Comma));
    assert_eq!(
        asked.read(Folder::new().write("t", "n\tm\n1,250\t1\n2,500\t2\n")).unwrap().values()[0],
        1.25
    );
}

#[test]
fn an_order_of_dates_is_shown_stored_or_asked_for() {
    let doubtful = "day\n01/03/2023\n05/03/2023\n";
    assert_fails(read(doubtful), &["row 2", "`01/03/2023`", "`with_date_order`"]);
    let asked = ReadConfig::new().with_date_order(Some(DateOrder::DayFirst));
    assert_eq!(asked.read(Folder::new().write("t", doubtful)).unwrap().values(), [0.0, 1.0]);
    let model = model_of(&read("day\n01/03/2023\n21/03/2023\n").unwrap());
    for text in ["day\n06/03/2023\n", "day\n2023-03-06\n", "day\n03/06/2023\n03/21/2023\n"] {
        assert_eq!(later(&model, text).unwrap().values()[0], 0.25, "{text}");
    }
    assert_fails(
        later(&model_of(&read("day\n2023-03-01\n2023-03-21\n").unwrap()), doubtful),
        &["`with_date_order`"],
    );
}

#[test]
fn a_time_is_brought_into_the_models_zone_but_keeps_its_summer_time() {
    let model = model_of(&read("at\n2024-01-05 00:00-05:00\n2024-01-05 20:00-05:00\n").unwrap());
    for time in ["05 05:00", "05 05:00 EST", "05T10:00:00Z", "05 19:00+0900", "05 05:00-04:00"] {
        assert_close(
            later(&model, &format!("at\n2024-01-{time}\n")).unwrap().values(),
            &[0.25, 0.965926, 0.258819],
            1e-5,
            time,
        );
    }
}

#[test]
fn a_libsvm_files_first_index_is_stored() {
    let model = model_of(&read("1 0:1 2:3\n2 1:5 2:1\n").unwrap());
    assert_eq!(later(&model, "1 1:7 2:8\n").unwrap().values(), [0.0, 7.0, 8.0]);
    let other = model_of(&read("a,b,c\n1,2,3\n4,5,7\n").unwrap());
    assert_fails(later(&other, "1 1:7 2:8\n"), &["`with_first_index`"]);
    assert_eq!(later(&other, "1 1:7 3:8\n").unwrap().values(), [7.0, 0.0, 8.0]);
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn differences_survive_any_offset(offset in -4_000_000_000_000_000_000_i64..4_000_000_000_000_000_000, shift in 0..60_u32) {
        let (offset, step) = (offset >> shift, |at: usize| (at * 7 % 11) as i64);
        let typed = Table::new(vec![TableColumn::Integers((0..30).map(|at| Some(offset + step(at))).collect())], Some(vec!["at".into()]));
        let written = read(&table("at", 30, |at| (offset + step(at)).to_string())).unwrap();
        prop_assert!(written.values().iter().zip(0..).all(|(value, at)| value - written.values()[0] == step(at) as f32));
        prop_assert_eq!(ReadConfig::new().read_table(&typed.unwrap(), drop).unwrap(), written);
    }
}

#[test]
fn an_array_of_timestamps_keeps_its_differences() {
    let array = |values: Vec<f64>| {
        crate::formats::npy("<f8", &[values.len() as u64, 1], npyz::Order::C, values)
    };
    let folder = Folder::new();
    let samples = ReadConfig::new()
        .read(folder.write("x.npy", array(vec![1.7e9 - 1.5, 1.7e9, 1.7e9 + 2.0])))
        .unwrap();
    assert_eq!(samples.values(), [-1.5, 0.0, 2.0]);
    let new = model_of(&samples).schema().read(
        folder.write("y.npy", array(vec![1.7e9 + 0.25])),
        &ReadConfig::new(),
        drop,
    );
    assert_eq!(new.unwrap().values(), [0.25]);
}

#[test]
fn a_model_takes_numbers_from_any_origin() {
    let (trained, other) = (
        read("at,x\n4000001,1\n4000005,2\n4000003,4\n").unwrap(),
        read("x,at\n3,4000002\n1,4000009\n").unwrap(),
    );
    assert_eq!([trained.values()[0], other.values()[1]], [-2.0, -7.0]);
    let (model, stored) = (
        model_of(&trained),
        Samples::from_rows(&[[4_000_002.0, 3.0], [4_000_009.0, 1.0]]).unwrap(),
    );
    let expected =
        model.transform(&later(&model, "at,x\n4000002,3\n4000009,1\n").unwrap()).unwrap();
    assert_eq!(
        [&other, &stored].map(|samples| model.transform(samples).unwrap()),
        [expected.clone(), expected]
    );
    let plain = model_of(&stored.clone().with_columns(vec!["at".into(), "x".into()]).unwrap());
    assert_eq!(plain.transform(&other).unwrap(), plain.transform(&stored).unwrap());
}

#[test]
fn long_identifiers_and_codes_that_are_stored_as_text_are_categories() {
    let samples =
        read(&table("shop_id,x", 60, |at| format!("90000000000000000{},{at}.5", at % 3))).unwrap();
    assert_eq!(samples.columns().unwrap()[2], "shop_id = 900000000000000002");
    let codes =
        TableColumn::Text((0..30).map(|at| ["0150", "9990", "4021"][at % 3].into()).collect());
    assert_eq!(
        ReadConfig::new()
            .read_table(&Table::new(vec![codes], None).unwrap().with_first_row(1), drop)
            .unwrap()
            .width(),
        3
    );
}

#[test]
fn wild_values_neither_flatten_a_column_nor_fill_its_gaps_nor_count_without_bound() {
    let cell = |at: usize| match at {
        ..100 => (at % 5).to_string(),
        100..110 => "-9999".into(),
        _ => "NA".into(),
    };
    let samples = read(&table("x", 111, cell)).unwrap();
    assert!(samples.notices()[0].to_string().contains("-9999 in column 1"));
    let (scaling, scaled) = Preprocessing::fit(&[Preprocess::Standardize], samples).unwrap();
    // 0 to 4 have the mean 2 and the variance 2, but for the row that is filled in.
    let spread = (200.0_f32 / 101.0).sqrt();
    assert_close(
        &[0, 100, 110].map(|at| scaled.values()[at]),
        &[-2.0 / spread, -6.0, 0.0],
        1e-6,
        "scaled",
    );
    assert_eq!(scaling.transform(Samples::new(vec![1e30], &[1]).unwrap()).unwrap().values(), [6.0]);

    // A long tail is the column's nature.
    let tail = Samples::new((0..200).map(|at| 1.05_f32.powi(at)).collect(), &[1]).unwrap();
    let (_, scaled) = Preprocessing::fit(&[Preprocess::Standardize], tail).unwrap();
    assert_close(
        &[scaled.values().iter().map(|value| value * value).sum::<f32>() / 200.0],
        &[1.0],
        1e-4,
        "the variance",
    );
}

#[test]
fn amounts_are_numbers() {
    let samples = read("fuel;owed;term\n17.3 km/l;(1,067.15);1 year\n9km/l;20.5-;2 years\n-4.5 km/l;-$3.25;10 Years\n").unwrap();
    assert_eq!(samples.to_rows(), [[17.3, -1067.15, 1.0], [9.0, -20.5, 2.0], [-4.5, -3.25, 10.0]]);
    // Another unit is not the same number.
    let new =
        later(&model_of(&samples), "fuel,owed,term\n12,1,3 years\n40 mpg,1,3 years\n").unwrap();
    assert_close(&[new.values()[0], new.values()[3]], &[12.0, 21.8 / 3.0], 1e-6, "fuel");
    let classes =
        read(&table("class", 30, |at| ["1st", "3rd", "3rd", "2nd", "3rd"][at % 5].into())).unwrap();
    assert_eq!(classes.columns().unwrap(), ["class = 1st", "class = 2nd", "class = 3rd"]);
}

#[test]
fn a_word_is_a_gap_only_where_the_table_shows_that() {
    let names = |words: [&str; 3], gap: &str| {
        let text = table("land,x", 30, |at| {
            format!("{},{}", words[at % 3], if at == 4 { gap } else { "1.5" })
        });
        read(&text).unwrap().columns().unwrap().join("|")
    };
    assert_eq!(names(["DE", "NA", "None"], "2"), "land = DE|land = NA|land = None|x");
    assert_eq!(names(["DE", "NA", "None"], "NA"), "land = None|land (missing)|x");
    assert_eq!(names(["DE", "NA", ""], "NA"), "land = NA|land (missing)|x");
    assert_eq!(names(["AA", "Aa", "aa"], "2"), "land = aa|land = Aa|land = AA|x");

    let classes = |text: &str| {
        let config = ReadConfig::new().with_label_column(Some("kind".into()));
        config.read(Folder::new().write("t.csv", text)).unwrap().classes().join(" ")
    };
    assert_eq!(classes("x,kind\n1,EU\n2,NA\n3,AS\n"), "AS EU NA");
    assert_eq!(classes("x,kind\n1,EU\n2,NA\nNA,AS\n"), "AS EU");
    assert_eq!(classes("x,kind\n1,0\n2,NA\n3,1\n"), "0 1");
    assert_eq!(classes("x,kind\n1,a\nx,kind\n3,b\n"), "a b");
}

#[test]
fn a_word_of_totals_is_a_category_unless_it_starts_the_last_row() {
    let text =
        table("grade,x", 300, |at| format!("{},{at}.5", if at < 200 { "good" } else { "average" }));
    assert_eq!(read(&text).unwrap().len(), 300);
}
