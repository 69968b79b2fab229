//! What a model says about the data that is read for it.

use super::{ColumnEncoding, ColumnKind, ReadConfig, TableEncoding};

#[derive(Debug, Clone)]
pub(crate) struct Trained {
    /// The number of values in a sample.
    pub(crate) width: usize,
    /// Whether it takes a fold of those.
    pub(crate) is_folded: bool,
    pub(crate) encoding: Option<TableEncoding>,
    /// The number of inputs before the training table's labels, and the name of those.
    pub(crate) label: Option<(usize, Option<String>)>,
    pub(crate) classes: Vec<String>,
    pub(crate) first_index: Option<u8>,
    /// Whether it was stored with no word of how its data was read, so that the guesses of that time hold.
    pub(crate) is_untyped: bool,
    /// Whether a table's labels are to be read from where the training table had them.
    pub(crate) wants_labels: bool,
}

impl Trained {
    /// For a model that has none: a column of numbers for each value.
    pub(super) fn plain_encoding(&self, config: &ReadConfig) -> TableEncoding {
        let names = config.columns.as_ref().filter(|names| names.len() == self.width);
        let number = |place: usize| {
            ColumnEncoding::new(names.map(|names| names[place].clone()), ColumnKind::Number)
        };
        let mut columns = Vec::from_iter((0..self.width).map(number));
        if let Some((place, name)) = self.label.clone() {
            columns.insert(place.min(self.width), ColumnEncoding::new(name, ColumnKind::Label));
        }
        TableEncoding { columns }
    }
}
