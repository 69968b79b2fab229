//! Sparse distributed representations.

use burn::tensor::{Device, Tensor};

use crate::Result;
use crate::backend::host::{Values, tensor_on};
use crate::error::require;

/// A long row of bits of which few are on, held as the places of those.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Sdr {
    size: usize,
    active: Vec<u32>,
}

impl From<&Sdr> for Sdr {
    fn from(sdr: &Self) -> Self {
        sdr.clone()
    }
}

impl From<&[bool]> for Sdr {
    fn from(bits: &[bool]) -> Self {
        let active = (0..).zip(bits).filter(|&(_, &is_on)| is_on).map(|(bit, _)| bit);
        Self { size: bits.len(), active: active.collect() }
    }
}

impl<const N: usize> From<&[bool; N]> for Sdr {
    fn from(bits: &[bool; N]) -> Self {
        bits[..].into()
    }
}

impl From<&Vec<bool>> for Sdr {
    fn from(bits: &Vec<bool>) -> Self {
        bits[..].into()
    }
}

/// The places that are above 0, with the last axis running fastest.
impl<const D: usize> From<&Tensor<D>> for Sdr {
    fn from(tensor: &Tensor<D>) -> Self {
        Self::from_values(&Values::of(tensor))
    }
}

impl Sdr {
    /// `size` bits, of which `active` are on. Their order and any repeats do not matter.
    pub fn new(size: usize, active: impl IntoIterator<Item = u32>) -> Result<Self> {
        require(size <= u32::MAX as usize, "the size of an SDR", size, "below 2^32")?;
        let sdr = Self::of(size, active.into_iter().collect());
        match sdr.active.last() {
            Some(&last) => require(
                (last as usize) < size,
                "an active bit",
                last,
                format_args!("below the size, {size}"),
            )
            .map(|()| sdr),
            None => Ok(sdr),
        }
    }

    /// The same, for bits that are known to be in range.
    pub(super) fn of(size: usize, mut active: Vec<u32>) -> Self {
        active.sort_unstable();
        active.dedup();
        Self { size, active }
    }

    /// The places of `tensor` that are above 0.
    pub fn from_tensor(tensor: &Tensor<1>) -> Self {
        tensor.into()
    }

    pub(super) fn from_values(values: &[f32]) -> Self {
        let active = (0..).zip(values).filter(|&(_, &value)| value > 0.0).map(|(bit, _)| bit);
        Self { size: values.len(), active: active.collect() }
    }

    /// The bits as 0 and 1.
    pub fn to_tensor(&self, device: &Device) -> Tensor<1> {
        let mut values = vec![0.0; self.size];
        self.active.iter().for_each(|&bit| values[bit as usize] = 1.0);
        tensor_on(values, [self.size], device)
    }

    /// The number of bits, on or off.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The places of the bits that are on, in rising order.
    pub fn active(&self) -> &[u32] {
        &self.active
    }

    /// The number of bits that are on in both.
    ///
    /// # Panics
    /// If the sizes differ.
    pub fn overlap(&self, other: &Self) -> usize {
        self.assert_alike(other);
        self.active.iter().filter(|bit| other.active.binary_search(bit).is_ok()).count()
    }

    /// The bits that are on in either.
    ///
    /// # Panics
    /// If the sizes differ.
    pub fn union(&self, other: &Self) -> Self {
        self.assert_alike(other);
        Self::of(self.size, [&self.active[..], &other.active].concat())
    }

    /// The parts, one after another.
    ///
    /// # Panics
    /// If that makes 2^32 bits or more.
    pub fn concat(parts: &[Self]) -> Self {
        let mut whole = Self { size: 0, active: Vec::new() };
        for part in parts {
            let start = whole.size as u32;
            whole.size += part.size;
            assert!(whole.size <= u32::MAX as usize, "an SDR has fewer than 2^32 bits");
            whole.active.extend(part.active.iter().map(|bit| start + bit));
        }
        whole
    }

    #[track_caller]
    fn assert_alike(&self, other: &Self) {
        assert!(
            self.size == other.size,
            "SDRs of {} and {} bits cannot be compared",
            self.size,
            other.size
        );
    }
}
