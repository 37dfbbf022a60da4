//! Supernodes: groups of columns that are stored with one list of rows.
//!
//! Columns with the same rows are joined first. A supernode then absorbs children wherever the
//! cost model says that the zeros are cheaper than more panels.

use super::etree::{EliminationTree, children};
use super::{Graph, Lists, NONE, cost};

/// The supernodes of an ordering, in postorder.
pub(super) struct Supernodes {
    /// The unknowns of each supernode.
    pub members: Lists<u32>,
    pub parents: Vec<u32>,
    /// The modelled cycles of a factorization and its solves.
    pub cycles: f64,
}

#[derive(Clone, Copy)]
struct Shape {
    columns: usize,
    below: usize,
}

impl Shape {
    fn cycles(self) -> f64 {
        cost::supernode(self.columns, self.below)
    }

    fn widened(self, columns: usize) -> Self {
        Self {
            columns: self.columns + columns,
            ..self
        }
    }
}

impl Supernodes {
    pub fn new(graph: &Graph, order: &[u32]) -> Self {
        let tree = EliminationTree::new(graph, order);
        let (chains, mut shapes, parents) = chains(&tree);
        let absorbed = amalgamate(&mut shapes, &parents);

        // Dropping the absorbed nodes from a postorder leaves a postorder.
        let kept: Vec<_> = (0..shapes.len()).filter(|&s| !absorbed[s]).collect();
        let mut numbers = vec![NONE; shapes.len()];
        for (number, &s) in (0..).zip(&kept) {
            numbers[s] = number;
        }
        for s in (0..shapes.len()).rev().filter(|&s| absorbed[s]) {
            numbers[s] = numbers[parents[s] as usize];
        }
        let number = |s: u32| numbers.get(s as usize).copied().unwrap_or(NONE);
        let members = chains
            .iter()
            .map(|&s| number(s))
            .zip(tree.unknowns.iter().copied());
        Self {
            members: Lists::group(kept.len(), members),
            parents: kept.iter().map(|&s| number(parents[s])).collect(),
            cycles: kept.iter().map(|&s| shapes[s].cycles()).sum(),
        }
    }

    /// Sorts each supernode by the first descendant that touches an unknown. That adds no entry,
    /// and lets the rows of a descendant fall into few panels.
    pub fn sort_members(&mut self, graph: &Graph) {
        let mut owners = vec![0; graph.len()];
        for s in 0..self.members.len() {
            for &unknown in self.members.get(s) {
                owners[unknown as usize] = s as u32;
            }
        }
        let first_touch: Vec<u32> = (0..graph.len())
            .map(|i| {
                graph
                    .get(i)
                    .iter()
                    .map(|&j| owners[j as usize])
                    .fold(owners[i], u32::min)
            })
            .collect();
        for s in 0..self.members.len() {
            self.members
                .get_mut(s)
                .sort_by_key(|&i| first_touch[i as usize]);
        }
    }
}

/// Joins consecutive columns with the same rows: the chain of each column, and the shape and the
/// parent of each chain.
fn chains(tree: &EliminationTree) -> (Vec<u32>, Vec<Shape>, Vec<u32>) {
    let mut chains = Vec::with_capacity(tree.parents.len());
    let mut shapes = Vec::new();
    let mut parents = Vec::new();
    let mut columns = 0;
    for (j, (&parent, &below)) in tree.parents.iter().zip(&tree.below).enumerate() {
        chains.push(shapes.len() as u32);
        columns += 1;
        if parent as usize != j + 1 || below != tree.below[j + 1] + 1 {
            shapes.push(Shape {
                columns,
                below: below as usize,
            });
            parents.push(parent);
            columns = 0;
        }
    }
    for parent in parents.iter_mut().filter(|parent| **parent != NONE) {
        *parent = chains[*parent as usize];
    }
    (chains, shapes, parents)
}

/// Widens parents by the children that they absorb, and tells which those are.
fn amalgamate(shapes: &mut [Shape], parents: &[u32]) -> Vec<bool> {
    /// Children are absorbed in every combination of this many at a time, because one that does
    /// not pay for a new panel alone may do so with its siblings.
    const TOGETHER: usize = 4;
    let mut absorbed = vec![false; shapes.len()];
    let mut children = children(parents);
    for s in 0..shapes.len() {
        let children = children.get_mut(s);
        children.sort_by_key(|&child| std::cmp::Reverse(shapes[child as usize].below));
        for group in children.chunks(TOGETHER) {
            let mut own_cycles = [0.0; TOGETHER];
            for (cycles, &child) in own_cycles.iter_mut().zip(group) {
                *cycles = shapes[child as usize].cycles();
            }
            let chosen = |set: u32| (0..group.len()).filter(move |k| set >> k & 1 == 1);
            let merged = |set| {
                shapes[s].widened(chosen(set).map(|k| shapes[group[k] as usize].columns).sum())
            };
            let cycles =
                |set| merged(set).cycles() - chosen(set).map(|k| own_cycles[k]).sum::<f64>();
            let candidates = (0..1 << group.len()).map(|set| (set, cycles(set)));
            let best = candidates
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(0, |(set, _)| set);
            shapes[s] = merged(best);
            chosen(best).for_each(|k| absorbed[group[k] as usize] = true);
        }
    }
    absorbed
}
