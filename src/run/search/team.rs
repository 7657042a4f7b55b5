//! The chains of a search by one method, which make a round at a time.

use serde::{Deserialize, Serialize};

use super::{Method, Problem, Random, Settings};
use crate::chain::{ChainKey, Init};
use crate::error::{Result, require};
use crate::model::Value;
use crate::run::anneal::Point;
use crate::saving::{check_end, decode_part, encode_part};
use crate::watch::Watch;

/// Chains whose method need not be known.
pub trait Team {
    fn name(&self) -> &'static str;

    fn size(&self) -> u64;

    fn floor(&self) -> f64;

    /// Has each chain make round number `round`, with so much `work`, unless it has already. Gives the moves of them all.
    /// Once `watch` stops it, no further chain begins the round. But the first chain always makes its first round, so
    /// that no result is a random state.
    fn advance(&mut self, round: u64, work: u64, settings: &Settings, watch: &Watch) -> Result<u64>;

    /// The best state of each chain, or `None` where it is still the one of `known`.
    fn bests(&self, problem: &Problem, known: &[Point]) -> Vec<Option<Point>>;

    fn save(&self) -> Vec<u8>;

    fn restore(&mut self, saved: &[u8]) -> Result<()>;
}

/// A seeker, and its moves in the present round if it has made that.
#[derive(Serialize, Deserialize)]
struct Saved<S>(Vec<S>, Vec<Option<u64>>);

struct Seekers<M: Method> {
    method: M,
    chains: Saved<M::Seeker>,
}

/// The random numbers of `chain` in `round`. Round 0 makes its start.
fn random(settings: &Settings, chain: usize, round: u64) -> Random {
    ChainKey::new(settings.seed, settings.first_chain as usize + chain).search_rng(round)
}

/// Puts the chains in their starting states. `domains` has the number of values of each variable.
pub fn team(method: impl Method + 'static, settings: &Settings, domains: &[usize]) -> Box<dyn Team> {
    let uniform = |value: usize| Vec::from_iter(domains.iter().map(|domain| value.min(domain - 1) as Value));
    let seeker = |chain: usize| {
        let start = match &settings.init {
            Init::Random => None,
            Init::Zeros => Some(uniform(0)),
            Init::Ones => Some(uniform(1)),
            Init::States(states) => Some(states[chain % states.len()].clone()),
        };
        method.seeker(
            settings.first_chain as usize + chain,
            start.as_deref(),
            &mut random(settings, chain, 0),
        )
    };
    let chains = Saved((0..settings.chains).map(seeker).collect(), vec![None; settings.chains]);
    Box::new(Seekers { method, chains })
}

impl<M: Method> Team for Seekers<M> {
    fn name(&self) -> &'static str {
        M::NAME
    }

    fn size(&self) -> u64 {
        self.method.size().max(1)
    }

    fn floor(&self) -> f64 {
        self.method.floor()
    }

    fn advance(&mut self, round: u64, work: u64, settings: &Settings, watch: &Watch) -> Result<u64> {
        let Self { method, chains: Saved(seekers, moves) } = self;
        let chains = seekers.iter_mut().zip(moves.iter_mut()).enumerate();
        let results = watch.spread(settings.threads, chains, |(chain, (seeker, moves)), watch| {
            if moves.is_none() {
                if (round, chain) != (1, 0) {
                    watch.check()?;
                }
                *moves = Some(method.advance(seeker, work, &mut random(settings, chain, round)));
            }
            Ok(())
        });
        results.into_iter().collect::<Result<()>>()?;
        method.meet(seekers);
        Ok(moves.iter_mut().filter_map(Option::take).sum())
    }

    fn bests(&self, problem: &Problem, known: &[Point]) -> Vec<Option<Point>> {
        let states = self.chains.0.iter().map(|seeker| self.method.best(seeker)).enumerate();
        let is_new =
            |chain: usize, state: &[Value]| known.get(chain).is_none_or(|known| known.state != state);
        states.map(|(chain, state)| is_new(chain, &state).then(|| problem.point(state))).collect()
    }

    fn save(&self) -> Vec<u8> {
        encode_part(&self.chains)
    }

    fn restore(&mut self, saved: &[u8]) -> Result<()> {
        let (chains, rest): (Saved<M::Seeker>, _) = decode_part(saved)?;
        check_end(rest)?;
        let are_as_many = chains.0.len() == self.chains.0.len() && chains.1.len() == chains.0.len();
        require!(
            are_as_many && chains.0.iter().all(|seeker| self.method.fits(seeker)),
            "the saved state is damaged"
        );
        self.chains = chains;
        Ok(())
    }
}
