//! toulbar2's WCSP files: a header, the domains, and cost functions that list the tuples whose cost is not their default.

use super::listing::{check_claim, check_complete, counted, push, title_notice};
use super::text::{Line, MAX_TITLES, SAMPLE, Text, Tokens, is_number, shown, whole};
use super::{Content, Format, Labels, ModelFile};
use crate::error::Result;
use crate::graph::with_room;
use crate::model::{Distinct, FactorGraph};

const HEADER: &str = "`name variables largest-domain functions upper-bound`";

fn words(row: Line<'_>) -> impl Iterator<Item = &str> {
    let mut tokens = row.source.tokens_of(row, std::iter::empty());
    std::iter::from_fn(move || tokens.next_count())
}

/// The first row that has a name and four whole numbers, and those numbers.
fn header(text: &Text) -> Option<(Line<'_>, [u64; 4])> {
    text.rows().take(MAX_TITLES + 1).find_map(|row| {
        let numbers: Vec<u64> = words(row).skip(1).take(5).map(whole).collect::<Option<_>>()?;
        Some((row, numbers.try_into().ok()?))
    })
}

/// Whether a header, whose name is no number, stands above a row with the size of each domain.
pub(super) fn matches(text: &Text) -> bool {
    let Some((line, [variables, largest, ..])) = header(text) else { return false };
    let Some(domains) = text.rows().find(|row| row.number > line.number) else { return false };
    let is_domain = |word: &str| whole(word.trim_start_matches('-')).is_some_and(|size| size <= largest);
    let starts_with_name = |row: Line| words(row).next().is_some_and(|name| !is_number(name));
    text.rows().take_while(|row| row.number <= line.number).all(starts_with_name)
        && words(domains).take(SAMPLE).all(is_domain)
        && words(domains).count() as u64 == variables
}

/// A table that has been stored.
#[derive(Clone, Copy)]
struct Table {
    /// The first factor that has it.
    factor: usize,
    /// Its greatest cost below the upper bound.
    dearest: u64,
}

struct Reader<'a, Rows> {
    tokens: Tokens<'a, Rows>,
    upper_bound: u64,
    /// Each different table as the file lists it: the arity, the domains, the default, and then each tuple's place and cost.
    listings: Distinct<u64>,
    /// The table of each of those listings.
    tables: Vec<Table>,
    /// The number of the listing of each function with a negative arity. Later functions refer to them, counting from 1.
    shared: Vec<usize>,
    /// The entries of all different tables.
    entries: u64,
    /// The first line with a cost that a float must round.
    rounded: Option<Line<'a>>,
    /// Where the first table starts that gives one tuple two costs.
    repeated: Option<Line<'a>>,
}

impl<'a, Rows: Iterator<Item = Line<'a>> + Clone> Reader<'a, Rows> {
    fn word(&mut self, what: &str) -> Result<&'a str> {
        let word = self.tokens.next_count();
        word.ok_or_else(|| self.tokens.line().error(format!("{what} is missing: the file is truncated")))
    }

    fn count(&mut self, what: &str) -> Result<u64> {
        let word = self.word(what)?;
        self.tokens.line().count(word, what)
    }

    /// Whether the next number has a minus sign, which this format uses as a flag, and its size.
    fn flagged(&mut self, what: &str) -> Result<(bool, u64)> {
        let word = self.word(what)?;
        let size = word.strip_prefix(['-', '\u{2212}']);
        Ok((size.is_some(), self.tokens.line().count(size.unwrap_or(word), what)?))
    }

    /// The next cost. All that forbid are given as the upper bound.
    fn cost(&mut self, what: &str) -> Result<u64> {
        let (is_negative, cost) = self.flagged(what)?;
        let line = self.tokens.line();
        if is_negative && cost > 0 {
            return Err(line.error(format!("{what} is -{cost}: it must be 0 or more")));
        }
        if cost < self.upper_bound && cost as f64 as u128 != u128::from(cost) {
            self.rounded.get_or_insert(line);
        }
        Ok(cost.min(self.upper_bound))
    }

    fn domains(&mut self, variables: u64) -> Result<FactorGraph> {
        let (mut domains, mut values) = (Vec::new(), 0u64);
        for variable in 0..variables {
            let (is_interval, size) = self.flagged("the size of a domain")?;
            let line = self.tokens.line();
            if is_interval {
                return Err(line.error(format!(
                    "variable {variable} has an interval domain, which cannot be read: give its size as a positive number"
                )));
            }
            push(&mut domains, usize::try_from(size).unwrap_or(usize::MAX))?;
            values = values.saturating_add(size);
        }
        let line = self.tokens.line();
        let graph = FactorGraph::new(&domains).map_err(|error| line.error(error))?;
        check_claim(line, values, "values in all").map(|()| graph)
    }

    /// Adds the function that comes next to `graph`, as factor `number`.
    fn function(&mut self, graph: &mut FactorGraph, number: usize) -> Result<Table> {
        let (is_shared, arity) = self.flagged("the arity of a cost function")?;
        let (start, mut scope) = (self.tokens.line(), Vec::new());
        let fault = |cause: String| start.error(format!("cost function {number}: {cause}"));
        for _ in 0..arity {
            push(&mut scope, self.count("a variable of a scope")?.try_into().unwrap_or(usize::MAX))?;
        }
        self.refuse_keyword()?;
        let len = graph.table_len(&scope).map_err(|error| fault(error.to_string()))?;
        let mut listing = vec![arity];
        listing.extend(scope.iter().map(|&variable| graph.domain(variable) as u64));
        let default = self.cost("the default cost")?;
        let listed = match self.flagged("the number of tuples")? {
            (true, reference) => self.shared_listing(reference, &listing).map_err(fault)?,
            (false, tuples) => {
                listing.push(default);
                (0..tuples).try_for_each(|_| self.tuple(graph, &scope, &mut listing))?;
                self.listings.add(&listing)?
            }
        };
        if let Some(table) = self.tables.get(listed) {
            graph.repeat_factor(table.factor, &scope)?;
        } else {
            self.entries += len as u64;
            check_claim(start, self.entries, &format!("entries in its tables up to cost function {number}"))?;
            let costs = self.expand(start, len, default, &listing[scope.len() + 2..])?;
            let is_allowed = |cost: &u64| *cost < self.upper_bound;
            let log = |cost| if is_allowed(cost) { 0.0 - *cost as f64 } else { f64::NEG_INFINITY };
            graph.add_logs(&scope, costs.iter().map(log))?;
            let dearest = costs.iter().copied().filter(is_allowed).max().unwrap_or(0);
            push(&mut self.tables, Table { factor: number, dearest })?;
        }
        if is_shared {
            push(&mut self.shared, listed)?;
        }
        Ok(self.tables[listed])
    }

    /// Refuses a function that has `-1` and a keyword, such as `salldiff` or `>=`, in place of its table.
    fn refuse_keyword(&self) -> Result<()> {
        let mut ahead = self.tokens.clone();
        match (ahead.next_count(), ahead.next_count()) {
            (Some("-1"), Some(keyword)) if !is_number(keyword) => Err(ahead.line().error(format!(
                "{} is a global or arithmetic cost function, which cannot be read: list its tuples, or state the problem as an \
                 LP file",
                shown(keyword)
            ))),
            _ => Ok(()),
        }
    }

    /// The listing of the shared table `reference`, which must begin with the arity and the domains in `shape`.
    fn shared_listing(&self, reference: u64, shape: &[u64]) -> std::result::Result<usize, String> {
        let place = usize::try_from(reference).ok().and_then(|reference| reference.checked_sub(1));
        match place.and_then(|place| self.shared.get(place)) {
            Some(&listed) if self.listings.run(listed).starts_with(shape) => Ok(listed),
            Some(_) => Err(format!("its arity or its domains differ from those of shared table {reference}")),
            None => Err(format!(
                "it uses shared table {reference}, but the file has defined {} so far",
                self.shared.len()
            )),
        }
    }

    /// Adds the place and the cost of the next tuple to `listing`.
    fn tuple(&mut self, graph: &FactorGraph, scope: &[usize], listing: &mut Vec<u64>) -> Result<()> {
        let mut place = 0;
        for &variable in scope {
            let (value, domain) = (self.count("a value of a tuple")?, graph.domain(variable) as u64);
            if value >= domain {
                return Err(self.tokens.line().error(format!(
                    "a tuple gives variable {variable} the value {value}, but its values are 0 to {}",
                    domain - 1
                )));
            }
            place = place * domain + value;
        }
        push(listing, place)?;
        push(listing, self.cost("the cost of a tuple")?)
    }

    /// All `len` costs of the table on line `start`. Of two costs for one tuple the last counts, as in toulbar2.
    fn expand(&mut self, start: Line<'a>, len: usize, default: u64, tuples: &[u64]) -> Result<Vec<u64>> {
        let mut costs = with_room(len)?;
        costs.resize(len, default);
        let tuples = tuples.chunks_exact(2).map(|tuple| (tuple[0] as usize, tuple[1]));
        tuples.clone().for_each(|(place, cost)| costs[place] = cost);
        if tuples.into_iter().any(|(place, cost)| costs[place] != cost) {
            self.repeated.get_or_insert(start);
        }
        Ok(costs)
    }
}

pub(super) fn read(text: &Text) -> Result<ModelFile> {
    let (line, [variables, _, functions, upper_bound]) = header(text).ok_or_else(|| {
        text.rows()
            .next()
            .map_or_else(|| text.error("the file has only comments"), |row| row.expected(HEADER))
    })?;
    let mut reader = Reader {
        tokens: text.tokens(line),
        upper_bound,
        listings: Distinct::default(),
        tables: Vec::new(),
        shared: Vec::new(),
        entries: 0,
        rounded: None,
        repeated: None,
    };
    for _ in words(line) {
        reader.tokens.next_count();
    }
    let mut graph = reader.domains(variables)?;
    let mut dearest_total = 0u64;
    for number in 0..functions {
        if reader.tokens.clone().next_count().is_none() {
            check_complete(line, functions, number, "cost function")?;
        }
        dearest_total = dearest_total.saturating_add(reader.function(&mut graph, number as usize)?.dearest);
    }
    if let Some(word) = reader.tokens.next_count() {
        let (word, functions) = (shown(word), counted(functions, "cost function"));
        return Err(reader
            .tokens
            .line()
            .error(format!("the file goes on with {word} after its {functions}")));
    }

    graph.ceiling = (dearest_total >= upper_bound).then_some(upper_bound as f64);
    let warnings = [
        reader
            .rounded
            .map(|line| line.remark("a cost here has too many digits for a float, and was rounded")),
        reader
            .repeated
            .map(|line| line.remark("this cost function gives a tuple two costs: the last one counts")),
    ];
    let labels = Labels::numbered(0, graph.variables());
    Ok(ModelFile {
        notices: text.rows().take_while(|row| row.number < line.number).map(title_notice).collect(),
        warnings: warnings.into_iter().flatten().collect(),
        ..ModelFile::new(Content::Factors(graph), labels, Format::Wcsp)
    })
}
