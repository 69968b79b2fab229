//! A predictor answers as its model does, whose way through tensors it shares nothing of.

use burn_plasticity::ErrorKind;
use burn_plasticity::data::Cell;
use burn_plasticity::hebbian::{RuleConfig, RuleName};
use burn_plasticity::model::{BlockOutline, LayerConfig, Model, ModelConfig, ModelSettings};
use burn_plasticity::prelude::*;

type Adjustment = fn(&mut ModelConfig);

const PENGUINS: &str = "data/penguins/penguins.csv";

fn trained(settings: ModelSettings, adjust: Adjustment, samples: Samples) -> Model {
    let settings = settings.with_epochs(Some(2)).with_search_seconds(0.0).with_compare(false);
    let trainer =
        Trainer::new().with_settings(settings).with_device(Backend::cpu().unwrap().device);
    trainer.with_adjustment(adjust).fit(samples).unwrap().0
}

fn penguins() -> (Model, Samples) {
    let samples =
        ReadConfig::new().with_label_column(Some("species".into())).read(PENGUINS).unwrap();
    (trained(ModelSettings::new().with_linear_share(Some(0.5)), |_| (), samples.clone()), samples)
}

fn assert_same(found: &[f32], expected: &[f32], case: usize) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 2e-4);
    assert!(close && found.len() == expected.len(), "case {case}: {found:?} {expected:?}");
}

#[test]
fn every_kind_of_model_gives_its_own_probabilities() {
    let (train, test) = Mnist::sample().test.split_at(300).unwrap();
    let (test, dense) = (test.split_at(20).unwrap().0, ModelSettings::new().with_units(Some(37)));
    let steps = |names: &[&str]| Some(names.iter().map(|name| name.parse().unwrap()).collect());
    let block = BlockOutline::new(RuleName::Hopfield, vec![5]).with_units(Some(6));
    let cases: [(ModelSettings, Adjustment); 8] = [
        (dense.clone().with_readout_power(Some(4.5)).with_linear_share(Some(0.25)), |_| ()),
        (dense.clone().with_rule(Some(RuleName::Bcm)), |_| ()),
        (dense.clone().with_rule(Some(RuleName::Sanger)), |_| ()),
        (dense.clone().with_preprocess(steps(&["scale", "whiten:0.5:30"])), |_| ()),
        (dense.clone().with_preprocess(steps(&["scale", "whiten:0.5:30", "unit_length"])), |_| ()),
        (dense.clone(), |config| config.label_inputs = true),
        (dense, |config| {
            if let LayerConfig::Dense(RuleConfig::Hopfield(rule)) = &mut config.layer {
                (rule.p, rule.output) = (3.0, HopfieldOutput::Current);
            }
        }),
        (ModelSettings::new().with_blocks(vec![block]), |config| config.readout_fit.epochs = 5),
    ];
    for (case, (settings, adjust)) in cases.into_iter().enumerate() {
        let model = trained(settings, adjust, train.clone());
        let (predictor, expected) =
            (model.predictor().unwrap(), model.probabilities(&test).unwrap());
        for ((row, expected), class) in
            test.rows().zip(expected.rows()).zip(model.predict(&test).unwrap())
        {
            let answer = predictor.predict(row).unwrap();
            assert_same(&answer.probabilities, expected, case);
            assert_eq!(answer.class, predictor.classes()[class]);
        }
    }
}

#[test]
fn threads_share_it_and_name_their_values_in_any_order() {
    let ((model, samples), text) = (penguins(), std::fs::read_to_string(PENGUINS).unwrap());
    let (predictor, expected) =
        (&model.predictor().unwrap(), model.probabilities(&samples).unwrap());
    let mut lines = text.lines().map(|line| Vec::from_iter(line.rsplit(',')));
    let (names, rows) = (&lines.next().unwrap(), Vec::from_iter(lines.zip(expected.rows())));
    assert!(rows.iter().any(|(cells, _)| cells.contains(&"NA")));
    std::thread::scope(|scope| {
        for rows in rows.chunks(100) {
            scope.spawn(move || {
                for (cells, expected) in rows {
                    let answer =
                        predictor.predict_named(names.iter().zip(cells.iter().copied())).unwrap();
                    assert_same(&answer.probabilities, expected, 0);
                    assert_eq!(answer.notices, []);
                }
            });
        }
    });
}

#[test]
fn a_bad_row_is_refused_or_answered_with_a_notice() {
    let (model, samples) = penguins();
    let predictor = model.predictor().unwrap();
    let row = |island: Cell<'static>| {
        let cell =
            move |name: &String| if name == "island" { island.clone() } else { None::<f64>.into() };
        predictor.columns().iter().map(move |name| (name, cell(name)))
    };
    let [new, gap] =
        ["Atlantis", ""].map(|island| predictor.predict_named(row(island.into())).unwrap());
    assert_eq!((&new.probabilities, gap.notices.len()), (&gap.probabilities, 0));
    assert!(new.notices[0].to_string().contains("`Atlantis` is no category"), "{}", new.notices[0]);
    let blank = predictor.predict(&vec![f32::NAN; predictor.columns().len()]).unwrap();
    assert_eq!(blank.probabilities, gap.probabilities);

    assert_eq!(
        predictor.predict_named(row("Dream".into()).skip(1)).unwrap_err().kind(),
        ErrorKind::MissingColumn
    );
    assert_eq!(predictor.predict(&[1.0]).unwrap_err().kind(), ErrorKind::WrongWidth);
    let features = trained(ModelSettings::new().with_readout(Some(false)), |_| (), samples);
    assert_eq!(features.predictor().unwrap_err().kind(), ErrorKind::NotTrained);
}
