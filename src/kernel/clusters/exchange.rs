//! Houdayer's move, by a search from each cluster's least vertex.

use crate::chain::{SweepKey, is_exchanged};
use crate::graph::Graph;
use crate::model::Value;

#[derive(Default)]
pub struct Exchange {
    /// 1 for a vertex at which the states differ, until a search has reached it.
    is_open: Vec<u8>,
    reached: Vec<u32>,
}

impl Exchange {
    pub fn run(&mut self, graph: &Graph, key: SweepKey, first: &mut [Value], second: &mut [Value]) {
        let Self { is_open, reached } = self;
        is_open.clear();
        is_open.extend(first.iter().zip(&*second).map(|(a, b)| u8::from(a != b)));
        reached.resize(first.len() + 1, 0);
        let mut next = 0;
        while let Some(skipped) = memchr::memchr(1, &is_open[next..]) {
            let (least, mut done, mut len) = (next + skipped, 0, 1);
            let change = Value::from(is_exchanged(key, least));
            (reached[0], is_open[least], next) = (least as u32, 0, least);
            while done < len {
                let vertex = reached[done] as usize;
                (first[vertex], second[vertex], done) =
                    (first[vertex] ^ change, second[vertex] ^ change, done + 1);
                for &other in graph.row(vertex) {
                    reached[len] = other;
                    len += usize::from(std::mem::take(&mut is_open[other as usize]));
                }
            }
        }
    }
}
