//! The choice among fill-reducing orderings.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::Graph;
use super::supernodes::Supernodes;

/// Nested dissection takes about this many cycles for each edge end of the graph. It is tried when
/// a factorization and its solves take as long.
const DISSECTION_CYCLES: f64 = 1500.0;

/// The supernodes of the cheapest of minimum degree, the hint and nested dissection.
pub(super) fn cheapest(graph: &Graph, hint: Option<&[usize]>) -> Supernodes {
    let cheaper = |best: Supernodes, order: &[u32]| {
        let other = Supernodes::new(graph, order);
        if other.cycles < best.cycles {
            other
        } else {
            best
        }
    };
    let mut best = Supernodes::new(graph, &minimum_degree(graph));
    if let Some(hint) = hint {
        best = cheaper(best, &checked(hint, graph.len()));
    }
    let edges = graph.items().len();
    if edges > 0
        && best.cycles > DISSECTION_CYCLES * (edges + graph.len()) as f64
        && let Some(order) = nested_dissection(graph)
    {
        best = cheaper(best, &order);
    }
    best
}

fn checked(hint: &[usize], size: usize) -> Vec<u32> {
    let mut seen = vec![false; size];
    let is_new = |&i: &usize| i < size && !std::mem::replace(&mut seen[i], true);
    assert!(
        hint.len() == size && hint.iter().all(is_new),
        "the hinted ordering is not a permutation of the {size} unknowns of the core"
    );
    hint.iter().map(|&i| i as u32).collect()
}

fn minimum_degree(graph: &Graph) -> Vec<u32> {
    let n = graph.len();
    let neighbours: Vec<_> = graph.items().iter().map(|&i| i as usize).collect();
    let matrix = SymbolicSparseColMatRef::new_checked(n, n, graph.starts(), None, &neighbours);
    let (mut order, mut ranks) = (vec![0; n], vec![0; n]);
    let mut memory = MemBuffer::new(amd::order_scratch::<usize>(n, neighbours.len()));
    let stack = MemStack::new(&mut memory);
    amd::order(
        &mut order,
        &mut ranks,
        matrix,
        amd::Control::default(),
        stack,
    )
    .expect("the indices of a graph in memory fit a usize");
    order.into_iter().map(|i| i as u32).collect()
}

fn nested_dissection(graph: &Graph) -> Option<Vec<u32>> {
    let starts = graph.starts().iter().map(|&at| i32::try_from(at).ok());
    let starts: Vec<_> = starts.collect::<Option<_>>()?;
    let neighbours: Vec<_> = graph.items().iter().map(|&i| i as i32).collect();
    let pattern = feral_metis::CscPattern::new(graph.len(), &starts, &neighbours)?;
    let order = feral_metis::metis_order(&pattern).ok()?;
    Some(order.into_iter().map(|i| i as u32).collect())
}
