//! NumPy's `.npy`. The header is read here because the crates for it trust its sizes.

use super::Samples;
use super::matrix::Matrices;
use super::number::Number;
use super::room::rows_at_once;
use super::source::Source;
use super::unlabelled::BLANK;
use crate::Result;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself refuses longer headers.
const MAX_HEADER: u64 = 10_000;

/// An array's header. Its values come next in the source.
pub(super) struct Header {
    /// Such as `f4` or `U7`, without the byte order.
    pub(super) kind: String,
    pub(super) big_endian: bool,
    pub(super) fortran_order: bool,
    pub(super) shape: Vec<u64>,
}

impl Header {
    pub(super) fn read(source: &mut Source<'_>) -> Result<Self> {
        let start = source.take(8, "an .npy header")?;
        if !start.starts_with(MAGIC) || !(1..=3).contains(&start[6]) {
            return Err(
                source.invalid("it does not start as an .npy file does; write it with numpy.save")
            );
        }
        let len = source.take(if start[6] == 1 { 2 } else { 4 }, "an .npy header")?;
        let len = len.iter().rev().fold(0, |len, &byte| len << 8 | u64::from(byte));
        let text = source.take(len.min(MAX_HEADER), "its header")?;
        let header = Self::parse(&String::from_utf8_lossy(&text)).filter(|_| len <= MAX_HEADER);
        header.ok_or_else(|| source.invalid("its header is damaged, or describes no plain array; save an array of numbers with numpy.save"))
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.replace('"', "'");
        let after =
            |key: &str| Some(text.split_once(key)?.1.trim_start().strip_prefix(':')?.trim_start());
        let (descr, _) = after("'descr'")?.strip_prefix('\'')?.split_once('\'')?;
        let order = after("'fortran_order'")?;
        let (shape, _) = after("'shape'")?.strip_prefix('(')?.split_once(')')?;
        // Python 2 wrote `3L`.
        let lens = shape
            .split(',')
            .map(|len| len.trim().trim_end_matches('L'))
            .filter(|len| !len.is_empty());
        Some(Self {
            kind: descr.strip_prefix(['<', '>', '|', '='])?.to_owned(),
            big_endian: descr.starts_with('>'),
            fortran_order: [("True", true), ("False", false)]
                .into_iter()
                .find(|(word, _)| order.starts_with(word))?
                .1,
            shape: lens
                .map(|len| len.parse().ok())
                .collect::<Option<_>>()
                .filter(|shape: &Vec<_>| (1..=32).contains(&shape.len()))?,
        })
    }

    /// Reads all of the array.
    pub(super) fn samples(&self, source: &mut Source<'_>) -> Result<Samples> {
        let values = self.all(source, |value| value as f32)?;
        Samples::from_array(values, &self.shape).map_err(|error| source.invalid(error))
    }

    /// All its values, in row-major order.
    pub(super) fn all<T: Copy + Send>(
        &self,
        source: &mut Source<'_>,
        convert: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<T>> {
        let values = self.next(source, source.claimed_values(&self.shape)?, convert)?;
        source.expect_end()?;
        Ok(if self.fortran_order { to_row_major(&values, &self.shape) } else { values })
    }

    /// The array some rows at a time, with any `labels`.
    pub(super) fn matrices(
        self,
        mut source: Source<'static>,
        labels: Vec<String>,
    ) -> Result<Matrices> {
        let shape = Vec::from_iter(self.shape[1..].iter().map(|&len| len as usize));
        let (rows, width) = (
            self.shape[0],
            source.claimed_values(&[&[self.shape[0].min(1)], &self.shape[1..]].concat())?,
        );
        source.expect(rows.saturating_mul(width))?;
        // In Fortran's order, each row lies all over the file.
        let mut whole = self
            .fortran_order
            .then(|| self.all(&mut source, f64::from))
            .transpose()?
            .map(Vec::into_iter);
        let (at_once, mut labels) = (rows_at_once(width as usize), labels.into_iter());
        let parts = (0..rows).step_by(at_once).map(move |start| {
            let count = (rows - start).min(at_once as u64);
            let values = match &mut whole {
                Some(whole) => whole.take((count * width) as usize).collect(),
                None => self.next(&mut source, count * width, f64::from)?,
            };
            if start + count == rows {
                source.expect_end()?;
            }
            Ok((values, labels.by_ref().take(at_once).collect()))
        });
        Ok(Matrices {
            shape: if shape.is_empty() { vec![1] } else { shape },
            rows,
            first_index: None,
            parts: Box::new(parts),
        })
    }

    fn next<T: Send>(
        &self,
        source: &mut Source<'_>,
        count: u64,
        convert: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<T>> {
        macro_rules! decode {
            ($type:ty, $widen:expr) => {
                match self.big_endian {
                    true => {
                        source.values(count, |bytes| convert($widen(<$type>::from_be_bytes(bytes))))
                    }
                    false => {
                        source.values(count, |bytes| convert($widen(<$type>::from_le_bytes(bytes))))
                    }
                }
            };
        }
        match self.kind.as_str() {
            "b1" | "u1" => decode!(u8, f64::from),
            "u2" => decode!(u16, f64::from),
            "u4" => decode!(u32, f64::from),
            "u8" => decode!(u64, |value| value as f64),
            "i1" => decode!(i8, f64::from),
            "i2" => decode!(i16, f64::from),
            "i4" => decode!(i32, f64::from),
            "i8" => decode!(i64, |value| value as f64),
            "f2" => decode!(half::f16, f64::from),
            "f4" => decode!(f32, f64::from),
            "f8" => decode!(f64, f64::from),
            other => Err(source.invalid(format_args!(
                "its dtype `{other}` is not a plain number; convert it with .astype('float32')"
            ))),
        }
    }

    /// Reads a vector of labels: strings, or whole numbers with all their digits. NaN is a blank.
    pub(super) fn labels(&self, source: &mut Source<'_>) -> Result<Vec<String>> {
        let count = source.claimed_values(&self.shape)?;
        if count != self.shape[0] {
            return Err(source
                .invalid(format_args!("its shape is {:?}; give one label a sample", self.shape)));
        }
        let little = |bytes: &[u8]| match self.big_endian {
            true => bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte)),
            false => bytes.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte)),
        };
        let (letter, size) = self.kind.split_at_checked(1).unwrap_or_default();
        let size = size.parse::<u16>().ok().filter(|&size| size > 0).map(usize::from);
        type Decode<'a> = &'a dyn Fn(&[u8]) -> String;
        let (size, name): (usize, Decode<'_>) = match (letter, size) {
            ("U", Some(letters)) => (4 * letters, &|bytes| {
                bytes.chunks(4).filter_map(|code| char::from_u32(little(code) as u32)).collect()
            }),
            ("S", Some(size)) => (size, &|bytes| String::from_utf8_lossy(bytes).into_owned()),
            ("u", Some(size @ (4 | 8))) => (size, &|bytes| little(bytes).to_string()),
            ("i", Some(4)) => (4, &|bytes| (little(bytes) as i32).to_string()),
            ("i", Some(8)) => (8, &|bytes| (little(bytes) as i64).to_string()),
            _ => {
                let name = |value: f64| {
                    if value.is_nan() { BLANK.into() } else { Number::from(value).to_string() }
                };
                return Ok(self.all(source, f64::from)?.into_iter().map(name).collect());
            }
        };
        let bytes = source.take(count * size as u64, "labels that its header claims")?;
        source.expect_end()?;
        Ok(bytes.chunks(size).map(|bytes| super::text::tidy(&name(bytes))).collect())
    }
}

/// Values whose first index runs fastest, put in the order where the last one does.
pub(crate) fn to_row_major<T: Copy>(values: &[T], shape: &[u64]) -> Vec<T> {
    let place = |mut at: usize| {
        shape.iter().rev().fold(0, |place, &len| {
            let index = at % len as usize;
            at /= len as usize;
            place * len as usize + index
        })
    };
    (0..values.len()).map(|at| values[place(at)]).collect()
}

pub(crate) fn read(mut source: Source<'_>) -> Result<Samples> {
    Header::read(&mut source)?.samples(&mut source)
}
