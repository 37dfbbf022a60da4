//! Fill and modelled work. An inverted permutation still solves correctly; only these tests see it.

use steadycycle_linalg::{Analysis, Complex64, Hints, Pattern};

use crate::systems::grid;

fn analyse(sides: &[usize], ordering: Option<Vec<usize>>, varying: Option<Vec<usize>>) -> Analysis {
    let (size, edges) = grid(sides);
    let mut hints = Hints::default();
    (hints.ordering, hints.varying) = (ordering, varying);
    Analysis::with_hints(Pattern::new(size, 0, edges), &hints)
}

/// A cube whose points are coupled to all 26 around them, so that planes are its least separators.
fn entries_of_cube(
    side: usize,
    ordering: Option<Vec<usize>>,
    varying: Option<Vec<usize>>,
) -> usize {
    let size = side.pow(3);
    let touch = |&(i, j): &(usize, usize)| {
        [1, side, side * side]
            .iter()
            .all(|stride| (i / stride % side).abs_diff(j / stride % side) < 2)
    };
    let nearby = (0..size).flat_map(|i| (i..size.min(i + 2 * side * side)).map(move |j| (i, j)));
    let mut hints = Hints::default();
    (hints.ordering, hints.varying) = (ordering, varying);
    Analysis::with_hints(Pattern::new(size, 0, nearby.filter(touch)), &hints).factor_entries()
}

/// Orders the points of a cube by halving its longest side, with the dividing plane last.
fn dissect(points: Vec<usize>, side: usize) -> Vec<usize> {
    if points.len() < 3 {
        return points;
    }
    let along = |stride: usize| points.iter().map(move |i| i / stride % side);
    let ends = |stride| (along(stride).min().unwrap(), along(stride).max().unwrap());
    let strides = [1, side, side * side].into_iter();
    let stride = strides.max_by_key(|&s| ends(s).1 - ends(s).0).unwrap();
    let middle = ends(stride).0.midpoint(ends(stride).1);
    let part = |order| {
        let inside = points
            .iter()
            .filter(|&i| (i / stride % side).cmp(&middle) == order);
        inside.copied().collect()
    };
    use std::cmp::Ordering::{Equal, Greater, Less};
    [
        dissect(part(Less), side),
        dissect(part(Greater), side),
        part(Equal),
    ]
    .concat()
}

#[test]
fn a_square_fills_less_than_georges_dissection() {
    for side in [47_usize, 150] {
        let bound = 7.75 * (side * side) as f64 * (side as f64).log2();
        let entries = analyse(&[side, side], None, None).factor_entries();
        assert!(
            (entries as f64) < 0.7 * bound,
            "{entries} for a side of {side}"
        );
    }
}

#[test]
fn dissection_beats_minimum_degree_on_a_cube() {
    // With nothing varying, a cube of this size does not repay a dissection.
    let degree = entries_of_cube(15, None, Some(Vec::new()));
    let dissected = entries_of_cube(15, None, None);
    assert!(dissected < degree * 9 / 10, "{dissected} against {degree}");
}

#[test]
fn a_hint_is_used_only_if_it_is_cheaper() {
    let side = 15_usize;
    let entries = |ordering| entries_of_cube(side, ordering, Some(Vec::new()));
    let natural: Vec<_> = (0..side.pow(3)).collect();
    let scattered = natural.iter().map(|i| i * 1009 % natural.len()).collect();
    assert_eq!(entries(Some(scattered)), entries(None));
    assert!(entries(Some(dissect(natural, side))) < entries(None));
}

#[test]
#[should_panic(expected = "not a permutation")]
fn a_hint_that_repeats_an_unknown_is_refused() {
    analyse(&[3], Some(vec![0, 1, 1]), None);
}

#[test]
fn fewer_varying_unknowns_cost_less() {
    let cost = |count| analyse(&[47, 47], None, Some((0..count).collect())).factor_cost();
    assert!(cost(0) < 0.01);
    assert!(cost(200) < 0.7 * cost(47 * 47));
    assert!((2.0..10.0).contains(&cost(47 * 47)));
}

#[test]
fn the_memory_of_a_factor_is_that_of_its_entries() {
    let analysis = analyse(&[30, 30], None, None);
    assert_eq!(
        analysis.factor_bytes::<f64>(),
        8 * analysis.factor_entries()
    );
    assert_eq!(
        analysis.factor_bytes::<Complex64>(),
        16 * analysis.factor_entries()
    );
    assert!(analysis.workspace_bytes::<f64>() < analysis.factor_bytes::<f64>());
}
