//! Finds similar digits by a hash that is learned with no labels: each image's strongest units.
//!
//! `cargo run --example similarity_search -- --active 16`

#[path = "../common/mod.rs"]
mod common;
mod protocol;

use burn::tensor::Device;
use burn_plasticity::backend::Selection;
use burn_plasticity::hebbian::RuleName;
use burn_plasticity::model::{BlockOutline, Control, Layer, LayerConfig, ModelConfig};
use burn_plasticity::prelude::*;
use burn_plasticity::similarity::CodeIndex;
use burn_plasticity::view::draw_samples;
use clap::Parser;
use common::{Data, Fallible, Flags, Report, Size, progress, while_busy};
use protocol::{average_precision, exact_cosine, mean};
use serde_json::json;

/// Hash MNIST by its strongest units, and score the search as the BioHash paper does.
#[derive(Parser)]
struct Arguments {
    /// The units in a code. The layer has 20 times as many
    #[arg(long, value_name = "K", default_value_t = 16, value_parser = clap::value_parser!(u8).range(1..))]
    active: u8,
    /// Hash the outputs of learned filters, in place of the pixels
    #[arg(long)]
    conv: bool,
    /// Hash the pixels as they are, as the paper does, and not their square roots
    #[arg(long, conflicts_with = "conv")]
    plain: bool,
    /// How many images
    #[arg(long, value_enum, default_value = "default")]
    preset: Size,
    #[command(flatten)]
    flags: Flags,
}

/// The square root of each pixel, which makes the edge of a stroke count more.
fn roots(images: &Samples) -> burn_plasticity::Result<Samples> {
    let roots = images.values().iter().map(|pixel| pixel.abs().sqrt().copysign(*pixel));
    Samples::new(roots.collect(), images.shape())
}

/// What is hashed of the queries and of the images: their centred values, or the whitened outputs of filters.
fn inputs(
    [mut queries, mut images]: [Samples; 2],
    filters: Option<ModelConfig>,
    device: &Device,
) -> Fallible<[Samples; 2]> {
    let mut steps = [Preprocess::Scale, Preprocess::Centre];
    if let Some(config) = filters {
        let mut model = config.init_for(&images, device)?;
        while_busy("Learning filters", || model.fit(&images))?;
        (queries, images) = (model.transform(&queries)?, model.transform(&images)?);
        steps =
            [Preprocess::Whiten { degree: 0.25, components: Some(100) }, Preprocess::UnitLength];
    }
    let (preprocessing, images) = Preprocessing::fit(&steps, images)?;
    Ok([preprocessing.transform(queries)?, images])
}

fn main() -> Fallible {
    let Arguments { active, conv, plain, preset, flags } = &Arguments::parse();
    let facts = json!({ "active": active, "conv": conv, "plain": plain, "preset": preset });
    let (mut report, active) =
        (Report::start(flags, "neighbours.png", facts)?, usize::from(*active));
    let Selection { device, host, .. } = report.backend(Backend::select(flags.backend)?);
    let Data { train, test, origin } = flags.mnist(preset.pick(Some(2000), None))?;
    let [queries, images] = protocol::split(&[train, test], flags.seed)?;
    let [classes, labels] = [queries.label_indices()?, images.label_indices()?];
    let block = BlockOutline::new(RuleName::Hopfield, vec![7]).with_units(Some(64));
    let filters = conv.then(|| ModelConfig::suggest_stack(&[block], &images, None));
    let filters = filters.map(|config| config.with_readout(None).with_seed(flags.seed));
    let tensors = |filters| -> Fallible<_> {
        let values = |part: &Samples| if *plain || *conv { Ok(part.clone()) } else { roots(part) };
        Ok(inputs([values(&queries)?, values(&images)?], filters, &device)?
            .map(|part| part.into_tensor(&host)))
    };

    // The layer sees no label, and no query.
    let hashed = tensors(filters.clone())?;
    let units = flags.units.unwrap_or(20 * active);
    let config =
        HopfieldConfig::published(hashed[1].dims()[1], units).with_delta(0.0).with_seed(flags.seed);
    let config = LayerConfig::from(config.with_initializer(Initializer::Samples));
    let fit = FitConfig::new().with_epochs(flags.epochs.unwrap_or(30)).with_learning_rate(0.1);
    let mut layer = config.init_on(&hashed[1], &device)?;
    let learned = layer.fit_with(&hashed[1], &fit.with_seed(flags.seed), progress::learning())?;
    report.learned(&learned, images.len());

    let search = |layer: &Layer, [queries, images]: &[_; 2]| -> Fallible<_> {
        let (mut index, queries) = (CodeIndex::new(units, active)?, layer.codes(queries, active)?);
        index.add(&layer.codes(images, active)?)?;
        let precisions = index.sharing(&queries, 0, |query, all| {
            average_precision(all.iter().map(|image| image.shared as f32), labels, classes[query])
        })?;
        Ok((mean(&precisions), index.nearest(&queries, 9)?))
    };
    let (precision, nearest) = while_busy("Searching", || search(&layer, &hashed))?;
    let rows = queries.rows().zip(&nearest).take(8).map(|(query, nearest)| {
        let found = nearest.iter().flat_map(|found| {
            Some((format!("{} of {active}", found.shared), images.rows().nth(found.sample)?))
        });
        [("query".into(), query)].into_iter().chain(found).collect()
    });
    draw_samples(images.shape(), &Vec::from_iter(rows))?.write_png(&report.picture)?;

    let (controls, cosine) = report.apart(|| {
        let mut controls = Vec::new();
        for control in [Control::Samples, Control::Random] {
            let hashed = tensors(filters.as_ref().map(|filters| filters.control(control)))?;
            // On random filters too, units that are samples are the stronger start.
            let start = config.control(if *conv { Control::Samples } else { control });
            controls.push((search(&start.init_on(&hashed[1], &device)?, &hashed)?.0, control));
        }
        Ok((controls, exact_cosine(hashed.each_ref(), [classes, labels])?))
    })?;
    let (best, control) = controls[usize::from(controls[1].0 > controls[0].0)];
    let name = format!(
        "mean average precision of {} queries, at {active} of {units} units",
        queries.len()
    );
    report.figure("mean_average_precision", name, precision);
    report.figure("control_mean_average_precision", format!("the best control: {control}"), best);
    report.figure("cosine_mean_average_precision", "exact cosine search on what is hashed", cosine);
    report.print(&origin);
    Ok(())
}
