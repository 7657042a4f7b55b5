//! States that keep the groups and the permutations, from which a search can start.

use rand::Rng;

use super::super::Random;
use super::space::Space;
use crate::model::Value;
use crate::random::{below, shuffle};

impl Space {
    /// A random state, or one that differs from the model's state `given` only where the structure demands it.
    pub fn start(&self, given: Option<&[Value]>, random: &mut Random) -> Vec<Value> {
        let (program, structure) = (&self.program, &self.structure);
        let mut value = |at: usize| match given {
            Some(given) => given[at].saturating_sub(program.lows[at]).min(program.tops[at]),
            None => below(random.next_u64(), usize::from(program.tops[at]) + 1) as Value,
        };
        let mut state = Vec::from_iter((0..program.tops.len()).map(&mut value));
        let mut taken =
            Vec::from_iter(structure.squares.iter().map(|square| vec![false; square.groups.len()]));
        for group in &structure.groups {
            let mut places = Vec::from_iter(0..group.members.len());
            shuffle(&mut places, random);
            let is_taken = |place: usize| group.square.is_some_and(|square| taken[square][place]);
            places.sort_by_key(|&place| (is_taken(place), state[group.members[place] as usize] == 0));
            for (rank, &place) in places.iter().enumerate() {
                state[group.members[place] as usize] = Value::from(rank < group.ones);
            }
            group.square.into_iter().for_each(|square| taken[square][places[0]] = true);
        }
        state
    }

    /// Whether `state` is within the bounds, and keeps the groups and the permutations.
    pub fn holds(&self, state: &[Value]) -> bool {
        let (tops, groups) = (&self.program.tops, &self.structure.groups);
        let ones =
            |members: &mut dyn Iterator<Item = u32>| members.filter(|&at| state[at as usize] == 1).count();
        let has_columns = |rows: &[u32]| {
            (0..rows.len())
                .all(|place| ones(&mut rows.iter().map(|&row| groups[row as usize].members[place])) == 1)
        };
        state.len() == tops.len()
            && state.iter().zip(tops).all(|(value, top)| value <= top)
            && groups.iter().all(|group| ones(&mut group.members.iter().copied()) == group.ones)
            && self.structure.squares.iter().all(|square| has_columns(&square.groups))
    }
}
