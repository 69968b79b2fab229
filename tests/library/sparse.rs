use burn::module::Param;
use burn::nn::Linear;
use burn::optim::momentum::MomentumConfig;
use burn::optim::{AdamConfig, GradientsParams, SgdConfig};
use burn::prelude::*;
use burn_plasticity::nn::clip_gradient_norm;
use burn_plasticity::prelude::*;
use burn_plasticity::sparse::*;
use proptest::prelude::*;

use crate::common::*;

/// `[units, inputs]`, with about `density` of its entries, and none in every third row.
fn holey(shape: [usize; 2], density: f64, seed: u64, device: &Device) -> Tensor<2> {
    let rows = matrix((0..shape[0]).map(|row| f32::from(row % 3 != 1)).collect(), 1, device);
    let holes = uniform(shape, seed + 1, device).greater_elem(density);
    ((uniform(shape, seed, device) - 0.5).mask_fill(holes, 0.0) * rows).slice_fill(s![0, 0], 0.25)
}

fn check_against_masked_dense(
    [batch, units, inputs]: [usize; 3],
    density: f64,
    seed: u64,
    (device, path): (Device, ComputePath),
) {
    let (weights, device) = (holey([units, inputs], density, seed, &device), device.autodiff());
    let bias =
        Some(Param::from_tensor(uniform([1, units], seed + 2, &device).reshape([units]).detach()));
    let dense = Linear { weight: Param::from_tensor(weights.clone().t().autodiff()), bias };
    let sparse =
        SparseLinear::from_linear(&dense).with_activation(Activation::Tanh).with_path(path);
    assert_eq!(values(&sparse.to_linear().unwrap().weight), values(&dense.weight));

    let (input, slopes) = (
        uniform([batch, inputs], seed + 3, &device).require_grad(),
        uniform([batch, units], seed + 4, &device),
    );
    let (expected, found) = (dense.forward(input.clone()).tanh(), sparse.forward(input.clone()));
    assert_close(&values(&found), &values(&expected), 1e-5, "outputs");
    let [expected, found] =
        [expected, found].map(|output| (output * slopes.clone()).sum().backward());
    assert_close(
        &values(&input.grad(&found).unwrap()),
        &values(&input.grad(&expected).unwrap()),
        1e-5,
        "the input's gradient",
    );
    let biases =
        [sparse.bias.as_ref().unwrap().grad(&found), dense.bias.as_ref().unwrap().grad(&expected)]
            .map(|bias| values(&bias.unwrap()));
    assert_close(&biases[0], &biases[1], 1e-5, "the bias's gradient");
    let all = values(&dense.weight.grad(&expected).unwrap().t()).into_iter().zip(values(&weights));
    let stored: Vec<f32> =
        all.filter(|&(_, weight)| weight != 0.0).map(|(slope, _)| slope).collect();
    assert_close(
        &values(&sparse.values.grad(&found).unwrap()),
        &stored,
        1e-5,
        "the weights' gradient",
    );
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn every_route_equals_a_masked_dense_layer(shape in [1..40_usize, 1..20_usize, 1..30_usize], density in 0.0..1.0, seed in 0..1000_u64) {
        routes().into_iter().for_each(|route| check_against_masked_dense(shape, density, seed, route));
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_kernel_equals_a_masked_dense_layer(shape in [1..150_usize, 1..200_usize, 1..200_usize], density in 0.0..1.0, seed in 0..1000_u64) {
        cpus().into_iter().for_each(|device| check_against_masked_dense(shape, density, seed, (device, ComputePath::Tuned)));
    }

    #[test]
    fn every_format_round_trips(rows in 1..9_usize, groups in 1..5_usize, m in 1..11_usize, density in 0.0..1.0, seed in 0..1000_u64) {
        let (dense, folder) = (holey([rows, groups * m], density, seed, &cpu()), Folder::new());
        let n = values(&dense).chunks(m).map(|group| group.iter().filter(|&&value| value != 0.0).count()).max().unwrap();
        let formats = [SparseFormat::Csr, SparseFormat::Csc, SparseFormat::Coo, SparseFormat::Packed { n, m }];
        for from in formats {
            let matrix = SparseMatrix::from_dense(&dense, from).unwrap();
            matrix.save(folder.path("matrix")).unwrap();
            prop_assert_eq!(&SparseMatrix::load(folder.path("matrix")).unwrap(), &matrix);
            for to in formats {
                prop_assert_eq!(values(&matrix.to_format(to).unwrap().to_dense(&cpu()).unwrap()), values(&dense));
            }
        }
    }
}

#[test]
fn the_formats_are_the_usual_ones() {
    let dense = matrix(vec![0., 1., 0., 2., 0., 0., 3., 0.], 4, &cpu());
    let cases = [
        (
            SparseFormat::Csr,
            SparseLayout::Csr { starts: vec![0, 2, 3], columns: vec![1, 3, 2] },
            vec![1., 2., 3.],
        ),
        (
            SparseFormat::Csc,
            SparseLayout::Csc { starts: vec![0, 0, 1, 2, 3], rows: vec![0, 1, 0] },
            vec![1., 3., 2.],
        ),
        (
            SparseFormat::Coo,
            SparseLayout::Coo { rows: vec![0, 0, 1], columns: vec![1, 3, 2] },
            vec![1., 2., 3.],
        ),
        (
            SparseFormat::Packed { n: 2, m: 4 },
            SparseLayout::Packed { n: 2, m: 4, offsets: vec![1, 3, 0, 2] },
            vec![1., 2., 0., 3.],
        ),
    ];
    for (format, layout, values) in cases {
        assert_eq!(
            SparseMatrix::from_dense(&dense, format).unwrap(),
            SparseMatrix::new([2, 4], layout, values).unwrap()
        );
    }
    assert_fails(
        SparseMatrix::from_dense(&dense, SparseFormat::Packed { n: 1, m: 4 }),
        &["row 0", "1:4"],
    );
    let coordinates = |columns| {
        SparseMatrix::new([2, 4], SparseLayout::Coo { rows: vec![0, 0], columns }, vec![1.0; 2])
    };
    assert_fails(coordinates(vec![0, 4]), &["out of range", "column 4"]);
    assert_fails(coordinates(vec![1, 1]), &["twice"]);
    assert_fails(
        SparseMatrix::new(
            [1, 1],
            SparseLayout::Csr { starts: vec![0, 9], columns: vec![0] },
            vec![1.0],
        ),
        &["do not fit"],
    );
}

#[test]
fn the_start_keeps_the_variance_at_any_sparsity() {
    let input = Initializer::Normal { mean: 0.0, std: 1.0 }.weights([64, 1000], 1, &cpu()).unwrap();
    for (sparsity, connections) in [(0.5, 250_000), (0.99, 5000)] {
        let layer = SparseLinearConfig::new(1000, 500).with_sparsity(sparsity).init(&cpu());
        assert_eq!(layer.connections(), connections);
        assert_close(
            &values(&layer.forward(input.clone()).square().mean()),
            &[1.0],
            0.08,
            "the variance",
        );
    }
    assert_fails(
        SparseLinearConfig::new(9, 9).with_sparsity(1.0).validate(),
        &["sparsity", "below 1"],
    );
    assert_fails(SparseLinearConfig::new(2, 2).validate(), &["sparsity", "leaves"]);
}

#[test]
fn a_layer_takes_under_a_quarter_of_the_dense_bytes_and_loads_without_its_shape() {
    let (folder, layer) = (
        Folder::new(),
        SparseLinearConfig::new(512, 256).with_activation(Activation::Relu).init(&cpu()),
    );
    layer.save(folder.path("layer")).unwrap();
    assert!(std::fs::metadata(folder.path("layer")).unwrap().len() < 512 * 256);
    let input = uniform([6, 512], 0, &cpu());
    for device in devices() {
        let found = SparseLinear::load(folder.path("layer"), &device)
            .unwrap()
            .forward(input.clone().to_device(&device).reshape([2, 3, 512]));
        assert_close(&values(&found), &values(&layer.forward(input.clone())), 1e-5, "outputs");
    }
}

#[test]
fn a_network_has_its_exact_size_clips_its_gradient_and_is_stored() {
    let config = SparseNetworkConfig::new(vec![784, 300, 100, 10]);
    let sizes = |config: SparseNetworkConfig| {
        Vec::from_iter(config.init(&cpu()).layers.iter().map(SparseLinear::connections))
    };
    assert_eq!(sizes(config.clone().with_allocation(Allocation::Uniform)), [23_520, 3000, 100]);
    // The last layer is full, and the others share the rest as 1084 to 400.
    assert_eq!(sizes(config), [18_714, 6906, 1000]);

    let network =
        SparseNetworkConfig::new(vec![9, 8, 3]).with_sparsity(0.5).init(&cpu().autodiff());
    let (input, folder) = (uniform([4, 9], 0, &cpu()), Folder::new());
    let norm = |gradients: &GradientsParams| {
        let params = network
            .layers
            .iter()
            .flat_map(|layer| [layer.values.id, layer.bias.as_ref().unwrap().id]);
        params
            .flat_map(|id| values(&gradients.get::<1>(id).unwrap()))
            .map(|slope| slope * slope)
            .sum::<f32>()
            .sqrt()
    };
    let gradients = network.gradients(network.forward(input.clone()).sum() * 100.0);
    assert_close(
        &[norm(&gradients), norm(&clip_gradient_norm(&network, gradients, 5.0))],
        &[1.0; 2],
        1e-5,
        "norms",
    );
    network.save(folder.path("network")).unwrap();
    let loaded = SparseNetwork::load(folder.path("network"), &cpu()).unwrap();
    assert_eq!(values(&loaded.forward(input.clone())), values(&network.forward(input)));
}

#[test]
fn rigl_moves_the_weakest_connection_to_the_largest_gradient_with_fresh_state() {
    for (device, path) in routes() {
        let weights = SparseMatrix::from_dense(
            &matrix(vec![0.1, 5.0, 0.0, 0.0], 4, &device),
            SparseFormat::Csr,
        )
        .unwrap();
        let mut layer = SparseLinear::from_matrix(&weights, None, &device.clone().autodiff())
            .unwrap()
            .with_path(path);
        let momentum = MomentumConfig::new().with_momentum(0.5).with_dampening(0.0);
        let config = RegrowthConfig::new(Growth::Rigl, 1000).with_interval(1).with_share(0.6);
        let mut regrowth = config.init(SgdConfig::new().with_momentum(Some(momentum)).build());
        let loss = |layer: &SparseLinear| {
            layer.forward(matrix(vec![1.0, 2.0, 3.0, -4.0], 4, &device)).sum()
        };
        for step in 0..2 {
            let gradients = GradientsParams::from_grads(loss(&layer).backward(), &layer);
            layer = regrowth.step(0.01, layer, gradients);
            if step == 0 {
                assert_eq!(regrowth.rewire(&mut layer, loss).unwrap(), 1);
            }
        }
        // The survivor has a velocity of 2, then 3. The newcomer's is its gradient alone.
        assert_close(
            &values(&layer.to_linear().unwrap().weight),
            &[0.0, 4.95, 0.0, 0.04],
            1e-6,
            "weights",
        );
        assert_fails(regrowth.rewire(&mut layer.valid(), loss), &["RigL", "autodiff"]);
    }
}

#[test]
fn regrowth_finds_a_sparse_teacher_at_a_fixed_number_of_weights() {
    let teacher = SparseLinearConfig::new(30, 10).with_seed(1).init(&cpu());
    let [fixed, set, rigl] =
        [(Growth::Set, 0), (Growth::Set, 500), (Growth::Rigl, 500)].map(|(growth, last_step)| {
            let mut student =
                SparseLinearConfig::new(30, 10).with_sparsity(0.8).init(&cpu().autodiff());
            let mut regrowth = RegrowthConfig::new(growth, last_step)
                .with_interval(20)
                .init(AdamConfig::new().build());
            let loss = |student: &SparseLinear, seed| {
                let input = uniform([64, 30], seed, &cpu()) - 0.5;
                (student.forward(input.clone()) - teacher.forward(input)).square().mean()
            };
            for step in 0..600 {
                let gradients =
                    GradientsParams::from_grads(loss(&student, step).backward(), &student);
                student = regrowth.step(0.03, student, gradients);
                regrowth.rewire(&mut student, |student| loss(student, step)).unwrap();
                assert_eq!(student.connections(), 60);
            }
            loss(&student, 999).into_scalar::<f32>()
        });
    assert!(set < 0.8 * fixed && rigl < 0.05 * fixed, "{fixed}, {set}, {rigl}");
}
