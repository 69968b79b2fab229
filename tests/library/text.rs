//! Text, sparse rows and embeddings.

use burn_plasticity::continual::Scaling;
use burn_plasticity::data::{ColumnKind, Keywords, Rows, Table, TableColumn};
use burn_plasticity::model::{Model, ModelSettings, SampleIndex, near_duplicates};
use burn_plasticity::prelude::*;
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::common::*;

pub const TICKETS: &str = "data/tickets/tickets.csv";

fn by_topic() -> ReadConfig {
    ReadConfig::new().with_label_column(Some("topic".into()))
}

pub fn texts(cells: &[&str]) -> Table {
    let cells = cells.iter().map(|&cell| cell.into()).collect();
    Table::new(vec![TableColumn::FreeText(cells)], Some(vec!["text".into()])).unwrap()
}

fn fitted(samples: Samples) -> Model {
    Trainer::new().with_device(cpu()).fit(samples).unwrap().0
}

fn cosine(pair: [&str; 2]) -> f32 {
    let samples =
        ReadConfig::new().read_table(&texts(&[pair[0], pair[1], "zzz", "yyy"]), drop).unwrap();
    let rows = samples.to_rows();
    rows[0].iter().zip(&rows[1]).map(|(a, b)| a * b).sum()
}

fn random() -> rand::rngs::ChaCha8Rng {
    rand::rngs::ChaCha8Rng::seed_from_u64(1)
}

/// New tickets on the topics in their sorted order.
pub const NEW: [&str; 4] = [
    "the app froze and crashed",
    "my parcel is late",
    "wrong amount on my invoice",
    "cannot reset my password",
];

#[test]
fn a_fold_keeps_the_angle_between_counts_of_ngrams() {
    // Each has two words, a pair, and three runs of letters for each word. They share one word.
    let [word, pair, run] = [1.0_f32, 0.55, 0.45].map(|count| count.ln_1p().powi(2));
    let expected = (word + 3.0 * run) / (2.0 * word + pair + 6.0 * run);
    assert!((cosine(["ab cd", "ab ef"]) - expected).abs() < 1e-5);
}

#[test]
fn spellings_of_one_text_are_alike_in_any_script() {
    for pair in [
        ["It's  LATE,\r\nagain!", "it’s late again"],
        ["café fermé", "cafe\u{301} ferme\u{301}"],
        ["ＡＢＣ １２３", "abc 123"],
        ["МОЯ КАРТА", "моя карта"],
    ] {
        assert!(cosine(pair) > 0.9999, "{pair:?}");
    }
    for [one, like, unlike] in [
        ["我的包裹还没到", "包裹到了吗", "忘记密码"],
        ["ลืมรหัสผ่าน", "เปลี่ยนรหัสผ่าน", "พัสดุช้า"],
        ["نسيت كلمة المرور", "تغيير كلمة المرور", "أين الطرد"],
        ["😡😡", "😡 no", "👍"],
    ] {
        assert!(cosine([one, like]) > cosine([one, unlike]) + 0.15, "{one}");
    }
}

#[test]
fn a_model_of_text_answers_alike_by_every_road() {
    let model = fitted(by_topic().read(TICKETS).unwrap());
    let asked = model.schema().read_table(&texts(&NEW), &ReadConfig::new(), drop).unwrap();
    assert_eq!(model.predict(&asked).unwrap(), [0, 1, 2, 3]);
    let expected = model.probabilities(&asked).unwrap();
    let loaded = Model::from_bytes(&model.to_bytes().unwrap(), &cpu()).unwrap();
    assert_eq!(loaded.probabilities(&asked).unwrap(), expected);
    let predictor = model.predictor().unwrap();
    for (text, expected) in NEW.into_iter().zip(expected.rows()) {
        let found = predictor.predict_named([("text", text)]).unwrap().probabilities;
        assert_close(&found, expected, 1e-4, text);
    }
    let why = model.explain(&asked).unwrap();
    assert_eq!([&why[2].words[0].0, &why[3].words[0].0], ["invoice", "password"]);

    let bare = Samples::new(asked.values().into(), asked.shape()).unwrap();
    assert!(model.predict(&bare).unwrap_err().to_string().contains("Schema::read"));
    let file = String::from_utf8_lossy(&model.to_bytes().unwrap()).into_owned();
    assert!(!file.contains("parcel") && !file.contains("forgot"));
}

#[test]
fn a_text_and_a_number_decide_together() {
    let (mut random, count) = (random(), 1200);
    let amounts = Vec::from_iter((0..count).map(|_| random.random_range(0.0..1000.0)));
    let kinds = ["refund", "parcel"];
    let cells = (0..count)
        .map(|row| format!("about my {} number w{}", kinds[row % 2], random.random::<u16>()));
    let columns = vec![TableColumn::Text(cells.collect()), TableColumn::Numbers(amounts.clone())];
    let labels =
        (0..count).map(|row| Some((row % 2 * 2 + usize::from(amounts[row] > 500.0)).to_string()));
    let table = Table::new(columns, None).unwrap();
    let samples =
        ReadConfig::new().read_table(&table, drop).unwrap().with_known_labels(labels).unwrap();
    assert!(matches!(samples.encoding().unwrap().columns[0].kind, ColumnKind::Text { .. }));
    let (train, test) = samples.split_at(1000).unwrap();
    assert!(fitted(train).evaluate(&test).unwrap().accuracy() > 0.95);
}

#[test]
fn a_stream_finds_its_text_and_loses_none_of_the_first_rows() {
    let file = std::fs::read_to_string(TICKETS).unwrap();
    let lines = file.lines().skip(1).map(|line| line.rsplit_once(',').unwrap());
    let (cells, labels): (Vec<_>, Vec<_>) =
        lines.map(|(text, topic)| (text.trim_matches('"'), Some(topic))).unzip();
    let mut told = ContinualConfig::new().init();
    told.learn(Rows::from(texts(&cells)).with_labels(labels.clone()).unwrap()).unwrap();

    let mut found = ContinualConfig::new().init();
    for (row, (cell, label)) in cells.iter().zip(labels).enumerate() {
        let columns =
            vec![TableColumn::Numbers(vec![row as f64]), TableColumn::Text(vec![cell.to_string()])];
        let table = Table::new(columns, Some(vec!["row".into(), "text".into()])).unwrap();
        found.learn(Rows::from(table).with_labels([label]).unwrap()).unwrap();
    }
    assert_eq!(found.scaling(), Some(Scaling::Length));
    let [own, expected] = [&found, &told].map(|model| model.units(100).unwrap());
    assert_close(own.values(), expected.values(), 1e-5, "the units");
    let loaded = ContinualClassifier::from_bytes(&found.to_bytes().unwrap()).unwrap();
    assert_eq!(loaded.predict(texts(&NEW)).unwrap(), [0, 1, 2, 3]);
}

#[test]
fn phrases_that_repeat_stay_categories() {
    let answers = ["Neither agree nor disagree", "I agree in part", "I do not know"];
    let cells = TableColumn::Text((0..60).map(|row| answers[row % 3].into()).collect());
    let table = Table::new(vec![cells], None).unwrap();
    assert_eq!(ReadConfig::new().read_table(&table, drop).unwrap().width(), 3);
    let mut model = ContinualConfig::new().init();
    model.learn(Rows::from(table).with_labels((0..60).map(|row| Some(row % 3))).unwrap()).unwrap();
    assert!(!model.schema().unwrap().has_text());
}

#[test]
fn an_index_keeps_texts_and_duplicates_ignore_their_spelling() {
    let samples = by_topic().read(TICKETS).unwrap();
    let settings = ModelSettings::new().with_for_graph(true);
    let model =
        Trainer::new().with_device(cpu()).with_settings(settings).fit(samples.clone()).unwrap().0;
    let asked = model
        .schema()
        .read_table(&texts(&["parcel not arrived yet"]), &ReadConfig::new(), drop)
        .unwrap();
    let mut index = SampleIndex::new(model, None).unwrap();
    index.add(&samples, None).unwrap();
    let index = SampleIndex::from_bytes(&index.to_bytes().unwrap(), &cpu()).unwrap();
    let nearest = index.nearest(&asked, 1).unwrap()[0][0].sample;
    assert_eq!(index.text(nearest), Some("My parcel has not arrived yet"));
    assert_eq!(index.with_codes_only().text(nearest), None);

    let table = texts(&[
        "Where is my order?",
        "I was charged twice",
        "where is my order",
        "Where is my bill?",
    ]);
    let samples = ReadConfig::new().with_fingerprints(Some(true)).read_table(&table, drop).unwrap();
    let found = near_duplicates(&samples, 0.15, drop).unwrap();
    assert_eq!(Vec::from_iter(found.iter().map(|pair| (pair.sample, pair.earlier))), [(2, 0)]);
    assert!(found[0].distance > 0.0);
}

#[test]
fn keywords_outlast_a_flood_of_rare_words() {
    let mut words = Keywords::default();
    for row in 0..40_000_usize {
        let rare = Vec::from_iter((0..8).map(|at| format!("w{row}x{at}"))).join(" ");
        words.add(row % 2, &format!("the {} {rare}", ["card", "loan"][row % 2]));
    }
    assert_eq!([words.strongest(0, 1), words.strongest(1, 1)], [["card"], ["loan"]]);
}

type Entries = Vec<(usize, f32)>;

/// Rows of a million values. Each has three of the ten that its class owns, and twenty others.
fn sparse_rows(count: usize) -> (Vec<Entries>, Vec<Option<usize>>) {
    let mut random = random();
    let row = |class: usize| {
        let mut entries =
            Vec::from_iter((0..20).map(|_| (random.random_range(100..1_000_000), 1.0)));
        entries.extend((0..3).map(|_| (10 * class + random.random_range(0..10), 1.0)));
        (entries, Some(class))
    };
    (0..count).map(|at| at % 3).map(row).unzip()
}

#[test]
fn wide_sparse_rows_stay_sparse_from_a_file_or_from_memory() {
    let ((rows, labels), folder) = (sparse_rows(900), tempfile::tempdir().unwrap());
    let lines = rows.iter().zip(&labels).map(|(row, label)| {
        let pairs = row.iter().map(|(place, value)| format!(" {place}:{value}"));
        format!("{}{} 999999:0\n", label.unwrap(), String::from_iter(pairs))
    });
    let path = folder.path().join("rows.svm");
    std::fs::write(&path, String::from_iter(lines)).unwrap();
    let (read, given) =
        (ReadConfig::new().read(&path).unwrap(), Samples::from_sparse(rows, 1_000_000).unwrap());
    assert_eq!((read.width(), read.folded_from()), (1024, Some(1_000_000)));
    assert_close(read.values(), given.values(), 1e-6, "the folds");

    let (train, test) = read.split_at(600).unwrap();
    let model = Model::from_bytes(&fitted(train.clone()).to_bytes().unwrap(), &cpu()).unwrap();
    assert!(model.evaluate(&test).unwrap().accuracy() > 0.99);
    assert!(model.evaluate_file(&path, &ReadConfig::new(), drop, drop).unwrap().accuracy() > 0.99);
    let mut dense = vec![0.0; 1_000_000];
    dense[25] = 1.0;
    assert_eq!(model.predictor().unwrap().predict(&dense).unwrap().class, "2");

    let mut continual = ContinualConfig::new().init();
    continual.learn(&train).unwrap();
    assert!(continual.evaluate(&test).unwrap().accuracy() > 0.85);
    let other = Samples::from_sparse([[(1, 1.0)]], 5000).unwrap();
    assert!(model.predict(&other).is_err() && continual.predict(&other).is_err());
}

#[test]
fn a_model_of_all_values_takes_sparse_rows_too() {
    let rows = Vec::from_iter((0..40).map(|row| vec![(row % 2, 1.0), (2 + row, 0.5)]));
    let mut values = vec![0.0; 40 * 3000];
    (0..40).for_each(|row| {
        rows[row].iter().for_each(|&(place, value)| values[row * 3000 + place] = value)
    });
    let dense = Samples::new(values, &[3000]).unwrap();
    let mut model = ContinualConfig::new().init();
    model
        .learn(dense.clone().with_known_labels((0..40).map(|row| Some(row % 2))).unwrap())
        .unwrap();
    let sparse = Samples::from_sparse(rows, 3000).unwrap();
    assert_eq!(model.probabilities(&sparse).unwrap(), model.probabilities(&dense).unwrap());
}

#[test]
fn bad_sparse_rows_are_refused() {
    let refusal = |entry| Samples::from_sparse([[(0, 1.0)], [entry]], 5000).unwrap_err();
    assert!(refusal((5000, 1.0)).to_string().contains("below 5000"));
    assert!(matches!(
        refusal((7, f32::NAN)),
        burn_plasticity::Error::NotFinite { sample: 1, input: 7, .. }
    ));
}

#[test]
fn very_many_categories_get_short_codes_and_are_still_told_apart() {
    let (mut random, count) = (random(), 3000);
    let cells = Vec::from_iter(
        (0..15).map(|_| Vec::from_iter((0..count).map(|_| random.random_range(0..90_u32)))),
    );
    let columns = cells
        .iter()
        .map(|own| TableColumn::Text(own.iter().map(|cell| format!("k{cell}")).collect()));
    let samples =
        ReadConfig::new().read_table(&Table::new(columns.collect(), None).unwrap(), drop).unwrap();
    assert!(samples.width() <= 256);
    let samples = samples.with_known_labels(cells[3].iter().map(|cell| Some(cell % 3))).unwrap();
    let (train, test) = samples.split_at(2500).unwrap();
    let settings = ModelSettings::new().with_search_seconds(0.0).with_units(Some(50));
    let model = Trainer::new().with_device(cpu()).with_settings(settings).fit(train).unwrap().0;
    assert!(model.evaluate(&test).unwrap().accuracy() > 0.97);
}

/// Noisy directions around a mean for each class, of these `sizes`, whose columns differ a little in spread.
fn embeddings(sizes: &[usize]) -> (Samples, Vec<usize>) {
    let mut random = random();
    let mut normal =
        |size: f32| {
            Vec::from_iter((0..128).map(|at| {
                size * (1.0 + at as f32 / 128.0) * random.sample::<f32, _>(StandardNormal)
            }))
        };
    let means = Vec::from_iter(sizes.iter().map(|_| normal(1.0)));
    let classes =
        Vec::from_iter(sizes.iter().enumerate().flat_map(|(class, &size)| vec![class; size]));
    let rows = classes.iter().map(|&class| {
        Vec::from_iter(normal(1.8).into_iter().zip(&means[class]).map(|(a, b)| a + b))
    });
    (Samples::from_rows(&Vec::from_iter(rows)).unwrap(), classes)
}

#[test]
fn unlabelled_embeddings_pay_whether_or_not_classes_are_equal() {
    for sizes in [[150; 8], [600, 300, 100, 50, 50, 40, 30, 30]] {
        let (samples, truth) = embeddings(&sizes);
        let few = (0..truth.len())
            .map(|row| (row == 0 || truth[row - 1] != truth[row]).then_some(truth[row]));
        let (few, all) = (
            samples.clone().with_known_labels(few).unwrap(),
            samples.with_known_labels(truth.iter().map(Some)).unwrap(),
        );
        let (spread, alone) = (fitted(few.clone()), fitted(few.labelled().unwrap()));
        assert_eq!(spread.config().preprocess[0], Preprocess::UnitLength);
        let [spread, alone] = [spread, alone].map(|model| model.evaluate(&all).unwrap().accuracy());
        assert!(spread > 0.9 && spread > alone + 0.1, "{sizes:?}: {spread} beside {alone}");
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn any_text_has_length_one_or_no_word(text in "\\PC{0,40}") {
        // An empty cell would be filled in.
let text = format!("{text} !");
let length = cosine([&text, &text]);
        prop_assert!(length == 0.0 || (length - 1.0).abs() < 1e-4, "{length}");
    }
}
