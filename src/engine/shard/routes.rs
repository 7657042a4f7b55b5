//! Which shards own and ghost each vertex, in a form that is quick to look up.

use foldhash::HashMap;

use crate::graph::{Graph, Partition};

/// Vertices with the same owner and ghosts share a route, up to this many routes. Beyond that, sharing no
/// longer keeps the table in cache.
const MOST_SHARED: usize = 1 << 12;

/// Where the updates of a vertex go. A bucket is a list in a chunk's Phase I message: shard `s` has the
/// bucket `first_bucket[s]` for its own updates, and the ones after it for the ghosts of each of its sources.
#[derive(Clone, Copy)]
pub struct Route {
    pub own_bucket: u32,
    /// The first ghost's bucket, or the discard bucket. Writing there unconditionally saves a branch.
    pub ghost_bucket: u32,
    /// Where the other ghosts start in `Routes::others`.
    others: u32,
    pub owner: u16,
    /// The first ghost's place among the owner's targets, or one past them, and [`Route::HAS_OTHERS`].
    pub tag: u16,
}

impl Route {
    pub const HAS_OTHERS: u16 = 1 << 15;
}

/// A ghost of a vertex.
#[derive(Clone, Copy)]
pub struct Ghost {
    pub bucket: u32,
    /// The ghosting shard's place among the owner's targets.
    pub target: u16,
    is_last: bool,
}

/// The shard graph, and the route of each vertex over it.
pub struct Routes {
    /// The shards next to each shard, ascending. It sends outcomes to them, and gets theirs.
    pub peers: Vec<Vec<usize>>,
    /// Each shard's first bucket, and then the discard bucket.
    pub first_bucket: Vec<u32>,
    routes: Vec<Route>,
    others: Vec<Ghost>,
    route_of: Packed,
}

impl Routes {
    pub fn new(graph: &Graph, partition: &Partition) -> Self {
        let (route_of, members) = classify(graph, partition);
        let members = || members.split(|&shard| shard == END).filter_map(<[u16]>::split_first);
        let mut adjacent = vec![false; partition.shards.pow(2)];
        for (&owner, ghosts) in members() {
            ghosts.iter().for_each(|&ghost| {
                adjacent[usize::from(owner) * partition.shards + usize::from(ghost)] = true
            });
        }
        let peers: Vec<Vec<usize>> = adjacent
            .chunks(partition.shards)
            .map(|row| (0..row.len()).filter(|&s| row[s]).collect())
            .collect();
        let mut first_bucket = vec![0];
        for (shard, peers) in peers.iter().enumerate() {
            first_bucket.push(first_bucket[shard] + 1 + peers.len() as u32);
        }

        let place = |of: u16, among: u16| peers[usize::from(among)].partition_point(|&s| s < usize::from(of));
        let (mut routes, mut others) = (Vec::new(), Vec::new());
        for (&owner, shards) in members() {
            let mut ghosts = shards.iter().map(|&shard| Ghost {
                bucket: first_bucket[usize::from(shard)] + 1 + place(owner, shard) as u32,
                target: place(shard, owner) as u16,
                is_last: Some(&shard) == shards.last(),
            });
            let nowhere = (first_bucket[partition.shards], peers[usize::from(owner)].len() as u16);
            let (ghost_bucket, target) = ghosts.next().map_or(nowhere, |ghost| (ghost.bucket, ghost.target));
            let tag = if shards.len() > 1 { target | Route::HAS_OTHERS } else { target };
            let own_bucket = first_bucket[usize::from(owner)];
            routes.push(Route { own_bucket, ghost_bucket, others: others.len() as u32, owner, tag });
            others.extend(ghosts);
        }
        Self { peers, first_bucket, route_of: Packed::new(&route_of, routes.len()), routes, others }
    }

    #[inline(always)]
    pub fn of(&self, vertex: usize) -> Route {
        self.routes[self.route_of.get(vertex)]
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
}

/// Closes a route's list of shards.
const END: u16 = u16::MAX;

/// Numbers each vertex's route, and lists each route's owner and ghosting shards.
fn classify(graph: &Graph, partition: &Partition) -> (Vec<u32>, Vec<u16>) {
    if partition.shards == 1 {
        return (Vec::new(), vec![0]);
    }
    let (mut members, mut count) = (Vec::new(), 0);
    let mut shared: HashMap<Vec<u64>, u32> = HashMap::default();
    // The owner, then a bit for it and for each neighbour's owner.
    let mut key = vec![0u64; 1 + partition.shards.div_ceil(64)];
    let route_of = partition.owners.iter().enumerate().map(|(vertex, &owner)| {
        key[0] = owner.into();
        for (word, bits) in key[1..].iter_mut().enumerate() {
            let bit = |shard: u16| u64::from(usize::from(shard / 64) == word) << (shard % 64);
            let owners = graph.row(vertex).iter().map(|&other| partition.owners[other as usize]);
            *bits = owners.fold(bit(owner), |bits, shard| bits | bit(shard));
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
        members.extend((0..partition.shards as u16).filter(is_near).chain([END]));
        count += 1;
        count - 1
    });
    (route_of.collect(), members)
}

/// Small numbers in as few bits as they need, rounded up to a power of two. With two shards that is two
/// bits a vertex, so the table stays in cache.
struct Packed {
    words: Vec<u64>,
    bits: usize,
    mask: u64,
}

impl Packed {
    fn new(numbers: &[u32], bound: usize) -> Self {
        let bits = (bound.next_power_of_two().ilog2() as usize).next_power_of_two();
        let pack =
            |chunk: &[u32]| chunk.iter().rev().fold(0, |word, &number| word << bits | u64::from(number));
        Self { words: numbers.chunks(64 / bits).map(pack).collect(), bits, mask: (1 << bits) - 1 }
    }

    #[inline(always)]
    fn get(&self, index: usize) -> usize {
        let bit = index * self.bits;
        (self.words[bit / 64] >> (bit % 64) & self.mask) as usize
    }
}
