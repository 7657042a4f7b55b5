//! Predicts the threaded engine on more cores, by running its own shards in simulated time.

use super::costs::Costs;
use super::machine::{self, Finish};
use super::traffic::lines_moved;
use crate::engine::shard::{Memory, Work};
use crate::engine::{Engine, Process, Sharded, Span, Start, Tuning, redealt};
use crate::error::Result;
use crate::model::{Model, Value};

/// Uneven cores are dealt their work again at most so often.
const MOST_DEALS: usize = 3;

/// What the threaded engine would do on one core for each shard. All times are simulated.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The seed, whether it was given or drawn.
    pub seed: u64,
    /// The hash of the state at the end, as [`Sampler::digest`](crate::Sampler::digest) gives it.
    pub digest: u64,
    /// The shards.
    pub shards: usize,
    /// The kernel that the shards run, as in [`Stats::kernel`](crate::Stats::kernel).
    pub kernel: &'static str,
    /// Whether they share one array of cells, rather than keep ghosts.
    pub shares_cells: bool,
    /// The updates of all of them.
    pub updates: u64,
    /// When the last would finish.
    pub seconds: f64,
    /// The measured time from publishing a word to reading it on another core, in nanoseconds.
    pub latency: f64,
    /// The measured time that each further word adds, in nanoseconds.
    pub word_cost: f64,
    /// The measured time of reading a cache line that another core has written, among many, in nanoseconds.
    pub line_cost: f64,
    /// The steps that the busiest shard generated, scanned, resolved and received the outcomes of. With a given
    /// kernel and kind of cells, these counts do not depend on timing.
    pub busiest: [u64; 4],
    /// How often that shard looked at a ring.
    pub polls: u64,
    /// The cache lines of shared cells that it took from other cores.
    pub lines: u64,
}

/// Takes the chain through `span`, and leaves its end in `state`. Under [`Engine::Auto`] it tries the kinds of memory
/// that the planner would time, and gives the faster. If some shards are `slowed`, it gives the speed of a long run, which
/// has dealt its work to suit them.
pub fn predict(
    process: &Process<Model>,
    (span, state): (&Span, &mut Vec<Value>),
    (shards, slowed): (usize, usize),
    engine: Engine,
) -> Result<Prediction> {
    let (costs, start) = (Costs::measure(), state.clone());
    let run_once = |tuning: &Tuning| -> Result<_> {
        let sharded = Sharded::of(process, engine, shards, tuning)?;
        let make = || {
            let loaded = Start::new(std::slice::from_ref(&start));
            (0..shards).map(|id| (sharded.make)(id, &loaded)).collect()
        };
        let ended = machine::run(make, span, (costs, slowed), &lines_moved(process, &sharded, span, &start));
        Ok((sharded, ended))
    };
    let mut run = |memory| -> Result<_> {
        let (mut sharded, mut ended) = run_once(&Tuning { memory, ..Tuning::default() })?;
        for _ in (0..MOST_DEALS).filter(|_| slowed > 0) {
            let busy = Vec::from_iter(ended.iter().map(|(_, finish)| finish.busy));
            let Some((shares, _)) = redealt(&sharded.layout.shares, &busy) else { break };
            (sharded, ended) = run_once(&Tuning { memory, shares, ..Tuning::default() })?;
        }
        state.clear();
        ended.iter().for_each(|(shard, _)| shard.values(0, state));
        let counts =
            |Work { generated, scanned, resolved, received }| [generated, scanned, resolved, received];
        let all = ended.iter().map(|(shard, finish)| (counts(shard.work()), *finish));
        let (busiest, Finish { polls, lines, .. }) =
            all.max_by_key(|(counts, _)| counts.iter().sum::<u64>()).expect("there is a shard");
        let prediction = Prediction {
            shards,
            kernel: sharded.kernel.name(),
            shares_cells: sharded.layout.memory == Memory::Shared,
            updates: span.steps.end,
            seconds: ended.iter().map(|(_, finish)| finish.nanos).fold(0.0, f64::max) / 1e9,
            latency: costs.latency,
            word_cost: costs.per_word,
            line_cost: costs.per_line,
            busiest,
            polls,
            lines,
            ..Prediction::default()
        };
        Ok((prediction, sharded.kernel.can_share() && shards > 2))
    };
    let (usual, has_choice) = run(None)?;
    if engine != Engine::Auto || !has_choice {
        return Ok(usual);
    }
    let (other, _) = run(Some(if usual.shares_cells { Memory::Private } else { Memory::Shared }))?;
    Ok(if other.seconds < usual.seconds { other } else { usual })
}
