//! `plasticity evaluate`.

use std::io::{self, Write};
use std::path::PathBuf;

use burn_plasticity::model::Evaluation;

use crate::classifier::AnyModel;
use crate::failure::Outcome;
use crate::flags::input::{Data, ModelFile};
use crate::output::{emit, note, write_csv};

/// A larger matrix is no use on a terminal.
const MAX_PRINTED: usize = 40;

#[derive(clap::Args)]
pub struct Evaluate {
    #[command(flatten)]
    model: ModelFile,
    /// Print one JSON object, with `accuracy` from 0 to 1
    #[arg(long)]
    json: bool,
    /// Also write the confusion matrix as CSV
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    data: Data,
}

impl Evaluate {
    pub fn run(self) -> Outcome {
        self.model.check_use(&self.data, self.out.as_deref(), "csv")?;
        let model = self.model.load_any()?;
        let evaluation = self.data.evaluate(&model)?;
        let known = model.schema()?.classes.len();
        let Evaluation { classes, confusion, unlabelled, .. } = &evaluation;
        if let unseen @ [first, ..] = &classes[known..] {
            note(format_args!(
                "warning: the model was not trained on {} of the classes, such as `{first}`; they count as wrong",
                unseen.len()
            ));
        }
        let is_missed =
            |&class: &usize| evaluation.support(class) > 0 && evaluation.precision(class).is_none();
        if let missed @ [first, ..] = &Vec::from_iter((0..known).filter(is_missed))[..] {
            let others = (missed.len() > 1).then(|| format!(" and {} more", missed.len() - 1));
            let remedy = match model {
                AnyModel::Trained(_) => "train with --class-weights balanced",
                AnyModel::Continual(_) => "learn more rows of it",
            };
            note(format_args!(
                "warning: the class `{}`{} is never predicted; to make a rare class count, {remedy}",
                classes[*first],
                others.unwrap_or_default()
            ));
        }
        if self.out.is_some() {
            emit(self.out.as_deref(), |out| write_csv(out, cells(&evaluation).into_iter()))?;
        }
        let (accuracy, correct, samples) =
            (evaluation.accuracy(), evaluation.correct(), evaluation.samples());
        let (balanced, (commonest, guessed)) =
            (evaluation.balanced_accuracy(), evaluation.commonest());
        let [precision, recall] = [Evaluation::precision, Evaluation::recall]
            .map(|share| Vec::from_iter((0..classes.len()).map(|class| share(&evaluation, class))));
        emit(None, |out| {
            if self.json {
                let result = serde_json::json!({
                    "accuracy": accuracy, "correct": correct, "samples": samples, "unlabelled": unlabelled, "classes": classes, "confusion": confusion,
                    "precision": precision, "recall": recall, "balanced_accuracy": balanced, "commonest_class": classes[commonest], "commonest_accuracy": guessed,
                });
                return writeln!(out, "{result}");
            }
            let skipped =
                (*unlabelled > 0).then(|| format!("; {unlabelled} with no label are skipped"));
            let (percent, skipped) = (100.0 * accuracy, skipped.unwrap_or_default());
            writeln!(out, "Accuracy: {percent:.2}% ({correct} of {samples}{skipped})")?;
            writeln!(out, "Balanced accuracy: {:.2}%", 100.0 * balanced)?;
            writeln!(out, "Always guessing `{}`: {:.2}%\n", classes[commonest], 100.0 * guessed)?;
            if classes.len() > MAX_PRINTED {
                return writeln!(
                    out,
                    "For the confusion matrix of {} classes, pass --out or --json; --json has their precision and recall too.",
                    classes.len()
                );
            }
            let percent = |share: Option<f64>| {
                share.map_or("-".into(), |share| format!("{:.2}%", 100.0 * share))
            };
            let rows = (0..classes.len()).map(|class| {
                let support = evaluation.support(class).to_string();
                vec![
                    classes[class].clone(),
                    support,
                    percent(precision[class]),
                    percent(recall[class]),
                ]
            });
            let header = ["class", "samples", "precision", "recall"].map(String::from).to_vec();
            print_aligned(out, &Vec::from_iter([header].into_iter().chain(rows)))?;
            writeln!(out)?;
            print_aligned(out, &cells(&evaluation))
        })
    }
}

/// The matrix with a row for each label and a column for each predicted class.
fn cells(evaluation: &Evaluation) -> Vec<Vec<String>> {
    let header = [&["label \\ predicted".to_owned()], &evaluation.classes[..]].concat();
    let rows = evaluation.classes.iter().zip(&evaluation.confusion);
    let rows = rows.map(|(class, counts)| {
        [class.clone()].into_iter().chain(counts.iter().map(usize::to_string)).collect()
    });
    [header].into_iter().chain(rows).collect()
}

fn print_aligned(out: &mut dyn Write, rows: &[Vec<String>]) -> io::Result<()> {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    for row in rows {
        let cells: Vec<String> = row
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell:>width$}", width = width.min(60)))
            .collect();
        writeln!(out, "{}", cells.join("  "))?;
    }
    Ok(())
}
