//! The crate's notices and errors in Python's terms.

use burn_plasticity::{Message, Notice, NoticeKind, Setting};

/// A notice's kind, as `_notices.py` knows it, and its text.
pub type Told = (&'static str, String);

pub fn told(notice: &Notice) -> Told {
    let kind = match notice.kind {
        NoticeKind::Note => "note",
        NoticeKind::LearningWarning => "learning",
        _ => "warning",
    };
    (kind, worded(&notice.message))
}

/// The text, with the argument or the step that stands for each setting in its remedy.
pub fn worded(message: &Message) -> String {
    message.worded(|setting, value| match setting {
        Setting::CodesOnly
        | Setting::Epochs
        | Setting::LinearShare
        | Setting::Scaling
        | Setting::SearchSeconds
        | Setting::Units
        | Setting::Unlabelled => {
            format!("`{setting}`")
        }
        Setting::ClassWeights => "`class_weight`".into(),
        Setting::CompareSamples => "`compare` with `max_samples`".into(),
        Setting::DateOrder if value == Some("day_first") => {
            "`pandas.to_datetime(..., dayfirst=True)`".into()
        }
        Setting::DateOrder => "`pandas.to_datetime`".into(),
        Setting::Decimal if value == Some("comma") => "`pandas.read_csv(..., decimal=',')`".into(),
        Setting::Decimal => "`pandas.read_csv(..., thousands=',')`".into(),
        Setting::IgnoreColumns => "the data frame's `drop`".into(),
        Setting::LabelColumn | Setting::Labels => "`y`".into(),
        Setting::Readout => "`HebbianClassifier`".into(),
        Setting::TextColumns => "a list of strings".into(),
        Setting::TimeColumn => "`times`".into(),
        Setting::UseColumns => "an array of numbers".into(),
        _ => "the data itself".into(),
    })
}
