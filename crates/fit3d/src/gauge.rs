//! The gauge, which removes the gradients that the curl does not see.
//!
//! Outside conductors the potential is fixed at zero on a spanning tree, in which each conductor
//! and each flux-parallel wall counts as one node. Inside conductors the equations themselves keep
//! `Gᵀ M a` constant, so adding `M G D Gᵀ M` to the stiffness changes no periodic current, and
//! makes it regular at frequency zero. `D = ν V / (σ V)²` on each node gives it the size of
//! `ν (div A)²`.

use sprs::{CsMat, TriMat};
use steadycycle_field::{FIXED, Region};

use crate::Fault;
use crate::assembly::edge_conductances;
use crate::dissection::{Edge, dissect};
use crate::grid::{Index, indices};
use crate::space::{Face, Space};

/// The most edges in the cross-section of a bridge, which all couple to each other.
const WIDEST_BRIDGE: usize = 2000;

/// The order in which edges are offered to the tree.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Tree {
    /// The last to be eliminated first, which halves the large separators.
    Separators,
    /// By their numbers.
    #[cfg(test)]
    Numbered,
}

pub(crate) struct Gauge {
    /// The number of edges that are not on flux-parallel faces.
    pub edges: usize,
    /// The unknowns in their order of elimination.
    pub ordering: Vec<usize>,
    pub matrix: Option<CsMat<f64>>,
}

/// Union-find over the nodes.
struct Components(Vec<usize>);

impl Components {
    fn root(&mut self, mut node: usize) -> usize {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    /// Joins two nodes, and says whether they were apart.
    fn join(&mut self, ends: [usize; 2]) -> bool {
        let [a, b] = ends.map(|node| self.root(node));
        self.0[a.max(b)] = a.min(b);
        a != b
    }
}

/// Numbers the unknowns of `space`.
pub(crate) fn apply(space: &mut Space, regions: &[Region], tree: Tree) -> Result<Gauge, Fault> {
    let (grid, conductances) = (&space.grid, edge_conductances(space));
    let mut components = Components((0..grid.node_count()).collect());
    let mut edges = Vec::new();
    for (number, (axis, at)) in grid.edges().enumerate() {
        let (conducts, on_wall) = (conductances[number] > 0.0, space.edge_on_wall(axis, at));
        if conducts || on_wall {
            components.join(grid.ends(axis, at));
        }
        if !on_wall {
            let chained = conducts
                && before(axis, at).is_some_and(|p| conductances[grid.edge(axis, p)] > 0.0);
            edges.push(Edge {
                number,
                axis,
                at,
                conducts,
                chained,
            });
        }
    }

    let cut = bridge(space, &edges, &mut components);
    let in_cut = |edge: &Edge| edge.conducts && cut == Some((edge.axis, edge.at[edge.axis]));
    edges.sort_by_key(in_cut);
    let others = edges.partition_point(|edge| !in_cut(edge));
    if edges.len() - others > WIDEST_BRIDGE {
        return Err(Fault::WideBridge {
            edges: edges.len() - others,
            limit: WIDEST_BRIDGE,
        });
    }
    dissect(&mut edges[..others]);

    let mut offered: Vec<&Edge> = edges.iter().collect();
    match tree {
        Tree::Separators => offered.reverse(),
        #[cfg(test)]
        Tree::Numbered => offered.sort_by_key(|edge| edge.number),
    }
    let mut free = vec![false; grid.edge_count()];
    for edge in offered {
        free[edge.number] = !components.join(grid.ends(edge.axis, edge.at));
    }
    space.edge_unknowns = vec![FIXED; free.len()];
    for edge in (0..free.len()).filter(|&edge| free[edge]) {
        space.edge_unknowns[edge] = space.unknowns;
        space.unknowns += 1;
    }
    if space.unknowns == 0 {
        return Err(Fault::NoUnknowns);
    }
    let unknowns = edges.iter().map(|edge| space.edge_unknowns[edge.number]);
    Ok(Gauge {
        edges: edges.len(),
        ordering: unknowns.filter(|&u| u != FIXED).collect(),
        matrix: grad_div(space, regions, &conductances, &edges[others..]),
    })
}

fn before(axis: usize, mut at: Index) -> Option<Index> {
    at[axis] = at[axis].checked_sub(1)?;
    Some(at)
}

/// If two opposite faces are the only flux-parallel ones and a conductor joins them, the voltage
/// between them is one more gradient. Its equation is that no net current crosses a layer of cells;
/// this is the axis and the number of the layer with the fewest conducting edges.
fn bridge(space: &Space, edges: &[Edge], components: &mut Components) -> Option<(usize, usize)> {
    let walls = space.faces.map(|sides| {
        sides
            .iter()
            .filter(|&&face| face != Face::FluxNormal)
            .count()
    });
    let axis = walls
        .iter()
        .position(|&count| count == 2 && walls.iter().sum::<usize>() == 2)?;
    if components.root(0) != components.root(space.grid.node_count() - 1) {
        return None;
    }
    let mut counts = vec![0_usize; space.grid.cells()[axis]];
    for edge in edges
        .iter()
        .filter(|edge| edge.conducts && edge.axis == axis)
    {
        counts[edge.at[axis]] += 1;
    }
    Some((axis, (0..counts.len()).min_by_key(|&layer| counts[layer])?))
}

/// The integrals of ν and σ over the conducting part of the dual cell of a node.
#[derive(Clone, Copy, Default)]
struct DualCell {
    reluctivity: f64,
    conductivity: f64,
}

fn grad_div(
    space: &Space,
    regions: &[Region],
    conductances: &[f64],
    cut: &[Edge],
) -> Option<CsMat<f64>> {
    let grid = &space.grid;
    let reluctivities: Vec<f64> = regions
        .iter()
        .map(|r| r.material.effective_law().reluctivity(0.0).0)
        .collect();
    let mut duals = vec![DualCell::default(); grid.node_count()];
    for (at, &region) in indices(grid.cells()).zip(&space.regions) {
        if space.conductivities[region] > 0.0 {
            let volume = space.symmetry * grid.volume(at) / 8.0;
            for corner in indices([2; 3]) {
                let dual = &mut duals[grid.node([0, 1, 2].map(|axis| at[axis] + corner[axis]))];
                dual.reluctivity += reluctivities[region] * volume;
                dual.conductivity += space.conductivities[region] * volume;
            }
        }
    }

    let mut matrix = TriMat::new((space.unknowns, space.unknowns));
    // Adds the square of the net current through some signed edges.
    let mut penalise = |edges: &[(usize, f64)], dual: DualCell| {
        let scale = dual.reluctivity.sqrt() / dual.conductivity;
        let row = space.vector(
            edges
                .iter()
                .map(|&(edge, sign)| (edge, sign * scale * conductances[edge])),
        );
        for (i, a) in row.iter() {
            row.iter()
                .for_each(|(j, b)| matrix.add_triplet(i, j, a * b));
        }
    };
    for (at, &dual) in indices(grid.node_shape()).zip(&duals) {
        if dual.conductivity > 0.0 && !space.node_on_wall(at) {
            let leaving = (0..3)
                .filter(|&a| at[a] < grid.cells()[a])
                .map(|a| (grid.edge(a, at), -1.0));
            let entering = (0..3).filter_map(|a| Some((grid.edge(a, before(a, at)?), 1.0)));
            penalise(&leaving.chain(entering).collect::<Vec<_>>(), dual);
        }
    }
    if !cut.is_empty() {
        let mut layer = DualCell::default();
        for dual in cut.iter().map(|edge| duals[grid.node(edge.at)]) {
            layer.reluctivity += dual.reluctivity;
            layer.conductivity += dual.conductivity;
        }
        penalise(
            &cut.iter()
                .map(|edge| (edge.number, 1.0))
                .collect::<Vec<_>>(),
            layer,
        );
    }
    (matrix.nnz() > 0).then(|| matrix.to_csr())
}

#[cfg(test)]
mod tests;
