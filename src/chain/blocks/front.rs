//! The graph of a region while its variables are eliminated, with the counts that greedy orders go by.

use foldhash::HashSet;

use super::{Cost, Region};
use crate::model::Reduced;

/// Up to this many vertices, edges are looked up in a matrix of bits.
const MOST_IN_MATRIX: usize = 1 << 13;
/// Logarithms to base 2 are counted in whole parts of this size, so that they add exactly.
pub const BIT: i64 = 64;

/// Vertices are the places of the region's variables.
#[derive(Clone)]
pub struct Front {
    /// The neighbours of each vertex, which may still include vertices that are gone.
    rows: Vec<Vec<u32>>,
    edges: Edges,
    pub is_gone: Vec<bool>,
    domains: Vec<f64>,
    /// The logarithm of each domain.
    pub bits: Vec<i64>,
    /// The sum of `bits` over each vertex's neighbours.
    pub bits_around: Vec<i64>,
    /// For each vertex, the sum over the pairs of its neighbours that no edge joins of the product of their `bits`.
    /// Empty unless it is counted.
    pub fill: Vec<i64>,
    /// The vertices whose counts have changed, for the caller to take.
    pub changed: Vec<u32>,
    /// The steps that all this has taken.
    pub effort: u64,
}

#[derive(Clone)]
enum Edges {
    /// The words of a row, and all rows.
    Matrix(usize, Vec<u64>),
    Listed(HashSet<(u32, u32)>),
}

impl Edges {
    #[inline(always)]
    fn has(&self, a: u32, b: u32) -> bool {
        match self {
            Self::Matrix(words, bits) => bits[a as usize * words + b as usize / 64] >> (b % 64) & 1 == 1,
            Self::Listed(pairs) => pairs.contains(&(a.min(b), a.max(b))),
        }
    }

    fn add(&mut self, a: u32, b: u32) {
        match self {
            Self::Matrix(words, bits) => {
                bits[a as usize * *words + b as usize / 64] |= 1 << (b % 64);
                bits[b as usize * *words + a as usize / 64] |= 1 << (a % 64);
            }
            Self::Listed(pairs) => drop(pairs.insert((a.min(b), a.max(b)))),
        }
    }
}

impl Front {
    pub fn new(model: &Reduced, region: &Region) -> Self {
        let (n, words) = (region.variables.len(), region.variables.len().div_ceil(64));
        let domains = Vec::from_iter(region.variables.iter().map(|&variable| model.domain(variable) as f64));
        let mut this = Self {
            rows: vec![Vec::new(); n],
            edges: match n <= MOST_IN_MATRIX {
                true => Edges::Matrix(words, vec![0; n * words]),
                false => Edges::Listed(HashSet::default()),
            },
            is_gone: vec![false; n],
            bits: domains.iter().map(|&domain| (libm::log2(domain) * BIT as f64).round() as i64).collect(),
            domains,
            bits_around: vec![0; n],
            fill: Vec::new(),
            changed: Vec::new(),
            effort: 0,
        };
        let mut scope = Vec::new();
        for &table in &region.tables {
            scope.clear();
            scope.extend(region.places_in(model, table).map(|place| place as u32));
            this.join_all(&scope);
        }
        this
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// What each step of its effort costs. A large front misses the caches.
    pub fn cost_of_step(&self) -> u64 {
        if matches!(self.edges, Edges::Matrix(..)) { 1 } else { 8 }
    }

    pub fn neighbors(&mut self, vertex: u32) -> &[u32] {
        let row = &mut self.rows[vertex as usize];
        row.retain(|&other| !self.is_gone[other as usize]);
        row
    }

    /// Starts to count [`Front::fill`].
    pub fn count_fill(&mut self) {
        let of_vertex = |vertex: usize| {
            let squares: i64 = self.rows[vertex].iter().map(|&other| self.bits[other as usize].pow(2)).sum();
            (self.bits_around[vertex].pow(2) - squares) / 2
        };
        self.fill = (0..self.len()).map(of_vertex).collect();
        for a in 0..self.len() as u32 {
            for b in self.rows[a as usize].clone().into_iter().filter(|&b| a < b) {
                self.close_pair(a, b);
            }
        }
        self.changed.clear();
    }

    /// Takes the pair from the fill of the vertices that are beside both, and gives the sum of their bits.
    fn close_pair(&mut self, a: u32, b: u32) -> i64 {
        let (few, other) =
            if self.rows[a as usize].len() < self.rows[b as usize].len() { (a, b) } else { (b, a) };
        let (pair, mut common) = (self.bits[a as usize] * self.bits[b as usize], 0);
        self.effort += self.neighbors(few).len() as u64;
        for &third in self.rows[few as usize].iter().filter(|&&third| self.edges.has(other, third)) {
            self.fill[third as usize] -= pair;
            common += self.bits[third as usize];
            self.changed.push(third);
        }
        common
    }

    fn join_all(&mut self, vertices: &[u32]) {
        self.effort += (vertices.len() * vertices.len() / 2) as u64;
        for (at, &a) in vertices.iter().enumerate() {
            for &b in &vertices[..at] {
                if !self.edges.has(a, b) {
                    self.join(a, b);
                }
            }
        }
    }

    fn join(&mut self, a: u32, b: u32) {
        let common = (!self.fill.is_empty()).then(|| self.close_pair(a, b));
        for (own, other) in [(a as usize, b), (b as usize, a)] {
            if let Some(common) = common {
                self.fill[own] += self.bits[other as usize] * (self.bits_around[own] - common);
            }
            self.bits_around[own] += self.bits[other as usize];
            self.rows[own].push(other);
        }
        self.edges.add(a, b);
    }

    /// What eliminating `vertex` would take.
    pub fn cost(&mut self, vertex: u32) -> Cost {
        self.neighbors(vertex);
        let entries = self.rows[vertex as usize].iter().map(|&other| self.domains[other as usize]).product();
        Cost { work: entries * self.domains[vertex as usize], entries }
    }

    /// Joins the neighbours of `vertex` to each other, and takes it out.
    pub fn eliminate(&mut self, vertex: u32) {
        let (own, neighbors) = (vertex as usize, self.neighbors(vertex).to_vec());
        if self.fill.get(own) != Some(&0) {
            self.join_all(&neighbors);
        }
        for other in neighbors.into_iter().map(|other| other as usize) {
            let shared = self.bits_around[own] - self.bits[other] + self.bits[own];
            if let Some(fill) = self.fill.get_mut(other) {
                *fill -= self.bits[own] * (self.bits_around[other] - shared);
            }
        }
        self.cut(vertex);
    }

    /// Takes `vertex` out, as when its value is given. The fill is then right only if its neighbours were all joined.
    pub fn cut(&mut self, vertex: u32) {
        self.is_gone[vertex as usize] = true;
        for other in std::mem::take(&mut self.rows[vertex as usize]) {
            self.bits_around[other as usize] -= self.bits[vertex as usize];
            self.changed.push(other);
        }
    }
}
