//! A state that knows what each value of each variable would cost, and remembers the lowest state that it has been in.

use super::network::{Link, Member, Network, Standing};
use super::noise::Noise;
use crate::model::Value;

/// The price of a broken table is multiplied by this each time that prices are tended.
const RISE: f64 = 1.3;
/// The price of any other is divided by it, but only once in so many times.
const TURNS_TO_FALL: usize = 16;
/// No price exceeds the dearest finite cost by more than this factor, so that sums keep their digits.
const MOST_PRICE: f64 = 1e6;
/// The work of a visit to a variable or a table, apart from its values.
const VISIT_WORK: u64 = 4;

pub struct Walker<'a> {
    pub network: &'a Network,
    pub state: Vec<Value>,
    pub standing: Standing,
    /// What a zero of each table costs for now.
    pub prices: Vec<f64>,
    /// For each value of each variable, the priced cost of its tables if it alone took that value.
    pub fields: Vec<f64>,
    /// The tables that were broken when prices were last tended.
    pub broken: Vec<u32>,
    /// The lowest state that has been [noted](Self::note), and the variables that have been set since.
    pub low: Vec<Value>,
    pub low_standing: Standing,
    strayed: Vec<u32>,
    has_strayed: Vec<bool>,
    pub work: u64,
}

/// `cost`, unless it is that of a zero.
#[inline(always)]
pub fn priced(cost: f64, price: f64) -> f64 {
    if cost < f64::INFINITY { cost } else { price }
}

impl<'a> Walker<'a> {
    pub fn new(network: &'a Network, state: Vec<Value>, low: Vec<Value>, prices: Vec<f64>) -> Self {
        let has_strayed = Vec::from_iter(state.iter().zip(&low).map(|(value, other)| value != other));
        let mut this = Self {
            network,
            standing: network.standing(&state),
            low_standing: network.standing(&low),
            strayed: (0..state.len() as u32).filter(|&variable| has_strayed[variable as usize]).collect(),
            has_strayed,
            state,
            low,
            prices,
            fields: vec![0.0; network.all_values()],
            broken: Vec::new(),
            work: 0,
        };
        for table in 0..network.tables.len() as u32 {
            let price = this.price(table);
            this.add_to_fields(table, |cost| priced(cost, price));
        }
        this
    }

    #[inline(always)]
    pub fn price(&self, table: u32) -> f64 {
        self.prices.get(table as usize).copied().unwrap_or(0.0)
    }

    /// Adds the `term` for each cost of `table` that is one change away.
    fn add_to_fields(&mut self, table: u32, term: impl Fn(f64) -> f64) {
        let (network, index) = (self.network, self.network.index(table, &self.state));
        for &Member { variable, stride } in network.members(table) {
            let first = index - usize::from(self.state[variable as usize]) * stride as usize;
            for (value, field) in self.fields[network.values(variable)].iter_mut().enumerate() {
                *field += term(network.costs[first + value * stride as usize]);
            }
            self.work += VISIT_WORK + network.domain(variable) as u64;
        }
    }

    /// Gives `variable` a value, and returns the rise of the priced cost.
    pub fn set(&mut self, variable: u32, value: Value) -> f64 {
        let (network, old, new) =
            (self.network, usize::from(self.state[variable as usize]), usize::from(value));
        if old == new {
            return 0.0;
        }
        let (mut broken, mut sum) = self.standing;
        for link in network.links(variable) {
            let (before, after) = match link.pair {
                Some(pair) => self.shift_pair(link, pair, old, new),
                None => self.shift_table(link, variable, old, new),
            };
            let (before, after) = (network.term(link.table, before), network.term(link.table, after));
            (broken, sum) = (broken + after.0 - before.0, sum + (after.1 - before.1));
        }
        (self.state[variable as usize], self.standing) = (value, (broken, sum));
        if !std::mem::replace(&mut self.has_strayed[variable as usize], true) {
            self.strayed.push(variable);
        }
        self.work += 2 * VISIT_WORK;
        let fields = &self.fields[network.values(variable)];
        fields[new] - fields[old]
    }

    /// Updates the fields of the `other` variable of a pair. Gives the table's cost before and after.
    #[inline(always)]
    fn shift_pair(
        &mut self,
        link: &Link,
        (other, start): (u32, usize),
        old: usize,
        new: usize,
    ) -> (f64, f64) {
        let (network, price) = (self.network, self.price(link.table));
        let fields = &mut self.fields[network.values(other)];
        let [before, after] =
            [old, new].map(|value| &network.costs[start + value * fields.len()..][..fields.len()]);
        for ((field, &before), &after) in fields.iter_mut().zip(before).zip(after) {
            *field += priced(after, price) - priced(before, price);
        }
        self.work += VISIT_WORK + fields.len() as u64 / 3;
        let value = usize::from(self.state[other as usize]);
        (before[value], after[value])
    }

    /// Updates the fields of the other variables of any table. Gives its cost before and after.
    #[inline(always)]
    fn shift_table(&mut self, link: &Link, own: u32, old: usize, new: usize) -> (f64, f64) {
        let (network, price) = (self.network, self.price(link.table));
        let before = network.index(link.table, &self.state);
        let after = before - old * link.stride as usize + new * link.stride as usize;
        for &Member { variable, stride } in network.members(link.table).iter().filter(|m| m.variable != own) {
            let (stride, fields) = (stride as usize, &mut self.fields[network.values(variable)]);
            let back = usize::from(self.state[variable as usize]) * stride;
            for (value, field) in fields.iter_mut().enumerate() {
                let cost = |index: usize| priced(network.costs[index - back + value * stride], price);
                *field += cost(after) - cost(before);
            }
            self.work += 2 + fields.len() as u64;
        }
        self.work += VISIT_WORK;
        (network.costs[before], network.costs[after])
    }

    /// Draws `variable` given all others, and returns the rise of the priced cost.
    #[inline(always)]
    pub fn draw(&mut self, variable: u32, noise: &mut Noise) -> f64 {
        let (fields, old) = (&self.fields[self.network.values(variable)], self.state[variable as usize]);
        let (mut chosen, mut least) = (old, fields[usize::from(old)] + noise.draw());
        let reach = noise.reach();
        for (value, &field) in fields.iter().enumerate() {
            if field - reach <= least && value != usize::from(old) {
                let cost = field + noise.draw();
                (chosen, least) = if cost <= least { (value as Value, cost) } else { (chosen, least) };
                self.work += 1;
            }
        }
        self.work += VISIT_WORK + fields.len() as u64 / 2;
        if chosen == old { 0.0 } else { self.set(variable, chosen) }
    }

    /// Keeps the state if it is the lowest so far.
    #[inline(always)]
    pub fn note(&mut self) {
        if self.standing < self.low_standing {
            self.forget_low();
        }
    }

    /// Makes the present state the lowest.
    pub fn forget_low(&mut self) {
        for variable in self.strayed.drain(..).map(|variable| variable as usize) {
            (self.low[variable], self.has_strayed[variable]) = (self.state[variable], false);
        }
        self.low_standing = self.standing;
    }

    pub fn return_to_low(&mut self) {
        for at in 0..self.strayed.len() {
            self.set(self.strayed[at], self.low[self.strayed[at] as usize]);
        }
        self.forget_low();
    }

    /// Raises the price of each broken table. Of the others, those whose `turn` it is become cheaper.
    pub fn tend_prices(&mut self, turn: Option<usize>) {
        let network = self.network;
        self.broken.clear();
        for (table, &least) in network.least_prices.iter().enumerate() {
            let old = self.prices[table];
            let new = if self.standing.0 > 0
                && network.costs[network.index(table as u32, &self.state)].is_infinite()
            {
                self.broken.push(table as u32);
                (old * RISE).min(MOST_PRICE * network.hottest)
            } else if turn.is_some_and(|turn| (table ^ turn).is_multiple_of(TURNS_TO_FALL)) {
                (old / RISE).max(least)
            } else {
                old
            };
            if new != old {
                self.prices[table] = new;
                self.add_to_fields(table as u32, |cost| if cost.is_finite() { 0.0 } else { new - old });
            }
        }
        self.work += self.prices.len() as u64 * if self.standing.0 > 0 { VISIT_WORK } else { 1 };
    }
}
