//! Why a kernel gives up.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NotFinite {
    /// The batch holds NaN or an infinity. Nothing was changed.
    Input,
    /// The weights, or something computed from them, overflowed.
    Result,
}
