//! Decides which of a scan's models run side by side, and how many threads each gets. No result depends on it.

/// A model is taken to run `threads^SCALING` times as fast on several threads as on one. Small models gain nothing, and
/// large ones nearly in proportion.
const SCALING: f64 = 0.75;

/// What a model that waits to be run will take.
#[derive(Clone, Copy)]
pub struct Demand {
    /// Its time on one thread, in any unit.
    pub work: f64,
    /// A generous estimate of its memory.
    pub bytes: f64,
}

/// The threads of each of the first few models that are `waiting`, which add up to `threads`.
///
/// As many models are taken as fit the memory, and would end sooner side by side than in turn. So models of one size get a
/// thread each, but a model that dwarfs its neighbours is not kept from threads by them.
pub fn deal(threads: usize, waiting: &[Demand], has_room: impl Fn(usize) -> bool) -> Vec<usize> {
    let together = |count: usize| {
        let (models, mut shares) = (&waiting[..count], vec![1; count]);
        let slowest = |shares: &[usize]| {
            let times = models.iter().zip(shares).map(|(model, &share)| time(model, share));
            times.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
        };
        for _ in count..threads {
            let (at, _) = slowest(&shares)?;
            shares[at] += 1;
        }
        let in_turn: f64 = models.iter().map(|model| time(model, threads)).sum();
        let bytes: f64 = models.iter().map(|model| model.bytes).sum();
        (slowest(&shares)?.1 < in_turn && has_room(bytes.min(isize::MAX as f64) as usize)).then_some(shares)
    };
    (2..=waiting.len().min(threads)).rev().find_map(together).unwrap_or_else(|| vec![threads])
}

fn time(model: &Demand, threads: usize) -> f64 {
    model.work / (threads as f64).powf(SCALING)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dealt(threads: usize, works: &[f64], room: usize) -> Vec<usize> {
        let waiting = Vec::from_iter(works.iter().map(|&work| Demand { work, bytes: 100.0 }));
        deal(threads, &waiting, |bytes| bytes <= room)
    }

    #[test]
    fn samples_of_one_size_share_all_threads_evenly() {
        assert_eq!(dealt(32, &[1.0; 100], usize::MAX), [1; 32]);
        assert_eq!(dealt(32, &[1.0; 4], usize::MAX), [8; 4]);
        let uneven = dealt(32, &[1.0; 20], usize::MAX);
        assert_eq!((uneven.len(), uneven.iter().sum(), uneven.iter().max()), (20, 32, Some(&2)));
        assert_eq!((dealt(1, &[1.0; 4], usize::MAX), dealt(8, &[1.0], usize::MAX)), (vec![1], vec![8]));
    }

    #[test]
    fn a_much_larger_size_shares_only_threads_that_it_can_spare() {
        assert_eq!(dealt(2, &[16.0, 64.0], usize::MAX), [2]);
        assert_eq!(dealt(2, &[49.0, 64.0], usize::MAX), [1, 1]);
        assert_eq!(dealt(32, &[1.0, 4.0, 16.0, 64.0], usize::MAX), [1, 1, 4, 26]);
    }

    #[test]
    fn models_that_the_memory_cannot_hold_together_wait_and_leave_their_threads_to_the_others() {
        assert_eq!(dealt(8, &[1.0; 8], 250), [4, 4]);
        assert_eq!(dealt(8, &[1.0; 8], 50), [8]);
    }
}
