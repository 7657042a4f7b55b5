//! An elimination written out as steps, each of which multiplies some tables and may sum over one variable.

use std::ops::Range;

use foldhash::HashMap;

use super::Cost;
use crate::model::{Descendant, Reduced};

/// Small tables are first multiplied with each other, as long as their product has at most this part of the entries
/// of the step that takes them. Each round allows products that are `GROWTH` times as large.
const PART_FOR_PRODUCTS: f64 = 0.25;
const GROWTH: f64 = 16.0;
/// A table joins one of this many latest products, or else starts one.
const OPEN_PRODUCTS: usize = 8;

/// Each step comes right after the steps that it reads, and those that they read.
#[derive(Debug, Default)]
pub struct Tree {
    pub steps: Vec<Step>,
    pub inputs: Vec<Input>,
    terms: Vec<(u32, u32)>,
    axes: Vec<u32>,
    links: Vec<(u32, u32)>,
    /// The steps that no other reads. Each leaves a single number.
    pub roots: Vec<u32>,
    /// The model's tables that it reads.
    pub tables: Vec<u32>,
    pub cost: Cost,
}

/// A step's table has its variables in the order of elimination, and the last changes fastest.
#[derive(Clone, Debug)]
pub struct Step {
    /// The first variable of all its inputs.
    pub variable: u32,
    pub domain: usize,
    /// Whether that variable is summed over. Otherwise the step is a plain product.
    pub is_sum: bool,
    axes: Range<usize>,
    /// The joint values of the other variables.
    pub len: usize,
    pub inputs: Range<usize>,
    links: Range<usize>,
    /// The sum of the depths of the model's tables among its inputs.
    pub depth: f64,
    /// Where its table lies among those of all steps.
    pub entries: Range<usize>,
}

/// A table as one step reads it.
#[derive(Clone, Debug)]
pub struct Input {
    /// Whether an earlier step made the table. Otherwise it is one of the model's.
    pub is_step: bool,
    /// Where the table starts among the entries of the steps' tables, or of the model's.
    pub start: u32,
    /// What one step of the value of the step's variable adds to the index.
    pub stride: u32,
    /// Where the strides of the table's other variables are stored. The first `given` of them are not eliminated.
    terms: Range<u32>,
    pub given: u8,
}

/// A table while the tree is made. Variables are here their places in the order.
struct Node {
    scope: Vec<u32>,
    /// The first variable, whether that is summed over, and the inputs. Absent for a table of the model.
    step: Option<(u32, bool, Vec<usize>)>,
    table: u32,
}

struct Builder<'a> {
    model: &'a Reduced,
    order: &'a [u32],
    nodes: Vec<Node>,
}

impl Tree {
    /// Eliminates the variables of `order` from the product of `tables`, given all other variables.
    pub fn new(model: &Reduced, order: &[u32], tables: &[u32]) -> Self {
        let ranks: HashMap<u32, u32> = order.iter().copied().zip(0..).collect();
        let (mut builder, mut buckets) =
            (Builder { model, order, nodes: Vec::new() }, vec![Vec::new(); order.len()]);
        for &table in tables {
            let mut scope =
                Vec::from_iter(model.table(table).variables().filter_map(|v| ranks.get(&v).copied()));
            scope.sort_unstable();
            buckets[scope[0] as usize].push(builder.add(Node { scope, step: None, table }));
        }
        let mut roots = Vec::new();
        for rank in 0..order.len() {
            let sum = builder.sum(rank as u32, std::mem::take(&mut buckets[rank]));
            builder.nodes[sum]
                .scope
                .first()
                .map_or(&mut roots, |&next| &mut buckets[next as usize])
                .push(sum);
        }

        let (mut tree, mut numbers) =
            (Self { tables: tables.into(), ..Self::default() }, vec![0; builder.nodes.len()]);
        let (mut waiting, mut downwards) = (roots.clone(), Vec::new());
        while let Some(node) = waiting.pop() {
            if let Some((_, _, inputs)) = &builder.nodes[node].step {
                downwards.push(node);
                waiting.extend(inputs);
            }
        }
        for node in downwards.into_iter().rev() {
            numbers[node] = tree.steps.len() as u32;
            tree.write(&builder, node, (&numbers, &ranks));
        }
        Self { roots: roots.into_iter().map(|root| numbers[root]).collect(), ..tree }
    }

    /// Steps that need no sums: each variable is drawn from its one table. The last is drawn first.
    pub fn forward(model: &Reduced, descendants: &[Descendant]) -> Self {
        let mut tree = Self::default();
        for &Descendant { variable, table, .. } in descendants.iter().rev() {
            let (first, scope) = (tree.inputs.len(), &model.table(table).scope);
            tree.read((false, model.table(table).entries.start), variable, scope, |_| true);
            let (domain, inputs) = (model.domain(variable), first..first + 1);
            tree.steps.push(Step {
                variable,
                domain,
                is_sum: true,
                axes: 0..0,
                len: 0,
                inputs,
                links: 0..0,
                depth: 0.0,
                entries: 0..0,
            });
        }
        tree
    }

    fn write(&mut self, builder: &Builder, node: usize, (numbers, ranks): (&[u32], &HashMap<u32, u32>)) {
        let (Builder { model, order, nodes }, first_input) = (builder, self.inputs.len());
        let Node { scope, step: Some((rank, is_sum, inputs)), .. } = &nodes[node] else { return };
        let (variable, first_link, mut depth) = (order[*rank as usize], self.links.len(), 0.0);
        for (&input, place) in inputs.iter().zip(0..) {
            let Node { scope, step, table } = &nodes[input];
            if step.is_none() {
                let table = model.table(*table);
                depth += table.depth;
                self.read((false, table.entries.start), variable, &table.scope, |v| !ranks.contains_key(&v));
                continue;
            }
            let entries = self.steps[numbers[input] as usize].entries.clone();
            let strides =
                scope.iter().map(|&rank| order[rank as usize]).scan(entries.len(), |stride, variable| {
                    *stride /= model.domain(variable);
                    Some((variable, *stride as u32))
                });
            self.links.push((place, numbers[input]));
            self.read((true, entries.start), variable, &Vec::from_iter(strides), |_| false);
        }
        let (others, first_axis) = (&scope[usize::from(!is_sum)..], self.axes.len());
        self.axes.extend(others.iter().map(|&rank| order[rank as usize]));
        let (domain, len, start) = (model.domain(variable), builder.size(others) as usize, self.entries());
        let entries = start..start + if *is_sum { len } else { domain * len };
        self.cost += Cost { work: (domain * len) as f64, entries: entries.len() as f64 };
        let (axes, inputs) = (first_axis..self.axes.len(), first_input..self.inputs.len());
        let links = first_link..self.links.len();
        self.steps.push(Step { variable, domain, is_sum: *is_sum, axes, len, inputs, links, depth, entries });
    }

    fn read(
        &mut self,
        (is_step, start): (bool, usize),
        own: u32,
        scope: &[(u32, u32)],
        is_given: impl Fn(u32) -> bool,
    ) {
        let (first, others) = (self.terms.len(), || scope.iter().filter(|term| term.0 != own));
        self.terms.extend(others().filter(|term| is_given(term.0)));
        let given = (self.terms.len() - first) as u8;
        self.terms.extend(others().filter(|term| !is_given(term.0)));
        let stride = scope.iter().find(|term| term.0 == own).map_or(0, |term| term.1);
        let terms = first as u32..self.terms.len() as u32;
        self.inputs.push(Input { is_step, start: start as u32, stride, terms, given });
    }

    /// The entries of the tables of all steps.
    pub fn entries(&self) -> usize {
        self.steps.last().map_or(0, |step| step.entries.end)
    }

    /// The other variables of a step.
    pub fn axes(&self, step: &Step) -> &[u32] {
        &self.axes[step.axes.clone()]
    }

    #[inline(always)]
    pub fn inputs(&self, step: &Step) -> &[Input] {
        &self.inputs[step.inputs.clone()]
    }

    /// The earlier steps whose tables `step` reads, each with its place among the inputs of `step`.
    #[inline(always)]
    pub fn steps_read(&self, step: &Step) -> &[(u32, u32)] {
        &self.links[step.links.clone()]
    }

    #[inline(always)]
    pub fn terms(&self, input: &Input) -> &[(u32, u32)] {
        &self.terms[input.terms.start as usize..input.terms.end as usize]
    }

    /// Marginals pass from the last step to the first. Those that wait lie on two stacks, a step's on one and its inputs'
    /// on the other. This gives the stack and the place for each step that leads to a variable that `is_asked`, and the
    /// room of each stack.
    pub fn pending(&self, is_asked: impl Fn(u32) -> bool) -> (Vec<Option<(usize, usize)>>, [usize; 2]) {
        let read = |step: &Step| self.steps_read(step).iter().map(|&(_, other)| other as usize);
        let mut is_wanted = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            is_wanted
                .push((step.is_sum && is_asked(step.variable)) || read(step).any(|other| is_wanted[other]));
        }
        let (mut places, mut tops, mut room) = (vec![None; self.steps.len()], [0; 2], [1, 0]);
        for (number, step) in self.steps.iter().enumerate().rev().filter(|&(number, _)| is_wanted[number]) {
            let (side, place) = *places[number].get_or_insert((0, 0));
            for other in read(step).filter(|&other| is_wanted[other]) {
                places[other] = Some((1 - side, tops[1 - side]));
                tops[1 - side] += self.steps[other].entries.len();
            }
            (room[1 - side], tops[side]) = (room[1 - side].max(tops[1 - side]), place);
        }
        (places, room)
    }

    /// The room of both stacks.
    pub fn pending_entries(&self) -> f64 {
        self.pending(|_| true).1.iter().sum::<usize>() as f64
    }

    /// The variables that it eliminates.
    pub fn variables(&self) -> impl Iterator<Item = u32> {
        self.steps.iter().filter(|step| step.is_sum).map(|step| step.variable)
    }
}

impl Builder<'_> {
    fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn size(&self, scope: &[u32]) -> f64 {
        scope.iter().map(|&rank| self.model.domain(self.order[rank as usize]) as f64).product()
    }

    /// Adds the step that sums the product of `inputs` over the variable at `rank`.
    fn sum(&mut self, rank: u32, mut inputs: Vec<usize>) -> usize {
        let scope = merged(inputs.iter().map(|&input| &self.nodes[input].scope[..]).chain([&[rank][..]]));
        let (most, mut size) = (PART_FOR_PRODUCTS * self.size(&scope), self.size(&[rank]));
        while inputs.len() > 2 && size <= most {
            inputs = self.multiply_up_to(size, rank, inputs);
            size = if size < most { most.min(size * GROWTH) } else { f64::INFINITY };
        }
        self.add(Node { scope: scope[1..].into(), step: Some((rank, true, inputs)), table: 0 })
    }

    /// Replaces groups of `inputs` by their products, each of at most `size` entries.
    fn multiply_up_to(&mut self, size: f64, rank: u32, inputs: Vec<usize>) -> Vec<usize> {
        let (mut large, mut groups) = (Vec::new(), Vec::<(Vec<u32>, Vec<usize>)>::new());
        for input in inputs {
            let own = &self.nodes[input].scope;
            if self.size(own) > size {
                large.push(input);
                continue;
            }
            let open = groups.iter_mut().rev().take(OPEN_PRODUCTS);
            let joined = open
                .map(|group| (merged([&group.0[..], own]), group))
                .find(|(scope, _)| self.size(scope) <= size);
            match joined {
                Some((scope, group)) => {
                    group.0 = scope;
                    group.1.push(input);
                }
                None => groups.push((own.clone(), vec![input])),
            }
        }
        let product = |(scope, members): (Vec<u32>, Vec<usize>)| match members[..] {
            [alone] => alone,
            _ => self.add(Node { scope, step: Some((rank, false, members)), table: 0 }),
        };
        groups.into_iter().map(product).chain(large).collect()
    }
}

fn merged<'a>(scopes: impl IntoIterator<Item = &'a [u32]>) -> Vec<u32> {
    let mut all = Vec::from_iter(scopes.into_iter().flatten().copied());
    all.sort_unstable();
    all.dedup();
    all
}
