//! Deciding how each column of a training table is read, and encoding it.

use rayon::prelude::*;

use super::block::{Block, Column, Declared, Head};
use super::columns::Finder;
use super::labels::classes_of;
use super::writer::Writer;
use crate::Message;
use crate::backend::fork::renew_pool_after_fork;
use crate::data::encoding::{Encoder, Profile, Style, Survey, Wish, choose, shorten_categories};
use crate::data::preprocess::Bulk;
use crate::data::room::{WIDEST_TABLE, check_room};
use crate::data::samples::TableColumns;
use crate::data::{
    ColumnEncoding, ColumnKind, LeftOutReason, Notes, ReadConfig, Samples, TableEncoding,
};

/// Works out what each column holds, and encodes the table.
pub(crate) fn fit(
    mut head: Head,
    blocks: &[Block],
    config: &ReadConfig,
    notes: &Notes,
) -> Result<Samples, Message> {
    let rows: usize = blocks.iter().map(|block| block.lines.len()).sum();
    if rows == 0 {
        return Err("it has no rows; export it again".into());
    }
    head.trim(blocks);
    let (mut columns, gap_marks) = decide(&head, blocks, config, notes)?;
    shorten_categories(columns.iter_mut().map(|(_, encoder)| &mut encoder.column));
    let label = columns
        .iter()
        .find(|(_, encoder)| encoder.column.kind == ColumnKind::Label)
        .map(|&(place, _)| place);
    let encoding_of = |columns: &[(usize, Encoder)]| TableEncoding {
        columns: columns.iter().map(|(_, encoder)| encoder.column.clone()).collect(),
    };
    let is_input = |(_, encoder): &&(usize, Encoder)| encoder.column.is_input();
    let mut writer =
        Writer::new(head, columns.iter().filter(is_input).cloned(), (label, true), config)?;
    if writer.inputs.is_empty() {
        return Err(message!(
            "it has no column of inputs:\n{}", encoding_of(&columns);
            "check {} and {}, or use {} or {}", Delimiter, LabelColumn, UseColumns, TextColumns
        ));
    }
    check_room([rows, writer.width()].map(|len| len as u64), 8)?;
    let mut values = writer.values(blocks)?;
    let (bulk, labels) =
        rayon::join(|| Bulk::of(&values, writer.width()), || writer.labels(blocks));
    fill_in(&mut values, &bulk, &mut writer, notes);
    let inputs = columns.iter_mut().filter(|(_, encoder)| encoder.column.is_input());
    inputs.zip(&writer.inputs).for_each(|((_, encoder), input)| encoder.clone_from(&input.encoder));
    writer.tell(notes);

    let (encoding, mut samples) = (encoding_of(&columns), writer.samples(values, blocks)?);
    let is_uniform =
        rows > 1 && samples.rows().all(|row| row == &samples.values()[..samples.width()]);
    if is_uniform && !config.is_strict() && samples.fingerprints.is_none() {
        return Err(message!(
            "no column of inputs differs from row to row, so there is nothing to learn\n{encoding}"
        ));
    }
    samples.table = TableColumns::of(&encoding);
    if let Some(labels) = labels {
        samples =
            samples.with_labels(classes_of(labels, &gap_marks, config.is_strict(), notes)?)?;
    }
    samples.label_notices().into_iter().for_each(|notice| notes.add(notice));
    Ok(samples)
}

/// Each column's place and encoder, in the order of the inputs, and the marks that mean a gap among numbers.
type Decisions = (Vec<(usize, Encoder)>, Vec<String>);

fn decide(
    head: &Head,
    blocks: &[Block],
    config: &ReadConfig,
    notes: &Notes,
) -> Result<Decisions, Message> {
    let roles = roles_of(head, config)?;
    let open = Vec::from_iter(
        roles.iter().filter_map(|(place, role)| Some((*place, *role.as_ref().ok()?))),
    );
    renew_pool_after_fork();
    let surveys = open.par_iter().map(|&(place, _)| {
        let mut survey = Survey::new(head.style(config));
        blocks.iter().for_each(|block| block.survey(place, &mut survey));
        survey
    });
    let surveys: Vec<Survey> = surveys.collect();
    let mut styles = Survey::styles(&surveys, (config.decimal, config.date_order));
    styles.iter_mut().zip(&surveys).for_each(|(style, survey)| style.unit = survey.unit());
    let profiles = open.par_iter().zip(&styles).with_max_len(1).map(|(&(place, wish), style)| {
        let mut profile = Profile::new(matches!(wish, Wish::Category | Wish::Text));
        for Block { columns, lines } in blocks {
if matches!(&columns[place], Column::Coded(words, codes) if profile.add_known(words, codes)) {
continue;
}
            columns[place].each(
                0..lines.len(),
                #[inline(always)]
                |row, cell| profile.add(style, lines[row], &cell),
            );
        }
        profile
    });
    let profiles: Vec<Profile> = profiles.collect();
    let numeric = || profiles.iter().filter(|profile| profile.is_mostly_numbers());
    let gap_marks = Vec::from_iter(numeric().flat_map(|profile| profile.marks.keys().cloned()));
    let has_label = config.label_column.is_some();
    // The only column of a table is its data, even if its numbers look like an identifier.
    let is_alone = open.len() == 1 && !has_label && numeric().count() == 1;
    let skips_remarks =
        config.is_strict() && has_label && head.names.is_some() && numeric().count() > 0;

    let (mut found, marks_matter) =
        (profiles.into_iter().zip(styles), Survey::marks_matter(&surveys));
    let columns = roles.into_iter().map(|(place, role)| {
        let settled =
            |kind| (place, Encoder::new(ColumnEncoding::new(head.name(place), kind), false));
        let wish = match role {
            Ok(Wish::None) if is_alone => Wish::Use,
            Ok(wish) => wish,
            Err(kind) => return settled(kind),
        };
        let (mut profile, style) = found.next().expect("each open column has a profile");
        if skips_remarks && profile.is_of_remarks() {
            notes.add(notice!(
                Note,
                "{} holds words and no number, so it is skipped",
                head.column(place)
            ));
            return settled(ColumnKind::left_out(LeftOutReason::Ignored));
        }
        let (mut column, remark) =
            choose(&mut profile, (head.name(place), wish), &style, &gap_marks);
        remark.into_iter().for_each(|remark| notes.add(remark.at(head.column(place))));
        column.decimal.take_if(|_| !marks_matter);
        let mut encoder = Encoder::new(column, false);
        encoder.style = style;
        (place, encoder)
    });
    Ok((columns.collect(), gap_marks))
}

/// The wish for a column that is to be looked at, or else its kind.
type Role = Result<Wish, ColumnKind>;

pub(super) fn roles_of(head: &Head, config: &ReadConfig) -> Result<Vec<(usize, Role)>, Message> {
    let finder = Finder::new(head.names.as_deref(), head.width());
    let find_all = |names: Option<&[String]>| -> Result<Vec<usize>, Message> {
        names.into_iter().flatten().map(|name| finder.by_name_or_number(name)).collect()
    };
    let (label, used) =
        (find_all(Some(config.label_column.as_slice()))?, find_all(config.use_columns.as_deref())?);
    let categories = find_all(config.category_columns.as_deref())?;
    let texts = find_all(config.text_columns.as_deref())?;
    let only = find_all(config.columns.as_deref().filter(|_| head.names.is_some()))?;
    let ignored =
        find_all(Some(&[&config.ignore_columns[..], config.id_column.as_slice()].concat()))?;
    let left_out = |reason| Err(ColumnKind::left_out(reason));
    let role = |place: usize| match (
        head.declared[place],
        head.names.is_some() && head.name(place).is_none(),
    ) {
        _ if label.contains(&place) => Err(ColumnKind::Label),
        _ if ignored.contains(&place) || !(only.is_empty() || only.contains(&place)) => {
            left_out(LeftOutReason::Ignored)
        }
        _ if texts.contains(&place) => Ok(Wish::FreeText),
        _ if categories.contains(&place) => Ok(Wish::Category),
        _ if used.contains(&place) => Ok(Wish::Use),
        (Declared::Index, _) => left_out(LeftOutReason::Identifier),
        (_, true) => {
            left_out(if place == 0 { LeftOutReason::Identifier } else { LeftOutReason::Unnamed })
        }
        _ if config.is_strict() => Ok(Wish::Number),
        (Declared::Category, _) => Ok(Wish::Category),
        (Declared::FreeText, _) => Ok(Wish::FreeText),
        (Declared::Text, _) => Ok(Wish::Text),
        (Declared::Nothing, _) => Ok(Wish::None),
    };
    let order = only.iter().copied().chain((0..head.width()).filter(|place| !only.contains(place)));
    Ok(order.map(|place| (place, role(place))).collect())
}

/// Takes the means of the `values` as the fill, and puts it in place of those that are NaN.
fn fill_in(values: &mut [f32], bulk: &Bulk, writer: &mut Writer, notes: &Notes) {
    let (means, mut start) = (bulk.means(), 0);
    let mut wild = Vec::new();
    for input in &mut writer.inputs {
        let column = &mut input.encoder.column;
        (column.missing, column.fill) =
            (input.gaps + input.strays, means[start..][..column.fill.len()].into());
        if let (ColumnKind::Number, Some(value)) = (&column.kind, bulk.wild_value(start)) {
            wild.push(format!(
                "{} in {}",
                f64::from(value) + column.origin,
                writer.head.column(input.place)
            ));
        }
        start += column.width();
    }
    if !wild.is_empty() && means.len() <= WIDEST_TABLE {
        notes.add(notice!(
            Note,
            "a few values lie far from all others, such as {}; they count as merely large, so empty them if they mean a gap",
            wild[..wild.len().min(3)].join(" and ")
        ));
    }
    values.par_chunks_mut(means.len()).with_min_len(256).for_each(|row| {
        row.iter_mut()
            .zip(&means)
            .for_each(|(value, &mean)| *value = if value.is_nan() { mean } else { *value })
    });
}

impl Head {
    /// What the format and the config say of every column's style.
    pub(super) fn style(&self, config: &ReadConfig) -> Style {
        Style {
            points_may_group: self.delimiter == Some(b';'),
            is_strict: config.is_strict(),
            ..Style::default()
        }
    }
}
