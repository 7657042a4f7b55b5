//! Cuts a line of vertices into pieces with given shares of the work.

use std::ops::Range;

use super::Graph;

/// The fixed cost of a scalar update, in units of one neighbour read.
const UPDATE_COST: u64 = 8;

/// A range of vertices for each of `shares`, none of them empty. There must be that many vertices. The graph may be an
/// unbuilt lattice.
pub fn vertex_ranges(graph: &Graph, shares: &[f64]) -> Vec<Range<u32>> {
    let (n, pieces, mut rows) = (graph.vertex_count(), shares.len(), graph.rows_from(0));
    let cuts = if graph.regular || pieces == 1 {
        let (mut cuts, mut before, all) = (vec![0], 0.0, shares.iter().sum::<f64>());
        for (piece, share) in shares.iter().enumerate() {
            before += share;
            cuts.push(
                ((n as f64 * before / all) as u32).clamp(cuts[piece] + 1, (n + piece + 1 - pieces) as u32),
            );
        }
        cuts[pieces] = n as u32;
        cuts
    } else {
        let total = n as u64 * UPDATE_COST + 2 * graph.edge_count() as u64;
        cuts_by_work((0..n).map(|_| UPDATE_COST + rows.next_row().len() as u64), total, shares)
    };
    cuts.windows(2).map(|ends| ends[0]..ends[1]).collect()
}

/// Where a piece for each of `shares` starts in a line of items with these `works`, and then the line's end. The works add
/// up to `total`. A piece is empty only if there are too few items.
///
/// Each piece aims at its share of what is left, so a hub that overfills one does not starve the last.
pub fn cuts_by_work(works: impl ExactSizeIterator<Item = u64>, total: u64, shares: &[f64]) -> Vec<u32> {
    let (len, pieces, mut cuts) = (works.len(), shares.len(), vec![0]);
    let aim_of =
        |piece: usize, left: u64| (left as f64 * shares[piece] / shares[piece..].iter().sum::<f64>()) as u64;
    let (mut left, mut load, mut aim) = (total, 0, aim_of(0, total));
    for (at, work) in works.enumerate() {
        let later = pieces - cuts.len();
        if load > 0 && later > 0 && (load + work / 2 > aim || len - at <= later) {
            left -= load;
            (load, aim) = (0, aim_of(cuts.len(), left));
            cuts.push(at as u32);
        }
        load += work;
    }
    cuts.resize(pieces + 1, len as u32);
    cuts
}
