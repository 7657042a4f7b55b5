//! For `#[serde(with)]`: stores numbers that may be infinite. JSON has no such numbers, so they become strings.

use std::collections::BTreeMap;

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "a number, or a string such as \"inf\"")]
pub enum Real {
    Finite(f64),
    Spelled(String),
}

/// A number, or something that is made of numbers.
pub trait Reals: Sized {
    type Stored: Serialize + DeserializeOwned;

    fn store(&self) -> Self::Stored;
    fn load(stored: Self::Stored) -> Option<Self>;
}

impl Reals for f64 {
    type Stored = Real;

    fn store(&self) -> Real {
        if self.is_finite() { Real::Finite(*self) } else { Real::Spelled(self.to_string()) }
    }

    fn load(stored: Real) -> Option<Self> {
        match stored {
            Real::Finite(number) => Some(number),
            Real::Spelled(word) => word.parse().ok(),
        }
    }
}

impl Reals for (f64, f64) {
    type Stored = (Real, Real);

    fn store(&self) -> Self::Stored {
        (self.0.store(), self.1.store())
    }

    fn load((first, second): Self::Stored) -> Option<Self> {
        f64::load(first).zip(f64::load(second))
    }
}

impl<T: Reals> Reals for Vec<T> {
    type Stored = Vec<T::Stored>;

    fn store(&self) -> Self::Stored {
        self.iter().map(T::store).collect()
    }

    fn load(stored: Self::Stored) -> Option<Self> {
        stored.into_iter().map(T::load).collect()
    }
}

impl<T: Reals> Reals for Option<T> {
    type Stored = Option<T::Stored>;

    fn store(&self) -> Self::Stored {
        self.as_ref().map(T::store)
    }

    fn load(stored: Self::Stored) -> Option<Self> {
        stored.map_or(Some(None), |stored| T::load(stored).map(Some))
    }
}

impl<T: Reals> Reals for BTreeMap<String, T> {
    type Stored = BTreeMap<String, T::Stored>;

    fn store(&self) -> Self::Stored {
        self.iter().map(|(name, numbers)| (name.clone(), numbers.store())).collect()
    }

    fn load(stored: Self::Stored) -> Option<Self> {
        stored.into_iter().map(|(name, numbers)| Some((name, T::load(numbers)?))).collect()
    }
}

pub fn serialize<T: Reals, S: Serializer>(numbers: &T, to: S) -> Result<S::Ok, S::Error> {
    numbers.store().serialize(to)
}

pub fn deserialize<'de, T: Reals, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
    T::load(T::Stored::deserialize(from)?)
        .ok_or_else(|| D::Error::custom("a string stands where a number must"))
}
