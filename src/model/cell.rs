//! How an engine stores a vertex's value: in as few bytes as fit, with two flags in the top bits.

use std::ops::{BitAnd, BitOr, Not};

use super::Value;

/// A value and its flags.
pub trait Cell:
    Copy
    + Default
    + Eq
    + Send
    + Sync
    + BitOr<Output = Self>
    + BitAnd<Output = Self>
    + Not<Output = Self>
    + 'static
{
    /// On a ghost: it has an update whose outcome is not yet written here.
    const PENDING: Self;
    /// On a shard's own vertex: an update of it is queued, so the value may change.
    const QUEUED: Self;

    /// A cell without flags.
    fn new(value: Value) -> Self;

    /// The value, without the flags.
    fn value(self) -> Value;

    /// Whether [`Cell::PENDING`] is set. Cells may be joined with `|` first, to ask about many at once.
    #[inline(always)]
    fn is_pending(self) -> bool {
        self & Self::PENDING == Self::PENDING
    }
}

macro_rules! cell {
    ($type:ty) => {
        impl Cell for $type {
            const PENDING: Self = 1 << (Self::BITS - 1);
            const QUEUED: Self = 1 << (Self::BITS - 2);

            #[inline(always)]
            fn new(value: Value) -> Self {
                value as Self
            }

            #[inline(always)]
            fn value(self) -> Value {
                Value::from(self & (Self::QUEUED - 1))
            }
        }
    };
}
cell!(u8);
cell!(u16);
