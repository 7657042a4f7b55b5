//! What a way of searching must provide.

use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::Value;

/// The random numbers of one chain in one round.
pub type Random = Xoshiro256PlusPlus;

/// A chain does about this much work in a round, where a unit is a term that is read or written. That takes some 20 ms.
pub const ROUND: u64 = 10_000_000;

/// A way of searching one model. Work is counted and never timed, so that a round gives the same on any machine.
pub trait Method: Sync {
    /// What a chain keeps from round to round. Its bytes are part of the checkpoint format.
    type Seeker: Send + Serialize + DeserializeOwned;

    /// The name of the kernel in the results.
    const NAME: &'static str;

    /// The units of work that it takes to read the model once.
    fn size(&self) -> u64;

    /// The seeker of `chain` before its first round, at or near `start` if there is one.
    fn seeker(&self, chain: usize, start: Option<&[Value]>, random: &mut Random) -> Self::Seeker;

    /// Makes a round of about so much `work`, and gives the number of moves that it tried.
    fn advance(&self, seeker: &mut Self::Seeker, work: u64, random: &mut Random) -> u64;

    /// Lets the chains learn from each other after a round.
    fn meet(&self, _seekers: &mut [Self::Seeker]) {}

    /// The least broken state that `seeker` has seen, and among those the lowest, in the model's own values.
    fn best(&self, seeker: &Self::Seeker) -> Vec<Value>;

    /// No feasible state has a lower energy than this.
    fn floor(&self) -> f64;

    /// Whether a `seeker` from a checkpoint is one that this method could have made.
    fn fits(&self, seeker: &Self::Seeker) -> bool;
}
