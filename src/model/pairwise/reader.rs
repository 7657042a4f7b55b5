//! Reads the arrays of a pairwise model. Each error names the array and the place in it.

use super::{Edge, Shaped};
use crate::error::{Error, Result, require, require_memory};
use crate::graph::{MAX_WEIGHT, WEIGHT_RULE, check_size, with_room};
use crate::model::Distinct;

/// Takes one table after another from an array, and keeps those that differ.
pub struct TableReader<N> {
    array: Shaped<N>,
    values: usize,
    /// The table that was read last, and the number that have been read.
    table: Vec<f64>,
    count: usize,
    pub distinct: Distinct<f64>,
}

impl<N: Iterator<Item = f64>> TableReader<N> {
    pub fn new(array: Shaped<N>, values: usize) -> Self {
        Self { array, values, table: Vec::new(), count: 0, distinct: Distinct::default() }
    }

    /// Gives each of `edges` its table.
    pub fn listed(&mut self, mut edges: Vec<Edge>) -> Result<Vec<Edge>> {
        let (m, q) = (edges.len(), self.values);
        if self.array.shape == [q, q] {
            self.read()?;
            self.keep()?;
        } else if self.array.shape == [m, q, q] {
            edges.iter_mut().try_for_each(|edge| {
                self.read().and_then(|()| self.keep()).map(|table| edge.table = table)
            })?;
        } else {
            let wanted = format!("({q}, {q}) for one table, or ({m}, {q}, {q}) for one on each edge");
            return Err(wrong_shape("tables", &self.array.shape, &wanted));
        }
        Ok(edges)
    }

    /// The edges `i < j` of `n` variables. It warns if a table that is not read is neither zero nor the transpose of its
    /// mirror image, since the tensor then holds something that the model lacks.
    pub fn dense(&mut self, n: usize, warnings: &mut Vec<String>) -> Result<Vec<Edge>> {
        let q = self.values;
        if self.array.shape != [n, n, q, q] {
            return Err(wrong_shape(
                "tables",
                &self.array.shape,
                &format!("({n}, {n}, {q}, {q}), since no edges are given"),
            ));
        }
        check_size(n as u128, (n * (n - 1) / 2) as u128)?;
        let mut edges: Vec<Edge> = with_room(n * (n - 1) / 2)?;
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            self.read()?;
            if i < j {
                edges.push(Edge { first: i as u32, second: j as u32, table: self.keep()? });
                continue;
            }
            let is_mirror = || {
                let upper = self.distinct.run(edges[j * n - j * (j + 1) / 2 + i - j - 1].table as usize);
                self.table.iter().enumerate().all(|(at, &energy)| energy == upper[at % q * q + at / q])
            };
            if warnings.is_empty()
                && self.table.iter().any(|&energy| energy != 0.0)
                && (i == j || !is_mirror())
            {
                let why = if i == j {
                    "is not zero".into()
                } else {
                    format!("is neither zero nor the transpose of tables[{j}, {i}]")
                };
                warnings
                    .push(format!("tables[{i}, {j}] {why}, but is left out: only the pairs i < j are read"));
            }
        }
        Ok(edges)
    }

    fn read(&mut self) -> Result<()> {
        let len = self.values * self.values;
        self.table.clear();
        require_memory!(self.table.try_reserve_exact(len).is_ok(), " for the tables");
        self.table.extend(self.array.numbers.by_ref().take(len));
        require!(self.table.len() == len, "tables has fewer energies than its shape says");
        self.count += 1;
        check_energies("tables", &self.array.shape, (self.count - 1) * len, &self.table)
    }

    /// Stores the table that was read last, and gives its number.
    fn keep(&mut self) -> Result<u32> {
        Ok(self.distinct.add(&self.table)? as u32)
    }
}

/// The edges among `n` variables, each with the first table.
pub fn read_edges(
    Shaped { shape, mut numbers }: Shaped<impl Iterator<Item = f64>>,
    n: usize,
) -> Result<Vec<Edge>> {
    // An empty list has no second axis.
    let (&[m, 2] | &[m @ 0]) = &shape[..] else {
        return Err(wrong_shape("edges", &shape, "(m, 2), with the two variables of an edge in each row"));
    };
    check_size(n as u128, m as u128)?;
    let mut edges = with_room(m)?;
    for row in 0..m {
        let mut end = |column: usize| {
            let number = numbers.next().unwrap_or(f64::NAN);
            require!(
                number < n as f64 && number == f64::from(number as u32),
                "edges[{row}, {column}] is {number}: it must be the number of a variable, from 0 to {}",
                n - 1
            );
            Ok(number as u32)
        };
        let (first, second) = (end(0)?, end(1)?);
        require!(
            first != second,
            "edges[{row}] joins variable {first} to itself: put the diagonal of its table in unary"
        );
        edges.push(Edge { first, second, table: 0 });
    }
    Ok(edges)
}

/// Checks `energies`, which start at place `first` of the array with this `name` and `shape`.
pub fn check_energies(name: &str, shape: &[usize], first: usize, energies: &[f64]) -> Result<()> {
    let is_energy = |energy: &f64| energy.abs() <= MAX_WEIGHT || *energy == f64::INFINITY;
    let Some(at) = energies.iter().position(|energy| !is_energy(energy)) else { return Ok(()) };
    let index = |axis: usize| (first + at) / shape[axis + 1..].iter().product::<usize>() % shape[axis];
    let place = listed((0..shape.len()).map(index));
    Err(Error::Invalid(format!("{name}[{place}] is {:e}: {WEIGHT_RULE}, or inf to forbid", energies[at])))
}

pub fn wrong_shape(name: &str, shape: &[usize], wanted: &str) -> Error {
    Error::Invalid(format!("{name} has the shape ({}): it must be {wanted}", listed(shape.iter().copied())))
}

fn listed(numbers: impl Iterator<Item = usize>) -> String {
    Vec::from_iter(numbers.map(|number| number.to_string())).join(", ")
}
