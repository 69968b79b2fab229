//! Rows that hold few of very many values, and their fold into few dense ones.

/// The values that a text or a sparse row is folded into.
pub(crate) const FOLDED: usize = 1024;

/// A value that is not 0, after its key. In a table, a key's upper half is the number of its input column.
pub(crate) type Entry = (u64, f32);

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct SparseRows {
    ends: Vec<usize>,
    keys: Vec<u64>,
    values: Vec<f32>,
}

impl SparseRows {
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn push(&mut self, entries: impl IntoIterator<Item = Entry>) {
        for (key, value) in entries {
            self.keys.push(key);
            self.values.push(value);
        }
        self.ends.push(self.keys.len());
    }

    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = Entry> + Clone {
        let own = row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row];
        self.keys[own.clone()].iter().copied().zip(self.values[own].iter().copied())
    }

    pub(crate) fn selected(&self, rows: &[u32]) -> Self {
        rows.iter().map(|&row| self.row(row as usize)).collect()
    }

    pub(super) fn append(&mut self, other: &Self) {
        self.ends.extend(other.ends.iter().map(|end| end + self.keys.len()));
        self.keys.extend(&other.keys);
        self.values.extend(&other.values);
    }
}

impl<R: IntoIterator<Item = Entry>> FromIterator<R> for SparseRows {
    fn from_iter<I: IntoIterator<Item = R>>(rows: I) -> Self {
        let mut all = Self::default();
        rows.into_iter().for_each(|row| all.push(row));
        all
    }
}

/// The input column that a key belongs to.
pub(crate) fn column_of(key: u64) -> usize {
    (key >> 32) as usize
}

/// `entries` in the order of their keys, with those of one key added up.
pub(super) fn merged(mut entries: Vec<Entry>) -> Vec<Entry> {
    entries.sort_by_key(|entry| entry.0);
    entries.dedup_by(|later, first| {
        first.1 += if later.0 == first.0 { later.1 } else { 0.0 };
        later.0 == first.0
    });
    entries
}

/// A count by its logarithm, so that no one word is all of its row.
pub(crate) fn damped(value: f32) -> f32 {
    libm::log1pf(value.abs()).copysign(value)
}

/// The last step of SplitMix64. Stored models depend on it, so it is no library's hash, which may change.
pub(crate) fn scrambled(key: u64) -> u64 {
    let key = key.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let key = (key ^ key >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let key = (key ^ key >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    key ^ key >> 31
}

/// Adds each entry to one of the zeros in `out`, with a sign of its own, and brings them to length 1.
/// That keeps the angles between rows, as in Weinberger and others, "Feature hashing", 2009.
pub(super) fn fold(entries: impl IntoIterator<Item = Entry>, out: &mut [f32]) {
    let mut squares = 0.0;
    for (key, value) in entries {
        let hash = scrambled(key);
        let sum = &mut out[(((hash >> 32) * out.len() as u64) >> 32) as usize];
        squares -= f64::from(*sum).powi(2);
        *sum += if hash & 1 == 0 { damped(value) } else { -damped(value) };
        squares += f64::from(*sum).powi(2);
    }
    let factor = squares.max(1e-70).sqrt().recip() as f32;
    out.iter_mut().for_each(|value| *value *= factor);
}
