//! Finds the constraints that moves can keep: groups of which a fixed number are 1, and permutations.

use std::collections::{BTreeMap, BTreeSet};

use super::program::{Line, Program};

/// Binary variables of which exactly `ones` are 1.
#[derive(Clone, Debug)]
pub struct Group {
    pub members: Vec<u32>,
    pub ones: usize,
    /// The square of which this is a row.
    pub square: Option<usize>,
}

/// A permutation: groups of one 1 whose members also form columns of one 1. The members are in the order of the columns.
#[derive(Clone, Debug)]
pub struct Square {
    pub groups: Vec<u32>,
    /// If the objective only joins rows that lie close on a ring, as the stops of a tour do, their greatest distance.
    pub reach: Option<usize>,
}

/// The groups, which share no variable, and the squares among them.
#[derive(Clone, Debug, Default)]
pub struct Structure {
    pub groups: Vec<Group>,
    pub squares: Vec<Square>,
    /// For each variable in a group, that group and its place among the members.
    pub places: Vec<Option<(u32, u32)>>,
}

/// A hard line that counts the ones among binary variables, and the least and the most that it allows.
struct Count {
    members: Vec<u32>,
    range: (f64, f64),
}

impl Count {
    fn of(line: &Line, program: &Program) -> Option<Self> {
        let &(_, by) = line.terms.first().filter(|_| line.cost.is_none())?;
        let is_count = line.terms.iter().all(|term| term.1 == by && program.tops[term.0 as usize] == 1);
        let (low, high) = ((line.low - line.tolerance) / by, (line.high + line.tolerance) / by);
        let range = (low.ceil().max(0.0), high.floor().min(line.terms.len() as f64));
        (is_count && by > 0.0)
            .then(|| Self { members: line.terms.iter().map(|term| term.0).collect(), range })
    }
}

/// Finds the structure of `program`, and takes out the lines that it implies.
pub fn take_out(program: &mut Program) -> Structure {
    let mut counts = Vec::from_iter(program.lines.iter().map(|line| Count::of(line, program)));
    add_clashes(&mut counts);
    let mut structure = Structure { places: vec![None; program.tops.len()], ..Structure::default() };
    let mut exact = Vec::from_iter(counts.iter().flatten().filter(|count| count.range.0 == count.range.1));
    exact.sort_by_key(|count| count.range.0 != 1.0);
    for Count { members, range } in exact {
        if members.iter().all(|&member| structure.places[member as usize].is_none()) {
            structure.groups.push(Group { members: members.clone(), ones: range.0 as usize, square: None });
            structure.place(structure.groups.len() - 1);
        }
    }
    structure.find_squares(counts.iter().flatten(), program);
    let mut counts = counts.iter();
    program
        .lines
        .retain(|_| !counts.next().and_then(Option::as_ref).is_some_and(|count| structure.implies(count)));
    structure
}

/// Limits a count to one 1 if clauses forbid every pair of its members, which is how a formula says "exactly one".
fn add_clashes(counts: &mut [Option<Count>]) {
    let is_clash = |count: &&Count| count.members.len() == 2 && count.range.1 <= 1.0;
    let clashes = BTreeSet::from_iter(
        counts.iter().flatten().filter(is_clash).map(|count| (count.members[0], count.members[1])),
    );
    for Count { members, range } in counts.iter_mut().flatten().filter(|count| count.range.0 == 1.0) {
        let clashes_with_earlier =
            |at: usize| members[..at].iter().all(|&other| clashes.contains(&(other, members[at])));
        if (1..members.len()).all(clashes_with_earlier) {
            range.1 = range.1.min(1.0);
        }
    }
}

impl Structure {
    fn place(&mut self, group: usize) {
        for (at, &member) in self.groups[group].members.iter().enumerate() {
            self.places[member as usize] = Some((group as u32, at as u32));
        }
    }

    /// If `n` columns cross `n` groups of one 1 in `n`, then at most one 1 in each is exactly one, and so is at least one.
    fn find_squares<'a>(&mut self, counts: impl Iterator<Item = &'a Count>, program: &Program) {
        let mut families = BTreeMap::<(Vec<u32>, bool), Vec<Vec<u32>>>::new();
        for Count { members, range } in counts.filter(|count| count.range.0 <= 1.0 && count.range.1 >= 1.0) {
            let crossing = |&member: &u32| {
                let (group, _) = self.places[member as usize]?;
                let Group { members: own, ones, .. } = &self.groups[group as usize];
                (*ones == 1 && own.len() == members.len()).then_some((group, member))
            };
            let Some(crossed) = members.iter().map(crossing).collect::<Option<BTreeMap<_, _>>>() else {
                continue;
            };
            for (is_ceiling, is_one) in [(true, range.1 == 1.0), (false, range.0 == 1.0)] {
                if is_one && crossed.len() == members.len() {
                    let family = families.entry((crossed.keys().copied().collect(), is_ceiling));
                    family.or_default().push(crossed.values().copied().collect());
                }
            }
        }
        for ((groups, _), columns) in families {
            let (n, cells) = (groups.len(), BTreeSet::from_iter(columns.iter().flatten()).len());
            let is_free = groups.iter().all(|&group| self.groups[group as usize].square.is_none());
            if n > 1 && columns.len() == n && cells == n * n && is_free {
                self.add_square(groups, columns, program);
            }
        }
    }

    /// Makes the rows of the square those of its two families along which the objective reaches less far.
    fn add_square(&mut self, groups: Vec<u32>, columns: Vec<Vec<u32>>, program: &Program) {
        let n = groups.len();
        let rows = Vec::from_iter((0..n).map(|row| Vec::from_iter(columns.iter().map(|column| column[row]))));
        let (across, along) = (reach(&rows, program), reach(&columns, program));
        let (reach, rows) = if along < across { (along, columns) } else { (across, rows) };
        for (&group, members) in groups.iter().zip(rows) {
            self.groups[group as usize] = Group { members, ones: 1, square: Some(self.squares.len()) };
            self.place(group as usize);
        }
        self.squares.push(Square { groups, reach: Some(reach).filter(|&reach| reach > 0 && 4 * reach <= n) });
    }

    /// Whether every state that the moves can reach meets `count`. Its members must lie in one group, or in one column.
    fn implies(&self, Count { members, range }: &Count) -> bool {
        let places = members.iter().map(|&member| self.places[member as usize]).collect::<Option<Vec<_>>>();
        let Some(places @ [(first, column), ..]) = places.as_deref() else { return false };
        let Group { members: all, ones, square } = &self.groups[*first as usize];
        let in_column =
            |&(group, at): &(u32, u32)| at == *column && self.groups[group as usize].square == *square;
        let is_within = places.iter().all(|(group, _)| group == first)
            || square.is_some() && places.iter().all(in_column);
        let (least, most) =
            (ones.saturating_sub(all.len().saturating_sub(members.len())), members.len().min(*ones));
        is_within && range.0 <= least as f64 && most as f64 <= range.1
    }
}

/// The greatest distance on a ring between two of `rows` that a term of the objective joins.
fn reach(rows: &[Vec<u32>], program: &Program) -> usize {
    let cells =
        rows.iter().enumerate().flat_map(|(row, members)| members.iter().map(move |&member| (member, row)));
    let row_of = foldhash::HashMap::from_iter(cells);
    let distances = row_of.iter().flat_map(|(&member, row)| {
        let first = program.pairs.partition_point(|&((u, _), _)| u < member);
        let own = program.pairs[first..].iter().take_while(move |&&((u, _), _)| u == member);
        own.filter_map(|((_, v), _)| Some(row_of.get(v)?.abs_diff(*row)))
    });
    distances.map(|distance| distance.min(rows.len() - distance)).max().unwrap_or(0)
}
