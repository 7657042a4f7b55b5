//! Deals a chain's work out again where some workers are slower than others. No deal changes a sample.

use std::time::Duration;

use super::cores::Place;

/// A new deal must promise to save at least this share of the time.
const LEAST_SAVING: f64 = 0.06;
/// No worker gets less than this part of an even share, so that its speed can still be told.
const LEAST_SHARE: f64 = 0.25;
/// Setting up shards counts as taking at least so long. Speeds that are timed for less are mostly noise.
const LEAST_COST: Duration = Duration::from_millis(10);
/// Each deal must save twice as much as the last, up to this many times, since speeds that keep changing are not worth following.
const MOST_DOUBLINGS: u32 = 5;

/// What one worker of a chain did in a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    /// Its share of the work.
    pub share: f64,
    /// How long it computed, without its waits.
    pub busy: Duration,
    pub place: Place,
}

/// Better shares for workers that were `busy` so long with these `shares`, and the time that they would have saved, unless that
/// is too little.
pub fn redealt(shares: &[f64], busy: &[f64]) -> Option<(Vec<f64>, f64)> {
    let mut better = Vec::from_iter(shares.iter().zip(busy).map(|(share, busy)| share / busy));
    let least = LEAST_SHARE * better.iter().sum::<f64>() / better.len() as f64;
    better.iter_mut().for_each(|share| *share = share.max(least));
    let scale = shares.iter().sum::<f64>() / better.iter().sum::<f64>();
    better.iter_mut().for_each(|share| *share *= scale);
    let longest = busy.iter().copied().fold(0.0, f64::max);
    let saved = longest - (0..busy.len()).map(|at| busy[at] * better[at] / shares[at]).fold(0.0, f64::max);
    (scale.is_normal() && saved > LEAST_SAVING * longest).then_some((better, saved))
}

/// Adds up the workers' times, and asks for a new deal once the old one has lost more than a new one costs.
#[derive(Default)]
pub struct Balancer {
    /// The seconds that each worker has spent computing.
    busy: Vec<f64>,
    deals: u32,
}

impl Balancer {
    /// Takes the `loads` of a run, and gives better shares if they are worth setting up the shards again, which would `cost` so long.
    pub fn hear(&mut self, loads: &[Load], cost: Duration) -> Option<Vec<f64>> {
        // A worker that takes turns with another program is not slow: all stop while it is away, however little it has to do.
        if loads.is_empty() || loads.iter().any(|load| load.place.cpu.is_none() || load.place.is_crowded) {
            self.busy.clear();
            return None;
        }
        self.busy.resize(loads.len(), 0.0);
        self.busy.iter_mut().zip(loads).for_each(|(busy, load)| *busy += load.busy.as_secs_f64());
        let price = cost.max(LEAST_COST).as_secs_f64() * f64::from(2 << self.deals.min(MOST_DOUBLINGS));
        let shares = Vec::from_iter(loads.iter().map(|load| load.share));
        if let Some((shares, _)) = redealt(&shares, &self.busy).filter(|&(_, saved)| saved > price) {
            (self.busy, self.deals) = (Vec::new(), self.deals + 1);
            return Some(shares);
        }
        // A long even past must not hide a change.
        if self.busy.iter().any(|&busy| LEAST_SAVING * busy > 2.0 * price) {
            self.busy.iter_mut().for_each(|busy| *busy /= 2.0);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The deals in this many slices of 40 ms, for workers that have the `speeds` of each slice.
    fn deals(slices: usize, is_crowded: bool, speeds: impl Fn(usize) -> [f64; 2]) -> Vec<Vec<f64>> {
        let (mut balancer, mut deals) = (Balancer::default(), vec![vec![1.0; 2]]);
        for slice in 0..slices {
            let loads = [0, 1].map(|at| {
                let (share, place) = (deals[deals.len() - 1][at], Place { cpu: Some(at), is_crowded });
                Load { share, busy: Duration::from_secs_f64(0.04 * share / speeds(slice)[at]), place }
            });
            deals.extend(balancer.hear(&loads, Duration::from_millis(30)));
        }
        deals.split_off(1)
    }

    #[test]
    fn a_slow_worker_gets_less_even_late_in_a_run() {
        let [shares] = &deals(10, false, |_| [1.0, 0.5])[..] else { panic!("one deal is enough") };
        assert!((shares[0] / shares[1] - 2.0).abs() < 1e-6);
        let late = deals(10_100, false, |slice| [1.0, if slice < 10_000 { 1.0 } else { 0.5 }]).pop().unwrap();
        assert!(late[0] / late[1] > 1.8, "{late:?}");
    }

    #[test]
    fn noise_and_shared_cores_change_nothing() {
        assert!(deals(1000, false, |slice| if slice % 2 == 0 { [1.0, 0.6] } else { [0.6, 1.0] }).is_empty());
        assert!(deals(1000, true, |_| [1.0, 0.5]).is_empty());
        assert!(redealt(&[1.0; 2], &[1.0, 0.0]).is_none());
    }
}
