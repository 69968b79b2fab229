//! An encoding in a few lines.

use std::fmt;

use super::column::{ColumnEncoding, ColumnKind, LeftOutReason, TableEncoding};

use crate::Notice;

/// The most columns that a line names.
const NAMED: usize = 20;

impl fmt::Display for LeftOutReason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Ignored => "as asked",
            Self::Unnamed => "it has no name",
            Self::Identifier => "an identifier",
            Self::Text => "free text",
            Self::ManyValues => "few rows share a value",
            Self::Constant => "the same in every row",
            Self::Lists => "lists that are not of numbers, or not of one length",
        })
    }
}

impl ColumnEncoding {
    fn heading(&self) -> &'static str {
        match self.kind {
            ColumnKind::Number => "Numbers",
            ColumnKind::YesOrNo => "Yes or no",
            ColumnKind::Category { .. } => "Categories",
            ColumnKind::Date { .. } => "Dates",
            ColumnKind::Vector { .. } => "Vectors",
            ColumnKind::Text { .. } => "Text",
            ColumnKind::Label => "Label",
            ColumnKind::LeftOut { .. } => "Left out",
        }
    }

    fn details(&self) -> String {
        let own = match &self.kind {
            ColumnKind::Category { names, rare: 0, .. } => Some(names.len().to_string()),
            ColumnKind::Category { names, rare: 1, .. } => {
                Some(format!("{}, and any other", names.len()))
            }
            ColumnKind::Category { names, rare, .. } => {
                Some(format!("{}, and {rare} rare", names.len()))
            }
            ColumnKind::LeftOut { reason } => Some(reason.to_string()),
            ColumnKind::Vector { len } => Some(len.to_string()),
            ColumnKind::Date { order, .. } => {
                order.map(|order| order.to_string().replace('_', " "))
            }
            _ if self.origin != 0.0 => Some(format!("minus {}", self.origin)),
            _ => self.unit.as_ref().map(|unit| format!("in {unit}")),
        };
        let marked = if self.has_indicator { " and marked" } else { "" };
        let gaps =
            (self.missing > 0).then(|| format!("{} missing, filled in{marked}", self.missing));
        let details = Vec::from_iter(own.into_iter().chain(gaps)).join("; ");
        if details.is_empty() { details } else { format!(" ({details})") }
    }
}

impl TableEncoding {
    /// Names the columns that are left out, unless that was asked for.
    pub(crate) fn left_out_notice(&self) -> Option<Notice> {
        let is_dropped = |kind: &ColumnKind| matches!(kind, ColumnKind::LeftOut { reason } if *reason != LeftOutReason::Ignored);
        let dropped =
            self.columns.iter().enumerate().filter(|(_, column)| is_dropped(&column.kind));
        let named = Vec::from_iter(
            dropped.take(NAMED).map(|(place, column)| column.title(place) + &column.details()),
        );
        (!named.is_empty()).then(|| notice!(Note, "these columns are left out: {}", named.join(", "); "use {} to keep one", UseColumns))
    }
}

impl fmt::Display for TableEncoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headings =
            ["Numbers", "Yes or no", "Categories", "Dates", "Vectors", "Text", "Left out", "Label"];
        let lines = headings.into_iter().filter_map(|heading| {
            let own =
                self.columns.iter().enumerate().filter(|(_, column)| column.heading() == heading);
            let mut own =
                Vec::from_iter(own.map(|(place, column)| (column.title(place), column.details())));
            let more = own.len().saturating_sub(NAMED);
            if more > 0 {
                own.sort_by_key(|(_, details)| details.is_empty());
            }
            let named = Vec::from_iter(
                own.iter().take(NAMED).map(|(title, details)| format!("{title}{details}")),
            );
            let more = if more > 0 { format!(", and {more} more") } else { String::new() };
            (!own.is_empty()).then(|| format!("  {heading}: {}{more}", named.join(", ")))
        });
        formatter.write_str(&Vec::from_iter(lines).join("\n"))
    }
}
