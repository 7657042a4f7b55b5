//! Copies a model's tables into rows of single precision, once for each direction in which they are read.

use foldhash::{HashMap, HashSet};

use super::{Argument, Head, Pair, RUN, Rows, Wide};
use crate::graph::{SweepOrder, with_room};
use crate::kernel::values::{BLOCK, Costs, MOST_COST, Source, Traits, Vector, held_vertices};
use crate::model::{Tabled, Value};

/// What the rows of a model would come to.
#[derive(Clone, Copy, Default)]
pub struct Survey {
    /// The vectors of all different tables, and those of the variables' own rows.
    shared: usize,
    own: usize,
    /// The terms that have other variables, and those variables.
    pub terms: usize,
    pub arguments: usize,
    /// The vectors that a sweep adds.
    pub added: usize,
}

impl Survey {
    pub fn of(model: &impl Tabled) -> Self {
        let (mut survey, mut seen) = (Self::default(), HashSet::default());
        for vertex in model.graph().held() {
            let width = usize::from(model.domain(vertex)).div_ceil(BLOCK);
            survey.own += width;
            for term in model.terms(vertex).filter(|&term| model.others(term).next().is_some()) {
                (survey.terms, survey.added) = (survey.terms + 1, survey.added + width);
                survey.arguments += model.others(term).count();
                if seen.insert(model.likeness(term)) {
                    let domains = model.others(term).map(|other| usize::from(model.domain(other as usize)));
                    survey.shared = survey.shared.saturating_add(domains.fold(width, usize::saturating_mul));
                }
            }
        }
        survey
    }

    /// The memory of the tables' rows.
    pub fn shared_bytes(&self) -> usize {
        self.shared.saturating_mul(size_of::<Vector>())
    }

    /// The memory of all rows, and of the terms.
    pub fn bytes(&self) -> usize {
        self.shared_bytes()
            .saturating_add(self.own * size_of::<Vector>() + self.arguments * size_of::<Argument>())
    }

    /// Whether 32 bits can count everything.
    pub fn fits(&self) -> bool {
        self.shared.max(self.own).max(self.arguments) < u32::MAX as usize
    }
}

struct Builder<'a, M: Tabled> {
    model: &'a M,
    rows: Rows,
    /// For each table that has been copied, its first vector and the largest magnitude that was taken off a row.
    copied: HashMap<M::Likeness, (u32, f64)>,
    has_cuts: bool,
    /// Working space, with a number for each value.
    energies: Vec<f64>,
    own: Vec<f64>,
}

impl Rows {
    /// The costs of `model`, which has this `survey`.
    pub fn costs<M: Tabled>(model: &M, order: &SweepOrder, survey: Survey) -> Costs {
        let room = |len: usize| with_room(len).unwrap_or_default();
        let rows = Self { shared: room(survey.shared), own: room(survey.own), ..Self::default() };
        let mut builder = Builder {
            model,
            rows,
            copied: HashMap::default(),
            has_cuts: false,
            energies: Vec::new(),
            own: Vec::new(),
        };
        let mut traits = vec![Traits::default(); order.vertices.len().div_ceil(BLOCK)];
        for (position, vertex) in held_vertices(model, order) {
            builder.add_head();
            if let Some(vertex) = vertex {
                builder.add_vertex(vertex, &mut traits[position / BLOCK], position % BLOCK);
            }
        }
        builder.add_head();
        let Builder { mut rows, has_cuts, .. } = builder;
        let mut widths = model.graph().held().map(|vertex| usize::from(model.domain(vertex)).div_ceil(BLOCK));
        rows.width = widths.next().filter(|&first| widths.all(|width| width == first));
        rows.is_plain = rows.wides.is_empty()
            && rows.heads.windows(2).all(|two| two[1].pairs - two[0].pairs <= RUN as u32);
        Costs { source: Source::Rows(rows), traits, pick: M::PICK, has_cuts }
    }
}

impl<M: Tabled> Builder<'_, M> {
    fn add_head(&mut self) {
        let Rows { own, pairs, wides, shared, heads, .. } = &mut self.rows;
        let [own, pairs, wides, shared] =
            [own.len(), pairs.len(), wides.len(), shared.len()].map(|len| len as u32);
        heads.push(Head { own, pairs, wides, shared });
    }

    fn add_vertex(&mut self, vertex: usize, traits: &mut Traits, lane: usize) {
        let (model, domain) = (self.model, usize::from(self.model.domain(vertex)));
        self.energies.resize(domain, 0.0);
        self.own.clear();
        self.own.resize(domain, 0.0);
        let (mut terms, mut shifts, before) = (0.0, 0.0, (self.rows.pairs.len(), self.rows.wides.len()));
        for term in model.terms(vertex) {
            terms += 1.0;
            if model.others(term).next().is_some() {
                shifts += self.add_term(term);
            } else {
                model.row(term, &[], &mut self.energies);
                shifts += level(&mut self.energies);
                self.own.iter_mut().zip(&self.energies).for_each(|(own, energy)| *own += energy);
            }
        }
        self.has_cuts |= append(&mut self.rows.own, &self.own, f32::INFINITY);
        // The reference loop adds the entries as they are, so its rounding is relative to what was taken off, too. A cost
        // may also underflow.
        let absolute = terms * (shifts * f64::EPSILON + f64::from(f32::MIN_POSITIVE));
        // An entry is rounded when it is stored, and by each addition in its run, of a later run, and of a wide term.
        let (pairs, wides) = (self.rows.pairs.len() - before.0, self.rows.wides.len() - before.1);
        traits.set(lane, domain as Value, 1 + pairs.min(RUN) + pairs / RUN + wides, absolute);
    }

    /// Adds a term that has other variables, and gives the largest magnitude that was taken off any of its rows.
    fn add_term(&mut self, term: M::Term) -> f64 {
        let (model, likeness) = (self.model, self.model.likeness(term));
        let (first_vector, shift) = self.copied.get(&likeness).copied().unwrap_or_else(|| {
            let copy = self.copy_table(term);
            self.copied.insert(likeness, copy);
            copy
        });
        let (Rows { pairs, wides, arguments, .. }, mut others) = (&mut self.rows, model.others(term));
        if let (Some(other), None) = (others.next(), others.next()) {
            pairs.push(Pair { other, first_vector });
            return shift;
        }
        let (start, mut stride) = (arguments.len() as u32, self.energies.len().div_ceil(BLOCK) as u32);
        for other in model.others(term) {
            arguments.push(Argument { other, stride });
            stride *= u32::from(model.domain(other as usize));
        }
        wides.push(Wide { arguments: start..arguments.len() as u32, first_vector });
        shift
    }

    /// Appends a row for each state of the term's other variables, of which the first changes fastest.
    fn copy_table(&mut self, term: M::Term) -> (u32, f64) {
        let domains = Vec::from_iter(self.model.others(term).map(|other| self.model.domain(other as usize)));
        let (first_vector, mut values, mut shift) =
            (self.rows.shared.len() as u32, vec![0; domains.len()], 0.0f64);
        loop {
            self.model.row(term, &values, &mut self.energies);
            shift = shift.max(level(&mut self.energies));
            self.has_cuts |= append(&mut self.rows.shared, &self.energies, 0.0);
            let Some(next) = (0..domains.len()).find(|&at| values[at] + 1 < domains[at]) else {
                return (first_vector, shift);
            };
            values[..next].fill(0);
            values[next] += 1;
        }
    }
}

/// Takes the least of `energies` off all, unless all are infinite, and gives its magnitude.
fn level(energies: &mut [f64]) -> f64 {
    let least =
        energies.iter().fold(f64::INFINITY, |least, &energy| if energy < least { energy } else { least });
    let shift = if least.is_finite() { least } else { 0.0 };
    energies.iter_mut().for_each(|energy| *energy -= shift);
    shift.abs()
}

/// Appends `costs` as a row of whole vectors, filled up with `padding`. Tells whether any had to be cut.
fn append(vectors: &mut Vec<Vector>, costs: &[f64], padding: f32) -> bool {
    let is_cut = |cost: f64| (cost > MOST_COST) & (cost < f64::INFINITY);
    vectors.extend(costs.chunks(BLOCK).map(|costs| {
        let mut vector = Vector([padding; BLOCK]);
        vector
            .0
            .iter_mut()
            .zip(costs)
            .for_each(|(slot, &cost)| *slot = if is_cut(cost) { MOST_COST } else { cost } as f32);
        vector
    }));
    costs.iter().fold(false, |any, &cost| any | is_cut(cost))
}
