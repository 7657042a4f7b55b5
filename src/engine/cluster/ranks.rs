//! All the ranks of a run, as rank 0 drives them.

use std::ops::Range;
use std::panic::resume_unwind;

use serde::de::DeserializeOwned;

use super::site::{Request, Site};
use crate::engine::{Job, Record, Runner};
use crate::error::Result;
use crate::model::{Tally, Value};

pub struct Ranks(pub Site);

impl Ranks {
    /// Puts the chains in `states`. One rank is dealt with at a time, which bounds the memory of the letters.
    pub fn load(&mut self, states: &[Vec<Value>]) -> Result<()> {
        for state in states {
            for rank in 0..self.0.exchange.ranks {
                let values =
                    self.0.blocks[rank].iter().flat_map(|block| &state[block.clone()]).copied().collect();
                match Request::Load(values) {
                    Request::Load(values) if rank == 0 => self.0.load(&values),
                    request => self.ask(rank, &request)?,
                }
            }
        }
        self.tell_all(&Request::Start);
        self.0.start()?;
        self.others().try_for_each(|rank| self.0.exchange.letter(rank))
    }

    fn others(&self) -> Range<usize> {
        1..self.0.exchange.ranks
    }

    fn tell_all(&self, request: &Request) {
        self.others().for_each(|rank| self.0.exchange.send_letter(rank, request));
    }

    fn ask<T: DeserializeOwned>(&self, rank: usize, request: &Request) -> Result<T> {
        self.0.exchange.send_letter(rank, request);
        self.0.exchange.letter(rank)
    }

    /// For callers that cannot fail. To give them anything would put a wrong state in a file, so it unwinds with
    /// the [`Error`](crate::Error).
    fn insist<T: DeserializeOwned>(&self, rank: usize, request: &Request) -> T {
        self.ask(rank, request).unwrap_or_else(|error| resume_unwind(Box::new(error)))
    }
}

impl Runner for Ranks {
    fn run(&mut self, job: Job) -> Result<Vec<Record>> {
        self.tell_all(&Request::Run(job.to_vec()));
        let mut by_rank = vec![self.0.run(job)?];
        for rank in self.others() {
            by_rank.push(self.0.exchange.letter(rank)?);
        }
        let scatter = |rank: usize, values: &[Value], states: &mut [Value]| {
            let own = &self.0.vertices[rank];
            for (state, values) in
                states.chunks_mut(self.0.model.variables()).zip(values.chunks(own.len().max(1)))
            {
                state[own.clone()].copy_from_slice(values);
            }
        };
        let mut parts =
            |chain: usize| by_rank.iter_mut().map(|records| std::mem::take(&mut records[chain])).collect();
        Ok((0..job.len()).map(|chain| Record::join(parts(chain), scatter)).collect())
    }

    fn tally(&self, chain: usize) -> Option<Tally> {
        Some(
            self.others()
                .map(|rank| self.insist(rank, &Request::Tally(chain)))
                .chain([self.0.tally(chain)])
                .sum(),
        )
    }

    fn state(&self, chain: usize) -> Vec<Value> {
        let mut state = Vec::with_capacity(self.0.model.variables());
        state.extend(self.0.state(chain));
        self.others().for_each(|rank| state.extend(self.insist::<Vec<Value>>(rank, &Request::State(chain))));
        state
    }
}
