//! Deciding which columns are inputs, and which one holds the labels.

use std::collections::HashMap;

use crate::data::text::{excerpt, spelling_key};
use crate::data::{ReadConfig, TableEncoding};
use crate::{Message, Notice};

/// Columns by their place, counted from 0.
pub(super) struct Columns {
    pub(super) inputs: Vec<usize>,
    pub(super) label: Option<usize>,
}

/// Finds a column by its name or its number.
pub(super) struct Finder<'a> {
    names: Option<&'a [String]>,
    width: usize,
    by_key: HashMap<String, Vec<usize>>,
}

impl<'a> Finder<'a> {
    pub(super) fn new(names: Option<&'a [String]>, width: usize) -> Self {
        let mut by_key = HashMap::<String, Vec<usize>>::new();
        for (place, name) in
            names.into_iter().flatten().enumerate().filter(|(_, name)| !name.is_empty())
        {
            by_key.entry(spelling_key(name)).or_default().push(place);
        }
        Self { names, width, by_key }
    }

    /// The exact spelling wins, so `x` and `X` can be two columns.
    pub(super) fn by_name(&self, name: &str) -> Result<Option<usize>, Message> {
        let (names, alike) = (
            self.names.unwrap_or_default(),
            self.by_key.get(&spelling_key(name)).map_or(&[][..], Vec::as_slice),
        );
        let exact: Vec<usize> =
            alike.iter().copied().filter(|&place| names[place] == name).collect();
        match if exact.is_empty() { alike } else { &exact } {
            [] => Ok(None),
            [place] => Ok(Some(*place)),
            [first, second, ..] => Err(message!(
                "columns {} and {} are both called {}; rename one",
                first + 1,
                second + 1,
                excerpt(name)
            )),
        }
    }

    pub(super) fn absent(&self, name: &str) -> Message {
        let (name, width) = (excerpt(name), self.width);
        let Some(names) = self.names else {
            return message!(
                "it has no header, so no column {name}, only the numbers from 1 to {width}";
                "give one of those, or use {}", Header = true
            );
        };
        let listed: Vec<String> = names.iter().take(12).map(|name| excerpt(name)).collect();
        let more = if names.len() > 12 { ", ..." } else { "" };
        message!("it has no column {name}; its columns are {}{more}", listed.join(", "))
    }

    pub(super) fn by_name_or_number(&self, name: &str) -> Result<usize, Message> {
        let number =
            if name.eq_ignore_ascii_case("last") { Some(self.width) } else { name.parse().ok() };
        let place =
            number.filter(|number| (1..=self.width).contains(number)).map(|number| number - 1);
        self.by_name(name)?.or(place).ok_or_else(|| self.absent(name))
    }
}

/// `width` counts the columns up to the last that has a name or a value.
pub(super) fn choose(
    header: Option<&[String]>,
    width: usize,
    config: &ReadConfig,
    trained_label: Option<&LabelPlace>,
    note: &mut dyn FnMut(Notice),
) -> Result<Columns, Message> {
    let names = header.unwrap_or_default();
    let finder = Finder::new(header, width);
    let label = config.label_column.as_ref().map(|name| {
        // A table without a header has its labels where the model's training table had them.
        let trained = trained_label.filter(|trained| {
            names.is_empty() && trained.name.as_ref() == Some(name) && trained.inputs + 1 == width
        });
        trained.map_or_else(
            || finder.by_name_or_number(name),
            |trained| Ok(trained.place.min(trained.inputs)),
        )
    });
    let label = label.transpose()?;
    if let (Some(wanted), Some(_)) = (&config.columns, header) {
        let inputs =
            wanted.iter().map(|name| finder.by_name(name)?.ok_or_else(|| finder.absent(name)));
        return Ok(Columns { inputs: inputs.collect::<Result<_, _>>()?, label });
    }

    let mut left_out: Vec<usize> = config
        .ignore_columns
        .iter()
        .map(|name| finder.by_name_or_number(name))
        .collect::<Result<_, _>>()?;
    left_out.extend(label);
    if names.first().is_some_and(String::is_empty) && !left_out.contains(&0) {
        note(notice!(Note, "column 1 has no name, so it is taken as row names and skipped"));
        left_out.push(0);
    }
    let mut inputs: Vec<usize> = (0..width).filter(|place| !left_out.contains(place)).collect();
    if let (None, Some(&LabelPlace { place, inputs: expected, .. })) = (label, trained_label)
        && inputs.len() == expected + 1
        && place <= expected
    {
        inputs.remove(place);
    }
    for &place in &inputs {
        match names.get(place) {
            Some(name) if name.is_empty() => {
                return Err(message!(
                    "column {} has no name", place + 1; "name it, or use {}", IgnoreColumns = place + 1
                ));
            }
            Some(name) => drop(finder.by_name(name)?),
            None => {}
        }
    }
    if inputs.is_empty() {
        return Err(
            message!("it has no column of inputs"; "check {} and {}", Delimiter, LabelColumn),
        );
    }
    Ok(Columns { inputs, label })
}

/// Where the labels stood in a model's training table, so that a table without names can drop them.
pub(crate) struct LabelPlace {
    /// The number of input columns before them.
    pub(crate) place: usize,
    pub(crate) inputs: usize,
    pub(crate) name: Option<String>,
}

/// What a model says about the data that is read for it.
pub(crate) struct Trained<'a> {
    pub(crate) inputs: usize,
    pub(crate) label: Option<LabelPlace>,
    pub(crate) encoding: Option<&'a TableEncoding>,
    /// Whether a table's labels are to be read from where the training table had them.
    pub(crate) wants_labels: bool,
}
