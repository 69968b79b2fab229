//! How Ryali, Hopfield, Grinberg and Krotov score a hash.

use burn::tensor::Tensor;
use burn_plasticity::data::Labels;
use burn_plasticity::prelude::*;
use rayon::prelude::*;

use crate::common::{Fallible, shuffled};

/// The queries of each class, or a tenth of a smaller class.
const QUERIES: usize = 100;

/// Random queries, and all other images in a random order, so that no tie is broken by class.
pub fn split(parts: &[Samples], seed: u64) -> Fallible<[Samples; 2]> {
    let mut all = Vec::new();
    for part in parts {
        all.extend(part.rows().zip(part.labels().ok_or("the images have no labels")?.names()));
    }
    let labels = Labels::new(all.iter().map(|image| image.1));
    let mut counts = vec![0; labels.classes().len()];
    labels.indices().iter().for_each(|&class| counts[class] += 1);
    let mut wanted = Vec::from_iter(counts.into_iter().map(|count| QUERIES.min(count / 10)));
    let (queries, others): (Vec<usize>, Vec<usize>) =
        shuffled(all.len(), seed).into_iter().partition(|&image| {
            let left = &mut wanted[labels.indices()[image]];
            left.checked_sub(1).map(|fewer| *left = fewer).is_some()
        });
    let order = || queries.iter().chain(&others).map(|&image| all[image]);
    let images =
        Samples::new(order().flat_map(|image| image.0).copied().collect(), parts[0].shape())?;
    Ok(images
        .with_labels(Labels::new(order().map(|image| image.1)))?
        .split_at(queries.len())?
        .into())
}

/// The mean of the precisions at each image of `class`, when the images are ranked by falling similarity.
pub fn average_precision(
    similarities: impl Iterator<Item = f32>,
    labels: &[usize],
    class: usize,
) -> f64 {
    let mut ranking = Vec::from_iter(similarities.zip(labels.iter().map(|&label| label == class)));
    ranking.sort_by(|a, b| b.0.total_cmp(&a.0));
    let ranks =
        (1..).zip(ranking).filter(|&(_, (_, is_hit))| is_hit).map(|(rank, _)| f64::from(rank));
    mean(&Vec::from_iter((1..).zip(ranks).map(|(hits, rank)| f64::from(hits) / rank)))
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The mean average precision of comparing every image's cosine with the query.
pub fn exact_cosine(
    [queries, images]: [&Tensor<2>; 2],
    [classes, labels]: [&[usize]; 2],
) -> Fallible<f64> {
    let directions =
        (images.clone() / images.clone().square().sum_dim(1).sqrt().clamp_min(1e-30)).transpose();
    let mut precisions = Vec::new();
    for (queries, classes) in queries.clone().split(100, 0).into_iter().zip(classes.chunks(100)) {
        let cosines: Vec<f32> = queries.matmul(directions.clone()).try_to_vec_as()?;
        let rankings = cosines.par_chunks(labels.len()).zip(classes);
        precisions.par_extend(
            rankings.map(|(row, &class)| average_precision(row.iter().copied(), labels, class)),
        );
    }
    Ok(mean(&precisions))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hits_at_ranks_1_3_and_4_give_the_mean_of_their_precisions() {
        let found = average_precision([0.1, 0.9, 0.5, 0.5].into_iter(), &[7, 7, 2, 7], 7);
        assert!((found - (1.0 + 2.0 / 3.0 + 3.0 / 4.0) / 3.0).abs() < 1e-12);
    }

    #[test]
    fn ties_do_not_follow_the_classes_of_a_sorted_file() {
        let images = Samples::new((0..4000_u16).map(f32::from).collect(), &[1]).unwrap();
        let images = images.with_labels(Labels::new((0..4000).map(|image| image / 2000))).unwrap();
        let [queries, others] = split(&[images], 0).unwrap();
        assert_eq!(queries.label_indices().unwrap().iter().sum::<usize>(), 100);
        assert_eq!([queries.len(), others.len()], [200, 3800]);
        let all_tied =
            average_precision(std::iter::repeat(1.0), others.label_indices().unwrap(), 0);
        assert!((all_tied - 0.5).abs() < 0.03, "{all_tied}");
    }
}
