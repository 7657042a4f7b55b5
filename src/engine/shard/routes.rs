//! Which shards own and ghost each vertex, in a form that is quick to look up.

use foldhash::HashMap;

use super::post::Update;
use super::route_index::RouteIndex;
use crate::graph::{Graph, prefetch};

/// Vertices with the same owner and ghosts share a route, up to this many routes. Beyond that, sharing no
/// longer keeps the table in cache.
const MOST_SHARED: usize = 1 << 12;
/// How many steps ahead a route is prefetched. Its number is prefetched twice as far ahead.
const LOOKAHEAD: usize = 16;

/// Where the updates of a vertex go. A bucket is a list in a chunk's Phase I message: shard `s` has the
/// bucket `first_bucket[s]` for its own updates, and the ones after it for the ghosts of each of its sources.
#[derive(Clone, Copy)]
pub struct Route {
    own_bucket: u32,
    /// The first ghost's bucket, or the discard bucket. Writing there unconditionally saves a branch.
    ghost_bucket: u32,
    /// Where the other ghosts start in `Routes::others`.
    others: u32,
    pub owner: u16,
    /// The first ghost's place among the owner's targets, or one past them, and [`Route::HAS_OTHERS`].
    tag: u16,
}

impl Route {
    pub const HAS_OTHERS: u16 = 1 << 15;
}

/// A ghost of a vertex.
#[derive(Clone, Copy)]
pub struct Ghost {
    bucket: u32,
    /// The ghosting shard's place among the owner's targets.
    pub target: u16,
    is_last: bool,
}

/// The route of each vertex.
pub struct Routes {
    /// Each shard's first bucket, and then the discard bucket.
    first_bucket: Vec<u32>,
    routes: Vec<Route>,
    others: Vec<Ghost>,
    route_of: RouteIndex,
}

impl Routes {
    /// The routes, and the shards next to each shard.
    pub fn new(graph: &Graph, shards: usize, owner_of: impl Fn(u32) -> u16) -> (Self, Vec<Vec<usize>>) {
        let (route_of, members) = classify(graph, shards, owner_of);
        let members = || members.split(|&shard| shard == END).filter_map(<[u16]>::split_first);
        let mut adjacent = vec![false; shards.pow(2)];
        for (&owner, ghosts) in members() {
            ghosts
                .iter()
                .for_each(|&ghost| adjacent[usize::from(owner) * shards + usize::from(ghost)] = true);
        }
        let peers: Vec<Vec<usize>> =
            adjacent.chunks(shards).map(|row| (0..row.len()).filter(|&s| row[s]).collect()).collect();
        let mut first_bucket = vec![0];
        for (shard, peers) in peers.iter().enumerate() {
            first_bucket.push(first_bucket[shard] + 1 + peers.len() as u32);
        }

        let place = |of: u16, among: u16| peers[usize::from(among)].partition_point(|&s| s < usize::from(of));
        let (mut routes, mut others) = (Vec::new(), Vec::new());
        for (&owner, near) in members() {
            let mut ghosts = near.iter().map(|&shard| Ghost {
                bucket: first_bucket[usize::from(shard)] + 1 + place(owner, shard) as u32,
                target: place(shard, owner) as u16,
                is_last: Some(&shard) == near.last(),
            });
            let nowhere = (first_bucket[shards], peers[usize::from(owner)].len() as u16);
            let (ghost_bucket, target) = ghosts.next().map_or(nowhere, |ghost| (ghost.bucket, ghost.target));
            let tag = if near.len() > 1 { target | Route::HAS_OTHERS } else { target };
            let own_bucket = first_bucket[usize::from(owner)];
            routes.push(Route { own_bucket, ghost_bucket, others: others.len() as u32, owner, tag });
            others.extend(ghosts);
        }
        (Self { first_bucket, routes, others, route_of }, peers)
    }

    #[inline(always)]
    pub fn of(&self, vertex: usize) -> Route {
        self.routes[self.route_of.of(vertex)]
    }

    pub fn has_ghosts(&self, vertex: usize) -> bool {
        Some(&self.of(vertex).ghost_bucket) != self.first_bucket.last()
    }

    /// Visits the ghosts after the first, on a route that has them.
    #[inline(always)]
    pub fn for_other_ghosts(&self, route: Route, mut visit: impl FnMut(Ghost)) {
        for &ghost in &self.others[route.others as usize..] {
            visit(ghost);
            if ghost.is_last {
                break;
            }
        }
    }

    /// Phase I for one chunk: puts each step in the buckets of its vertex's route.
    pub fn sort_steps(&self, steps: &[u64], buckets: &mut Vec<Vec<u64>>) {
        buckets.resize(self.first_bucket[self.first_bucket.len() - 1] as usize + 1, Vec::new());
        buckets.iter_mut().for_each(Vec::clear);
        for (at, step) in steps.iter().map(|&word| Update(word)).enumerate() {
            if steps.get(at + 2 * LOOKAHEAD).is_some_and(|&far| self.route_of.prefetch(Update(far).vertex()))
            {
                prefetch(&self.routes[self.route_of.of(Update(steps[at + LOOKAHEAD]).vertex())]);
            }
            let route = self.of(step.vertex());
            let Update(word) = Update::new(step.vertex(), route.tag, step.offset());
            buckets[route.own_bucket as usize].push(word);
            buckets[route.ghost_bucket as usize].push(word);
            if route.tag & Route::HAS_OTHERS != 0 {
                self.for_other_ghosts(route, |ghost| buckets[ghost.bucket as usize].push(word));
            }
        }
    }

    /// Writes the message for `shard`: the number of words to follow, then each bucket behind its length.
    pub fn write_message(&self, shard: usize, buckets: &[Vec<u64>], mut write: impl FnMut(&[u64])) {
        let buckets = &buckets[self.first_bucket[shard] as usize..self.first_bucket[shard + 1] as usize];
        write(&[buckets.iter().map(|bucket| 1 + bucket.len() as u64).sum()]);
        for bucket in buckets {
            write(&[bucket.len() as u64]);
            write(bucket);
        }
    }
}

/// The buckets of a whole message.
pub fn read_message(message: &[u64]) -> impl Iterator<Item = &[u64]> {
    let mut rest = &message[1..];
    std::iter::from_fn(move || {
        let (&len, after) = rest.split_first()?;
        let bucket;
        (bucket, rest) = after.split_at(len as usize);
        Some(bucket)
    })
}

/// Closes a route's list of shards.
const END: u16 = u16::MAX;

/// Numbers each vertex's route, and lists each route's owner and ghosting shards.
fn classify(graph: &Graph, shards: usize, owner_of: impl Fn(u32) -> u16) -> (RouteIndex, Vec<u16>) {
    let (mut members, mut count, mut rows) = (Vec::new(), 0, graph.rows_from(0));
    let mut shared: HashMap<Vec<u64>, u32> = HashMap::default();
    // The owner, then a bit for it and for each neighbour's owner.
    let mut key = vec![0u64; 1 + shards.div_ceil(64)];
    let mut interior = vec![None; shards];
    let route_of = (0..graph.vertex_count() as u32).map(|vertex| {
        let (owner, owners) = (owner_of(vertex), rows.next_row().iter().map(|&other| owner_of(other)));
        let is_interior = owners.clone().all(|other| other == owner);
        match &mut interior[usize::from(owner)] {
            Some(route) if is_interior => return *route,
            unnumbered if is_interior => *unnumbered = Some(count),
            _ => {}
        }
        key[0] = owner.into();
        for (word, bits) in key[1..].iter_mut().enumerate() {
            let bit = |shard: u16| u64::from(usize::from(shard / 64) == word) << (shard % 64);
            *bits = owners.clone().fold(bit(owner), |bits, shard| bits | bit(shard));
        }
        if let Some(&route) = shared.get(&key) {
            return route;
        }
        if shared.len() < MOST_SHARED {
            shared.insert(key.clone(), count);
        }
        let is_near =
            |&shard: &u16| shard != owner && key[1 + usize::from(shard / 64)] >> (shard % 64) & 1 == 1;
        members.push(owner);
        members.extend((0..shards as u16).filter(is_near).chain([END]));
        count += 1;
        count - 1
    });
    (RouteIndex::new(route_of), members)
}
