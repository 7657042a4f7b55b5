//! Sends the outcomes of a shard's updates to the shards that ghost their vertices.

use super::layout::{Layout, Routing};
use super::post::{Channel, Post, Topic, Update};
use super::routes::Route;

pub struct Announcer {
    /// How many of the open chunk's updates have been dealt with.
    pub announced: usize,
    /// The outcomes for each peer, and then a list for those that nobody needs.
    outboxes: Vec<Vec<u64>>,
}

impl Announcer {
    pub fn new(peers: usize) -> Self {
        Self { announced: 0, outboxes: vec![Vec::new(); peers + 1] }
    }

    /// Sends `outcome` of those `updates` of `shard` that come `before` an offset and are not yet sent.
    #[inline]
    pub fn announce(
        &mut self,
        (layout, shard): (&Layout, usize),
        updates: &[u64],
        before: u32,
        outcome: impl Fn(Update) -> u64,
        post: &mut impl Post,
    ) {
        let fresh = &updates[self.announced..];
        let fresh = &fresh[..fresh.partition_point(|&word| Update(word).offset() < before)];
        self.announced += fresh.len();
        if fresh.is_empty() {
            return post.publish();
        }
        let (fresh, outboxes) = (fresh.iter().map(|&word| Update(word)), &mut self.outboxes[..]);
        match &layout.routing {
            Routing::Alone(_) => return,
            Routing::Told => {
                fresh.map(outcome).for_each(|word| outboxes.iter_mut().for_each(|outbox| outbox.push(word)))
            }
            Routing::Halves(_) => outboxes[0].extend(fresh.map(outcome)),
            Routing::Exchange(routes) | Routing::Fixed(routes, _) => fresh.for_each(|update| {
                let word = outcome(update);
                outboxes[usize::from(update.tag() & !Route::HAS_OTHERS)].push(word);
                if update.tag() & Route::HAS_OTHERS != 0 {
                    let route = routes.of(update.vertex());
                    routes.for_other_ghosts(route, |ghost| outboxes[usize::from(ghost.target)].push(word));
                }
            }),
        }
        for (&peer, outbox) in
            layout.peers[shard].iter().zip(&*outboxes).filter(|(_, outbox)| !outbox.is_empty())
        {
            post.send(Channel { peer, topic: Topic::Outcomes }, outbox);
        }
        outboxes.iter_mut().for_each(Vec::clear);
        post.publish();
    }
}
