//! What Parquet's own types cannot say, from the schemas that Arrow and pandas leave in its metadata.

use base64::Engine;
use parquet::file::metadata::FileMetaData;
use serde_json::Value;

use crate::data::table::block::Declared;

/// What they say of one column.
pub(super) struct Remarks {
    pub(super) declared: Option<Declared>,
    pub(super) zone: Option<String>,
    /// For a duration, how many of its ticks make a second.
    pub(super) ticks: Option<f64>,
}

/// Those on each of the columns with these `names`, and with these numbers in the schema's top level.
pub(super) fn remarks(file: &FileMetaData, columns: &[(String, usize)]) -> Vec<Remarks> {
    let value = |key: &str| {
        let pair = file.key_value_metadata()?.iter().find(|pair| pair.key == key);
        pair?.value.as_deref()
    };
    let pandas: Value =
        value("pandas").and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    let arrow =
        value("ARROW:schema").and_then(|text| base64::prelude::BASE64_STANDARD.decode(text).ok());
    // The message follows a marker and its length. Its header is the schema.
    let message = arrow.as_ref().and_then(|bytes| Flat(bytes.get(8..)?, 0).follow());
    let fields = message.and_then(|message| message.child(2)?.child(1));
    let list = |key: &str| pandas[key].as_array().into_iter().flatten();
    let remarks = columns.iter().map(|(name, number)| {
        let field = fields.and_then(|fields| fields.at(4 + 4 * number).follow());
        let of_type = |id: u8| {
            field.filter(|field| field.field(2).and_then(Flat::bytes) == Some([id]))?.child(3)
        };
        let zone = of_type(10).and_then(|timestamp| timestamp.child(1)?.text());
        let noted = || {
            list("columns").find(|column| column["field_name"] == **name)?["metadata"]["timezone"]
                .as_str()
        };
        let unit = of_type(18)
            .map(|duration| duration.field(0).and_then(Flat::bytes).map_or(1, |[unit]| unit));
        let declared = match field.and_then(|field| field.field(4)) {
            _ if list("index_columns").any(|index| index == name) => Some(Declared::Index),
            dictionary => dictionary.map(|_| Declared::Category),
        };
        let ticks = unit.map(|unit| 1e3_f64.powi(unit.into()));
        Remarks { declared, zone: zone.or_else(noted).map(String::from), ticks }
    });
    remarks.collect()
}

/// A place in a FlatBuffer. Arrow's crates, which read those, take minutes to build.
#[derive(Clone, Copy)]
struct Flat<'a>(&'a [u8], usize);

impl<'a> Flat<'a> {
    fn at(self, offset: usize) -> Self {
        Self(self.0, self.1.wrapping_add(offset))
    }

    fn bytes<const N: usize>(self) -> Option<[u8; N]> {
        self.0.get(self.1..)?.first_chunk().copied()
    }

    fn follow(self) -> Option<Self> {
        Some(self.at(u32::from_le_bytes(self.bytes()?) as usize))
    }

    /// Where this table has a field, unless that has its default.
    fn field(self, number: usize) -> Option<Self> {
        let places = self.at((i32::from_le_bytes(self.bytes()?) as usize).wrapping_neg());
        let short =
            |at: usize| places.at(at).bytes().map(|bytes| usize::from(u16::from_le_bytes(bytes)));
        let offset = short(4 + 2 * number)
            .filter(|&offset| offset > 0 && short(0) > Some(4 + 2 * number))?;
        Some(self.at(offset))
    }

    fn child(self, number: usize) -> Option<Self> {
        self.field(number)?.follow()
    }

    fn text(self) -> Option<&'a str> {
        str::from_utf8(self.0.get(self.1 + 4..)?.get(..u32::from_le_bytes(self.bytes()?) as usize)?)
            .ok()
    }
}
