use burn::prelude::*;
use burn_plasticity::data::Labels;
use burn_plasticity::prelude::*;

use crate::common::*;

#[test]
fn rows_slices_and_tensors_convert_both_ways() {
    let rows = vec![vec![1.0, 2.0, 3.0, 4.0], vec![5.0, 6.0, 7.0, 8.0]];
    let samples = Samples::from_rows(&rows).unwrap();
    assert_eq!(Samples::from_rows(&[&rows[0][..], &rows[1][..]]).unwrap().to_rows(), rows);
    for device in devices() {
        let images = Samples::from_tensor(samples.to_tensor(&device).reshape([2, 2, 2])).unwrap();
        assert_eq!((images.shape(), images.to_rows()), (&[2, 2][..], rows.clone()));
        assert_eq!(
            Samples::from_tensor(samples.to_tensor(&device).t()).unwrap().to_rows()[0],
            [1.0, 5.0]
        );
    }
}

#[test]
fn shapes_and_values_are_checked() {
    assert_fails(Samples::from_rows(&[vec![1.0, 2.0], vec![3.0]]), &["row 1 has 1 values"]);
    assert_fails(Samples::new(vec![0.0; 7], &[2, 2]), &["7 values", "[2, 2]"]);
    assert_fails(Samples::new(vec![0.0, f32::NAN], &[1]), &["NaN at sample 1"]);
    assert_fails(Samples::from_tensor(Tensor::<2>::zeros([0, 3], &cpu())), &["0 values"]);
    assert_fails(flowers(6, 0).with_labels(Labels::new([1, 2])), &["6 samples but 2 labels"]);
}

#[test]
fn numbered_classes_sort_by_value_and_others_as_text() {
    assert_eq!(Labels::new([10, -1, 2, 10]).classes(), ["-1", "2", "10"]);
    assert_eq!(Labels::new(["b", "10", "2"]).indices(), [2, 0, 1]);
}

#[test]
fn preprocessing_repeats_what_it_measured_on_the_training_data() {
    let training = || Samples::from_rows(&[[0.0, 5.0, -8.0], [4.0, 5.0, 0.0]]).unwrap();
    let cases: [(&[Preprocess], [f32; 3]); 7] = [
        (&[Preprocess::Scale], [0.75, 0.0, -1.0]),
        (&[Preprocess::DivideBy(2.0)], [3.0, 0.0, -4.0]),
        (&[Preprocess::Binarize], [1.0, 0.0, 1.0]),
        (&[Preprocess::Centre], [4.0, -5.0, -4.0]),
        (&[Preprocess::Standardize], [2.0, -5.0, -1.0]),
        (&[Preprocess::UnitLength], [0.6, 0.0, -0.8]),
        (&[Preprocess::Binarize, Preprocess::Centre], [0.5, -1.0, 0.5]),
    ];
    for (steps, expected) in cases {
        let (fitted, changed) = Preprocessing::fit(steps, training()).unwrap();
        assert_eq!(fitted.transform(training()).unwrap(), changed);
        assert_eq!(
            fitted.transform(Samples::from_rows(&[[6.0, 0.0, -8.0]]).unwrap()).unwrap().values(),
            expected,
            "{steps:?}"
        );
    }
}
