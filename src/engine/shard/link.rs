//! Whole messages and barriers, on top of a transport's streams of words.

use std::future::poll_fn;

use super::Transport;

/// What has come from one shard. A message is its length, and then this many words.
#[derive(Clone, Default)]
pub struct Inbox {
    words: Vec<u64>,
    /// How many of them have been taken.
    taken: usize,
}

impl Inbox {
    fn has_message(&self) -> bool {
        self.words.get(self.taken).is_some_and(|&len| self.taken + (len as usize) < self.words.len())
    }

    /// Looks at the channel, unless a message is here already. Says whether one is now.
    fn fetch(&mut self, transport: &mut dyn Transport, from: usize) -> bool {
        if !self.has_message() {
            self.words.drain(..std::mem::take(&mut self.taken));
            transport.receive(from, &mut self.words);
        }
        self.has_message()
    }

    fn take(&mut self) -> &[u64] {
        let start = self.taken + 1;
        self.taken = start + self.words[self.taken] as usize;
        &self.words[start..self.taken]
    }
}

/// A shard's connection to the others during one span. The inboxes outlive it, since a peer may be a span ahead.
pub struct Link<'a> {
    pub transport: &'a mut dyn Transport,
    /// One for each shard.
    pub inboxes: &'a mut [Inbox],
}

impl Link<'_> {
    /// Queues a message. It leaves at the next [`Link::publish`] or wait.
    pub fn send(&mut self, to: usize, message: &[u64]) {
        self.transport.send(to, &[message.len() as u64]);
        self.transport.send(to, message);
    }

    pub fn publish(&mut self) {
        self.transport.publish();
    }

    /// Sends one message to each of `peers` at once.
    pub fn broadcast(&mut self, peers: &[usize], message: &[u64]) {
        peers.iter().for_each(|&peer| self.send(peer, message));
        self.publish();
    }

    /// The next message from a shard, if it has come.
    pub fn try_receive(&mut self, from: usize) -> Option<&[u64]> {
        self.inboxes[from].fetch(self.transport, from).then(|| self.inboxes[from].take())
    }

    /// Waits for the next message from a shard.
    pub async fn receive(&mut self, from: usize) -> &[u64] {
        self.await_any(&[from]).await;
        self.inboxes[from].take()
    }

    /// Waits until a message has come from any of `senders`.
    pub async fn await_any(&mut self, senders: &[usize]) {
        let mut attempt = |transport: &mut dyn Transport| {
            senders.iter().any(|&from| self.inboxes[from].fetch(transport, from))
        };
        if !attempt(self.transport) {
            poll_fn(|_| self.transport.until(&mut attempt)).await;
        }
    }

    /// The first half of a barrier. Work that does not touch shared cells may come before the second.
    pub fn arrive(&mut self) {
        self.transport.arrive();
    }

    /// The second half.
    pub async fn all_arrived(&mut self) {
        poll_fn(|_| self.transport.until(&mut |transport| transport.have_all_arrived())).await;
    }

    pub async fn barrier(&mut self) {
        self.arrive();
        self.all_arrived().await;
    }
}
