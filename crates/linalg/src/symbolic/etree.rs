//! The elimination tree of an ordering and the column counts of its factor, in nearly linear time.
//!
//! The tree is Liu's, and the counts are those of Gilbert, Ng and Peyton: column `j` has an entry
//! in row `i` if `j` lies in the row subtree of `i`, which is known by its leaves.

use super::{Graph, Lists, NONE};

/// The columns of a factor, numbered so that each subtree is contiguous and ends in its root.
pub(super) struct EliminationTree {
    /// The unknown of each column.
    pub unknowns: Vec<u32>,
    pub parents: Vec<u32>,
    /// The entries of each column below the diagonal.
    pub below: Vec<u32>,
}

impl EliminationTree {
    pub fn new(graph: &Graph, order: &[u32]) -> Self {
        let parents = parents(graph, order);
        let post = postorder(&parents);
        let unknowns: Vec<_> = post.iter().map(|&k| order[k as usize]).collect();
        let parents = renumber(&parents, &post);
        let below = column_counts(graph, &unknowns, &parents);
        Self {
            unknowns,
            parents,
            below,
        }
    }
}

fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    for (k, &i) in permutation.iter().enumerate() {
        inverse[i as usize] = k as u32;
    }
    inverse
}

/// The parents of a forest whose nodes are renumbered in the given order.
fn renumber(parents: &[u32], order: &[u32]) -> Vec<u32> {
    let rank = inverse(order);
    let parent = |&k: &u32| {
        rank.get(parents[k as usize] as usize)
            .copied()
            .unwrap_or(NONE)
    };
    order.iter().map(parent).collect()
}

fn parents(graph: &Graph, order: &[u32]) -> Vec<u32> {
    let rank = inverse(order);
    let mut parents = vec![NONE; order.len()];
    let mut ancestors = vec![NONE; order.len()];
    for (k, &unknown) in (0..).zip(order) {
        for &neighbour in graph.get(unknown as usize) {
            let mut i = rank[neighbour as usize];
            while i < k {
                let next = std::mem::replace(&mut ancestors[i as usize], k);
                if next == NONE {
                    parents[i as usize] = k;
                }
                i = next;
            }
        }
    }
    parents
}

pub(super) fn children(parents: &[u32]) -> Lists<u32> {
    let edges = parents.iter().copied().zip(0..);
    Lists::group(parents.len(), edges.filter(|&(parent, _)| parent != NONE))
}

/// The nodes in postorder, for a forest in which every parent comes after its children.
fn postorder(parents: &[u32]) -> Vec<u32> {
    let mut sizes = vec![1; parents.len()];
    for (k, &parent) in parents.iter().enumerate() {
        if parent != NONE {
            sizes[parent as usize] += sizes[k];
        }
    }
    // From the roots down, each subtree takes the end of what is left of its parent's range.
    let mut order = vec![0; parents.len()];
    let mut ends = vec![0; parents.len()];
    let mut roots_end = parents.len();
    for (k, &parent) in parents.iter().enumerate().rev() {
        let end = ends.get_mut(parent as usize).unwrap_or(&mut roots_end);
        let place = *end - 1;
        *end -= sizes[k];
        order[place] = k as u32;
        ends[k] = place;
    }
    order
}

fn column_counts(graph: &Graph, unknowns: &[u32], parents: &[u32]) -> Vec<u32> {
    let n = unknowns.len();
    let rank = inverse(unknowns);
    let mut first_descendants: Vec<u32> = (0..n as u32).collect();
    // The sum of these over a subtree is the count of its root, with the diagonal.
    let mut weights = vec![0_i64; n];
    let mut last_neighbours = vec![NONE; n];
    let mut last_leaves = vec![NONE; n];
    let mut sets: Vec<u32> = (0..n as u32).collect();
    for j in 0..n {
        let first = first_descendants[j];
        weights[j] += i64::from(first as usize == j);
        for &neighbour in graph.get(unknowns[j] as usize) {
            let i = rank[neighbour as usize] as usize;
            if i < j {
                continue;
            }
            let previous = std::mem::replace(&mut last_neighbours[i], j as u32);
            if previous == NONE || previous < first {
                weights[j] += 1;
                let leaf = std::mem::replace(&mut last_leaves[i], j as u32);
                if leaf != NONE {
                    weights[find(&mut sets, leaf as usize)] -= 1;
                }
            }
        }
        if parents[j] != NONE {
            let parent = parents[j] as usize;
            weights[parent] += weights[j] - 1;
            first_descendants[parent] = first_descendants[parent].min(first);
            sets[j] = parents[j];
        }
    }
    weights.iter().map(|&count| count as u32 - 1).collect()
}

/// The root of a disjoint set, with path halving.
fn find(sets: &mut [u32], mut i: usize) -> usize {
    while sets[i] as usize != i {
        sets[i] = sets[sets[i] as usize];
        i = sets[i] as usize;
    }
    i
}
