//! Reading a table through an encoding: one that is measured on it, or a model's.

use super::columns::Finder;
use super::grid::Grid;
use super::labels::{class_name, merged_classes};
use super::layout::match_columns;
use crate::data::encoding::{
    Cells, ColumnEncoding, ColumnKind, Encoder, LeftOutReason, Profile, TableEncoding, Wish, choose,
};
use crate::data::samples::TableColumns;
use crate::data::source::MAX_VALUES;
use crate::data::text::excerpt;
use crate::data::{ReadConfig, Samples};
use crate::{Message, Notice};

type Note<'a> = &'a mut dyn FnMut(Notice);

/// Works out what each column holds, and encodes the table.
pub(super) fn fit(
    grid: &Grid<'_>,
    config: &ReadConfig,
    note: Note<'_>,
) -> Result<Samples, Message> {
    let finder = Finder::new(grid.names.as_deref(), grid.width);
    let find_all = |names: &[String]| -> Result<Vec<usize>, Message> {
        names.iter().map(|name| finder.by_name_or_number(name)).collect()
    };
    let label =
        config.label_column.as_ref().map(|name| finder.by_name_or_number(name)).transpose()?;
    let [used, categories, only] = [&config.use_columns, &config.category_columns, &config.columns]
        .map(|names| find_all(names.as_deref().unwrap_or_default()));
    let (used, categories, only) = (used?, categories?, only?);
    let ignored = find_all(&[&config.ignore_columns[..], config.id_column.as_slice()].concat())?;
    let name = |place: usize| {
        grid.names.as_ref().map(|names| names[place].clone()).filter(|name| !name.is_empty())
    };
    let wish = |place: usize| match (categories.contains(&place), used.contains(&place)) {
        (true, _) => Wish::Category,
        (false, true) => Wish::Use,
        (false, false) => Wish::None,
    };
    let settled = Vec::from_iter((0..grid.width).map(|place| match place {
        _ if label == Some(place) => Some(ColumnKind::Label),
        _ if ignored.contains(&place) || !(only.is_empty() || only.contains(&place)) => {
            Some(ColumnKind::left_out(LeftOutReason::Ignored))
        }
        _ if grid.names.is_some() && name(place).is_none() && wish(place) == Wish::None => {
            Some(ColumnKind::left_out(if place == 0 {
                LeftOutReason::Identifier
            } else {
                LeftOutReason::Unnamed
            }))
        }
        _ => None,
    }));

    let open = Vec::from_iter((0..grid.width).filter(|&place| settled[place].is_none()));
    let cells = Cells(grid.likeliest_decimal(&open, config, note)?);
    let mut profiles =
        Vec::from_iter((0..grid.width).map(|place| Profile::new(wish(place) == Wish::Category)));
    let mut gaps = None;
    for row in grid.rows_and_gaps() {
        if row.is_empty() {
            gaps.get_or_insert((row.line, 0)).1 += 1;
            continue;
        }
        let row_cells = row.cells_of(grid.width)?;
        open.iter().for_each(|&place| profiles[place].add(cells, row.line, row_cells[place]));
    }
    if let Some((line, count)) = gaps {
        note(notice!(Note, "rows with no value at all are skipped: {count}, from row {line} on"));
    }
    let rows = open.first().map_or(0, |&place| profiles[place].rows());
    let mut encoders = Vec::new();
    for (place, (profile, settled)) in profiles.into_iter().zip(settled).enumerate() {
        // The only column of a table is its data, even if its numbers look like an identifier.
        let is_alone = open == [place] && label.is_none() && profile.is_mostly_numbers();
        let wish = if is_alone && wish(place) == Wish::None { Wish::Use } else { wish(place) };
        let (kind, remark) = settled.map_or_else(
            || choose(&profile, (name(place).as_deref(), wish), cells, config.date_order),
            |kind| (kind, None),
        );
        remark.iter().for_each(|remark| note(remark.clone().at(grid.column(place))));
        encoders
            .push((place, Encoder::untrained(name(place), kind, [profile.blanks(), rows], cells)));
    }
    let encoding = |encoders: &[(usize, Encoder)]| TableEncoding {
        columns: encoders.iter().map(|(_, encoder)| encoder.column.clone()).collect(),
    };
    match encoding(&encoders).width() {
        0 => {
            return Err(message!(
                "it has no column of inputs:\n{}", encoding(&encoders);
                "check {} and {}, or use {}", Delimiter, LabelColumn, UseColumns
            ));
        }
        width if width as u64 * rows as u64 > MAX_VALUES => return Err(too_many_values()),
        _ => {}
    }

    let mut read = Reading::of(grid, &mut encoders, (label, rows), false)?;
    encoders.iter_mut().for_each(|(_, encoder)| encoder.measure(rows));
    read.fill_in(grid, &encoders, note);
    let samples = read.into_samples(&encoding(&encoders), note)?;
    if samples.len() > 1 && samples.rows().all(|row| row == &samples.values()[..samples.width()]) {
        return Err(message!(
            "no column of inputs differs from row to row, so there is nothing to learn\n{}",
            encoding(&encoders)
        ));
    }
    samples.label_notices().into_iter().for_each(note);
    Ok(samples)
}

/// Encodes the table as a model's training table was.
pub(super) fn apply(
    grid: &Grid<'_>,
    (encoding, wants_labels): (&TableEncoding, bool),
    config: &ReadConfig,
    note: Note<'_>,
) -> Result<Samples, Message> {
    let (places, label) = match_columns(grid, encoding, wants_labels, config)?;
    let cells = Cells(grid.likeliest_decimal(&places, config, note)?);
    let inputs = encoding.columns.iter().filter(|column| column.is_input());
    let mut encoders = Vec::from_iter(places.into_iter().zip(inputs).map(|(place, column)| {
        let mut column = column.clone();
        if let (ColumnKind::Date { order, .. }, Some(asked)) = (&mut column.kind, config.date_order)
        {
            *order = asked;
        }
        (place, Encoder::new(column, cells))
    }));
    let mut read = Reading::of(grid, &mut encoders, (label, 0), config.encode == Some(false))?;
    let gaps = encoders.iter().filter(|(_, encoder)| !encoder.blanks.is_empty());
    if let Some((place, _)) = gaps.clone().next() {
        let count: usize = gaps.map(|(_, encoder)| encoder.blanks.len()).sum();
        note(notice!(
            Note,
            "missing values are filled in from the training rows: {count} in all, as in {}",
            grid.column(*place)
        ));
    }
    read.fill_in(grid, &encoders, note);
    read.into_samples(encoding, note)
}

fn too_many_values() -> Message {
    message!("it encodes to more than the limit of {MAX_VALUES} values"; "split it, or use {}", IgnoreColumns)
}

/// The values and labels of every row.
struct Reading {
    values: Vec<f32>,
    width: usize,
    labels: Option<Vec<String>>,
}

impl Reading {
    /// `encoders` come with the places of their columns, and there may be so many `rows`.
    fn of(
        grid: &Grid<'_>,
        encoders: &mut [(usize, Encoder)],
        (label, rows): (Option<usize>, usize),
        is_strict: bool,
    ) -> Result<Self, Message> {
        let widths = Vec::from_iter(encoders.iter().map(|(_, encoder)| encoder.column.width()));
        let width = widths.iter().sum();
        let (mut values, mut labels) = (Vec::with_capacity(rows * width), Vec::new());
        for (number, row) in grid.rows().enumerate() {
            if (values.len() + width) as u64 > MAX_VALUES {
                return Err(too_many_values());
            }
            values.resize(values.len() + width, 0.0);
            let (cells, mut rest) = (row.cells_of(grid.width)?, &mut values[number * width..]);
            for ((place, encoder), &len) in encoders.iter_mut().zip(&widths) {
                let out = rest.split_off_mut(..len).expect("the widths add up");
                if !encoder.write(cells[*place], [number, row.line], out) && is_strict {
                    let fault = match encoder.strays.is_empty() {
                        true => "the value is missing".into(),
                        false => format!("{} {}", excerpt(cells[*place]), encoder.fault()),
                    };
                    return Err(message!(
                        "{}: {fault}", grid.place(&row, *place); "mend it, or leave out {}", Encode = false
                    ));
                }
            }
            labels.extend(label.map(|place| class_name(cells[place])));
        }
        Ok(Self { values, width, labels: label.map(|_| labels) })
    }

    fn fill_in(&mut self, grid: &Grid<'_>, encoders: &[(usize, Encoder)], note: Note<'_>) {
        let mut first = 0;
        for (place, encoder) in encoders {
            encoder.fill_in(&mut self.values, [first, self.width]);
            first += encoder.column.width();
            if let Some((line, remark)) = encoder.strays_remark() {
                note(notice!(Warning, "row {line}, {}: {remark}", grid.column(*place)));
            }
        }
    }

    fn into_samples(self, encoding: &TableEncoding, note: Note<'_>) -> Result<Samples, Message> {
        let columns = &encoding.columns;
        let label = columns.iter().position(|column| column.kind == ColumnKind::Label);
        let has_names = columns.iter().any(|column| column.name.is_some());
        let described = TableColumns {
            names: (has_names || !encoding.is_plain()).then(|| encoding.value_names()),
            label_name: label.and_then(|label| columns[label].name.clone()),
            label_place: label
                .map(|label| columns[..label].iter().map(ColumnEncoding::width).sum()),
            encoding: Some(encoding.clone()),
        };
        let samples = Samples::new(self.values, &[self.width])
            .map(|samples| samples.with_table_columns(described));
        let labelled = self
            .labels
            .into_iter()
            .fold(samples, |samples, names| samples?.with_labels(merged_classes(names, note)));
        Ok(labelled?)
    }
}
