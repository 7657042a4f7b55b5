//! The ring on its own. No fence or wake-up is near, so only its own Release and Acquire order the slots.

use loom::thread::{spawn, yield_now};

use crate::explore::{Search, explore};
use crate::ring::{Consumer, Producer, ring};

fn write_all(producer: &mut Producer, mut words: &[u64]) {
    while !words.is_empty() {
        words = &words[producer.write(words)..];
        if !producer.publish() {
            yield_now();
        }
    }
}

fn read(consumer: &mut Consumer, count: usize) -> Vec<u64> {
    let mut words = Vec::new();
    while words.len() < count {
        if !consumer.drain(&mut words) {
            yield_now();
        }
    }
    words
}

fn batches_arrive_in_order(slots: usize, batches: &'static [&[u64]]) {
    explore(Search::Exhaustive, move || {
        let (mut producer, mut consumer) = ring(slots);
        let writer = spawn(move || batches.iter().for_each(|batch| write_all(&mut producer, batch)));
        let words = batches.concat();
        assert_eq!(read(&mut consumer, words.len()), words);
        writer.join().unwrap();
    });
}

#[test]
fn one_slot_is_reused_only_after_it_is_read() {
    batches_arrive_in_order(1, &[&[1, 2, 3]]);
}

#[test]
fn batch_that_wraps_around_arrives_in_order() {
    batches_arrive_in_order(2, &[&[1], &[2, 3]]);
}

#[test]
fn words_stay_hidden_until_published() {
    explore(Search::Exhaustive, || {
        let (mut producer, mut consumer) = ring(2);
        let writer = spawn(move || {
            write_all(&mut producer, &[1]);
            assert_eq!(producer.write(&[2]), 1);
        });
        assert_eq!(read(&mut consumer, 1), [1]);
        writer.join().unwrap();
        assert!(!consumer.drain(&mut Vec::new()));
    });
}
